"""Medians, intervals and rank tests over repeated runs. None assumes a distribution."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.stats import binom, mannwhitneyu

from problems.support.compute.arrays import Floats, Offsets

LEVEL = 0.05  # of significance, by convention
ENOUGH_FOR_AN_INTERVAL = (
    6  # runs; the range of fewer holds the true median with less than 95% confidence
)
_MOST_COUNTED = 150  # runs in both samples together, for an exact test
_MOST_DISTINCT = 150  # values, for a test by shuffling; with more, the rank sum is all but normal
_SHUFFLES = 20_000  # which gives a p-value near that level to about 0.002


def without_noise(scores: Sequence[float]) -> list[float]:
    """To twelve digits. One front summed in two orders differs in the last bit, and that is a tie."""
    return [float(f"{score:.12g}") for score in scores]


def median_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The median, and order statistics that hold the true one with 95% confidence (or the range, under six runs)."""
    rising = np.sort(values)
    outside = max(int(binom.ppf(LEVEL / 2, len(rising), 0.5)) - 1, 0)
    return float(np.median(rising)), float(rising[outside]), float(rising[-1 - outside])


def rank_test(
    first: Sequence[float], second: Sequence[float], alternative: str = "two-sided"
) -> tuple[float, float]:
    """The Mann-Whitney p-value, and the chance that a run of `first` scores higher (Vargha and Delaney's A).

    The p-value is the share of all ways to deal the values into two such samples, ties and all, that give `first`
    ranks as high ("greater") or as low ("less"). Two-sided, it is twice the smaller of those.
    """
    size, total = len(first), len(first) + len(second)
    _, group, ties = np.unique(
        without_noise([*first, *second]), return_inverse=True, return_counts=True
    )
    ranks = (
        2 * np.cumsum(ties) - ties - 1
    )  # of each distinct value, from 0, and doubled so that shared ones are whole
    observed = int(ranks[group[:size]].sum())
    if total <= _MOST_COUNTED:
        ways = _ways_to_each_sum(ranks[group], size)
        less, greater = ways[: observed + 1].sum() / ways.sum(), ways[observed:].sum() / ways.sum()
    elif len(ties) <= _MOST_DISTINCT:
        shuffled = (
            np.random.default_rng(0).multivariate_hypergeometric(ties, size, _SHUFFLES - 1) @ ranks
        )
        sums = np.append(shuffled, observed)  # the deal that happened counts too, so p is never 0
        less, greater = np.mean(sums <= observed), np.mean(sums >= observed)
    else:
        less, greater = (
            mannwhitneyu(first, second, alternative=side, method="asymptotic").pvalue
            for side in ("less", "greater")
        )
    p = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}[alternative]
    wins = (observed - size * (size - 1)) / 2
    return min(float(p), 1.0), wins / (size * len(second))


def _ways_to_each_sum(ranks: Offsets, size: int) -> Floats:
    """(sums,) in how many ways `size` of the ranks add up to each number."""
    rising = np.sort(ranks)
    ways = np.zeros((size + 1, rising[-size:].sum() + 1))  # by how many are taken, and their sum
    ways[0, 0] = 1
    for seen, rank in enumerate(rising):
        for taken in range(min(seen, size - 1), -1, -1):
            reach = min(taken * rank + 1, ways.shape[1] - rank)
            ways[taken + 1, rank : rank + reach] += ways[taken, :reach]
    return ways[size]


def seeds_needed(pairs: int) -> int:
    """The fewest runs of each variant with which one of so many pairs can differ significantly, once corrected."""
    return next(runs for runs in count(1) if pairs * 2 / math.comb(2 * runs, runs) < LEVEL)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction for making several comparisons."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(
        np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1)), 1
    )
    return corrected.tolist()
