"""Solves one moment of a network with other pipes, other demands and perhaps a leak.

The fast engine tries each case first, and EPANET solves those that it cannot.
"""

import ctypes
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats, Indices
from problems.support.messages.errors import InputError
from problems.water.bursts.by_epanet import has_water
from problems.water.bursts.state import FrozenModel, Operation
from problems.water.epanet.codes import PIPE
from problems.water.network import Network

NO_LEAK = -1


class Drops(NamedTuple):
    """The pressure drops of some cases, and how many of them needed EPANET."""

    # (cases, nodes) m below the heads of the unchanged model, as float32; NaN if it is unsolved
    drop: Floats
    by_epanet: int


class ChangedMoment(ExitStack):
    """A context in which to solve many cases on one perturbed network.

    Tank levels, pump speeds and valve settings stay as in the model, since an operator knows them.
    """

    def __init__(
        self, network: Network, operation: Operation, pipe_factors: Floats | None = None
    ) -> None:
        """Multiply the pipes' length, diameter and roughness by factors of shape (3, links)."""
        super().__init__()
        self._network = network
        self._operation = operation
        self._engine = operation.engine
        self._pipe_factors = None
        if pipe_factors is not None:
            self._pipe_factors = np.where(network.link_kind <= PIPE, pipe_factors, 1)
            if self._engine:
                self._engine = self._engine.with_pipes(*self._pipe_factors)

    def drops(self, pipes: Indices, flows: Floats, demand_factors: Floats | None = None) -> Drops:
        """Solve one case for each of `pipes`.

        Args:
            pipes: The pipe that leaks at its middle, or NO_LEAK. A pipe without water loses none.
            flows: The flow of each leak, in L/s.
            demand_factors: Optional multipliers of the demands, with shape (cases, nodes).
        """
        network = self._network
        operation = self._operation
        pipes = np.where(has_water(network, operation, pipes), pipes, NO_LEAK)
        if self._engine:
            drop, is_valid = self._engine.solve(pipes, flows, demand_factors)
            # The engine measures drops from the perturbed network's heads, not from the model's.
            drop += (operation.head - self._engine.head).astype(np.float32)
            for_epanet = np.flatnonzero(~is_valid)
        else:
            drop = np.empty((len(pipes), len(operation.head)), np.float32)
            for_epanet = np.arange(len(pipes))
        if demand_factors is None:
            demand_factors = np.broadcast_to(1.0, drop.shape)
        for case in for_epanet.tolist():
            heads = self._heads_by_epanet(int(pipes[case]), flows[case], demand_factors[case])
            drop[case] = operation.head - heads
        # Multiplying by zero, unlike assigning it, keeps the NaN that marks an unsolved case.
        is_sensed = operation.steady & (network.map.node_kind == JUNCTION)
        drop *= is_sensed.astype(np.float32)
        return Drops(drop, len(for_epanet))

    @cached_property
    def _model(self) -> FrozenModel:
        model = self.enter_context(FrozenModel(self._network, self._operation))
        if self._pipe_factors is not None:
            model.scale_pipes(*self._pipe_factors)
        return model

    @cached_property
    def _demands(self) -> list[tuple[int, int, float]]:
        """The node, the category and the base value of each non-zero demand, numbered from 1."""
        model = self._model
        junctions = np.flatnonzero(self._network.map.node_kind == JUNCTION) + 1
        demands = []
        for node in junctions.tolist():
            for category in range(1, model.get("getnumdemands", node, kind=ctypes.c_int) + 1):
                if base := model.get("getbasedemand", node, category):
                    demands.append((node, category, base))
        return demands

    def _heads_by_epanet(self, pipe: int, flow: float, demand_factors: Floats) -> Floats:
        """Return the heads of one case, or NaN if EPANET finds no balanced solution."""
        model = self._model
        for node, category, base in self._demands:
            model.call("setbasedemand", node, category, base * float(demand_factors[node - 1]))
        if pipe == NO_LEAK:
            # The spare junction must be connected, so the first pipe is split and loses nothing.
            pipe = int(np.argmax(self._network.link_kind <= PIPE))
            flow = 0.0
        for start in (model.start_gently, model.start_with_failed_valves_open):
            with suppress(InputError), model.split(pipe):
                model.draw(flow)
                start()
                heads, is_balanced = model.solve()
                if is_balanced and np.isfinite(heads).all():
                    return heads
        return np.full(len(demand_factors), np.nan)
