"""The options that say how to read a table."""

from dataclasses import dataclass
from typing import Any

from problems.support.parsing.arguments import is_frame
from problems.support.parsing.options import Options, option
from problems.support.parsing.parsers import bare_amount, choice


def _file_or_frame(value: Any) -> Any:
    if is_frame(value):
        return value
    return str(value)


@dataclass(frozen=True)
class TableOptions(Options):
    """The options for reading a table that another tool wrote, and for placing it on a map."""

    nodemap: str | None = option(
        None,
        str,
        "FILE",
        "Node map of a WST impact file. Default: the .nodemap beside it.",
        names_file=True,
    )
    scenariomap: str | None = option(
        None,
        str,
        "FILE",
        "Sources and start times of a WST impact file. Default: the .scenariomap beside it.",
        names_file=True,
    )
    scenario_table: Any = option(
        None,
        _file_or_frame,
        "FILE",
        "Chama's table of Scenario, Undetected Impact and Probability.",
        names_file=True,
    )
    undetected: float | None = option(
        None,
        bare_amount(),
        "NUMBER",
        "Impact of an undetected scenario, where a table gives none. Default: its largest.",
    )
    network: str | None = option(
        None,
        str,
        "FILE",
        "The .inp file behind a table, for kinds of node, --verify, --denser and sensitivity.",
        names_file=True,
    )
    header: str | None = option(
        None,
        choice("yes", "no"),
        "yes|no",
        "Whether a matrix's first row names the locations. Default: detected.",
    )
    rows: str | None = option(
        None,
        choice("scenarios", "locations"),
        "scenarios|locations",
        "What a matrix's rows are. Default: scenarios.",
    )
    never: str | None = option(
        None,
        str,
        "CELL",
        "The cell that means no detection, as in 0 or 9999; or empty, if no number does. Default: "
        "detected.",
    )
    time_unit: str | None = option(
        None,
        choice("s", "min", "h", "d"),
        "s|min|h|d",
        "Unit of a matrix's or a list's times. Default: min.",
    )
    crs: str | None = option(
        None,
        str,
        "EPSG:N|FILE.prj",
        "The model's coordinate system, for exports and for sites by coordinates. Default: the "
        "one it names, if any.",
        names_file=True,
    )
