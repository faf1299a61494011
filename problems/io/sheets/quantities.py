"""Reads the numbers of a column, and converts them from the unit that the sheet states."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import takewhile

from problems.io.sheets.measures import COUNT, MONEY, SHARE, QuantityKind, Unit, symbol_of, unit_in
from problems.io.sheets.numbers import NumberReader, is_amount, report_currencies
from problems.io.sheets.schema import Column, Role
from problems.io.sheets.sheet import Row, Sheet
from problems.support.messages.errors import InputError
from problems.support.parsing.numerals import currency_of, multiplier, undecorated

# Matches a cell such as `300 ft` or `2.5km`, and captures the number and the unit.
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*([^\W\d].*)")


def read_quantities(
    sheet: Sheet,
    header: Row | None,
    rows: Sequence[Row],
    role: Role,
    column: Column,
    in_heading: Unit,
    unit_column: Column | None = None,
) -> list[float]:
    """Return the numbers of some rows, in the base unit of the role's measure.

    A number's unit is the one in its own cell, or else the one in the `unit_column`, or else the
    one `in_heading`.
    """
    measure = role.measure or QuantityKind("a number")
    if measure.base or measure is COUNT:
        _refuse_percentages(sheet, rows, column, role.what, measure)
    cells = [_split(row.cell(column.index), measure) for row in rows]
    reader = NumberReader(sheet, (number for number, _ in cells), money=measure is MONEY)
    values = [
        reader.read(row, number, role.what) for row, (number, _) in zip(rows, cells, strict=True)
    ]
    # GAP
    # Each row's size is the factor of its own unit, or None if the heading's unit applies.
    sizes = [size for _, size in cells]
    if unit_column is not None:
        currencies = sorted({currency_of(cell) for cell in unit_column.cells} - {""})
        if len(currencies) > 1:
            report_currencies(sheet, currencies)
        for position, row in enumerate(rows):
            sizes[position] = sizes[position] or _size_beside(sheet, row, unit_column, measure)
    without_unit = [value for value, size in zip(values, sizes, strict=True) if size is None]
    usual_size = _size_in_heading(sheet, header, column, in_heading, measure, without_unit)
    converted = [
        _scaled(value, size or usual_size) for value, size in zip(values, sizes, strict=True)
    ]
    for row, value in zip(rows, converted, strict=True):
        if not math.isfinite(value):
            raise sheet.error(row, f"the {role.what} {row.cell(column.index)} is too large.")
    return converted


def _refuse_percentages(
    sheet: Sheet, rows: Sequence[Row], column: Column, what: str, measure: QuantityKind
) -> None:
    for row in rows:
        cell = row.cell(column.index)
        if cell.endswith("%"):
            cause = f'the {what} "{cell}" is a percentage, but it must be {measure.expected}.'
            raise sheet.error(row, cause)


def holds_a_quantity(column: Column, measure: QuantityKind) -> bool:
    """Tell whether any cell is a number, with or without a unit of the measure."""
    return any(is_amount(_split(cell, measure)[0]) for cell in column.sample)


def _split(cell: str, measure: QuantityKind) -> tuple[str, float | None]:
    """Return the number in a cell, and the size of the cell's own unit if it has one."""
    if cell.endswith("%") or (measure is MONEY and multiplier(undecorated(cell))[1]):
        return cell, 1.0  # NumberReader applies the sign in `90%` and the letter in `20k`.
    match = _NUMBER_AND_UNIT.fullmatch(cell)
    if match and symbol_of(match[2]) in measure.units:
        return match[1], measure.units[symbol_of(match[2])]
    return cell, None


def _size_beside(
    sheet: Sheet, row: Row, unit_column: Column, measure: QuantityKind
) -> float | None:
    """Return the size of the unit that a row states in the column of units, if it states one."""
    cell = row.cell(unit_column.index)
    try:
        unit = unit_in(f"({cell})", measure)
    except InputError as error:
        raise sheet.error(row, str(error)) from None
    if unit.unread and measure.base:
        raise sheet.error(
            row, f'"{cell}" is not a unit that fits here. It must be that of {measure.expected}.'
        )
    if unit.text:
        return unit.size
    return None


def _size_in_heading(
    sheet: Sheet,
    header: Row | None,
    column: Column,
    unit: Unit,
    measure: QuantityKind,
    values: list[float],
) -> float:
    """Return the factor for the `values` without a unit of their own, and report a conversion."""
    if not values:
        return 1.0
    if not unit.text:
        _report_unit_in_title(sheet, header or column.rows[0], column, measure)
    # A workbook stores a cell that shows 90% as 0.9.
    if measure is SHARE and unit.text and max(values) <= 1:
        advice = "If they are percentages, write a % sign in each cell."
        sheet.notify(
            header,
            f"no value under {column.quoted} is above 1, so they are read as shares of 1. {advice}",
        )
        return 1.0
    report_conversion(sheet, header, column.quoted, unit, measure)
    return unit.size


def _report_unit_in_title(sheet: Sheet, top: Row, column: Column, measure: QuantityKind) -> None:
    """Report a unit in a title above the row `top`, such as "Costs in thousands".

    The unit is not applied, because the title may be about another column.
    """
    for title in takewhile(lambda row: row.line < top.line, sheet.rows):
        with suppress(InputError):
            unit = unit_in(" ".join(title.cells), measure)
            if unit.size != 1:
                advice = (
                    f'If that is the unit of {column.quoted}, put it in the heading, as in "… '
                    f'({unit.text})".'
                )
                sheet.notify(
                    title, f'"{unit.text}" in a title is not applied to the values. {advice}'
                )


def report_conversion(
    sheet: Sheet, header: Row | None, quoted_title: str, unit: Unit, measure: QuantityKind
) -> None:
    """Give a notice if a column is converted, or if its heading may state an unknown unit."""
    if unit.unread and measure.base:
        sheet.notify(
            header,
            f'"{unit.unread}" is not a known unit, so {quoted_title} is read in {measure.base}.',
        )
    if unit.size != 1:
        result = f" to give {measure.base}" if measure.base else ""
        sheet.notify(
            header, f"the values under {quoted_title} are multiplied by {unit.size:,.10g}{result}."
        )


def _scaled(value: float, size: float) -> float:
    """Multiply in decimal, so that 1.1 thousand is exactly 1100."""
    if size == 1:
        return value
    return float(Decimal(repr(value)) * Decimal(repr(size)))
