"""Proposing, scoring and pruning the trials of a tuning study, with Optuna."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from statistics import fmean
from typing import Any

import optuna
from optuna.distributions import CategoricalDistribution
from optuna.study import StudyDirection
from optuna.trial import TrialState

from experiments.study.runs import grid_points
from experiments.study.scores import as_loss, is_maximised, round_score
from experiments.study.tune.judge import Judge, Scores
from experiments.study.tune.space import Point, Space
from problems.support.compute.shared_state import ignoring_warnings

Trial = dict[str, Any]  # A trial has the form in which study.json holds it.

# This many trials are proposed together. The number is fixed, so that a study does not depend on
# the number of workers.
_BATCH_SIZE = 4
# After this many proposals for one batch, the sampler is taken to have nothing new to propose.
_MAX_PROPOSALS = 20


def best_first(trials: Sequence[Trial], indicator: str) -> list[int]:
    """Return the numbers of the trials, from best to worst.

    Pruned trials come last. Of two trials with equal scores, the earlier comes first.
    """

    def sort_key(number: int) -> tuple[bool, float]:
        trial = trials[number]
        return trial.get("pruned", False), as_loss(indicator, round_score(trial[indicator]))

    return sorted(range(len(trials)), key=sort_key)


def next_batch(
    space: Space, trials: Sequence[Trial], indicator: str, judge: Judge, seeds: range
) -> list[Trial]:
    """Run a few more trials of new settings. Return none if the trials or settings are used up.

    Optuna's study is rebuilt from the stored trials and seeded by their number, so an interruption
    changes nothing. The new trials run one seed at a time. A trial is pruned if its mean so far is
    worse than the median of the finished trials after the same number of seeds.
    """
    with ignoring_warnings():
        sampler = optuna.samplers.TPESampler(
            seed=(seeds.start + len(trials)) % 2**32,
            n_startup_trials=2 * _BATCH_SIZE,
            constant_liar=True,
        )
        study = _rebuild_study(space, trials, indicator, sampler)
        proposals = _propose(study, space, trials)

    points = [_rounded(proposal.params) for proposal in proposals]
    scores: list[Scores] = [{} for _ in proposals]
    running = list(range(len(proposals)))
    for step, seed in enumerate(seeds):
        variants = [space.options_at(points[index]) for index in running]
        for index, new_scores in zip(running, judge.scores(variants, [seed]), strict=True):
            for key, values in new_scores.items():
                scores[index].setdefault(key, []).extend(values)
            proposals[index].report(round_score(fmean(scores[index][indicator])), step)
        running = [index for index in running if not proposals[index].should_prune()]

    return [
        {
            "parameters": {**point, **space.held},
            **{key: fmean(values) for key, values in trial_scores.items()},
            "by-seed": trial_scores[indicator],
            "pruned": len(trial_scores[indicator]) < len(seeds),
        }
        for point, trial_scores in zip(points, scores, strict=True)
    ]


def _propose(study: optuna.Study, space: Space, trials: Sequence[Trial]) -> list[optuna.Trial]:
    """Ask Optuna for a batch of trials, none of which repeats a setting.

    The space's queue comes first, and then the sampler's proposals. If the sampler keeps repeating
    itself, the batch is filled with any untried points of a grid.
    """
    batch_size = min(_BATCH_SIZE, space.trials - len(trials))
    tried = {space.setting_at(trial["parameters"]) for trial in trials}
    proposals: list[optuna.Trial] = []
    # None leaves the choice of a point to the sampler.
    for point in chain(space.queue, [None] * _MAX_PROPOSALS, _every_point(space)):
        if len(proposals) >= batch_size:
            break
        if point is not None:
            if space.setting_at(point) in tried:
                continue
            study.enqueue_trial(point)
        proposal = study.ask(space.distributions)
        setting = space.setting_at(_rounded(proposal.params))
        if setting in tried:
            study.tell(proposal, state=TrialState.FAIL)
        else:
            tried.add(setting)
            proposals.append(proposal)
    return proposals


def _every_point(space: Space) -> Iterator[Point]:
    """Yield every point of a space that is a grid, and none if it has a range of numbers."""
    grid: dict[str, Sequence[Any]] = {}
    for key, distribution in space.distributions.items():
        if not isinstance(distribution, CategoricalDistribution):
            return
        grid[key] = distribution.choices
    yield from grid_points(grid)


def _rounded(point: Point) -> Point:
    """Remove the floating-point error from a sampled value such as 0.30000000000000004."""
    rounded = dict(point)
    for key, value in point.items():
        if isinstance(value, float):
            rounded[key] = round(value, 6)
    return rounded


def _rebuild_study(
    space: Space, trials: Sequence[Trial], indicator: str, sampler: Any = None, prunes: bool = True
) -> optuna.Study:
    """Return an Optuna study of stored trials. Unless it `prunes`, they all count as complete."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    direction = StudyDirection.MAXIMIZE if is_maximised(indicator) else StudyDirection.MINIMIZE
    pruner = optuna.pruners.MedianPruner(n_startup_trials=_BATCH_SIZE)
    study = optuna.create_study(direction=direction, sampler=sampler, pruner=pruner)
    for trial in trials:
        point = space.part_within(trial["parameters"])
        state = TrialState.COMPLETE
        if prunes and trial.get("pruned"):
            state = TrialState.PRUNED
        totals = accumulate(trial.get("by-seed", ()))
        running_means = {step: round_score(total / (step + 1)) for step, total in enumerate(totals)}
        study.add_trial(
            optuna.trial.create_trial(
                state=state,
                params=point,
                distributions={key: space.distributions[key] for key in point},
                value=trial[indicator],
                intermediate_values=running_means,
            )
        )
    return study


def importance(space: Space, trials: Sequence[Trial], indicator: str) -> dict[str, float]:
    """Return each parameter's share in what sets the best third of the trials apart.

    The shares are found by PED-ANOVA. They are equal if no parameter makes a difference.
    """
    # An earlier release's trials are left out if they lie outside this space.
    usable = [
        trial
        for trial in trials
        if space.part_within(trial["parameters"]).keys() == space.distributions.keys()
    ]
    weights: dict[str, float] = {}
    if len({round_score(trial[indicator]) for trial in usable}) > 1:
        with ignoring_warnings():
            study = _rebuild_study(space, usable, indicator, prunes=False)
            evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=1 / 3)
            weights = optuna.importance.get_param_importances(study, evaluator=evaluator)

    total = sum(weights.values())
    if total > 0:
        shares = {key: float(weights.get(key, 0) / total) for key in space.distributions}
    else:
        shares = dict.fromkeys(space.distributions, 1 / len(space.distributions))
    return shares | dict.fromkeys(space.held, 0.0)
