"""The probability of each pipe, and the size of a leak there, for one step in the pressures."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evo.locating.evidence import (
    calibrate_temperature,
    disturbance_hypotheses,
    leak_evidence,
    pipe_probabilities,
    unit_signatures,
)
from evo.locating.located import AREA_PROBABILITY, LISTED_PROBABILITY, Candidate, credible_set
from evo.locating.record import USUAL_LEAK, PressureRecord, PressureStep
from problems.objectives.locator import whitening
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import in_threads
from problems.support.messages.wording import some

_MIN_LEAK = 0.01  # L/s

# Each pipe's leak size is refined this many times. Each round moves only part of the way to the new
# estimate, because head losses are not linear and a full move would overshoot.
_SIZING_ROUNDS = 4
_DAMPING = 0.7

# Signatures are computed only for sizes within this factor of the best pipe's size.
_SIZE_RANGE = 8.0

# The leaks that calibrate the probabilities lie between these multiples of the estimated size.
_TRIAL_SIZES = (0.9, 1.1)
_TRIAL_NETWORKS = 32
_TRIALS_PER_NETWORK = 48


class PipeRanking(NamedTuple):
    """The pipes that may be leaking, best first."""

    candidates: list[Candidate]
    # What is assumed to have happened at the same time as the leak, or "" if nothing is.
    other_cause: str
    # Whether the best pipe leaves more unexplained than it does for 99% of simulated leaks.
    fits_poorly: bool


class _LeakFit(NamedTuple):
    """How well a leak in each pipe fits a step, under the most likely hypothesis."""

    hypothesis: int
    whitener: Floats  # The matrix that whitens the noise of that hypothesis.
    fits: Floats  # The fit of each pipe, in standard deviations.
    sizes: Floats  # The leak size that fits best in each pipe, in L/s.

    @property
    def best_size(self) -> float:
        """The size of the leak in the pipe that fits best, in L/s."""
        return max(float(self.sizes[self.fits.argmax()]), _MIN_LEAK)


def rank_pipes(
    record: PressureRecord, step: PressureStep, threshold: float, is_near: csr_array
) -> PipeRanking:
    """Estimate the probability that each pipe is the leaking one, and the size of its leak.

    `threshold` is the strength that raises an alarm. `is_near`, with shape (pipes, pipes), marks
    the pairs of pipes that are within the search radius of each other.
    """
    # A leak also drains the tanks, which adds to the mean drop over the window after the onset.
    _, after = record.windows.sides(step.number)
    mean_elapsed = np.mean(record.seconds[after] - record.seconds[after.start])
    drained = mean_elapsed * step.moment.physics.draining(record.pipes)[:, step.is_working]
    fit = _fit_leak_sizes(record, step, drained)

    # Simulated leaks of about the same size show how much the fits can be trusted.
    true_pipes, trial_drops = _simulate_trials(record, step, fit.best_size, drained)
    noise = np.random.default_rng(record.locate_options.seed).standard_normal(trial_drops.shape)
    trial_drops = trial_drops @ fit.whitener + noise
    signature = _signatures(record, step, fit.best_size, drained)
    directions, _ = unit_signatures(signature, fit.whitener)
    trial_fits = trial_drops @ directions
    best_trial_fits = trial_fits.max(axis=1)

    # Calibrate on the trials that would raise an alarm, or at least on the strongest fifth.
    is_detected = best_trial_fits > min(threshold, np.quantile(best_trial_fits, 0.8))
    temperature = calibrate_temperature(
        trial_fits[is_detected], true_pipes[is_detected], AREA_PROBABILITY, is_near
    )
    (probability,) = pipe_probabilities(fit.fits[None], temperature, is_near)
    candidates: list[Candidate] = [
        {
            "id": record.network.map.links[record.pipes[pipe]],
            "probability": float(f"{probability[pipe]:.6g}"),
            "size": float(f"{fit.sizes[pipe]:.4g}"),
        }
        for pipe in credible_set(probability, LISTED_PROBABILITY)
    ]

    misfit = np.sum((step.drop @ fit.whitener) ** 2) - fit.fits.max() ** 2
    trial_misfits = np.sum(trial_drops**2, axis=1) - best_trial_fits**2
    fits_poorly = bool(misfit > np.quantile(trial_misfits, 0.99))
    return PipeRanking(candidates, _describe_hypotheses(record, step)[fit.hypothesis], fits_poorly)


def _fit_leak_sizes(record: PressureRecord, step: PressureStep, drained: Floats) -> _LeakFit:
    """Fit a leak in each pipe to the step.

    The drop in pressure grows faster than the leak does, so a signature depends on the leak's size.
    The sizes and the signatures are therefore updated alternately.
    """
    hypotheses = record.hypotheses(step.moment, step.noise, step.is_working)
    hypotheses += disturbance_hypotheses(hypotheses[0])
    sizes = np.full(len(record.pipes), USUAL_LEAK)
    fit = _fit(step.drop, step.moment.signature[:, step.is_working] + drained, hypotheses)
    for _ in range(_SIZING_ROUNDS):
        targets = np.clip(fit.sizes, fit.best_size / _SIZE_RANGE, fit.best_size * _SIZE_RANGE)
        sizes = sizes ** (1 - _DAMPING) * targets**_DAMPING
        fit = _fit(step.drop, _signatures(record, step, sizes, drained), hypotheses)
    return fit


def _fit(drop: Floats, signature: Floats, hypotheses: list[Floats]) -> _LeakFit:
    """Fit each pipe's signature to a drop by least squares."""
    (hypothesis,) = leak_evidence(drop[None], signature, hypotheses).hypothesis
    whitener = whitening(hypotheses[hypothesis])
    directions, lengths = unit_signatures(signature, whitener)
    fits = drop @ whitener @ directions
    sizes = np.maximum(fits, 0) / np.maximum(lengths, 1e-15)
    return _LeakFit(hypothesis, whitener, fits, sizes)


