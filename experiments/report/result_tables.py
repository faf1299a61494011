"""A result as small tables, for the terminal and the report."""

from collections.abc import Sequence

from evo.plots.figures import axis_title
from evo.result import Result
from evo.results.layout import Layout
from evo.results.shapes import Review, Scores
from experiments.report.narrative import marked_ids
from experiments.report.tabular import Table
from experiments.report.terms import amount, events, label, money
from problems.support.messages.wording import figure, percent


def shown_measures(result: Result, layouts: Sequence[Layout]) -> list[str]:
    names = [
        "count",
        *(["change-cost"] if result.redeployment else []),
        "cost",
        "likelihood",
        *(["detected"] if result.kind == "burst" else []),
        "time",
        *result.objectives,
    ]
    names += [layout.objective for layout in layouts if layout.objective]
    names += [result.review[0]["objective"]] if result.review else []
    names += [
        level.partition("<")[0].partition(">")[0] for level in result.settings.get("require", [])
    ]
    return [name for name in dict.fromkeys(names) if name in result.measures]


def title_of(result: Result, name: str) -> str:
    return axis_title(result.measures[name]).removesuffix(" (share)")


def layout_table(result: Result, title: str, numbers: Sequence[int]) -> Table:
    layouts = [result.layouts[number] for number in numbers]
    names, budgets = (
        shown_measures(result, layouts),
        any(layout.budget is not None for layout in layouts),
    )
    rows = [
        [
            number,
            layout.method,
            *([money(layout.budget or 0)] if budgets else []),
            *(amount(result, name, layout.values[name]) for name in names),
            "proven"
            if layout.proven
            else ""
            if layout.gap is None
            else f"at most {percent(layout.gap)}",
            " ".join(marked_ids(result, layout)),
        ]
        for number, layout in zip(numbers, layouts, strict=True)
    ]
    heads = [
        name + title_of(result, name).removeprefix(result.measures[name]["label"]) for name in names
    ]
    return Table(
        title,
        ["layout", "method", *(["budget"] if budgets else []), *heads, "gap", "sensors"],
        rows,
    )


def certificate_tables(result: Result) -> list[Table]:
    """For each objective with baselines: the search's best at each count or budget, beside greedy and exact."""
    tables = []
    for name in dict.fromkeys(row["objective"] for row in result.certificate):
        rows, by_budget = [], result.certificate[0]["budget"] is not None
        for row in (row for row in result.certificate if row["objective"] == name):
            case = [
                it
                for it in result.layouts
                if it.objective == name
                and it.budget == row["budget"]
                and (by_budget or it.values["count"] == row["count"])
            ]
            greedy, exact = (
                next((it.values[name] for it in case if it.method == method), None)
                for method in ("greedy", "exact")
            )
            values = [amount(result, name, value) for value in (row["search"], greedy, exact)]
            bound = "proven" if row["bound-is-optimum"] else amount(result, name, row["bound"])
            rows.append(
                [
                    money(row["count"] if row["budget"] is None else row["budget"]),
                    *values,
                    bound,
                    percent(row["gap"]),
                ]
            )
        title = title_of(result, name)
        tables.append(
            Table(
                title,
                [
                    "budget" if by_budget else "sensors",
                    "search",
                    "greedy",
                    "exact",
                    "bound",
                    "search's gap",
                ],
                rows,
            )
        )
    return tables


def detail_tables(result: Result) -> list[Table]:
    """Whatever a result holds besides its layouts."""
    return [*certificate_tables(result), *review_tables(result)]


def review_tables(result: Result) -> list[Table]:
    """Of random draws, given layouts, a check in EPANET, and a redeployment."""
    tables = [_percentiles_table(result)]
    for review in result.review:
        for make in (
            _installation_table,
            _distribution_table,
            _realisations_table,
            _other_scenarios_table,
        ):
            table = make(result, review)
            tables.append(
                table and table._replace(title=f"Layout {review['layout']}: {table.title}")
            )
    return [
        table
        for table in (*tables, _verification_table(result), _moves_table(result))
        if table and table.rows
    ]


