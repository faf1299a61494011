"""A linear model on HiGHS that stops when its clock does, whatever HiGHS is doing."""

import atexit
import math
import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from problems.support.compute.arrays import Floats, Indices
from problems.support.compute.clock import Clock
from problems.support.messages.errors import WaterfrontError

SMALLEST = 1e-8  # HiGHS would take a much smaller coefficient for zero, which may cut off solutions

_STATUS = highspy.HighsModelStatus
_SETTLED = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kInterrupt)
_PRESOLVE_RANGE = (
    1e-5  # presolve has lost the optimum where a row's coefficients were a million apart
)
_GRACE = 0.1  # seconds for HiGHS to notice that time is up, before it is left behind
_THREAD = "waterfront-highs"


class SolverFailure(WaterfrontError):
    """HiGHS refused a part of a model, or could not solve it. Nothing follows from that model."""


class HighsResult(NamedTuple):
    points: list[Floats]  # the solutions met, best last
    bound: float  # infinite if there is no solution (below the cutoff)
    finished: bool
    reduced_costs: Floats | None = None
    duals: Floats | None = None  # (rows,)


def _left_behind() -> list[threading.Thread]:
    return [thread for thread in threading.enumerate() if thread.name == _THREAD]


def still_running() -> bool:
    """Whether a solve that was left behind has yet to notice."""
    return bool(_left_behind())


@atexit.register
def _wait_for_highs() -> None:
    """Python aborts if it is shut down around a running solve."""
    for thread in _left_behind():
        thread.join()


def _check(status: Any, what: str) -> None:
    """A warning counts too: it means that HiGHS changed what it was given."""
    if status != highspy.HighsStatus.kOk:
        raise SolverFailure(f"HiGHS did not accept {what}")


class HighsModel:
    """Every column has a lower bound of zero or more."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._set(output_flag=False)
        self._integers: list[int] = []
        self._upper = np.zeros(0)

    @property
    def columns(self) -> int:
        return len(self._upper)

    def add_columns(self, lower: Any, upper: Any, count: int, integer: bool = False) -> Indices:
        added = np.arange(self.columns, self.columns + count, dtype=np.int32)
        self._upper = np.append(self._upper, np.full(count, upper, np.float64))
        _check(
            self._highs.addVars(count, np.full(count, lower, np.float64), self._upper[added]),
            "some variables",
        )
        self._integers += added.tolist() if integer else []
        return added

    def add_rows(self, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        """Coefficients too small for HiGHS are left out, and the sides are eased by all that they could add."""
        rows = csr_array(matrix, dtype=np.float64, copy=True)
        count = rows.shape[0]
        lower, upper = np.full(count, lower, np.float64), np.full(count, upper, np.float64)
        tiny = np.flatnonzero((abs(rows.data) < SMALLEST) & (rows.data != 0))
        row = np.searchsorted(rows.indptr, tiny, side="right") - 1
        reach = rows.data[tiny] * self._upper[rows.indices[tiny]]
        lower -= np.bincount(row, np.maximum(reach, 0), count)
        upper -= np.bincount(row, np.minimum(reach, 0), count)
        rows.data[tiny] = 0
        rows.eliminate_zeros()
        largest = (
            np.repeat(abs(rows).max(axis=1).toarray(), np.diff(rows.indptr)) if rows.nnz else 0.0
        )
        if np.any(abs(rows.data) < _PRESOLVE_RANGE * largest):
            self._set(presolve="off")
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        _check(
            self._highs.addRows(count, lower, upper, rows.nnz, starts, columns, rows.data),
            "some constraints",
        )

    def set_costs(self, costs: Floats) -> None:
        columns = np.arange(len(costs), dtype=np.int32)
        _check(
            self._highs.changeColsCost(len(costs), columns, costs.astype(np.float64)),
            "the objective",
        )

    def relax(self, clock: Clock) -> HighsResult:
        """Solves without integrality, from the last basis. Call it before any `solve`."""
        self._set(time_limit=self._highs.getRunTime() + clock.remaining)
        status = self._run(clock)
        if status not in _SETTLED:
            return HighsResult([], -math.inf, False)
        if status != _STATUS.kOptimal:
            return HighsResult([], math.inf, True)
        solution = self._highs.getSolution()
        point, bound = np.array(solution.col_value), self._highs.getObjectiveValue()
        return HighsResult(
            [point], bound, True, np.array(solution.col_dual), np.array(solution.row_dual)
        )

    def solve(self, clock: Clock, cutoff: float, allowance: float) -> HighsResult:
        """Seeks the best solution below `cutoff`, to within `allowance`."""
        highs, points, bounds = self._highs, [], [-math.inf]
        kinds = np.full(len(self._integers), highspy.HighsVarType.kInteger.value, np.uint8)
        _check(
            highs.changeColsIntegrality(len(kinds), np.array(self._integers, np.int32), kinds),
            "integrality",
        )
        self._set(time_limit=clock.remaining, mip_rel_gap=0.0, mip_abs_gap=allowance)
        if cutoff < math.inf:  # the caller's own heuristics have had their turn
            heuristics = ("rins", "rens", "feasibility_jump", "root_reduced_cost")
            self._set(**{f"mip_heuristic_run_{name}": False for name in heuristics})

        def watch(event: Any) -> None:
            """HiGHS's integer solver has no cutoff of its own: it passes over `objective_bound`."""
            bounds.append(event.data_out.mip_dual_bound)
            event.data_in.user_interrupt = clock.out or bounds[-1] > cutoff

        highs.clearCallbacks()
        highs.cbMipInterrupt.subscribe(watch)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: points.append(np.array(event.data_out.mip_solution))
        )
        status = self._run(clock)
        if status is None:
            return HighsResult(list(points), min(bounds[-1], cutoff), False)
        info, finished = highs.getInfo(), status in _SETTLED
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            points.append(np.array(highs.getSolution().col_value))
        bound = (
            info.mip_dual_bound
            if status == _STATUS.kOptimal
            else math.inf
            if finished
            else bounds[-1]
        )
        return (
            HighsResult(points, math.inf, True)
            if bound > cutoff
            else HighsResult(points, bound, finished)
        )

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name}")

    def _run(self, clock: Clock) -> Any:
        """The model's status; None if HiGHS did not start or was left running, after which the model is of no use."""
        status = self._run_once(clock)
        if status is not None and status not in _SETTLED + _STOPPED:
            # Presolve, an old basis and the scaling of earlier rows are the causes. `clearSolver` keeps the scaling.
            _check(self._highs.passModel(self._highs.getLp()), "a fresh start")
            self._set(presolve="off")
            status = self._run_once(clock)
        if status is not None and status not in _SETTLED + _STOPPED:
            raise SolverFailure(f"HiGHS failed ({self._highs.modelStatusToString(status)})")
        return status

    def _run_once(self, clock: Clock) -> Any:
        if clock.out:
            return None
        highs, calls = self._highs, []

        def run() -> None:
            calls.append(highs.run())
            # As highspy does after a solve in a thread: Windows may otherwise deadlock when the thread ends.
            getattr(highspy.Highs, "resetThreadScheduler", highspy.Highs.resetGlobalScheduler)(
                False
            )

        thread = threading.Thread(target=run, name=_THREAD, daemon=True)
        thread.start()
        while thread.is_alive() and not clock.out:
            thread.join(min(clock.remaining, _GRACE))
        thread.join(_GRACE)
        if thread.is_alive():
            return None
        failed = calls in ([], [highspy.HighsStatus.kError])
        return _STATUS.kSolveError if failed else highs.getModelStatus()
