"""Rows of text cells from a file as a spreadsheet or a person saved it."""

import csv
import io
import json
import re
import warnings
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

from problems.sheets.cells import unguard
from problems.support.errors import InputError, TooLargeError, WaterfrontError
from problems.support.files import AnyPath, read_bytes
from problems.support.notices import tell
from problems.support.sizes import MAX_FILE_BYTES
from problems.support.text import read_text

_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES = 200
_LINES_OF_A_CELL = 5000  # pandas wraps a long list inside its quotes
_QUOTED = re.compile(r'(?<![^,;|\s])"[^"]*(?:""[^"]*)*"')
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

    def error(self, row: Row | None, cause: str) -> InputError:
        return InputError.at(self.path, (row and row.line) or None, cause)

    def tell(self, row: Row | None, text: str) -> None:
        tell(str(self.error(row, text)))

    def shown(self, row: Row) -> str:
        """The row in quotes, cut short if it is long."""
        text = (self.separator or ",").join(filter(None, row.cells))
        return f'"{text[:40]}…"' if len(text) > 40 else f'"{text}"'


def heading(cell: str) -> str:
    """A column's name without its case, its spacing or a unit in brackets."""
    return re.sub(r"[\s_]+", " ", re.sub(r"[(\[].*[)\]]", "", cell)).strip().casefold()


def read_sheet(path: AnyPath, known: Collection[str] = ()) -> Sheet:
    if Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        return _tidy(Sheet(str(path), _workbook_rows(path), ""), known)
    lines, guessed = read_text(path, known)
    declared = re.fullmatch(r'(?i)"?sep=(.)"?', lines[0])
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))  # one of Chama's cells may list every scenario
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        rows = [Row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError.at(path, reader.line_num, f"cannot be split into cells ({error}).") from None
    return _tidy(Sheet(str(path), rows, separator, guessed), known)


def sheet_of_frame(frame: Any, name: str) -> Sheet:
    """A pandas DataFrame, as if saved with its header on line 1. An index of names becomes the first column."""
    if frame.index.dtype.kind not in "iu" or any(frame.index.names):
        frame = frame.reset_index()
    body = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    rows = [Row(line, [_text(value) for value in row]) for line, row in enumerate([frame.columns, *body], 1)]
    return _tidy(Sheet(name, rows, ""))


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


def _workbook_rows(path: AnyPath) -> list[Row]:
    """The first worksheet that holds anything, with the values last computed for its formulas."""
    from openpyxl import load_workbook

    content = io.BytesIO(read_bytes(path))
    try:
        with ZipFile(content) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise TooLargeError(f"{path}: unpacks to more than {MAX_FILE_BYTES // 2**20} MB. Save the table alone.")
            book = load_workbook(content, read_only=True, data_only=True)
            pages = [page for page in book.worksheets if page.sheet_state == "visible" and _holds_anything(page)]
            if len(pages) > 1:
                tell(f'{path}: read the sheet "{pages[0].title}" alone. To have another read, move it to the front.')
            if pages:
                return [Row(line, [_shown(cell) for cell in row]) for line, row in enumerate(pages[0].iter_rows(), 1)]
    except WaterfrontError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a malformed workbook
        raise InputError.at(path, None, f"is not a workbook that can be read ({error}).") from None
    return []


def _holds_anything(page: Any) -> bool:
    page.reset_dimensions()
    return any(_text(value) for row in page.iter_rows(values_only=True) for value in row)


def _shown(cell: Any) -> str:
    """A number formatted as `000` is an ID such as 007."""
    padded = isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format or "")
    return _text(cell.value).zfill(len(cell.number_format) if padded else 0)


def _text(value: Any) -> str:
    if isinstance(value, list | set) or getattr(value, "ndim", 0) > 0:  # in full, where printing would leave some out
        return json.dumps([_text(item) for item in value], ensure_ascii=False)
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    return "" if value is None else str(value)


def _is_comment(row: Row) -> bool:
    return re.match("#( |$)|```", row.cells[0]) is not None


def _tidy(sheet: Sheet, known: Collection[str] = ()) -> Sheet:
    """Drops blank rows, `# comments`, a closing total, and the empty columns to the left and right of everything."""
    rows = [Row(row.line, [unguard(cell.strip()) for cell in row.cells]) for row in sheet.rows]
    blank = tuple(row.line for row in rows if not any(row.cells) and (len(row.cells) > 1 or not sheet.separator))
    comments = [row for row in rows if any(row.cells) and _is_comment(row)]
    rows = [row for row in rows if any(row.cells) and not _is_comment(row)]
    if not rows:
        raise sheet.error(None, "is empty.")
    last = next(filter(None, rows[-1].cells))
    if len(rows) > 1 and heading(last) in _TOTALS and last not in known:
        sheet.tell(rows.pop(), f'passed over "{last}" as a closing total. If it is data, move it up a line.')
    as_wide_as_data = [row for row in comments if len(row.cells) == len(rows[-1].cells) > 1 and all(row.cells)]
    if as_wide_as_data and sheet.separator != " ":
        row = as_wide_as_data[0]
        sheet.tell(row, f"passed over {sheet.shown(row)} as a comment. To have it read, remove the #.")
    left = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    right = max(len(row.cells) - next(at for at, cell in enumerate(reversed(row.cells)) if cell) for row in rows)
    return sheet._replace(rows=[Row(row.line, row.cells[left:right]) for row in rows], margin=left, blank=blank)
