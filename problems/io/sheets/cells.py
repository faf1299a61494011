"""Writes CSV files in which users' text stays text, and reads them back just as they were written."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from problems.support.files.atomic import AnyPath, replacing
from problems.support.files.overwriting import FileKind

_NEEDS_GUARD = ("=", "+", "-", "@", "\t", "\r", "'")


def guard(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from taking the cell for a formula."""
    return f"'{text}" if text.startswith(_NEEDS_GUARD) else text


def unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_NEEDS_GUARD) else cell


def write_csv(
    path: AnyPath,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    ascii_only: bool | None = None,
) -> None:
    """Excel reads UTF-8 rightly only after a byte-order mark, so one is written if any text needs it.

    Say whether the text is `ascii_only` to have a long table streamed.
    """
    if ascii_only is None:
        rows = list(rows)
        ascii_only = all(str(cell).isascii() for row in [header, *rows] for cell in row)
    with replacing(path) as file:
        file.write(b"" if ascii_only else codecs.BOM_UTF8)
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(guard, header))
        writer.writerows(
            [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
        text.detach()


def written_rows(path: Path) -> Iterator[list[str]]:
    """For telling our own files from others. Users' files go through `read_sheet`, which forgives."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.reader(file)


def csv_kind(name: str, header: str) -> FileKind:
    """One of our CSV files, told by a pattern that its whole header matches."""
    return FileKind(
        name, lambda path: bool(re.fullmatch(header, ",".join(next(written_rows(path), []))))
    )


def are_numbers(cells: Iterable[str]) -> bool:
    """Or empty."""
    try:
        for cell in cells:
            float(cell or 0)
    except ValueError:
        return False
    return True
