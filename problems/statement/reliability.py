"""The chance that a sensor fires at each location: one for all, by ID or class, or from WST's two class files.

WST's manual calls the values of its sensor classes false-negative rates, and the keys of its junction classes node IDs.
Its own results hold only if they are chances of detection and node indices, so they are read as those.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from problems.io.sheets.sheet import read_sheet
from problems.io.sheets.value_sheets import classes_in
from problems.io.sheets.values import Given, Values, gather, read_classes
from problems.statement.sites import Sites
from problems.support.compute.arrays import Floats
from problems.support.files.atomic import is_file
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.table import ImpactTable

_JUNCTION_CLASSES, _SENSOR_CLASSES = ".imperfectjc", ".imperfectsc"


def classes_of(
    table: ImpactTable, given: str | Mapping[str, str] | None, reliability: Given | None
) -> tuple[str, ...]:
    """Of each location. WST's file of sensor classes needs none named, if its junction classes lie beside it."""
    if given is None and _ends_in(reliability, _SENSOR_CLASSES):
        given = str(Path(str(reliability)).with_suffix(_JUNCTION_CLASSES))
        if not is_file(given):
            raise InputError(
                f"--reliability: {reliability} goes by class. Name WST's junction classes with --classes."
            )
        notify(
            f"The classes of {reliability} are taken from {given}. --classes names another file."
        )
    if given is None:
        return ()
    return tuple(read_classes(_by_wst_index(table, given) or given, table.locations))


def reliability_of(
    table: ImpactTable, given: Given | None, column: Values | None = None
) -> Floats | None:
    """(locations,) or None if every sensor is perfect. `column` is that of a sheet of sites, where a blank is 1."""
    if _ends_in(given, _JUNCTION_CLASSES):
        raise InputError(
            f"--reliability: give {given} as --classes, and WST's {_SENSOR_CLASSES} file here."
        )
    classes = [] if given is None else Sites(table).classifications
    known = {*table.locations, *(kind for by_id in classes for kind in by_id)}
    values = column if given is None else gather(given, "reliability", known)
    if values is None:
        return None
    for place, _, value in values.entries:
        if value > 1:
            raise InputError(
                f"{place}: a reliability of {value:g} is over 1. Write it as {value:g}% if that is meant."
            )
    if _ends_in(given, _SENSOR_CLASSES) or (
        values.ids and values.ids == set(filter(None, table.classes))
    ):
        chances = _by_class(values, table)
    else:
        chances = values.match(table.locations, "location", 1.0 if given is None else None, classes)
    if not chances.any():
        raise InputError(
            "--reliability is 0 everywhere, so no sensor would ever fire. It is the chance of firing."
        )
    return None if np.all(chances == 1) else chances


def _ends_in(given: object, suffix: str) -> bool:
    return isinstance(given, str) and given.lower().endswith(suffix)


def _by_class(values: Values, table: ImpactTable) -> Floats:
    """Classes may be numbers that are also the IDs of locations, so here no key is taken for an ID."""
    if _ends_in(values.place, _SENSOR_CLASSES):
        notify(
            f"{values.place}: the values are read as chances of detection, as WST uses them, not of a false negative."
        )
    kinds = [kind or "(none)" for kind in table.classes]
    distinct = list(dict.fromkeys(kinds))
    chances = values.without(values.ids - set(kinds), "no location has that class").match(
        distinct, "class"
    )
    return chances[[distinct.index(kind) for kind in kinds]]


def _by_wst_index(table: ImpactTable, given: str | Mapping[str, str]) -> dict[str, str] | None:
    """None unless every key is an index, and either the file's name or a key that is no ID shows them to be so."""
    is_wsts = _ends_in(given, _JUNCTION_CLASSES)
    if not isinstance(given, str) or not (is_wsts or table.node_numbers):
        return None
    numbered = {str(number): name for number, name in Sites(table).numbered.items()}
    rows = classes_in(read_sheet(given, numbered), {*numbered, *table.locations})
    keys = {key for _, key, _ in rows}
    if (
        not keys <= numbered.keys()
        or len(keys) < len(rows)
        or (keys <= set(table.locations) and not is_wsts)
    ):
        return None
    notify(f"{given}: the first column is read as WST's node indices, not as IDs.")
    return {numbered[key]: kind for _, key, kind in rows}
