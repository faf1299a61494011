"""Traces a contaminant to its source by Bayes's rule, and finds where grab samples would tell the most."""

from typing import NamedTuple

import numpy as np

from evo.baselines.ilp.exact import ExactSolver
from evo.locate_options import ContaminationOptions, LocateOptions
from evo.locating.located import (
    AREA_PROBABILITY,
    LISTED_PROBABILITY,
    Candidate,
    Located,
    Series,
    count_tied_for_best,
    credible_set,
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

_TO_THE_SAMPLES = 1800  # seconds after the last reading
_MOST_INJECTIONS = 4096  # that are followed forwards; more are stood for by a systematic sample


class _Injections(NamedTuple):
    flows: Offsets  # (injections,) which of the solutions of the hydraulics carries each
    start: Offsets  # (injections,) seconds
    node: Indices  # (injections,)

    def spread(self, reaches: list[Reach], seconds: float) -> Mask:
        """(2, injections, nodes) where each is at that time, and where it has been by then."""
        spread = np.empty((2, len(self.node), reaches[0].is_flowing.shape[1]), bool)
        for number in np.unique(self.flows).tolist():
            own, reach = self.flows == number, reaches[number]
            spread[:, own] = reach.spread(self.node[own], reach.steps_at(self.start[own]), seconds)
        return spread


def trace_contaminant(
    network: Network, asked: LocateOptions, options: ContaminationOptions
) -> Located:
    """Every source and start is as likely as any other beforehand, and each reading is wrong independently."""
    alarms = read_alarms(asked.alarms, network.map.nodes, options.threshold)
    offset = alarms.times.model_offset(start_clock(network))
    seconds, positives = alarms.times.seconds + offset, int(alarms.is_positive.sum())
    located = Located("contamination", network.name, [], [], readings=_series(alarms, seconds))
    if not positives:
        located.summary = [
            f"None of the {counted(len(seconds), 'reading')} is positive, so there is nothing to trace."
        ]
        return located
    sample_time = _sample_time(alarms, options) + offset
    sources = source_nodes(network, asked.sources or "all", None)
    starts = np.arange(0, seconds.max(), options.step).astype(np.int64)
    reaches = [
        Reach.of(network, options.step, sample_time, it)
        for it in _hydraulic_steps(network, alarms, options)
    ]
    index = {name: at for at, name in enumerate(network.map.nodes)}
    with progress.stage("Following each reading upstream"):
        nodes = np.array([index[name] for name in alarms.locations], np.int32)
        contradictions = np.array(  # (flows, starts, sources)
            [
                it.contradictions(nodes, seconds, alarms.is_positive)[
                    np.ix_(it.steps_at(starts), sources)
                ]
                for it in reaches
            ]
        )
    if contradictions.min(initial=positives) >= positives:
        located.summary = [
            "No source fits these readings.",
            f"None explains them better than that the {counted(positives, 'positive reading')} "
            f"{'is' if positives == 1 else 'are'} wrong. Check the times, and that the model's flows are that day's.",
        ]
        return located
    odds_of_an_error = options.wrong / (1 - options.wrong)
    odds = odds_of_an_error ** (contradictions - contradictions.min()) * (
        contradictions < positives
    )
    probability = odds / odds.sum()
    fewest, by_start = contradictions.min(axis=0), probability.sum(axis=0)
    located.candidates = _candidates(network, sources, fewest, by_start, starts, alarms, offset)
    listed = np.array([it["probability"] for it in located.candidates])
    located.area = [located.candidates[at]["id"] for at in credible_set(listed, AREA_PROBABILITY)]
    located.summary = _summary(located, len(seconds))
    likely, weight = _likely(probability.ravel())
    flows, start, source = np.unravel_index(likely, probability.shape)
    injections = _Injections(flows, starts[start], sources[source])
    reached = weight @ injections.spread(reaches, seconds.max())[1]
    located.reached = {
        network.map.nodes[at]: round(float(reached[at]), 4)
        for at in np.flatnonzero(reached >= 1e-4)
    }
    if options.samples:
        table = _table_of(
            network, injections.node, weight, injections.spread(reaches, sample_time)[0]
        )
        _add_samples(located, table, options, alarms.times.spoken(sample_time - offset))
    return located


def _hydraulic_steps(
    network: Network, alarms: Alarms, options: ContaminationOptions
) -> list[int | None]:
    """None, for the file's own; and in seconds, those of EPANET runs that report at each start, and at each reading.

    Tanks fill and pumps switch a little differently with each, which moves the front of a plume by a reading or two.
    The readings cannot be expected to follow any one of them, so each is as likely as the others beforehand.
    """
    if network.hydraulic_step <= options.step:
        return [None]
    between = np.diff(np.unique(alarms.times.seconds))
    steps_between = max(int(np.median(between) // options.step), 1) if len(between) else 1
    return [
        None,
        *sorted(
            {round(min(it * options.step, network.hydraulic_step)) for it in (1, steps_between)}
        ),
    ]


def _sample_time(alarms: Alarms, options: ContaminationOptions) -> float:
    last = float(alarms.times.seconds.max())
    if options.sample_time is None:
        return last + _TO_THE_SAMPLES
    time = alarms.times._replace(seconds=np.array([last])).typed(options.sample_time, "sample-time")
    if time < last:
        raise InputError(
            f"--sample-time {options.sample_time} is before the last reading, {alarms.times.spoken(last)}."
        )
    return time


def _series(alarms: Alarms, seconds: Floats) -> list[Series]:
    series: dict[str, Series] = {}
    for at in np.argsort(seconds, kind="stable").tolist():
        own = series.setdefault(
            alarms.locations[at], {"id": alarms.locations[at], "minutes": [], "values": []}
        )
        own["minutes"].append(float(seconds[at]) / 60)
        own["values"].append(float(alarms.is_positive[at]))
    return list(series.values())


def _candidates(
    network: Network,
    sources: Indices,
    contradictions: Indices,
    probability: Floats,
    starts: Offsets,
    alarms: Alarms,
    offset: int,
) -> list[Candidate]:
    """All that are as good as the best, and any others that are at all likely. The arrays are (starts, sources)."""
    fewest, by_source = contradictions.min(axis=0), probability.sum(axis=0)
    listed = {
        *credible_set(by_source, LISTED_PROBABILITY).tolist(),
        *np.flatnonzero(fewest == fewest.min()).tolist(),
    }
    candidates = list[Candidate]()
    for at in sorted(listed, key=lambda at: (-by_source[at], at)):
        span = starts[contradictions[:, at] == fewest[at]][[0, -1]].tolist()
        candidates.append(
            {
                "id": network.map.nodes[sources[at]],
                "probability": float(f"{by_source[at]:.6g}"),
                "contradictions": int(fewest[at]),
                "start": [seconds / 60 for seconds in span],
                "started": [alarms.times.spoken(seconds - offset) for seconds in span],
            }
        )
    return candidates


def _summary(located: Located, readings: int) -> list[str]:
    best, fewest = located.candidates[0], min(it["contradictions"] for it in located.candidates)
    fitting = [it["id"] for it in located.candidates if it["contradictions"] == fewest]
    when = "at {}" if len(set(best["started"])) == 1 else "between {} and {}"
    but = f"but {fewest} of " if fewest else ""
    agree = f"agree{'s' * (len(fitting) == 1)} with all {but}the {readings:,} readings"
    tied = count_tied_for_best(located.candidates)
    chance = percent(round(best["probability"], 3))
    return [
        f"The contaminant most likely came in at {best['id']} ({chance}), {when.format(*best['started'])}."
        if tied == 1
        else f"The readings cannot yet choose among {tied} sources, each with a probability of about {chance}.",
        ("No source fits every reading. " if fewest else "")
        + f"{counted(len(fitting), 'source')} {agree}: {some(fitting, 30)}.",
        "That holds for one injection that goes on, sensors that notice any trace, and the model's own flows.",
    ]


def _likely(probability: Floats) -> tuple[Indices, Floats]:
    """The injections that matter, and their weights."""
    likely = credible_set(probability, LISTED_PROBABILITY)
    if len(likely) <= _MOST_INJECTIONS:
        return likely, probability[likely] / probability[likely].sum()
    marks = (np.arange(_MOST_INJECTIONS) + 0.5) / _MOST_INJECTIONS
    likely, count = np.unique(np.searchsorted(np.cumsum(probability), marks), return_counts=True)
    return likely, count / _MOST_INJECTIONS


def _table_of(network: Network, source: Indices, weight: Floats, is_there: Mask) -> ImpactTable:
    """A scenario for each injection, which the nodes detect where a sample would be positive."""
    scenarios = Scenarios(network.map.nodes, source.astype(np.int32), np.zeros(len(source)), weight)
    offsets, location = offsets_of(is_there.sum(axis=1)), np.nonzero(is_there)[1].astype(np.int32)
    return ImpactTable(
        network.map.nodes,
        scenarios,
        offsets,
        location,
        {},
        origin=network.name,
        network=network.map,
    )


def _add_samples(
    located: Located, table: ImpactTable, options: ContaminationOptions, time: str
) -> None:
    asked = ProblemOptions.of(sensors=options.samples, allowed=options.allowed)
    try:
        problem = state_problem(Catalogue(table), asked, ["identified"])
    except WaterfrontError as error:
        raise type(error)(str(error).replace("--sensors", "--samples")) from None
    notify(*problem.notices)
    with (
        progress.stage("Choosing where to sample"),
        Clock(options.time_limit).stopping_at_interrupt() as clock,
    ):
        found = ExactSolver(problem).solve(problem.primary, problem.limits, clock)
    layout = problem.limits.example if found.layout is None else found.layout
    identified, located.samples = problem.primary.value(layout), list(problem.ids(layout))
    located.sampling = {
        "time": time,
        "identified": identified,
        "bound": found.bound,
        "proven": found.proven,
    }
    if len(np.unique(table.scenarios.source)) == 1 or not identified:
        located.summary.insert(
            2,
            f"No sample at {time} could tell more: any places do as well as {some(located.samples)}.",
        )
        return
    proof = (
        "No other places do better."
        if found.proven
        else f"No other places can beat {percent(found.bound or 1)}."
    )
    told = f"That tells {percent(round(identified, 3))} of the pairs of candidates apart, by their probability."
    located.summary.insert(
        2, f"Sample next at {', '.join(located.samples)}, at {time}. {told} {proof}"
    )
