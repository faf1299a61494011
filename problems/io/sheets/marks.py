"""Columns of yes/no, true/false, 1/0 or ticks, which say which rows of a list of IDs count."""

import re
from collections.abc import Collection, Sequence

from problems.io.sheets.answers import CROSSES, answer_in, plain_answer
from problems.io.sheets.numbers import is_number
from problems.io.sheets.sheet import Row, Sheet, heading
from problems.io.sheets.workbook import UNCALCULATED
from problems.support.messages.wording import counted

_HELD = r"existing|exists?|installed|owned"
_MEANINGS = {  # the words by which a heading names each option
    "forbidden": r"forbid(den)?|excluded?|infeasible|prohibited|banned|barred|unsuitable|(dis|not )allowed",
    "allowed": r"allow(ed)?|feasible|candidates?|permitted|eligible|suitable",
    "fixed": r"fixed|required|mandatory|keep",
    "existing": _HELD,
    "layout": r"layout|chosen|selected",
    "sources": r"sources?",
}
_ALSO_SERVING = {
    "fixed": ("existing", "layout"),
    "existing": ("layout", "fixed"),
    "layout": ("existing", "fixed"),
}
ACTIONS = ("keep", "install", "remove")  # what an exported plan says of each site
_NEGATION = re.compile(r"\b(not|no|non|un|never|cannot)\b")
# A column of these may hold nothing but ones and zeros.
_QUANTITIES = re.compile(
    r"^[xyz]?$|\b(cost|price|weight|probability|reliability|criticality|elevation|demand|zone|dma|group|class|"
    r"rank|order|priority|index|number|count|people|population|latitude|longitude|detects|share)s?\b"
)


def marked_rows(
    sheet: Sheet, header: Row | None, rows: list[Row], ids: Collection[int], option: str
) -> list[Row]:
    """The rows that say yes, or all if no column decides. `ids` are the columns that hold the IDs."""
    width = len(header.cells) if header else max(len(row.cells) for row in rows)
    titles = {
        at: header.cells[at] if header else f"column {at + 1}"
        for at in range(width)
        if at not in ids
    }
    if header and (actions := action_column(header, rows)) is not None:
        return _not_removed(sheet, rows, actions)
    candidates = {
        at: title for at, title in titles.items() if holds_answers(rows, at, title, option)
    }
    if not candidates:
        return rows
    column = _deciding_column(sheet, header, candidates, option)
    marked = [
        row
        for row, says_yes in zip(rows, answers_in(sheet, rows, column, titles[column]), strict=True)
        if says_yes
    ]
    sheet.notify(
        header,
        f'the column "{titles[column]}" decides which rows count for --{option}: {len(marked):,} of '
        f"{counted(len(rows), 'row')}. To use them all, remove that column.",
    )
    return marked


def action_column(header: Row, rows: Sequence[Row]) -> int | None:
    """Return the column in which a plan says to keep, install or remove each sensor, if any."""
    for column, title in enumerate(header.cells):
        if heading(title) != "action":
            continue
        # One mistyped action must not turn a plan into a plain list, which would restore what it removes.
        actions = [row for row in rows if row.cell(column).casefold() in ACTIONS]
        if actions and 2 * len(actions) >= len(rows):
            return column
    return None


def _not_removed(sheet: Sheet, rows: list[Row], column: int) -> list[Row]:
    for row in rows:
        if row.cell(column).casefold() not in ACTIONS:
            cause = f'the action "{row.cell(column)}" is not "keep", "install" or "remove".'
            raise sheet.error(row, f"{cause} If this file is not a plan, rename that column.")
    staying = [row for row in rows if row.cell(column).casefold() != "remove"]
    if len(staying) < len(rows):
        sheet.notify(
            None,
            f'passed over {counted(len(rows) - len(staying), "row")} whose action is "remove".',
        )
    return staying


def holds_answers(rows: Sequence[Row], column: int, title: str, option: str) -> bool:
    """A stray cell does not make it another kind of column, so that it is refused and not passed over."""
    cells = [cell for row in rows if (cell := row.cell(column))]
    answers = [cell for cell in cells if cell == UNCALCULATED or answer_in(cell) is not None]
    if option_named(title) == option:
        return bool(answers) or not cells
    in_words = [
        cell
        for cell in answers
        if any(map(str.isalpha, cell)) or (answer_in(cell) and not is_number(cell))
    ]
    if _QUANTITIES.search(heading(title)) and set(in_words) <= {UNCALCULATED}:
        return False
    only_ones_and_zeros = len(answers) == len(cells) and any(map(is_number, cells))
    return only_ones_and_zeros or (bool(in_words) and 2 * len(answers) >= len(cells))


def answers_in(sheet: Sheet, rows: Sequence[Row], column: int, title: str) -> list[bool]:
    """Whether each row says yes in a column."""
    cells = [sheet.calculated(row, row.cell(column)) for row in rows]
    for row, cell in zip(rows, cells, strict=True):
        if answer_in(cell) is None:
            raise sheet.error(row, f'"{cell}" under "{title}" is neither yes nor no.')
    crossed = [row for row, cell in zip(rows, cells, strict=True) if plain_answer(cell) in CROSSES]
    other_yes = next(
        (cell for cell in cells if answer_in(cell) and plain_answer(cell) not in CROSSES), None
    )
    if crossed and other_yes:
        cross = crossed[0].cell(column)
        raise sheet.error(
            crossed[0],
            f'beside "{other_yes}", "{cross}" under "{title}" could mean either. Write yes or no.',
        )
    return [bool(answer_in(cell)) for cell in cells]


def option_named(title: str) -> str | None:
    named = next(
        (
            option
            for option, words in _MEANINGS.items()
            if re.search(rf"\b({words})\b", heading(title))
        ),
        None,
    )
    is_negated = named and _NEGATION.search(
        re.sub(rf"\b({_MEANINGS[named]})\b|yes ?/ ?no", "", heading(title))
    )
    return f"not {named}" if is_negated else named


def _deciding_column(sheet: Sheet, header: Row | None, titles: dict[int, str], option: str) -> int:
    """The one that is headed for this option; else the only one, unless it is headed for another."""
    own = [at for at, title in titles.items() if option_named(title) == option]
    column, *rivals = own or titles
    if rivals:
        names = " and ".join(f'"{titles[at]}"' for at in (column, *rivals))
        raise sheet.error(
            header, f'{names} could each decide --{option}. Head only the one to use "{option}".'
        )
    if option_named(titles[column]) not in (None, option, *_ALSO_SERVING.get(option, ())):
        raise sheet.error(
            header,
            f'it is not clear how the column "{titles[column]}" should decide --{option}. '
            f'Add a column of yes and no headed "{option}", or remove that one to use every row.',
        )
    return column
