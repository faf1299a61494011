"""What the report's scripts draw. `assets/report.d.ts` gives its shape."""

from collections import Counter
from typing import Any

import numpy as np

from evo.analysis.inspection import by_source
from evo.analysis.plan import Planner
from evo.plots.figures import MARKERS, series_of
from evo.result import Result, default_axes, spent_measures
from evo.results.layout import Layout
from evo.results.shapes import LayoutRecord, Review, kind_of
from experiments.report.benefit import benefit_of, primary_of
from experiments.report.first_screen import figures_of
from experiments.report.map_data import map_data
from experiments.report.narrative import (
    is_todays,
    removed_by,
    standing_of_suggestion,
    what_is_proven,
)
from experiments.report.result_tables import shown_measures, title_of
from experiments.report.scoring import scoring_data
from experiments.report.terms import device, events, meaning, money
from problems.io.tables.geographic import geographic_points
from problems.io.tables.places import model_points
from problems.problem import Problem
from problems.support.messages.notices import gathering
from problems.support.messages.wording import counted, some

_MOST_LAYOUTS = 5000  # beyond which the plot is slow to answer a click
_MOST_SENSORS = 70_000  # in all layouts together

Named = tuple[str, str, Layout]  # by the page's key for it, and its title


def build_payload(result: Result, problem: Problem | None) -> dict[str, object]:
    """With no problem there is no table, so the map and whatever goes scenario by scenario are left out."""
    companions, essential = _companions(result), _essential(result)
    used = (
        sensor
        for layout in [*result.layouts, *(it[2] for it in companions)]
        for sensor in layout.sensors
    )
    points = model_points(problem.table) if problem else dict.fromkeys(used)
    index = {name: at for at, name in enumerate(points)}
    front = [layout for layout in result.layouts if "origin" in layout.details]
    chosen = Counter(sensor for layout in front for sensor in layout.sensors)
    scoring, held = None, set(points)
    if problem:
        first = [
            result.layouts[essential[0]],
            *(it[2] for it in companions),
            *(result.layouts[at] for at in essential),
        ]
        wanted = [*(it.sensors for it in first), [name for name, _ in chosen.most_common()]]
        scoring, is_held = scoring_data(
            problem, [np.array([index[name] for name in it], np.int32) for it in wanted]
        )
        held = set(problem.ids(np.flatnonzero(is_held))) or held
    kept = _thinned(result, essential, held)
    shown = [*((str(at), f"Layout {at}", result.layouts[at]) for at in kept), *companions]
    return {
        **_about(result),
        **_places(problem, points),
        "layouts": [_layout(result, index, *named) for named in shown],
        "leftOut": len(result.layouts) - len(kept),
        "rivals": {it["layout"]: _best_beside(result, it)[0] for it in _with_rivals(result)},
        "benefit": _benefit(result),
        "plan": _plan(result, index),
        "scoring": scoring,
        "located": _located(problem, shown) if problem and problem.table.leaks else None,
    }


def _about(result: Result) -> dict[str, object]:
    first = str(result.suggested["layout"]) if result.suggested else "0"
    measures = {
        name: {**measure, "title": title_of(result, name), "meaning": meaning(result, name)}
        for name, measure in result.measures.items()
    }
    measures["count"] |= dict.fromkeys(("label", "title"), f"{device(result).capitalize()}s")
    if result.redeployment and "cost" in measures:
        measures["cost"] |= dict.fromkeys(("label", "title"), "Price if all were new")
    return {
        "measures": measures,
        "names": list(
            measures
        ),  # of each layout's values, as a script would sort keys that look like numbers
        "columns": shown_measures(result, result.layouts),
        "objectives": result.objectives,
        "spent": spent_measures(result),
        "axes": default_axes(result),
        "primary": primary_of(result),
        "events": events(result),
        "device": device(result),
        "figures": figures_of(result),
        "reach": result.reach,
        "markers": MARKERS,
        "suggested": first if result.suggested else None,
        "first": first,
        "cited": [str(number) for number in _cited(result)],
        "envelope": _envelope(result),
        "history": result.history,
        "replay": result.replay,
    }


