"""The probability of each pipe, and the size of a leak there, for one step in the pressures."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evo.locating.evidence import calibrated, directions_of, disturbed, probabilities, weigh
from evo.locating.located import AREA_PROBABILITY, LISTED_PROBABILITY, Candidate, credible_set
from evo.locating.record import USUAL_LEAK, PressureStep, Record
from problems.objectives.locator import whitening
from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.compiled import in_threads
from problems.support.messages.wording import some

_LEAST_LEAK = 0.01  # L/s
_ROUNDS, _STRIDE = (
    4,
    0.7,
)  # of finding each pipe's size. A whole stride would overshoot, as losses are not linear
_SIZE_RANGE = 8.0  # times the best pipe's size, beyond which no signature is worked out
_SIZES = (0.9, 1.1)  # times the size found, of the leaks that calibrate the probabilities
_TRIAL_NETWORKS, _TRIALS_EACH = 32, 48


class Weighed(NamedTuple):
    candidates: list[Candidate]
    other_cause: str  # what is taken to have happened with the leak, if anything
    fits_poorly: bool  # whether the best leaves more unexplained than for nearly any simulated leak


def weigh_pipes(record: Record, step: PressureStep, level: float, is_near: csr_array) -> Weighed:
    """Drops grow faster than the leak, so each pipe's size and its signature are worked out in turn.

    `level` is the strength that raises an alarm, and `is_near` (pipes, pipes) marks those within the search radius.
    """
    kept, physics, links = step.is_working, step.moment.physics, record.network.map.links
    hypotheses = record.hypotheses(step.moment, step.noise, kept)
    hypotheses += disturbed(hypotheses[0])
    causes = [
        "",
        *(
            f"{some([links[at] for at in switch.links])} switching"
            for switch in record.expected.switches
        ),
        *(f"a disturbance at {record.readings.sensors[at]} alone" for at in np.flatnonzero(kept)),
    ]
    since_onset = record.seconds[record.windows.sides(step.number)[1]]
    drained = np.mean(since_onset - since_onset[0]) * physics.draining(record.pipes)[:, kept]
    signature, sizes = (
        step.moment.signature[:, kept] + drained,
        np.full(len(record.pipes), USUAL_LEAK),
    )
    for is_last in [False] * _ROUNDS + [True]:
        (hypothesis,) = weigh(step.drop[None], signature, hypotheses).hypothesis
        matrix = whitening(hypotheses[hypothesis])
        direction, length = directions_of(signature, matrix)
        fits = step.drop @ matrix @ direction
        found = np.maximum(fits, 0) / np.maximum(length, 1e-15)
        size = max(float(found[fits.argmax()]), _LEAST_LEAK)
        if not is_last:
            sizes = (
                sizes ** (1 - _STRIDE)
                * np.clip(found, size / _SIZE_RANGE, size * _SIZE_RANGE) ** _STRIDE
            )
            signature = physics.signatures(record.pipes, sizes).drop[:, kept] + drained
    direction, _ = directions_of(
        physics.signatures(record.pipes, size).drop[:, kept] + drained, matrix
    )
    true, drops = _trials(record, step, size, drained)
    drops = drops @ matrix + np.random.default_rng(record.asked.seed).standard_normal(drops.shape)
    trial_fits = drops @ direction
    is_seen = trial_fits.max(axis=1) > min(level, np.quantile(trial_fits.max(axis=1), 0.8))
    temperature = calibrated(trial_fits[is_seen], true[is_seen], AREA_PROBABILITY, is_near)
    (probability,) = probabilities(fits[None], temperature, is_near)
    misfits = np.sum(drops**2, axis=1) - trial_fits.max(axis=1) ** 2
    listed: list[Candidate] = [
        {
            "id": record.network.map.links[record.pipes[at]],
            "probability": float(f"{probability[at]:.6g}"),
            "size": float(f"{found[at]:.4g}"),
        }
        for at in credible_set(probability, LISTED_PROBABILITY)
    ]
    return Weighed(
        listed,
        causes[hypothesis],
        bool(np.sum((step.drop @ matrix) ** 2) - fits.max() ** 2 > np.quantile(misfits, 0.99)),
    )


def _trials(
    record: Record, step: PressureStep, size: float, drained: Floats
) -> tuple[Indices, Floats]:
    """Leaks of about that size on networks that differ from the model: their pipes, and drops with no noise."""
    physics = step.moment.physics.without_noise()

    def on_one_network(number: int) -> tuple[Indices, Floats]:
        rng = np.random.default_rng([record.asked.seed, number + 1])
        true = rng.integers(len(record.pipes), size=_TRIALS_EACH, dtype=np.int32)
        flows = size * rng.uniform(*_SIZES, len(true))
        at_once = np.nan_to_num(
            physics.leaks(record.pipes[true], flows, rng).drop[:, step.is_working]
        )
        return true, at_once + flows[:, None] * drained[true]

    true, drops = zip(*in_threads(on_one_network, range(_TRIAL_NETWORKS)), strict=True)
    return np.concatenate(true), np.concatenate(drops)
