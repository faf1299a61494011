"""Medians, intervals and rank tests over repeated runs. None assumes a distribution."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import binom, mannwhitneyu

LEVEL = 0.05


def median_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The median, and order statistics that hold the true one with 95% confidence (or the range, under six runs)."""
    rising = np.sort(values)
    outside = max(int(binom.ppf(LEVEL / 2, len(rising), 0.5)) - 1, 0)
    return float(np.median(rising)), float(rising[outside]), float(rising[-1 - outside])


def rank_test(first: Sequence[float], second: Sequence[float], alternative: str = "two-sided") -> tuple[float, float]:
    """The Mann-Whitney p-value, and the chance that a run of `first` scores higher (Vargha and Delaney's A)."""
    if len({*first, *second}) == 1:
        return 1.0, 0.5
    test = mannwhitneyu(first, second, alternative=alternative)
    return float(test.pvalue), float(test.statistic) / (len(first) * len(second))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction for making several comparisons."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1)), 1)
    return corrected.tolist()
