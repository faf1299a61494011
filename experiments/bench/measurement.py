"""One line of the output of `waterfront bench`."""

from typing import NamedTuple


class Measurement(NamedTuple):
    """A measured figure, with the target that it is judged by. The fields are keys of the JSON.

    Attributes:
        what: The work that was measured, such as "BWSN 1, 37,152 scenarios".
        ours: Waterfront's side of the comparison, such as "1.9 s".
        peer: The peer's side of the comparison, such as "EPANET 2.3: 14.1 ms each".
        value: The figure that is judged.
        unit: The unit of `value` and `target`, such as "×", "%", "GB" or "seeds".
        target: The value that should be reached, if there is one.
        at_most: Whether the target is an upper limit rather than a lower limit.
    """

    what: str
    ours: str
    peer: str
    value: float
    unit: str
    target: float | None = None
    at_most: bool = False

    @classmethod
    def speed_up(
        cls, what: str, seconds: float, peer: str, peer_seconds: float, target: float | None = None
    ) -> "Measurement":
        """Return how many times faster Waterfront did some work than the named peer did."""
        theirs = f"{peer}: {peer_seconds:.3g} s"
        return cls(what, f"{seconds:.3g} s", theirs, peer_seconds / seconds, "×", target)

    @classmethod
    def tenfold_growth(cls, resource: str, tenth: float, whole: float, unit: str) -> "Measurement":
        """Return how much more time or memory BWSN 2 takes than every tenth junction of it."""
        return cls(
            what=f"BWSN 2, {resource} for ten times the scenarios",
            ours=f"{whole:.3g} {unit}",
            peer=f"every tenth junction: {tenth:.3g} {unit}",
            value=whole / tenth,
            unit="×",
            target=11,
            at_most=True,
        )

    @property
    def met(self) -> bool | None:
        """Return whether the target is met, or None if there is no target."""
        if self.target is None:
            return None
        if self.at_most:
            return bool(self.value <= self.target)
        return bool(self.value >= self.target)
