"""How well a leak in each pipe explains a step in the pressures, allowing for other causes.

The method is a generalised likelihood ratio test under Gaussian noise. A hypothesis about the other
causes is a covariance matrix of the step. A pump or valve need not switch when the model says, nor
make exactly the model's jump in pressure. Each switch is therefore one more hypothesis, under which
there is more noise in the direction of its jump.

The fit of a pipe is the whitened step projected on the pipe's whitened signature of unit length, so
it is measured in standard deviations of the noise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from problems.objectives.locator import whitening
from problems.support.compute.arrays import Floats, Indices

# The prior probability that a switch or a disturbance occurs within one window.
_CHANCE_OF_ANOTHER_CAUSE = 0.1

# The standard deviation of a disturbance at a single logger, in metres.
_DISTURBANCE = 0.1

# A logger is excluded only if it shifts by more than this. A smaller shift is a disturbance.
_MIN_SHIFT = 3 * _DISTURBANCE

# A logger is excluded only if the best leak leaves this many times as much of the step unexplained
# as the logger's own shift does.
_SHIFT_ADVANTAGE = 2

# The error in the shape of a jump, as a multiple of the error in the pipes. Head loss varies with
# the fifth power of the diameter, but the errors of many pipes average out.
_SHAPE_ERROR = 2.0

# Calibration tries these temperatures, each of which is 15% higher than the one before.
_TEMPERATURES = np.geomspace(0.7, 1e4, 70)

# Log odds are clipped here to avoid subnormal numbers, on which arithmetic is slow.
_MIN_LOG_ODDS = -60.0

# A variance must exceed the Marchenko-Pastur edge by this factor, because with few readings it
# sometimes passes the edge by chance.
_EDGE_MARGIN = 1.2

# The possible errors in each logger's level, in metres, from usual model error to a wrong datum.
_LEVEL_ERRORS = np.geomspace(0.03, 30, 13)

# The possible errors due to a day's demand differing from the model's, as multiples of the variance
# of a reading's noise.
_DEMAND_ERRORS = (1, 4, 16, 64)

# The prior odds that a pump or a valve is in the state that the model gives it.
_ODDS_ON_THE_MODEL = 10


class Evidence(NamedTuple):
    """The evidence for a leak at each candidate onset."""

    # The square root of twice the log likelihood ratio of a leak against no leak.
    strength: Floats
    # The index of the hypothesis under which the leak is most likely.
    hypothesis: Indices


def switch_hypotheses(noise: Floats, jumps: Sequence[Floats], model_error: float) -> list[Floats]:
    """Return the covariance for the case of no switch, followed by one for each switch's jump.

    The errors in the shape of a jump are assumed to have the same correlations as the noise.
    """
    deviation = np.sqrt(np.diag(noise))
    shape_error = (_SHAPE_ERROR * model_error) ** 2 * noise / np.outer(deviation, deviation)
    return [noise, *(noise + np.outer(jump, jump) * (1 + shape_error) for jump in jumps)]


def disturbance_hypotheses(noise: Floats) -> list[Floats]:
    """Return one covariance for each logger, for the case of a disturbance at that logger alone.

    A disturbance may be a glitch, or a large consumer beside the logger. These hypotheses keep one
    logger from misplacing a leak. They are not used to decide whether there is a leak, because a
    leak may be beside a logger too.
    """
    return [noise + _DISTURBANCE**2 * np.diag(logger) for logger in np.eye(len(noise))]


def reversed_switches(level: Floats, jumps: Sequence[Floats], noise: Floats) -> list[int]:
    """Return the indices of the switches whose real state was the opposite of the model's.

    `level` is the amount by which each sensor's pressure exceeds the model's. Switches are chosen
    greedily, for as long as the next one makes that level clearly more likely. The error in the
    level is unknown, so each case is judged with the sizes of error that suit it best.
    """
    identity = np.eye(len(level))
    whiteners = [
        whitening(demand_error * noise + level_error**2 * identity)
        for demand_error in _DEMAND_ERRORS
        for level_error in _LEVEL_ERRORS
    ]
    chosen: list[int] = []
    remaining = list(range(len(jumps)))
    while remaining:
        # The first row is the level as it stands, and each further row reverses one more switch.
        levels = np.array([level, *(level + jumps[switch] for switch in remaining)])
        densities = np.max([_log_density(levels, whitener) for whitener in whiteners], axis=0)
        best = int(np.argmax(densities[1:]))
        if densities[1 + best] - densities[0] < np.log(_ODDS_ON_THE_MODEL):
            break
        level = levels[1 + best]
        chosen.append(remaining.pop(best))
    return chosen


def unit_signatures(signature: Floats, whitener: Floats) -> tuple[Floats, Floats]:
    """Whiten the signatures and scale them to unit length.

    Return the directions, with shape (sensors, pipes), and the lengths before scaling.
    """
    whitened = signature @ whitener
    length = np.linalg.norm(whitened, axis=1)
    return whitened.T / np.maximum(length, 1e-15), length


def _log_density(rows: Floats, whitener: Floats) -> Floats:
    """Return each row's log density, up to a constant, under the noise that `whitener` whitens."""
    return np.log(np.diag(whitener)).sum() - np.sum((rows @ whitener) ** 2, axis=1) / 2


