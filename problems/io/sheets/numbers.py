"""The numbers of a sheet, whose cells share one decimal mark."""

import math
from collections.abc import Iterable
from decimal import Decimal

from problems.io.sheets.sheet import Row, Sheet
from problems.io.sheets.workbook import UNCALCULATED
from problems.support.messages.wording import some
from problems.support.parsing.numerals import (
    DIGITS,
    EITHER,
    both_ways,
    currency_of,
    fitting_marks,
    may_group_by_points,
    multiplier,
    undecorated,
    with_point,
)


def is_number(cell: str) -> bool:
    return DIGITS.fullmatch(undecorated(cell)) is not None


def is_amount(cell: str) -> bool:
    """A number, one such as `20k`, or a formula that may come to one."""
    return cell == UNCALCULATED or is_number(multiplier(undecorated(cell))[0])


def report_currencies(sheet: Sheet, currencies: list[str]) -> None:
    sheet.notify(
        None,
        f"has amounts in {some(currencies)}, which are read as one currency. Nothing is converted.",
    )


class NumberReader:
    """Settles the decimal mark once, from all the cells that it will be asked to read."""

    def __init__(self, sheet: Sheet, cells: Iterable[str], money: bool = False) -> None:
        """Only sums of `money` may end in `k` or `M`, since elsewhere a letter is likely a unit."""
        self._sheet, self._money, self._has_told = sheet, money, False
        self._known: dict[str, float] = {}
        distinct = dict.fromkeys(cells)
        fits = (fitting_marks(self._parts(cell)[0]) for cell in distinct)
        self._mark = next((marks[0] for marks in fits if len(marks) == 1), None)
        currencies = sorted(
            {currency for cell in distinct if is_amount(cell) and (currency := currency_of(cell))}
        )
        if len(currencies) > 1:
            report_currencies(sheet, currencies)
        priced = (cell for cell in distinct if cell.startswith(("$", "£")))
        if self._mark is None and any(
            "." not in cell for cell in priced
        ):  # `$90.000` alone is still in doubt
            self._mark = "."

    def read(self, row: Row, cell: str, what: str) -> float:
        """A finite number that is not negative."""
        if cell not in self._known:
            self._known[cell] = self._parse(row, self._sheet.calculated(row, cell), what)
        return self._known[cell]

    def _parts(self, cell: str) -> tuple[str, int]:
        return multiplier(undecorated(cell)) if self._money else (undecorated(cell), 0)

    def _parse(self, row: Row, cell: str, what: str) -> float:
        (digits, power), sheet, mark = self._parts(cell), self._sheet, self._mark or "."
        if not DIGITS.fullmatch(digits):
            raise sheet.error(
                row, f'the {what} "{cell}" is not a number.' if cell else f"the {what} is missing."
            )
        if mark not in fitting_marks(digits):
            raise sheet.error(
                row,
                f'the {what} "{cell}" is not a number with the decimal mark "{mark}" of the others.',
            )
        if self._money and digits.endswith("%"):
            raise sheet.error(
                row, f'the {what} "{cell}" is a percentage, but it must be a sum of money.'
            )
        plain = with_point(digits.rstrip("%"), mark)
        if self._mark is None and EITHER.fullmatch(digits):
            self._doubt(row, cell, digits, f'the {what} "{cell}"')
        value = float(plain)
        if power and math.isfinite(value):
            value = float(Decimal(repr(value)).scaleb(power))
        if value < 0 or not math.isfinite(value):
            raise sheet.error(
                row, f"the {what} {cell} is {'negative' if value < 0 else 'too large'}."
            )
        return value / 100 if digits.endswith("%") else abs(value)

    def _doubt(self, row: Row, cell: str, digits: str, subject: str) -> None:
        """Where commas separate cells, a point is likely the decimal mark; where semicolons do, either may be."""
        separator, (whole, fraction) = self._sheet.separator, both_ways(digits)
        has_comma, is_pounds_or_dollars = "," in digits, cell.startswith(("$", "£"))
        if not is_pounds_or_dollars and (
            separator == ";" or may_group_by_points(cell) or (has_comma and separator != ",")
        ):
            raise self._sheet.error(
                row, f"{subject} can be read in two ways. Write {whole} or {fraction}."
            )
        was_a_number = not separator and not digits.endswith("0")  # in a workbook or a DataFrame
        if not self._has_told and not was_a_number:
            self._has_told = True
            other = (
                f"the comma is a decimal mark, write {fraction}"
                if has_comma
                else f"they are thousands, write {whole}"
            )
            value = float(with_point(digits.rstrip("%"), "."))
            self._sheet.notify(
                row, f"{subject} is read as {value:g}, and others like it the same way. If {other}."
            )
