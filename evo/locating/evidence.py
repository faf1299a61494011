"""How well each pipe explains a step in the pressures, when something else may have happened at the same time.

It is a generalised likelihood ratio test under Gaussian noise. A switch need not come when the model says, nor give
just the model's jump, so each is one more hypothesis, under which there is more noise along that jump.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from problems.objectives.locator import whitening
from problems.support.compute.arrays import Floats, Indices

_CHANCE_OF_ANOTHER_CAUSE = 0.1  # within one window
_DISTURBANCE = 0.1  # m, the standard deviation of one at a single logger
_LEAST_SHIFT = 3 * _DISTURBANCE  # of a logger that is left out. A smaller one is such a disturbance
_FAR_BETTER = 2  # a leak leaves this many times as much of the step unexplained
_SHAPE_ERROR = 2.0  # times the error in the pipes: a loss goes as the fifth power of a diameter, but many average out
_TEMPERATURES = np.geomspace(0.7, 1e4, 70)  # each 15% more than the last
_LEAST_LOG_ODDS = -60.0  # so that no arithmetic meets the slow numbers near zero
_CLEARLY = 1.2  # times the edge, which a few readings pass by chance now and then
_LEVEL_ERRORS = np.geomspace(
    0.03, 30, 13
)  # m, of each logger's own level: from a model's usual error to a wrong datum
_DEMAND_ERRORS = (
    1,
    4,
    16,
    64,
)  # times the variance of a reading's noise, since a day's demand is not the model's
_ODDS_ON_THE_MODEL = 10  # that a pump or a valve is as the model has it


class Evidence(NamedTuple):
    """Of each step."""

    strength: Floats  # the root of twice the log of the likelihood ratio, for a leak against none
    hypothesis: Indices  # under which the leak is likeliest: a place in the list of `covariances`


def covariances(noise: Floats, jumps: Sequence[Floats], model_error: float) -> list[Floats]:
    """With no switch, and then with each. Errors in a jump's shape are taken to be alike where the noise is."""
    deviation = np.sqrt(np.diag(noise))
    of_shape = (_SHAPE_ERROR * model_error) ** 2 * noise / np.outer(deviation, deviation)
    return [noise, *(noise + np.outer(jump, jump) * (1 + of_shape) for jump in jumps)]


def disturbed(noise: Floats) -> list[Floats]:
    """With a disturbance at each logger alone, such as a glitch or a large consumer beside it.

    They keep one logger from misplacing a leak. They do not count against there being one, which may be beside it too.
    """
    return [noise + _DISTURBANCE**2 * np.diag(logger) for logger in np.eye(len(noise))]


def switched_otherwise(level: Floats, jumps: Sequence[Floats], noise: Floats) -> list[int]:
    """Which switches stood the other way than the model has them, by the pressures' `level` (sensors,) above its own.

    Each is taken in turn, the best first, while it makes that level clearly likelier. How far the level is off
    anyway is not known, so each case gets the sizes of error that suit it best.
    """
    alone = np.eye(len(level))
    errors = [
        whitening(scale * noise + own**2 * alone)
        for scale in _DEMAND_ERRORS
        for own in _LEVEL_ERRORS
    ]
    chosen, left = list[int](), list(range(len(jumps)))
    while left:
        levels = np.array([level, *(level + jumps[at] for at in left)])
        fits = np.max([_log_density(levels, it) for it in errors], axis=0)
        best = int(np.argmax(fits[1:]))
        if fits[1 + best] - fits[0] < np.log(_ODDS_ON_THE_MODEL):
            break
        level = levels[1 + best]
        chosen.append(left.pop(best))
    return chosen


def directions_of(signature: Floats, matrix: Floats) -> tuple[Floats, Floats]:
    """(sensors, pipes) the whitened signatures, of unit length; and the lengths that they had."""
    whitened = signature @ matrix
    length = np.linalg.norm(whitened, axis=1)
    return whitened.T / np.maximum(length, 1e-15), length


def _log_density(rows: Floats, matrix: Floats) -> Floats:
    """(rows,) less a constant, under the Gaussian noise that `matrix` whitens."""
    return np.log(np.diag(matrix)).sum() - np.sum((rows @ matrix) ** 2, axis=1) / 2


