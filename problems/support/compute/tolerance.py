"""When two numbers count as the same. Every allowance is relative, so that no choice of units changes an answer."""

import math
from collections.abc import Iterable

import numpy as np

from problems.support.compute.arrays import Floats
from problems.support.compute.compiled import helper, kernel

ROUNDING = 1e-11  # results show twelve digits, and a level that is copied from one must be met by its layout
_DIGITS = 14  # that survive a change of unit, of the nearly 16 that a double has
_TOP_DECADE = (
    8  # the largest plain value has nine digits before the point, so that round ones are whole
)


def first_best(measures: Iterable[Floats], tolerance: float = ROUNDING) -> int:
    """The first item that is least on each measure in turn. Values within `tolerance` of the least are ties."""
    tied = None
    for measure in measures:
        values = measure if tied is None else np.where(tied, measure, np.inf)
        least = values.min()
        tied = values <= least + tolerance * abs(least)
    assert tied is not None
    return int(np.argmax(tied))


def plain(*arrays: Floats) -> tuple[list[Floats], float]:
    """The arrays in a common unit, and that unit, which is a power of ten.

    Numbers that differ only by a power of ten come out bit for bit the same, so a solver takes the same path.
    """
    largest = max(max(values.max(initial=0), -values.min(initial=0)) for values in arrays)
    shift = int(f"{largest:.{_DIGITS - 1}e}".partition("e")[2]) - _TOP_DECADE if largest else 0
    return [
        _shifted(np.ascontiguousarray(values, np.float64), shift) for values in arrays
    ], 10.0**shift


@helper
def _times_ten_to(value: float, power: int) -> float:
    """Small positive powers of ten are exact, and negative ones are not."""
    return value * 10.0 ** min(power, 300) if power >= 0 else value / 10.0**-power


@kernel
def _shifted(values: Floats, shift: int) -> Floats:
    shifted, last, answer = np.empty(len(values)), 0.0, 0.0
    for at in range(len(values)):
        if values[at] != last:
            last, answer = values[at], 0.0
            if abs(last) > 1e-280:
                place = math.floor(math.log10(abs(last))) - _DIGITS + 1
                digits = np.rint(_times_ten_to(last, -place))
                if abs(digits) >= 10.0**_DIGITS:
                    digits, place = np.rint(digits / 10), place + 1
                answer = _times_ten_to(digits, place - shift)
        shifted[at] = answer
    return shifted
