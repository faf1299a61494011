"""A utility's own sheet: a row for each site, with its cost, whether it holds a sensor or may, and any remarks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from problems.io.sheets.ids import NEAREST_NODE, not_known, refuse_row_numbers
from problems.io.sheets.marks import answers_in, holds_answers, option_named
from problems.io.sheets.measures import MONEY, SHARE
from problems.io.sheets.resolver import Resolved, assign, find_header
from problems.io.sheets.schema import Column, Role, Schema, amounts, id_role
from problems.io.sheets.sheet import Row, Sheet
from problems.io.sheets.value_sheets import DEFAULT, ValueEntry, is_default
from problems.io.sheets.values import Values
from problems.io.sheets.workbook import UNCALCULATED
from problems.support.files.text import guess_notices
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, some
from problems.table import Remarks

YES_OR_NO = ("existing", "forbidden", "allowed", "fixed")
_ALSO_SHOWN = ("group", "class", "reliability")
_LIKE_A_TYPO = (
    0.8  # difflib's ratio: "forbiden" is 0.94 from "forbidden", and "post" only 0.75 from "cost"
)


def _says_yes_or_no(column: Column) -> bool:
    return holds_answers(column.rows, column.index, column.label, "")


def _yes_or_no_role(name: str) -> Role:
    return Role(
        name,
        hint=lambda title: option_named(title) == name,
        holds=_says_yes_or_no,
        noun=f"{name} sites",
    )


_ROLES = (
    Role("cost", hint=r"\b(costs?|prices?|capex)\b", holds=amounts, measure=MONEY),
    Role("reliability", hint=r"\breliability\b", holds=amounts, measure=SHARE),
    Role("class", hint=r"^(site |sensor )?class(es)?$"),
    Role("group", hint=r"^(groups|(pressure )?zone|dma|district)$"),
    *map(_yes_or_no_role, YES_OR_NO),
)


@dataclass(frozen=True)
class SiteSheet:
    """What a sheet says. A part is empty, or None, if it has no such column."""

    path: str = ""
    places: dict[str, str] = field(default_factory=dict)  # the file and line of each site's row
    marked: dict[str, list[str]] = field(
        default_factory=dict
    )  # the sites that say yes, by each of YES_OR_NO
    costs: Values | None = None
    reliability: Values | None = None
    classes: dict[str, str] | None = None
    groups: dict[str, list[str]] | None = None
    remarks: Remarks = field(default_factory=dict)

    def barred(self, locations: Sequence[str]) -> set[str]:
        """The locations where nothing may be installed: forbidden, not allowed, or without a price."""
        usable = set(self.marked.get("allowed", locations))
        if self.costs is not None and not self.costs.has_default:
            usable &= self.costs.ids
        usable |= set(self.marked.get("existing", ()))
        return (set(locations) - usable) | set(self.marked.get("forbidden", ()))


def read_sites(
    sheet: Sheet,
    locations: Sequence[str],
    replaced: Mapping[str, str],
    needs_groups: bool = False,
    lacks_some_nodes: bool = False,
) -> SiteSheet:
    """Interpret the columns of a sheet of sites.

    Args:
        sheet: It has a column of IDs, so any points have been snapped.
        locations: Those of the table. A row that is marked as existing may name another.
        replaced: The flag that is given instead of a column, by the column's role.
        needs_groups: Whether a quota will ask for them.
        lacks_some_nodes: Whether the table has only locations that detect something, so that others are no fault.
    """
    known = set(locations)
    columns = _site_columns(sheet, known, needs_groups)
    for role in [role for role in replaced if role in columns]:
        sheet.notify(columns.header, f"{replaced[role]} is used instead of {columns[role].quoted}.")
        del columns.found[role]
    rows = _by_id(sheet, columns)
    default = rows.pop(DEFAULT, None)
    marked = {
        role: _saying_yes(sheet, columns, rows, role) for role in YES_OR_NO if role in columns
    }
    for name in _strangers(sheet, rows, known, marked.get("existing", ()), lacks_some_nodes):
        del rows[name]
    numbered = {name: row for name, row in rows.items() if name in known} | (
        {DEFAULT: default} if default else {}
    )
    shown = [*columns.others, *(columns[role] for role in _ALSO_SHOWN if role in columns)]
    remarks = _remarks(sheet, rows, sorted(shown, key=lambda column: column.index))
    for notice in guess_notices(
        sheet.guessed, [*rows, *(text for it in remarks.values() for text in it.values())]
    ):
        notify(notice)
    return SiteSheet(
        sheet.path,
        {name: sheet.place(row) for name, row in rows.items()},
        marked,
        _numbers(sheet, columns, numbered, "cost"),
        _numbers(sheet, columns, numbered, "reliability"),
        _texts(sheet, rows, known, columns["class"].index) if "class" in columns else None,
        _members(_texts(sheet, rows, known, columns["group"].index))
        if "group" in columns
        else None,
        remarks,
    )


def _site_columns(sheet: Sheet, known: Collection[str], needs_groups: bool) -> Resolved:
    def is_known(cell: str) -> bool:
        return cell in known or is_default(cell)

    # A column such as "reliability" is never the IDs, even if its numbers happen to be those of nodes.
    id_column = replace(id_role(is_known), unless=rf"^({'|'.join(role.name for role in _ROLES)})$")
    roles = [id_column, *(role for role in _ROLES if needs_groups or role.name != "group")]
    schema = Schema(
        roles, is_data=lambda row: any(map(is_known, row.cells)), others="kept as remarks"
    )
    body = find_header(sheet, schema)
    if body.header is None and any(map(schema.is_data, body.rows)):
        raise sheet.error(
            body.rows[0], 'needs headings above its columns, such as "node", "cost" and "existing".'
        )
    if body.header is None:
        raise sheet.error(None, "names no location of this model.")
    if not body.rows:
        raise sheet.error(body.header, "has no row of a site below its headings.")
    columns = assign(body, schema)
    refuse_row_numbers(body, columns["node"], known)
    _notify_of_likely_slips(columns)
    return columns


def _notify_of_likely_slips(columns: Resolved) -> None:
    """A column that was meant to limit the layouts must not become a mere remark unnoticed."""
    lacking = [role.name for role in _ROLES if role.name not in columns and role.name != "group"]
    for column in columns.others:
        names_an_option = option_named(column.title) in lacking
        holds_an_option = any(cell.casefold() in YES_OR_NO for cell in column.sample)
        if close := get_close_matches(column.name, lacking, 1, _LIKE_A_TYPO):
            advice = f'If it is meant as "{close[0]}", head it so.'
        elif (
            names_an_option or holds_an_option or (_says_yes_or_no(column) and not column.is_index)
        ):
            advice = 'To have it count, give a column of yes and no headed "existing", "forbidden" or "allowed".'
        else:
            continue
        text = f'the column "{column.label}" is shown with the sites, and plays no other part.'
        columns.sheet.notify(columns.header, f"{text} {advice}")


def _by_id(sheet: Sheet, columns: Resolved) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    merged = []
    for row in columns.rows:
        name = sheet.calculated(row, row.cell(columns["node"].index))
        if not name:
            raise sheet.error(row, f"{sheet.shown(row)} has no ID under {columns['node'].quoted}.")
        name = DEFAULT if is_default(name) else name
        if name in rows and columns["node"].title == NEAREST_NODE:
            _check_same_site(columns, rows[name], row)
            merged.append(name)
        elif name in rows:
            raise sheet.error(
                row, f'"{name}" is listed twice, here and on {sheet.row_noun} {rows[name].line}.'
            )
        else:
            rows[name] = row
    if merged:
        nodes = some(list(dict.fromkeys(merged)), 10)
        sheet.notify(
            None,
            f"points that share a node count as one site, with the remarks of the first: {nodes}.",
        )
    return rows


def _check_same_site(columns: Resolved, first: Row, second: Row) -> None:
    """Refuse two points at one node if they differ in anything but their remarks."""
    sheet, node = columns.sheet, first.cell(columns["node"].index)
    for column, *_ in columns.found.values():
        if first.cell(column.index).casefold() != second.cell(column.index).casefold():
            raise sheet.error(
                second,
                f'this point and that of {sheet.row_noun} {first.line} are both nearest to "{node}", but they differ '
                f"under {column.quoted}. A node is one site, so keep one of them.",
            )


def _saying_yes(sheet: Sheet, columns: Resolved, rows: dict[str, Row], role: str) -> list[str]:
    answers = answers_in(sheet, list(rows.values()), columns[role].index, columns[role].label)
    return [name for name, says_yes in zip(rows, answers, strict=True) if says_yes]


def _strangers(
    sheet: Sheet,
    rows: dict[str, Row],
    known: Collection[str],
    existing: Collection[str],
    are_expected: bool,
) -> list[str]:
    """The IDs to pass over. It is for the job to say whether a sensor may exist at a node that is gone."""
    strangers = [name for name in rows if name not in known and name not in existing]
    if strangers and (not are_expected or len(strangers) == len(rows)):
        raise sheet.error(rows[strangers[0]], not_known(strangers[0], "location", known))
    if strangers:
        what = f"{counted(len(strangers), 'row')} ({some(strangers)})"
        sheet.notify(None, f"passed over {what}, since the table has no detection there.")
    return strangers


def _numbers(sheet: Sheet, columns: Resolved, rows: dict[str, Row], role: str) -> Values | None:
    """Those of the cells that are filled in."""
    if role not in columns:
        return None
    filled = {
        name: row for name, row in rows.items() if row.cell(columns[role].index) not in ("", "-")
    }
    if not filled:
        sheet.notify(columns.header, f"the column {columns[role].quoted} is empty.")
        return None
    values = columns.numbers(role, list(filled.values()))
    entries = [
        ValueEntry(sheet.place(row), name, value)
        for (name, row), value in zip(filled.items(), values, strict=True)
    ]
    return Values(sheet.path, entries)


def _texts(
    sheet: Sheet, rows: dict[str, Row], known: Collection[str], column: int
) -> dict[str, str]:
    filled = {name: row for name, row in rows.items() if name in known and row.cell(column)}
    return {name: sheet.calculated(row, row.cell(column)) for name, row in filled.items()}


def _members(groups_of: Mapping[str, str]) -> dict[str, list[str]]:
    """A cell may name several groups, with semicolons between them."""
    members: dict[str, list[str]] = {}
    for name, cell in groups_of.items():
        for group in filter(None, map(str.strip, cell.casefold().split(";"))):
            members.setdefault(group, []).append(name)
    return members


def _remarks(sheet: Sheet, rows: dict[str, Row], shown: Sequence[Column]) -> Remarks:
    remarks: Remarks = {}
    for column in shown:
        title = column.label
        cells = {name: cell for name, row in rows.items() if (cell := row.cell(column.index))}
        if UNCALCULATED in cells.values():
            sheet.notify(
                None,
                f'formulas under "{title}" were never calculated, so those cells are left empty.',
            )
        is_row_number = not column.title and column.is_index
        if cells and not is_row_number:  # which pandas writes in front
            unique = (
                title
                if title.casefold() not in map(str.casefold, remarks)
                else f"{title} (column {column.index + 1})"
            )
            remarks[unique] = {name: cell for name, cell in cells.items() if cell != UNCALCULATED}
    return remarks


def check_sites(sheet: SiteSheet, locations: Sequence[str], existing: Collection[str]) -> None:
    """Refuses a usable site with no price, and says what becomes of the locations that have no row."""
    if sheet.costs is not None and not sheet.costs.has_default:
        excused = {*existing, *sheet.marked.get("forbidden", ()), *sheet.costs.ids}
        for name in sheet.marked.get("allowed", sheet.places):
            if name not in excused and name in sheet.places:
                raise InputError(
                    f'{sheet.places[name]}: "{name}" has no cost. Give one, mark the site as forbidden, '
                    f'or add a row "{DEFAULT}" with the cost of all the rest.'
                )
    unlisted = [name for name in locations if name not in sheet.places and name not in existing]
    if not sheet.path or not unlisted:
        return
    lack = f"{sheet.path} has no row for {counted(len(unlisted), 'location')} ({some(unlisted)})"
    if "allowed" in sheet.marked:
        notify(f"{lack}, so no sensor goes there.")
    elif sheet.costs is None:
        notify(f'{lack}, which may hold a sensor too. To leave them out, add a column "allowed".')
    elif not sheet.costs.has_default:
        notify(
            f'{lack}, so no sensor goes there. To let them in, add a row "{DEFAULT}" with their cost.'
        )
