"""Readings with gaps. Demand noise moves all the loggers together, so those that did read say much of the others.

A plain mean would leave out a moment's noise at one logger and keep it at the rest, which looks like a leak.
"""

import numpy as np

from problems.support.compute.arrays import Floats

_SWEEPS = 8  # over the loggers, since several may have a gap at once


def mean_of(readings: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Each logger's mean by generalised least squares, and the covariance of those means.

    `readings` (times, sensors) has NaN in the gaps, and at least one of each sensor. `covariance` is that of one time.
    """
    information, weighted = np.zeros_like(covariance), np.zeros(len(covariance))
    patterns, pattern = np.unique(~np.isnan(readings), axis=0, return_inverse=True)
    for number, is_read in enumerate(patterns):
        rows, block = readings[pattern == number][:, is_read], np.ix_(is_read, is_read)
        precision = np.linalg.inv(covariance[block])
        information[block] += len(rows) * precision
        weighted[is_read] += precision @ rows.sum(axis=0)
    uncertainty = np.linalg.inv(information)
    return uncertainty @ weighted, (uncertainty + uncertainty.T) / 2


def filled(readings: Floats, covariance: Floats) -> Floats:
    """By regression imputation: a gap gets what the other loggers predict, plus its own logger's difference from that.

    That difference is interpolated from the readings on either side. A logger that never reads is left at zero.
    """
    is_gap, precision, values = (
        np.isnan(readings),
        np.linalg.inv(covariance),
        np.nan_to_num(readings),
    )
    gappy = np.flatnonzero(is_gap.any(axis=0) & ~is_gap.all(axis=0)).tolist()
    rows = {at: (np.flatnonzero(is_gap[:, at]), np.flatnonzero(~is_gap[:, at])) for at in gappy}
    for at, (gaps, read) in rows.items():
        values[gaps, at] = np.interp(gaps, read, values[read, at])
    for at, (gaps, read) in [*rows.items()] * _SWEEPS:
        unexplained = values @ precision[at] / precision[at, at]
        values[gaps, at] += np.interp(gaps, read, unexplained[read]) - unexplained[gaps]
    return values
