"""What a callback is told after each generation."""

from collections.abc import Callable
from functools import cached_property

from evo.algorithms.front import front_layouts
from evo.algorithms.nsga2 import NSGA2
from evo.algorithms.records.replay import as_values, thinned
from evo.results.layout import Layout
from problems.support.messages.wording import figure, percent


class Snapshot:
    """The search as it stood after one generation, which `run` gives to its callback. It stays so, and can be kept.

    Attributes:
        generation: From 1.
        evaluations: So far.
        seconds: So far.
        hypervolume: Of the front, as a share of a box that depends only on the problem.
        front: How many layouts that has.
        diversity: The share of its sensors that one member of the population lacks of another's.
        measures: The label, unit and sense of each objective.

    Examples:
        >>> def stop_early(now):
        ...     if now.generation == 2:
        ...         now.stop()
        >>> evo.run("Net3", sensors=3, callback=stop_early, no_references=True).stopped_by
        'callback'
    """

    def __init__(self, search: NSGA2, method: str) -> None:
        self._search, self._method, self._archive = search, method, search.front
        last = search.log.generations[-1]
        self.generation, self.evaluations, self.seconds = (
            last.generation,
            last.evaluations,
            last.seconds,
        )
        self.hypervolume, self.front, self.diversity = last.hypervolume, last.front, last.diversity
        self.measures = {
            objective.name: objective.describe() for objective in self._archive.problem.objectives
        }

    @cached_property
    def best(self) -> dict[str, float]:
        """Of each objective over the front; empty while no layout meets the requirements."""
        points, objectives = self._archive.points, self._archive.problem.objectives
        return {
            objective.name: float(f"{objective.sign * points[:, at].min():.10g}")
            for at, objective in enumerate(objectives)
            if len(points)
        }

    @cached_property
    def layouts(self) -> list[Layout]:
        """The front. On a city's table this takes seconds."""
        return front_layouts(self._archive, self._search.evaluator.origins, self._method)

    def points(self, most: int = 2000) -> dict[str, list[float]]:
        """The front's values, which is quicker than its `layouts`.

        Args:
            most: A larger front is thinned evenly to this many points.

        Returns:
            A list of values for each objective, by name.
        """
        return as_values(self._archive.problem, thinned(self._archive.points, most))

    def stop(self) -> None:
        """Ends the search here. The baselines are still worked out."""
        self._search.termination.terminate()

    def __str__(self) -> str:
        shown = {
            name: percent if it["unit"] == "share" else figure for name, it in self.measures.items()
        }
        best = (
            ", ".join(f"{name} {shown[name](value)}" for name, value in self.best.items())
            or "none yet"
        )
        return f"generation {self.generation}, hypervolume {self.hypervolume:.5f}, front {self.front:,}; best {best}"


Callback = Callable[[Snapshot], object]
