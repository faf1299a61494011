"""A burst at the middle of one pipe after another, switched on in the state of an ordinary run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.messages.errors import InputError
from problems.water.bursts.split_pipe import SplitModel
from problems.water.bursts.state import FrozenModel, Operation, run_up_to, steady_nodes
from problems.water.epanet.codes import CANNOT_REGULATE, CHECK_VALVE, CLOSED, Link
from problems.water.network import Network

SAME_HEAD = 0.01  # m


class Burst(NamedTuple):
    drops: Floats  # (nodes,) m
    balanced: bool = True
    from_ordinary_state: bool = True


def has_water(network: Network, operation: Operation, pipes: Indices) -> Mask:
    """At their middles. Both halves of a closed pipe are closed, and both halves of one with a check valve have one."""
    feeds, is_checked = (
        operation.supplied[network.map.ends[pipes]],
        network.link_kind[pipes] == CHECK_VALVE,
    )
    return np.where(is_checked, feeds[:, 0], (operation.state[pipes] != CLOSED) & feeds.any(axis=1))


class BurstModel(ExitStack):
    """A pipe's result depends on nothing that was solved before it."""

    def __init__(self, network: Network, operation: Operation) -> None:
        super().__init__()
        self._network, self._operation = network, operation

    @cached_property
    def _frozen(self) -> FrozenModel:
        return self.enter_context(FrozenModel(self._network, self._operation))

    @cached_property
    def _ordinary(self) -> SplitModel:
        return self.enter_context(SplitModel(self._network))

    def burst(self, pipe: int, flow: float) -> Burst | None:
        """Of `flow` L/s. It starts in the first way that gives the ordinary run's heads, or else in the last.

        None if EPANET cannot solve its equations.
        """
        nothing = np.zeros(len(self._operation.head))
        if not has_water(self._network, self._operation, np.array([pipe]))[0]:
            return Burst(nothing)
        for model, start, is_last in self._ways():
            try:
                with model.split(pipe):
                    start()
                    before, settled = model.solve()
                    is_ordinary = self._is_ordinary(model, pipe, before)
                    if is_ordinary or is_last:
                        model.draw(flow)
                        after, balanced = model.solve()
                        if not np.isfinite(after).all():
                            continue
                        return Burst(
                            (before - after) * self._sensing(model),
                            settled and balanced,
                            is_ordinary,
                        )
            except InputError:  # EPANET could not solve its equations
                continue
        return None

    def _ways(self) -> Iterator[tuple[SplitModel, Callable[[], None], bool]]:
        if self._frozen.has_true_settings:
            yield self._frozen, self._frozen.start_cold, False
            yield self._frozen, self._frozen.start_gently, False
            if np.any(self._operation.state == CANNOT_REGULATE):
                yield self._frozen, self._frozen.start_with_failed_valves_open, False
        yield self._ordinary, partial(run_up_to, self._ordinary, self._operation.time), True

    def _sensing(self, model: SplitModel) -> Mask:
        """(nodes,) where a fall in head means something. A burst may set a stalled pump going."""
        operation = self._operation
        if np.array_equal(operation.steady, operation.supplied):
            return operation.steady
        return operation.steady | (operation.supplied & steady_nodes(self._network, model))

    def _is_ordinary(self, model: SplitModel, pipe: int, heads: Floats) -> bool:
        """EPANET draws a pipe's leakage at its ends, so splitting a leaky one rightly moves the heads a little."""
        operation = self._operation
        if abs(heads - operation.head)[operation.steady].max() <= SAME_HEAD:
            return True
        return model.leaks(pipe) and np.array_equal(model.links(Link.STATE)[:-1], operation.state)
