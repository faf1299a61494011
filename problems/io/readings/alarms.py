"""What quality sensors and grab samples found: WST's measurements file, or a sheet of location, time and result."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from problems.io.readings.columns import (
    UNIT,
    location_role,
    locations_of,
    open_readings,
    time_roles,
    times_of,
)
from problems.io.readings.times import Times
from problems.io.sheets.answers import answer_in
from problems.io.sheets.measures import CONCENTRATION, is_unit, symbol_of, unit_in
from problems.io.sheets.numbers import NumberReader
from problems.io.sheets.resolver import Resolved, assign
from problems.io.sheets.schema import Column, Role, Schema, name_of
from problems.io.sheets.sheet import Row
from problems.support.compute.arrays import Mask
from problems.support.messages.errors import InputError
from problems.support.messages.wording import counted
from problems.support.parsing.numerals import in_ascii

_POSITIVE = re.compile(r"\+|pos(itive)?|detected|alarm|present|>.*", re.IGNORECASE)
_NEGATIVE = re.compile(
    r"neg(ative)?|not detected|n\.?d\.?|bdl|absent|clear|clean|ok|<.*", re.IGNORECASE
)
# An instrument's zero drifts, so a concentration may be a little below it.
_AMOUNT = re.compile(
    r"(?P<minus>[-−]?)\+?(?P<number>[.,]?\d[\d.,' ]*?(e[-+]?\d+)?)\s*(?P<unit>[^\d.,' ].*)?",
    re.IGNORECASE,
)
_GAP = re.compile(r"|nan|n/?a|null|missing|#n/a", re.IGNORECASE)


def _holds_results(column: Column) -> bool:
    """Tell whether most of the cells are answers or concentrations."""
    cells = [cell for cell in column.sample if not _GAP.fullmatch(cell)]
    if column.name == "reading" and _are_serial_numbers(cells):
        return False
    return 2 * sum(map(_is_result, cells)) > len(cells)


def _are_serial_numbers(cells: list[str]) -> bool:
    """Tell whether the cells are consecutive whole numbers in any order, as in a sheet that was sorted again."""
    numbers = {int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10}
    return len(numbers) == len(cells) > 2 and max(numbers) - min(numbers) == len(cells) - 1


def _is_result(cell: str) -> bool:
    if amount := _AMOUNT.fullmatch(cell):
        return not amount["unit"] or _in_mg_a_litre(amount["unit"]) is not None
    return (
        bool(_POSITIVE.fullmatch(cell) or _NEGATIVE.fullmatch(cell)) or answer_in(cell) is not None
    )


def _heads_results(title: str) -> bool:
    return bool(
        re.search(r"value|result|reading|conc|alarm|positive|detect", name_of(title))
        or _unit_of(title)
    )


_RESULT = Role(
    "value",
    aliases=("result", "concentration", "conc", "cij"),
    hint=_heads_results,
    # A laboratory gives its limits, and an instrument its settings, in the same unit as the result.
    unless=(
        r"limit|threshold|\b(alarm|alert|action|trigger|warning|detection|reporting) level|set ?point|guideline|"
        r"standard|uncertainty|\b(lod|loq|lor|mdl|mrl|pql|dl|rl|mcl|pcv|id|no|number|units?)\b"
    ),
    holds=_holds_results,
    by_cells=True,
    required=True,
    noun="result",
)


class Alarms(NamedTuple):
    """One for each reading."""

    path: str
    times: Times
    locations: list[str]
    is_positive: Mask


def read_alarms(source: Any, nodes: Sequence[str], threshold: float) -> Alarms:
    """From a file or a DataFrame. A concentration is positive above `threshold`, in mg/L."""
    known = set(nodes)
    body = open_readings(source, known, _RESULT)
    sheet = body.sheet
    if (
        body.header is None
        and sheet.separator in (" ", "\t")
        and all(len(row.cells) == 3 for row in body.rows)
    ):
        body = body._replace(header=Row(0, ["node", "seconds", "value"]))  # as WST writes it
    columns = assign(body, Schema([location_role(known), *time_roles(body, known), _RESULT, UNIT]))
    rows = [row for row in columns.rows if not _GAP.fullmatch(row.cell(columns["value"].index))]
    if not rows:
        raise sheet.error(None, "has no result in any row.")
    if len(rows) < len(columns.rows):
        sheet.notify(
            None, f"passed over {counted(len(columns.rows) - len(rows), 'row')} with no result."
        )
    columns = replace(columns, rows=rows)
    locations = locations_of(columns, known)
    return Alarms(sheet.path, times_of(columns), locations, _results(columns, threshold))


def _results(columns: Resolved, threshold: float) -> Mask:
    """A concentration's unit is the one in its cell, or else in a column of units, or else in the heading."""
    sheet, title = columns.sheet, columns["value"].title
    cells = [in_ascii(row.cell(columns["value"].index)) for row in columns.rows]
    of_units = columns["unit"].index if "unit" in columns else None
    in_brackets = re.search(r"[(\[](.*)[)\]]", title)
    last_word = title.replace("_", " ").rpartition(" ")[2]
    other_unit = in_brackets[1] if in_brackets else ""
    if not other_unit and len(last_word) > 2 and is_unit(last_word):
        other_unit = last_word
    in_title = _unit_of(title) or other_unit
    is_concentration = "conc" in title.casefold() or bool(_unit_of(title)) or of_units is not None
    is_all_answers = not is_concentration and all(answer_in(cell) is not None for cell in cells)
    amounts = {cell: match for cell in cells if (match := _AMOUNT.fullmatch(cell))}
    reader = NumberReader(sheet, [amount["number"] for amount in amounts.values()])

    def is_positive(row: Row, cell: str) -> bool:
        if _POSITIVE.fullmatch(cell) or _NEGATIVE.fullmatch(cell):
            return bool(_POSITIVE.fullmatch(cell))
        if (answer := answer_in(cell)) is not None and (is_all_answers or cell not in amounts):
            return answer
        amount = amounts.get(sheet.calculated(row, cell))
        if amount is None or (amount["unit"] and _in_mg_a_litre(amount["unit"]) is None):
            raise sheet.error(row, f'the result "{cell}" is not a yes, a no or a concentration.')
        unit = amount["unit"] or row.cell(of_units) or in_title
        size = _in_mg_a_litre(unit) if unit and threshold else 1.0
        if size is None:
            raise sheet.error(
                row, f'"{unit}" is not a unit that --threshold can be compared with, such as mg/L.'
            )
        return (
            not amount["minus"] and size * reader.read(row, amount["number"], "result") > threshold
        )

    return np.array([is_positive(row, cell) for row, cell in zip(columns.rows, cells, strict=True)])


def _unit_of(title: str) -> str:
    """Return the unit of concentration in a heading, if any. Other units only matter beside a threshold."""
    with suppress(InputError):
        return unit_in(title, CONCENTRATION).text
    return ""


def _in_mg_a_litre(unit: str) -> float | None:
    return CONCENTRATION.units.get(symbol_of(unit))
