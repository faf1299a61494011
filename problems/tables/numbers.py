"""Numbers as spreadsheets write them: `$20,000`, `1.234,5 €`, `12%`."""

import math
import re
from collections.abc import Iterable

from problems.tables.sheet import Row, Sheet

_DECORATION = re.compile(r"[\s'’]|(?:US|R|A|C)?[$€£¥₹]|\b(?:USD|EUR|GBP|CHF)\b")
_DIGITS = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?%?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}%?")  # a thousand and more, or three decimal places
_WELL_FORMED = {
    mark: re.compile(rf"[-+]?(?:\d*|\d{{1,3}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?(?:[eE].*)?%?")
    for mark, other in (".,", ",.")
}


def _bare(cell: str) -> str:
    bare = _DECORATION.sub("", cell).replace("−", "-")
    return f"-{bare[1:-1]}" if bare.startswith("(") and bare.endswith(")") else bare


def is_number(cell: str) -> bool:
    return _DIGITS.fullmatch(_bare(cell)) is not None


class NumberReader:
    """Settles the decimal mark once, from all the cells that it will be asked to read."""

    def __init__(self, sheet: Sheet, cells: Iterable[str]) -> None:
        self._sheet = sheet
        self._known: dict[str, float] = {}
        distinct = dict.fromkeys(cells)
        clear = (bare for bare in map(_bare, distinct) if _DIGITS.fullmatch(bare) and not _EITHER.fullmatch(bare))
        fits = ([mark for mark, form in _WELL_FORMED.items() if form.fullmatch(bare)] for bare in clear)
        self._mark = next((marks[0] for marks in fits if len(marks) == 1), None)
        if self._mark is None and any(cell.startswith(("$", "£")) for cell in distinct):
            self._mark = "."

    def read(self, row: Row, cell: str, what: str) -> float:
        """A finite number that is not negative."""
        if cell not in self._known:
            self._known[cell] = self._parse(row, cell, what)
        return self._known[cell]

    def _parse(self, row: Row, cell: str, what: str) -> float:
        bare, sheet = _bare(cell), self._sheet
        if not _DIGITS.fullmatch(bare):
            raise sheet.error(row, f'the {what} "{cell}" is not a number.' if cell else f"the {what} is missing.")
        # Where commas separate cells, a point is the decimal mark; where semicolons do, either may be.
        doubtful = sheet.separator == ";" or "€" in cell or ("," in bare and sheet.separator != ",")
        if self._mark is None and doubtful and _EITHER.fullmatch(bare):
            whole, fraction = re.sub("[.,]", "", bare), re.sub(r"([.,]\d{3})", r"\g<1>0", bare)
            raise sheet.error(row, f'the {what} "{cell}" can be read in two ways. Write {whole} or {fraction}.')
        mark = self._mark or "."
        if not _WELL_FORMED[mark].fullmatch(bare):
            raise sheet.error(row, f'the {what} "{cell}" is not a number with the decimal mark "{mark}" of the others.')
        value = float(bare.rstrip("%").replace("," if mark == "." else ".", "").replace(",", "."))
        if value < 0 or not math.isfinite(value):
            raise sheet.error(row, f"the {what} {cell} is {'negative' if value < 0 else 'too large'}.")
        return value / 100 if bare.endswith("%") else abs(value)
