"""Decides which column of a sheet holds what, by a schema. Every reader of sheets with headings uses this module.

`resolve` does the whole job. A reader that must look at the header before it can choose its schema calls the two
steps, `find_header` and `assign`, itself.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from problems.io.sheets.measures import QuantityKind, Unit, symbol_of, unit_in
from problems.io.sheets.quantities import read_quantities
from problems.io.sheets.schema import Column, HeadingTest, Role, Schema, name_of
from problems.io.sheets.sheet import Row, Sheet
from problems.support.messages.errors import InputError
from problems.support.messages.wording import some

HEADER_WITHIN = 40  # rows


class Fit(IntEnum):
    """How strong the evidence is that a column plays a role."""

    NONE = 0
    ORDER = 1  # it is the leftmost free column
    ROW_NUMBERS = 2  # it would fit, but looks like the numbers of the rows
    HEADING_ONLY = 3  # the heading fits, and the cells do not
    CELLS = 4
    HINT = 5
    SYNONYM = 6
    NAME = 7


class Body(NamedTuple):
    """A sheet without its titles."""

    sheet: Sheet
    header: Row | None
    rows: list[Row]

    def columns(self) -> list[Column]:
        """Return every column, including empty ones."""
        header = self.header or Row(0, [])
        width = max(len(row.cells) for row in (header, *self.rows))
        return [Column(index, header.cell(index), self.rows) for index in range(width)]


@dataclass(frozen=True)
class Resolved:
    """The columns of a sheet, by the names of their roles."""

    sheet: Sheet
    header: Row | None
    rows: list[Row]
    roles: Mapping[str, Role]
    found: dict[str, list[Column]]
    others: list[Column]  # the columns that have a heading or a cell, but no role

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def __getitem__(self, name: str) -> Column:
        return self.found[name][0]

    def get(self, name: str) -> Column | None:
        return self.found[name][0] if name in self.found else None

    def unit(self, name: str) -> Unit:
        """Return the unit that the heading of a role's column states. One that does not fit is refused."""
        measure = self.roles[name].measure
        return (
            heading_unit(self.sheet, self.header, self[name].title, measure) if measure else Unit()
        )

    def numbers(self, name: str, rows: Sequence[Row] | None = None) -> list[float]:
        """Read a role's column, or some of its rows, as numbers in the base unit of the role's measure.

        If the schema has a role named `unit`, that column gives the unit of each row.
        """
        rows = self.rows if rows is None else rows
        return read_quantities(
            self.sheet,
            self.header,
            rows,
            self.roles[name],
            self[name],
            self.unit(name),
            self.get("unit"),
        )


def resolve(sheet: Sheet, schema: Schema) -> Resolved:
    """Find the header of a sheet, and the column for each role of a schema."""
    return assign(find_header(sheet, schema), schema)


def find_header(sheet: Sheet, schema: Schema, quietly: bool = False) -> Body:
    """Split a sheet at its header, which is the row that names the most roles.

    If no row names a role, the header is the row above the data, provided that it is wide enough. A header that is
    repeated further down is dropped. Unless `quietly`, a notice names a row that is dropped and looks like data.
    """
    rows = sheet.rows
    position = _best_named_row(sheet, schema)
    is_named = position is not None
    if position is None:
        start = next(
            (index for index, row in enumerate(rows) if schema.is_data(row)), min(1, len(rows) - 1)
        )
        if start and _could_head(sheet, start - 1):
            position = start - 1
    else:
        start = position + 1
    titles = rows[: start if position is None else position]
    doubtful = [
        row
        for row in titles
        if schema.is_data(row) or (not is_named and _is_full(sheet, row, rows[start]))
    ]
    if doubtful and not quietly:
        more = f", and {len(doubtful) - 1} more like it" if len(doubtful) > 1 else ""
        advice = "If it is data, put a header above it."
        sheet.notify(
            doubtful[0], f"passed over {sheet.shown(doubtful[0])} as a title{more}. {advice}"
        )
    if position is None:
        return Body(sheet, None, rows[start:])
    body = [row for row in rows[start:] if row.cells != rows[position].cells]
    if body and not "".join(body[0].cells).strip(
        "-=[]:"
    ):  # a rule under the header, or a row of no units
        del body[0]
    return Body(sheet, _as_header(sheet, rows[position]), body)


