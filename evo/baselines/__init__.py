"""The exact solver, the greedy heuristic and the other baselines for the evolutionary search.

The search never imports this package, so the baselines are an independent check on its results.
The usual return value of a method is a `Solution` (see `evo.results.solution`).

- `ilp` is the exact solver. Start with its docstring, which follows one solve from start to end.
- `lagrangian_bound` derives the lower bound behind the word "proven".
- `incumbent` holds the best layout and the best bound, and decides when their gap is closed.
- `fronts` computes exact Pareto fronts, and bounds along a whole front.
- `greedy` is the greedy baseline, with the bounds that follow from submodularity.
- `enumeration` has the random and the exhaustive search.
- `retention` chooses which existing sensors to keep in a redeployment.
- `sensitivity` and `spread` are heuristics that use the network rather than the impact table.
"""
