"""The samplings, crossovers and mutations, by name.

A user's operator takes one parent or pair and returns any collection of locations. Ours mostly take a whole batch.
Repair then makes each child a valid layout.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.random import Generator

from operators import searching, variation
from operators.context import Context
from operators.geography import neighbours, positions
from operators.greedy.lazy import greedy_from
from operators.registry import Offspring, Registry
from operators.similarity import Similarity, move_to_similar
from problems.objectives.objective import over_scenarios
from problems.problem import Problem
from problems.repair import draw_others
from problems.support.compute.arrays import Indices

Locations = Iterable[int]
Sampling = Callable[[Problem, Generator], Locations]
Crossover = Callable[[Problem, Indices, Indices, Generator], Locations]
Mutation = Callable[[Problem, Indices, Generator], Locations]

sampling = Registry[Sampling]("sampling", ("problem", "rng"), ("random", "greedy"))
sampling.__doc__ = """Adds a way to draw the first population, as a decorator: `@evo.sampling("name")`.

The function takes `problem, rng`. It returns any collection of positions in `problem.table.locations`, which repair
then makes a valid layout. It must draw only from `rng`, so that a seed repeats. `problem.limits` has `least`, `most`,
`fixed` and `free`. `evo.sampling["random"]` is a built-in one, which yours can call.

Args:
    name (str): By which the option `sampling` asks for it.

Returns:
    (Callable): The decorator, which leaves the function as it is.

Raises:
    InputError: The name is built in, or holds a space or one of `, + =`; or the function takes other arguments.

Examples:
    >>> @evo.sampling("early")
    ... def early(problem, rng):
    ...     return rng.choice(problem.limits.free[:50], problem.limits.most)
    >>> result = evo.run("Net3", sensors=3, sampling="early", generations=2, no_references=True)
    >>> len(result.history)
    2
"""

crossover = Registry[Crossover](
    "crossover", ("problem", "first", "second", "rng"), ("shared", "region", "gain")
)
crossover.__doc__ = """Adds a crossover, as a decorator: `@evo.crossover("name")`.

The function takes `problem, first, second, rng`. It returns any collection of positions in `problem.table.locations`,
which repair then makes a valid layout. It must draw only from `rng`, so that a seed repeats. `problem.limits` has
`least`, `most`, `fixed` and `free`. `evo.crossover["shared"]` is a built-in one, which yours can call.

Args:
    name (str): By which the option `crossover` asks for it.

Returns:
    (Callable): The decorator, which leaves the function as it is.

Raises:
    InputError: The name is built in, or holds a space or one of `, + =`; or the function takes other arguments.

Examples:
    >>> @evo.crossover("halves")
    ... def halves(problem, first, second, rng):
    ...     return [*first[::2], *second[1::2]]
    >>> result = evo.run("Net3", sensors=3, crossover="halves", generations=2, no_references=True)
    >>> len(result.history)
    2
"""

mutation = Registry[Mutation](
    "mutation", ("problem", "layout", "rng"), ("swap", "neighbour", "add-drop")
)
mutation.__doc__ = """Adds a mutation, as a decorator: `@evo.mutation("name")`.

The function takes `problem, layout, rng`. It returns any collection of positions in `problem.table.locations`, which
repair then makes a valid layout. It must draw only from `rng`, so that a seed repeats. `problem.limits` has `least`,
`most`, `fixed` and `free`. `evo.mutation["swap"]` is a built-in one, which yours can call.

Args:
    name (str): By which the option `mutation` asks for it.

Returns:
    (Callable): The decorator, which leaves the function as it is.

Raises:
    InputError: The name is built in, or holds a space or one of `, + =`; or the function takes other arguments.

Examples:
    >>> @evo.mutation("jump")
    ... def jump(problem, layout, rng):
    ...     return [*rng.permutation(layout)[1:], rng.choice(problem.limits.free)]
    >>> result = evo.run("Net3", sensors=3, mutation="jump", generations=2, no_references=True)
    >>> len(result.history)
    2
