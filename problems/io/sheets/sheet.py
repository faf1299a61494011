"""Rows of text cells from a file as a spreadsheet or a person saved it."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from problems.io.sheets.cells import unguard
from problems.io.sheets.measures import is_unit
from problems.io.sheets.workbook import UNCALCULATED, cell_text, workbook_cells
from problems.support.compute.shared_state import collector_paused
from problems.support.files.atomic import AnyPath, ending_of
from problems.support.files.text import read_text
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.parsing.numerals import DIGITS, undecorated
from problems.support.sizes import MAX_FILE_BYTES

_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 200  # from which the separator is guessed
_LINES_OF_A_CELL = 5000  # pandas wraps a long list inside its quotes
_QUOTED = re.compile(r'(?<![^,;|\s])"[^"]*(?:""[^"]*)*"')
_IN_A_ROW_OF_UNITS = re.compile(
    r"[(\[].*[)\]]|-|units?:?|people", re.IGNORECASE
)  # besides the units themselves
_HEADER_WITHIN = 20  # rows
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]00?")  # Three zeros may be thousands.
_TOTALS = ("total", "totals", "grand total", "sum")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed; a row has at least one that is not empty

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Sheet(NamedTuple):
    path: str
    rows: list[Row]
    separator: str  # " " for any white space; "" if the cells come from a workbook or a DataFrame
    guessed: str | None = None  # the legacy encoding that was assumed
    margin: int = 0  # empty columns dropped from the left
    blank: tuple[int, ...] = ()  # lines dropped for holding several cells, all empty
    row_noun: str = "line"  # what messages call a row, which in a GIS file is a feature

    def place(self, row: Row | None) -> str:
        """Name the file, and the row if it has a number."""
        return f"{self.path}, {self.row_noun} {row.line}" if row and row.line else self.path

    def error(self, row: Row | None, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    def notify(self, row: Row | None, text: str) -> None:
        notify(str(self.error(row, text)))

    def calculated(self, row: Row, cell: str) -> str:
        """The cell itself, unless it is a formula that has no value."""
        if cell == UNCALCULATED:
            cause = "has a formula that was never calculated. Open the workbook in a spreadsheet program and save it."
            raise self.error(row, cause)
        return cell

    def shown(self, row: Row) -> str:
        """The row in quotes, cut short if it is long."""
        text = (self.separator or ",").join(filter(None, row.cells))
        return f'"{text[:40]}…"' if len(text) > 40 else f'"{text}"'


def heading(cell: str) -> str:
    """A column's name without its case, its spacing or a unit in brackets."""
    without_unit = re.sub(r"[(\[\uff08].*[)\]\uff09]", "", cell)  # The brackets may be full-width.
    return re.sub(r"[\s_]+", " ", without_unit).strip().casefold()


