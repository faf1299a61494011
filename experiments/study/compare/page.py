"""The text and tables that present a comparison, in the terminal and on its HTML page."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Any

from experiments.report.page import Block, Folded, Grid, Lead
from experiments.report.tabular import Table
from experiments.study.compare import plots
from experiments.study.compare.plots import rows_of
from experiments.study.compare.ranking import Ranked, ranking, shown_indicators
from experiments.study.scores import INDICATOR_NAMES, is_maximised, ranking_indicator
from experiments.study.statistics import MIN_RUNS_FOR_INTERVAL, SIGNIFICANCE_LEVEL, seeds_needed
from problems.support.messages.wording import counted

Document = Mapping[str, Any]
# A table with more pairs of variants than this is folded until the reader clicks on it.
_MAX_UNFOLDED_PAIRS = 6
_NUMBER_FORMATS = {"matched": ".1%", "gap": ".2%", "hypervolume": ".5f"}


def tables_of(document: Document) -> dict[str, Table]:
    """Return the parts of the document that are saved as CSV files, except any that are empty."""
    tables = {}
    for part in ("runs", "summary", "tests", "convergence", "attainment"):
        records = document[part]
        header = list(dict.fromkeys(key for record in records for key in record))
        if header:
            rows = [[record.get(key) for key in header] for record in records]
            tables[part] = Table("", header, rows)
    return tables


def describe_budget(document: Document) -> str:
    """Describe the budget of one run of a comparison or a study, as in "4,000 evaluations"."""
    settings = document["settings"]
    limits = [
        f"{settings[key]:,} {key}" for key in ("evaluations", "generations") if key in settings
    ]
    # Each source has its own budget of work.
    millions = [f"{work / 1e6:,g}" for work in document.get("work", ()) if work]
    if millions:
        limits.append(f"{' and '.join(dict.fromkeys(millions))} million table entries of work")
    if "seconds" in settings:
        limits.append(settings["seconds"])
    return " or ".join(limits)


def blocks_of(document: Document, seconds: Mapping[str, float]) -> list[Block]:
    """Return the content of the page. `seconds` has each variant's median time, if it is known."""
    ranked = ranking(document)
    indicators = shown_indicators(document, ranked)
    has_several_sources = len(document.get("sources", ())) > 1
    blocks: list[Block] = [
        Lead(f"{_verdict(ranked, ranking_indicator(document))} {_scope(document, ranked)}"),
        _ranking_table(ranked, indicators, seconds),
        " ".join(_notes(document, indicators, has_several_sources)),
    ]

    # The rows of a comparison on one source do not name that source.
    sources = [None]
    if has_several_sources:
        sources = document["sources"]
        blocks.append(_medians_by_source(document, ranked))

    curves = [plots.convergence(document, ranked, source) for source in sources]
    curves += [plots.attainment(document, ranked, source) for source in sources]
    blocks.append(Grid([figure for figure in curves if figure]))
    blocks.append(Grid([plots.spread(document, ranked, indicator) for indicator in indicators]))
    return blocks + _pairwise_tests(document, ranked)


def _verdict(ranked: Sequence[Ranked], indicator: str) -> str:
    """Say which variants rank first, and which others they are significantly better than."""
    name = INDICATOR_NAMES[indicator]
    best = [variant for variant in ranked if variant.rank == 1]
    other_count = len(ranked) - len(best)
    if len(best) > 1 and other_count == 0:
        return (
            f"All variants have the same median {name}, so this budget does not tell them apart. "
            "Try less --work, or a larger problem."
        )

    beaten = [
        other.label for other in ranked if all(other.variant in winner.beats for winner in best)
    ]
    if not beaten:
        significance = "but not significantly better than any other"
    elif other_count > 1 and len(beaten) == other_count:
        significance = "significantly better than all the others"
    else:
        significance = f"significantly better than {'; '.join(beaten)}"

    winners = " and ".join(f'"{winner.label}"' for winner in best)
    verb = "share" if len(best) > 1 else "has"
    extreme = "highest" if is_maximised(indicator) else "lowest"
    return (
        f"{winners} {verb} the {extreme} median {name}, {significance} "
        f"(corrected p < {SIGNIFICANCE_LEVEL})."
    )


