"""Writes CSV files in which users' text stays text, and reads such files back unchanged."""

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
    """Add an apostrophe to text that a spreadsheet would otherwise take for a formula."""
    if text.startswith(_NEEDS_GUARD):
        return f"'{text}"
    return text


def unguard(cell: str) -> str:
    """Remove the apostrophe that `guard` adds."""
    if cell.startswith("'") and cell[1:].startswith(_NEEDS_GUARD):
        return cell[1:]
    return cell


def write_csv(
    path: AnyPath,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    ascii_only: bool | None = None,
) -> None:
    """Write a CSV file atomically, and guard its text against being read as formulas.

    Excel recognises UTF-8 only by a byte-order mark, so one is written unless all the text is
    ASCII. If the caller states `ascii_only`, the rows are streamed rather than held in memory.
    """
    if ascii_only is None:
        rows = list(rows)
        ascii_only = all(str(cell).isascii() for row in [header, *rows] for cell in row)
    with replacing(path) as file:
        if not ascii_only:
            file.write(codecs.BOM_UTF8)
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(guard, header))
        writer.writerows(
            [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
        text.detach()


def written_rows(path: Path) -> Iterator[list[str]]:
    """Yield the rows of a CSV file exactly as they were written.

    This strict reader serves to recognise our own files. Users' files go through `read_sheet`,
    which tolerates other encodings and separators.
    """
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.reader(file)


def csv_kind(name: str, header: str) -> FileKind:
    """Describe a kind of CSV file that we write, whose whole header matches a given pattern."""

    def has_header(path: Path) -> bool:
        first_row = next(written_rows(path), [])
        return re.fullmatch(header, ",".join(first_row)) is not None

    return FileKind(name, has_header)


def are_numbers(cells: Iterable[str]) -> bool:
    """Tell whether every cell is a number or empty."""
    try:
        for cell in cells:
            float(cell or 0)
    except ValueError:
        return False
    return True
