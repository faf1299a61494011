"""Repeated runs as curves: how they converge, and what they attain."""

from collections.abc import Collection, Mapping

import moocore
import numpy as np

from evo.analysis.indicators import nondominated
from experiments.study.runs import Run
from problems.problem import Problem

Runs = Mapping[str, list[Run]]
_CURVE_POINTS = 40  # enough for a smooth line


def convergence(runs: Runs, unit: str) -> list[dict[str, object]]:
    """Quartiles of the hypervolume reached within each budget, in `work`, `evaluations` or `seconds`.

    A row by work also has the median of the evaluations that this took.
    """
    rows = []
    for name, repeats in runs.items():
        spent = [[getattr(generation, unit) for generation in run.history] for run in repeats]
        budgets = np.linspace(
            max(it[0] for it in spent), max(it[-1] for it in spent), _CURVE_POINTS
        )
        for budget in np.unique(
            budgets if unit == "seconds" else budgets.round().astype(np.int64)
        ).tolist():
            done = (np.searchsorted(it, budget, side="right") for it in spent)
            reached = [run.history[count - 1] for run, count in zip(repeats, done, strict=True)]
            low, median, high = np.percentile(
                [it.hypervolume for it in reached], [25, 50, 75]
            ).tolist()
            evaluations = {"evaluations": int(np.median([it.evaluations for it in reached]))}
            first, last = (evaluations, {unit: budget}) if unit == "work" else ({unit: budget}, {})
            rows.append(
                {
                    "variant": name,
                    **first,
                    "median": median,
                    "lower-quartile": low,
                    "upper-quartile": high,
                    **last,
                }
            )
    return rows


def column_for(objective: str) -> str:
    """Its key in a row of `attainment`, where a user's objective must not take the place of the row's own keys."""
    return (
        f"{objective} (objective)" if objective in ("variant", "surface", "source") else objective
    )


def attainment(problem: Problem, runs: Runs, as_points: Collection[str]) -> list[dict[str, object]]:
    """What the best run, half of the runs, and every run attain in the first two objectives.

    The variants `as_points` have one answer for each count or budget, and all of those are given.
    """
    if len(problem.objectives) < 2:
        return []
    rows, (across, up) = [], problem.objectives[:2]
    for name, repeats in runs.items():
        fronts = [
            run.points[nondominated(run.points[:, :2]), :2] for run in repeats if len(run.points)
        ]
        for surface, share in (
            (("best", 100 / max(len(fronts), 1)), ("median", 50.0), ("worst", 100.0))
            if fronts
            else ()
        ):
            sets = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
            points = (
                repeats[0].points
                if name in as_points
                else moocore.eaf(np.concatenate(fronts), sets, percentiles=[share])
            )
            rows += [
                {
                    "variant": name,
                    "surface": surface,
                    column_for(across.name): across.sign * x,
                    column_for(up.name): up.sign * y,
                }
                for x, y in sorted(points[:, :2].tolist())
            ]
    return rows
