"""Schemas, which describe to `resolver.resolve` the columns that a reader expects in a sheet.

A sheet of sensor types, for example, is described and read like this:

    schema = Schema([
        Role("type", synonyms=("model",), required=True),
        Role("cost", hint=r"cost|price", holds=amounts, measure=MONEY, required=True),
        Role("detects"),
    ])
    columns = resolve(read_sheet(path), schema)
    names, costs = columns["type"].cells, columns.numbers("cost")
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from problems.io.sheets.measures import QuantityKind
from problems.io.sheets.numbers import is_amount
from problems.io.sheets.sheet import Row, heading

# The kind of a column is judged from this many cells.
_SAMPLE_ROWS = 2000
# Matches the gaps between words in `NodeID`, `node-id` and `node.id`.
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])[-.](?=[A-Za-z ])")
# Matches the heading of a column of row numbers, such as `#`, `no`, `row id` or `unnamed: 0`.
_COUNTER_HEADINGS = re.compile(
    r"#|n[or°º]|num(ber)?|s/?n|s no|(row|line|item|record|serial|seq)( (no|number|id))?|"
    r"index|idx|unnamed:? 0|fid|oid|object ?id|lfd nr"
)
_PLACE_WORDS = ("location", "node", "junction", "pipe", "link", "source", "scenario", "entity")
_LIST_HEADINGS = {
    *_PLACE_WORDS,
    *("locations", "nodes", "junctions", "pipes", "sources"),
    *("sensor", "sensors", "site", "sites", "id", "ids", "name"),
}


@lru_cache(maxsize=4096)
def name_of(title: str) -> str:
    """Return a heading's words in lower case, without a unit in brackets.

    For example, `NodeID:` becomes `node id`.
    """
    spaced = _WORD_BREAK.sub(" ", title)
    return heading(spaced).strip(" .:*?")


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a sheet, below its header."""

    index: int
    title: str  # empty if the column has no heading
    rows: Sequence[Row]

    @property
    def name(self) -> str:
        return name_of(self.title)

    @property
    def label(self) -> str:
        """Return the heading on one line, or the column's number if it has no heading."""
        return " ".join(self.title.split()) or f"column {self.index + 1}"

    @property
    def quoted(self) -> str:
        """Return the label as messages show it."""
        if self.title:
            return f'"{self.label}"'
        return self.label

    @property
    def cells(self) -> list[str]:
        index = self.index
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    @cached_property
    def sample(self) -> list[str]:
        """Return the first cells that are not empty."""
        cells = []
        for row in self.rows:
            if cell := row.cell(self.index):
                cells.append(cell)
                if len(cells) == _SAMPLE_ROWS:
                    break
        return cells

    @cached_property
    def counts_rows(self) -> bool:
        """Tell whether the cells run 1, 2, 3, … or 0, 1, 2, …, as row numbers do."""
        # A row such as `__default` does not interrupt the count.
        cells = [
            cell.removesuffix(".0").removesuffix(".")
            for cell in self.sample
            if not cell.startswith("__")
        ]
        if not cells or cells[0] not in ("0", "1"):
            return False
        first = int(cells[0])
        is_long_enough = first + len(cells) >= 3 or self._has_counter_heading or not self.title
        are_consecutive = all(cell == str(number) for number, cell in enumerate(cells, first))
        return is_long_enough and are_consecutive

    @property
    def is_index(self) -> bool:
        """Tell whether the column numbers the rows, under no heading or one such as `No.`."""
        return (self._has_counter_heading or not self.title) and self.counts_rows

    @property
    def _has_counter_heading(self) -> bool:
        return _COUNTER_HEADINGS.fullmatch(self.name) is not None


# A heading test is a regular expression to find in `name_of(title)`, or a function of the title.
HeadingTest = str | Callable[[str], object]
# A cell test gives zero or False if the cells do not suit. Of two columns, the higher score wins.
CellTest = Callable[[Column], float]


