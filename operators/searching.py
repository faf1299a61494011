"""The operators that score many layouts to choose a child: optimal recombination, and three kinds of local search.

Where every objective is a mean or a price, related layouts share their sums, so all the layouts of a
neighbourhood can be scored at once. For a worst case, a tail or a user's function, the random
operators make a sample of the neighbourhood, which is scored one layout at a time. An objective that
can estimate the gain from a further sensor adds the neighbours that it expects to be best.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from operators.context import Context
from operators.guided import SCORES_FOR_A_STEP, guided_neighbours, guides_of
from operators.local_search.neighbourhoods import Candidates
from operators.local_search.risk import risk_search_for
from operators.local_search.scalarised import Walk
from operators.local_search.search_space import has_only_means
from operators.registry import Offspring, Operator
from operators.repair import repaired
from operators.seen import Seen
from problems.chromosome import pack, sizes_of, unpack, widened
from problems.evaluation import BatchScorer, Scored, score_columns, scored_by
from problems.limits import Limits
from problems.objectives.objective import Objective
from problems.problem import Problem, Question
from problems.support.compute.arrays import Floats, Indices, Offsets
from problems.support.compute.compiled import in_threads


class _SampleSizes(NamedTuple):
    """How many children are scored where a whole neighbourhood cannot be."""

    of_a_pair: int  # two similar parents have far fewer children than one layout has neighbours
    of_neighbours: int


_USUAL_SAMPLE = _SampleSizes(of_a_pair=6, of_neighbours=24)
_SAMPLE_FOR_A_FUNCTION = _SampleSizes(
    of_a_pair=1, of_neighbours=2
)  # since a user's function may be expensive
_SCORED_AT_ONCE = 256  # layouts of a sample, between two looks at the clock
_TABU_PATIENCE = 10  # moves past a local optimum
_LARGEST_KICK = (
    0.75  # of a layout's sensors. Another basin is seldom reached unless about half of them go
)
_MOST_WALKS = 6  # from one parent
_NEARLY_BEST = (
    0.002  # of a goal's range. Such layouts get turns too, since they may lie in another basin
)
_RARE_WEIGHT = 1e-6  # a scenario with a smaller share of the weight is lost to rounding in a difference of sums


class _Sample(NamedTuple):
    layouts: Indices
    parent: Offsets  # the row of each layout's parent
    work: int  # that choosing them took


@dataclass(frozen=True)
class _SearchingOperator:
    random_operators: Sequence[Operator]  # make the samples

    def _random_children(
        self,
        context: Context,
        limits: Limits,
        parents: Sequence[Indices],
        count: int,
        rng: Generator,
    ) -> Indices:
        """Return `count` random children of the first parent or pair, then as many of the second, and so on."""
        repeated = [np.repeat(batch, count, axis=0) for batch in parents]
        children = np.empty((len(repeated[0]), max(limits.most, 1)), np.int32)
        operator_count = len(self.random_operators)
        for turn, number in enumerate(rng.permutation(operator_count)):
            rows = slice(turn, None, operator_count)
            batches = [np.ascontiguousarray(batch[rows]) for batch in repeated]
            children[rows] = repaired(
                limits, self.random_operators[number].breed(context, *batches, rng).children, rng
            )
        return children

    def _guided_children(
        self, context: Context, limits: Limits, parents: Indices, rng: Generator
    ) -> tuple[Indices, Offsets]:
        """Return the neighbours that an objective expects to be best, and the row of each one's parent."""

        def neighbours_of(job: tuple[Indices, int]) -> list[Indices]:
            parent, seed = job
            if context.clock.out:
                return []
            return guided_neighbours(
                context.problem, limits, unpack(parent), np.random.default_rng(seed)
            )

        seeds = rng.integers(2**63, size=len(parents)).tolist()
        families = list(in_threads(neighbours_of, list(zip(parents, seeds, strict=True))))
        children = pack([child for family in families for child in family], max(limits.most, 1))
        parent = np.repeat(np.arange(len(families)), [len(family) for family in families])
        return repaired(limits, children, rng), parent

    def _sample(
        self, context: Context, limits: Limits, parents: Sequence[Indices], rng: Generator
    ) -> _Sample:
        """Return distinct children that the search has not evaluated yet."""
        evaluator, first_parents = BatchScorer.of(context.problem), parents[0]
        is_guided = len(parents) == 1 and bool(guides_of(context.problem))
        count = _random_sample_size(evaluator, len(parents), is_guided)
        parts, work = [], 0
        if count:
            children = self._random_children(context, limits, parents, count, rng)
            parts.append((children, np.repeat(np.arange(len(first_parents)), count)))
        if is_guided:
            parts.append(
                self._guided_children(context, limits, first_parents[: context.allowed], rng)
            )
            work = SCORES_FOR_A_STEP * evaluator.work(first_parents)
        children, parent = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        is_new = (
            Seen.first_of_each(children) if context.seen is None else context.seen.add(children)
        )
        return _Sample(children[is_new], parent[is_new], work)

    def _best_of_sample(
        self, context: Context, parents: Sequence[Indices], rng: Generator
    ) -> Offspring:
        evaluator = BatchScorer.of(context.problem)
        sample = self._sample(context, context.problem.limits, parents, rng)
        layouts = sample.layouts[: context.allowed]
        batches = [evaluator(layouts[:_SCORED_AT_ONCE])]
        for begin in range(_SCORED_AT_ONCE, len(layouts), _SCORED_AT_ONCE):
            if context.clock.out:
                break
            batches.append(evaluator(layouts[begin : begin + _SCORED_AT_ONCE]))
        scored = Scored.joined(batches)
        children, _best = _best_children(
            context, parents[0], scored, sample.parent[: len(scored.layouts)]
        )
        return Offspring(
            children,
            sample.work + evaluator.work(scored.layouts),
            len(scored.layouts),
            scored,
            scored,
        )


