"""The exact solver, which returns a layout, a bound on the optimum, and whether the two meet.

Placing sensors for coverage or for a mean impact is the p-median problem. Three docstrings hold
the mathematics:

- `milp.integer_program` writes out the integer program, which is the class `SensorPlacementMILP`.
- `evo.baselines.lagrangian_bound` derives the lower bound, and shows why it is valid.
- `evo.baselines.incumbent` says when the gap counts as closed, which results report as "proven".

The whole integer program is too large to give to a MILP solver for a network of any size. The
Lagrangian bound therefore comes first, and often proves the optimum with no integer program at all.

The path of one solve, such as that of `waterfront solve Net3 --sensors 5`:

1. `sweep.exact_sweep` divides the time among the counts or budgets, and calls
   `exact.ExactSolver.solve` for each.
2. `ExactSolver.solve` starts from the greedy layout, and chooses a method for the objective. A mean
   goes to `mean.p_median.PMedianSolver.solve`, which takes steps 3 to 5 through a `BoundingMethod`.
   On an ordinary table, that is `mean.whole_table.LagrangianRelaxation`. It first shrinks the table
   with `reductions.reduced`.
3. `find_incumbent` improves the greedy layout by local search. This gives the upper bound.
4. `raise_bound` seeks good Lagrange multipliers (`mean.relaxation`). After each round,
   `ProofState.apply_multipliers` computes their bound, and rules out the locations whose reduced
   cost is too high. If the bound meets the incumbent, the solve ends here.
5. `close_gap` solves the problem on the locations that remain. A small gap goes to our own branch
   and bound (`mean.branching`). Any other goes to HiGHS (`highs`), as a `SensorPlacementMILP`.
6. `ExactSolver` converts the loss and the bound to the objective's unit, and returns a `Solution`.
   It is `proven` if `Incumbent.raise_bound` closed the gap. If time runs out at any step, the best
   layout and the best bound so far are returned.

Other problems leave that path at step 2:

    A table of over 500,000 detections    `mean.column_generation`, which ends with steps 3 to 5
    Sensors that may fail                 `mean.whole_table.OuterApproximation` and `imperfect`
    The worst case, or CVaR               `risk`, as a sequence of p-median problems
    The fewest sensors for a given mean   bisection over the count, in `exact`
    Cost, or coverage with redundancy     one `SensorPlacementMILP`
    A test cover (`identified`)           `row_generation`
"""
