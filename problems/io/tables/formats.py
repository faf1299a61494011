"""Opens and exports tables in whichever format a file's name and content show."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from problems.io.recognition import holds_a_table
from problems.io.sheets.sheet import Sheet, read_sheet, sheet_of_frame
from problems.io.sheets.workbook import UNCALCULATED
from problems.io.tables.horizon import Horizon, cut_at
from problems.io.tables.npz import SAVED_TABLE, load_table, save_table
from problems.io.tables.options import TableOptions
from problems.io.tables.spreadsheets.chama import find_coverage, refuse_signal, with_first_times
from problems.io.tables.spreadsheets.listing import find_listing, read_listing
from problems.io.tables.spreadsheets.listing_export import LISTING, write_listing
from problems.io.tables.spreadsheets.matrix import read_matrix
from problems.io.tables.undetected import with_undetected_settled
from problems.io.tables.wst.export import write_wst
from problems.io.tables.wst.impact_file import looks_like_wst, read_wst
from problems.support.files.atomic import AnyPath, ending_of
from problems.support.files.overwriting import protecting_existing
from problems.support.files.text import guess_notices
from problems.support.messages.errors import InputError, unknown
from problems.support.messages.notices import gathering, notify
from problems.support.parsing.arguments import check_path, check_type, is_frame
from problems.support.parsing.units import Duration
from problems.table import ImpactTable, main_impact

TABLE_ENDINGS = (".npz", ".impact", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_FOR_OTHER_FILES = (
    "nodemap",
    "scenariomap",
    "network",
)  # these also serve --with and lists of locations


def is_table(source: object) -> bool:
    if isinstance(source, ImpactTable) or is_frame(source):
        return True
    return holds_a_table(source, named_as_one=ending_of(str(source)) in TABLE_ENDINGS)


def read_table(source: Any, options: TableOptions, horizon: Horizon) -> ImpactTable:
    """From a file or a DataFrame. Its notices say whatever was guessed, clipped or passed over."""
    with gathering() as notices:
        table, heeded = _read(source, options, horizon)
        if options.undetected is not None and not _charges(table, options.undetected):
            heeded = tuple(key for key in heeded if key != "undetected")
        ignored = [
            f"--{key}" for key in options.record() if key not in (*heeded, *_FOR_OTHER_FILES, "crs")
        ]
        if ignored:
            notify(f"Ignored {', '.join(ignored)}: that has no bearing on {table.origin}.")
    return (
        replace(table, notices=tuple(dict.fromkeys([*table.notices, *notices])))
        if notices
        else table
    )


def _charges(table: ImpactTable, undetected: float) -> bool:
    """Tell whether any undetected scenario is charged this value. A time may have been converted to minutes."""
    for name, impact in table.impacts.items():
        factors = [seconds / 60 for seconds in Duration.units.values()] if name == "time" else [1.0]
        if any(np.isclose(impact.undetected, undetected * factor).any() for factor in {*factors}):
            return True
    return False


def _read(
    source: Any, options: TableOptions, horizon: Horizon
) -> tuple[ImpactTable, tuple[str, ...]]:
    """Also the options that bear on it."""
    ending = "" if is_frame(source) or isinstance(source, ImpactTable) else ending_of(source)
    heeded: tuple[str, ...] = ()
    is_wst = False
    if isinstance(source, ImpactTable) or ending == ".npz":
        table = source if isinstance(source, ImpactTable) else load_table(source)
        if table.kind != "imported":
            return table, heeded
    elif ending == ".impact" or looks_like_wst(sheet := _sheet(source, "the impact table")):
        table, is_wst = read_wst(source, options), True
    else:
        table, heeded = _read_sheet(sheet, options, horizon, is_frame(source))
        for notice in guess_notices(sheet.guessed, [*table.locations, *table.scenarios.sources]):
            notify(notice)
    settled = with_undetected_settled(
        cut_at(table, horizon, on_the_clock=is_wst), options.undetected
    )
    lacked_undetected = any(not impact.undetected.any() for impact in table.impacts.values())
    return settled, (*heeded, "undetected") if lacked_undetected else heeded


def _read_sheet(
    sheet: Sheet, options: TableOptions, horizon: Horizon, from_frame: bool
) -> tuple[ImpactTable, tuple[str, ...]]:
    listing, locations = find_listing(sheet), list[str]()
    if listing:
        listing = with_first_times(listing)
    elif coverage := find_coverage(sheet):
        listing, locations = coverage
    else:
        if options.header is None:
            refuse_signal(sheet)
        return read_matrix(sheet, options, horizon, from_frame), (
            "header",
            "rows",
            "never",
            "time-unit",
            "undetected",
        )
    about = (
        None
        if options.scenario_table is None
        else _sheet(options.scenario_table, "the scenario table")
    )
    heeded = (
        "scenario-table",
        "never",
        "undetected",
        *(["time-unit"] if "time" in listing else []),
    )
    return read_listing(listing, about, options, horizon, locations), heeded


def _sheet(source: Any, name: str) -> Sheet:
    sheet = sheet_of_frame(source, name) if is_frame(source) else read_sheet(source)
    for row in (row for row in sheet.rows if UNCALCULATED in row.cells):
        sheet.calculated(row, UNCALCULATED)
    return sheet


def check_export_name(path: AnyPath) -> None:
    if Path(path).suffix.lower() not in (".csv", ".impact", ".npz"):
        raise InputError.at(
            path, None, "the name must end in .csv, .impact or .npz, which decides the format."
        )


def export_table(table: ImpactTable, path: AnyPath, impact: str | None = None) -> None:
    """Writes a table to a file, which every job takes in place of the network.

    Args:
        table: As `simulate` gives it.
        path: Ends in `.npz`, which keeps everything; `.csv`; or WST's `.impact`, which gets its two maps beside it.
            A file of another kind there is set aside.
        impact: The one that an `.impact` file holds. By default, the table's main one.

    Raises:
        InputError: The ending or the impact is unknown.

    Examples:
        >>> evo.export_table(evo.simulate("Net3"), "net3.npz")
        >>> evo.simulate("net3.npz").scenario_count
        1104
    """
    check_type(table, ImpactTable, "the table", "an ImpactTable from `evo.simulate`")
    check_path(path, "the file")
    write_table(table, path, impact, inputs=())


def write_table(
    table: ImpactTable, path: AnyPath, impact: str | None, inputs: Sequence[AnyPath]
) -> None:
    """As `export_table`. None of the `inputs` is overwritten, whatever its kind."""
    check_export_name(path)
    ending = Path(path).suffix.lower()
    if ending != ".npz" and table.scenarios.further is not None:
        notify(f"{path} names only the first source of each scenario. An .npz file keeps them all.")
    if ending == ".csv":
        with protecting_existing(path, LISTING, inputs):
            write_listing(table, path)
    elif ending == ".npz":
        with protecting_existing(path, SAVED_TABLE, inputs):
            save_table(table, path)
    elif impact is None or impact in table.impacts:
        write_wst(table, path, impact or main_impact(table), inputs)
    else:
        raise unknown("impact", impact, table.impacts)