def _random_sample_size(evaluator: BatchScorer, parent_count: int, is_guided: bool) -> int:
    """Return the number of random children to score for each parent or pair."""
    if evaluator.is_slow:
        return 0 if is_guided else 1
    sizes = _SAMPLE_FOR_A_FUNCTION if evaluator.calls_a_function else _USUAL_SAMPLE
    return sizes.of_a_pair if parent_count == 2 else sizes.of_neighbours


class OptimalRecombination(_SearchingOperator):
    """Scores every layout that lies between two parents, and returns the one that adds most to the front."""

    def __call__(
        self, context: Context, first: Indices, second: Indices, rng: Generator
    ) -> Offspring:
        if not has_only_means(context.problem):
            return self._best_of_sample(context, [first, second], rng)
        space = context.space
        usable = np.flatnonzero(space.covers(first) & space.covers(second))[: context.allowed]
        found = space.neighbourhoods.recombine(
            first[usable], second[usable], context.dominance, rng, context.clock
        )
        offspring = _offspring(context, first, usable, found)
        if len(context.front.layouts) < context.population_size:
            # A small front cannot fill the population, so survival needs dominated children to choose among.
            childless = np.flatnonzero(np.all(offspring.children == first, axis=1))
            pairs = [first[childless], second[childless]]
            offspring.children[childless] = self._random_children(
                context, context.problem.limits, pairs, 1, rng
            )
        return offspring


class NeighbourhoodSearch(_SearchingOperator):
    """Scores every swap, addition and removal, which is one step of Pareto local search."""

    def __call__(self, context: Context, layouts: Indices, rng: Generator) -> Offspring:
        if not has_only_means(context.problem):
            return self._best_of_sample(context, [layouts], rng)
        space = context.space
        usable = np.flatnonzero(space.covers(layouts))[: context.allowed]
        found = space.neighbourhoods.search_neighbours(
            layouts[usable], context.dominance, rng, context.clock
        )
        return _offspring(context, layouts, usable, found)


def _offspring(context: Context, parents: Indices, usable: Indices, found: Candidates) -> Offspring:
    """Choose the children among the layouts found. Layouts whose sums cannot be relied on are scored again."""
    problem, work = context.problem, found.work
    scored = Scored(
        widened(found.layouts, parents.shape[1]), found.scores, np.zeros(len(found.scores))
    )
    parent = usable[found.parent]
    if not (found.are_exact and _sums_are_sound(problem)):
        is_valid = problem.limits.site_violations(scored.layouts) == 0
        scored, parent = BatchScorer.of(problem)(scored.layouts[is_valid]), parent[is_valid]
        work += BatchScorer.of(problem).work(scored.layouts)
    children, best = _best_children(context, parents, scored, parent)
    return Offspring(children, work, len(usable), scored, best)


def _sums_are_sound(problem: Problem) -> bool:
    """Tell whether scores that come from differences of sums are accurate enough to enter the archive."""
    weight, limits = problem.table.scenarios.weight, problem.limits

    def has_even_weights() -> bool:
        # In a table of millions, every scenario is rare. It is then enough that none is far rarer than the rest.
        return bool(weight[weight > 0].min() > min(_RARE_WEIGHT * weight.sum(), weight.mean() / 2))

    return problem.derived("has even weights", has_even_weights) and not (
        limits.requirements or limits.skipped
    )


