"""A titled table that the terminal, a page and a CSV file can all show."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from problems.io.sheets.cells import write_csv
from problems.support.files.atomic import AnyPath
from problems.support.messages.wording import figure


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of_records(cls, title: str, records: Sequence[Mapping[str, Any]]) -> "Table":
        return cls(title, list(records[0]), [list(record.values()) for record in records])

    def shown(self) -> list[list[str]]:
        """Numbers are rounded here, and kept whole in CSV."""
        return [
            [
                "" if cell is None else figure(cell) if isinstance(cell, float) else str(cell)
                for cell in row
            ]
            for row in self.rows
        ]

    def save(self, path: AnyPath) -> None:
        write_csv(path, self.header, self.rows)


class Lead(str):
    """The paragraph that a page opens with."""
