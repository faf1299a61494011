"""Says when two numbers count as equal.

Every tolerance is relative, so that the choice of units never changes an answer.
"""

import math
from collections.abc import Iterable

import numpy as np

from problems.support.compute.arrays import Floats
from problems.support.compute.compiled import helper, kernel

# Results show twelve digits, and a layout must meet a level that is copied from its own result.
ROUNDING = 1e-11
# This many of a double's nearly 16 digits survive a change of unit.
_DIGITS = 14
# The largest plain value has nine digits before the point, so that round values are whole numbers.
_TOP_DECADE = 8


def first_best(measures: Iterable[Floats], tolerance: float = ROUNDING) -> int:
    """Return the index of the first item that is least on each of the measures in turn.

    Values within a relative `tolerance` of the least are ties, which the next measure breaks.
    """
    tied = None
    for measure in measures:
        values = measure if tied is None else np.where(tied, measure, np.inf)
        least = values.min()
        tied = values <= least + tolerance * abs(least)
    assert tied is not None
    return int(np.argmax(tied))


def plain(*arrays: Floats) -> tuple[list[Floats], float]:
    """Rescale arrays to a common *plain* unit, and return them with the size of that unit.

    The unit is the power of ten that gives the largest value nine digits before the point. Inputs
    that differ only by a power of ten come out the same bit for bit, so a solver takes the same
    path whether, for example, masses are given in grams or in milligrams.
    """
    largest = max(max(values.max(initial=0), -values.min(initial=0)) for values in arrays)
    shift = 0
    if largest:
        # Formatting gives the decimal exponent after rounding, which a logarithm would not.
        exponent = int(f"{largest:.{_DIGITS - 1}e}".partition("e")[2])
        shift = exponent - _TOP_DECADE
    shifted = [_shifted(np.ascontiguousarray(values, np.float64), shift) for values in arrays]
    return shifted, 10.0**shift


@helper
def _times_ten_to(value: float, power: int) -> float:
    """Return `value × 10 ** power`, using only positive powers since small ones are exact."""
    if power >= 0:
        return value * 10.0 ** min(power, 300)
    return value / 10.0**-power


@kernel
def _shifted(values: Floats, shift: int) -> Floats:
    """Round each value to `_DIGITS` significant digits, and divide it by `10 ** shift`."""
    shifted = np.empty(len(values))
    # Equal values often come in runs, so the last conversion is reused.
    value = converted = 0.0
    for index in range(len(values)):
        if values[index] != value:
            value = values[index]
            converted = 0.0
            if abs(value) > 1e-280:
                last_place = math.floor(math.log10(abs(value))) - _DIGITS + 1
                digits = np.rint(_times_ten_to(value, -last_place))
                if abs(digits) >= 10.0**_DIGITS:
                    # Rounding carried into one more digit.
                    digits = np.rint(digits / 10)
                    last_place += 1
                converted = _times_ten_to(digits, last_place - shift)
        shifted[index] = converted
    return shifted
