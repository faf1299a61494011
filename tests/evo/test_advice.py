"""What is suggested, what it is compared with, and how the terminal says it."""

import json
from itertools import combinations
from pathlib import Path

import pytest

import evo
from experiments.report.narrative import verdicts
from tests.support import CLEAN, Toy

COSTS = {"Mill": 20_000, "tank": 30_000, "__default": 70_000}
THREAT = {
    "sources": "all",
    "rate": "10g/min",
    "duration": "4h",
    "threshold": "0.1mg/L",
    "delay": "1h",
}


@pytest.mark.slow
def test_a_cheap_suggestion_is_judged_at_its_own_cost_and_the_rest_of_the_budget_is_priced():
    asked = {"objectives": "likelihood,volume,cost", "generations": 5, "min_gain": "20%"}
    result = evo.run(CLEAN, costs=COSTS, budget=200_000, **asked, **THREAT)
    own, whole = (
        evo.solve(
            CLEAN, costs=COSTS, budget=it, objective="volume", method="exhaustive", **THREAT
        ).best
        for it in (70_000, 200_000)
    )
    suggested = result.suggested
    assert (result.best.values["cost"], suggested["same"], suggested["gap"]) == (70_000, "cost", 0)
    assert suggested["bound"] == pytest.approx(own.values["volume"])
    assert result.layouts[suggested["further"]].values["volume"] == pytest.approx(
        whole.values["volume"]
    )
    assert "The other 130,000 of the budget would take" in " ".join(verdicts(result)[0].remarks)


@pytest.mark.parametrize("seed", range(6))
def test_a_poor_search_does_not_spoil_the_suggestion(seed):
    toy = Toy(seed, locations=10)
    result = evo.run(
        toy.table, objectives="mass,cost", plain=True, population=4, generations=1, **toy.options
    )
    spent = result.best.values["cost"] + 1e-9
    best = min(toy.score("mass", it) for it in toy.layouts(1, 10) if toy.score("cost", it) <= spent)
    assert result.suggested["bound"] == pytest.approx(best)
    assert result.best.values["mass"] == pytest.approx(best) or result.suggested["kind"] != "gain"


def test_the_reach_is_no_sensors_and_the_best_of_any_layout():
    toy = Toy(2)
    reach = evo.solve(toy.table, objective="mass", sensors=2, forbidden="L0", **toy.options).reach
    layouts = [list(it) for size in range(8) for it in combinations(range(1, 8), size)]
    for name in ("mass", "likelihood", "penalised-time"):
        best = toy.sign(name) * min(toy.sign(name) * toy.score(name, layout) for layout in layouts)
        assert reach[name] == pytest.approx({"none": toy.score(name, []), "everywhere": best})


def test_nothing_is_suggested_where_nothing_is_detected(cli):
    status, out, _ = cli("solve", CLEAN, "--threshold", "1e9mg/L", "--sensors", "1-2", "-o", "out")
    assert (status, out.splitlines()[0], evo.Result.load("out").suggested) == (
        0,
        "No layout is suggested",
        None,
    )
    assert "no layout is suggested" in cli("export", "out", "-o", "sensors.csv")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ("run", "Net3", "--generations", 3),
        ("run", "Net3", "--generations", 3, "--sensors", 20, "--no-references"),
        (
            "solve",
            "Net3",
            "--costs",
            10,
            "--budget",
            "20,50,90,150",
            "--require",
            "likelihood>=0.5",
        ),
        (
            "evaluate",
            "Net3",
            "--layout",
            "15,35",
            "--layout",
            "10,20,40",
            "--verify",
            "--sample",
            8,
        ),
    ],
)
def test_the_answer_fits_a_screen_and_its_numbers_are_those_of_export(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    _, out, err = cli(*command, "-o", "out")
    lines, result = out.splitlines(), evo.Result.load("out")
    assert (
        len(lines) <= 23,
        max(map(len, lines)) <= 80,
        "report.html" in err.splitlines()[-1],
    ) == (True, True, True)
    rows = [
        line.replace("*", "").split() for line in lines[1:] if line[:1].isdigit() and "  " in line
    ]
    assert len(rows) > 1
    assert all(len(result.layouts[int(row[0])].sensors) == int(row[1]) for row in rows)
    cli("export", "out", "--layout", rows[-1][0], "-o", "last.geojson")
    assert len(json.loads(Path("last.geojson").read_text())["features"]) == int(rows[-1][1])
    assert "method" in cli("resume", "out", "--full")[1]
