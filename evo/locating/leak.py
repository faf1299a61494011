"""Locates a leak from the step that it makes in loggers' readings."""

import numpy as np
from scipy.sparse import csr_array

from evo.locate_options import LeakOptions, LocateOptions
from evo.locating.cleaning import notify_of_left_out
from evo.locating.located import AREA_PROBABILITY, Candidate, Centre, Located, credible_set
from evo.locating.pipes import weigh_pipes
from evo.locating.record import MOST_EXAMINED, PressureStep, Record
from problems.io.readings.pressures import read_pressures
from problems.objectives.locator import alarm_level
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, figure, percent, some
from problems.water.distances import pipes_within
from problems.water.network import Network

_RADIUS = 300.0  # m, along the pipes, that a crew searches around a place
_NEARLY = 0.05  # the weight of a pipe's own probability beside that of its surroundings, which only breaks near ties


def locate_leak(network: Network, asked: LocateOptions, options: LeakOptions) -> Located:
    with progress.stage("Reading the pressures"):
        readings = read_pressures(asked.pressures, network.map.nodes)
    record = Record(network, readings, asked, options)
    with progress.stage("Looking for a step"):
        numbers = record.peaks() if options.onset is None else [record.step_at(options.onset)]
        steps = sorted(filter(None, map(record.examine, numbers)), key=lambda it: -it.strength)
    if not steps:
        raise InputError.at(
            readings.path, None, "has no working sensor with readings on both sides of a step."
        )
    tests = len(record.pipes) * (len(record.windows.onset) if options.onset is None else 1)
    best, level = record.as_operated(steps[0]), alarm_level(options.false_alarms, tests)
    notify_of_left_out(readings, best.is_working)
    located = Located(
        "leak", network.name, [], [], strength=round(best.strength, 2), readings=record.series(best)
    )
    if best.strength <= level:
        located.summary = [
            "There is no sign of a leak.",
            f"The clearest step, at {record.onset_of(best)}, is {best.strength:.1f} standard deviations above the "
            f"noise, and a leak needs {level:.1f}. One that grows slowly, or began earlier, makes no step.",
        ]
        return located
    apart = [it for it in steps if it.number not in record.windows.around(best.number)]
    if others := [record.onset_of(it) for it in apart if it.strength > level]:
        notify(
            f"There are weaker steps at {some(others, MOST_EXAMINED)}. --onset locates one of those."
        )
    with progress.stage("Weighing the pipes"):
        is_near = pipes_within(network, record.pipes, _RADIUS)
        located.candidates, other_cause, fits_poorly = weigh_pipes(record, best, level, is_near)
    if switched := [network.map.links[link] for link in best.moment.switched]:
        notify(
            f"Took {some(switched)} to be switched the other way than the model has it then, as the pressures show."
        )
    if fits_poorly:
        notify(
            "No single leak fits the step well. There may be two, a faulty logger, or an error in the model."
        )
    probability = np.array([it["probability"] for it in located.candidates])
    located.area = [
        located.candidates[at]["id"] for at in credible_set(probability, AREA_PROBABILITY)
    ]
    located.onset, located.size = record.onset_of(best), located.candidates[0]["size"]
    located.centre = _centre(
        [network.map.links[pipe] for pipe in record.pipes], is_near, located.candidates
    )
    located.summary = _summary(located, best, located.centre, other_cause)
    return located


def _rough(value: float) -> str:
    return figure(float(f"{value:.2g}"))


def _summary(located: Located, step: PressureStep, centre: Centre, other_cause: str) -> list[str]:
    best, size = located.candidates[0], located.size or 0.0
    allowed_for = f" It allows for {other_cause} at that time." if other_cause else ""
    return [
        f"A leak of about {_rough(size)} L/s ({_rough(3.6 * size)} m³/h) began at {located.onset}, most likely in pipe "
        f"{best['id']} ({percent(round(best['probability'], 3))}).",
        f"It is in the search area of {counted(len(located.area), 'pipe')} with a probability of "
        f"{percent(AREA_PROBABILITY)}. The step is {step.strength:.0f} standard deviations above the noise, at "
        f"{counted(int(step.is_working.sum()), 'logger')}.{allowed_for}",
        f"Start at {centre['id']}: the chance that it is within {centre['radius']:.0f} m of there is "
        f"{percent(min(round(centre['probability'], 2), 0.99))}.",
        "That holds for one leak that starts suddenly: not for one that grows slowly, nor for two at once.",
    ]


def _centre(names: list[str], is_near: csr_array, candidates: list[Candidate]) -> Centre:
    """The pipe that the leak is likeliest to be near. Of those that are nearly as good, the likeliest itself."""
    chance = {it["id"]: it["probability"] for it in candidates}
    own = np.array([chance.get(name, 0.0) for name in names])
    near = is_near @ own
    best = int(np.argmax(near + _NEARLY * own))
    return {"id": names[best], "radius": _RADIUS, "probability": float(f"{near[best]:.6g}")}
