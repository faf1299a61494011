"""Curves that summarise repeated runs: convergence, and empirical attainment surfaces."""

from collections.abc import Collection, Mapping

import moocore
import numpy as np

from evo.algorithms.records.history import Generation
from evo.analysis.indicators import nondominated
from experiments.study.runs import Run
from problems.problem import Problem

Runs = Mapping[str, list[Run]]  # Each variant has one run for each seed.
_CURVE_POINTS = 40  # This is enough for a smooth line.


def convergence(runs: Runs, unit: str) -> list[dict[str, object]]:
    """Return rows with the quartiles of the hypervolume that is reached within a range of budgets.

    The unit of the budgets is "work", "evaluations" or "seconds". A row for a budget in work also
    has the median number of evaluations that the work allowed.
    """
    rows = []
    for name, repeats in runs.items():
        efforts = [[getattr(generation, unit) for generation in run.history] for run in repeats]
        # The curve starts once every run has finished its first generation.
        start = max(effort[0] for effort in efforts)
        stop = max(effort[-1] for effort in efforts)
        budgets = np.linspace(start, stop, _CURVE_POINTS)
        if unit != "seconds":
            budgets = budgets.round().astype(np.int64)

        for budget in np.unique(budgets).tolist():
            last_within_budget = [
                run.history[np.searchsorted(effort, budget, side="right") - 1]
                for run, effort in zip(repeats, efforts, strict=True)
            ]
            rows.append(_convergence_row(name, unit, budget, last_within_budget))
    return rows


def _convergence_row(
    variant: str, unit: str, budget: float, generations: list[Generation]
) -> dict[str, object]:
    hypervolumes = [generation.hypervolume for generation in generations]
    lower, median, upper = np.percentile(hypervolumes, [25, 50, 75]).tolist()
    quartiles = {"median": median, "lower-quartile": lower, "upper-quartile": upper}
    if unit != "work":
        return {"variant": variant, unit: budget, **quartiles}
    evaluations = int(np.median([generation.evaluations for generation in generations]))
    return {"variant": variant, "evaluations": evaluations, **quartiles, "work": budget}


def column_for(objective: str) -> str:
    """Return an objective's key in a row of `attainment`, avoiding the row's own keys."""
    if objective in ("variant", "surface", "source"):
        return f"{objective} (objective)"
    return objective


def attainment(problem: Problem, runs: Runs, as_points: Collection[str]) -> list[dict[str, object]]:
    """Return rows with the points of three attainment surfaces, in the first two objectives.

    The surface "best" is attained by at least one run, "median" by half of the runs, and "worst"
    by all of them. The variants that are named in `as_points` have one answer for each count or
    budget, and each of their surfaces lists all of those answers.
    """
    if len(problem.objectives) < 2:
        return []
    x_objective, y_objective = problem.objectives[:2]
    rows = []
    for name, repeats in runs.items():
        projected = [run.points[:, :2] for run in repeats if len(run.points)]
        fronts = [points[nondominated(points)] for points in projected]
        if not fronts:
            continue
        run_of_point = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
        percentiles = {"best": 100 / len(fronts), "median": 50.0, "worst": 100.0}
        for surface, percentile in percentiles.items():
            if name in as_points:
                points = repeats[0].points
            else:
                points = moocore.eaf(np.concatenate(fronts), run_of_point, percentiles=[percentile])
            rows += [
                {
                    "variant": name,
                    "surface": surface,
                    column_for(x_objective.name): x_objective.sign * x,
                    column_for(y_objective.name): y_objective.sign * y,
                }
                for x, y in sorted(points[:, :2].tolist())
            ]
    return rows