def _scope(document: Document, ranked: Sequence[Ranked]) -> str:
    """Say how many variants were compared, on which sources, and with what seeds and budget."""
    variants = counted(len(ranked), "variant")
    text = f"{variants} on {document['source']}, with {document['settings']['repeats']} seeds each"
    if budget := describe_budget(document):
        text += f", and {budget} for each search"
    return f"{text}."


def _ranking_table(
    ranked: Sequence[Ranked], indicators: list[str], seconds: Mapping[str, float]
) -> Table:
    """Tabulate the medians. Only the first indicator, which ranks, is shown with its interval."""
    header = ["rank", "variant", *(INDICATOR_NAMES[name] for name in indicators), "wins"]
    if seconds:
        header.append("seconds")
    rows = []
    for variant in ranked:
        row = [variant.place, variant.label]
        for name in indicators:
            row.append(_cell(name, variant.summary[name], with_interval=name == indicators[0]))
        row.append(f"{len(variant.beats)} of {len(ranked) - 1}")
        if variant.variant in seconds:
            row.append(f"{seconds[variant.variant]:.2g}")
        elif seconds:
            row.append("")
        rows.append(row)
    return Table("Ranking by the median", header, rows)


def _cell(indicator: str, summary: Mapping[str, Any], with_interval: bool) -> str:
    number_format = _NUMBER_FORMATS.get(indicator, ".3g")
    middle, low, high = (format(summary[key], number_format) for key in ("median", "low", "high"))
    if with_interval and low != high:
        return f"{middle} ({low} to {high})"
    return middle


def _notes(document: Document, indicators: list[str], has_several_sources: bool) -> Iterator[str]:
    """Yield the sentences that explain the table of the ranking."""
    repeats = document["settings"]["repeats"]
    interval = "a 95% interval" if repeats >= MIN_RUNS_FOR_INTERVAL else "the range of the seeds"
    yield f"Brackets hold {interval}, and = marks equal medians."
    yield "Wins count the variants that each is significantly better than."

    pairs = {(test["first"], test["second"]) for test in document["tests"]}
    needed = seeds_needed(len(pairs))
    if needed > repeats:
        yield (
            "With so few seeds no difference can be significant: "
            f"that takes --repeats {needed} here."
        )
    if has_several_sources:
        yield "Each seed's value is its mean over the sources."
    if "matched" in indicators:
        yield (
            "IGD+ and the matched share are measured against the best of all these fronts together."
        )
    if "gap" in indicators:
        if document["bounds-are-optima"]:
            bound = "the proven optimum"
        else:
            bound = "the exact solver's bound, which is not always the optimum"
        yield (
            f"The gap is the share by which {document['gap-objective']} falls short of {bound}, "
            "averaged over counts or budgets."
        )
    baselines = [document["labels"][name] for name in document.get("references", ())]
    if baselines:
        yield (
            f"For {' and '.join(baselines)} there is no seed or budget, and the answers are the "
            "front's extreme points alone, so the gap is the fairer measure."
        )


def _medians_by_source(document: Document, ranked: Sequence[Ranked]) -> Table:
    indicator = ranking_indicator(document)
    rows = []
    for variant in ranked:
        row: list[object] = [variant.label]
        for source in document["sources"]:
            runs = rows_of(document, "runs", variant.variant, source)
            row.append(median(run[indicator] for run in runs))
        rows.append(row)
    title = f"Median {INDICATOR_NAMES[indicator]} on each source"
    return Table(title, ["variant", *document["sources"]], rows)


def _pairwise_tests(document: Document, ranked: Sequence[Ranked]) -> list[Block]:
    """Return the table of tests on the ranking indicator, or nothing if there is one variant."""
    indicator = ranking_indicator(document)
    labels = {variant.variant: variant.label for variant in ranked}
    rows = []
    for test in document["tests"]:
        if test["indicator"] != indicator:
            continue
        pair = [labels[test["first"]], labels[test["second"]]]
        remark = "significant" if test["holm-p"] < SIGNIFICANCE_LEVEL else ""
        rows.append([*pair, f"{test['first-wins']:.0%}", test["holm-p"], remark])
    if not rows:
        return []

    title = f"Each pair on {INDICATOR_NAMES[indicator]}: Mann-Whitney tests, with Holm's correction"
    table = Table(title, ["first", "second", "first wins", "corrected p", ""], rows)
    if len(rows) > _MAX_UNFOLDED_PAIRS:
        return [Folded(table)]
    return [table]
