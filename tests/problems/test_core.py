"""The optimisation core: its chromosome, its batch scorer, and its ignorance of flags."""

import doctest
import re

import numpy as np
import pytest

import evo
from problems import chromosome
from problems.chromosome import as_layout, pack
from problems.evaluation import BatchScorer
from problems.limits import Limits
from problems.objectives.catalogue import Catalogue
from tests.conftest import ROOT
from tests.support import Toy, table_of

CORE = [*ROOT.glob("problems/*.py"), *ROOT.glob("problems/objectives/**/*.py")]


def test_no_module_of_the_core_contains_a_flag():
    assert ROOT / "problems" / "limits.py" in CORE
    flags = [
        (path.name, flag)
        for path in CORE
        for flag in re.findall(r"--[a-z{][\w-]*", path.read_text(encoding="utf-8"))
    ]
    assert flags == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"sensors": 1, "fixed": "L0,L1"},
            "--fixed names 2 locations, but --sensors allows only 1.",
        ),
        ({"sensors": 3, "forbidden": "L0"}, "2 locations that --forbidden and --allowed leave."),
        ({"sensors": "4,6"}, "--sensors asks for 4, but there are only 3 locations."),
        (
            {"sensors": "0,2", "fixed": "L0", "allowed": "L0"},
            "allow 1 to 1 sensors, and --sensors lists none of those.",
        ),
        (
            {"budget": 1, "costs": "2", "fixed": "L0"},
            "--budget 1 cannot be met: the 1 sensor of --fixed would miss it by 1.",
        ),
        ({"objective": "cost"}, "a cost or a budget needs --costs, a file"),
        ({"objective": "worst-missed"}, "worst-missed needs --criticality, a file"),
        ({"objective": "mass"}, "Simulate it with --impacts mass."),
        ({"objective": "located"}, "Use --scenarios leak."),
        (
            {"objective": "identified", "reliability": 0.5},
            '"identified" cannot be combined with --reliability',
        ),
        (
            {"objective": "penalised-time:worst", "reliability": 0.5},
            '"penalised-time:worst" cannot be combined with --reliability',
        ),
        (
            {"objective": "coverage", "redundancy": 2, "reliability": 0.5},
            "--redundancy cannot be combined with --reliability",
        ),
    ],
)
def test_users_see_flags_in_the_messages_of_the_core(options, message):
    with pytest.raises(evo.WaterfrontError, match=re.escape(message)):
        evo.solve(table_of([[5, 10, np.inf]]), **options)


def test_the_core_alone_uses_ordinary_words():
    with pytest.raises(evo.InfeasibleError, match=r"^the fixed set names 2 locations"):
        Limits(1, 1, as_layout([0, 1]), np.ones(3, bool)).tightened()
    with pytest.raises(evo.InputError, match=r"^a cost or a budget needs costs"):
        Catalogue(table_of([[5]]))["cost"]


def test_the_example_of_a_chromosome_is_correct():
    outcome = doctest.testmod(chromosome)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_batch_scorer_matches_the_definitions(seed):
    toy = Toy(seed)
    names = ["likelihood", "time", "penalised-time", "coverage", "mass", "mass:cvar", "cost"]
    problem = evo.pymoo_problem(toy.table, objectives=names, **toy.options).problem
    layouts = toy.layouts(0, 2)
    scores = BatchScorer.of(problem)(pack([as_layout(layout) for layout in layouts])).scores
    for column, name in enumerate(names):
        expected = [toy.sign(name) * toy.score(name, layout) for layout in layouts]
        assert scores[:, column] == pytest.approx(expected), name