def _percentiles_table(result: Result) -> Table | None:
    drawn = [layout for layout in result.layouts if "percentiles" in layout.details]
    if not drawn:
        return None
    name, details = str(drawn[0].objective), drawn[0].details
    rows = [
        [
            str(it.values["count"]),
            *(amount(result, name, value) for value in it.details["percentiles"].values()),
        ]
        for it in drawn
    ]
    title = f"Percentiles of {label(result, name)} over {details['draws']:,} random layouts"
    return Table(title, ["sensors", *(f"{rank}%" for rank in details["percentiles"])], rows)


def _verification_table(result: Result) -> Table:
    rows = []
    for number, layout in enumerate(result.verification["layouts"] if result.verification else []):
        for name, it in layout.items():
            values = (
                amount(result, name, it["table"]),
                amount(result, name, it["epanet"]),
                percent(it["difference"]),
            )
            rows.append([str(number), title_of(result, name), *values])
    header = ["layout", "objective", "table", "EPANET", "difference"]
    return Table("The table's prediction beside EPANET, on the sample", header, rows)


def _moves_table(result: Result) -> Table | None:
    name, plan, rows = result.objectives[0], result.redeployment, []
    if not plan:
        return None
    for point in plan["curve"]:
        layout, moves = (
            point["layout"],
            f"{point['move']}{' (knee)' * (point['move'] == plan['knee'])}",
        )
        changes = " ".join(layout["details"]["remove"]), " ".join(layout["details"]["install"])
        rows.append([moves, amount(result, name, layout["values"][name]), *changes])
    return Table(
        "What each further move buys",
        ["most moved", title_of(result, name), "remove", "install"],
        rows,
    )


def _installation_table(result: Result, review: Review) -> Table:
    name, by_sensor, rows = review["objective"], {it["sensor"]: it for it in review["sensors"]}, []
    for turn, step in enumerate(review["installation-order"], 1):
        own = by_sensor[step["sensor"]]
        so_far, if_it_fails = (
            amount(result, name, value) for value in (step["value"], own["if-it-fails"])
        )
        shares = map(percent, (own["detects"], own["first"], own["alone"]))
        rows.append([str(turn), step["sensor"], so_far, *shares, if_it_fails])
    what = title_of(result, name)
    header = [
        "turn",
        "sensor",
        "so far",
        "detects",
        "detects first",
        "detects alone",
        "if it fails",
    ]
    return Table(f"the order to install in, by {what[:1].lower()}{what[1:]}", header, rows)


def _distribution_table(result: Result, review: Review) -> Table | None:
    impact, spreads = review["impact"], {"given": review["distribution"]}
    if (
        impact not in result.measures or result.measures[impact]["maximise"]
    ):  # detected or not has no spread to show
        return None
    if review["optimum"]:
        spreads["optimum"] = review["optimum"]["distribution"]
    rows = [
        [key.replace("-", " "), *(figure(it[key]) for it in spreads.values())]
        for key in review["distribution"]
    ]
    return Table(f"{title_of(result, impact)}, over the {events(result)}", ["", *spreads], rows)


def _realisations_table(result: Result, review: Review) -> Table:
    name, drawn = review["objective"], review["fresh"]["realisations"] if "fresh" in review else []
    rows = [
        [
            str(number),
            *(amount(result, name, value) for value in (it["given"], it["optimum"], it["regret"])),
        ]
        for number, it in enumerate(drawn, 1)
    ]
    return Table(
        f"{title_of(result, name)}, under fresh demands",
        ["realisation", "given", "own best", "regret"],
        rows,
    )


def _other_scenarios_table(result: Result, review: Review) -> Table:
    name, checks, rows = review["objective"], dict[str, Scores](), []
    if holdout := review["holdout"]:
        checks |= {"training": holdout["training"], "held-out": holdout["held-out"]}
    if denser := review["denser"]:
        checks["denser starts"] = denser
    for which, scores in checks.items():
        values = scores["given"], scores["optimised"], scores.get("hindsight")
        rows.append(
            [which, f"{scores['scenarios']:,}", *(amount(result, name, value) for value in values)]
        )
    header = ["", "scenarios", "given", "optimised beforehand", "optimised on these"]
    return Table(f"{title_of(result, name)}, on other scenarios", header, rows)
