"""Trace a contaminant to its source by Bayes's rule, and choose where to take grab samples.

An injection is a source node, a start time and one solution of the hydraulics. All injections have
the same prior probability, and each reading is wrong independently with a given probability. The
posterior of an injection therefore depends only on how many readings contradict it.
"""

from typing import NamedTuple

import numpy as np

from evo.baselines.ilp.exact import ExactSolver
from evo.locate_options import ContaminationOptions, LocateOptions
from evo.locating.located import (
    LISTED_PROBABILITY,
    Candidate,
    Located,
    Sampling,
    Series,
    count_tied_for_best,
    credible_set,
    search_area,
)
from problems.io.readings.alarms import Alarms, read_alarms
from problems.objectives.catalogue import Catalogue
from problems.statement.builder import state_problem
from problems.statement.options import ProblemOptions
from problems.support.compute.arrays import Floats, Indices, Mask, Offsets, offsets_of
from problems.support.compute.clock import Clock
from problems.support.messages import progress
from problems.support.messages.errors import InputError, WaterfrontError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, percent, some
from problems.table import ImpactTable, Scenarios
from problems.water.hydraulics.expected import start_clock
from problems.water.network import Network
from problems.water.scenarios.contamination.reach import Reach
from problems.water.scenarios.sources import source_nodes

# By default, grab samples are taken this many seconds after the last reading.
_SAMPLE_DELAY = 1800

# At most this many injections are followed downstream. A systematic sample represents any more.
_MAX_INJECTIONS = 4096


class _Injections(NamedTuple):
    """The likely injections. Each array has shape (injections,)."""

    solution: Offsets  # The index of the hydraulic solution that carries the injection.
    start: Offsets  # The start time in seconds.
    node: Indices
    weight: Floats  # The posterior probability, scaled to add up to 1.

    def spread(self, reaches: list[Reach], seconds: float) -> tuple[Mask, Mask]:
        """Return where each injection is at the given time, and where it has been by then.

        Both masks have shape (injections, nodes).
        """
        spread = np.empty((2, len(self.node), reaches[0].is_flowing.shape[1]), bool)
        for solution in np.unique(self.solution).tolist():
            reach = reaches[solution]
            is_carried = self.solution == solution
            start_steps = reach.steps_at(self.start[is_carried])
            spread[:, is_carried] = reach.spread(self.node[is_carried], start_steps, seconds)
        return spread[0], spread[1]


def trace_contaminant(
    network: Network, locate_options: LocateOptions, options: ContaminationOptions
) -> Located:
    """Rank the nodes where a contaminant may have entered, given positive and negative readings."""
    alarms = read_alarms(locate_options.alarms, network.map.nodes, options.threshold)
    offset = alarms.times.model_offset(start_clock(network))
    seconds = alarms.times.seconds + offset
    located = Located("contamination", network.name, [], [], readings=_series(alarms, seconds))
    positives = int(alarms.is_positive.sum())
    if not positives:
        readings = counted(len(seconds), "reading")
        located.summary = [f"None of the {readings} is positive, so there is nothing to trace."]
        return located

    sample_time = _sample_time(alarms, options) + offset
    sources = source_nodes(network, locate_options.sources or "all", None)
    starts = np.arange(0, seconds.max(), options.step).astype(np.int64)
    reaches = [
        Reach.of(network, options.step, sample_time, hydraulic_step)
        for hydraulic_step in _hydraulic_steps(network, alarms, options)
    ]
    contradictions = _count_contradictions(network, alarms, seconds, reaches, starts, sources)
    # If there were no contaminant at all, exactly the positive readings would be wrong.
    if contradictions.min(initial=positives) >= positives:
        located.summary = _summary_without_a_source(positives)
        return located

    probability = _posterior(contradictions, positives, options.wrong)
    source_ids = [network.map.nodes[node] for node in sources]
    located.candidates = _candidates(
        source_ids, contradictions.min(axis=0), probability.sum(axis=0), starts, alarms, offset
    )
    located.area = search_area(located.candidates)
    located.summary = _summary(located.candidates, len(seconds))

    injections = _likely_injections(probability, starts, sources)
    _, has_reached = injections.spread(reaches, seconds.max())
    chance_reached = injections.weight @ has_reached
    located.reached = {
        network.map.nodes[node]: round(float(chance_reached[node]), 4)
        for node in np.flatnonzero(chance_reached >= 1e-4)
    }
    if options.samples:
        is_present, _ = injections.spread(reaches, sample_time)
        table = _sampling_table(network, injections, is_present)
        time = alarms.times.format_time(sample_time - offset)
        located.samples, located.sampling = _choose_samples(table, options, time)
        # The advice goes before the closing caveat.
        located.summary.insert(-1, _sampling_advice(table, located.samples, located.sampling))
    return located


