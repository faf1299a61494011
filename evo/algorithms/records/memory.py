"""What any pymoo algorithm remembers between generations, as plain arrays.

That is every number and numeric array among the attributes of the algorithm and of its parts, and what it has noted on
the members of its populations. Nothing is pickled, so other kinds of state are not kept.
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
_OWN_NOTES = ("rank", "crowding")  # attributes of a member, beside those in its `data`
_DEEPEST = 4  # levels of attributes, which reaches the normalisation inside NSGA-III's survival


def remembered(algorithm: Any, only: Collection[str] = ()) -> dict[str, object]:
    """Return the state by path, such as `survival.norm.ideal_point`. `only` limits it to some attributes."""
    owner = (
        SimpleNamespace(**{name: getattr(algorithm, name) for name in only}) if only else algorithm
    )
    state: dict[str, object] = {}
    for path, value in _attributes(owner, "", _DEEPEST):
        if isinstance(value, Population):
            state |= _of_population(path, value)
        elif _is_numeric(value):
            state[path] = np.asarray(value)
    return state


def remind(algorithm: Any, state: Mapping[str, Any], scored: Callable[[Any], Population]) -> None:
    """`algorithm` has had one generation, so that it has all its parts. `scored` evaluates chromosomes."""
    for path, value in state.items():
        place, _, note = path.partition(":")
        *parts, name = place.split(".")
        owner = algorithm
        for part in parts:
            owner = _public(owner)[part]
        if note == "X":
            vars(owner)[name] = scored(value)
        elif note:
            for member, own in zip(getattr(owner, name), value, strict=True):
                member.set(note, None if own.ndim == 0 and np.isnan(own) else own)
        elif not name.startswith("__"):
            is_list = isinstance(vars(owner).get(name), list)
            vars(owner)[name] = value.tolist() if is_list or value.ndim == 0 else value


def _public(owner: Any) -> dict[str, object]:
    return {
        name: value
        for name, value in vars(owner).items()
        if name not in _NOT_STATE and not name.startswith("__")
    }


def _attributes(owner: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for name, value in _public(owner).items():
        is_part = (
            hasattr(value, "__dict__")
            and not isinstance(value, type | np.ndarray)
            and not hasattr(value, "__code__")
        )
        if is_part and depth:
            yield from _attributes(value, f"{prefix}{name}.", depth - 1)
        else:
            yield prefix + name, value


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(item, int | float | np.number) for item in value)
    return (
        isinstance(value, int | float | np.number | np.bool_ | np.ndarray)
        and np.asarray(value).dtype.kind in "biuf"
    )


def _of_population(path: str, population: Population) -> dict[str, object]:
    state = {f"{path}:X": population.get("X")} if len(population) else {}
    for note in (
        sorted({*_OWN_NOTES, *(name for member in population for name in member.data)})
        if state
        else ()
    ):
        values = [member.get(note) for member in population]
        if all(value is None or (_is_numeric(value) and np.ndim(value) == 0) for value in values):
            state[f"{path}:{note}"] = np.array(
                [np.nan if value is None else value for value in values]
            )
    return state
