"""The state that any pymoo algorithm keeps between generations, as plain arrays.

The state is every number and numeric array among the attributes of the algorithm and of its parts,
and whatever it has noted on the members of its populations. Nothing is pickled, so other kinds of
state are not kept.

Each array has a path, such as `survival.norm.ideal_point`. A population has the path `pop:X` for
its chromosomes, and paths such as `pop:rank` for its notes.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.core.population import Population

_NOT_STATE = {
    "problem",
    "evaluator",
    "termination",
    "display",
    "output",
    "callback",
    "start_time",
    "off",
    "seed",
}
_OWN_NOTES = ("rank", "crowding")  # a member has these notes besides those in its `data`
_DEEPEST = 4  # this many levels of attributes reach the normalisation in NSGA-III's survival


def state_of(algorithm: Any, only: Collection[str] = ()) -> dict[str, object]:
    """Return the state by path. If `only` is given, just those attributes are read."""
    owner = algorithm
    if only:
        owner = SimpleNamespace(**{name: getattr(algorithm, name) for name in only})
    state: dict[str, object] = {}
    for path, value in _attributes(owner, "", _DEEPEST):
        if isinstance(value, Population):
            state |= _of_population(path, value)
        elif _is_numeric(value):
            state[path] = np.asarray(value)
    return state


def restore_state(
    algorithm: Any, state: Mapping[str, Any], evaluate: Callable[[Any], Population]
) -> None:
    """Write a state back into an algorithm. `evaluate` turns chromosomes into a population.

    The algorithm must have run one generation, so that all its parts exist.
    """
    for path, value in state.items():
        attribute_path, _, note = path.partition(":")
        *parts, name = attribute_path.split(".")
        owner = algorithm
        for part in parts:
            owner = _state_attributes(owner)[part]
        if note == "X":
            vars(owner)[name] = evaluate(value)
        elif note:
            for member, noted in zip(getattr(owner, name), value, strict=True):
                is_missing = noted.ndim == 0 and np.isnan(noted)
                member.set(note, None if is_missing else noted)
        elif not name.startswith("__"):
            is_plain_python = isinstance(vars(owner).get(name), list) or value.ndim == 0
            vars(owner)[name] = value.tolist() if is_plain_python else value


def _state_attributes(owner: Any) -> dict[str, object]:
    return {
        name: value
        for name, value in vars(owner).items()
        if name not in _NOT_STATE and not name.startswith("__")
    }


def _attributes(owner: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Yield the path and value of each attribute, descending `depth` levels into the parts."""
    for name, value in _state_attributes(owner).items():
        if depth and _is_part(value):
            yield from _attributes(value, f"{prefix}{name}.", depth - 1)
        else:
            yield prefix + name, value


def _is_part(value: Any) -> bool:
    """Tell whether a value is an object with attributes, and not a class, array or function."""
    if isinstance(value, type | np.ndarray) or hasattr(value, "__code__"):
        return False
    return hasattr(value, "__dict__")


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(item, int | float | np.number) for item in value)
    if not isinstance(value, int | float | np.number | np.bool_ | np.ndarray):
        return False
    return np.asarray(value).dtype.kind in "biuf"


def _of_population(path: str, population: Population) -> dict[str, object]:
    """Return a population's chromosomes, and its notes that are numbers. NaN stands for None."""
    if not len(population):
        return {}
    state = {f"{path}:X": population.get("X")}
    notes = set(_OWN_NOTES).union(*(member.data for member in population))
    for note in sorted(notes):
        values = [member.get(note) for member in population]
        values = [np.nan if value is None else value for value in values]
        if all(_is_numeric(value) and np.ndim(value) == 0 for value in values):
            state[f"{path}:{note}"] = np.array(values)
    return state
