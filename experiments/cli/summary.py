"""A result on one screen: the suggestion, its figures, and a short table of the other choices."""

import numpy as np

from evo.result import Result, spent_measures
from evo.results.layout import Layout
from experiments.cli.terminal import prose_width, wrapped
from experiments.report.benefit import benefit_of, primary_of
from experiments.report.narrative import (
    Verdict,
    checked_in_epanet,
    key_figures,
    marked_ids,
    verdicts,
    what_was_simulated,
)
from experiments.report.result_tables import detail_tables, layout_table
from experiments.report.tabular import Lead, Table
from experiments.report.terms import device, meaning, spoken
from problems.support.messages.wording import counted, percent

_SCREEN = 23  # lines, leaving one for the path of the report
_FEWEST_ROWS = 4
_FRONT_SAMPLE = 12
_HEADINGS = {"count": "sensors"}

Blocks = list[str | Table]


def summary(result: Result, is_full: bool) -> Blocks:
    told = verdicts(result)
    if is_full:
        prose = [line for verdict in told for line in ["", *_said(result, verdict)]]
        return [
            *_full_tables(result),
            "",
            what_was_simulated(result),
            *prose,
            *checked_in_epanet(result),
        ]
    if len(told) > 1:
        lead = Lead(
            f"{counted(len(told), 'layout')}, scored on {counted(result.scenarios, 'scenario')}"
        )
        table = _short_table(result, list(range(len(told))))
        return [
            lead,
            table,
            _definition(result),
            *checked_in_epanet(result),
            "--full reviews each one.",
        ]
    prose = [*_said(result, told[0]), *checked_in_epanet(result)]
    numbers = _choices(result)
    if len(numbers) < 2:
        hint = (
            ["--full prints the tables."] if detail_tables(result) or told[0].layout is None else []
        )
        return [*prose, *([_definition(result)] if told[0].layout else []), *hint]
    ending = [
        _definition(result),
        f"Of {counted(len(result.layouts), 'layout')}; --full prints more, --json all.",
    ]
    used = len(wrapped("\n".join([*prose, *ending])).split("\n")) + 3  # and the table's head
    return [
        *prose,
        _short_table(result, _sampled(result, numbers, max(_SCREEN - used, _FEWEST_ROWS))),
        *ending,
    ]


def _said(result: Result, verdict: Verdict) -> list[str]:
    layout = verdict.layout
    if layout is None:
        return [Lead(verdict.title), *verdict.remarks]
    figures = [f"  {_figure(result, layout, name)}" for name in key_figures(result, layout)]
    return [
        Lead(verdict.title),
        f"  At {', '.join(marked_ids(result, layout)) or 'no location'}",
        *figures,
        " ".join(verdict.remarks),
    ]


def _figure(result: Result, layout: Layout, name: str) -> str:
    told = f"{result.measures[name]['label']}: {spoken(result, name, layout.values[name])}"
    if name not in result.reach or name == "time" or name.endswith(":detected"):
        return told + ", when detected" * (name == "time")
    none, best = (
        spoken(result, name, value)
        for value in (result.reach[name]["none"], result.reach[name]["everywhere"])
    )
    return f"{told} ({none} with no {device(result)}s, {best} at best)"


def _definition(result: Result) -> str:
    name = primary_of(result)
    told = meaning(result, name)
    return f"{result.measures[name]['label']}: {told[:1].lower()}{told[1:]}"


def _choices(result: Result) -> list[int]:
    """The best at each count or cost; or else the front of the one count, in order."""
    steps = benefit_of(result).steps
    if steps or result.suggested is None:
        return steps
    front = [at for at, it in enumerate(result.layouts) if "origin" in it.details] or list(
        range(len(result.layouts))
    )
    return sorted(
        {*front, result.suggested["layout"]}, key=lambda at: result.layouts[at].values["likelihood"]
    )


def _sampled(result: Result, numbers: list[int], rows: int) -> list[int]:
    """The first, the last and the suggested one are among them."""
    places = np.unique(np.linspace(0, len(numbers) - 1, rows).round().astype(int))
    own = (
        numbers.index(result.suggested["layout"])
        if result.suggested and result.suggested["layout"] in numbers
        else 0
    )
    if own not in places:
        places[1 + np.argmin(abs(places[1:-1] - own))] = own
    return [numbers[at] for at in sorted(places)]


def _short_table(result: Result, numbers: list[int]) -> Table:
    """Columns are left out from the right until it fits."""
    layouts, suggested = (
        [result.layouts[at] for at in numbers],
        result.suggested and result.suggested["layout"],
    )
    price = "change-cost" if result.redeployment else "cost"
    spent = [name for name in ("count", "moved", price) if name in spent_measures(result)]
    columns = {"layout": [f"{at}{' *' * (at == suggested)}" for at in numbers]}
    for name in [
        *spent,
        *key_figures(result, max(layouts, key=lambda it: it.values["likelihood"])),
    ]:
        is_taken = name in ("layout", "sensors", "optimum", "vs best", "at", "new at")
        columns[f'"{name}"' if is_taken else _HEADINGS.get(name, name)] = [
            spoken(result, name, it.values[name]) for it in layouts
        ]
    name = primary_of(result)
    if result.review:
        rivals = [it["optimum"] for it in result.review]
        heading, cells = (
            "optimum",
            [spoken(result, name, it["layout"]["values"][name]) if it else "" for it in rivals],
        )
    else:
        heading, cells = "vs best", [_gap(result, number, name) for number in numbers]
    columns |= {heading: cells} if any(cells) else {}
    owned = [] if result.redeployment else result.existing
    columns["new at" if owned else "at"] = [
        " ".join(name for name in layout.sensors if name not in owned) for layout in layouts
    ]
    while (
        len(columns) > 3
        and sum(max(map(len, [head, *cells])) + 2 for head, cells in columns.items())
        > prose_width()
    ):
        columns.popitem()
    return Table("", list(columns), list(zip(*columns.values(), strict=True)))


def _gap(result: Result, number: int, name: str) -> str:
    """The least that any part of the result shows for it."""
    layout, suggested = result.layouts[number], result.suggested
    gaps = [layout.gap] if layout.objective == name else []
    gaps += [suggested["gap"]] if suggested and suggested["layout"] == number else []
    own = (name, layout.values["count"], None, layout.values[name])
    gaps += [
        it["gap"]
        for it in result.certificate
        if (it["objective"], it["count"], it["budget"], it["search"]) == own
    ]
    gap = min((gap for gap in gaps if gap is not None), default=None)
    if gap is None or gap >= 1:
        return ""
    from_best = gap if result.measures[name]["maximise"] else gap / (1 - gap)
    return f"≤ {percent(float(f'{from_best:.3g}'))} worse" if gap else "proven"


def _full_tables(result: Result) -> list[Table]:
    """A long front is sampled; the folder has all of it."""
    front = [at for at, layout in enumerate(result.layouts) if "origin" in layout.details]
    others, tables = sorted(set(range(len(result.layouts))) - set(front)), []
    if front:
        sample = [
            front[at]
            for at in np.unique(np.linspace(0, len(front) - 1, _FRONT_SAMPLE).round().astype(int))
        ]
        shown = f", of which {len(sample)} are shown" if len(sample) < len(front) else ""
        tables.append(
            layout_table(result, f"The front: {counted(len(front), 'layout')}{shown}", sample)
        )
    if others and not (result.certificate and len(others) > _FRONT_SAMPLE):
        tables.append(
            layout_table(result, "Exact and greedy baselines" if front else "Layouts", others)
        )
    return [*tables, *detail_tables(result)]
