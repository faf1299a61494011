"""One moment of a network with other pipes and demands, and perhaps a leak: by the fast engine, or else by EPANET."""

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
    drop: Floats  # (cases, nodes) m below the heads of the model itself, as float32; NaN where there is no solution
    by_epanet: int  # how many cases the fast engine handed over


class ChangedMoment(ExitStack):
    """Tank levels, pump speeds and valve settings stay as they are in the model, since an operator knows those."""

    def __init__(
        self, network: Network, operation: Operation, pipe_factors: Floats | None = None
    ) -> None:
        """`pipe_factors` (3, links) multiply each pipe's length, diameter and roughness."""
        super().__init__()
        self._network, self._operation, self._engine = network, operation, operation.engine
        self._pipe_factors = (
            None if pipe_factors is None else np.where(network.link_kind <= PIPE, pipe_factors, 1)
        )
        if self._engine and self._pipe_factors is not None:
            self._engine = self._engine.with_pipes(*self._pipe_factors)

    def drops(self, pipes: Indices, flows: Floats, demand_factors: Floats | None = None) -> Drops:
        """Solves one case for each of `pipes`.

        Args:
            pipes: (cases,) the pipe that leaks at its middle, or NO_LEAK. One that holds no water loses none.
            flows: (cases,) L/s.
            demand_factors: (cases, nodes) by which each junction's demands are multiplied, if at all.
        """
        network, operation = self._network, self._operation
        pipes = np.where(has_water(network, operation, pipes), pipes, NO_LEAK)
        drop, left = np.empty((len(pipes), len(operation.head)), np.float32), np.arange(len(pipes))
        if self._engine:
            drop, is_sound = self._engine.solve(pipes, flows, demand_factors)
            drop += (operation.head - self._engine.head).astype(np.float32)
            left = left[~is_sound]
        for case in left.tolist():
            factors = (
                np.ones(len(operation.head)) if demand_factors is None else demand_factors[case]
            )
            drop[case] = operation.head - self._heads_by_epanet(
                int(pipes[case]), flows[case], factors
            )
        drop *= operation.steady & (network.map.node_kind == JUNCTION)
        return Drops(drop, len(left))

    @cached_property
    def _model(self) -> FrozenModel:
        model = self.enter_context(FrozenModel(self._network, self._operation))
        if self._pipe_factors is not None:
            model.scale_pipes(*self._pipe_factors)
        return model

    @cached_property
    def _demands(self) -> list[tuple[int, int, float]]:
        """The node, the category and the base value of each that is not zero, numbered from 1."""
        get, junctions = (
            self._model.get,
            np.flatnonzero(self._network.map.node_kind == JUNCTION) + 1,
        )
        sizes = {node: get("getnumdemands", node, kind=ctypes.c_int) for node in junctions.tolist()}
        every = (
            (node, at, get("getbasedemand", node, at))
            for node in sizes
            for at in range(1, sizes[node] + 1)
        )
        return [demand for demand in every if demand[2]]

    def _heads_by_epanet(self, pipe: int, flow: float, demand_factors: Floats) -> Floats:
        model = self._model
        for node, category, base in self._demands:
            model.call("setbasedemand", node, category, base * float(demand_factors[node - 1]))
        # The spare junction must be joined to something, so with no leak any pipe is split.
        split = int(np.argmax(self._network.link_kind <= PIPE)) if pipe == NO_LEAK else pipe
        for start in (model.start_gently, model.start_with_failed_valves_open):
            with suppress(InputError), model.split(split):
                model.draw(0.0 if pipe == NO_LEAK else flow)
                start()
                heads, is_balanced = model.solve()
                if is_balanced and np.isfinite(heads).all():
                    return heads
        return np.full(len(demand_factors), np.nan)
