"""Locate a leak from the step that it makes in loggers' readings."""

import numpy as np
from scipy.sparse import csr_array

from evo.locate_options import LeakOptions, LocateOptions
from evo.locating.cleaning import notify_of_excluded_sensors
from evo.locating.located import AREA_PROBABILITY, Candidate, Centre, Located, search_area
from evo.locating.pipes import rank_pipes
from evo.locating.record import MAX_PEAKS, PressureRecord, PressureStep
from problems.io.readings.pressures import read_pressures
from problems.objectives.locator import alarm_level
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, figure, percent, some
from problems.water.distances import pipes_within
from problems.water.network import Network

# A crew searches this many metres along the pipes around a place.
_SEARCH_RADIUS = 300.0

# The weight of a pipe's own probability relative to that of its surroundings, when choosing where
# to start. It is small, so that it only breaks near ties.
_TIE_BREAK_WEIGHT = 0.05


def locate_leak(network: Network, locate_options: LocateOptions, options: LeakOptions) -> Located:
    """Find the clearest step in the pressures, and rank the pipes if it shows a leak."""
    with progress.stage("Reading the pressures"):
        readings = read_pressures(locate_options.pressures, network.map.nodes)
    record = PressureRecord(network, readings, locate_options, options)
    steps = _candidate_steps(record)
    step = record.as_operated(steps[0])
    threshold = _alarm_threshold(record)
    notify_of_excluded_sensors(readings, step.is_working)
    located = Located(
        "leak", network.name, [], [], strength=round(step.strength, 2), readings=record.series(step)
    )
    if step.strength <= threshold:
        located.summary = [
            "There is no sign of a leak.",
            f"The clearest step, at {record.onset_of(step)}, is {step.strength:.1f} standard "
            f"deviations above the noise, and a leak needs {threshold:.1f}. "
            "One that grows slowly, or began earlier, makes no step.",
        ]
        return located

    _notify_of_weaker_steps(record, steps, step, threshold)
    with progress.stage("Weighing the pipes"):
        is_near = pipes_within(network, record.pipes, _SEARCH_RADIUS)
        ranking = rank_pipes(record, step, threshold, is_near)
    if step.moment.switched:
        switched = [network.map.links[link] for link in step.moment.switched]
        notify(
            f"Took {some(switched)} to be switched the other way than the model has it then, "
            "as the pressures show."
        )
    if ranking.fits_poorly:
        notify(
            "No single leak fits the step well. "
            "There may be two, a faulty logger, or an error in the model."
        )
    pipe_ids = [network.map.links[pipe] for pipe in record.pipes]
    located.candidates = ranking.candidates
    located.area = search_area(ranking.candidates)
    located.onset = record.onset_of(step)
    located.size = ranking.candidates[0]["size"]
    located.centre = _search_centre(pipe_ids, is_near, ranking.candidates)
    located.summary = _summary(located, step, located.centre, ranking.other_cause)
    return located


def _candidate_steps(record: PressureRecord) -> list[PressureStep]:
    """Return the steps that may be a leak, strongest first. A given onset allows only one."""
    with progress.stage("Looking for a step"):
        if record.options.onset is None:
            numbers = record.peaks()
        else:
            numbers = [record.step_at(record.options.onset)]
        steps = [step for step in map(record.examine, numbers) if step is not None]
    if not steps:
        raise InputError.at(
            record.readings.path,
            None,
            "has no working sensor with readings on both sides of a step.",
        )
    return sorted(steps, key=lambda step: -step.strength)


def _alarm_threshold(record: PressureRecord) -> float:
    """Return the strength that a leak needs, allowing for a test of every pipe at every onset."""
    test_count = len(record.pipes)
    if record.options.onset is None:
        test_count *= len(record.windows.onset)
    return alarm_level(record.options.false_alarms, test_count)


def _notify_of_weaker_steps(
    record: PressureRecord, steps: list[PressureStep], best: PressureStep, threshold: float
) -> None:
    """Give a notice about the steps at other times that are also strong enough to be leaks."""
    overlapping = record.windows.around(best.number)
    onsets = [
        record.onset_of(step)
        for step in steps
        if step.number not in overlapping and step.strength > threshold
    ]
    if onsets:
        notify(
            f"There are weaker steps at {some(onsets, MAX_PEAKS)}. --onset locates one of those."
        )


def _search_centre(pipe_ids: list[str], is_near: csr_array, candidates: list[Candidate]) -> Centre:
    """Return the pipe that is most likely to be within the search radius of the leak.

    Among pipes that are nearly equal in this, the one that is most likely to leak itself is chosen.
    """
    probability_by_id = {candidate["id"]: candidate["probability"] for candidate in candidates}
    probability = np.array([probability_by_id.get(pipe_id, 0.0) for pipe_id in pipe_ids])
    probability_nearby = is_near @ probability
    best = int(np.argmax(probability_nearby + _TIE_BREAK_WEIGHT * probability))
    return {
        "id": pipe_ids[best],
        "radius": _SEARCH_RADIUS,
        "probability": float(f"{probability_nearby[best]:.6g}"),
    }


def _to_two_digits(value: float) -> str:
    return figure(float(f"{value:.2g}"))


def _summary(located: Located, step: PressureStep, centre: Centre, other_cause: str) -> list[str]:
    """Return the paragraphs that describe a leak that has been located."""
    best = located.candidates[0]
    size = best["size"]
    finding = (
        f"A leak of about {_to_two_digits(size)} L/s ({_to_two_digits(3.6 * size)} m³/h) "
        f"began at {located.onset}, most likely in pipe {best['id']} "
        f"({percent(round(best['probability'], 3))})."
    )
    evidence = (
        f"It is in the search area of {counted(len(located.area), 'pipe')} with a probability of "
        f"{percent(AREA_PROBABILITY)}. The step is {step.strength:.0f} standard deviations above "
        f"the noise, at {counted(int(step.is_working.sum()), 'logger')}."
    )
    if other_cause:
        evidence += f" It allows for {other_cause} at that time."
    advice = (
        f"Start at {centre['id']}: the chance that it is within {centre['radius']:.0f} m of there "
        f"is {percent(min(round(centre['probability'], 2), 0.99))}."
    )
    caveat = (
        "That holds for one leak that starts suddenly: "
        "not for one that grows slowly, nor for two at once."
    )
    return [finding, evidence, advice, caveat]
