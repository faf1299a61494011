"""Exact results for a whole Pareto front of two objectives.

- `epsilon_constraint` computes the exact front, one point at a time. Start there.
- `lower_bound_set` computes a curve that no layout can cross, which is far cheaper.
- `scalarisations` has the single-objective problems from whose bounds that curve is made.
"""
