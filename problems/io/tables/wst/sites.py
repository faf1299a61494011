"""WST's files of sites: placements, which list node indices, and the statuses of locations."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from problems.io.sheets.ids import Listed
from problems.io.sheets.sheet import Row, Sheet
from problems.support.messages.wording import counted, some

STATUSES = ("feasible", "infeasible", "fixed", "unfixed")
_KEYWORDS = ("ALL", "*", "NZD", "NONE")


class StatusDeclaration(NamedTuple):
    status: str
    words: list[Listed]


def declarations_in(sheet: Sheet, known: Collection[str]) -> list[StatusDeclaration]:
    """The lines of a location file, such as `infeasible ALL`. There are none if the sheet is something else."""
    lines = _lines(sheet)
    statuses = [words[0].casefold().removesuffix(":") for _, words in lines]
    declaring = [
        words for status, (_, words) in zip(statuses, lines, strict=True) if status in STATUSES
    ]
    names_a_site = any(
        word in known or word in _KEYWORDS for words in declaring for word in words[1:]
    )
    is_only_a_title = len(declaring) < len(lines) and not names_a_site  # as "Fixed sensors" is
    if all(words[0] in known for words in declaring) or is_only_a_title:
        return []
    declarations = []
    for status, (row, words) in zip(statuses, lines, strict=True):
        if status not in STATUSES:
            raise sheet.error(
                row,
                f'in a WST location file a line starts with {", ".join(STATUSES)}, not "{words[0]}".',
            )
        named = words[2:] if words[1:2] == ["nodes:"] else words[1:]
        declarations.append(
            StatusDeclaration(status, [(f"{sheet.path}, line {row.line}", word) for word in named])
        )
    return declarations


def placements_in(
    sheet: Sheet, known: Collection[str], ids: Mapping[int, str]
) -> list[list[Listed]]:
    """The layouts of a file in one of WST's two counted forms. There are none if it is a plain list of IDs.

    `ids` gives the location at each node index. Where a plain list fits too, only the name `.sensors` decides for WST.
    """
    lines = _lines(sheet)
    words = [word for _, line in lines for word in line]
    if not words or sheet.separator not in (" ", "\t"):
        return []
    is_named = Path(sheet.path).suffix.lower() == ".sensors"
    is_plain = all(word in known for word in words) and len(set(words)) == len(words)
    is_placement = all(
        len(line) > 1 and all(map(str.isdecimal, line)) and _is_counted(line[1:])
        for _, line in lines
    )
    is_count_first = (
        len(words) > 1 and _is_counted(words) and all(word in known for word in words[1:])
    )
    if is_placement and (
        is_named or (ids and not is_plain and not is_count_first and len(words) > 2)
    ):
        return [_placement(sheet, row, line, ids, is_plain) for row, line in lines]
    if is_count_first and not is_plain:
        sheet.notify(
            lines[0][0], f'"{words[0]}" is read as the count of the IDs after it, as in WST.'
        )
        return [
            [(f"{sheet.path}, line {row.line}", word) for row, line in lines for word in line][1:]
        ]
    as_plain = f"read as {counted(len(words), 'ID')}"
    if is_plain and is_count_first:
        rest = f"{counted(len(words) - 1, 'sensor')}, at {some(words[1:])}"
        sheet.notify(
            None,
            f"{as_plain}. In WST the first number is a count, which gives {rest}. For that, remove it.",
        )
    if is_plain and is_placement and ids:
        sheet.notify(
            None,
            f"{as_plain}. For WST's placement number, count and node indices, end its name in .sensors.",
        )
    if is_named and not is_plain and all(map(str.isdecimal, words)):
        row = next(row for row, line in lines if not _is_counted(line[1:]))
        raise sheet.error(
            row, "expected a placement's number, its count of sensors, and that many node indices."
        )
    return []


def _lines(sheet: Sheet) -> list[tuple[Row, list[str]]]:
    """WST's comments need no space after the `#`."""
    lines = ((row, " ".join(row.cells).replace(",", " ").split()) for row in sheet.rows)
    return [(row, words) for row, words in lines if words and not words[0].startswith("#")]


def _is_counted(words: list[str]) -> bool:
    return bool(words) and words[0] == str(len(words) - 1)


def _placement(
    sheet: Sheet, row: Row, words: list[str], ids: Mapping[int, str], is_plain: bool
) -> list[Listed]:
    if not ids:
        raise sheet.error(
            row, "a WST placement lists node indices, which this table does not have. Give the IDs."
        )
    for word in words[2:]:
        if int(word) not in ids:
            raise sheet.error(
                row, f"no node has the index {word}. Is the placement of another network?"
            )
    names = [ids[int(word)] for word in words[2:]]
    other = " For a plain list of IDs, end its name in .txt." if is_plain else ""
    sheet.notify(
        row,
        f"read as WST's placement {words[0]}, whose node indices stand for {some(names, 6) or 'none'}.{other}",
    )
    return [(f"{sheet.path}, line {row.line}", name) for name in names]
