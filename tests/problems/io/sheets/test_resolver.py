"""One resolver decides which column holds what, and reads the unit of a heading."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems.io.sheets.measures import (
    CONCENTRATION,
    COUNT,
    FLOW,
    LENGTH,
    MONEY,
    SHARE,
    TIME,
    unit_in,
)
from problems.io.sheets.resolver import resolve
from problems.io.sheets.schema import Role, Schema, amounts, id_role
from problems.io.sheets.sheet import sheet_of_rows
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering

NODES = {"1", "2", "3", "15", "35", "203"}
COST = Role(
    "cost",
    synonyms=("price",),
    hint="cost",
    holds=amounts,
    by_cells=True,
    required=True,
    measure=MONEY,
)
SCHEMA = Schema([id_role(NODES.__contains__), COST])


def resolved(text, schema=SCHEMA):
    rows = [line.split(",") for line in text.split("\n")]
    with gathering() as notices:
        columns = resolve(sheet_of_rows(rows, "a.csv"), schema)
    return columns, " ".join(notices)


def test_a_sheet_with_just_the_columns_it_needs_gets_no_notice():
    assert resolved("Survey of sites\nNode ID,Cost\n15,7\n35,9")[1] == ""


def test_a_notice_names_the_columns_that_were_used_when_there_are_others():
    _, notices = resolved("Node,Price,Depth,Cost\n15,7,2,8")
    assert notices == (
        'a.csv, line 1: read "Node" as the ID and "Cost" as the cost. The other columns are '
        'ignored: "Price", "Depth".'
    )


def test_a_notice_names_a_column_that_was_taken_for_its_cells_alone():
    _, notices = resolved("Knoten,Kosten\n15,7\n35,9")
    assert 'read "Knoten" as the ID and "Kosten" as the cost' in notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "node,install cost,annual cost\n15,7,8",
            '"install cost" and "annual cost" could each be the cost',
        ),
        (
            "node,cost ($),cost (k$)\n15,7,7",
            r'"cost \(\$\)" and "cost \(k\$\)" could each be the cost',
        ),
        ("node,a,b\n15,7,8", '"a" and "b" could each be the cost'),
        ("from node,to node,cost\n15,35,8", '"from node" and "to node" could each be the ID'),
        ("id,ref,cost\n1,15,7\n2,35,8\n3,203,9", '"id" and "ref" could each be the ID'),
        ("No.,cost\n1,7\n2,8\n3,9", 'no column holds the ID. "No." only numbers the rows'),
        ("FID,node\n1,15\n2,35", 'no column holds the cost. "FID" only numbers the rows'),
    ],
)
def test_a_doubtful_sheet_is_refused_with_the_names_of_its_columns(text, message):
    with pytest.raises(InputError, match=f"a.csv, line 1: {message}"):
        resolved(text)


@pytest.mark.parametrize("counter", ["id", "Site No", "Sensor", "#x", "No.", "OBJECTID", ""])
def test_row_numbers_lose_to_a_column_of_ids(counter):
    columns, _ = resolved(f"{counter},Nearest node,cost\n1,15,7\n2,35,8\n3,203,9")
    assert columns["node"].cells == ["15", "35", "203"]


@pytest.mark.parametrize("text", ["id,cost\n1,7\n2,8\n3,9", "node,entry\n15,1\n35,2\n203,3"])
def test_row_numbers_are_never_taken_silently(text):
    assert "look like row numbers" in resolved(text)[1]


def test_nodes_that_are_numbered_from_one_are_not_doubted_under_their_own_heading():
    assert resolved("node,cost\n1,1\n2,2\n3,3")[1] == ""


def test_a_header_that_is_repeated_on_each_page_is_dropped():
    assert resolved("node,cost\n15,7\nnode,cost\n35,9")[0]["node"].cells == ["15", "35"]


@settings(max_examples=40)
@given(
    st.permutations(range(5)),
    st.lists(st.sampled_from(["Costs by node", "", "Site,North", "Year,2026"]), max_size=3),
)
def test_neither_the_order_of_the_columns_nor_a_title_changes_what_is_read(order, titles):
    rows = [
        "No,Junction,Unit cost (k$),Depth,Note",
        "1,15,7.5,2,site",
        "2,35,9,3,",
        "3,203,1.1,1,cost",
    ]
    shuffled = [",".join(row.split(",")[column] for column in order) for row in rows]
    columns, _ = resolved("\n".join([*titles, *shuffled]))
    assert columns["node"].cells == ["15", "35", "203"]
    assert columns.numbers("cost") == [7500, 9000, 1100]


@pytest.mark.parametrize(
    ("measure", "titles", "size"),
    [
        (
            LENGTH,
            "range (ft)|Range [Feet]|range_ft|range, ft|range in feet|RangeFt|range/ft|range.ft|"
            "range (Ft.)",
            0.3048,
        ),
        (LENGTH, "range (km)|range (in km)|max range (approx.) (km)", 1000),
        (LENGTH, "range|range (M)|min range|range (estimated)|range in pipe", 1),
        (TIME, "time (h)|time_hrs|Time (in hours)", 3600),
        (FLOW, "flow (m³/h)|flow [m3 / h]|flow CMH", 1 / 3.6),
        (
            CONCENTRATION,
            "Arsenic (µg/L)|As ppb|conc_ugL|conc_ug_l|As (µg L-1)|Nitrate (ug/l as N)",
            0.001,
        ),
        (
            SHARE,
            "reliability (%)|reliability %|reliability%|reliability (per cent)|reliability_pct",
            0.01,
        ),
        (
            MONEY,
            "cost (k€)|cost $k|cost (kEUR)|Kosten (TEUR)|cost ($'000)|cost (£000s)|cost (x1000)",
            1e3,
        ),
        (
            MONEY,
            "cost in thousands|cost (1,000 USD)|cost (1 000 kr)|cost (USD thousands)|cost_k|cost "
            "(k$/yr)",
            1e3,
        ),
        (MONEY, "cost (£m)|cost (M$)|cost (MUSD)|Kosten (Mio. €)|cost (millions)", 1e6),
        (
            MONEY,
            "cost ($)|cost (2000 USD)|O&M cost|cost (incl. 20% VAT)|cost (Ft)|cost ($ per year)|"
            "cost (pa)",
            1,
        ),
        (MONEY, "Type K cost|cost of 1000 series|cost of class M", 1),
        (MONEY, "COST_K|cost in 1000 EUR|cost (tkr)", 1e3),
        (COUNT, "people (thousands)|population ('000)", 1e3),
        (COUNT, "people (day)|population (2021)", 1),
    ],
)
def test_the_unit_of_a_heading(measure, titles, size):
    sizes = {title: unit_in(title, measure).size for title in titles.split("|")}
    assert sizes == pytest.approx(dict.fromkeys(sizes, size))


@pytest.mark.parametrize(
    ("measure", "title"),
    [
        (LENGTH, "range (s)"),
        (LENGTH, "range_gpm"),
        (LENGTH, "range (m or ft)"),
        (LENGTH, "range ($)"),
        (MONEY, "cost (m)"),
        (MONEY, "cost (%)"),
        (MONEY, "cost ($/m)"),
        (MONEY, "cost (USD mil)"),
        (LENGTH, "range (100 m)"),
        (SHARE, "reliability (years, h)"),
        (COUNT, "people (L/s)"),
        (TIME, "time (kg)"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(measure, title):
    with pytest.raises(InputError, match="unit"):
        unit_in(title, measure)
