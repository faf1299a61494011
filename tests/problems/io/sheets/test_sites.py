"""One sheet says what several options would, and owned sensors cost nothing."""

from itertools import combinations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from tests.support import HORIZON, table_of

ROWS = [
    ["Node", "Address", "Cost", "Existing", "Forbidden"],
    ["Mill", "Mühlweg 4", None, "yes", None],
    ["Square", "Town hall", 12000, None, None],
    ["School", "Boiler room", 9000, "no", "no"],
    ["Farm", "=1+1", 18000, None, "yes"],
    ["Hill", None, 15000, None, None],
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(rows, separator=",", encoding="utf-8"):
    lines = (separator.join("" if cell is None else str(cell) for cell in row) for row in rows)
    Path("sites.csv").write_text("\n".join(lines), encoding)
    return "sites.csv"


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("The sites")
    for row in rows:
        page.append([cell if cell != "=1+1" else "'=1+1" for cell in row])
    book.save("book.xlsx")
    return "book.xlsx#the SITES"


def answers(result):
    return [(layout.sensors, layout.values) for layout in result.layouts]


@pytest.mark.parametrize(
    "form",
    [
        written,
        workbook,
        lambda rows: written([["Survey of 2026"], [], *rows], ";", "cp1252"),
        lambda rows: written([row[::-1] for row in rows], "\t"),
        lambda rows: written([rows[0], [None, None, "$", None, None], *rows[1:]]),
        lambda rows: written(
            [["Site ID", "Address", "Unit price (€)", "Installed", "Not allowed"], *rows[1:]]
        ),
        lambda rows: pd.DataFrame(rows[1:], columns=rows[0]),
        lambda rows: {row[0]: dict(zip(rows[0][1:], row[1:], strict=True)) for row in rows[1:]},
    ],
)
def test_a_sheet_says_what_the_options_would(village_table, form):
    costs = {"Square": 12000, "School": 9000, "Hill": 15000, "__default": 1}
    limits = {"costs": costs, "existing": "Mill", "allowed": "Mill,Square,School,Hill"}
    result = evo.solve(village_table, sites=form(ROWS), budget="10k,25k,40k")
    assert answers(result) == answers(evo.solve(village_table, budget="10k,25k,40k", **limits))
    assert result.problem.remarks == {
        "Address": {
            "Mill": "Mühlweg 4",
            "Square": "Town hall",
            "School": "Boiler room",
            "Farm": "=1+1",
        }
    }
    assert any("has no row for 3 locations" in notice for notice in result.notices)


def test_groups_classes_and_reliability_come_from_the_sheet_too(village_table):
    rows = [
        ["node", "zone", "class", "reliability"],
        ["Mill", "a; b", "pit", "50%"],
        ["Farm", "b", "", ""],
    ]
    asked = {"sensors": 2, "quota": ["b>=1", "pit=0"]}
    same = {
        "groups": {"b": ["Mill", "Farm"]},
        "classes": {"Mill": "pit"},
        "reliability": {"Mill": 0.5, "__default": 1},
    }
    result = evo.solve(village_table, sites=written(rows), **asked)
    assert answers(result) == answers(evo.solve(village_table, **asked, **same))
    assert result.problem.catalogue.reliability[village_table.locations.index("Mill")] == 0.5


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["Brige", "", 1], r'sites.csv, line 7: "Brige" is not a location. Did you mean "Bridge"'),
        (["Hill", "", 1], 'line 7: "Hill" is listed twice, here and on line 6'),
        (["Bridge", "", "dear"], 'line 7: the cost "dear" is not a number'),
        (["Bridge", "", -5], "line 7: the cost -5 is negative"),
        (["Bridge", "Ford"], 'line 7: "Bridge" has no cost'),
        (["Bridge", "", 1, "perhaps"], 'line 7: "perhaps" under "Existing" is neither yes nor no'),
        (["", "Ford", 1], 'line 7: "Ford,1" has no ID under "Node"'),
        (["Gone", "", 1, "yes"], 'line 7: "Gone" is not a location'),
        (
            ["Bridge", "4", " Ford Lane", 1, "", "yes"],
            "line 7: has more cells than there are headings",
        ),
    ],
)
def test_a_bad_row_is_named(village_table, row, message):
    with pytest.raises(evo.InputError, match=message):
        evo.solve(village_table, sites=written([*ROWS, row]))


