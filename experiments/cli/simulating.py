"""The `simulate` command. It is apart from the others since it needs no solver, and those are slow to import."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.cli.common import aloud, print_answer, settle, working
from experiments.runs.experiment_file import inputs_of
from experiments.workers.scale_out import table_for
from problems.io.tables.formats import write_table
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted
from problems.table import ImpactTable
from problems.water.scenarios.burst import how_many_fell_back


@aloud()
def simulate(source: str, values: Mapping[str, Any], output: str, as_json: bool) -> None:
    if Path(output).suffix.lower() != ".npz":
        raise InputError.at(
            output, None, "a saved table's name must end in .npz. `export` writes other formats."
        )
    table, inputs = table_and_inputs("simulate", source, values)
    write_table(table, output, None, inputs)
    sizes = {
        "scenario": table.scenario_count,
        "location": len(table.locations),
        "detection": table.detection_count,
    }
    document = {"format": 1, **{f"{noun}s": size for noun, size in sizes.items()}, "layouts": []}
    told = f"Saved {output}: {', '.join(counted(size, noun) for noun, size in sizes.items())}."
    told += "" if table.fell_back is None else f" {how_many_fell_back(table.fell_back)}"
    document |= {
        "impacts": list(table.impacts),
        "notices": table.notices,
        "fell_back": table.fell_back,
    }
    print_answer(document, [told], as_json)


def table_and_inputs(
    command: str, given: str, values: Mapping[str, Any]
) -> tuple[ImpactTable, list[str]]:
    """With the files that it came from."""
    (source,), settings, _ = settle(command, [given], values)
    with working(settings):
        table = table_for(source, settings)
    notify(*table.notices)
    return table, inputs_of(source, settings)