def heading_unit(sheet: Sheet, header: Row | None, title: str, measure: QuantityKind) -> Unit:
    """Return the unit that a heading states. One that does not fit is refused with its file and line."""
    try:
        return unit_in(title, measure)
    except InputError as error:
        raise sheet.error(header, f'in the heading "{title}", {error}') from None


def heading_fit(title: str, role: Role) -> Fit:
    """Judge a heading alone."""
    names = {name_of(title), _without_unit(name_of(title), role)}
    if role.name in names or not names.isdisjoint(role.aliases):
        return Fit.NAME
    if not names.isdisjoint(role.synonyms):
        return Fit.SYNONYM
    if title and _matches(role.hint, title) and not _matches(role.unless, title):
        return Fit.HINT
    return Fit.NONE


def assign(body: Body, schema: Schema) -> Resolved:
    """Give each role the column that fits it best, and report the choice unless it is evident.

    Raises:
        InputError: Two columns fit a role equally well, a required role has no column, or a row is too long.
    """
    _refuse_long_rows(body)
    free = [column for column in body.columns() if column.title or column.sample]
    found: dict[str, list[Column]] = {}
    fits: dict[str, Fit] = {}

    def take(role: Role, fit: Fit, candidates: list[Column]) -> None:
        found[role.name] = candidates if role.many else [_best_of(body, role, fit, candidates)]
        fits[role.name] = fit
        free[:] = [column for column in free if column not in found[role.name]]

    # Headings are settled for all the roles first, so that a guess never takes a column from a role that names it.
    evidence = {role.name: {column: _fit(column, role) for column in free} for role in schema.roles}
    for fit in (Fit.NAME, Fit.SYNONYM, Fit.HINT):
        for role in schema.roles:
            candidates = [column for column in free if evidence[role.name][column] == fit]
            if candidates and not role.many and role.name not in found:
                take(role, fit, candidates)
    for role in schema.roles:
        candidates = [column for column in free if evidence[role.name][column] >= Fit.HINT]
        if candidates and role.many:
            take(role, Fit.HINT, candidates)
    for role in schema.roles:
        if role.name in found or role.many:
            continue
        rivals = [other for other in schema.roles if other is not role and other.required]
        available = [column for column in free if not _is_named_for(column, rivals)]
        fit = max((evidence[role.name][column] for column in available), default=Fit.NONE)
        candidates = [column for column in available if evidence[role.name][column] == fit]
        if fit == Fit.CELLS and (role.cells_first or role.measure):
            # IDs and amounts may really be 1, 2, 3, so under a fitting heading they compete with a mere guess.
            counters = [
                column for column in available if evidence[role.name][column] == Fit.ROW_NUMBERS
            ]
            candidates = [
                column for column in counters if heading_fit(column.title, role)
            ] + candidates
        if fit:
            take(role, fit, candidates)
    for role in schema.roles:
        if role.required and role.name not in found:
            raise _missing(body, role, free)
    resolved = Resolved(*body, {role.name: role for role in schema.roles}, found, free)
    _report(resolved, schema, fits)
    return resolved


