"""The set operators, by name. Each returns any collection of locations; `repair` then makes it a valid layout."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.random import Generator

from operators.geography import nearby, positions
from operators.lazy_greedy import greedy_from
from problems.objectives.objective import ScenarioObjective
from problems.problem import Problem
from problems.repair import draw_others
from problems.support.arrays import Indices
from problems.support.errors import InputError, unknown
from problems.support.plugins import check_arguments, check_is_a_name

Locations = Iterable[int]
Sampling = Callable[[Problem, Generator], Locations]
Crossover = Callable[[Problem, Indices, Indices, Generator], Locations]
Mutation = Callable[[Problem, Indices, Generator], Locations]
Operator = TypeVar("Operator", bound=Callable[..., Any])


class Registry(Generic[Operator]):
    """`@registry("name")` adds an operator, and `registry["name"]` finds it."""

    def __init__(self, kind: str, arguments: tuple[str, ...] | None = None, home: str = __name__) -> None:
        """Each must take the `arguments`. `home` is the module of the built-in ones, which cannot be replaced."""
        self.kind, self._arguments, self._home = kind, arguments, home
        self.operators: dict[str, Operator] = {}

    def __call__(self, name: str) -> Callable[[Operator], Operator]:
        check_is_a_name(name, self.kind)
        if self.is_built_in(name):
            raise InputError(f'"{name}" is a built-in {self.kind}. Choose another name.')

        if not name or set(name) & set(",+= "):
            raise InputError(f'"{name}" cannot name a {self.kind}: it is empty, or holds a space or one of , + =.')

        def register(operator: Operator) -> Operator:
            if self._arguments:
                check_arguments(operator, f'the {self.kind} "{name}"', *self._arguments)
            self.operators[name] = operator
            return operator

        return register

    def is_built_in(self, name: str) -> bool:
        return name in self.operators and self.operators[name].__module__ == self._home

    def __getitem__(self, name: str) -> Operator:
        if name not in self.operators:
            raise unknown(self.kind, name, self.operators)
        return self.operators[name]


sampling = Registry[Sampling]("sampling", ("problem", "rng"))
crossover = Registry[Crossover]("crossover", ("problem", "first", "second", "rng"))
mutation = Registry[Mutation]("mutation", ("problem", "layout", "rng"))


def _size_between(first: int, second: int, rng: Generator) -> int:
    return int(rng.integers(min(first, second), max(first, second) + 1))


def _best_among(problem: Problem, candidates: Indices, size: int, rng: Generator) -> Locations:
    """Greedy choice by the mean of a random anchor; for the price, half the time, where there are costs."""
    limits, costs = problem.limits, problem.catalogue.costs
    guides = [anchor.losses for anchor in problem.anchors if isinstance(anchor, ScenarioObjective)]
    greedy = greedy_from(guides[rng.integers(len(guides))] if guides else problem.catalogue.misses, limits.fixed)
    prices = costs if costs is not None and rng.random() < 0.5 else None
    return greedy.take(
        rng.permutation(candidates[limits.is_free[candidates]]), max(size - len(limits.fixed), 0), prices
    )


@sampling("random")
def random_layout(problem: Problem, rng: Generator) -> Locations:
    limits = problem.limits
    return draw_others(limits, (), max(_size_between(limits.least, limits.most, rng) - len(limits.fixed), 0), rng)


@sampling("greedy")
def greedy_randomised(problem: Problem, rng: Generator) -> Locations:
    """Greedy choice among a random few of the locations."""
    limits = problem.limits
    size = _size_between(limits.least, limits.most, rng)
    return _best_among(
        problem, np.array(draw_others(limits, (), size * int(rng.integers(2, 9)), rng), np.int32), size, rng
    )


@crossover("shared")
def keep_shared(problem: Problem, first: Indices, second: Indices, rng: Generator) -> Locations:
    """Keeps what the parents share, and draws the rest from what only one of them has."""
    mine, yours = set(first.tolist()), set(second.tolist())
    shared, others = mine & yours, sorted(mine ^ yours)
    rng.shuffle(others)
    return [*sorted(shared), *others[: _size_between(len(first), len(second), rng) - len(shared)]]


@crossover("region")
def split_by_region(problem: Problem, first: Indices, second: Indices, rng: Generator) -> Locations:
    """Cuts the network along a random line: the first parent's sensors on one side, the second's on the other."""
    place = positions(problem)
    axis = rng.standard_normal(place.shape[1])
    near, far = (parent[np.argsort(place[parent] @ axis, kind="stable")] for parent in (first, second))
    size = _size_between(len(first), len(second), rng)
    cut = _size_between(max(size - len(second), 0), min(size, len(first)), rng)
    return [*near[:cut], *far[::-1][: size - cut]]


@crossover("gain")
def best_of_union(problem: Problem, first: Indices, second: Indices, rng: Generator) -> Locations:
    """Chooses from the parents' union by marginal gain."""
    return _best_among(problem, np.union1d(first, second), _size_between(len(first), len(second), rng), rng)


def _without_one(problem: Problem, layout: Indices, rng: Generator) -> tuple[list[int], int | None]:
    movable = layout[problem.limits.is_free[layout]]
    leaving = int(movable[rng.integers(len(movable))]) if len(movable) else None
    return [location for location in layout.tolist() if location != leaving], leaving


@mutation("swap")
def random_swap(problem: Problem, layout: Indices, rng: Generator) -> Locations:
    """Moves one sensor anywhere."""
    return _without_one(problem, layout, rng)[0] + draw_others(problem.limits, layout.tolist(), 1, rng)


@mutation("neighbour")
def move_nearby(problem: Problem, layout: Indices, rng: Generator) -> Locations:
    """Moves one sensor a few pipes along or, with no network, to a location that detects similar scenarios."""
    rest, leaving = _without_one(problem, layout, rng)
    if leaving is None:
        return rest
    arriving = nearby(problem, leaving, rng)
    return [*rest, arriving if problem.limits.is_free[arriving] and arriving not in rest else leaving]


@mutation("add-drop")
def add_or_drop(problem: Problem, layout: Indices, rng: Generator) -> Locations:
    """Adds or removes one sensor. Where the size is fixed, repair makes that a swap."""
    if rng.random() < 0.5:
        return _without_one(problem, layout, rng)[0]
    return [*layout.tolist(), *draw_others(problem.limits, layout.tolist(), 1, rng)]