def log_likelihoods(drops: Floats, hypotheses: Sequence[Floats]) -> Floats:
    """Return the log of prior times likelihood if nothing leaks, with shape (hypotheses, steps).

    The first hypothesis is plain noise. The others share the prior probability of another cause.
    """
    rows = []
    for number, covariance in enumerate(hypotheses):
        prior = 1.0
        if number > 0:
            prior = _CHANCE_OF_ANOTHER_CAUSE / (len(hypotheses) - 1)
        rows.append(np.log(prior) + _log_density(drops, whitening(covariance)))
    return np.array(rows)


def leak_evidence(drops: Floats, signature: Floats, hypotheses: Sequence[Floats]) -> Evidence:
    """Compare the most likely explanation of each step with a leak and the one without a leak.

    `drops` has shape (steps, sensors), and `signature` has shape (pipes, sensors).
    """
    without_leak = log_likelihoods(drops, hypotheses)
    best_fits = []
    for covariance in hypotheses:
        whitener = whitening(covariance)
        directions, _ = unit_signatures(signature, whitener)
        best_fits.append(np.max(drops @ whitener @ directions, axis=1, initial=0))
    with_leak = without_leak + np.array(best_fits) ** 2 / 2
    log_ratio = with_leak.max(axis=0) - without_leak.max(axis=0)
    return Evidence(np.sqrt(2 * log_ratio), with_leak.argmax(axis=0))


def shifted_logger(drop: Floats, signature: Floats, covariance: Floats) -> int | None:
    """Return the logger, if any, whose own shift explains a step far better than any leak does.

    A logger shifts by itself when it is moved or when it fails.
    """
    whitener = whitening(covariance)
    whitened = drop @ whitener
    shift_directions, shift_lengths = unit_signatures(np.eye(len(drop)), whitener)
    shift_fits = abs(whitened @ shift_directions)
    logger = int(shift_fits.argmax())
    leak_directions, _ = unit_signatures(signature, whitener)
    leak_fit = np.max(whitened @ leak_directions, initial=0)

    sum_of_squares = whitened @ whitened
    leak_misfit = sum_of_squares - leak_fit**2
    shift_misfit = sum_of_squares - shift_fits[logger] ** 2
    is_large = shift_fits[logger] / shift_lengths[logger] > _MIN_SHIFT
    if is_large and leak_misfit > _SHIFT_ADVANTAGE * (shift_misfit + len(drop)):
        return logger
    return None


def pipe_probabilities(fits: Floats, temperature: float, is_near: csr_array) -> Floats:
    """Convert fits, with shape (leaks, pipes), to probabilities for a leak of any size.

    A temperature above 1 allows for errors in the model. Each pipe is then weighted by the
    probability of the pipes near it, so that a broad peak ranks above an isolated one. On simulated
    leaks, this weighting puts the most likely pipe near the leak more often, and leaves the true
    pipe about as probable.
    """
    log_odds = np.maximum(fits, 0) ** 2 / (2 * temperature)
    odds = np.exp(np.maximum(log_odds - log_odds.max(axis=1, keepdims=True), _MIN_LOG_ODDS))
    odds *= (odds @ is_near) ** 2
    return odds / odds.sum(axis=1, keepdims=True)


def calibrate_temperature(
    fits: Floats, true_pipes: Indices, share: float, is_near: csr_array
) -> float:
    """Return the lowest temperature at which a credible set has its stated coverage.

    `share` is the probability of the credible set. `fits`, with shape (leaks, pipes), are the fits
    of simulated leaks in `true_pipes`. Coverage does not always rise with the temperature, so every
    temperature is tried in turn. If none is enough, the one that comes nearest is returned.
    """
    coverages = []
    for temperature in _TEMPERATURES:
        probability = pipe_probabilities(fits, temperature, is_near)
        ranks_higher = probability > probability[np.arange(len(true_pipes)), true_pipes, None]
        is_covered = np.sum(probability * ranks_higher, axis=1) < share
        coverages.append(np.mean(is_covered))
        if coverages[-1] >= share:
            break
    return float(_TEMPERATURES[np.argmax(coverages)])


def widened_covariance(
    covariance: Floats, scatter: Floats, degrees_of_freedom: int, min_scale: float
) -> Floats:
    """Widen the covariance of one reading wherever the readings scatter more than it predicts.

    The excess may be in a few directions, as around a large consumer, or in all directions. The
    result is never less than `min_scale` times the given covariance. `scatter`, with shape
    (readings, sensors), holds the differences of the readings from their means, and each sensor has
    the given degrees of freedom.
    """
    if degrees_of_freedom < 1:
        return min_scale * covariance
    sensor_count = len(covariance)
    whitened = scatter @ whitening(covariance)
    _, singular_values, directions = np.linalg.svd(whitened, full_matrices=False)
    variances = singular_values[:degrees_of_freedom] ** 2 / degrees_of_freedom

    # The Marchenko-Pastur edge is the largest variance that sampling alone gives.
    aspect_ratio = sensor_count / degrees_of_freedom
    edge = (1 + np.sqrt(aspect_ratio)) ** 2
    rough_scale = max(min_scale, float(np.median(variances)) / max(aspect_ratio, 1))
    wide = np.flatnonzero(variances > _EDGE_MARGIN * edge * rough_scale)

    # The wide directions keep their observed variances, and the others share one scale.
    remaining_variance = float(np.delete(variances, wide).sum())
    scale = max(min_scale, remaining_variance / max(sensor_count - len(wide), 1))
    wide_directions = np.linalg.cholesky(covariance) @ directions[wide].T
    return scale * covariance + (wide_directions * variances[wide]) @ wide_directions.T
