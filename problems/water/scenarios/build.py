"""From a network and options to an ImpactTable, for every kind of scenario."""

import hashlib
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from problems.io.points.snapping import snapping_digest
from problems.support.compute.arrays import offsets_of
from problems.support.compute.compiled import in_threads
from problems.support.compute.workers import Workers
from problems.support.files.atomic import is_file, read_bytes
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering
from problems.support.messages.wording import clock, counted, some
from problems.support.parsing.options import key_of
from problems.support.parsing.units import Quantity
from problems.table import ImpactTable
from problems.water.network import Network
from problems.water.scenarios.acoustic import plan_acoustic
from problems.water.scenarios.blocks import Block, Plan, join
from problems.water.scenarios.burst import plan_bursts
from problems.water.scenarios.cache import Cache
from problems.water.scenarios.contamination.plan import plan_contamination
from problems.water.scenarios.leak import simulate_leaks
from problems.water.scenarios.options import ScenarioOptions
from problems.water.scenarios.realisations import over_realisations
from problems.water.scenarios.travel_time import plan_travel_times

_PLANNERS = {
    "contamination": plan_contamination,
    "travel-time": plan_travel_times,
    "burst": plan_bursts,
    "acoustic": plan_acoustic,
}
_ALL_AT_ONCE = {
    "leak": simulate_leaks
}  # tables that are not sparse, and so are not built in blocks
_MOST_NAMED = 20
_WORTH_KEEPING = 1.0  # seconds of work that may be lost to an interruption


def build_table(
    network: Network,
    options: ScenarioOptions,
    workers: Workers | None = None,
    cached: bool = True,
    out_of_sample: bool = False,
) -> ImpactTable:
    """Local threads do the work unless `workers` is given. The table is the same either way.

    A `out_of_sample` table has other realisations of the demand, to score on.
    """
    if options.impacts and options.scenarios != "contamination":
        raise InputError(
            f"{', '.join(options.impacts)} can be computed only for --scenarios contamination."
        )
    if options.realisations and not options.demand_noise:
        raise InputError(
            "--realisations needs --demand-noise, as in 20%: without it they would all be the same."
        )
    settings = options.in_effect()
    cache = Cache([*_content(network, options), *["fresh"] * out_of_sample]) if cached else None
    table = cache.table() if cache else None
    if table is None:
        if options.scenarios in _ALL_AT_ONCE:
            table = _ALL_AT_ONCE[options.scenarios](network, options)
        else:
            table = _simulate(
                network, _plan(network, options, out_of_sample), options, workers, cache
            )
        if cache:
            cache.keep_table(table)
    else:
        progress.note("Reusing the cached table of this network and these options.")
    notices = (*network.notices, *table.notices)
    return replace(
        table, origin=network.name, settings=settings, notices=notices, network=network.map
    )


def _content(network: Network, options: ScenarioOptions) -> list[Any]:
    """`2h` and `120min` are the same, and a file counts by what it holds."""
    settings = options.in_effect()
    for name, value in vars(options).items():
        if key_of(name) in settings and isinstance(value, Quantity):
            settings[key_of(name)] = float(value)
        elif (
            key_of(name) in settings
            and options.declarations()[key_of(name)].names_file
            and is_file(value)
        ):
            settings[key_of(name)] = [value, hashlib.sha256(read_bytes(value)).hexdigest()]
    if isinstance(options.sources, str) and is_file(options.sources):
        settings["snapping"] = snapping_digest(options.sources, network.map)
    return [
        network.deck.engine(),
        network.deck.content(),
        network.map.nodes,
        network.map.links,
        settings,
    ]


def _plan(network: Network, options: ScenarioOptions, out_of_sample: bool) -> Plan:
    with gathering() as told:
        plan = _PLANNERS[options.scenarios](network, options)
    plan = plan._replace(notices=(*plan.notices, *told))
    return (
        over_realisations(plan, network, options, out_of_sample)
        if options.realisation_count
        else plan
    )