def _places(problem: Problem | None, points: Any) -> dict[str, object]:
    with gathering() as notices:
        degrees = geographic_points(problem.table) if problem else None
    return {
        "locations": list(points),
        "points": list(points.values()),
        "degrees": degrees and list(degrees.values()),
        "whyNoDegrees": "" if degrees else " ".join(notices),
        "fixed": problem.limits.fixed.tolist() if problem else [],
        "forbidden": np.flatnonzero(~problem.limits.allowed).tolist() if problem else [],
        "map": problem and map_data(problem),
    }


def _located(problem: Problem, shown: list[Named]) -> dict[str, list[int]]:
    """For each layout, the percentage of each pipe's leaks that it locates. The page cannot work that out."""
    shares = {
        name: by_source(problem.catalogue, problem.layout_of(it.sensors))[0]
        for name, _, it in shown
    }
    return {name: np.round(100 * share).astype(int).tolist() for name, share in shares.items()}


def _plan(result: Result, index: dict[str, int]) -> dict[str, object]:
    planner = Planner.of(result.problem, result.existing, result.settings)
    costs = planner.install_costs()
    return {
        "existing": [index[name] for name in result.existing if name in index],
        "gone": [name for name in result.existing if name not in index],
        "installCosts": None if costs is None else costs.tolist(),
        "removalCost": planner.removal_cost,
        "remarks": list(zip(planner.headings, planner.remarks.values(), strict=True)),
    }


def _envelope(result: Result) -> list[dict[str, object]]:
    """One curve for each count or budget."""
    curves: dict[tuple[float, float | None], dict[str, list[float]]] = {}
    for row in result.envelope:
        curve = curves.setdefault((row["count"], row.get("budget")), {})
        for name in (name for name in row if name not in ("count", "budget")):
            curve.setdefault(name, []).append(row[name])
    return [
        {"count": count, "budget": budget, "values": values}
        for (count, budget), values in curves.items()
    ]


def _benefit(result: Result) -> dict[str, object] | None:
    effort, steps = benefit_of(result)
    names = list(map(str, steps))
    knee: float | None = None
    if plan := result.redeployment:
        names, knee = (
            [_moving(result, it["move"], it["layout"]["sensors"]) for it in plan["curve"]],
            plan["knee"],
        )
    elif result.suggested and kind_of(result.suggested) in ("gain", "knee"):
        knee = result.best.values[effort]
    return {"effort": effort, "steps": names, "knee": knee} if len(set(names)) > 1 else None


def _moving(result: Result, move: int, sensors: Any) -> str:
    same = (str(at) for at, layout in enumerate(result.layouts) if layout.sensors == tuple(sensors))
    return next(same, f"moving-{move}")


def _best_beside(result: Result, review: Review) -> tuple[str, str, LayoutRecord]:
    optimum = review["optimum"]
    assert optimum is not None
    size = result.layouts[review["layout"]].values[optimum["same"]]
    found = "" if optimum["layout"]["proven"] else " found"
    scope = (
        f"with {counted(int(size), 'sensor')}"
        if optimum["same"] == "count"
        else f"for {money(size)}"
    )
    name = f"best-{size:.15g}"
    if removed := removed_by(result, result.layouts[review["layout"]]):
        name += f"-without-{'-'.join(removed)}"
        scope += f" without {some(removed)}"
    return name, f"The best{found} {scope}", optimum["layout"]


def _with_rivals(result: Result) -> list[Review]:
    """Return the reviews that have an optimum to compare with. Today's sensors are their own optimum."""
    reviews = [review for review in result.review if review["optimum"]]
    return [review for review in reviews if not is_todays(result, result.layouts[review["layout"]])]