@pytest.mark.parametrize(
    ("rows", "options", "notice"),
    [
        ([["node", "forbiden"], ["Farm", "yes"]], {}, 'If it is meant as "forbidden"'),
        (
            [["node", "status"], ["Farm", "existing"]],
            {},
            '"status" is shown with the sites, and plays no other part',
        ),
        ([["node", "address"], ["Farm", "Lane"]], {}, "which may hold a sensor too"),
        (ROWS, {"costs": 5}, '--costs is used instead of "Cost"'),
        (ROWS, {"forbidden": "Mill"}, "The existing sensor at Mill stays"),
    ],
)
def test_what_might_surprise_gets_a_notice(village_table, rows, options, notice):
    result = evo.solve(village_table, sites=written(rows), add=1, **options)
    assert notice in " ".join(result.notices)


def test_any_option_can_name_a_sheet_and_a_record_keeps_it(cli, village_table):
    sheet = workbook(
        [
            ["node", "cost", "forbidden"],
            *([name, 7, name == "Farm"] for name in village_table.locations),
        ]
    )
    evo.export_table(village_table, "town.npz")
    flags = ("--costs", sheet, "--forbidden", sheet, "--sensors", 1)
    assert cli("solve", "town.npz", *flags, "-o", "first")[0] == 0
    assert cli("solve", "first/experiment.toml", "-o", "again")[0] == 0
    best = evo.Result.load("again").best
    assert best.values["cost"] == 7
    assert best.sensors == evo.solve(village_table, sensors=1, forbidden="Farm").best.sensors
    with pytest.raises(
        evo.InputError, match=r'has no sheet "Prices"\. Its sheets are "Sheet", "The sites"'
    ):
        evo.solve(village_table, costs="book.xlsx#Prices")


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(0, 12))
def test_a_budget_buys_what_brute_force_would_beside_the_owned_sensors(seed, budget):
    rng = np.random.default_rng(seed)
    minutes = np.where(rng.random((12, 7)) < 0.4, rng.integers(1, 90, (12, 7)), np.inf)
    minutes[0, 0] = 5
    prices = rng.integers(1, 8, 7)
    owned = [0, 3]
    purchases = [list(new) for size in range(6) for new in combinations([1, 2, 4, 5, 6], size)]
    optimum = min(
        np.minimum(minutes[:, owned + purchase].min(1), HORIZON).mean()
        for purchase in purchases
        if prices[purchase].sum() <= budget
    )
    result = evo.solve(table_of(minutes), existing="L0,L3", costs=prices.tolist(), budget=budget)
    assert result.best.values["penalised-time"] == pytest.approx(optimum)
    assert {"L0", "L3"} <= set(result.best.sensors)
    bought = [int(name[1:]) for name in result.best.sensors if name not in ("L0", "L3")]
    assert result.best.values["cost"] == prices[bought].sum()


def test_fixed_sensors_are_still_charged_and_add_counts_only_new_ones(village_table):
    assert evo.solve(village_table, fixed="Mill", costs=10, sensors=3).best.values["cost"] == 30
    result = evo.solve(village_table, existing="Mill", costs=10, add="1-2")
    assert [layout.values["count"] for layout in result.layouts] == [2, 3]
    assert [layout.values["cost"] for layout in result.layouts] == [10, 20]
    assert result.before == evo.evaluate(village_table, existing="Mill", costs=10).best.values
    assert list(result.frame()["owned"]) == ["Mill", "Mill"]
    assert result.frame()["install"][0] == "Farm"
    with pytest.raises(evo.InfeasibleError, match=r"counts the 2 existing sensors too\. Use --add"):
        evo.solve(village_table, existing="Mill,Farm", sensors=1)


def test_redeploy_reads_the_sheet_and_says_why_a_budget_buys_nothing(village_table):
    result = evo.redeploy(
        village_table, sites=written([*ROWS, ["Gone", "", "", "yes"]]), move=1, budget="50k"
    )
    assert result.redeployment["keep"] == ["Mill"]
    assert result.redeployment["missing"] == ["Gone"]
    assert any(notice.startswith("Nothing is bought, since") for notice in result.notices)
    with pytest.raises(evo.InputError, match="`redeploy` takes one number"):
        evo.redeploy(village_table, existing="Mill", add="1-2")


def test_the_headings_of_a_sheet_of_sites_may_state_units(village_table):
    rows = [["node", "Cost (k€)", "Reliability (%)"], ["Farm", 12.5, 90]]
    result = evo.evaluate(village_table, ["Farm"], sites=written(rows), no_references=True)
    assert result.best.values["cost"] == 12500
    assert result.problem.catalogue.reliability[village_table.locations.index("Farm")] == 0.9
