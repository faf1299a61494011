"""Money, units and formulas, as utilities' own files have them."""

import re
from zipfile import ZipFile

import pytest
from openpyxl import Workbook

import evo
from problems.io.sheets.values import read_values
from problems.support.messages.notices import gathering
from problems.support.parsing.units import Concentration, Duration, Flow, Pressure


def costs(tmp_path, text):
    """Return the costs of A and B in a file with this text, and the notices."""
    path = tmp_path / "costs.csv"
    path.write_text(text, "utf-8")
    with gathering() as notices:
        values = read_values(str(path), "costs", ["A", "B"], "location")
    return values.tolist(), notices


@pytest.mark.parametrize(
    "form",
    [
        *("{},00 zł", "{} kr", "kr. {}", "{},- Kč", "{} Ft", "{}PLN", "PLN {}"),
        *("Rs {}", "Rs.{}", "Rp{}", "₺{}", "{}元"),
        *("R {}", "₩{}", "{} SEK", "{} руб."),  # noqa: RUF001
    ],
)
def test_currencies(tmp_path, form):
    values, notices = costs(tmp_path, f"node;cost\nA;{form.format(1500)}\nB;{form.format(20)}")
    assert values == [1500, 20]
    assert notices == []


def test_digits_of_other_scripts(tmp_path):
    full_width, arabic = (
        "".join(chr(zero + int(digit)) for digit in "1500") for zero in (0xFF10, 0x660)
    )
    assert costs(tmp_path, f"node,cost\nA,{full_width}\nB,{arabic}")[0] == [1500, 1500]


def test_two_currencies_earn_a_notice_and_a_doubtful_point_is_refused(tmp_path):
    assert "Nothing is converted" in costs(tmp_path, "node,cost\nA,10 zł\nB,€10")[1][0]
    with pytest.raises(evo.InputError, match="two ways"):
        costs(tmp_path, "node,cost\nA,Rp 1.500\nB,Rp 2.000")


@pytest.mark.parametrize(
    ("units", "size"), [(",PLN", 1), ("-,zł", 1), ("[-],[EUR]", 1), ("Unit,(k€)", 1000)]
)
def test_a_row_of_units_under_the_header(tmp_path, units, size):
    values, notices = costs(tmp_path, f"node,cost\n{units}\nA,3\nB,4")
    assert values == [3 * size, 4 * size]
    assert "line 2" in notices[0]


@pytest.mark.parametrize(
    ("option", "text", "values"),
    [
        ("range", "pipe,range (ft)\nA,100\nB,1000", [30.48, 304.8]),
        ("range", "Pipe ID Range (ft)\nA 100\nB 1000", [30.48, 304.8]),
        ("range", "pipe,range\n,feet\nA,100\nB,1000", [30.48, 304.8]),
        ("range", "pipe,range,unit\nA,100,ft\nB,1,km", [30.48, 1000]),
        ("range", "pipe,range (ft)\n-,-\nA,100\nB,1000", [30.48, 304.8]),
        ("range", "A,100 Ft\nB,1km", [30.48, 1000]),
        ("range", "range (yd)\n100\n1000", [91.44, 914.4]),
        ("costs", "node,cost (k$)\nA,1.1\nB,20k", [1100, 20_000]),
        ("costs", "node,cost\n,$'000\nA,2\nB,5", [2000, 5000]),
        ("costs", "node,cost\nA,$1000\nB,1000 €", [1000, 1000]),
        ("costs", "#,node,cost\n1,A,2\n2,B,5", [2, 5]),
        ("people", "node,population (thousands)\nA,1.5\nB,0", [1500, 0]),
        ("reliability", "node,reliability (%)\nA,90\nB,95%", [0.9, 0.95]),
        ("reliability", "node,reliability (%)\nA,0.9\nB,1", [0.9, 1]),
        ("weights", "pipe,length (ft)\nA,20\nB,80", [20, 80]),
    ],
)
def test_values_are_converted_from_the_unit_that_the_file_states(tmp_path, option, text, values):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    assert read_values(str(tmp_path / "a.csv"), option, ["A", "B"], "ID").tolist() == values


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        (
            "range",
            "pipe,range (min)\nA,1",
            'line 1: in the heading "range .min.", "min" is not a unit that fits',
        ),
        ("range", "pipe,range,unit\nA,1,rods", 'line 2: "rods" is not a unit'),
        ("people", "node,people (L/s)\nA,1", '"L/s" is not a unit that fits'),
        ("reliability", "node,probability of failure\nA,0.1", "no column holds the reliability"),
    ],
)
def test_another_quantity_is_refused(tmp_path, option, text, message):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(evo.InputError, match=message):
        read_values(str(tmp_path / "a.csv"), option, ["A"], "ID")


def test_a_unit_in_a_title_gets_a_notice(tmp_path):
    _, (notice,) = costs(tmp_path, "Survey costs in $1000s\nnode,cost\nA,3\nB,4")
    assert 'line 1: "$1000s" in a title is not applied' in notice


def test_a_range_in_feet_hears_what_the_same_range_in_metres_does(tmp_path):
    (tmp_path / "range.csv").write_text("pipe,range (ft)\n__default,900\n")
    in_feet = evo.simulate("Net3", scenarios="acoustic", range=tmp_path / "range.csv")
    assert in_feet.detection_count == 265
    assert evo.simulate("Net3", scenarios="acoustic", range="274.32m").detection_count == 265


