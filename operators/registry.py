"""The interface of an operator, and the registries that find operators by name."""

import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from operators.context import Context
from problems.chromosome import EMPTY, pack, unpack
from problems.evaluation import PYTHON_CALL_WORK, Scored
from problems.problem import Problem
from problems.repair import repaired
from problems.support.compute.arrays import Indices
from problems.support.files.plugins import check_arguments, check_is_a_name
from problems.support.messages.errors import InputError, unknown
from problems.support.messages.notices import notify

Entry = TypeVar("Entry", bound=Callable[..., Any])
Locations = Iterable[int]

_WHAT_TO_RETURN = (
    "It must return one collection of whole numbers, "
    "which are positions in problem.table.locations."
)


class Offspring(NamedTuple):
    """What an operator makes of a batch of parents.

    Attributes:
        children: One child for each parent or pair, not yet repaired.
        work: The number of table entries that the operator read.
        evaluations: The number of evaluations that the operator made itself.
        scored: The layouts that the operator scored and that may add to the front. A child that is
            not among them is evaluated by the search, unless it has been seen before.
        competing: The layouts among `scored` that compete in survival as offspring.
    """

    children: Indices
    work: int
    evaluations: int = 0
    scored: Scored | None = None
    competing: Scored | None = None


@dataclass(frozen=True)
class Operator:
    """A crossover or mutation that works on a whole batch of parents.

    Attributes:
        breed: The function, which is called as `breed(context, *parents, rng)`.
        searches: Whether it scores many layouts to choose a child. `--plain` has no such operator.
        is_repeatable: Whether the same parent can give a different child the next time.
        seeks_extremes: Whether it does best from parents that are nearly best on one objective.
        whole_table_turns: The number of its parents that search the whole of a large table, rather
            than the working set, before each renewal of the working set.
    """

    breed: Callable[..., Offspring]
    searches: bool = False
    is_repeatable: bool = True
    seeks_extremes: bool = False
    whole_table_turns: int = 0

    def __call__(self, problem: Problem, *arguments: Any) -> Locations:
        """Breed one parent or pair as a user's operator does, so that one can build on this."""
        *parents, rng = arguments
        batches = [pack([np.asarray(parent, np.int32)]) for parent in parents]
        batches = [repaired(problem.limits, batch, rng) for batch in batches]
        context = Context.among(problem, np.concatenate(batches))
        offspring = self.breed(context, *batches, rng)
        return unpack(offspring.children[0]).tolist()


class Registry(Generic[Entry]):
    """The operators of one kind. `@registry("name")` adds one, and `registry["name"]` finds it."""

    def __init__(
        self, kind: str, arguments: tuple[str, ...] | None, reserved: Iterable[str]
    ) -> None:
        """Create an empty registry, whose entries must take these `arguments`.

        The `reserved` names cannot be given to a user's function. Built-in names from later
        releases can, since a plug-in may have had the name first.
        """
        self.kind = kind
        self.operators: dict[str, Entry] = {}
        self._arguments = arguments
        self._reserved = frozenset(reserved)
        self._built_in: dict[str, Entry] = {}

    def __repr__(self) -> str:
        return f"evo.{self.kind}(name)"

    def __call__(self, name: str) -> Callable[[Entry], Entry]:
        check_is_a_name(name, self.kind)
        if name in self._reserved:
            raise InputError(f'"{name}" is a built-in {self.kind}. Choose another name.')
        if not name or set(name) & set(",+= "):
            raise InputError(
                f'"{name}" cannot name a {self.kind}: '
                "it is empty, or holds a space or one of , + =."
            )

        def register(operator: Entry) -> Entry:
            if self._arguments:
                check_arguments(operator, f'the {self.kind} "{name}"', *self._arguments)
            self.operators[name] = operator
            return operator

        return register

    def built_in(self, name: str, **traits: Any) -> Callable[[Any], Any]:
        """Return a decorator that adds one of our own operators.

        If any attributes of `Operator` are given as `traits`, the function takes whole batches and
        becomes that operator's `breed`. Otherwise it has the arguments of a user's function.
        """

        def register(function: Any) -> Any:
            entry = function
            if traits:
                entry = Operator(function, **traits)
            self.operators[name] = self._built_in[name] = entry
            return entry

        return register

    def is_built_in(self, name: str) -> bool:
        """Tell whether a name stands for one of our operators, and no user has replaced it."""
        return name in self._built_in and self._built_in[name] is self.operators[name]

    def __getitem__(self, name: str) -> Entry:
        if name not in self.operators:
            raise unknown(self.kind, name, self.operators)
        return self.operators[name]

    def for_batches(self, name: str) -> Operator:
        """Return the named operator. A function of one parent or pair is wrapped in a loop."""
        function = self[name]
        if isinstance(function, Operator):
            return function

        def breed(context: Context, *arguments: Any) -> Offspring:
            *batches, rng = arguments
            matings = zip(*batches, strict=True)
            children = [self.apply(name, context.problem, parents, rng) for parents in matings]
            return Offspring(pack(children), work=PYTHON_CALL_WORK * len(children))

        return Operator(breed)

    def apply(
        self, name: str, problem: Problem, parents: Iterable[Indices], rng: Generator
    ) -> Indices:
        """Call the named function once, and return the locations that it gives, after a check."""
        returned = self[name](problem, *map(unpack, parents), rng)
        return _checked_locations(returned, f'{self.kind} "{name}"', len(problem.table.locations))


def _checked_locations(returned: Any, operator: str, location_count: int) -> Indices:
    """Convert what a user's operator returned, or raise an error that names the operator.

    A fraction, or a number that is not a location, gets a notice. Repair drops the latter.
    """
    is_collection = isinstance(returned, Iterable) and not isinstance(returned, str | bytes)
    if not is_collection or getattr(returned, "ndim", 1) == 0:
        raise InputError(f"the {operator} returned {reprlib.repr(returned)}. {_WHAT_TO_RETURN}")
    items = returned.tolist() if isinstance(returned, np.ndarray) else list(returned)
    for item in items:
        if isinstance(item, bool) or not isinstance(item, Real) or not np.isfinite(float(item)):
            raise InputError(f"the {operator} returned {_describe(item)}. {_WHAT_TO_RETURN}")
    numbers = np.array(items, np.float64)
    if np.any(numbers != np.floor(numbers)):
        notify(f"The {operator} returned fractions, which were cut to whole positions.")
    if np.any((numbers < EMPTY) | (numbers >= location_count)):
        notify(
            f"The {operator} returned positions outside 0 to {location_count - 1}, "
            "which were dropped."
        )
    return np.clip(numbers, EMPTY, location_count).astype(np.int32)


def _describe(item: Any) -> str:
    if isinstance(item, str):
        return f'the text "{item}"'
    if isinstance(item, bool | np.bool_):
        return "true and false"
    if isinstance(item, Iterable):
        return "several layouts"
    return reprlib.repr(item)
