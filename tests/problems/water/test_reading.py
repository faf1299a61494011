"""Models as practitioners' tools save them."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from problems.water.epanet import library
from problems.water.network import open_network
from problems.water.scenarios.sample import agreement
from tests.support import CLEAN, INPUTS, detections, village

NOTICED = {
    "own-chemistry",
    "quality-label",
    "saved-by-epanet-2.3",
    "vendor-option",
    "vendor-section",
    "zero-duration",
}


def same_table(table, other):
    return np.array_equal(table.offsets, other.offsets) and agreement(table, other).same == 1


def test_the_clean_village_has_its_known_table(village_table):
    assert village_table.scenario_count == 72
    assert village_table.detection_count == 281
    assert village_table.notices == ()


@pytest.mark.parametrize("path", sorted(INPUTS.glob("same-*.inp")), ids=lambda path: path.stem)
def test_each_way_of_saving_gives_the_clean_table(path, village_table):
    table = evo.simulate(path)
    assert detections(table) == detections(village_table)
    if path.stem.removeprefix("same-") in NOTICED:
        assert table.notices


@pytest.mark.parametrize(
    ("name", "ids"), [("accented", {"Praça"}), ("markup", {"<b>S</b>", "=1+1", "007"})]
)
def test_ids_stay_as_typed(name, ids, village_table):
    table = evo.simulate(INPUTS / f"renamed-{name}-ids.inp")
    assert ids <= set(table.locations)
    assert same_table(table, village_table)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Água", "utf-16-le"),
        ("Água", "utf-32"),
        ("中心广场", "gbk"),
        ("Площадь", "cp1251"),
        ("Πλατεία-της-Ελευθερίας", "utf-8"),
        ("a-name-that-is-longer-than-epanet-allows", "ascii"),
    ],
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end_keeps_an_id(tmp_path, village_table, name, encoding, line_end):
    (tmp_path / "a.inp").write_bytes(
        CLEAN.read_text().replace("Square", name).replace("\n", line_end).encode(encoding)
    )
    table = evo.simulate(tmp_path / "a.inp")
    assert table.locations[1] == name
    assert same_table(table, village_table)


@pytest.mark.parametrize(
    ("edits", "extra", "notice"),
    [
        (
            [],
            "[OPTIONS]\nHydraulics Use C:\\Users\\Ana\\old run.hyd\nMap D:\\a.map",
            "modeller's machine",
        ),
        ([], "[REPORT]\nFile C:\\out.rpt\nStatus Full\n[BACKDROP]\nFILE C:\\a.bmp", None),
        (
            [],
            "[TIMES]\nStart ClockTime 12AM\nStatistic Averaged\n"
            "Quality Timestep 0:30\nReport Start 99:00",
            None,
        ),
        ([], "[LEAKAGE]\nP7 0 0\n[OPTIONS]\nPressure PSI\nBackflow Allowed No", "does not use"),
        ([], "[TIMES]\nScenario Clock 5", "no such setting"),
        (
            [],
            "[JUNCTIONS]\nSpare 5 0\n[COORDINATES]\nSpare 1 1\nGone 2 2\nMill x y",
            "no link touches",
        ),
        ([("[PIPES]", "[ pipe ]"), ("Units LPS", "UNITS lps")], "", None),
        ([("[TANKS]\nHill 52 3 0.5 8 9 0", "")], "[TANKS]\nHill 52 3 0.5 8 9 0", None),
        ([("Mill 10 0", "Mill\xa010\t0")], "", None),
    ],
)
def test_leftovers_and_near_misses_change_nothing(tmp_path, village_table, edits, extra, notice):
    table = evo.simulate(village(tmp_path, *edits, extra=extra))
    assert detections(table) == detections(village_table)
    if notice is None:
        assert not table.notices
    else:
        assert notice in " ".join(table.notices)


def test_a_long_pattern_line_is_read_to_its_end(tmp_path):
    values = [str(round(0.5 + period / 60, 2)) for period in range(60)]
    edits = [
        ("day 0.4 0.3 0.5 1.6 1.5 1.1 1.2 1.0 1.3 1.7 1.0 0.6", ""),
        ("Pattern Timestep 2:00", "Pattern Timestep 0:30"),
    ]
    one_line = village(tmp_path, *edits, extra=f"[PATTERNS]\nday {' '.join(values)}", name="a.inp")
    many = village(
        tmp_path,
        *edits,
        extra="[PATTERNS]\n" + "\n".join(f"day {value}" for value in values),
        name="b.inp",
    )
    assert detections(evo.simulate(one_line)) == detections(evo.simulate(many))


@pytest.mark.parametrize("units", ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPM", "MLD", "CMH", "CMD"])
def test_every_flow_unit_gives_the_same_impacts(tmp_path, units):
    import wntr

    wntr.network.write_inpfile(
        wntr.network.WaterNetworkModel(str(CLEAN)), str(tmp_path / "a.inp"), units=units
    )
    converted, clean = (
        evo.simulate(path, impacts="volume,extent") for path in (tmp_path / "a.inp", CLEAN)
    )
    assert agreement(converted, clean).same > 0.98
    for name in ("volume", "extent"):
        assert converted.impacts[name].undetected.mean() == pytest.approx(
            clean.impacts[name].undetected.mean(), rel=0.005
        )


def test_a_wntr_model_is_taken_and_left_unchanged(village_table):
    import wntr

    model = wntr.network.WaterNetworkModel(str(CLEAN))
    before = model.to_dict()
    assert detections(evo.simulate(model)) == detections(village_table)
    assert model.to_dict() == before


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (
            [("Church Farm", "Church Frm")],
            'line 26: pipe P7 ends at "Frm", which is not a node. Did you mean "Farm"',
        ),
        ([("Mill 900 150", "Mill 900,5 150")], "line 20: .*decimal point"),
        ([("Farm 11 1.5 day", "Farm 11 1.5 dáy")], "line 10: undefined time pattern dáy"),
        ([("Mill 10 0", "Mill 10 0\nMill 11 0")], "line 7: duplicate ID"),
        ([("52 3 0.5 8", "52 9 0.5 8")], "line 17: .*level"),
        ([("Units LPS", "Units buckets")], "line 38: "),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, edits, message):
    with pytest.raises(evo.InputError, match=f"village.inp, {message}"):
        open_network(village(tmp_path, *edits))


@pytest.mark.parametrize(
    ("name", "cause"), [("no-source", "no tank or reservoir"), ("unknown-node", "line 26")]
)
def test_a_refused_model_exits_with_status_2(cli, name, cause):
    status, out, err = cli("run", INPUTS / f"refused-{name}.inp", "-o", "out")
    assert status == 2
    assert out == ""
    assert not list(Path().iterdir())
    assert cause in err


NEWER = {
    "pipe leakage": "[LEAKAGE]\nP7 20 0.1",
    "emitters without backflow": "[EMITTERS]\nFarm 0.1\n[OPTIONS]\nBackflow Allowed No",
    "a positional control valve": "[VALVES]\nV School Church 100 PCV 50 1",
    "a choice of pressure unit": "[EMITTERS]\nFarm 0.1\n[OPTIONS]\nPressure Bar",
    "a disabled control": "[CONTROLS]\nLINK P7 CLOSED AT TIME 1 DISABLED",
}


@pytest.mark.slow
@pytest.mark.parametrize("feature", NEWER)
def test_a_feature_of_epanet_2_3_is_never_dropped(tmp_path, monkeypatch, feature):
    path = village(tmp_path, extra=NEWER[feature])
    fast, reference = (evo.simulate(path, engine=engine) for engine in ("fast", "epanet"))
    assert agreement(fast, reference).same == 1
    assert "Run on EPANET 2.3" in " ".join(fast.notices)
    monkeypatch.setattr(library, "newer_library", lambda: None)
    with pytest.raises(evo.InputError, match=f"line .*{feature}.*epanet23"):
        open_network(path)


def test_leakage_changes_the_table(tmp_path, village_table):
    leaky = evo.simulate(village(tmp_path, extra=NEWER["pipe leakage"]))
    assert detections(leaky) != detections(village_table)


WORDS = CLEAN.read_text().replace("\n", " \n ").split(" ")
JUNK = [
    "",
    "\n",
    "-1",
    "0",
    "1e999",
    "nan",
    "x",
    "é",
    '"',
    ";",
    "[",
    "[PUMPS]",
    "[VALVES]",
    "[RULES]",
    "[CONTROLS]",
    "9" * 2000,
]


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(0, len(WORDS) - 1), st.sampled_from(JUNK + WORDS)),
        min_size=1,
        max_size=4,
    )
)
def test_a_mangled_model_gives_a_table_or_our_own_error(tmp_path, changes):
    words = dict(enumerate(WORDS)) | dict(changes)
    (tmp_path / "a.inp").write_text(" ".join(words.values()), encoding="utf-8")
    with suppress(evo.WaterfrontError):
        table = evo.simulate(tmp_path / "a.inp", horizon="4h", impacts="mass")
        assert np.isfinite(table.impacts["mass"].undetected).all()
