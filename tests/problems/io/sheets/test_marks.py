"""A column of yes and no decides which rows of a list of IDs count."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import evo
from problems.io.sheets.ids import read_names
from problems.support.messages.notices import gathering

KNOWN = ["1", "2", "10", "15", "35", "Mill"]
PAIRS = [
    ("yes", "no"),
    ("Y", "N"),
    ("TRUE", "FALSE"),
    ("1", "0"),
    ("1.0", "0.0"),
    ("x", ""),
    ("✓", ""),
    ("✔️", "✗"),
    ("Yes", ""),
    ("☑", "☐"),
    ("ja", "nein"),
    ("1", ""),
]


def names(tmp_path, text, option="forbidden"):
    (tmp_path / "sites.csv").write_text(text, "utf-8")
    with gathering() as notices:
        return read_names(str(tmp_path / "sites.csv"), option, KNOWN, "location"), notices


@given(
    st.sampled_from(PAIRS),
    st.sampled_from(
        ["node,note,forbidden", "Asset,note,Use?", "Site survey,,\nID,note,Forbidden (yes/no)", ""]
    ),
    st.sampled_from([",", ";", "\t"]),
    st.lists(st.booleans(), min_size=3, max_size=3),
)
def test_only_the_rows_that_say_yes_count(tmp_path, pair, header, separator, answers):
    rows = {"35": True} | dict(zip(["10", "15", "Mill"], answers, strict=True))
    yes, no = pair
    lines = [header]
    for name, says_yes in rows.items():
        lines.append(f"{name},by the gate,{yes if says_yes else no}")
    listed, notices = names(tmp_path, "\n".join(lines).replace(",", separator))
    assert listed == [name for name, says_yes in rows.items() if says_yes]
    assert any("decides which rows" in notice for notice in notices)


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        ("node,forbidden,existing\n10,yes,no\n15,no,yes", "forbidden", ["10"]),
        ("node,forbidden,existing\n10,yes,no\n15,no,yes", "existing", ["15"]),
        ("node,installed\n10,yes\n15,no", "layout", ["10"]),
        ("node,not allowed\n10,yes\n15,no", "forbidden", ["10"]),
        ("node,sensor\n10,1\n15,0", "layout", ["10"]),
        ("source,node\nyes,10\nno,15", "sources", ["10"]),
        ("10 yes\n15 no", "allowed", ["10"]),
        ("sensor,x,y\n10,0,1\n15,1,0", "layout", ["10", "15"]),
        ("node,demand,zone\n10,0,1\n15,0,1", "sources", ["10", "15"]),
        ("node,remark\n10,\n15,-", "forbidden", ["10", "15"]),
        ("node,forbidden\n10,private land\n15,no power", "forbidden", ["10", "15"]),
        ("10,1\n15,2", "fixed", ["10", "1", "15", "2"]),
    ],
)
def test_which_column_decides(tmp_path, text, option, expected):
    assert names(tmp_path, text, option)[0] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "node,private,has power\n10,yes,no\n15,no,no",
            'line 1: "private" and "has power" could each decide',
        ),
        ("node,allowed\n10,yes\n15,no", 'how the column "allowed" should decide --forbidden'),
        ("node,not forbidden\n10,yes\n15,no", 'how the column "not forbidden" should decide'),
        (
            "node,forbidden\n10,yes\n15,maybe",
            'line 3: "maybe" under "forbidden" is neither yes nor no',
        ),
        ("node,use\n10,yes\n15,no\n35,ask", 'line 4: "ask"'),
        (
            "node,forbidden\n10,✓\n15,x",
            'line 3: beside "✓", "x" under "forbidden" could mean either',
        ),
    ],
)
def test_what_is_unclear_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(evo.InputError, match=message):
        names(tmp_path, text)


def test_a_survey_forbids_only_the_site_that_says_yes(inputs):
    best = evo.solve("Net3", sensors=3, forbidden=inputs / "tables" / "sites-yes-no.csv").best
    assert best.sensors == ("15", "35", "241")
    assert best.proven


def test_workbooks_frames_and_mappings_say_the_same(tmp_path, village_table):
    answers = {"Mill": True, "Farm": False}
    book = Workbook()
    for row in [("node", "forbidden"), *answers.items()]:
        book.active.append(row)
    book.save(tmp_path / "sites.xlsx")
    frame = pd.DataFrame({"node": list(answers), "forbidden": list(answers.values())})
    for source in (
        tmp_path / "sites.xlsx",
        frame,
        frame.set_index("node"),
        answers,
        pd.Series(answers),
        pd.Series(["Mill"]),
    ):
        problem = evo.pymoo_problem(village_table, forbidden=source).problem
        allowed = set(problem.ids(problem.limits.everywhere))
        assert set(village_table.locations) - allowed == {"Mill"}


def test_a_sheet_that_says_no_to_all_forbids_nothing_and_allows_nothing(tmp_path, village_table):
    (tmp_path / "sites.csv").write_text("node,marked\nMill,no\nFarm,no\n")
    problem = evo.pymoo_problem(village_table, forbidden=tmp_path / "sites.csv").problem
    assert problem.limits.allowed.all()
    with pytest.raises(evo.InputError, match="names no location"):
        evo.pymoo_problem(village_table, allowed=tmp_path / "sites.csv")