@pytest.mark.parametrize(
    ("text", "impact", "detected", "undetected"),
    [
        ("scenario,location,time (ms)\ns,A,60000", "time", 1, 2880),
        ("scenario,location,time\uff08h\uff09\ns,A,1", "time", 60, 2880),
        ("scenario,location,time_h\ns,A,1", "time", 60, 2880),
        ("Scenario,Sensor,Time (h),Undetected Impact (min)\ns,A,1,600", "time", 60, 600),
        ("scenario,location,mass (kg)\ns,A,2\ns,,5", "mass", 2e6, 5e6),
        ("scenario,location,extent (ft)\ns,A,100\ns,,1000", "extent", 30.48, 304.8),
        ("time (h),A,B\ns,1,", "time", 60, 2880),
        ("scenario,A (h),B (h)\ns,1,", "time", 60, 2880),
    ],
)
def test_a_tables_impacts_are_converted_from_the_units_of_their_headings(
    tmp_path, text, impact, detected, undetected
):
    (tmp_path / "table.csv").write_text(text, "utf-8")
    found = evo.simulate(tmp_path / "table.csv").impacts[impact]
    assert found.detected.tolist() == pytest.approx([detected])
    assert found.undetected.tolist() == pytest.approx([undetected])


def test_a_row_of_units_gives_a_table_its_unit_of_time(tmp_path):
    (tmp_path / "table.csv").write_text("scenario,location,time\n,,h\ns,A,2\n")
    assert evo.simulate(tmp_path / "table.csv").impacts["time"].detected.tolist() == [120]


@pytest.mark.parametrize("text", ["node,cost\n10,\n11,", "node\n10\n11"])
def test_ids_with_no_costs_beside_them_are_not_taken_for_costs(tmp_path, text):
    with pytest.raises(evo.InputError, match="nothing beside the IDs"):
        costs(tmp_path, text)


def test_a_sheet_in_zloty(inputs):
    given = evo.evaluate(
        "Net1", "12,23,31", costs=inputs / "tables" / "costs-zloty.csv", no_references=True
    )
    assert given.best.values["cost"] == 6750


@pytest.mark.parametrize(
    "name", ["costs-uncalculated-formulas.xlsx", "costs-formulas-no-value.xlsx"]
)
def test_formulas_that_were_never_calculated_are_refused(inputs, name):
    with pytest.raises(evo.InputError, match=r"line 2: .* never calculated\. Open the workbook"):
        evo.evaluate("Net1", "12", costs=inputs / "tables" / name)


def workbook(path, *rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("option", "rows"),
    [
        ("forbidden", [("node", "forbidden"), ("Mill", "=1>0")]),
        ("forbidden", [("node",), ("Mill",), ('="Farm"',)]),
        ("classes", [("node", "class"), ("Mill", '="dear"')]),
        ("costs", [("node", "units", "total price"), ("__default", 2, "=B2*5")]),
    ],
)
def test_uncalculated_formulas_are_refused_in_every_kind_of_sheet(
    tmp_path, village_table, option, rows
):
    with pytest.raises(evo.InputError, match="never calculated"):
        evo.pymoo_problem(village_table, **{option: workbook(tmp_path / "book.xlsx", *rows)})


def test_uncalculated_formulas_are_refused_in_a_table(tmp_path):
    with pytest.raises(evo.InputError, match="never calculated"):
        evo.simulate(workbook(tmp_path / "table.xlsx", ("", "A", "B"), ("s", "=5", 10)))


def test_formulas_are_read_once_calculated_and_do_no_harm_where_nothing_reads_them(tmp_path):
    unread = workbook(
        tmp_path / "unread.xlsx", ("node", "cost", "with tax"), ("A", 0, "=B2*2"), ("Total", "=B2")
    )
    written = workbook(tmp_path / "written.xlsx", ("node", "cost"), ("A", "=0"))
    # Store the formula's value, as a spreadsheet program does when it saves the workbook.
    with ZipFile(written) as source, ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in source.namelist():
            content = source.read(name).replace(b'fullCalcOnLoad="1"', b"")
            saved.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", content))
    for path in (unread, tmp_path / "saved.xlsx"):
        assert read_values(str(path), "costs", ["A"], "location").tolist() == [0]


@pytest.mark.parametrize(
    ("kind", "spellings", "value"),
    [
        (Flow, "18m³/h 18CMH 18m^3/hr 0.432MLD 432m3/d 300LPM 0.005CMS 0.114122MGD 0.176573cfs", 5),
        (
            Pressure,
            "20cm 200mm 0.2mH2O 0.2mH₂O 0.2mwc 19.6133mbar 1961.33Pa 0.00196133MPa 0.02kgf/cm²",
            0.2,
        ),
        (Concentration, "300µg/L 300\u03bcg/L 300mg/m³ 300000ng/L", 0.3),
        (Duration, "2hrs 120mins 7200secs", 7200),
    ],
)
def test_units(kind, spellings, value):
    for text in spellings.split():
        assert kind(text) == pytest.approx(value, rel=1e-5), text
