"""What an operator is to the search, and the registries that find one by name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from operators.context import Context
from operators.repair import repaired
from operators.returned import checked_positions
from problems.chromosome import pack, unpack
from problems.evaluation import PYTHON_CALL_WORK, Scored
from problems.problem import Problem
from problems.support.compute.arrays import Indices
from problems.support.files.plugins import check_arguments, check_is_a_name
from problems.support.messages.errors import InputError, unknown

Entry = TypeVar("Entry", bound=Callable[..., Any])


class Offspring(NamedTuple):
    """What an operator makes of a batch of parents."""

    children: Indices  # one for each parent or pair, not yet repaired
    work: int  # in table entries read
    evaluations: int = 0  # that the operator made itself
    # Those of the layouts it scored that may add to the front. Each child is then among them, or is its first parent.
    scored: Scored | None = None
    best: Scored | None = None  # those among `scored` that compete in survival as offspring


@dataclass(frozen=True)
class Operator:
    """Works on a whole batch: `breed(context, *parents, rng)` gives `Offspring`."""

    breed: Callable[..., Offspring]
    searches: bool = (
        False  # whether it scores many layouts to choose a child, which `--plain` leaves out
    )
    is_repeatable: bool = True  # whether the same parent can give another child
    seeks_extremes: bool = (
        False  # whether it does best from parents that are nearly best on one objective
    )
    whole_table_turns: int = (
        0  # parents that look beyond a large table's working set, before each renewal of that
    )

    def __call__(self, problem: Problem, *arguments: Any) -> Iterable[int]:
        """On one parent or pair, as a user's operator is called, so that such an operator can build on this one."""
        *parents, rng = arguments
        batches = [
            repaired(problem.limits, pack([np.asarray(parent, np.int32)]), rng)
            for parent in parents
        ]
        return unpack(
            self.breed(Context.among(problem, np.concatenate(batches)), *batches, rng).children[0]
        ).tolist()


class Registry(Generic[Entry]):
    """`@registry("name")` adds an operator, and `registry["name"]` finds it."""

    def __init__(
        self, kind: str, arguments: tuple[str, ...] | None, reserved: Iterable[str]
    ) -> None:
        """Each entry must take the `arguments`.

        The `reserved` names cannot be given to a user's function. Built-in names that came later can, since a plug-in
        may have had one first.
        """
        self.kind, self._arguments, self._reserved = kind, arguments, frozenset(reserved)
        self.operators: dict[str, Entry] = {}
        self._built_in: dict[str, Entry] = {}

    def __repr__(self) -> str:
        return f"evo.{self.kind}(name)"

    def __call__(self, name: str) -> Callable[[Entry], Entry]:
        check_is_a_name(name, self.kind)
        if name in self._reserved:
            raise InputError(f'"{name}" is a built-in {self.kind}. Choose another name.')
        if not name or set(name) & set(",+= "):
            raise InputError(
                f'"{name}" cannot name a {self.kind}: it is empty, or holds a space or one of , + =.'
            )

        def register(operator: Entry) -> Entry:
            if self._arguments:
                check_arguments(operator, f'the {self.kind} "{name}"', *self._arguments)
            self.operators[name] = operator
            return operator

        return register

    def built_in(self, name: str, **traits: Any) -> Callable[[Any], Any]:
        """Adds one of our own. Given any `traits` of an `Operator`, the function is that operator's `breed`."""

        def register(function: Any) -> Any:
            entry: Any = Operator(function, **traits) if traits else function
            self.operators[name] = self._built_in[name] = entry
            return self.operators[name]

        return register

    def is_built_in(self, name: str) -> bool:
        return name in self._built_in and self._built_in[name] is self.operators[name]

    def __getitem__(self, name: str) -> Entry:
        if name not in self.operators:
            raise unknown(self.kind, name, self.operators)
        return self.operators[name]

    def for_batches(self, name: str) -> Operator:
        """A function of one parent or pair is called for each in turn, and what it returns is checked."""
        function = self[name]
        if isinstance(function, Operator):
            return function

        def breed(context: Context, *arguments: Any) -> Offspring:
            *parents, rng = arguments
            children = [
                self.apply(name, context.problem, rows, rng) for rows in zip(*parents, strict=True)
            ]
            return Offspring(pack(children), PYTHON_CALL_WORK * len(children))

        return Operator(breed)

    def apply(
        self, name: str, problem: Problem, parents: Iterable[Indices], rng: Generator
    ) -> Indices:
        """The positions that one call returns."""
        returned = self[name](problem, *map(unpack, parents), rng)
        return checked_positions(
            returned, f'the {self.kind} "{name}"', len(problem.table.locations)
        ).astype(np.int32)
