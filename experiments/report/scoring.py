"""As much of the table as a page has room for, so that it can score any layout of those locations itself."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from evo.analysis import inspection
from experiments.report.packing import Packed, packed
from operators.greedy.lazy import gains_beside
from problems.objectives.losses import Losses
from problems.objectives.objective import (
    Objective,
    ScenarioObjective,
    SiteObjective,
    over_scenarios,
)
from problems.problem import Problem
from problems.support.compute.arrays import Indices, Mask, Offsets, offsets_of
from problems.support.compute.compiled import in_threads

MOST_BYTES = 6_500_000  # plotly takes 5 MB, and a city's network and front 3 MB
_MOST_DETECTIONS = 8_000_000  # beyond which the page would be slow to open
_MOST_SCENARIOS = 1_000_000  # beyond which a click would be slow
_SAMPLE = 200_000  # detections, from which the size of the rest is foretold
_ALTERNATIVES = 6  # for each sensor of the first layout
_STATISTICS = ("mean", "worst", "cvar")


def judge_of(problem: Problem) -> ScenarioObjective:
    """What ranks the alternatives to a sensor."""
    wanted = [
        problem.primary,
        *(it.objective for it in problem.limits.requirements),
        problem.catalogue["likelihood"],
    ]
    return next(it for it in over_scenarios(wanted) if it.is_monotone)


def scoring_data(
    problem: Problem, layouts: Sequence[Indices]
) -> tuple[dict[str, object] | None, Mask]:
    """And the locations that it holds. `layouts` come in order of importance, which decides what is left out."""
    held = np.zeros(len(problem.table.locations), bool)
    if problem.table.scenario_count > _MOST_SCENARIOS or problem.table.leaks:
        return None, held
    wanted = _by_importance(problem, layouts)
    detections = np.cumsum(np.diff(problem.catalogue.misses.columns.offsets)[wanted])
    count = int(np.searchsorted(detections, _MOST_DETECTIONS, side="right"))
    if detections[-1] > 2 * _SAMPLE:
        few = int(np.searchsorted(detections, _SAMPLE)) + 1
        base, sample = (
            _size(_Writer(problem, np.sort(wanted[:size])).document()) for size in (0, few)
        )
        room = (MOST_BYTES - base) * detections[few - 1] / max(sample - base, 1)
        count = min(count, int(np.searchsorted(detections, room, side="right")))
    while count:
        document = _Writer(problem, np.sort(wanted[:count])).document()
        if (size := _size(document)) <= MOST_BYTES:
            held[wanted[:count]] = True
            return document, held
        count = int(np.searchsorted(detections, 0.95 * detections[count - 1] * MOST_BYTES / size))
    return None, held


def _size(document: dict[str, object]) -> int:
    return len(json.dumps(document))


def _by_importance(problem: Problem, layouts: Sequence[Indices]) -> Indices:
    first, limits = layouts[0], problem.limits
    is_large = problem.table.detection_count > 2 * _SAMPLE
    alternatives = in_threads(
        lambda at: _alternatives(problem, first, at), first.tolist() if is_large else []
    )
    order = np.concatenate(
        [first, *alternatives, *layouts, limits.everywhere, np.arange(len(limits.allowed))]
    )
    return order[np.sort(np.unique(order, return_index=True)[1])].astype(np.int32)


def _alternatives(problem: Problem, layout: Indices, sensor: int) -> Indices:
    free = problem.limits.free
    gains = gains_beside(judge_of(problem).losses, layout[layout != sensor], free)
    return free[np.argsort(-gains, kind="stable")[:_ALTERNATIVES]]


class _Writer:
    """Arrays are named by their place in a list, which holds each only once."""

    def __init__(self, problem: Problem, sites: Indices) -> None:
        self._problem, self._sites = problem, sites
        self._arrays: dict[bytes, Any] = {}
        self._channels: dict[Losses, dict[str, int | None]] = {}

    def document(self) -> dict[str, object]:
        problem, catalogue = self._problem, self._problem.catalogue
        impact, reliability = inspection.shown_impact(problem), catalogue.reliability
        scenario, source = problem.table.scenarios.pairs()
        document = {
            "sites": self._sites.tolist(),
            "objectives": {name: self._objective(catalogue[name]) for name in problem.reported},
            "judge": judge_of(problem).name,
            "watch": self._channel(
                catalogue.minutes if "time" in problem.table.impacts else catalogue.misses
            ),
            "impact": None
            if impact.losses.is_binary
            else {"name": impact.name, "channel": self._channel(impact.losses)},
            "reliability": None if reliability is None else self._array(reliability),
            "pairs": [self._array(scenario), self._array(source)],
            "caps": [
                {"text": it.text, "most": it.ceiling, "prices": self._array(it.prices)}
                for it in problem.limits.caps
            ],
            "levels": [
                {"text": it.text, "name": it.objective.name, "limit": it.limit}
                for it in problem.limits.requirements
            ],
        }
        arrays: Iterable[Packed] = in_threads(packed, list(self._arrays.values()))
        return document | {"channels": list(self._channels.values()), "arrays": list(arrays)}

    def _objective(self, objective: Objective) -> dict[str, object] | None:
        """None for one that only its own code can score."""
        if isinstance(objective, SiteObjective):
            return {"base": objective.base, "prices": self._array(objective.prices)}
        if not isinstance(objective, ScenarioObjective):
            return None
        kind, tail, rank, detected_only = objective.statistic
        how = {
            "statistic": _STATISTICS[kind],
            "tail": tail,
            "rank": rank,
            "detectedOnly": detected_only,
        }
        return {
            "channel": self._channel(objective.losses),
            "whole": objective.whole if objective.maximise else None,
            **how,
        }

    def _channel(self, losses: Losses) -> int:
        if losses not in self._channels:
            columns = losses.columns
            sizes: Offsets = np.diff(columns.offsets)[self._sites]
            offsets = offsets_of(sizes)
            entry = np.arange(offsets[-1]) + np.repeat(
                columns.offsets[self._sites] - offsets[:-1], sizes
            )
            self._channels[losses] = {
                "offsets": self._array(offsets),
                "scenario": self._array(columns.indices[entry]),
                "value": None if losses.is_binary else self._array(columns.value[entry]),
                "missed": self._array(losses.missed),
                "weight": self._array(losses.weight),
            }
        return list(self._channels).index(losses)

    def _array(self, values: Any) -> int:
        key = (
            values.dtype.char.encode() + hashlib.sha256(np.ascontiguousarray(values).data).digest()
        )
        self._arrays.setdefault(key, values)
        return list(self._arrays).index(key)
