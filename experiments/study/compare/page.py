"""A comparison's document as words and tables, with its plots."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Any

from experiments.report.page import Block, Folded, Grid, Lead
from experiments.report.tabular import Table
from experiments.study.compare import plots
from experiments.study.compare.plots import rows_of
from experiments.study.compare.ranking import Ranked, judged_by, leading_indicators, ranking
from experiments.study.scores import NAMES, sign_of
from experiments.study.statistics import ENOUGH_FOR_AN_INTERVAL, LEVEL, seeds_needed
from problems.support.messages.wording import counted

Document = Mapping[str, Any]
_FEW_PAIRS = 6  # that are shown without a click


def tables_of(document: Document) -> dict[str, Table]:
    tables = {}
    for part in ("runs", "summary", "tests", "convergence", "attainment"):
        if header := list(dict.fromkeys(key for row in document[part] for key in row)):
            tables[part] = Table(
                "", header, [[row.get(key) for key in header] for row in document[part]]
            )
    return tables


def budget_of(document: Document) -> str:
    """Of one run, as in "4,000 evaluations"."""
    settings, work = document["settings"], [it for it in document.get("work", ()) if it]
    limits = [
        f"{settings[key]:,} {key}" for key in ("evaluations", "generations") if key in settings
    ]
    limits += [
        f"{' and '.join(dict.fromkeys(f'{it / 1e6:,g}' for it in work))} million table entries of work"
    ] * bool(work)
    return " or ".join([*limits, *([settings["seconds"]] if "seconds" in settings else [])])


def blocks_of(document: Document, seconds: Mapping[str, float]) -> list[Block]:
    """`seconds` are the medians of each variant's runs, where they are known."""
    ranked, judge = ranking(document), judged_by(document)
    indicators = leading_indicators(document, ranked)
    sources = document["sources"] if len(document.get("sources", ())) > 1 else [None]
    budget = f", and {budget_of(document)} for each search" if budget_of(document) else ""
    rows = [
        [
            it.place,
            it.label,
            *(_cell(name, it.summary[name], name == judge) for name in indicators),
            f"{len(it.beats)} of {len(ranked) - 1}",
            *([f"{seconds[it.variant]:.2g}" if it.variant in seconds else ""] if seconds else []),
        ]
        for it in ranked
    ]
    header = [
        "rank",
        "variant",
        *map(NAMES.__getitem__, indicators),
        "wins",
        *(["seconds"] if seconds else []),
    ]
    blocks: list[Block] = [
        Lead(
            f"{_verdict(ranked, judge)} {counted(len(ranked), 'variant')} on {document['source']}, with "
            f"{document['settings']['repeats']} seeds each{budget}."
        ),
        Table("Ranking by the median", header, rows),
        " ".join(_notes(document, indicators, len(sources))),
    ]
    if len(sources) > 1:
        medians = [
            [
                it.label,
                *(
                    median(row[judge] for row in rows_of(document, "runs", it.variant, at))
                    for at in sources
                ),
            ]
            for it in ranked
        ]
        blocks.append(
            Table(f"Median {NAMES[judge]} on each source", ["variant", *sources], medians)
        )
    curves = [
        draw(document, ranked, source)
        for draw in (plots.convergence, plots.attainment)
        for source in sources
    ]
    spreads = [plots.spread(document, ranked, name) for name in indicators]
    return [
        *blocks,
        Grid([figure for figure in curves if figure]),
        Grid(spreads),
        *_pairs(document, ranked),
    ]


def _cell(indicator: str, summary: Mapping[str, Any], with_interval: bool) -> str:
    form = {"matched": "{:.1%}", "gap": "{:.2%}", "hypervolume": "{:.5f}"}.get(indicator, "{:.3g}")
    middle, low, high = (form.format(summary[key]) for key in ("median", "low", "high"))
    return f"{middle} ({low} to {high})" if with_interval and low != high else middle


def _notes(document: Document, indicators: list[str], sources: int) -> Iterator[str]:
    is_range = document["settings"]["repeats"] < ENOUGH_FOR_AN_INTERVAL
    yield f"Brackets hold {'the range of the seeds' if is_range else 'a 95% interval'}, and = marks equal medians."
    yield "Wins count the variants that each is significantly better than."
    pairs = len({(it["first"], it["second"]) for it in document["tests"]})
    if (needed := seeds_needed(pairs)) > document["settings"]["repeats"]:
        yield f"With so few seeds no difference can be significant: that takes --repeats {needed} here."
    if sources > 1:
        yield "Each seed's value is its mean over the sources."
    if "matched" in indicators:
        yield "IGD+ and the matched share are measured against the best of all these fronts together."
    if "gap" in indicators:
        bound = "the exact solver's bound, which is not always the optimum"
        against = "the proven optimum" if document["bounds-are-optima"] else bound
        name = document["gap-objective"]
        yield f"The gap is the share by which {name} falls short of {against}, averaged over counts or budgets."
    if names := [document["labels"][name] for name in document.get("references", ())]:
        yield (
            f"For {' and '.join(names)} there is no seed or budget, and the answers are the front's extreme points "
            "alone, so the gap is the fairer measure."
        )


def _verdict(ranked: Sequence[Ranked], indicator: str) -> str:
    best, labels = [it for it in ranked if it.rank == 1], {it.variant: it.label for it in ranked}
    score = f"{'highest' if sign_of(indicator) < 0 else 'lowest'} median {NAMES[indicator]}"
    if len(best) == len(ranked) > 1:
        return (
            f"All variants have the same median {NAMES[indicator]}, so this budget does not tell them apart. "
            "Try less --work, or a larger problem."
        )
    names = " and ".join(f'"{it.label}"' for it in best)
    beaten = [labels[name] for name in best[0].beats if all(name in it.beats for it in best)]
    others = "all the others" if len(beaten) == len(ranked) - len(best) > 1 else "; ".join(beaten)
    clearly = (
        f"significantly better than {others}"
        if beaten
        else "but not significantly better than any other"
    )
    return f"{names} {'share' if len(best) > 1 else 'has'} the {score}, {clearly} (corrected p < {LEVEL})."


def _pairs(document: Document, ranked: Sequence[Ranked]) -> list[Block]:
    judge, labels = judged_by(document), {it.variant: it.label for it in ranked}
    rows = [
        [
            labels[it["first"]],
            labels[it["second"]],
            f"{it['first-wins']:.0%}",
            it["holm-p"],
            "significant" * (it["holm-p"] < LEVEL),
        ]
        for it in document["tests"]
        if it["indicator"] == judge
    ]
    title = f"Each pair on {NAMES[judge]}: Mann-Whitney tests, with Holm's correction"
    table = Table(title, ["first", "second", "first wins", "corrected p", ""], rows)
    return [table if len(rows) <= _FEW_PAIRS else Folded(table)] * bool(rows)
