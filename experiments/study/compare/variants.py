"""What a comparison sets side by side, and what it calls each."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from evo.algorithms.peers import PEERS
from evo.algorithms.registry import is_built_in_as
from evo.plots.figures import ALGORITHM_TITLES
from evo.search_options import SearchOptions
from experiments.options import CompareOptions
from experiments.study.compare.exact_and_greedy import REFERENCES
from experiments.study.runs import as_options, grid_points
from problems.support.messages.errors import InputError, TooLargeError
from problems.support.sizes import MAX_VARIANTS

Point = dict[str, str]  # a value for each option that varies

_ALIASES = {"ilp": "exact", "pymoo": "stock"}
_HEEDED = {
    "stock": ("population", "generations", "stagnation"),
    "random": ("generations", "stagnation"),
}
_TITLES = ALGORITHM_TITLES | {"greedy": "greedy", "exact": "ILP"}
_SYMBOLS = {"population": "N", "crossover-rate": "pc", "mutation-rate": "pm"}  # the textbook's
_NAME_THEMSELVES = ("crossover", "mutation")


class Variant(NamedTuple):
    """One row of a comparison."""

    name: str  # as in the files: "algorithm=nsga2 plain=true"
    label: str  # for figures and tables: "NSGA-II plain"
    point: Point

    @property
    def reference(self) -> str | None:
        """The method, if it is greedy or exact."""
        name = self.point.get("algorithm", "")
        return name if is_built_in_as(name, REFERENCES) else None


def usual_points(with_greedy: bool, with_exact: bool) -> list[Point]:
    """Those of a comparison with no grid."""
    searches = [
        {"algorithm": "nsga2"},
        {"algorithm": "nsga2", "plain": "true"},
        {"algorithm": "stock"},
    ]
    return (
        searches + [{"algorithm": "greedy"}] * with_greedy + [{"algorithm": "exact"}] * with_exact
    )


def points_of(grid: Mapping[str, tuple[str, ...]]) -> list[Point]:
    """Every combination. A baseline comes only once for the options that mean nothing to it."""
    size = math.prod(map(len, grid.values()))
    if size > MAX_VARIANTS:
        raise TooLargeError(
            f"--grid makes {size:,} variants, and the limit is {MAX_VARIANTS}. "
            "Give it fewer values, or let `tune --trials` search among them."
        )
    distinct = {str(point): point for point in map(_heeded_part, grid_points(grid))}
    return list(distinct.values())


def _heeded_part(point: Point) -> Point:
    given = point.get("algorithm", "")
    if not is_built_in_as(given, _ALIASES | PEERS | REFERENCES):
        return point
    name = _ALIASES.get(given.lower(), given.lower())
    return {
        key: name if key == "algorithm" else text
        for key, text in point.items()
        if key in ("algorithm", *_HEEDED.get(name, ()))
    }


def variants_of(
    points: list[Point], search: SearchOptions, options: CompareOptions
) -> list[Variant]:
    """With the user's labels, or else short ones of our own."""
    names = [" ".join(f"{key}={value}" for key, value in point.items()) for point in points]
    varied = [
        key
        for key in dict.fromkeys(key for it in points for key in it)
        if len({it.get(key) for it in points}) > 1
    ]
    labels = options.labels or [
        _label(point, varied or list(point), search.record()) for point in points
    ]
    if len(labels) != len(names) or (options.labels and len(set(labels)) < len(labels)):
        raise InputError(
            f"--labels: give {len(names)} different ones, in this order: {'; '.join(names)}."
        )
    return list(map(Variant, names, labels if len(set(labels)) == len(labels) else names, points))


def _label(point: Point, varied: list[str], base: Mapping[str, Any]) -> str:
    search, words = SearchOptions.among({**base, **as_options(point)}), list[str]()
    is_ours = not is_built_in_as(search.algorithm, PEERS | REFERENCES)
    for key in varied:
        if key == "plain" and is_ours:
            words.append("plain" if search.plain else "+ LS" if words else "local search")
        elif key == "algorithm":
            words.append(_TITLES.get(search.algorithm, search.algorithm))
        elif key in point:
            is_clear = key in _NAME_THEMSELVES
            words.append(point[key] if is_clear else f"{_SYMBOLS.get(key, key)} {point[key]}")
    return ", ".join(words).replace(", + LS", " + LS")