def _simulate(
    network: Network,
    plan: Plan,
    options: ScenarioOptions,
    workers: Workers | None,
    cache: Cache | None,
) -> ImpactTable:
    whole = join(_blocks(plan, workers, cache), plan.order)
    table = ImpactTable(
        network.map.nodes,
        plan.scenarios,
        offsets_of(whole.sizes),
        whole.location,
        whole.impacts,
        options.scenarios,
    )
    tallied_notices = [
        notice.format(scenarios=counted(count, "scenario"))
        for notice, count in whole.tallied_notices
    ]
    notices = (*plan.notices, *_undetectable(table, options, plan), *tallied_notices)
    table = replace(
        table, scenarios=plan.scenarios.without_unused_sources(), notices=notices, drop=whole.drop
    )
    if whole.drop is not None and options.engine == "fast":
        table = replace(table, fell_back=len(whole.fell_back))
    if whole.unsolved:
        table = _leaving_out(table, list(whole.unsolved), network.name)
    return table


def _leaving_out(table: ImpactTable, unsolved: list[int], model: str) -> ImpactTable:
    """Scenarios with no solution keep their rows, so that files of weights still fit, but they count for nothing."""
    scenarios = table.scenarios
    named = [
        f"{scenarios.sources[scenarios.source[at]]} at {clock(60 * scenarios.start[at])}"
        for at in unsolved
    ]
    failure = (
        f"EPANET cannot solve {counted(len(unsolved), 'scenario')} ({some(named, _MOST_NAMED)})"
    )
    if len(unsolved) == table.scenario_count:
        raise InputError(
            f"{model}: {failure}, and there is no other. Check the model's valves and pumps."
        )
    is_unsolved = np.isin(np.arange(table.scenario_count), unsolved)
    scenarios = scenarios._replace(weight=scenarios.weight * ~is_unsolved, unsolved=is_unsolved)
    return replace(
        table, scenarios=scenarios, notices=(*table.notices, f"{failure}, which no figure counts.")
    )


def _run_span(simulate: Callable[[slice], Block], span: slice) -> Block:
    return simulate(span)


def _blocks(plan: Plan, workers: Workers | None, cache: Cache | None) -> list[Block]:
    done = {span.start: block for span in plan.spans if cache and (block := cache.block(span))}
    spans = [span for span in plan.spans if span.start not in done]
    left, count = sum(span.stop - span.start for span in spans), len(plan.scenarios.source)
    if done:
        progress.note(
            f"Continuing from {counted(len(done), 'finished block')} ({count - left:,} of {count:,} scenarios)."
        )
    results: Any = (
        workers.map(_run_span, plan.simulate, spans)
        if workers
        else in_threads(plan.simulate, spans)
    )
    unsaved, began = [], time.monotonic()
    with (
        progress.stage(f"Simulating {counted(left, 'scenario')}", left) as advance,
        closing(results),
    ):
        for span, block in zip(spans, results, strict=True):
            done[span.start] = block
            unsaved.append(span)
            while cache and unsaved and time.monotonic() - began > _WORTH_KEEPING:
                finished = unsaved.pop()
                cache.keep_block(finished, done[finished.start])
            advance(span.stop - span.start)
    return [done[span.start] for span in plan.spans]


def _undetectable(table: ImpactTable, options: ScenarioOptions, plan: Plan) -> list[str]:
    if table.detection_count:
        return []
    if plan.idle:
        where = f"the sources in {options.tsg}" if options.tsg else "--sources"
        return [f"Nothing is detected, as no contaminant enters the network. Change {where}."]
    if options.scenarios == "burst":
        why = f"no burst of {options.burst_flow} lowers any pressure by more than {options.pressure_drop}"
        return [f"Nothing is detected: {why}. Raise --burst-flow or lower --pressure-drop."]
    if options.scenarios == "acoustic":
        return ["Nothing is heard: no junction is within --range of the middle of a pipe."]
    remedy = "raise the strengths in the .tsg file" if options.tsg else "raise --rate"
    return [
        f"Nothing is detected: no node's concentration rises above {options.threshold} within {options.horizon}. "
        f"Lower --threshold, or {remedy}."
    ]