def _best_named_row(sheet: Sheet, schema: Schema) -> int | None:
    """Return the position of the row that names the most roles. Of equals, it is the last before the data."""
    best, best_score, has_data_since = None, 0, False
    for position, row in enumerate(sheet.rows[:HEADER_WITHIN]):
        is_data = schema.is_data(row)
        if is_data and best is not None:
            has_data_since = True
            continue
        titles = [title for title in _as_header(sheet, row).cells if title]
        fits = [
            max((heading_fit(title, role) for role in schema.roles), default=Fit.NONE)
            for title in titles
        ]
        whole_headings = sum(fit >= Fit.SYNONYM for fit in fits)
        if is_data and not (whole_headings and sum(map(bool, fits)) > 1):
            continue
        is_lone_heading = whole_headings == len(titles) == 1
        if not (is_lone_heading or _could_head(sheet, position)):
            continue
        score = whole_headings + sum(map(bool, fits))
        if score > best_score or (score == best_score > 0 and not has_data_since):
            best, best_score, has_data_since = position, score, False
    return best


def _could_head(sheet: Sheet, position: int) -> bool:
    """Tell whether a row has the shape of a header, rather than that of a title."""
    if position + 1 == len(sheet.rows):
        return position == 0
    header, below = _as_header(sheet, sheet.rows[position]), sheet.rows[position + 1]
    if (
        sheet.separator == " "
    ):  # Words with spaces between them may be one title, so they must match the cells.
        return len(header.cells) == len(below.cells) or (len(header.cells) == 2 < len(below.cells))
    return (
        _filled(header) > 1
        or _filled(below) == 1
        or (len(header.cells) == 2 and not header.cells[0])
    )


def _as_header(sheet: Sheet, row: Row) -> Row:
    """Where spaces separate the cells, rejoin the words of headings such as `Pipe ID` and `range (ft)`."""
    if sheet.separator != " ":
        return row
    titles: list[str] = []
    for word in row.cells:
        is_unclosed = bool(titles) and titles[-1].count("(") > titles[-1].count(")")
        if titles and (is_unclosed or word.startswith(("(", "[")) or word == "ID"):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return Row(row.line, titles)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_full(sheet: Sheet, row: Row, data: Row) -> bool:
    return sheet.separator != " " and _filled(row) == _filled(data) > 1


def _refuse_long_rows(body: Body) -> None:
    """A stray separator shifts the cells after it into the wrong columns."""
    if body.header is None or not body.sheet.separator:
        return
    width = len(body.header.cells)
    for row in body.rows:
        if len(row.cells) > width and any(row.cells[width:]):
            advice = f'Put quotes around a cell that holds "{body.sheet.separator}".'
            raise body.sheet.error(row, f"has more cells than there are headings. {advice}")


def _matches(test: HeadingTest, title: str) -> bool:
    if isinstance(test, str):
        return bool(test and re.search(test, name_of(title)))
    return bool(test(title))


def _without_unit(name: str, role: Role) -> str:
    """Return `time` for `time in hours`, `time, h` and `time/h`, if that unit suits the role."""
    match = role.measure and re.fullmatch(r"(.+?)(?: in |[ ,/]+)(\S+)", name)
    if role.measure and match and symbol_of(match[2]) in role.measure.units:
        return match[1]
    return name


def _is_named_for(column: Column, roles: Sequence[Role]) -> bool:
    return any(heading_fit(column.title, role) == Fit.NAME for role in roles)


def _suitability(column: Column, role: Role) -> float:
    return role.holds(column) if role.holds else 1


def _fit(column: Column, role: Role) -> Fit:
    """Judge a column by its heading and its cells together."""
    by_heading = heading_fit(column.title, role)
    if by_heading >= Fit.SYNONYM:
        if role.cells_first and not _suitability(column, role):
            return Fit.HEADING_ONLY if role.required else Fit.NONE
        return by_heading
    if _matches(role.unless, column.title) or (column.title and column.is_index):
        return Fit.NONE
    if by_heading and _suitability(column, role):
        return Fit.ROW_NUMBERS if column.counts_rows and role.required else Fit.HINT
    if role.by_cells and _suitability(column, role):
        return Fit.ROW_NUMBERS if column.counts_rows else Fit.CELLS
    if by_heading and role.required:
        return Fit.HEADING_ONLY  # so that the reader's error names the cell that is wrong
    return Fit.ORDER if role.by_order else Fit.NONE


