"""A linear model on HiGHS that stops when its clock does, whatever HiGHS is doing."""

import math
import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from evo.clock import Clock
from problems.arrays import Floats, Indices
from problems.errors import WaterfrontError

_STATUS = highspy.HighsModelStatus
_SETTLED = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kObjectiveBound, _STATUS.kUnboundedOrInfeasible)
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kUnknown)
_GRACE = 0.1  # seconds for HiGHS to notice that time is up, before it is left behind
_THREAD = "waterfront-highs"


class Outcome(NamedTuple):
    points: list[Floats]  # the solutions met, best last
    bound: float  # infinite if there is no solution (below the cutoff)
    finished: bool
    reduced_costs: Floats | None = None


def still_running() -> bool:
    """Whether a solve that was left behind has yet to notice. Python should not be shut down around it."""
    return any(thread.name == _THREAD for thread in threading.enumerate())


class Linear:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.silent()
        self._integers: list[int] = []
        self.columns = 0

    def add_columns(self, lower: Any, upper: Any, count: int, integer: bool = False) -> Indices:
        self._highs.addVars(count, np.full(count, lower, np.float64), np.full(count, upper, np.float64))
        added = np.arange(self.columns, self.columns + count, dtype=np.int32)
        self.columns += count
        self._integers += added.tolist() if integer else []
        return added

    def add_rows(self, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        rows = csr_array(matrix)
        count = rows.shape[0]
        sides = np.full(count, lower, np.float64), np.full(count, upper, np.float64)
        self._highs.addRows(
            count, *sides, rows.nnz, rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data
        )

    def set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs.astype(np.float64))

    def relax(self, clock: Clock) -> Outcome:
        """Solves without integrality, from the last basis. Call it before any `solve`."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + clock.remaining)
        if not self._run(clock) or not self._settled():
            return Outcome([], -math.inf, False)
        if self._highs.getModelStatus() != _STATUS.kOptimal:
            return Outcome([], math.inf, True)
        solution = self._highs.getSolution()
        return Outcome(
            [np.array(solution.col_value)], self._highs.getObjectiveValue(), True, np.array(solution.col_dual)
        )

    def solve(self, clock: Clock, cutoff: float, allowance: float) -> Outcome:
        """Seeks the best solution below `cutoff`, to within `allowance`."""
        highs, points, bounds = self._highs, [], [-math.inf]
        kinds = np.full(len(self._integers), highspy.HighsVarType.kInteger.value, np.uint8)
        highs.changeColsIntegrality(len(kinds), np.array(self._integers, np.int32), kinds)
        options = {
            "time_limit": clock.remaining,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": allowance,
            "objective_bound": cutoff,
        }
        if cutoff < math.inf:  # the caller's own heuristics have had their turn
            options |= {
                f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
            }
        for name, value in options.items():
            highs.setOptionValue(name, value)

        def watch(event: Any) -> None:
            bounds.append(event.data_out.mip_dual_bound)
            event.data_in.user_interrupt = clock.out

        highs.clearCallbacks()
        highs.cbMipInterrupt.subscribe(watch)
        highs.cbMipImprovingSolution.subscribe(lambda event: points.append(np.array(event.data_out.mip_solution)))
        if not self._run(clock):
            return Outcome(list(points), min(bounds[-1], cutoff), False)
        info, finished = highs.getInfo(), self._settled()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            points.append(np.array(highs.getSolution().col_value))
        if finished and (highs.getModelStatus() != _STATUS.kOptimal or info.objective_function_value > cutoff):
            return Outcome(points, math.inf, True)
        return Outcome(points, info.mip_dual_bound if finished else min(bounds[-1], cutoff), finished)

    def _settled(self) -> bool:
        status = self._highs.getModelStatus()
        if status not in _SETTLED + _STOPPED:
            raise WaterfrontError(f"HiGHS failed ({self._highs.modelStatusToString(status)}). Try --method greedy.")
        return status in _SETTLED

    def _run(self, clock: Clock) -> bool:
        """False if HiGHS had to be left running, after which this model is of no more use."""
        if clock.out:
            return False
        thread = threading.Thread(target=self._highs.run, name=_THREAD, daemon=True)
        thread.start()
        while thread.is_alive() and not clock.out:
            thread.join(min(clock.remaining, _GRACE))
        thread.join(_GRACE)
        return not thread.is_alive()