def _companions(result: Result) -> list[Named]:
    """Layouts that a result keeps apart from its answers."""
    rivals = [_best_beside(result, review) for review in _with_rivals(result)]
    found = list({rival[0]: rival for rival in rivals}.values())
    today = ("today", f"Today’s {device(result)}s")
    if result.before and not result.redeployment:
        problem = result.problem
        present = problem.ids(problem.catalogue.present) if problem else tuple(result.existing)
        found.append((*today, Layout("given", present, result.before).to_json()))
    if plan := result.redeployment:
        found.append((*today, plan["before"]))
        for it in plan["curve"]:
            if not (name := _moving(result, it["move"], it["layout"]["sensors"])).isdecimal():
                found.append((name, f"Moving up to {counted(it['move'], 'sensor')}", it["layout"]))
    return [(name, title, Layout.from_json(document)) for name, title, document in found]


def _cited(result: Result) -> list[int]:
    """Return the numbers of the layouts that the page's text or the terminal's table names."""
    numbers = [0]
    if suggested := result.suggested:
        further = suggested.get("further")
        numbers = [suggested["layout"]] if further is None else [suggested["layout"], further]
    return [*numbers, *benefit_of(result).steps]


def _essential(result: Result) -> list[int]:
    """The suggestion, the benefit curve, the ends of the front at each count, and all baselines, in that order."""
    layouts, primary = result.layouts, primary_of(result)
    front = [at for at, layout in enumerate(layouts) if "origin" in layout.details]
    numbers = _cited(result)
    if result.redeployment:
        curve = (
            _moving(result, it["move"], it["layout"]["sensors"])
            for it in result.redeployment["curve"]
        )
        numbers += [int(name) for name in curve if name.isdecimal()]
    for name in dict.fromkeys(
        [primary, *result.objectives, *(row["objective"] for row in result.certificate)]
    ):
        sign = 1 if result.measures[name]["maximise"] else -1
        worst_first = sorted(front, key=lambda at: sign * layouts[at].values[name])
        numbers += {layouts[at].values["count"]: at for at in worst_first}.values()
    return list(dict.fromkeys([*numbers, *sorted(set(range(len(layouts))) - set(front))]))


def _thinned(result: Result, essential: list[int], held: set[str]) -> list[int]:
    """What the page has room for. Beyond the essential layouts, it is an even spread of those that it can score."""
    layouts = result.layouts
    room = min(
        _MOST_LAYOUTS,
        _MOST_SENSORS * len(layouts) // max(sum(len(it.sensors) for it in layouts), 1),
    )
    if len(layouts) <= room:
        return list(range(len(layouts)))
    others = sorted(
        {at for at, layout in enumerate(layouts) if held.issuperset(layout.sensors)}
        - set(essential)
    )
    places = (
        np.linspace(0, len(others) - 1, min(max(room - len(essential), 0), len(others)))
        .round()
        .astype(int)
    )
    return sorted({*essential, *(others[at] for at in places)})


def _finder(result: Result, layout: Layout, series: str) -> str:
    """The method, without what it was asked or what it proved."""
    if layout.method == "given" or is_todays(result, layout):
        return ""
    return "Exact solver" if layout.method.startswith("exact") else series.partition(",")[0]


def _layout(
    result: Result, index: dict[str, int], name: str, title: str, layout: Layout
) -> dict[str, object]:
    series, marker = series_of(layout)
    claims = [what_is_proven(result, layout)]
    if result.suggested and layout.sensors == result.best.sensors:
        claims.insert(0, standing_of_suggestion(result))
    return {
        "name": name,
        "title": title,
        "series": "Today" if name == "today" else series,
        "finder": _finder(result, layout, series),
        "marker": marker,
        "sensors": [index[sensor] for sensor in layout.sensors],
        "values": [layout.values[measure] for measure in result.measures],
        "claims": [claim for claim in claims if claim],
    }
