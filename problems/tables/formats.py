"""Opens and exports tables in whichever format a file's name and content show."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from problems.errors import InputError, unknown
from problems.files import AnyPath
from problems.network.recognition import holds_a_table
from problems.sparing import sparing
from problems.tables.listing import LISTING, find_header, read_listing, write_listing
from problems.tables.matrix import read_matrix
from problems.tables.npz import SAVED_TABLE, load_table, save_table
from problems.tables.options import TableOptions
from problems.tables.sheet import Sheet, read_sheet, sheet_of_frame
from problems.tables.table import ImpactTable
from problems.tables.wst import read_wst, write_wst
from problems.text import guess_notices

TABLE_ENDINGS = (".npz", ".impact", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


def is_table(source: object) -> bool:
    if isinstance(source, ImpactTable) or hasattr(source, "columns"):
        return True
    return holds_a_table(source, named_as_one=Path(str(source)).suffix.lower() in TABLE_ENDINGS)


def read_table(source: Any, options: TableOptions, horizon: float) -> ImpactTable:
    """From a file or a DataFrame. `horizon` (minutes) is the undetected time where the source gives none."""
    if isinstance(source, ImpactTable):
        return source
    ending = "" if hasattr(source, "columns") else Path(source).suffix.lower()
    if ending == ".npz":
        return load_table(source)
    if ending == ".impact":
        return read_wst(source, options.nodemap)
    sheet = _sheet(source, "the impact table")
    if find_header(sheet, "scenario", "location"):
        about = None if options.scenario_table is None else _sheet(options.scenario_table, "the scenario table")
        table = read_listing(sheet, about, options.undetected, horizon)
    else:
        header = "yes" if hasattr(source, "columns") else options.header
        table = read_matrix(sheet, None if header is None else header == "yes", horizon)
    guess = guess_notices(sheet.guessed, [*table.locations, *table.scenarios.sources])
    return replace(table, notices=(*guess, *table.notices))


def _sheet(source: Any, name: str) -> Sheet:
    return sheet_of_frame(source, name) if hasattr(source, "columns") else read_sheet(source)


def main_impact(table: ImpactTable) -> str:
    """The impact that stands for a table where there is room for one: the first that is not time."""
    if not table.impacts:
        raise InputError(f"{table.origin} holds bare detections, with no time or other impact.")
    return next((name for name in table.impacts if name != "time"), "time")


def check_export_name(path: AnyPath) -> None:
    if Path(path).suffix.lower() not in (".csv", ".impact", ".npz"):
        raise InputError.at(path, None, "the name must end in .csv, .impact or .npz, which decides the format.")


def export_table(table: ImpactTable, path: AnyPath, impact: str | None = None) -> None:
    """Writes .csv, .npz, or WST's .impact, which holds one `impact`. A file of another kind there is set aside."""
    write_table(table, path, impact, inputs=())


def write_table(table: ImpactTable, path: AnyPath, impact: str | None, inputs: Sequence[AnyPath]) -> None:
    """As `export_table`. None of the `inputs` is overwritten, whatever its kind."""
    check_export_name(path)
    ending = Path(path).suffix.lower()
    if ending == ".csv":
        with sparing(path, LISTING, inputs):
            write_listing(table, path)
    elif ending == ".npz":
        with sparing(path, SAVED_TABLE, inputs):
            save_table(table, path)
    elif impact is None or impact in table.impacts:
        write_wst(table, path, impact or main_impact(table), inputs)
    else:
        raise unknown("impact", impact, table.impacts)
