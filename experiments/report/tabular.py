"""Blocks that both the terminal and a page can show, and that need no plotting library."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from problems.io.sheets.cells import write_csv
from problems.support.files.atomic import AnyPath
from problems.support.messages.wording import figure


class Table(NamedTuple):
    """A titled table for the terminal, a page or a CSV file."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of_records(cls, title: str, records: Sequence[Mapping[str, Any]]) -> "Table":
        """Return a table with one row for each record, headed by the first record's keys."""
        return cls(title, list(records[0]), [list(record.values()) for record in records])

    def shown(self) -> list[list[str]]:
        """Return the rows as text for display, with floats rounded."""
        return [[_cell_text(cell) for cell in row] for row in self.rows]

    def save(self, path: AnyPath) -> None:
        """Write the table as a CSV file, with numbers in full precision."""
        write_csv(path, self.header, self.rows)


class Lead(str):
    """The opening paragraph of a page or a summary, which is shown with emphasis."""


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return figure(cell)
    return str(cell)
