"""What a callback is told after each generation."""

from collections.abc import Callable
from functools import cached_property

from evo.layout import Layout
from evo.search.evolution import Evolution
from evo.search.front import front_layouts
from evo.search.replay import as_values, thinned
from problems.support.wording import figure, percent


class Snapshot:
    """The search as it stood after one generation. It stays so, and can be kept."""

    def __init__(self, evolution: Evolution) -> None:
        self._evolution, self._archive, last = evolution, evolution.archive, evolution.history[-1]
        self.generation, self.evaluations, self.seconds = last.generation, last.evaluations, last.seconds
        self.hypervolume, self.front, self.diversity = last.hypervolume, last.front, last.diversity
        self.measures = {aim.name: aim.describe() for aim in evolution.problem.objectives}

    @cached_property
    def best(self) -> dict[str, float]:
        """Of each objective over the front; empty while no layout meets the requirements."""
        keys, aims = self._archive.keys, self._evolution.problem.objectives
        return {aim.name: float(f"{aim.sign * keys[:, at].min():.10g}") for at, aim in enumerate(aims) if len(keys)}

    @cached_property
    def layouts(self) -> list[Layout]:
        """The front. On a city's table this takes seconds."""
        return front_layouts(self._evolution, self._archive)

    def points(self, most: int = 2000) -> dict[str, list[float]]:
        """The front's values by objective, thinned evenly if there are more."""
        return as_values(self._evolution.problem, thinned(self._archive.keys, most))

    def stop(self) -> None:
        """Ends the search here. The references are still worked out."""
        self._evolution.was_stopped = True

    def __str__(self) -> str:
        shown = {name: percent if it["unit"] == "share" else figure for name, it in self.measures.items()}
        best = ", ".join(f"{name} {shown[name](value)}" for name, value in self.best.items()) or "none yet"
        return f"generation {self.generation}, hypervolume {self.hypervolume:.5f}, front {self.front:,}; best {best}"


Callback = Callable[[Snapshot], object]
