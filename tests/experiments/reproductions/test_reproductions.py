import json
from pathlib import Path

import numpy as np
import pytest

import evo
from experiments.bench import solver_peers
from experiments.bench.measurement import Measurement
from experiments.reproductions import battle, bwsn, ehsani, pinzinger, xu
from experiments.reproductions.public_data import Data
from tests.support import Toy

FINDINGS = {
    "ehsani": ("Least possible Z3", "300.06 min, proven"),
    "pinzinger": ("Networks where our NSGA-II matches the ILP", "3 of 3"),
    "xu": ("BWSN 2: counts where greedy beats 100 random layouts", "10 of 10"),
    "perelman": ("Sensors that greedy takes to tell apart all that can be", "48"),
    "berry": ("EPANET's mass against the model's", "within 0.00"),
}


@pytest.fixture
def briefly(monkeypatch):
    """Shortens the papers' own searches, on which none of the findings above rests."""
    towns = {name: town._replace(generations=5) for name, town in pinzinger._TOWNS.items()}
    monkeypatch.setattr(pinzinger, "_TOWNS", towns)
    monkeypatch.setattr(ehsani, "_GENERATIONS", 5)
    monkeypatch.setattr(xu, "_ADDED", (0, 10))


@pytest.mark.slow
@pytest.mark.parametrize("paper", FINDINGS)
def test_a_paper_is_reproduced(cli, data, paper, briefly):
    status, out, _ = cli("reproduce", paper, "--data", data, "-o", "out", "--json")
    ours = {question: answer for question, _, answer in json.loads(out)["tables"][0]["rows"]}
    assert status == 0
    assert ours[FINDINGS[paper][0]].startswith(FINDINGS[paper][1])
    assert {"report.html", "table-1.csv", "reproduction.json"} <= {
        path.name for path in Path("out").iterdir()
    }


@pytest.mark.slow
def test_kentuckys_values_are_the_authors_own_at_every_count(cli, data):
    findings, by_count = json.loads(cli("reproduce", "kentucky", "--data", data, "--json")[1])[
        "tables"
    ]
    _, exact, greedy, worst = np.loadtxt(
        data / "kentucky" / "published.csv", delimiter=",", skiprows=1
    ).T.tolist()
    ours = np.array(by_count["rows"], float).T.tolist()
    assert (ours[1], ours[2][:10], ours[3]) == (
        exact,
        greedy[:10],
        worst,
    )  # beyond ten, greedy's ties matter
    assert ours[5:] == [exact, greedy, worst]
    assert ["Sensors that cover every pipe", "19", "19"] in findings["rows"]


def test_the_textbook_peers_solve_the_same_problem_as_we_do():
    toy = Toy(4, weighted=False)
    assert solver_peers.textbook_impact(toy.table, 2) == pytest.approx(
        min(toy.score("penalised-time", it) for it in toy.layouts(2, 2))
    )
    assert solver_peers.textbook_coverage(toy.table, range(2, 3)) == [
        round(14 * max(toy.score("likelihood", it) for it in toy.layouts(2, 2)))
    ]


def test_a_missed_target_is_called_missed():
    verdicts = [
        Measurement("", "", "", 5, "×", target, at_most).met
        for target, at_most in ((4, False), (6, False), (4, True), (None, False))
    ]
    assert verdicts == [True, False, False, None]


@pytest.mark.slow
def test_the_battles_layouts_score_as_published_on_network_1_and_our_front_matches_them(data):
    table, own = (
        battle.events(Data(data), 1),
        [entry for entry in battle.entries() if entry.network == 1],
    )
    given = evo.evaluate(
        table, *(it.sensors for it in own), objectives=battle.OBJECTIVES, no_references=True
    )
    ours, published = battle.scores(given.layouts), np.array([entry.published for entry in own])
    apart = abs(ours / published - 1)
    assert (len(own), apart[:, 0].max() < 0.015, abs(ours - published)[:, 3].max() < 0.003) == (
        27,
        True,
        True,
    )
    # The others rest on how EPANET 2.0 routes water, as the manual says.
    assert (np.sum(apart[:, 1] < 0.05), np.sum(apart[:, 2] < 0.05)) == (21, 23)
    training, held_out = battle.two_sets(Data(data), 1, table)
    assert not set(training.scenario_names) & set(held_out.scenario_names)
    contest = bwsn.contest(table, training, held_out, 1, 5)
    assert "worse" not in contest.verdicts()
    fresh = evo.evaluate(
        held_out, contest.picked[0].sensors, objectives=battle.OBJECTIVES, no_references=True
    )
    assert battle.scores(fresh.layouts)[0] == pytest.approx(contest.ours[0])


def test_a_verdict_calls_a_tie_a_tie():
    theirs = np.full((5, 4), 100.0)
    ours = np.array(
        [
            [99, 99, 99, 101],
            [99, 100, 100, 100],
            [100] * 4,
            [50, 50, 100.9, 200],
            [50, 50, 50, 98.9],
        ]
    )
    assert bwsn.Contest([], theirs, None, ours, theirs, ours, []).verdicts() == list(bwsn.VERDICTS)