def _best_of(body: Body, role: Role, fit: Fit, candidates: list[Column]) -> Column:
    """Choose among columns with the same kind of evidence, or refuse them by name."""
    if len(candidates) == 1 or fit == Fit.ORDER:
        return candidates[0]
    merits = {}
    for column in candidates:
        by_heading = heading_fit(column.title, role), _matches(role.prefer, column.title)
        merits[column] = () if fit == Fit.CELLS else by_heading, _suitability(column, role)
    highest = max(merits.values())
    best, *equals = [column for column in candidates if merits[column] == highest]
    rivals = [column for column in equals if not _is_copy(column, best, role)]
    if rivals:
        names = _in_words([column.quoted for column in (best, *rivals)])
        advice = f'Head the one to use "{role.name}"'
        if fit == Fit.NAME:
            advice += ", and rename the rest"
        raise body.sheet.error(body.header, f"{names} could each be the {role.what}. {advice}.")
    return best


def _is_copy(column: Column, original: Column, role: Role) -> bool:
    """The same numbers under another heading may be in another unit, so they are no copy."""
    return column.cells == original.cells and (
        role.measure is None or column.title == original.title
    )


def _missing(body: Body, role: Role, free: list[Column]) -> InputError:
    cause = f"no column holds the {role.what}."
    counters = [column.quoted for column in free if column.title and column.is_index]
    if counters:
        cause += f" {counters[0]} only numbers the rows."
    elif free and body.header:
        cause += f" It is not {_in_words([column.quoted for column in free[:5]], 'or')}."
    return body.sheet.error(
        body.header, f'{cause} Head the one to use "{role.name}", or add a column of that name.'
    )


def _report(resolved: Resolved, schema: Schema, fits: Mapping[str, Fit]) -> None:
    """Say which columns were used, if the sheet has others too or if a heading left room for doubt."""
    sheet, header = resolved.sheet, resolved.header
    roles = [role for role in schema.roles if role.name in resolved]
    guessed = [role for role in roles if fits[role.name] < Fit.SYNONYM and not role.many]
    for role in roles:
        if fits[role.name] < Fit.SYNONYM and (role.required or role.many):
            _report_row_numbers(resolved, role)
    unused = [column.quoted for column in resolved.others if column.title or not column.is_index]
    if schema.others is None:
        unused = []
    if not unused:
        roles = [
            role
            for role in guessed
            if _is_worth_telling(resolved[role.name], role, fits[role.name])
        ]
    if not roles:
        return
    uses = [
        f"{some([column.quoted for column in resolved.found[role.name]])} as the {role.what}"
        for role in roles
    ]
    text = f"read {_in_words(uses)}."
    if unused:
        text += f" {'The other columns are' if len(unused) > 1 else 'The other column is'} {schema.others}"
        text += f": {some(unused, 5)}."
    sheet.notify(header, text)


def _report_row_numbers(resolved: Resolved, role: Role) -> None:
    sheet, header = resolved.sheet, resolved.header
    if (
        header is None and sheet.separator == " "
    ):  # This is WST's form, which numbers its scenarios and its nodes.
        return
    for column in resolved.found[role.name]:
        if heading_fit(column.title, role) < Fit.SYNONYM and column.counts_rows:
            doubt = (
                f"{column.quoted} is read as the {role.what}, but its cells look like row numbers."
            )
            advice = f'If they are, remove it and head the right column "{role.name}".'
            sheet.notify(header, f"{doubt} {advice}")


def _is_worth_telling(column: Column, role: Role, fit: Fit) -> bool:
    """A heading such as `id` leaves no doubt about a required column, but `annual cost` may be another amount."""
    is_an_amount = role.measure is not None and not role.cells_first
    is_evident = role.required and fit in (Fit.HINT, Fit.HEADING_ONLY) and not is_an_amount
    return bool(column.title) and not is_evident and not (column.counts_rows and role.required)


def _in_words(items: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]
