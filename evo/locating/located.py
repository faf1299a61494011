"""What `locate` returns."""

from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from problems.support.files.atomic import AnyPath, json_text, read_json, write_text
from problems.support.files.overwriting import json_kind, protecting_existing
from problems.support.messages.errors import InputError

FORMAT = 1
LOCATED = json_kind("an answer of `locate`", "command", "candidates")
AREA_PROBABILITY = 0.9
LISTED_PROBABILITY = 0.999  # that the candidates which are listed hold between them
_AS_LIKELY = 0.95  # of the best candidate's probability


class Candidate(TypedDict):
    id: str
    probability: float
    size: NotRequired[float]  # L/s, if this pipe leaks
    contradictions: NotRequired[
        int
    ]  # the fewest readings that an injection at this node disagrees with
    start: NotRequired[
        list[float]
    ]  # the earliest and the latest such injection, in minutes into the simulation
    started: NotRequired[list[str]]  # the same, as the readings spell their times


class Centre(TypedDict):
    id: str  # of a pipe
    radius: float  # m
    probability: float  # that the leak is that near to it


class Sampling(TypedDict):
    time: str
    identified: (
        float  # the share of pairs of candidates, by their probability, that the samples tell apart
    )
    bound: float | None  # which no other places can beat
    proven: bool


class Series(TypedDict):
    """Of one location, for a plot."""

    id: str
    minutes: list[float]  # from the onset of a leak, or into the simulation
    values: list[
        float | None
    ]  # m beyond what the model expects, from their mean before the onset; or 1 and 0


class Drawing(TypedDict):
    nodes: list[str]
    xy: list[list[float]]
    links: list[str]
    ends: list[list[int]]
    note: str


@dataclass
class Located:
    """Where a leak is, or where a contaminant came in. Its fields are the keys of `located.json`.

    Attributes:
        kind: `leak` or `contamination`.
        source: The name of the network.
        candidates: Best first, each with its `id` and `probability`. A pipe has its `size` too; a source its
            `contradictions` and its range of `start` times. It is empty if the readings show nothing.
        summary: The answer, in sentences.
        area: The fewest candidates that hold the truth with a probability of 90%.
        centre: The pipe to start at: its `id`, and the `probability` that the leak is within `radius` metres of it.
        onset: The time of the first reading with the leak.
        size: Of the leak, in L/s.
        strength: How far the clearest step stands above the noise, in standard deviations.
        samples: The nodes where grab samples best tell the sources apart.
        sampling: Their `time`, the share of pairs that they tell apart (`identified`), its `bound`, and whether it is
            `proven`.
        reached: By node, the probability that the contaminant has been there by the last reading.
        readings: Those that were used, for a plot.
        drawing: The network, for a map.
        settings: Every option that shaped it, defaults included.
        notices: Whatever was guessed or passed over. Read them before relying on it.

    Examples:
        >>> import pandas as pd
        >>> alarms = pd.DataFrame({"node": ["15", "15"], "time": ["6:00", "8:00"], "alarm": ["no", "yes"]})
        >>> evo.locate("Net3", alarms=alarms).save("found")
        >>> evo.Located.load("found").candidates[0]["contradictions"]
        0
    """

    kind: str
    source: str
    candidates: list[Candidate]
    summary: list[str]
    area: list[str] = field(default_factory=list)
    centre: Centre | None = None
    onset: str | None = None
    size: float | None = None
    strength: float | None = None
    samples: list[str] = field(default_factory=list)
    sampling: Sampling | None = None
    reached: dict[str, float] = field(default_factory=dict)
    readings: list[Series] = field(default_factory=list)
    drawing: Drawing | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """It as the plain dicts and lists of `located.json`."""
        return {"format": FORMAT, "command": "locate", **asdict(self)}

    def save(self, folder: AnyPath) -> None:
        """Writes `located.json`, from which `waterfront report` draws the page.

        Args:
            folder: It is made if need be.

        Raises:
            WaterfrontError: The file cannot be written.
        """
        with protecting_existing(path := Path(folder, "located.json"), LOCATED):
            write_text(path, json_text(self.to_json()))

    @classmethod
    def load(cls, folder: AnyPath) -> "Located":
        """Reads one that was saved.

        Args:
            folder: Its folder, or its `located.json`.

        Returns:
            It, whole.

        Raises:
            InputError: The file is missing, damaged or from a later release.
        """
        path = Path(folder, "located.json") if Path(folder).is_dir() else Path(folder)
        document = read_json(path, FORMAT)
        try:
            return cls(**{item.name: document[item.name] for item in fields(cls)})
        except KeyError as error:
            raise InputError.at(path, None, f"is damaged: a part is missing ({error}).") from None


def count_tied_for_best(candidates: list[Candidate]) -> int:
    """How many are about as likely as the first, itself among them."""
    return sum(it["probability"] >= _AS_LIKELY * candidates[0]["probability"] for it in candidates)


def credible_set(probability: Any, share: float) -> Any:
    """The places of the fewest of some probabilities that add up to `share`, largest first."""
    order = (-probability).argsort(kind="stable")
    return order[: probability[order].cumsum().searchsorted(share - 1e-12) + 1]
