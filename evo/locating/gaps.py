"""Estimates from readings that have gaps.

Demand noise moves all the loggers together, so the loggers that did read say much about the others.
A plain mean would omit one moment's noise at the logger with the gap and keep it at the rest, and
that difference would look like a leak.
"""

import numpy as np

from problems.support.compute.arrays import Floats

# Imputation passes over the loggers this many times, since several may have a gap at once.
_SWEEPS = 8


def generalised_mean(readings: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return each logger's mean by generalised least squares, and the covariance of those means.

    `readings` has shape (times, sensors), with NaN in the gaps and at least one reading from each
    sensor. `covariance` is the covariance of the readings at one time.
    """
    information = np.zeros_like(covariance)
    weighted_sum = np.zeros(len(covariance))
    # Times at which the same sensors read share one precision matrix.
    patterns, pattern_of_time = np.unique(~np.isnan(readings), axis=0, return_inverse=True)
    for pattern, is_read in enumerate(patterns):
        rows = readings[pattern_of_time == pattern][:, is_read]
        block = np.ix_(is_read, is_read)
        precision = np.linalg.inv(covariance[block])
        information[block] += len(rows) * precision
        weighted_sum[is_read] += precision @ rows.sum(axis=0)
    uncertainty = np.linalg.inv(information)
    return uncertainty @ weighted_sum, (uncertainty + uncertainty.T) / 2


def impute(readings: Floats, covariance: Floats) -> Floats:
    """Return the readings with their gaps filled by regression imputation.

    A gap gets the value that the other loggers predict, plus its own logger's difference from that
    prediction. The difference is interpolated from the readings on either side of the gap. A logger
    that never reads is left at zero.
    """
    is_gap = np.isnan(readings)
    precision = np.linalg.inv(covariance)
    values = np.nan_to_num(readings)
    incomplete = []
    for sensor in np.flatnonzero(is_gap.any(axis=0) & ~is_gap.all(axis=0)).tolist():
        gaps = np.flatnonzero(is_gap[:, sensor])
        present = np.flatnonzero(~is_gap[:, sensor])
        values[gaps, sensor] = np.interp(gaps, present, values[present, sensor])
        incomplete.append((sensor, gaps, present))
    for _ in range(_SWEEPS):
        for sensor, gaps, present in incomplete:
            unexplained = values @ precision[sensor] / precision[sensor, sensor]
            interpolated = np.interp(gaps, present, unexplained[present])
            values[gaps, sensor] += interpolated - unexplained[gaps]
    return values
