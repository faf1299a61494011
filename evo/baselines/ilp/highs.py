"""A thin wrapper of the HiGHS solver for linear and mixed-integer programs.

It knows nothing of sensors. It checks every status that HiGHS returns, and it stops when its clock
runs out. HiGHS does not always check its own time limit, so it runs in a thread that can be
abandoned.
"""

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

# HiGHS would treat a much smaller coefficient as zero, which might cut off feasible solutions.
SMALLEST_COEFFICIENT = 1e-8

_STATUS = highspy.HighsModelStatus
_FINISHED = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kInterrupt)
# Presolve is turned off if the ratio of two coefficients in a row is below this. It has lost the
# optimum of a program in which they were a million apart.
_PRESOLVE_RATIO = 1e-5
# HiGHS has this many seconds to notice that time is up, before its thread is abandoned.
_GRACE_SECONDS = 0.1
_THREAD_NAME = "waterfront-highs"


class SolverFailure(WaterfrontError):
    """HiGHS refused a part of a model or could not solve it, so that model proves nothing."""


class HighsResult(NamedTuple):
    """The result of one call to HiGHS.

    Attributes:
        points: The feasible solutions that were found, with the best one last.
        bound: A lower bound on the objective. It is infinite if there is no feasible solution
            below the cutoff.
        finished: Whether the solve ran to its end.
        reduced_costs: The reduced cost of each column, if a linear program was solved.
        duals: The dual value of each row, if a linear program was solved.
    """

    points: list[Floats]
    bound: float
    finished: bool
    reduced_costs: Floats | None = None
    duals: Floats | None = None


def _highs_threads() -> list[threading.Thread]:
    return [thread for thread in threading.enumerate() if thread.name == _THREAD_NAME]


def still_running() -> bool:
    """Return whether HiGHS is still running in a thread that was abandoned."""
    return bool(_highs_threads())


@atexit.register
def _wait_for_highs() -> None:
    """Wait for abandoned threads, since Python aborts if it shuts down during a solve."""
    for thread in _highs_threads():
        thread.join()


def _check(status: Any, what: str) -> None:
    """Raise unless the status is OK. A warning means that HiGHS changed what it was given."""
    if status != highspy.HighsStatus.kOk:
        raise SolverFailure(f"HiGHS did not accept {what}")


