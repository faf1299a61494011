"""Leaks of varied size on networks that differ from the model, read through noise, for learning to locate them."""

import math
from statistics import NormalDist

import numpy as np

from problems.leak_table import Leaks
from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats, Indices, offsets_of
from problems.support.compute.compiled import in_threads
from problems.support.messages import progress
from problems.support.messages.errors import InputError
from problems.support.messages.wording import counted
from problems.support.sizes import check_leaks
from problems.table import ImpactTable, Scenarios
from problems.water.bursts.changed import Drops
from problems.water.bursts.state import operations_at
from problems.water.distances import between_middles, from_middles
from problems.water.network import Network
from problems.water.scenarios.burst import burst_times, bursting_pipes
from problems.water.scenarios.leak_physics import LeakPhysics, Uncertainty
from problems.water.scenarios.options import ScenarioOptions

USUAL_LEAKS = 9000  # enough that a layout does nearly as well on fresh ones
NOISE_DRAWS = 1024  # which give the covariance of some tens of sensors closely enough
_LEAKS_A_NETWORK = (
    48  # few, since a layout learns the errors of the networks that it is searched on
)
_NOISE, _SEARCHED, _FRESH = range(3)  # series of random numbers


def simulate_leaks(network: Network, options: ScenarioOptions) -> ImpactTable:
    """Every pipe leaks equally often at each time. A location's detections are the drops that it alone could tell."""
    pipes, times = bursting_pipes(network, options), burst_times(network, options)
    repeats, nodes = (
        math.ceil((options.leaks or USUAL_LEAKS) / (len(pipes) * len(times))),
        len(network.map.nodes),
    )
    check_leaks(len(pipes), len(times), repeats, nodes)
    operations, notices = operations_at(network, times, options.engine == "fast")
    uncertainty = Uncertainty(options.model_error, options.noise_in_demand, options.common_noise)
    physics = [LeakPhysics(network, operation, uncertainty) for operation in operations]
    moment, pipe, _ = np.indices((len(times), len(pipes), repeats), np.int32).reshape(3, -1)
    with progress.stage("Working out each pipe's signature"):
        signatures = [it.signatures(pipes, options.leak_size.middle) for it in physics]
        noises = [
            it.noise(NOISE_DRAWS, [options.scenario_seed, _NOISE, it.operation.time])
            for it in physics
        ]
        reach = from_middles(network, pipes).astype(np.float32)
    searched, fresh = (
        _drops(physics, pipes[pipe], moment, options, series) for series in (_SEARCHED, _FRESH)
    )
    unsolved = np.isnan(searched.drop[:, 0]) | np.isnan(fresh.drop[:, 0])
    if unsolved.all():
        raise InputError(
            f"{network.name}: EPANET cannot solve any of the leaks. Check the model's valves and pumps."
        )
    if unsolved.any():
        searched.drop[unsolved] = fresh.drop[unsolved] = 0
        notices += (
            f"EPANET cannot solve {counted(int(unsolved.sum()), 'leak')}, which no figure counts.",
        )
    signature, noise = (np.stack([it.drop for it in parts]) for parts in (signatures, noises))
    distance, sensor_noise = (
        between_middles(network, pipes, reach),
        np.array(float(options.sensor_noise)),
    )
    leaks = Leaks(
        signature, noise, sensor_noise, distance, reach, pipe, moment, searched.drop, fresh.drop
    )
    names, start = tuple(network.map.links[at] for at in pipes), np.array(times)[moment] / 60
    weight, left_out = ~unsolved / (len(times) * repeats), unsolved if unsolved.any() else None
    scenarios = Scenarios(names, pipe, start, weight, unsolved=left_out)
    leak, location = np.nonzero(
        _stands_out(leaks, options.false_alarms) & (network.map.node_kind == JUNCTION)
    )
    offsets = offsets_of(np.bincount(leak, minlength=len(pipe)))
    by_epanet = sum(it.by_epanet for it in (*signatures, *noises, searched, fresh))
    return ImpactTable(
        network.map.nodes,
        scenarios,
        offsets,
        location.astype(np.int32),
        {},
        "leak",
        notices=notices,
        fell_back=by_epanet if options.engine == "fast" else None,
        leaks=leaks,
    )


def _drops(
    physics: list[LeakPhysics],
    pipe: Indices,
    moment: Indices,
    options: ScenarioOptions,
    series: int,
) -> Drops:
    """Each network gets a random few of one moment's leaks."""
    rng, drop = (
        np.random.default_rng([options.scenario_seed, series]),
        np.empty((len(pipe), len(physics[0].operation.head)), np.float32),
    )
    shuffled = [rng.permutation(np.flatnonzero(moment == at)) for at in range(len(physics))]
    networks = [
        part
        for own in shuffled
        for part in np.array_split(own, math.ceil(len(own) / _LEAKS_A_NETWORK))
    ]

    def simulate(number: int) -> int:
        own, rng = (
            networks[number],
            np.random.default_rng([options.scenario_seed, series, number + 1]),
        )
        flows = rng.uniform(options.leak_size.least, options.leak_size.most, len(own))
        true, by_epanet = physics[moment[own[0]]].leaks(pipe[own], flows, rng)
        drop[own] = true + float(options.sensor_noise) * rng.standard_normal(true.shape, np.float32)
        return by_epanet

    by_epanet, what = (
        0,
        f"Simulating {counted(len(pipe), 'fresh leak' if series == _FRESH else 'leak')}",
    )
    with progress.stage(what, len(networks)) as advance:
        for count in in_threads(simulate, range(len(networks))):
            by_epanet += count
            advance(1)
    return Drops(drop, by_epanet)


def _stands_out(leaks: Leaks, false_alarms: float) -> Floats:
    """(leaks, locations) whether the drop is more than noise gives there, but for that share of the time."""
    deviation = np.sqrt(np.mean(leaks.noise**2, axis=1) + leaks.sensor_noise**2).astype(np.float32)
    return leaks.searched > NormalDist().inv_cdf(1 - false_alarms) * deviation[leaks.moment]
