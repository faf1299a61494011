"""Costs, weights and lists of IDs, as spreadsheets save them."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from problems.io.sheets.ids import read_names
from problems.io.sheets.values import read_classes, read_values
from problems.support.messages.errors import InputError, WaterfrontError

IDS = ("007", "7", "Praça", "=1+1")
COSTS = [20000, 1234.5, 0, 3]


def costs(path):
    return read_values(str(path), "costs", IDS, "location").tolist()


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return tmp_path / "a.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "007,20000\n7,1234.5\nPraça,0\n=1+1,3",
        "NODE,Cost ($)\r\n007,20000\r\n\r\n7,1234.5\r\n,\r\nPraça,0\r\n'=1+1,3\r\n",
        'Site costs, 2026\n\nid,cost\n007,"$20,000"\n7,"$1,234.50"\nPraça,$0\n=1+1,$3',
        "id,cost\n007,$20,000\n7,$1,234.50\nPraça,0\n=1+1,3",
        "Custos;\nNó;Custo\n007;20.000,00 €\n7;1.234,5\nPraça;0\n=1+1;3",
        "sep=;\n007;20000\n7;1234,5\nPraça;0\n=1+1;3",
        "007\t20 000\t\n7\t1234.5\t\nPraça\t0\t\n=1+1\t3\t",
        "# from the survey\n007  20000\n7 1234.5\nPraça 0\n__default__ 3",
        ",cost,note,node\n,20000,vault,007\n,1234.5,,7\n,0,,Praça\n,3,x,=1+1",
        "cost\n20000\n1234.5\n0\n3",
        "20000,1234.5,0,3",
    ],
)
def test_every_form_gives_the_same_costs(tmp_path, text, encoding):
    assert costs(written(tmp_path, text, encoding)) == COSTS


def test_a_workbook_keeps_padded_ids(tmp_path):
    book = Workbook()
    for row in [
        ["Costs"],
        [],
        ["Node", "Cost"],
        [7, 20000],
        [7, 1234.5],
        ["Praça", 0],
        ["'=1+1", 3],
    ]:
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert costs(tmp_path / "a.xlsx") == COSTS


def test_a_lone_column_may_have_decimal_commas(tmp_path):
    assert costs(written(tmp_path, "0,12\n1\n0,5\n0,25")) == [0.12, 1, 0.5, 0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,cost\n07,1", 'line 2: "07" is not a location. Did you mean "007"'),
        ("Praca,1\n7,2", 'line 1: "Praca" is not a location. Did you mean "Praça"'),
        ("7,1\n\n7,2", 'line 3: "7" is listed twice'),
        ("007,1\n7,-5", "line 2: the cost -5 is negative"),
        ("007,1\n7,($5)", "line 2: .* is negative"),
        ("007,free\n7,1", 'line 1: the cost "free" is not a number'),
        ("007,1\n7,\nPraça,1", "line 2: the cost is missing"),
        ("007;1,234\n7;5", "line 1: .* two ways"),
        ("007,1,5\n7,2,5", "line 1: expected an ID and one number"),
        ("1\n2\n3", "line 3: the list ends after 3 values, but the table has 4"),
        ("007,1\n7,2", r"no value for 2 locations \(Praça, =1\+1\)"),
        ("\n\n", "is empty"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        costs(written(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "007\nPraça",
        "007, Praça",
        "007 Praça",
        "Existing sensors, 2026\nSensor ID\n007\n\nPraça",
        "x;Node\n1,5;007\n7;Praça",
    ],
)
def test_every_form_gives_the_same_ids(tmp_path, text):
    assert read_names(str(written(tmp_path, text)), "fixed", IDS, "location") == ["007", "Praça"]


@pytest.mark.parametrize(
    ("text", "message"), [("Prac\n007", "line 1: .*not a location"), ("7\n7", "line 2: .*twice")]
)
def test_a_bad_id_in_a_list_is_never_taken_for_a_title(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_names(str(written(tmp_path, text)), "fixed", IDS, "location")


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Łódź", "cp1250"),
        ("Гето", "cp1251"),
        ("宝隘", "gbk"),
        ("表ズサ", "cp932"),
        ("뵌붜", "cp949"),
    ],
)
def test_known_ids_settle_the_code_page(tmp_path, name, page):
    path = written(tmp_path, f"node\n{name}", page)
    assert read_names(str(path), "fixed", [name], "location") == [name]


@pytest.mark.parametrize(
    "text", ["Node,Class\n7,pump station", "class;node\npump station;7", "7 pump station"]
)
def test_classes_in_any_form(tmp_path, text):
    assert read_classes(str(written(tmp_path, text)), IDS) == ["", "pump station", "", ""]


def test_an_accent_may_be_stored_apart_from_its_letter(tmp_path):
    text = "node,class\nPrac\u0327a,cave\u0301\n7,cavé"
    assert read_classes(str(written(tmp_path, text)), IDS) == ["", "cavé", "cavé", ""]


def test_a_no_break_space_does_not_make_another_class(tmp_path):
    text = "node,class\n007,pump\xa0station\n7,pump station"
    assert read_classes(str(written(tmp_path, text)), IDS)[:2] == ["pump station"] * 2


def test_a_file_of_classes_with_only_a_header_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no row"):
        read_classes(str(written(tmp_path, "node,class")), IDS)


PIECES = [
    *IDS,
    *("id", "cost", "1", "0,5", "1.000", "-", "$", "e", "1e999", "%"),
    *('"', ",", ";", "\t", " ", "\n", "\n", "#", "__default"),
]


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.one_of(
        st.binary(max_size=40),
        st.lists(st.sampled_from(PIECES), max_size=25).map("".join).map(str.encode),
    ),
    st.sampled_from(["a.csv", "a.csv", "a.xlsx"]),
)
def test_any_bytes_give_a_result_or_our_own_error(tmp_path, content, name):
    path = tmp_path / name
    path.write_bytes(content)
    with suppress(WaterfrontError):
        assert all(0 <= value < float("inf") for value in costs(path))
    with suppress(WaterfrontError):
        assert set(read_names(str(path), "fixed", IDS, "location")) <= set(IDS)
    with suppress(WaterfrontError):
        assert len(read_classes(str(path), IDS)) == len(IDS)