@dataclass(frozen=True)
class Role:
    """One thing that a column may hold, and the evidence by which that column is recognised.

    The evidence counts in this order: `name` or `aliases`, `synonyms`, `hint`, `by_cells`,
    `by_order`.

    Attributes:
        name: The heading that selects a column for this role, in lower case. It is also the role's
            key.
        aliases: Whole headings that are as good as the name.
        synonyms: Whole headings that count if no column has the name.
        hint: Recognises other headings, such as "install cost". The cells must then suit the role
            too.
        unless: Recognises headings that rule out a hint or a guess, such as "detection limit".
        prefer: Recognises the heading that wins between columns that otherwise fit equally well.
        holds: Judges whether the cells suit the role.
        by_cells: Whether suitable cells are enough, under any heading.
        by_order: Whether the leftmost free column is taken when there is no other evidence.
        cells_first: Whether a column with suitable cells beats a column that only has the right
            heading.
        required: Whether a sheet without such a column is refused.
        many: Whether the role takes every column whose heading fits, rather than one.
        measure: The kind of quantity, by which a unit in the heading is converted or refused.
        noun: What messages call the role, if that is not its name.
    """

    name: str
    aliases: Collection[str] = ()
    synonyms: Collection[str] = ()
    hint: HeadingTest = ""
    unless: HeadingTest = ""
    prefer: HeadingTest = ""
    holds: CellTest | None = None
    by_cells: bool = False
    by_order: bool = False
    cells_first: bool = False
    required: bool = False
    many: bool = False
    measure: QuantityKind | None = None
    noun: str = ""

    @property
    def what(self) -> str:
        """Return what messages call the role."""
        return self.noun or self.name


def has_an_amount(row: Row) -> bool:
    """Tell whether any cell of a row is a number. This is the default test for a row of data."""
    return any(map(is_amount, row.cells))


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of sheet.

    Attributes:
        roles: Where two roles fit a column equally well, the earlier role takes it.
        is_data: Tells a row of data from a title or a header.
        others: What a notice says of the columns that have no role. None means that the reader uses
            them all.
    """

    roles: Sequence[Role]
    is_data: Callable[[Row], bool] = has_an_amount
    others: str | None = "ignored"


def amounts(column: Column) -> bool:
    """Tell whether most of the cells are numbers."""
    return 2 * sum(map(is_amount, column.sample)) > len(column.sample)


def ids(is_known: Callable[[str], object]) -> CellTest:
    """Make a test that counts a column's distinct known IDs, provided that half are known."""

    def count_known(column: Column) -> int:
        distinct = set(column.sample)
        known = sum(bool(is_known(cell)) for cell in distinct)
        if 2 * known >= len(distinct):
            return known
        return 0

    return count_known


def id_headings(*words: str) -> set[str]:
    """Return the headings of IDs that use these words: `node`, `nodes`, `node id` and so on."""
    endings = ("", "s", "id", " id", " ids", "name", " name", " no", " number", " label")
    return {word + ending for word in words for ending in endings}


def is_id_heading(cell: str) -> bool:
    """Tell whether a cell, such as `Node` or `sensor_id`, marks the header of a plain list of IDs.

    This test finds the header, and `id_role` then chooses among its columns. The role's hints are
    too loose for the first job, since they also accept a title such as "Proposed sensor sites".
    """
    name = heading(cell)
    stem = name.removesuffix("id").removesuffix("name").strip()
    return name in _LIST_HEADINGS or stem in _LIST_HEADINGS


def id_role(is_known: Callable[[str], object] | None, name: str = "node") -> Role:
    """Make the role of the column that holds the IDs of nodes, pipes or scenarios.

    Args:
        is_known: Tells whether a cell is an ID, or is None if the IDs are not known yet.
        name: The heading that wins if several columns are headed as IDs.
    """
    # Sensors and sites often have numbers of their own, so those words are only hints.
    # The pattern matches the end of a heading such as `nearest junction` or `sensor no`.
    places = rf"\b({'|'.join(_PLACE_WORDS)}|sensor|site)s?( ?(ids?|name|no|number|label))?$"
    return Role(
        name,
        aliases=id_headings(name),
        synonyms=id_headings(*_PLACE_WORDS),
        hint=rf"^(ids?|name)$|{places}",
        prefer=places,
        holds=ids(is_known) if is_known else None,
        by_cells=is_known is not None,
        cells_first=True,
        required=True,
        noun="ID",
    )
