"""The decorators with which users add objectives of their own."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from problems.objectives.builtin import BUILDERS, IMPACT_LABELS, RESERVED, impact_objective_of
from problems.objectives.ingredients import Ingredients
from problems.objectives.objective import FunctionObjective, Objective
from problems.support.compute.arrays import Floats, Indices
from problems.support.files.plugins import check_arguments, check_is_a_name
from problems.support.messages.errors import InputError
from problems.table import Impact, ImpactTable, notify_of_clipping

LayoutFunction = TypeVar("LayoutFunction", bound=Callable[[ImpactTable, Indices], float])
ImpactFunction = TypeVar("ImpactFunction", bound=Callable[[ImpactTable], tuple[Floats, Floats]])

# The names of simulated impacts are taken, except that a plug-in may define its own "affected".
# "budget" is taken because a result's `envelope` stores it beside the values of objectives.
_TAKEN = (IMPACT_LABELS.keys() - {"affected"}) | {"budget"}


def layout_objective(
    name: str, *, unit: str = "", maximise: bool = False
) -> Callable[[LayoutFunction], LayoutFunction]:
    """Add an objective that is any function of a layout.

    The search and the greedy, random and exhaustive methods can optimise it. The decorated
    `function(table, layout)` returns one finite number. `layout` is an array of positions in
    `table.locations`, and is never empty.

    Args:
        name: The name by which the option `objectives` asks for the objective.
        unit: The unit that reports show.
        maximise: Whether larger values are better.

    Returns:
        The decorator, which leaves the function as it is.

    Raises:
        InputError: The name is taken or contains one of `: , < > =`, or the function takes other
            arguments.

    Examples:
        >>> @evo.layout_objective("spread", maximise=True)
        ... def spread(table, layout):
        ...     return table.network.xy[layout].std(axis=0).sum()
        >>> best = evo.solve("Net3", objective="spread", sensors=2, method="greedy").best
        >>> best.values["spread"] > 0
        True
    """
    _check_name(name)

    def register(function: LayoutFunction) -> LayoutFunction:
        check_arguments(function, f'the objective "{name}"', "table", "layout")

        def build(ingredients: Ingredients) -> Objective:
            return FunctionObjective(
                name=name,
                label=name.capitalize(),
                unit=unit,
                maximise=maximise,
                function=partial(function, ingredients.table),
            )

        BUILDERS[name] = build
        return function

    return register


def impact_objective(name: str, *, unit: str = "") -> Callable[[ImpactFunction], ImpactFunction]:
    """Add an impact, whose mean over the scenarios is minimised.

    Every solver can optimise it, including the exact one. The decorated `function(table)` returns
    two arrays: the loss at each detection, and the loss of each scenario if it goes undetected.

    Args:
        name: The name by which the option `objectives` asks for the objective. `NAME:worst` and
            `NAME:cvar` work too.
        unit: The unit that reports show.

    Returns:
        The decorator, which leaves the function as it is.

    Raises:
        InputError: The name is taken or contains one of `: , < > =`, or the function takes other
            arguments.

    Examples:
        >>> @evo.impact_objective("hours", unit="h")
        ... def hours(table):
        ...     minutes = table.impacts["time"]
        ...     return minutes.detected / 60, minutes.undetected / 60
        >>> evo.solve("Net3", objective="hours", sensors=2).best.proven
        True
    """
    _check_name(name)

    def register(function: ImpactFunction) -> ImpactFunction:
        check_arguments(function, f'the objective "{name}"', "table")

        def build(ingredients: Ingredients) -> Objective:
            table = ingredients.table
            impact = _checked_impact(name, function(table), table)
            ingredients.unclipped[name] = impact
            notify_of_clipping(table, name, impact, f'The objective "{name}"')
            return replace(impact_objective_of(name, ingredients.losses(impact)), unit=unit)

        BUILDERS[name] = build
        return function

    return register


def _check_name(name: str) -> None:
    """Refuse a name that is taken, or that could not be typed in an option."""
    check_is_a_name(name, "objective")
    if name in RESERVED or name in _TAKEN or not name or set(name) & set(":,<>="):
        raise InputError(
            f'"{name}" cannot name a new objective: it is built in, or holds one of : , < > =.'
        )
    if name != name.strip() or "penalized" in name:
        raise InputError(
            f'"{name}" cannot name an objective: options drop outer spaces, '
            'and spell "penalised" so.'
        )


def _checked_impact(name: str, returned: Any, table: ImpactTable) -> Impact:
    """Return what a user's function returned as an impact, if it is a valid one."""
    shapes = [(table.detection_count,), (table.scenario_count,)]
    with suppress(TypeError, ValueError):
        arrays = [np.asarray(values) for values in returned]
        are_numeric = all(values.dtype.kind in "biufO" for values in arrays)
        if are_numeric and [values.shape for values in arrays] == shapes:
            impact = Impact(*(values.astype(np.float64) for values in arrays))
            if all(np.all((values >= 0) & (values < np.inf)) for values in impact):
                return impact
    raise InputError(
        f'"{name}" must give arrays of shapes {shapes[0]} and {shapes[1]}, finite and not negative.'
    )
