"""Repeated runs as curves: how they converge, and what they attain."""

from collections.abc import Mapping
from typing import Any

import moocore
import numpy as np

from evo.indicators import nondominated
from experiments.study.runs import Run
from problems.problem import Problem

Runs = Mapping[str, list[Run]]
_CURVE_POINTS = 40


def convergence(runs: Runs, unit: str) -> list[dict[str, Any]]:
    """Quartiles of the hypervolume reached within each budget, in `evaluations` or `seconds`."""
    rows = []
    for name, repeats in runs.items():
        spent = [[getattr(generation, unit) for generation in run.history] for run in repeats]
        budgets = np.linspace(max(it[0] for it in spent), max(it[-1] for it in spent), _CURVE_POINTS)
        for budget in np.unique(budgets if unit == "seconds" else budgets.round().astype(int)).tolist():
            done = (np.searchsorted(it, budget, side="right") for it in spent)
            reached = [run.history[count - 1].hypervolume for run, count in zip(repeats, done, strict=True)]
            low, median, high = np.percentile(reached, [25, 50, 75]).tolist()
            rows.append(
                {"variant": name, unit: budget, "median": median, "lower-quartile": low, "upper-quartile": high}
            )
    return rows


def attainment(problem: Problem, runs: Runs) -> list[dict[str, Any]]:
    """What the best run, half of the runs, and every run attain in the first two objectives."""
    if len(problem.objectives) < 2:
        return []
    rows, (across, up) = [], problem.objectives[:2]
    for name, repeats in runs.items():
        fronts = [run.keys[nondominated(run.keys[:, :2]), :2] for run in repeats if len(run.keys)]
        for surface, share in (
            (("best", 100 / max(len(fronts), 1)), ("median", 50.0), ("worst", 100.0)) if fronts else ()
        ):
            sets = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
            points = moocore.eaf(np.concatenate(fronts), sets, percentiles=[share])
            rows += [
                {"variant": name, "surface": surface, across.name: across.sign * x, up.name: up.sign * y}
                for x, y, _ in sorted(points.tolist())
            ]
    return rows