def _hydraulic_steps(
    network: Network, alarms: Alarms, options: ContaminationOptions
) -> list[int | None]:
    """Return the time steps, in seconds, with which to solve the hydraulics.

    None stands for the file's own time step. The others are the time steps of EPANET runs that
    report at each start time, and at each reading. Tanks fill and pumps switch a little differently
    with each time step, which moves the front of a plume by a reading or two. The readings cannot
    be expected to follow any particular solution, so all have the same prior probability.
    """
    if network.hydraulic_step <= options.step:
        return [None]
    intervals = np.diff(np.unique(alarms.times.seconds))
    starts_per_reading = 1
    if len(intervals):
        starts_per_reading = max(int(np.median(intervals) // options.step), 1)
    report_steps = (options.step, starts_per_reading * options.step)
    time_steps = {round(min(step, network.hydraulic_step)) for step in report_steps}
    return [None, *sorted(time_steps)]


def _sample_time(alarms: Alarms, options: ContaminationOptions) -> float:
    """Return the time of the grab samples, in seconds on the readings' own time axis."""
    last = float(alarms.times.seconds.max())
    if options.sample_time is None:
        return last + _SAMPLE_DELAY
    # A time of day is taken to be the first such time from the last reading onwards.
    from_last_reading = alarms.times._replace(seconds=np.array([last]))
    time = from_last_reading.parse_time(options.sample_time, "sample-time")
    if time < last:
        raise InputError(
            f"--sample-time {options.sample_time} is before the last reading, "
            f"{alarms.times.format_time(last)}."
        )
    return time


def _series(alarms: Alarms, seconds: Floats) -> list[Series]:
    """Return each location's readings in order of time, for a plot."""
    by_location: dict[str, Series] = {}
    for reading in np.argsort(seconds, kind="stable").tolist():
        location = alarms.locations[reading]
        series = by_location.setdefault(location, {"id": location, "minutes": [], "values": []})
        series["minutes"].append(float(seconds[reading]) / 60)
        series["values"].append(float(alarms.is_positive[reading]))
    return list(by_location.values())


def _count_contradictions(
    network: Network,
    alarms: Alarms,
    seconds: Floats,
    reaches: list[Reach],
    starts: Offsets,
    sources: Indices,
) -> Indices:
    """Count the readings against each injection, with shape (solutions, starts, sources)."""
    node_by_id = {name: node for node, name in enumerate(network.map.nodes)}
    nodes = np.array([node_by_id[name] for name in alarms.locations], np.int32)
    counts = []
    with progress.stage("Following each reading upstream"):
        for reach in reaches:
            by_step_and_node = reach.contradictions(nodes, seconds, alarms.is_positive)
            counts.append(by_step_and_node[np.ix_(reach.steps_at(starts), sources)])
    return np.array(counts)


def _posterior(contradictions: Indices, positives: int, error_rate: float) -> Floats:
    """Return each injection's probability. It is zero unless it fits better than no injection."""
    odds_of_an_error = error_rate / (1 - error_rate)
    odds = odds_of_an_error ** (contradictions - contradictions.min())
    odds[contradictions >= positives] = 0
    return odds / odds.sum()


def _candidates(
    source_ids: list[str],
    contradictions: Indices,
    probability: Floats,
    starts: Offsets,
    alarms: Alarms,
    offset: int,
) -> list[Candidate]:
    """List the sources that fit as well as the best one, and any others that are at all likely.

    `contradictions` and `probability` have shape (starts, sources).
    """
    fewest = contradictions.min(axis=0)
    source_probability = probability.sum(axis=0)
    listed = set(credible_set(source_probability, LISTED_PROBABILITY).tolist())
    listed.update(np.flatnonzero(fewest == fewest.min()).tolist())
    candidates: list[Candidate] = []
    for source in sorted(listed, key=lambda source: (-source_probability[source], source)):
        best_starts = starts[contradictions[:, source] == fewest[source]]
        first_and_last = best_starts[[0, -1]].tolist()
        candidates.append(
            {
                "id": source_ids[source],
                "probability": float(f"{source_probability[source]:.6g}"),
                "contradictions": int(fewest[source]),
                "start": [seconds / 60 for seconds in first_and_last],
                "started": [
                    alarms.times.format_time(seconds - offset) for seconds in first_and_last
                ],
            }
        )
    return candidates


def _summary_without_a_source(positives: int) -> list[str]:
    verb = "is" if positives == 1 else "are"
    return [
        "No source fits these readings.",
        f"None explains them better than that the {counted(positives, 'positive reading')} "
        f"{verb} wrong. Check the times, and that the model's flows are that day's.",
    ]


def _summary(candidates: list[Candidate], reading_count: int) -> list[str]:
    return [
        _describe_best_source(candidates),
        _describe_fitting_sources(candidates, reading_count),
        "That holds for one injection that goes on, sensors that notice any trace, "
        "and the model's own flows.",
    ]


def _describe_best_source(candidates: list[Candidate]) -> str:
    best = candidates[0]
    chance = percent(round(best["probability"], 3))
    tied = count_tied_for_best(candidates)
    if tied > 1:
        return (
            f"The readings cannot yet choose among {tied} sources, "
            f"each with a probability of about {chance}."
        )
    earliest, latest = best["started"]
    when = f"between {earliest} and {latest}"
    if earliest == latest:
        when = f"at {earliest}"
    return f"The contaminant most likely came in at {best['id']} ({chance}), {when}."


def _describe_fitting_sources(candidates: list[Candidate], reading_count: int) -> str:
    fewest = min(candidate["contradictions"] for candidate in candidates)
    ids = [candidate["id"] for candidate in candidates if candidate["contradictions"] == fewest]
    verb = "agrees" if len(ids) == 1 else "agree"
    subject = f"{counted(len(ids), 'source')} {verb}"
    readings = f"the {reading_count:,} readings: {some(ids, 30)}."
    if fewest:
        return f"No source fits every reading. {subject} with all but {fewest} of {readings}"
    return f"{subject} with all {readings}"


def _likely_injections(probability: Floats, starts: Offsets, sources: Indices) -> _Injections:
    """Return the injections that carry nearly all the probability, or a sample if they are many.

    `probability` has shape (solutions, starts, sources).
    """
    flat = probability.ravel()
    chosen = credible_set(flat, LISTED_PROBABILITY)
    if len(chosen) <= _MAX_INJECTIONS:
        weight = flat[chosen] / flat[chosen].sum()
    else:
        quantiles = (np.arange(_MAX_INJECTIONS) + 0.5) / _MAX_INJECTIONS
        drawn = np.searchsorted(np.cumsum(flat), quantiles)
        chosen, counts = np.unique(drawn, return_counts=True)
        weight = counts / _MAX_INJECTIONS
    solution, start, source = np.unravel_index(chosen, probability.shape)
    return _Injections(solution, starts[start], sources[source], weight)


def _sampling_table(network: Network, injections: _Injections, is_present: Mask) -> ImpactTable:
    """Return a table in which each injection is detected wherever a sample would be positive."""
    nodes = network.map.nodes
    sources = injections.node.astype(np.int32)
    scenarios = Scenarios(nodes, sources, np.zeros(len(sources)), injections.weight)
    offsets = offsets_of(is_present.sum(axis=1))
    location = np.nonzero(is_present)[1].astype(np.int32)
    return ImpactTable(
        nodes, scenarios, offsets, location, {}, origin=network.name, network=network.map
    )


def _choose_samples(
    table: ImpactTable, options: ContaminationOptions, time: str
) -> tuple[list[str], Sampling]:
    """Choose the places for grab samples, as the sensors that maximise `identified`."""
    problem_options = ProblemOptions.of(sensors=options.samples, allowed=options.allowed)
    try:
        problem = state_problem(Catalogue(table), problem_options, ["identified"])
    except WaterfrontError as error:
        raise type(error)(str(error).replace("--sensors", "--samples")) from None
    notify(*problem.notices)
    with (
        progress.stage("Choosing where to sample"),
        Clock(options.time_limit).stopping_at_interrupt() as clock,
    ):
        solution = ExactSolver(problem).solve(problem.primary, problem.limits, clock)
    layout = solution.layout
    if layout is None:
        layout = problem.limits.example
    sampling: Sampling = {
        "time": time,
        "identified": problem.primary.value(layout),
        "bound": solution.bound,
        "proven": solution.proven,
    }
    return list(problem.ids(layout)), sampling


def _sampling_advice(table: ImpactTable, samples: list[str], sampling: Sampling) -> str:
    time = sampling["time"]
    has_one_source = len(np.unique(table.scenarios.source)) == 1
    if has_one_source or not sampling["identified"]:
        return f"No sample at {time} could tell more: any places do as well as {some(samples)}."
    if sampling["proven"]:
        proof = "No other places do better."
    else:
        proof = f"No other places can beat {percent(sampling['bound'] or 1)}."
    identified = percent(round(sampling["identified"], 3))
    return (
        f"Sample next at {', '.join(samples)}, at {time}. "
        f"That tells {identified} of the pairs of candidates apart, by their probability. {proof}"
    )
