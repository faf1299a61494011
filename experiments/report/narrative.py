"""A result in plain words, for the terminal and for the top of the report."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from evo.result import Result, spent_measures
from evo.results.layout import Layout
from evo.results.shapes import Redeployment, Review, Suggestion, kind_of
from experiments.report.benefit import primary_of
from experiments.report.terms import device, events, label, money, spoken
from problems.support.messages.wording import counted, percent
from problems.water.scenarios.burst import how_many_fell_back


class Verdict(NamedTuple):
    """What is said of one layout."""

    title: str
    layout: Layout | None
    remarks: list[str]


def what_was_simulated(result: Result) -> str:
    settings, told = result.settings, _scenarios(result)
    if result.kind != "imported" and settings.get("realisations"):
        told += (
            f" They span {counted(settings['realisations'], 'realisation')} of the demand, in which each junction's "
            f"varies by {percent(settings['demand-noise'])}."
        )
    if result.fell_back is not None and result.kind == "burst":
        told += f" {how_many_fell_back(result.fell_back)}"
    if "reliability" in settings:
        told += " Sensors may fail to fire, so every figure is an expectation."
    return told


def _scenarios(result: Result) -> str:
    settings, scenarios = result.settings, f"{result.scenarios:,}"
    where = (
        f"{result.source}, with {counted(result.locations, f'possible {device(result)} location')}"
    )
    if result.kind == "burst":
        return (
            f"{scenarios} pipe bursts of {settings['burst-flow']} at {', '.join(settings['burst-times'])} in {where}. "
            f"A pressure logger detects a fall in pressure of more than {settings['pressure-drop']}."
        )
    if result.kind == "leak":
        return (
            f"{scenarios} leaks of {settings['leak-size']} at {', '.join(settings['burst-times'])} in {where}. The "
            f"real pipes and demands differ from the model by up to {percent(settings['model-error'])}. Between "
            f"readings each demand varies by {percent(settings['demand-noise'])} and all together by "
            f"{percent(settings['common-noise'])}, and a logger adds {settings['sensor-noise']}. Noise passes for "
            f"a leak at most {percent(settings['false-alarms'])} of the time. Every figure comes from as many fresh "
            "leaks, on other such networks, which no search saw."
        )
    if result.kind == "acoustic":
        reach = (
            settings["range"] if re.match(r"\d", str(settings["range"])) else "that pipe's range"
        )
        return f"{scenarios} leaks, one in each pipe, in {where}. A logger hears one within {reach} along the pipes."
    if result.kind == "travel-time":
        return (
            f"{scenarios} sources in {where}. A sensor observes those whose water reaches it within "
            f"{settings['within']}, all day."
        )
    if result.kind != "contamination":
        return f"{scenarios} scenarios from {where}."
    injections = (
        f"from {settings['tsg']}"
        if "tsg" in settings
        else f"of {settings['rate']} for {settings['duration']}, starting every {settings['start-every']}"
    )
    if "simultaneous" in settings:
        injections = f"at {settings['simultaneous']} nodes at once, each {injections}"
    return (
        f"{scenarios} contamination scenarios in {where}: injections {injections}, followed for {settings['horizon']}. "
        f"A sensor samples every {settings['step']} and detects anything above {settings['threshold']}."
    )


def verdicts(result: Result) -> list[Verdict]:
    """Of the suggested layout, or of each that was given."""
    if result.review:
        return [_reviewed(result, review) for review in result.review]
    if result.suggested is None:
        return [Verdict("No layout is suggested", None, [_nothing_detected(result)])]
    layout, number = result.best, result.suggested["layout"]
    why = " ".join([_why(result, result.suggested), *result.suggested.get("caveats", ())]).strip()
    remarks = [why, _how_close(result, result.suggested), _more(result, result.suggested)]
    if result.redeployment:
        remarks.insert(0, _changes(result, result.redeployment))
    elif result.existing:
        remarks.insert(2, _today(result, primary_of(result), result.before))
    return [
        Verdict(
            f"Suggested: {_size(result, layout)} (layout {number})",
            layout,
            [it for it in remarks if it],
        )
    ]


def marked_ids(result: Result, layout: Layout) -> list[str]:
    """Its locations, those to buy first."""
    owned = [f"{name} (owned)" for name in layout.sensors if name in result.existing]
    return [*(name for name in layout.sensors if name not in result.existing), *owned]


def key_figures(result: Result, layout: Layout) -> list[str]:
    """The few objectives that describe a layout."""
    usual = ["time"] if layout.values["likelihood"] and result.kind != "travel-time" else []
    usual += {"burst": ["detected"], "leak": ["located", "location-error"]}.get(result.kind, [])
    required = [re.split("[<>]", level)[0] for level in result.settings.get("require", [])]
    names = dict.fromkeys(["likelihood", *usual, primary_of(result), *result.objectives, *required])
    told_elsewhere = [name for name in spent_measures(result) if name != "change-cost"]
    left_out = [*told_elsewhere, *(() if layout.values["likelihood"] else ("time",))]
    return [name for name in names if name in layout.values and name not in left_out]


def checked_in_epanet(result: Result) -> list[str]:
    checked = result.verification
    if checked is None:
        return []
    worst = max(it["difference"] for layout in checked["layouts"] for it in layout.values())
    alike, drops = (
        "are the same" if result.kind == "burst" else "come at the same time",
        checked.get("drop-difference"),
    )
    return [
        f"Checked in EPANET on {checked['scenarios']:,} of {checked['of']:,} scenarios: "
        f"{percent(checked['same-time'])} of {checked['detections']:,} detections {alike}, and no value "
        f"differs by more than {percent(worst)}."
        + ("" if drops is None else f" No drop differs by more than {1000 * drops:.2g} mm.")
    ]


def what_is_proven(result: Result, layout: Layout) -> str:
    """Say what the method that found a layout proved, except what `verdicts` already says of it."""
    if layout.objective is None or layout.gap is None or is_todays(result, layout):
        return ""
    if _is_covered_by_suggestion(result, layout):
        return ""
    what = label(result, layout.objective) + " at this likelihood" * ("at-least" in layout.details)
    if layout.budget is not None:  # which may be more than it costs
        what += f" for a budget of {money(layout.budget)}"
    return (
        f"proven best on {what}"
        if layout.proven
        else f"within {percent(layout.gap)} of the bound on {what}"
    )


def _is_covered_by_suggestion(result: Result, layout: Layout) -> bool:
    """The suggestion may be judged against other rivals than its method had, and that judgement prevails."""
    suggested = result.suggested
    if suggested is None or suggested["bound"] is None or layout.sensors != result.best.sensors:
        return False
    return layout.objective == suggested["objective"]


def standing_of_suggestion(result: Result) -> str:
    """Give the short form of what `verdicts` says is proven about the suggested layout."""
    suggested = result.suggested
    if suggested is None or suggested["bound"] is None:
        return ""
    name = suggested["objective"]
    claim = f"proven best on {label(result, name)} among layouts {_peers(result, suggested)}"
    if suggested["gap"] == 0:
        return claim
    return f"not {claim}, but at most {_worse_by(result, name, result.best.values[name], suggested['bound'])}"


def is_todays(result: Result, layout: Layout) -> bool:
    """Say whether a layout is just the existing sensors, which no method can be said to have found."""
    return bool(result.existing) and set(layout.sensors) == set(result.existing)


def removed_by(result: Result, layout: Layout) -> list[str]:
    """Return the existing sensors that a layout does without."""
    return [name for name in result.existing if name not in layout.sensors]


def _size(result: Result, layout: Layout) -> str:
    """Describe a layout by what is bought and what that costs, as `sizeOf` does on the page."""
    spent = layout.values.get("change-cost" if result.redeployment else "cost")
    cost = "" if spent is None else f", costing {money(spent)}"
    total = counted(len(layout.sensors), device(result))
    if not result.existing:
        return total + cost
    removed = len(removed_by(result, layout))
    kept = len(result.existing) - removed
    new = len(layout.sensors) - kept
    if removed:
        return f"{total}; keep {kept:,}, remove {removed:,} and install {new:,}{cost}"
    if not new:
        return f"nothing beyond the {counted(len(result.existing), f'owned {device(result)}')}"
    return f"{counted(new, f'new {device(result)}')}{cost and f'{cost},'} beside the {len(result.existing):,} owned"


def _today(result: Result, name: str, values: Mapping[str, float]) -> str:
    return f"With today's {device(result)}s, {label(result, name)} is {spoken(result, name, values[name])}."


def _nothing_detected(result: Result) -> str:
    if not result.detections:
        return f"No location detects any of the {events(result)}, so sensors would change nothing. See the notices."
    return f"None of the layouts that were found within the limits detects any of the {events(result)}."


def _why(result: Result, suggested: Suggestion) -> str:
    if kind_of(suggested) == "knee":
        return "It is at the knee of the curve, where the steepest gains end."
    is_best = kind_of(suggested) == "best"
    return (
        ""
        if (is_best and suggested["gap"] == 0) or len(result.layouts) == 1
        else f"It is {suggested['rule']}."
    )


def _how_close(result: Result, suggested: Suggestion) -> str:
    name, bound = suggested["objective"], suggested["bound"]
    if bound is None:
        return "No bound was worked out, so how far this is from the best possible is not known."
    peers, value = _peers(result, suggested), result.best.values[name]
    if suggested["gap"] == 0 and name in ("count", "cost"):
        return f"It is proven that no layout {peers} {'has fewer sensors' if name == 'count' else 'costs less'}."
    if suggested["gap"] == 0:
        return f"It is proven that no layout {peers} does better on {label(result, name)}."
    return (
        f"On {label(result, name)}, no layout {peers} can beat {spoken(result, name, bound)}, so this one is at most "
        f"{_worse_by(result, name, value, bound)}."
    )


def _worse_by(result: Result, name: str, value: float, best: float) -> str:
    """Measured from the best, since a share of the larger value would call three times as much 66% worse."""
    if best <= 0:
        return f"{spoken(result, name, value)} worse"
    if value >= 2 * best:
        return f"{value / best:.3g} times as high"
    return f"{percent(float(f'{abs(value / best - 1):.3g}'))} worse"


def _peers(result: Result, suggested: Suggestion) -> str:
    budgets = result.settings.get("budget")
    same = suggested.get("same") or (
        "limits"
        if suggested["objective"] in ("count", "cost")
        else "budget"
        if budgets
        else "count"
    )
    if same == "limits" or result.redeployment:
        return "within the limits on moving" if result.redeployment else "within the same limits"
    if same == "budget":
        peers = f"within a budget of {money(result.best.budget or max(budgets or [0]))}"
    else:
        peers = "of this size" if same == "count" else "at this cost or less"
    limits = "require", "fixed", "forbidden", "allowed", "quota", "sites", "existing"
    is_limited = any(result.settings.get(key) for key in limits)
    return peers + " that keeps the other limits" * is_limited


def _more(result: Result, suggested: Suggestion) -> str:
    """What the rest of the budget, or more sensors, would buy."""
    number, name, own = suggested.get("further"), suggested["objective"], result.best
    budgets = result.settings.get("budget") if not result.redeployment else None
    left = max(budgets) - own.values["cost"] if budgets else 0
    if number is None:
        is_known = left > 0 and "further" in suggested
        return (
            f"No layout was found that gains from the other {money(left)} of the budget."
            if is_known
            else ""
        )
    other = result.layouts[number]
    if other.values[name] == own.values[name] or (
        other.values.get("cost", 0),
        len(other.sensors),
    ) <= (
        own.values.get("cost", 0),
        len(own.sensors),
    ):
        return ""
    means = f"The other {money(left)} of the budget" if left > 0 else "Going further"
    before, after = (spoken(result, name, it.values[name]) for it in (own, other))
    how = f"with {_size(result, other)} (layout {number})"
    return f"{means} would take {label(result, name)} from {before} to {after}, {how}."


def _reviewed(result: Result, review: Review) -> Verdict:
    layout = result.layouts[review["layout"]]
    remarks = [
        _beside_optimum(result, review),
        *([_on_fresh_demands(result, review)] if "fresh" in review else []),
    ]
    if removed := removed_by(result, layout):
        remarks.insert(0, f"It removes {', '.join(removed)}.")
    return Verdict(f"Layout {review['layout']}: {_size(result, layout)}", layout, remarks)


def _beside_optimum(result: Result, review: Review) -> str:
    optimum, name = review["optimum"], review["objective"]
    if is_todays(result, result.layouts[review["layout"]]):
        return "`run` shows what more would gain, and `redeploy` what moving them would."
    if optimum is None:
        return "No optimum was worked out, so how far this is from the best possible is not known."
    rival, tally = Layout.from_json(optimum["layout"]), optimum["scenarios"]
    ours, theirs = (it.values[name] for it in (result.layouts[review["layout"]], rival))
    same = "of this size" if optimum["same"] == "count" else "at this cost or less"
    if removed_by(result, result.layouts[review["layout"]]):
        same += f" that removes the same {device(result)}s"
    best = (
        f"The best layout {same}" if rival.proven else f"The best layout found {same} (not proven)"
    )
    if (ours >= theirs) == result.measures[name]["maximise"] or ours == theirs:
        return f"{best} does no better on {label(result, name)}."
    better, worse = (percent(round(share, 3)) for share in (tally["better"], tally["worse"]))
    return (
        f"{best} is at {', '.join(rival.sensors) or 'no location'}. Its {label(result, name)} is "
        f"{spoken(result, name, theirs)}, against {spoken(result, name, ours)} for the given layout, which is "
        f"{_worse_by(result, name, ours, theirs)} on the whole. Taking the {events(result)} one by one, the given "
        f"layout wins in {better} and loses in {worse}; the rest are ties."
    )


def _on_fresh_demands(result: Result, review: Review) -> str:
    fresh, name = review["fresh"], review["objective"]
    least, median, most = (
        spoken(result, name, fresh["spread"][key]) for key in ("least", "median", "most")
    )
    told = (
        f"Over {counted(len(fresh['realisations']), 'fresh realisation')} of the demand, its score on "
        f"{label(result, name)} runs from {least} to {most}, with a median of {median}."
    )
    if regret := fresh["regret"]:
        best = (
            "optimum" if all(it["proven"] for it in fresh["realisations"]) else "best layout found"
        )
        usual, most = (spoken(result, name, max(regret[key], 0)) for key in ("mean", "most"))
        told += f" Its regret, or what it loses to each one's own {best}, is {usual} on average and {most} at most."
    return told


def _changes(result: Result, plan: Redeployment) -> str:
    verbs = {"Keep": plan["keep"], "Remove": plan["remove"], "Install": plan["install"]}
    steps = " ".join(f"{verb} {', '.join(sensors)}." for verb, sensors in verbs.items() if sensors)
    now = _today(result, result.objectives[0], plan["before"]["values"])
    return f"{steps} {now} The steepest gains end at {counted(plan['knee'], 'move')}."
