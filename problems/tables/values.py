"""One number for each ID (costs, weights, criticality, people): by ID, by class, or in the table's order."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.files import is_file
from problems.tables.ids import is_id_heading, not_known
from problems.tables.numbers import NumberReader, is_number
from problems.tables.sheet import Row, Sheet, heading, read_sheet
from problems.wording import counted, some

Given = str | Mapping[str, float] | Sequence[float]
DEFAULT = "__default"
_VALUE_HEADINGS = {
    "costs": ("cost", "costs", "price"),
    "weights": ("weight", "weights", "probability", "risk"),
    "criticality": ("criticality",),
    "people": ("people", "population"),
}


class Entry(NamedTuple):
    place: str  # for messages
    key: str | None
    value: float


class Values(NamedTuple):
    """Numbers as they were given, not yet matched to anything."""

    place: str
    entries: list[Entry]
    key_heading: str = ""

    @property
    def keyed(self) -> bool:
        return self.entries[0].key is not None

    def match(
        self, known: Sequence[str], noun: str, default: float | None = None, classes: Sequence[Sequence[str]] = ()
    ) -> Floats:
        """(known,) values. Each of `classes` gives a class for every known ID; an ID's own value comes first."""
        if not self.keyed:
            if len(self.entries) != len(known):
                raise InputError(
                    f"{self.entries[-1].place}: the list ends after {counted(len(self.entries), 'value')}, but the "
                    "table "
                    f"has {counted(len(known), noun)}. Give one value for each, in order, or put an ID before each "
                    "value."
                )
            return np.array([entry.value for entry in self.entries])
        names, kinds = set(known), {kind.casefold() for by_id in classes for kind in by_id if kind}
        table: dict[str, float] = {}
        for place, key, value in self.entries:
            name = str(key) if key in names else str(key).casefold().removesuffix("__")
            if key not in names and name not in kinds and name != DEFAULT:
                raise InputError(f"{place}: {not_known(str(key), noun, [*known, *kinds])}")
            name = name if key in names else f" {name}"  # no ID starts with a space
            if name in table:
                raise InputError(f'{place}: "{key}" is listed twice.')
            table[name] = value
        fallback = table.get(f" {DEFAULT}", np.nan if default is None else default)
        choices = zip(known, *([f" {kind.casefold()}" for kind in by_id] for by_id in classes), strict=True)
        values = np.array([next((table[key] for key in keys if key in table), fallback) for keys in choices])
        missing = [known[at] for at in np.flatnonzero(np.isnan(values)).tolist()]
        if missing:
            raise InputError(
                f"{self.place}: no value for {counted(len(missing), noun)} ({some(missing)}). "
                f'Add them, or a row "{DEFAULT}" with the value for all the rest.'
            )
        return values


def read_values(given: Given, option: str, known: Sequence[str], noun: str, default: float | None = None) -> Floats:
    return gather(given, option, set(known)).match(known, noun, default)


def gather(given: Given, option: str, known: Collection[str]) -> Values:
    """`known` only helps to tell rows of data from titles. A lone number stands for every ID."""
    place = f"--{option}"
    if isinstance(given, str) and (is_file(given) or not is_number(given)):
        return _from_sheet(read_sheet(given, known), option, known)
    if isinstance(given, str):
        value = NumberReader(Sheet(place, [], ","), [given]).read(Row(1, [given]), given, "value")
        return Values(place, [Entry(place, DEFAULT, value)])
    pairs = list(given.items()) if isinstance(given, Mapping) else [(None, value) for value in given]
    if not pairs:
        raise InputError(f"{place}: no value is given.")
    return Values(place, [Entry(place, key, value) for key, value in pairs])


def read_classes(given: str | Mapping[str, str], known: Sequence[str]) -> list[str]:
    """The class of each known location, or "" where `ID, class` rows do not mention it."""
    classes = dict.fromkeys(known, "")
    if isinstance(given, str):
        sheet = read_sheet(given, known)
        if sheet.separator == " ":  # a class may hold spaces
            sheet = sheet._replace(rows=[Row(row.line, [row.cells[0], " ".join(row.cells[1:])]) for row in sheet.rows])
        rows = _below_titles(sheet.rows, classes, numeric=False)
        header = [heading(cell) for cell in _row_above(sheet, rows)]
        key = next((at for at, cell in enumerate(header) if is_id_heading(cell)), 0)
        column = header.index("class") if "class" in header else int(key == 0)
        triples = [(f"{given}, line {row.line}", row.cell(key), row.cell(column)) for row in rows]
    else:
        triples = [("--classes", name, kind) for name, kind in given.items()]
    for place, name, kind in triples:
        if name not in classes:
            raise InputError(f"{place}: {not_known(name, 'location', known)}")
        if classes[name] or not kind:
            raise InputError(f'{place}: "{name}" {"is listed twice" if kind else "has no class"}.')
        classes[name] = kind
    return list(classes.values())


