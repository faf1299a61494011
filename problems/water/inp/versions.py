"""Which EPANET a model is meant for. EPANET 2.3 writes its new section and option into every file that it saves."""

from dataclasses import replace
from typing import NamedTuple

from problems.support.messages.errors import InputError
from problems.support.messages.wording import some
from problems.water.epanet import library
from problems.water.inp.differences import (
    Difference,
    metric_power_pumps,
    new_features,
    other_meanings,
    refused_by_2_2,
    short_lines,
)
from problems.water.inp.lines import MARK_AS_NEWER, Inp


class Reading(NamedTuple):
    inp: Inp  # with the lines for that version
    newer: bool
    notices: list[str]  # that say why it was chosen, and are given only if EPANET accepts the lines


def choose_versions(inp: Inp) -> list[Reading]:
    """The ways to run a model that keep its meaning, best first. Refuses one that needs an EPANET which is not here."""
    features, meanings = new_features(inp), other_meanings(inp)
    if library.found(newer=False) is None and library.newer_library() is not None:
        differently = (
            f" The model uses {_listed(meanings)}, which 2.2 reads differently." if meanings else ""
        )
        return [
            Reading(
                inp,
                True,
                [f"Run on EPANET 2.3, as 2.2 is not here.{differently}", *_newer_surprises(inp)],
            )
        ]
    if not (features or inp.has_leakage_section or any(map(refused_by_2_2, inp.lines))):
        return [Reading(inp, newer=False, notices=_could_be_newer(meanings))]
    needs = features or meanings
    if library.newer_library() is not None:
        fallback = [] if needs else [_as_older(inp, "2.3 refuses it.")]
        return [
            Reading(inp, newer=True, notices=[_why_newer(needs), *_newer_surprises(inp)]),
            *fallback,
        ]
    if needs:
        why = (
            "which needs EPANET 2.3"
            if features
            else "and was saved by EPANET 2.3, which reads that differently"
        )
        raise InputError.at(
            inp.path,
            needs[0].line,
            f"the model uses {needs[0].name}, {why}. {library.newer_advice()}",
        )
    caveat = "The two solvers can differ, as where a tank runs empty or a part is cut off."
    return [_as_older(inp, f"2.3 is not here. {caveat} {library.newer_advice()}")]


def _listed(differences: list[Difference]) -> str:
    return ", and ".join(f"{name} (line {line})" for line, name in differences)


def _could_be_newer(meanings: list[Difference]) -> list[str]:
    if not meanings:
        return []
    return [
        f"Run on EPANET 2.2, as nothing shows that 2.3 saved the file. The model uses {_listed(meanings)}, "
        f"which 2.3 reads differently. {MARK_AS_NEWER}"
    ]


def _why_newer(needs: list[Difference]) -> str:
    if needs:
        return f"Run on EPANET 2.3, because the file is in its format and the model uses {_listed(needs)}."
    return "Run on EPANET 2.3, because the file is in its format, though the model does not use its new features."


def _newer_surprises(inp: Inp) -> list[str]:
    notices = []
    if short := [f"{line.words[0]} (line {line.number})" for line in short_lines(inp)]:
        notices.append(f"EPANET 2.3 used its default values for what is left out of {some(short)}.")
    if pumps := [line.words[0] for line in metric_power_pumps(inp)]:
        notices.append(
            f"EPANET 2.3.5 gives a constant-power pump 1.34 times its stated kW, where 2.2 gives it as stated. "
            f"Check the flow of {some(pumps)}."
        )
    return notices


def _as_older(inp: Inp, because: str) -> Reading:
    notice = f"Run on EPANET 2.2, without the settings of 2.3 that this model does not use, because {because}"
    lines = [line for line in inp.lines if not refused_by_2_2(line)]
    return Reading(replace(inp, lines=lines), newer=False, notices=[notice])