def log_likelihoods(drops: Floats, hypotheses: Sequence[Floats]) -> Floats:
    """(hypotheses, steps) with no leak, times each one's prior."""
    rows = []
    for number, covariance in enumerate(hypotheses):
        matrix, prior = (
            whitening(covariance),
            _CHANCE_OF_ANOTHER_CAUSE / (len(hypotheses) - 1) if number else 1.0,
        )
        rows.append(np.log(prior) + _log_density(drops, matrix))
    return np.array(rows)


def weigh(drops: Floats, signature: Floats, hypotheses: Sequence[Floats]) -> Evidence:
    """`drops` (steps, sensors) against the (pipes, sensors) signatures, under each of the covariances."""
    without = log_likelihoods(drops, hypotheses)
    matrices = map(whitening, hypotheses)
    fits = np.array(
        [np.max(drops @ it @ directions_of(signature, it)[0], axis=1, initial=0) for it in matrices]
    )
    with_leak = without + fits**2 / 2
    return Evidence(
        np.sqrt(2 * (with_leak.max(axis=0) - without.max(axis=0))), with_leak.argmax(axis=0)
    )


def shifted_alone(drop: Floats, signature: Floats, covariance: Floats) -> int | None:
    """The logger, if any, whose own shift explains a step far better than any leak, as when it is moved or fails."""
    matrix = whitening(covariance)
    whitened, (alone, lengths) = drop @ matrix, directions_of(np.eye(len(drop)), matrix)
    fits, of_a_leak = (
        abs(whitened @ alone),
        np.max(whitened @ directions_of(signature, matrix)[0], initial=0),
    )
    best, whole = int(fits.argmax()), whitened @ whitened
    is_large = fits[best] / lengths[best] > _LEAST_SHIFT
    is_far_better = whole - of_a_leak**2 > _FAR_BETTER * (whole - fits[best] ** 2 + len(drop))
    return best if is_large and is_far_better else None


def probabilities(fits: Floats, temperature: float, is_near: csr_array) -> Floats:
    """(leaks, pipes) from their fits, for a leak of any size. A temperature over 1 allows for errors in the model.

    Each is then weighted by the probability of the pipes near it, so that a broad peak goes before a lone one. On
    simulated leaks the likeliest pipe is then near the leak more often, and the true one is about as probable.
    """
    log_odds = np.maximum(fits, 0) ** 2 / (2 * temperature)
    odds = np.exp(np.maximum(log_odds - log_odds.max(axis=1, keepdims=True), _LEAST_LOG_ODDS))
    odds *= (odds @ is_near) ** 2
    return odds / odds.sum(axis=1, keepdims=True)


def calibrated(fits: Floats, true: Indices, share: float, is_near: csr_array) -> float:
    """The least temperature at which the likeliest pipes that add up to `share` hold the true one that often.

    `fits` (leaks, pipes) are those of simulated leaks, and `true` their pipes. The share that is held does not always
    rise with the temperature, so each is tried in turn. If none is enough, it is the one that comes nearest.
    """
    held = []
    for temperature in _TEMPERATURES:
        probability = probabilities(fits, temperature, is_near)
        is_ahead = probability > probability[np.arange(len(true)), true, None]
        held.append(np.mean(np.sum(probability * is_ahead, axis=1) < share))
        if held[-1] >= share:
            break
    return float(_TEMPERATURES[np.argmax(held)])


def as_observed(covariance: Floats, scatter: Floats, freedom: int, least: float) -> Floats:
    """The covariance of one reading, widened where readings scatter more than it says.

    That may be in a few directions, as around a large consumer, or in all. It is never less than `least` times itself.
    `scatter` (readings, sensors) are differences from their means, with `freedom` degrees of freedom for each sensor.
    """
    if freedom < 1:
        return least * covariance
    size, root = len(covariance), np.linalg.cholesky(covariance)
    _, spread, directions = np.linalg.svd(scatter @ whitening(covariance), full_matrices=False)
    variance = spread[:freedom] ** 2 / freedom
    by_chance = (
        1 + np.sqrt(size / freedom)
    ) ** 2  # Marchenko and Pastur's edge: the most that sampling gives
    level = max(least, float(np.median(variance)) / max(size / freedom, 1))
    wide = np.flatnonzero(variance > _CLEARLY * by_chance * level)
    level = max(least, float(np.delete(variance, wide).sum()) / max(size - len(wide), 1))
    along = root @ directions[wide].T
    return level * covariance + (along * variance[wide]) @ along.T