def _best_children(
    context: Context, parents: Indices, scored: Scored, parent: Offsets
) -> tuple[Indices, Scored]:
    """Choose, for each parent, its scored layout that is farthest ahead of the front.

    Return one child for each parent, which is the parent itself if it has no scored layout. Also
    return the chosen layouts with their scores.
    """
    worst_first = np.lexsort((context.dominance.leads(scored.scores), -scored.violation))
    best_place = np.full(len(parents), -1)
    np.maximum.at(best_place, parent[worst_first], np.arange(len(worst_first)))
    has_child = best_place >= 0
    chosen = scored.take(worst_first[best_place[has_child]])
    children = parents.copy()
    children[has_child] = chosen.layouts
    return children, chosen


@dataclass(frozen=True)
class _Plan:
    """One local search: where it starts, and what it minimises."""

    start: Indices
    limits: Limits
    weights: Floats  # (scored objectives,) of the sum that it lowers
    walk: (
        Callable[[Generator, int], Walk] | None
    )  # takes the most steps; None if no objective has losses to guide it
    is_exact: bool  # whether the walk follows the true objectives, rather than a guide to them


class _LocalSearch(_SearchingOperator):
    """Takes each parent to a local optimum of one scalar objective."""

    def _plans(self, context: Context, parent: Scored, rng: Generator) -> list[_Plan]:
        """Return the searches to make from one parent. The first of them decides the child."""
        raise NotImplementedError

    def __call__(self, context: Context, layouts: Indices, rng: Generator) -> Offspring:
        evaluator, limits = BatchScorer.of(context.problem), context.problem.limits
        most_plans = (
            context.allowed // 2
        )  # each needs one step, and one evaluation of where it ends
        parents = evaluator(layouts[:most_plans])
        rows = range(len(parents.layouts))
        planned = [
            (row, plan) for row in rows for plan in self._plans(context, parents.take([row]), rng)
        ][:most_plans]
        walks = _walks(context, [plan for _row, plan in planned], rng)
        ends = evaluator(pack([walk.layout for walk in walks], layouts.shape[1]))
        evaluations = len(walks) + sum(walk.steps for walk in walks)

        found, parent_rows = [ends], [row for row, _plan in planned]
        for number, (row, plan) in enumerate(planned):
            if not plan.is_exact:
                for tried in self._climb(
                    context, plan, ends.take([number]), context.allowed - evaluations, rng
                ):
                    found.append(tried)
                    parent_rows += [row] * len(tried.layouts)
                    evaluations += len(tried.layouts)
        scored = Scored.joined(found)
        scored = scored._replace(
            violation=scored.violation + limits.site_violations(scored.layouts)
        )

        first_plans = dict(reversed(planned))
        families = [np.flatnonzero(np.array(parent_rows) == row) for row in first_plans]
        chosen = [
            family[_best(scored.take(family), plan.weights)[0]]
            for family, plan in zip(families, first_plans.values(), strict=True)
        ]
        best, children = scored.take(np.array(chosen, np.int64)), layouts.copy()
        children[list(first_plans)] = best.layouts
        work = (
            evaluator.work(parents.layouts)
            + evaluator.work(scored.layouts)
            + sum(walk.work for walk in walks)
        )
        return Offspring(
            children,
            work,
            evaluations,
            scored,
            best.take(limits.site_violations(best.layouts) == 0),
        )

    def _climb(
        self, context: Context, plan: _Plan, start: Scored, allowed: int, rng: Generator
    ) -> Iterator[Scored]:
        """Climb on the true objectives, by samples of neighbours. Yield every sample that is scored."""
        evaluator = BatchScorer.of(context.problem)
        current, (_row, least_value) = start.layouts, _best(start, plan.weights)
        while allowed > 0 and not context.clock.out:
            neighbours = self._sample(context, plan.limits, [current], rng).layouts[:allowed]
            if not len(neighbours):
                return
            scored = evaluator(widened(neighbours, current.shape[1]))
            yield scored
            allowed -= len(neighbours)
            row, value = _best(scored, plan.weights)
            if value >= least_value:
                return
            current, least_value = scored.layouts[row : row + 1], value


def _walks(context: Context, plans: Sequence[_Plan], rng: Generator) -> list[Walk]:
    """Run the walks in parallel. Each has its own random generator and its own share of the evaluations."""
    steps_each = (
        context.allowed // max(len(plans), 1) - 1
    )  # one evaluation is left for the layout where it ends

    def walk(job: tuple[_Plan, int]) -> Walk:
        plan, rng = job[0], np.random.default_rng(job[1])
        if plan.walk and not context.clock.out:
            return plan.walk(rng, steps_each)
        return Walk(unpack(repaired(plan.limits, pack([plan.start]), rng)[0]), 0, 0)

    seeds = rng.integers(2**63, size=len(plans)).tolist()
    return list(in_threads(walk, list(zip(plans, seeds, strict=True))))