def _signatures(
    record: PressureRecord, step: PressureStep, sizes: Floats | float, drained: Floats
) -> Floats:
    """Return the signatures of leaks of the given sizes, with shape (pipes, working sensors)."""
    return step.moment.physics.signatures(record.pipes, sizes).drop[:, step.is_working] + drained


def _describe_hypotheses(record: PressureRecord, step: PressureStep) -> list[str]:
    """Return the words for each hypothesis of `_fit_leak_sizes`, in the same order."""
    descriptions = [""]
    for switch in record.expected.switches:
        names = [record.network.map.links[link] for link in switch.links]
        descriptions.append(f"{some(names)} switching")
    for sensor in np.flatnonzero(step.is_working):
        descriptions.append(f"a disturbance at {record.readings.sensors[sensor]} alone")
    return descriptions


def _simulate_trials(
    record: PressureRecord, step: PressureStep, size: float, drained: Floats
) -> tuple[Indices, Floats]:
    """Simulate leaks of about the given size, on networks that differ from the model.

    Return the pipe of each leak, and its drops in pressure without noise.
    """
    physics = step.moment.physics.without_noise()

    def on_one_network(number: int) -> tuple[Indices, Floats]:
        rng = np.random.default_rng([record.locate_options.seed, number + 1])
        pipes = rng.integers(len(record.pipes), size=_TRIALS_PER_NETWORK, dtype=np.int32)
        flows = size * rng.uniform(*_TRIAL_SIZES, len(pipes))
        leaks = physics.leaks(record.pipes[pipes], flows, rng)
        immediate_drops = np.nan_to_num(leaks.drop[:, step.is_working])
        return pipes, immediate_drops + flows[:, None] * drained[pipes]

    pipes, drops = zip(*in_threads(on_one_network, range(_TRIAL_NETWORKS)), strict=True)
    return np.concatenate(pipes), np.concatenate(drops)