def _below_titles(rows: list[Row], known: Collection[str], numeric: bool) -> list[Row]:
    """Data start under a header, or else at the first row that holds a known ID or looks like data."""
    first = next((at for at, row in enumerate(rows) if row.cells[0] in known), len(rows))
    headers = [at for at in range(first) if _is_header(rows[at], numeric)]
    if headers:
        return rows[headers[-1] + 1 :]
    for at, row in enumerate(rows[:first]):
        filled = [cell for cell in row.cells if cell]
        numbers = all(map(is_number, filled[len(filled) == 2 :]))
        if numbers if numeric else (len(filled) == 2 and at > 0):
            return rows[at:]
    return rows[first:]


def _row_above(sheet: Sheet, rows: list[Row]) -> list[str]:
    return sheet.rows[-len(rows) - 1].cells if len(rows) < len(sheet.rows) else []


def _is_header(row: Row, numeric: bool) -> bool:
    named = any(
        is_id_heading(cell) or any(heading(cell) in names for names in _VALUE_HEADINGS.values()) for cell in row.cells
    )
    return named and not (numeric and any(map(is_number, row.cells)))


def _from_sheet(sheet: Sheet, option: str, known: Collection[str]) -> Values:
    rows = _below_titles(sheet.rows, known, numeric=True)
    if not rows:
        raise sheet.error(None, "holds no row of a number, or of an ID and a number.")
    header = _row_above(sheet, rows)
    widest = max(len(row.cells) - next(at for at, cell in enumerate(row.cells[::-1]) if cell) for row in rows)
    named = [at for at, cell in enumerate(header) if heading(cell) in _VALUE_HEADINGS[option]]
    keys = [at for at, cell in enumerate(header) if is_id_heading(cell)]
    cells: list[tuple[Row, str | None, str]]
    if widest == 1:
        cells = [(row, None, row.cells[0]) for row in rows]
    elif _decimal_commas_alone(sheet, rows, header) and not all(row.cells[0] in known for row in rows):
        cells = [(row, None, ",".join(cell for cell in row.cells if cell)) for row in rows]
    elif len(rows) == 1 and widest > 2 and all(map(is_number, rows[0].cells)) and not header:
        cells = [(rows[0], None, cell) for cell in rows[0].cells]
    elif named and keys and sheet.separator != " " and (len(header) > 2 or named[0] == 0):
        cells = [(row, row.cell(keys[0]), row.cell(named[0])) for row in rows]
    else:
        cells = [(row, row.cells[0], _second_cell(sheet, row, option)) for row in rows]
    reader = NumberReader(sheet, (cell for _, _, cell in cells))
    what = _VALUE_HEADINGS[option][0].replace("people", "number of people")
    entries = [Entry(f"{sheet.path}, line {row.line}", key, reader.read(row, cell, what)) for row, key, cell in cells]
    return Values(sheet.path, entries, heading(header[keys[0]]) if keys else "")


def _decimal_commas_alone(sheet: Sheet, rows: list[Row], header: list[str]) -> bool:
    """A single column of `0,12` looks like IDs and values, but IDs would not keep repeating."""
    digits = all(re.fullmatch(r"\d+(,\d*)?", ",".join(row.cells)) for row in rows)
    repeating = 2 * len({row.cells[0] for row in rows}) <= len(rows)
    return (
        sheet.separator == ","
        and digits
        and (repeating or (len(header) == 1 and not is_id_heading(header[0]) and _is_header(Row(0, header), True)))
    )


def _second_cell(sheet: Sheet, row: Row, option: str) -> str:
    rest = [cell for cell in row.cells[1:] if cell]
    joined = sheet.separator.join(rest)
    if len(rest) > 1 and not re.fullmatch(r"[$£]\d{1,3}(,\d{3})+(\.\d+)?", joined):  # `$20,000` without quotes
        raise sheet.error(
            row,
            f"expected an ID and one number, but found {len(rest) + 1} cells. Put a number that holds a comma in "
            f'quotes, or add a header that names the "id" and "{_VALUE_HEADINGS[option][0]}" columns.',
        )
    return joined