"""


def _size_between(first: int, second: int, rng: Generator) -> int:
    return int(rng.integers(min(first, second), max(first, second) + 1))


def _best_among(problem: Problem, candidates: Indices, size: int, rng: Generator) -> Locations:
    """Greedy choice by the mean of a random objective; for the price, half the time, where there are costs."""
    limits, costs = problem.limits, problem.catalogue.costs
    guides = [objective.losses for objective in over_scenarios(problem.extreme_objectives)]
    greedy = greedy_from(
        guides[rng.integers(len(guides))] if guides else problem.catalogue.misses, limits.fixed
    )
    prices = costs if costs is not None and rng.random() < 0.5 else None
    return greedy.take(
        rng.permutation(candidates[limits.is_free[candidates]]),
        max(size - len(limits.fixed), 0),
        prices,
    )


def _varied(
    kernel: Callable[..., None], parents: Indices, rng: Generator, *arguments: object
) -> Offspring:
    """Runs a kernel of `variation`, whose last two arguments are the random numbers and the children."""
    children = variation.blank_children(parents)
    draws = variation.DRAWS + 2 * parents.shape[1] * (kernel is variation.keep_shared)
    kernel(*arguments, rng.random((len(parents), draws)), children)
    return Offspring(children, children.size)


@sampling.built_in("random")
def random_layout(problem: Problem, rng: Generator) -> Locations:
    """Any locations, and any size that is allowed."""
    limits = problem.limits
    return draw_others(
        limits, (), max(_size_between(limits.least, limits.most, rng) - len(limits.fixed), 0), rng
    )


@sampling.built_in("greedy")
def greedy_randomised(problem: Problem, rng: Generator) -> Locations:
    """Greedy choice among a random few of the locations."""
    limits = problem.limits
    size = _size_between(limits.least, limits.most, rng)
    return _best_among(
        problem,
        np.array(draw_others(limits, (), size * int(rng.integers(2, 9)), rng), np.int32),
        size,
        rng,
    )


@crossover.built_in("exchange", searches=False)
def exchange(_context: Context, first: Indices, second: Indices, rng: Generator) -> Offspring:
    """Takes over one or two of the second parent's differences."""
    return _varied(variation.exchange, first, rng, first, second)


@crossover.built_in("shared", searches=False)
def keep_shared(_context: Context, first: Indices, second: Indices, rng: Generator) -> Offspring:
    """Keeps what the parents share, and draws the rest from what only one of them has."""
    return _varied(variation.keep_shared, first, rng, first, second)


@crossover.built_in("region", searches=False)
def split_by_region(context: Context, first: Indices, second: Indices, rng: Generator) -> Offspring:
    """Cuts the network along a random line: the first parent's sensors on one side, the second's on the other."""
    place = positions(context.problem)
    axes = rng.standard_normal((len(first), place.shape[1], 1))
    heights = [(place[parents] @ axes)[:, :, 0].copy() for parents in (first, second)]
    return _varied(variation.split_by_region, first, rng, first, second, *heights)


@crossover.built_in("gain")
def best_of_union(problem: Problem, first: Indices, second: Indices, rng: Generator) -> Locations:
    """Chooses from the parents' union by marginal gain."""
    return _best_among(
        problem, np.union1d(first, second), _size_between(len(first), len(second), rng), rng
    )


@mutation.built_in("similar", searches=False)
def move_to_like_location(context: Context, layouts: Indices, rng: Generator) -> Offspring:
    """Moves one sensor to a location that detects like scenarios."""
    is_free = context.problem.limits.is_free
    return _varied(
        move_to_similar,
        layouts,
        rng,
        Similarity.of(context.problem),
        is_free,
        np.empty(len(is_free)),
    )


@mutation.built_in("swap", searches=False)
def random_swap(context: Context, layouts: Indices, rng: Generator) -> Offspring:
    """Moves one sensor anywhere."""
    limits = context.problem.limits
    return _varied(variation.move_anywhere, layouts, rng, limits.is_free, limits.free, False)


@mutation.built_in("neighbour", searches=False)
def move_nearby(context: Context, layouts: Indices, rng: Generator) -> Offspring:
    """Moves one sensor a few pipes along or, with no network, to a location that detects similar scenarios."""
    return _varied(
        variation.move_along,
        layouts,
        rng,
        neighbours(context.problem),
        context.problem.limits.is_free,
    )


@mutation.built_in("add-drop", searches=False)
def add_or_drop(context: Context, layouts: Indices, rng: Generator) -> Offspring:
    """Adds or removes one sensor. Where the size is fixed, repair makes that a swap."""
    limits = context.problem.limits
    return _varied(variation.move_anywhere, layouts, rng, limits.is_free, limits.free, True)


_RANDOM_STEPS = move_to_like_location, random_swap, add_or_drop

crossover.built_in("optimal", searches=True)(
    searching.OptimalRecombination((exchange, keep_shared))
)
mutation.built_in("pareto-search", searches=True, is_repeatable=False, whole_table_turns=6)(
    searching.NeighbourhoodSearch(_RANDOM_STEPS)
)
mutation.built_in("tabu-search", searches=True, seeks_extremes=True)(
    searching.TabuSearch(_RANDOM_STEPS)
)
mutation.built_in("weighted-search", searches=True, whole_table_turns=2)(
    searching.WeightedSearch(_RANDOM_STEPS)
)
