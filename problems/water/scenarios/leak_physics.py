"""What pressure loggers would read at one moment: the model's signatures and noise, and leaks on unlike networks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from problems.network_map import TANK
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import in_threads
from problems.support.messages.errors import InputError
from problems.water.bursts.changed import NO_LEAK, ChangedMoment, Drops
from problems.water.bursts.state import FrozenModel, Operation
from problems.water.epanet.codes import CHECK_VALVE, CLOSED, PIPE, Link, Node
from problems.water.epanet.project import Project
from problems.water.network import Network

_AT_ONCE = 128  # cases in one thread's call
_DRAWS_A_NETWORK = 32
_SMALL_FALL = 0.02  # m, of a tank
_LARGEST_JUMP = 100.0  # m. A switch that cuts a part off gives it an absurd head
_LITRES_A_M3 = 1000


class Uncertainty(NamedTuple):
    model_error: float  # the most by which a pipe's length, diameter or roughness, or a demand, is off; as a share
    demand_noise: float  # the deviation of the logarithm of each junction's demand, from one reading to the next
    common_noise: float  # likewise, of all the demands together


@dataclass(frozen=True, eq=False)
class LeakPhysics:
    network: Network
    operation: Operation
    uncertainty: Uncertainty
    nodes: Indices | slice = field(default_factory=lambda: slice(None))  # whose drops are wanted

    def without_noise(self) -> "LeakPhysics":
        return replace(
            self, uncertainty=self.uncertainty._replace(demand_noise=0.0, common_noise=0.0)
        )

    def signatures(self, pipes: Indices, flow: Floats | float) -> Drops:
        """The model's drops for each L/s of a leak of `flow` in each pipe; zero where it has no solution."""
        flows = np.broadcast_to(flow, len(pipes))

        def of(part: Offsets) -> Drops:
            with ChangedMoment(self.network, self.operation) as moment:
                drop, by_epanet = moment.drops(
                    np.append(pipes[part], NO_LEAK), np.append(flows[part], 0)
                )
            per_flow = (drop[:-1] - drop[-1])[:, self.nodes] / flows[part, None].astype(np.float32)
            return Drops(np.nan_to_num(per_flow), by_epanet)

        return _joined(
            list(in_threads(of, np.array_split(np.arange(len(pipes)), -(-len(pipes) // _AT_ONCE))))
        )

    def draining(self, pipes: Indices) -> Floats:
        """(pipes, nodes) the further drop each second, for each L/s of a leak, as it draws the tanks down.

        By reciprocity, a tank gives the share of a leak that its own rise gives to the head there.
        """
        network, engine = self.network, self.operation.engine
        rate = np.zeros((len(pipes), len(self.operation.head[self.nodes])))
        with Project(network.deck) as project:
            area = np.pi / 4 * (project.nodes(Node.DIAMETER) * project.units.length) ** 2
        for tank in np.flatnonzero((network.map.node_kind == TANK) & (area > 0)).tolist():
            if engine and (lowered := engine.with_level(tank, -_SMALL_FALL)):
                response = (engine.head - lowered.head) / _SMALL_FALL
                rate += (
                    np.outer(response[network.map.ends[pipes]].mean(axis=1), response[self.nodes])
                    / area[tank]
                )
        return rate / _LITRES_A_M3

    def jumps(self, switches: Sequence[Offsets]) -> list[Floats]:
        """The drops if each set of links were switched the other way; zero where there is no solution."""
        jumps, kind, operation = [], self.network.link_kind, self.operation
        with FrozenModel(self.network, operation) as model:
            for links in switches:
                heads = operation.head
                with suppress(InputError), model.split(int(np.argmax(kind <= PIPE))):
                    model.start_cold()
                    for link in links[kind[links] != CHECK_VALVE].tolist():
                        model.set_link(link, Link.STATUS, operation.state[link] <= CLOSED)
                    heads, _ = model.solve()
                jumps.append(
                    np.where(operation.steady, np.nan_to_num(operation.head - heads), 0)[self.nodes]
                )
        return [np.clip(jump, -_LARGEST_JUMP, _LARGEST_JUMP) for jump in jumps]

    def noise(self, draws: int, seed: list[int]) -> Drops:
        """Differences between two readings with no leak, on networks that differ from the model; zero if unsolved."""

        def of(first: int) -> Drops:
            count, rng = min(_DRAWS_A_NETWORK, draws - first), np.random.default_rng([*seed, first])
            drop, by_epanet = self.leaks(np.full(count, NO_LEAK), np.zeros(count), rng)
            return Drops(np.nan_to_num(drop), by_epanet)

        return _joined(list(in_threads(of, range(0, draws, _DRAWS_A_NETWORK))))

    def leaks(self, pipes: Indices, flows: Floats, rng: Generator) -> Drops:
        """A reading before each leak less one after it, all on one network that is drawn to differ from the model."""
        error, drawn = self.uncertainty.model_error, self.network.map
        by_pipe, by_node = (
            rng.uniform(1 - error, 1 + error, it)
            for it in ((3, len(drawn.links)), len(drawn.nodes))
        )
        with ChangedMoment(self.network, self.operation, by_pipe) as moment:
            return self._differences(moment, pipes, flows, by_node, rng)

    def _differences(
        self,
        moment: ChangedMoment,
        pipes: Indices,
        flows: Floats,
        usual: Floats | float,
        rng: Generator,
    ) -> Drops:
        shape, (_, own, common) = (len(pipes), len(self.operation.head)), self.uncertainty

        def demands() -> Floats:
            each = own * rng.standard_normal(shape, np.float32)
            return usual * np.exp(each + common * rng.standard_normal((len(pipes), 1), np.float32))

        before = moment.drops(np.full(len(pipes), NO_LEAK), flows, demands())
        after = moment.drops(pipes, flows, demands())
        return Drops((after.drop - before.drop)[:, self.nodes], before.by_epanet + after.by_epanet)


def _joined(parts: list[Drops]) -> Drops:
    return Drops(
        np.concatenate([part.drop for part in parts]), sum(part.by_epanet for part in parts)
    )
