"""The probit dose-response: the share of people whom a dose affects."""

from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Singles
from problems.support.compute.compiled import helper

_FINE_BITS = 16  # of a single-precision dose, over which the curve is taken as straight: 0.8% of the dose at most
_INFINITY = 0x7F800000  # as the bits of a single


class Probit(NamedTuple):
    median: float  # mg a person, which affects half
    slope: float  # for each tenfold dose

    def share_affected(self, dose: Floats) -> Floats:
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            return ndtr(self.slope * np.log10(dose / self.median))

    def tabulated(self) -> Singles:
        """By the leading bits of the dose, which go nearly as its logarithm."""
        doses = (
            np.arange(0, _INFINITY + 1, 1 << _FINE_BITS, dtype=np.int32)
            .view(np.float32)
            .astype(np.float64)
        )
        return np.append(self.share_affected(doses), 1.0).astype(np.float32)


@helper
def look_up(curve: Singles, dose_bits: int) -> float:
    """A `tabulated` response. Working out the logarithm and the normal integral would take most of a replay."""
    at, fine = np.uint32(dose_bits >> _FINE_BITS), dose_bits & ((1 << _FINE_BITS) - 1)
    return curve[at] + (curve[at + 1] - curve[at]) * (fine / (1 << _FINE_BITS))
