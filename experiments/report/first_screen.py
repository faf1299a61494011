"""The report's opening words: the suggestion, or each given layout, and what it rests on."""

import re
from html import escape

from evo.result import Result
from experiments.report.narrative import (
    Verdict,
    checked_in_epanet,
    key_figures,
    marked_ids,
    removed_by,
    verdicts,
    what_was_simulated,
)
from experiments.report.terms import device, events, meaning, money
from problems.support.messages.wording import counted

_MOST_FIGURES = 4  # that fit a laptop's screen side by side
_UNIT_GAP = re.compile(r"(?<=\d) (?=(h|min|m³|kg|km)\b)|(?<=\d.h) (?=\d)|(?<=layout) (?=\d)")
_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")
_CITED_LAYOUT = re.compile(r"(?<=\()layout\s(\d+)(?=\))")
_LINK_TO_LAYOUT = r'<a href="#layout=\1">\g<0></a>'
_NO_BREAK = "\N{NO-BREAK SPACE}"


def first_screen(result: Result) -> dict[str, str]:
    """The first verdict, any others, and the assumptions."""
    first, *others = verdicts(result)
    definitions = [
        f"{result.measures[name]['label']}: {_lowered(meaning(result, name))}"
        for name in figures_of(result)
    ]
    paragraphs = [
        [what_was_simulated(result), *checked_in_epanet(result), *_limits(result)],
        definitions,
    ]
    return {
        "verdict": _verdict(result, first),
        "others": "".join(
            f'<section class="card verdict">{_verdict(result, it)}</section>' for it in others
        ),
        "assumptions": "".join(f'<p class="muted">{escape(" ".join(it))}</p>' for it in paragraphs),
    }


def figures_of(result: Result) -> list[str]:
    """The measures that are shown large, for whichever layout is chosen."""
    return key_figures(result, max(result.layouts, key=lambda it: it.values["likelihood"]))[
        :_MOST_FIGURES
    ]


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def _verdict(result: Result, verdict: Verdict) -> str:
    names = marked_ids(result, verdict.layout) if verdict.layout else []
    sensors = "".join(f"<li>{escape(name)}</li>" for name in names)
    texts = (
        _FLAG.sub(r"<code>\g<0></code>", escape(_UNIT_GAP.sub(_NO_BREAK, it)))
        for it in verdict.remarks
    )
    remarks = "".join(f"<p>{_CITED_LAYOUT.sub(_LINK_TO_LAYOUT, text)}</p> " for text in texts)
    title, bracket, number = verdict.title.partition("(")
    heading = f"<h2>{escape(title)}<small>{escape(bracket + number)}</small></h2>"
    return f'{heading}<ul class="ids" aria-label="Locations">{sensors}</ul>{remarks}'


def _limits(result: Result) -> list[str]:
    settings, problem, told = result.settings, result.problem, []
    weights = problem.table.scenarios.weight if problem else None
    if weights is not None:
        told.append(
            f"The {events(result)} {'are weighted' if weights.min() < weights.max() else 'count equally'}."
        )
    if result.review and any(removed_by(result, layout) for layout in result.layouts):
        told.append(f"Keeping or removing an owned {device(result)} costs nothing.")
    elif result.existing and not result.redeployment:
        told.append(
            f"What is owned stays, at no cost: {counted(len(result.existing), device(result))}."
        )
    if "budget" in settings:
        told.append(f"The budget is {money(max(settings['budget']))}.")
    if problem and (barred := int((~problem.limits.allowed).sum())):
        told.append(f"None may go at {counted(barred, 'location')}.")
    if levels := [*settings.get("require", ()), *settings.get("quota", ())]:
        told.append(f"Also required: {', '.join(levels)}.")
    return told