@collector_paused()
def read_sheet(path: AnyPath, known: Collection[str] = ()) -> Sheet:
    if ending_of(path) in (".xlsx", ".xlsm"):
        rows = [Row(line, cells) for line, cells in enumerate(workbook_cells(path), 1)]
        return _tidy(Sheet(str(path), rows, ""), known)
    lines, guessed = read_text(path, known)
    declared = re.fullmatch(r'(?i)"?sep=(.)"?', lines[0])
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    csv.field_size_limit(
        max(csv.field_size_limit(), MAX_FILE_BYTES)
    )  # one of Chama's cells may list every scenario
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t"
    )
    try:
        rows = [Row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError.at(
            path, reader.line_num, f"cannot be split into cells ({error})."
        ) from None
    return _tidy(Sheet(str(path), rows, separator, guessed), known)


def as_known(name: str, known: Collection[str]) -> str:
    """Return the ID `15` for `15.0`, as a column of floats writes it, unless an ID is really spelt so."""
    whole = _WHOLE_NUMBER.fullmatch(name)
    return whole[1] if whole and name not in known and whole[1] in known else name


def restore_whole_ids(sheet: Sheet, known: Collection[str]) -> None:
    """Apply `as_known` to the cells of every column that mostly holds known IDs."""
    known = set(known)
    spellings = (
        name + zeros for name in known if name.isdecimal() for zeros in (".0", ".00", ",0", ",00")
    )
    decimals = set(spellings) - known
    rows = [row for row in sheet.rows if not decimals.isdisjoint(row.cells)] if decimals else []
    for column in {
        column for row in rows for column, cell in enumerate(row.cells) if cell in decimals
    }:
        numbers = [
            cell for row in sheet.rows[:_SAMPLE_LINES] if (cell := row.cell(column))[:1].isdigit()
        ]
        if 2 * sum(cell in known or cell in decimals for cell in numbers) < len(numbers):
            continue
        for row in rows:
            if row.cell(column) in decimals:
                row.cells[column] = as_known(row.cells[column], known)


def sheet_of_frame(frame: Any, name: str) -> Sheet:
    """A pandas DataFrame, as if saved with its header on line 1. An index of names becomes the first column."""
    if frame.index.dtype.kind not in "iu" or any(frame.index.names):
        frame = frame.reset_index()
    body = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return sheet_of_rows([frame.columns, *body], name)


def sheet_of_rows(
    cells: Iterable[Iterable[object]], name: str, known: Collection[str] = ()
) -> Sheet:
    """Rows of values, as if a workbook held them."""
    rows = [Row(line, [cell_text(value) for value in row]) for line, row in enumerate(cells, 1)]
    return _tidy(Sheet(name, rows, ""), known)


def _separator(lines: list[str]) -> str:
    """The first separator that most lines hold outside quotes, since a title may hold any of them."""
    unquoted = _QUOTED.sub('""', "\n".join(lines[: _SAMPLE_LINES + _LINES_OF_A_CELL])).split("\n")
    sample = [line for line in unquoted[:_SAMPLE_LINES] if line.strip() and line[0] != "#"]
    held = Counter(separator for line in sample for separator in _SEPARATORS if separator in line)
    for separator in _SEPARATORS:
        if 2 * held[separator] > len(sample):
            return separator
    spaced = sum(len(line.split()) > 1 for line in sample)
    return " " if 2 * spaced > len(sample) or not held else held.most_common(1)[0][0]


def _with_units_in_header(sheet: Sheet, rows: list[Row], known: Collection[str]) -> list[Row]:
    """A row of units between the header and the numbers joins the header, as if that read `time (h)`."""
    for at, (header, units) in enumerate(pairwise(rows[:_HEADER_WITHIN])):
        filled = [cell for cell in units.cells if cell]
        are_units = all(
            cell not in known and (_IN_A_ROW_OF_UNITS.fullmatch(cell) or is_unit(cell))
            for cell in filled
        )
        is_header = len(list(filter(None, header.cells))) >= len(filled) and not _has_a_number(
            header
        )
        below = rows[
            at + 2 : at + (3 if units.cells[0] else _HEADER_WITHIN)
        ]  # a first cell may be a short ID
        if are_units and set(filled) != {"-"} and is_header and any(map(_has_a_number, below)):
            sheet.notify(units, f"read {sheet.shown(units)} as the units of the columns.")
            named = [units.cell(column).strip("()[]-") for column in range(len(header.cells))]
            cells = [
                f"{cell} ({unit})" if cell and unit else cell
                for cell, unit in zip(header.cells, named, strict=True)
            ]
            return [*rows[:at], Row(header.line, cells), *rows[at + 2 :]]
        if _has_a_number(units):
            break
    return rows


def _has_a_number(row: Row) -> bool:
    return any(DIGITS.fullmatch(undecorated(cell)) for cell in row.cells)


def _tidy(sheet: Sheet, known: Collection[str] = ()) -> Sheet:
    """Drops blank rows, `# comments`, a closing total, and the empty columns to the left and right of everything."""
    rows, comments, blank = list[Row](), list[Row](), list[int]()
    for row in sheet.rows:
        cells = row.cells
        cells[:] = map(str.strip, cells)
        text = "".join(cells)
        if "'" in text:
            cells[:] = map(unguard, cells)
        if known and not text.isascii():
            cells[:] = [cell if cell in known else _as_typed(cell) for cell in cells]
        if any(cells):
            (comments if cells[0] == "#" or cells[0].startswith(("# ", "```")) else rows).append(
                row
            )
        elif len(cells) > 1 or not sheet.separator:
            blank.append(row.line)
    if not rows:
        raise sheet.error(None, "is empty.")
    for row in [row for row in comments if _heads_row_numbers(sheet, row, rows)]:
        comments.remove(row)
        rows = sorted([row, *rows])
    last = next(filter(None, rows[-1].cells))
    if len(rows) > 1 and heading(last) in _TOTALS and last not in known:
        sheet.notify(
            rows.pop(),
            f'passed over "{last}" as a closing total. If it is data, move it up a line.',
        )
    as_wide_as_data = [
        row for row in comments if len(row.cells) == len(rows[-1].cells) > 1 and all(row.cells)
    ]
    if as_wide_as_data and sheet.separator != " ":
        row = as_wide_as_data[0]
        sheet.notify(
            row, f"passed over {sheet.shown(row)} as a comment. To have it read, remove the #."
        )
    rows = _with_units_in_header(sheet, rows, known)
    columns = range(max(len(row.cells) for row in rows))
    left, last_column = (_first_filled(rows, order) for order in (columns, reversed(columns)))
    if (left, last_column) != (0, columns[-1]):
        rows = [Row(row.line, row.cells[left : last_column + 1]) for row in rows]
    sheet = sheet._replace(rows=rows, margin=left, blank=tuple(blank))
    restore_whole_ids(sheet, known)
    return sheet


def _as_typed(cell: str) -> str:
    """Undo two invisible changes: macOS stores an accent apart from its letter, and web pages have no-break spaces."""
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ")


def _heads_row_numbers(sheet: Sheet, comment: Row, rows: list[Row]) -> bool:
    """Tell whether a row such as `#,node,cost` is a header, whose first column numbers the rows below it."""
    if sheet.separator == " " or comment.cells[0] != "#" or not any(comment.cells[1:]):
        return False
    below = next((row for row in rows if row.line > comment.line), None)
    return (
        below is not None and below.cells[0].isdecimal() and len(below.cells) == len(comment.cells)
    )


def _first_filled(rows: list[Row], columns: Iterable[int]) -> int:
    return next(column for column in columns if any(row.cell(column) for row in rows))
