"""Solves a burst at the middle of a pipe with EPANET, starting from an ordinary run's state."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from problems.support.compute.arrays import Floats, Indices, Mask
from problems.support.messages.errors import InputError
from problems.water.bursts.split_pipe import SplitModel
from problems.water.bursts.state import FrozenModel, Operation, run_up_to, steady_nodes
from problems.water.epanet.codes import CANNOT_REGULATE, CHECK_VALVE, CLOSED, Link
from problems.water.network import Network

SAME_HEAD = 0.01  # m. Before the burst, the heads must be this close to the ordinary run's.


class Burst(NamedTuple):
    """The solution of one burst."""

    drops: Floats  # (nodes,) m
    balanced: bool = True  # False if EPANET did not converge, before or after the burst
    from_ordinary_state: bool = True  # False if the heads before it were not the ordinary run's


def has_water(network: Network, operation: Operation, pipes: Indices) -> Mask:
    """Return whether water can reach the middle of each pipe.

    Both halves of a closed pipe are closed, and both halves of a pipe with a check valve have one.
    """
    is_supplied = operation.supplied[network.map.ends[pipes]]
    has_check_valve = network.link_kind[pipes] == CHECK_VALVE
    is_open_and_fed = (operation.state[pipes] != CLOSED) & is_supplied.any(axis=1)
    return np.where(has_check_valve, is_supplied[:, 0], is_open_and_fed)


class BurstModel(ExitStack):
    """A context in which to solve many bursts of one moment.

    It opens its EPANET projects on first use. No result depends on the bursts solved before it.
    """

    def __init__(self, network: Network, operation: Operation) -> None:
        super().__init__()
        self._network = network
        self._operation = operation

    @cached_property
    def _frozen(self) -> FrozenModel:
        return self.enter_context(FrozenModel(self._network, self._operation))

    @cached_property
    def _ordinary(self) -> SplitModel:
        return self.enter_context(SplitModel(self._network))

    def burst(self, pipe: int, flow: float) -> Burst | None:
        """Solve a burst of `flow` L/s, or return None if EPANET cannot solve its equations.

        The burst starts from the first starting method that reproduces the ordinary run's heads. If
        none does, it starts from whatever the last method gives.
        """
        if not has_water(self._network, self._operation, np.array([pipe]))[0]:
            return Burst(np.zeros(len(self._operation.head)))
        for model, start, is_last in self._starting_methods():
            # An InputError means that EPANET could not solve the equations from this start.
            with suppress(InputError), model.split(pipe):
                start()
                before, was_balanced = model.solve()
                is_ordinary = self._is_ordinary(model, pipe, before)
                if not (is_ordinary or is_last):
                    continue
                model.draw(flow)
                after, is_balanced = model.solve()
                if np.isfinite(after).all():
                    drops = np.where(self._meaningful_nodes(model), before - after, 0.0)
                    return Burst(drops, was_balanced and is_balanced, is_ordinary)
        return None

    def _starting_methods(self) -> Iterator[tuple[SplitModel, Callable[[], None], bool]]:
        """Yield a model, a function that starts it, and whether it is the last; quickest first."""
        if self._frozen.has_true_settings:
            yield self._frozen, self._frozen.start_cold, False
            yield self._frozen, self._frozen.start_gently, False
            if np.any(self._operation.state == CANNOT_REGULATE):
                yield self._frozen, self._frozen.start_with_failed_valves_open, False
        yield self._ordinary, partial(run_up_to, self._ordinary, self._operation.time), True

    def _meaningful_nodes(self, model: SplitModel) -> Mask:
        """Return a mask of the nodes at which a fall in head is meaningful.

        These include the nodes behind a stalled pump, if the burst has set that pump going.
        """
        operation = self._operation
        if np.array_equal(operation.steady, operation.supplied):
            return operation.steady
        return operation.steady | (operation.supplied & steady_nodes(self._network, model))

    def _is_ordinary(self, model: SplitModel, pipe: int, heads: Floats) -> bool:
        """Return whether the split model is in the state of the ordinary run."""
        operation = self._operation
        if abs(heads - operation.head)[operation.steady].max() <= SAME_HEAD:
            return True
        # EPANET draws a pipe's leakage at its ends, so splitting a leaky pipe rightly moves the
        # heads a little. It is then enough that the links are in the same states.
        return model.leaks(pipe) and np.array_equal(model.links(Link.STATE)[:-1], operation.state)
