"""The quality indicators of a run's front, against a target front."""

from evo.analysis.indicators import epsilon, igd_plus
from experiments.study.runs import Run
from operators.epsilon_boxes import EpsilonBoxes
from problems.problem import Problem
from problems.support.compute.arrays import Floats

NAMES = {
    "igd+": "IGD+",
    "matched": "matched share",
    "hypervolume": "hypervolume",
    "epsilon": "epsilon",
    "gap": "gap",
}
_DECIMALS = 11  # each lies between 0 and 1, and what differs beyond this is the same front, summed in another order


def indicators(run: Run, target: Floats, problem: Problem) -> dict[str, float]:
    """By name. Distances are measured in the box of the hypervolume, and an empty front counts as its worst corner."""
    extent = problem.extent
    points, target = (front if len(front) else extent[1:] for front in (run.points, target))
    measured = {
        "hypervolume": run.history[-1].hypervolume,
        "igd+": igd_plus(points, target, extent),
        "matched": float(EpsilonBoxes.of(problem).matched(target, run.points).mean()),
        "epsilon": epsilon(points, target, extent),
    }
    return {name: without_rounding(value) for name, value in measured.items()}


def without_rounding(score: float) -> float:
    """So that equal fronts tie."""
    return round(score, _DECIMALS)


def sign_of(indicator: str) -> int:
    """What makes it better when lower."""
    return -1 if indicator in ("hypervolume", "matched") else 1
