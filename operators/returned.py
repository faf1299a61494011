"""Checks what a user's operator returns."""

import reprlib
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from problems.chromosome import EMPTY
from problems.support.compute.arrays import Offsets
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify

_WANTED = "It must return one collection of whole numbers, which are positions in problem.table.locations."


def checked_positions(returned: Any, subject: str, locations: int) -> Offsets:
    """The positions, or an error that names the operator, as `subject` does. One that is no location gets a notice."""
    if (
        isinstance(returned, str | bytes)
        or not isinstance(returned, Iterable)
        or getattr(returned, "ndim", 1) == 0
    ):
        raise InputError(f"{subject} returned {reprlib.repr(returned)}. {_WANTED}")
    items = returned.tolist() if isinstance(returned, np.ndarray) else list(returned)
    for item in items:
        if isinstance(item, bool) or not isinstance(item, Real) or not np.isfinite(float(item)):
            raise InputError(f"{subject} returned {_described(item)}. {_WANTED}")
    numbers = np.array(items, np.float64)
    if np.any(numbers != np.floor(numbers)):
        notify(
            f"{subject[0].upper()}{subject[1:]} returned fractions, which were cut to whole positions."
        )
    if np.any((numbers < EMPTY) | (numbers >= locations)):
        notify(
            f"{subject[0].upper()}{subject[1:]} returned positions outside 0 to {locations - 1}, which were dropped."
        )
    return np.clip(numbers, EMPTY, locations).astype(np.int64)


def _described(item: Any) -> str:
    if isinstance(item, str):
        return f'the text "{item}"'
    if isinstance(item, bool | np.bool_):
        return "true and false"
    return "several layouts" if isinstance(item, Iterable) else reprlib.repr(item)
