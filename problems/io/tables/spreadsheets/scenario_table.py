"""What a listing's own columns, or Chama's table of scenarios, say about each scenario."""

from typing import NamedTuple

from problems.io.sheets.sheet import Row, Sheet, heading
from problems.io.tables.assemble import plain_scenarios, with_sources
from problems.io.tables.spreadsheets.named_columns import (
    ABOUT_A_SCENARIO,
    SCENARIO,
    NamedColumns,
    header_for,
    names_role,
)
from problems.io.tables.spreadsheets.never import in_minutes, seconds_in_unit
from problems.table import Scenarios


class Described(NamedTuple):
    table: NamedColumns
    rows: dict[str, Row]  # the first of each scenario


def read_described(about: Sheet) -> Described:
    roles = (SCENARIO, *ABOUT_A_SCENARIO)
    if not names_role(header_for(about, roles), SCENARIO):
        raise about.error(
            None,
            'needs a header: "Scenario", with "Undetected Impact" or "Probability"; or "Entity" and "Weight".',
        )
    table = NamedColumns.of(about, roles)
    rows: dict[str, Row] = {}
    for row in table.rows:
        if table.scenario(row) in rows:
            raise about.error(row, f'scenario "{table.scenario(row)}" is listed twice.')
        rows[table.scenario(row)] = row
    return Described(table, rows)


def scenario_names(own: Described, described: Described | None) -> list[str]:
    """Chama lists a scenario that nothing detects only in its table of scenarios."""
    if described is None:
        return list(own.rows)
    for name, row in own.rows.items():
        if name not in described.rows:
            raise own.table.sheet.error(
                row, f'scenario "{name}" is not in {described.table.sheet.path}.'
            )
    return list(described.rows)


def describe_scenarios(names: list[str], sources: list[Described]) -> Scenarios:
    """Their weights, sources and starts. The last of `sources` that has a column decides."""
    scenarios = plain_scenarios(names)
    for source in sources:
        table = source.table
        _tell_of_conflicts(source)
        if len(source.rows) < len(names):
            for name in (name for name in ("weight", "source", "start") if name in table):
                table.sheet.notify(
                    None,
                    f'ignored the column "{name}", since it lacks some scenarios. Put it in the --scenario-table.',
                )
            continue
        ordered = [source.rows[name] for name in names]
        if "weight" in table:
            scenarios = scenarios._replace(weight=table.numbers(ordered, "weight"))
            if heading(table.title("weight")) == "probability" and len(set(scenarios.weight)) > 1:
                table.sheet.notify(
                    None,
                    "its probabilities weigh the scenarios, as in Chama they do if asked. --weights 1 drops them.",
                )
        if "source" in table:
            start = scenarios.start
            if "start" in table:
                seconds = seconds_in_unit(table.sheet, table.header, table.title("start")) or 60.0
                start = in_minutes(table.numbers(ordered, "start"), seconds)
            scenarios = with_sources(
                scenarios, [table.text(row, "source") for row in ordered], start
            )
    return scenarios


def _tell_of_conflicts(source: Described) -> None:
    table = source.table
    for name in (name for name in ("weight", "undetected", "source", "start") if name in table):
        for row in table.rows:
            first = source.rows[table.scenario(row)]
            if table.text(row, name) not in ("", table.text(first, name)):
                table.sheet.notify(
                    row,
                    f"the scenario's {name} differs from that on line {first.line}, its first, which is used.",
                )
                break
