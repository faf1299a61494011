"""Reads the class of each location, and the chance that a sensor fires there.

The chance can be one number for all locations, or can be given by ID, by class, or in WST's two
files of classes. WST's manual calls the values of its sensor classes false-negative rates, and the
keys of its junction classes node IDs. WST's own results hold only if they are chances of detection
and node indices, so that is how they are read here.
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

# The endings of WST's files of the class of each junction, and of the chance for each class.
_JUNCTION_CLASSES = ".imperfectjc"
_SENSOR_CLASSES = ".imperfectsc"


def classes_of(
    table: ImpactTable, given: str | Mapping[str, str] | None, reliability: Given | None
) -> tuple[str, ...]:
    """Return the class of each location, or an empty tuple if no classes are given.

    If `reliability` is WST's file of sensor classes, the default is the junction classes beside it.
    """
    if given is None and _ends_in(reliability, _SENSOR_CLASSES):
        given = str(Path(str(reliability)).with_suffix(_JUNCTION_CLASSES))
        if not is_file(given):
            raise InputError(
                f"--reliability: {reliability} goes by class. "
                "Name WST's junction classes with --classes."
            )
        notify(
            f"The classes of {reliability} are taken from {given}. --classes names another file."
        )
    if given is None:
        return ()
    return tuple(read_classes(_classes_by_wst_index(table, given) or given, table.locations))


def reliability_of(
    table: ImpactTable, given: Given | None, column: Values | None = None
) -> Floats | None:
    """Return the chance that a sensor fires at each location, or None if every sensor is perfect.

    `column` comes from a sheet of sites, and is used if nothing is `given`. A blank in it means 1.
    """
    if _ends_in(given, _JUNCTION_CLASSES):
        raise InputError(
            f"--reliability: give {given} as --classes, and WST's {_SENSOR_CLASSES} file here."
        )
    if given is not None:
        sites = Sites(table)
        classifications = sites.classifications
        values = gather(given, "reliability", sites.ids_and_classes)
        default = None
    elif column is not None:
        classifications = []
        values = column
        default = 1.0
    else:
        return None
    _check_are_chances(values)

    keys_are_the_classes = bool(values.ids) and values.ids == set(filter(None, table.classes))
    if keys_are_the_classes or _ends_in(given, _SENSOR_CLASSES):
        chances = _chances_by_class(values, table)
    else:
        chances = values.match(table.locations, "location", default, classifications)
    if not chances.any():
        raise InputError(
            "--reliability is 0 everywhere, so no sensor would ever fire. "
            "It is the chance of firing."
        )
    if np.all(chances == 1):
        return None
    return chances


def _ends_in(given: object, suffix: str) -> bool:
    return isinstance(given, str) and given.lower().endswith(suffix)


def _check_are_chances(values: Values) -> None:
    for place, _, value in values.entries:
        if value > 1:
            raise InputError(
                f"{place}: a reliability of {value:g} is over 1. "
                f"Write it as {value:g}% if that is meant."
            )


def _chances_by_class(values: Values, table: ImpactTable) -> Floats:
    """Return the chance at each location, reading every key as a class.

    A class may be a number that is also the ID of a location, so no key is read as an ID here.
    """
    if _ends_in(values.place, _SENSOR_CLASSES):
        notify(
            f"{values.place}: the values are read as chances of detection, as WST uses them, "
            "not of a false negative."
        )
    classes = [name or "(none)" for name in table.classes]
    distinct = list(dict.fromkeys(classes))
    used = values.without(values.ids - set(classes), "no location has that class")
    chances = used.match(distinct, "class")
    return chances[[distinct.index(name) for name in classes]]


def _classes_by_wst_index(
    table: ImpactTable, given: str | Mapping[str, str]
) -> dict[str, str] | None:
    """Return the classes by ID if a file's keys are WST's node indices, and otherwise None.

    Every key must be a distinct index. Since IDs can be numbers too, the file must also have WST's
    ending, or a key that is not an ID.
    """
    has_wst_ending = _ends_in(given, _JUNCTION_CLASSES)
    if not isinstance(given, str) or not (has_wst_ending or table.node_numbers):
        return None
    id_by_index = {str(index): name for index, name in Sites(table).numbered.items()}
    rows = classes_in(read_sheet(given, id_by_index), {*id_by_index, *table.locations})
    keys = {key for _, key, _ in rows}
    if len(keys) < len(rows) or not keys <= id_by_index.keys():
        return None
    if keys <= set(table.locations) and not has_wst_ending:
        return None
    notify(f"{given}: the first column is read as WST's node indices, not as IDs.")
    return {id_by_index[key]: class_name for _, key, class_name in rows}