class HighsModel:
    """A minimisation problem in HiGHS, all of whose columns (variables) are non-negative."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._set_options(output_flag=False)
        self._integer_columns: list[int] = []
        self._upper_bounds = np.zeros(0)

    @property
    def columns(self) -> int:
        """The number of variables."""
        return len(self._upper_bounds)

    def add_columns(self, lower: Any, upper: Any, count: int, integer: bool = False) -> Indices:
        """Add `count` variables and return their indices. Each bound is a number or an array."""
        added = np.arange(self.columns, self.columns + count, dtype=np.int32)
        lower_bounds = np.full(count, lower, np.float64)
        upper_bounds = np.full(count, upper, np.float64)
        self._upper_bounds = np.append(self._upper_bounds, upper_bounds)
        _check(self._highs.addVars(count, lower_bounds, upper_bounds), "some variables")
        if integer:
            self._integer_columns += added.tolist()
        return added

    def add_rows(self, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        """Add the constraints `lower ≤ matrix @ variables ≤ upper`.

        Coefficients that are too small for HiGHS are dropped. The bounds of their rows are widened
        by the most that those terms could contribute, so that no feasible solution is lost.
        """
        rows = csr_array(matrix, dtype=np.float64, copy=True)
        count = rows.shape[0]
        lower = np.full(count, lower, np.float64)
        upper = np.full(count, upper, np.float64)

        tiny = np.flatnonzero((abs(rows.data) < SMALLEST_COEFFICIENT) & (rows.data != 0))
        row_of_tiny = np.searchsorted(rows.indptr, tiny, side="right") - 1
        largest_term = rows.data[tiny] * self._upper_bounds[rows.indices[tiny]]
        lower -= np.bincount(row_of_tiny, np.maximum(largest_term, 0), count)
        upper -= np.bincount(row_of_tiny, np.minimum(largest_term, 0), count)
        rows.data[tiny] = 0
        rows.eliminate_zeros()

        if _is_badly_scaled(rows):
            self._set_options(presolve="off")
        starts = rows.indptr[:-1].astype(np.int32)
        columns = rows.indices.astype(np.int32)
        status = self._highs.addRows(count, lower, upper, rows.nnz, starts, columns, rows.data)
        _check(status, "some constraints")

    def set_costs(self, costs: Floats) -> None:
        """Set the objective coefficients of the first `len(costs)` variables."""
        columns = np.arange(len(costs), dtype=np.int32)
        status = self._highs.changeColsCost(len(costs), columns, costs.astype(np.float64))
        _check(status, "the objective")

    def solve_relaxation(self, clock: Clock) -> HighsResult:
        """Solve the linear relaxation, starting from the last basis.

        This must not be called after `solve`, which makes the integer variables integral for good.
        """
        self._set_options(time_limit=self._highs.getRunTime() + clock.remaining)
        status = self._run(clock)
        if status not in _FINISHED:
            return HighsResult([], -math.inf, finished=False)
        if status != _STATUS.kOptimal:
            return HighsResult([], math.inf, finished=True)
        solution = self._highs.getSolution()
        return HighsResult(
            points=[np.array(solution.col_value)],
            bound=self._highs.getObjectiveValue(),
            finished=True,
            reduced_costs=np.array(solution.col_dual),
            duals=np.array(solution.row_dual),
        )

    def solve(self, clock: Clock, cutoff: float, allowance: float) -> HighsResult:
        """Seek the best integer solution below `cutoff`, to within the absolute gap `allowance`."""
        highs = self._highs
        self._require_integrality()
        self._set_options(time_limit=clock.remaining, mip_rel_gap=0.0, mip_abs_gap=allowance)
        if cutoff < math.inf:
            # The caller's own heuristics have already looked for good solutions.
            heuristics = ("rins", "rens", "feasibility_jump", "root_reduced_cost")
            self._set_options(**{f"mip_heuristic_run_{name}": False for name in heuristics})

        points: list[Floats] = []
        latest_bound = -math.inf

        def interrupt_if_done(event: Any) -> None:
            """Apply the cutoff here, because HiGHS's integer solver ignores `objective_bound`."""
            nonlocal latest_bound
            latest_bound = event.data_out.mip_dual_bound
            event.data_in.user_interrupt = clock.out or latest_bound > cutoff

        def record_solution(event: Any) -> None:
            points.append(np.array(event.data_out.mip_solution))

        highs.clearCallbacks()
        highs.cbMipInterrupt.subscribe(interrupt_if_done)
        highs.cbMipImprovingSolution.subscribe(record_solution)
        status = self._run(clock)
        if status is None:
            # The points are copied, since an abandoned thread may still add to the list.
            return HighsResult(list(points), min(latest_bound, cutoff), finished=False)

        info = highs.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            points.append(np.array(highs.getSolution().col_value))
        if status == _STATUS.kOptimal:
            bound = info.mip_dual_bound
        elif status in _FINISHED:
            bound = math.inf
        else:
            bound = latest_bound
        if bound > cutoff:
            return HighsResult(points, math.inf, finished=True)
        return HighsResult(points, bound, finished=status in _FINISHED)

    def _require_integrality(self) -> None:
        columns = np.array(self._integer_columns, np.int32)
        kinds = np.full(len(columns), highspy.HighsVarType.kInteger.value, np.uint8)
        _check(self._highs.changeColsIntegrality(len(columns), columns, kinds), "integrality")

    def _set_options(self, **options: Any) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name}")

    def _run(self, clock: Clock) -> Any:
        """Run HiGHS, once more from scratch if it fails, and return the status of the model.

        The status is None if time was up before HiGHS started, or if its thread was abandoned. The
        model must not be used after that.
        """
        status = self._run_in_thread(clock)
        if _is_failure(status):
            # The usual causes are presolve, an old basis, and a scaling that was chosen for earlier
            # rows. The model is passed again because `clearSolver` would keep that scaling.
            _check(self._highs.passModel(self._highs.getLp()), "a fresh start")
            self._set_options(presolve="off")
            status = self._run_in_thread(clock)
        if _is_failure(status):
            raise SolverFailure(f"HiGHS failed ({self._highs.modelStatusToString(status)})")
        return status

    def _run_in_thread(self, clock: Clock) -> Any:
        if clock.out:
            return None
        highs = self._highs
        run_status = highspy.HighsStatus.kError

        def run() -> None:
            nonlocal run_status
            run_status = highs.run()
            # highspy also resets the scheduler after a solve in a thread. Windows may otherwise
            # deadlock when the thread ends.
            reset = getattr(
                highspy.Highs, "resetThreadScheduler", highspy.Highs.resetGlobalScheduler
            )
            reset(False)

        thread = threading.Thread(target=run, name=_THREAD_NAME, daemon=True)
        thread.start()
        while thread.is_alive() and not clock.out:
            thread.join(min(clock.remaining, _GRACE_SECONDS))
        thread.join(_GRACE_SECONDS)
        if thread.is_alive():
            return None
        if run_status == highspy.HighsStatus.kError:
            return _STATUS.kSolveError
        return highs.getModelStatus()


def _is_failure(status: Any) -> bool:
    return status is not None and status not in _FINISHED + _STOPPED


def _is_badly_scaled(rows: csr_array) -> bool:
    """Return whether the coefficients of any row are too far apart for presolve."""
    if not rows.nnz:
        return False
    largest_in_row = np.repeat(abs(rows).max(axis=1).toarray(), np.diff(rows.indptr))
    return bool(np.any(abs(rows.data) < _PRESOLVE_RATIO * largest_in_row))