def _best(scored: Scored, weights: Floats) -> tuple[int, tuple[float, float]]:
    """Return the row with the least violation and then the lowest weighted sum, together with those two values."""
    sums = scored.scores @ weights
    row = int(np.lexsort((sums, scored.violation))[0])
    return row, (scored.violation[row], sums[row])


class TabuSearch(_LocalSearch):
    """Searches for an extreme point: the best value of one objective at one count, or within one budget."""

    def _plans(self, context: Context, parent: Scored, rng: Generator) -> list[_Plan]:
        problem, space, layout = context.problem, context.space, unpack(parent.layouts[0])
        goal = context.goals[int(np.argmin(shortfalls_from_extremes(context, parent, rng)))]
        weights = np.array([objective is goal for objective in scored_by(problem)], float)
        risk_search = risk_search_for(problem, goal)
        # The searches for a worst case or a tail ignore requirements, so under those they get only half the turns.
        if risk_search and (not problem.limits.requirements or rng.random() < 0.5):
            limits = _case_near(problem, goal, layout, rng)
            is_exact = not problem.limits.requirements
            return [
                _Plan(layout, limits, weights, partial(risk_search.walk, limits, layout), is_exact)
            ]

        scalarised = space.scalarised(goal)
        # A goal whose own table is smaller gets more walks, for the same work.
        walk_count = min(max(round(space.entries / max(scalarised.entries, 1)), 1), _MOST_WALKS)
        is_exact = has_only_means(problem) or (goal.is_additive and not problem.limits.requirements)
        plans = []
        for _ in range(walk_count):
            limits, start = _case_near(problem, goal, layout, rng), layout
            if (
                len(start) <= limits.most
            ):  # it may be a local optimum, so some of its sensors are removed first
                start = rng.permutation(start)[1 + int(_LARGEST_KICK * len(start) * rng.random()) :]
            walk = (
                partial(scalarised.towards, goal, limits, start, _TABU_PATIENCE)
                if scalarised.has_a_guide
                else None
            )
            plans.append(_Plan(start, limits, weights, walk, is_exact))
        return plans


def shortfalls_from_extremes(context: Context, layouts: Scored, rng: Generator) -> Floats:
    """Return how far each layout is behind the best layout of its count, on each goal.

    The result has a row for each layout and a column for each goal, in shares of the goal's range.
    A little noise is added, so that layouts which are nearly best take turns.
    """
    columns = score_columns(context.problem, context.goals)
    behind = (
        layouts.scores[:, columns]
        - context.best_at_each_count[sizes_of(layouts.layouts)][:, columns]
    )
    shortfalls = np.maximum(behind / np.ptp(context.extent, axis=0)[columns], 0)
    return shortfalls + _NEARLY_BEST * rng.random(behind.shape)


def _case_near(problem: Problem, goal: Objective, layout: Indices, rng: Generator) -> Limits:
    """Return the limits of the layout's own count or budget, or half of the time those of an adjacent one."""
    questions: list[Question] = problem.derived(
        ("questions", goal), lambda: problem.questions([goal])[0]
    )
    cases = [question.case.limits for question in questions]
    fitting = (
        number
        for number, limits in enumerate(cases)
        if limits.most >= len(layout) and limits.site_violations(layout[None])[0] == 0
    )
    chosen = next(fitting, len(cases) - 1) + int(rng.choice([-1, 0, 0, 1]))
    return cases[min(max(chosen, 0), len(cases) - 1)]


class WeightedSearch(_LocalSearch):
    """Searches for the best value of a weighted sum of the objectives, with random weights."""

    def _plans(self, context: Context, parent: Scored, rng: Generator) -> list[_Plan]:
        problem, start, scalarised = (
            context.problem,
            unpack(parent.layouts[0]),
            context.space.scalarised(),
        )
        objective_count = len(problem.objectives)
        ranges = np.ptp(context.extent, axis=0)
        # Weights are relative to the parent's own values, since short times differ by far less than long ones.
        scales = np.where(parent.scores[0] != 0, np.minimum(abs(parent.scores[0]), ranges), ranges)
        weights = (
            np.pad(rng.dirichlet(np.full(objective_count, 0.7)), (0, len(scales) - objective_count))
            / scales
        )
        keeps_its_size = problem.limits.skipped or any(
            objective.counts_sensors for objective in problem.objectives
        )
        limits = problem.limits.sized(len(start)) if keeps_its_size else problem.limits
        shares = dict(zip(problem.objectives, weights.tolist(), strict=False))
        walk = (
            partial(scalarised.along, shares, limits, start, 0) if scalarised.has_a_guide else None
        )
        return [_Plan(start, limits, weights, walk, has_only_means(problem))]
