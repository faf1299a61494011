"""The probit dose-response curve, which gives the share of people whom a dose affects."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Singles
from problems.support.compute.compiled import helper

# The curve is interpolated linearly over this many low bits of a single-precision dose. They span
# at most 0.8% of the dose.
_FINE_BITS = 16
_INFINITY = 0x7F800000  # These are the bits of infinity in single precision.


class Probit(NamedTuple):
    """The parameters of a probit dose-response curve."""

    median: float  # the dose that affects half of the people, in mg per person
    slope: float  # probits for each tenfold increase in the dose

    def share_affected(self, dose: Floats) -> Floats:
        """Return the share of people who are affected by each dose, which is in mg."""
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            return ndtr(self.slope * np.log10(dose / self.median))

    def tabulated(self) -> Singles:
        """Return the curve as a table for `look_up`, indexed by the leading bits of the dose.

        The bits of a floating-point number grow nearly as its logarithm, which suits this curve.
        """
        bits = np.arange(0, _INFINITY + 1, 1 << _FINE_BITS, dtype=np.int32)
        doses = bits.view(np.float32).astype(np.float64)
        return np.append(self.share_affected(doses), 1.0).astype(np.float32)


@helper
def look_up(curve: Singles, dose_bits: int) -> float:
    """Return the share affected, by interpolation in the result of `Probit.tabulated`.

    Computing the logarithm and the normal integral instead would take most of a replay's time.
    """
    index = np.uint32(dose_bits >> _FINE_BITS)  # An unsigned index needs no test of its sign.
    fine = dose_bits & ((1 << _FINE_BITS) - 1)
    return curve[index] + (curve[index + 1] - curve[index]) * (fine / (1 << _FINE_BITS))
