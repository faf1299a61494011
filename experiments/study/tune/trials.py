"""Proposes, scores and prunes the trials of a tuning study, with Optuna."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from statistics import fmean
from typing import Any

import optuna
from optuna.distributions import CategoricalDistribution
from optuna.study import StudyDirection
from optuna.trial import TrialState

from experiments.study.runs import grid_points
from experiments.study.scores import sign_of, without_rounding
from experiments.study.tune.judge import Judge, Scores
from experiments.study.tune.space import Point, Space
from problems.support.compute.shared_state import ignoring_warnings

Trial = dict[str, Any]  # as study.json holds it

_BATCH = (
    4  # trials proposed together; fixed, so that the study does not depend on the number of workers
)
_PROPOSALS = 20  # from the sampler for one batch, after which it is taken to have nothing new


def best_first(trials: Sequence[Trial], indicator: str) -> list[int]:
    """Their numbers. Pruned trials come last, and of equals the earlier comes first."""
    losses = [
        (it.get("pruned", False), sign_of(indicator) * without_rounding(it[indicator]))
        for it in trials
    ]
    return sorted(range(len(trials)), key=losses.__getitem__)


def next_batch(
    space: Space, trials: Sequence[Trial], indicator: str, judge: Judge, seeds: range
) -> list[Trial]:
    """A few more trials, none of a setting that was tried before. There are none once every setting has been.

    Optuna's study is built afresh from the stored trials and seeded by their number, so a kill changes nothing. All
    run a seed at a time, and one that is behind the median of the finished trials at that seed is pruned.
    """
    with ignoring_warnings():
        seed = (seeds.start + len(trials)) % 2**32
        sampler = optuna.samplers.TPESampler(
            seed=seed, n_startup_trials=2 * _BATCH, constant_liar=True
        )
        study = _study(space, trials, indicator, sampler)
        asked = _new_trials(study, space, trials)
    points, scores = [_rounded(it.params) for it in asked], [Scores() for _ in asked]
    running = list(range(len(asked)))
    for step, seed in enumerate(seeds):
        for at, scored in zip(
            running,
            judge.scores([space.options_at(points[at]) for at in running], [seed]),
            strict=True,
        ):
            scores[at] = {
                key: [*scores[at].get(key, []), *values] for key, values in scored.items()
            }
            asked[at].report(without_rounding(fmean(scores[at][indicator])), step)
        running = [at for at in running if not asked[at].should_prune()]
    return [
        {
            "parameters": {**point, **space.held},
            **{key: fmean(values) for key, values in own.items()},
            "by-seed": own[indicator],
            "pruned": len(own[indicator]) < len(seeds),
        }
        for point, own in zip(points, scores, strict=True)
    ]


def _new_trials(study: optuna.Study, space: Space, trials: Sequence[Trial]) -> list[optuna.Trial]:
    tried, asked = {space.setting_at(it["parameters"]) for it in trials}, list[optuna.Trial]()
    for point in chain(space.queue, [None] * _PROPOSALS, _every_point(space)):
        if len(asked) >= min(_BATCH, space.trials - len(trials)):
            break
        if point is not None:
            if space.setting_at(point) in tried:
                continue
            study.enqueue_trial(point)
        trial = study.ask(space.distributions)
        setting = space.setting_at(_rounded(trial.params))
        if setting in tried:
            study.tell(trial, state=TrialState.FAIL)
        else:
            tried.add(setting)
            asked.append(trial)
    return asked


def _every_point(space: Space) -> Iterator[Point]:
    """Of a grid. A space with a range of numbers is never used up."""
    grid: dict[str, Sequence[Any]] = {
        key: it.choices
        for key, it in space.distributions.items()
        if isinstance(it, CategoricalDistribution)
    }
    return grid_points(grid) if len(grid) == len(space.distributions) else iter(())


def _rounded(point: Point) -> Point:
    return {
        key: round(value, 6) if isinstance(value, float) else value for key, value in point.items()
    }


def _study(
    space: Space, trials: Sequence[Trial], indicator: str, sampler: Any = None, prunes: bool = True
) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    direction = StudyDirection.MAXIMIZE if sign_of(indicator) < 0 else StudyDirection.MINIMIZE
    pruner = optuna.pruners.MedianPruner(_BATCH)
    study = optuna.create_study(direction=direction, sampler=sampler, pruner=pruner)
    for trial in trials:
        point, sums = space.part_within(trial["parameters"]), accumulate(trial.get("by-seed", ()))
        study.add_trial(
            optuna.trial.create_trial(
                state=TrialState.PRUNED if prunes and trial.get("pruned") else TrialState.COMPLETE,
                params=point,
                distributions={key: space.distributions[key] for key in point},
                value=trial[indicator],
                intermediate_values={
                    step: without_rounding(total / (step + 1)) for step, total in enumerate(sums)
                },
            )
        )
    return study


def importance(space: Space, trials: Sequence[Trial], indicator: str) -> dict[str, float]:
    """Each parameter's share in what sets the best third of the trials apart, by PED-ANOVA. Equal if nothing does."""
    shares: dict[str, float] = {}
    whole = [
        it
        for it in trials
        if space.part_within(it["parameters"]).keys() == space.distributions.keys()
    ]
    if len({without_rounding(trial[indicator]) for trial in whole}) > 1:
        with ignoring_warnings():
            evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=1 / 3)
            shares = optuna.importance.get_param_importances(
                _study(space, whole, indicator, prunes=False), evaluator=evaluator
            )
    total = sum(shares.values())
    varied = {
        key: float(shares.get(key, 0) / total) if total > 0 else 1 / len(space.distributions)
        for key in space.distributions
    }
    return varied | dict.fromkeys(space.held, 0.0)
