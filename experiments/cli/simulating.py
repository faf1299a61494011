"""The `simulate` command.

It has a module of its own because it needs no solver, and the solvers are slow to import.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.cli.common import (
    limiting_threads,
    print_answer,
    reporting_to_terminal,
    resolve_arguments,
)
from experiments.runs.experiment_file import inputs_of
from experiments.workers.scale_out import table_for
from problems.io.tables.formats import write_table
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted
from problems.table import ImpactTable
from problems.water.scenarios.burst import how_many_fell_back


@reporting_to_terminal()
def simulate(source: str, values: Mapping[str, Any], output: str, as_json: bool) -> None:
    """Build a table, save it and print its size."""
    if Path(output).suffix.lower() != ".npz":
        raise InputError.at(
            output, None, "a saved table's name must end in .npz. `export` writes other formats."
        )
    table, inputs = table_and_inputs("simulate", source, values)
    write_table(table, output, None, inputs)
    document = {
        "format": 1,
        "scenarios": table.scenario_count,
        "locations": len(table.locations),
        "detections": table.detection_count,
        "layouts": [],
        "impacts": list(table.impacts),
        "notices": table.notices,
        "fell_back": table.fell_back,
    }
    message = (
        f"Saved {output}: {counted(table.scenario_count, 'scenario')}, "
        f"{counted(len(table.locations), 'location')}, "
        f"{counted(table.detection_count, 'detection')}."
    )
    if table.fell_back is not None:
        message += f" {how_many_fell_back(table.fell_back)}"
    print_answer(document, [message], as_json)


def table_and_inputs(
    command: str, given_source: str, values: Mapping[str, Any]
) -> tuple[ImpactTable, list[str]]:
    """Return the table for a source, and the paths of the files that it was built from."""
    (source,), settings, _ = resolve_arguments(command, [given_source], values)
    with limiting_threads(settings):
        table = table_for(source, settings)
    notify(*table.notices)
    return table, inputs_of(source, settings)
