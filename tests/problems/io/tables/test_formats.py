"""Whole tables: ours, WST's, Chama's, and matrices."""

import csv
import json
import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import evo
from tests.support import CLEAN, INPUTS, detections


def read(tmp_path, text, name="a.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return evo.simulate(tmp_path / name, **options)


@pytest.mark.parametrize("ending", [".npz", ".csv", ".impact"])
@pytest.mark.parametrize("name", ["renamed-markup-ids.inp", "renamed-accented-ids.inp"])
def test_an_exported_table_reads_back(tmp_path, name, ending):
    table = evo.simulate(INPUTS / name, impacts="mass", sources="all")
    evo.export_table(table, tmp_path / f"a{ending}")
    again = evo.simulate(tmp_path / f"a{ending}")
    mass = "impact" if ending == ".impact" else "mass"
    assert detections(again) == detections(table)
    assert detections(again, mass) == pytest.approx(detections(table, "mass"))
    assert again.impacts[mass].undetected == pytest.approx(table.impacts["mass"].undetected)


def test_the_csv_has_an_undetected_row_for_each_scenario_and_no_formula(tmp_path):
    evo.export_table(evo.simulate(INPUTS / "renamed-markup-ids.inp"), tmp_path / "a.csv")
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert header == ["scenario", "source", "start", "location", "time"]
    assert len(rows) == 72 + 281
    assert sum(row[3:] == ["", "2880"] for row in rows) == 72
    assert "'=1+1" in {row[3] for row in rows}
    assert not any(cell.startswith("=") for row in rows for cell in row)


def test_chamas_tables_as_frames_and_as_files(tmp_path):
    impact = pd.DataFrame(
        {"Scenario": ["S1", "S2", "S2"], "Sensor": ["A", "A", "007"], "Impact": [2.0, 3.0, 1.5]}
    )
    scenario = pd.DataFrame(
        {
            "Scenario": ["S1", "S2", "S3"],
            "Undetected Impact": [48, 250, 100],
            "Probability": [0.25, 0.6, 0.15],
        }
    )
    impact.to_csv(tmp_path / "impact.csv")
    scenario.to_csv(tmp_path / "scenario.csv", sep=";", decimal=",", index=False)
    for source, about in ((impact, scenario), (tmp_path / "impact.csv", tmp_path / "scenario.csv")):
        best = evo.solve(source, scenario_table=about, sensors=1).best
        assert best.sensors == ("A",)
        assert best.values["impact"] == pytest.approx(0.25 * 2 + 0.6 * 3 + 0.15 * 100)
    assert "taken as 3" in evo.simulate(impact).notices[0]
    assert evo.simulate(impact, undetected=9).impacts["impact"].undetected.tolist() == [9, 9]


@pytest.mark.parametrize(
    ("text", "locations"),
    [
        ("1,0,1\n0,0,1", "1 2 3"),
        ("Detection matrix,,\n\n1;0;1\n0;0;1".replace(",", ";"), "1 2 3"),
        ("A,B,C\nTRUE,FALSE,TRUE\nFALSE,FALSE,TRUE", "A B C"),
        ("pipe\tA\tB\tC\nP1\t1\t0\t1\nP2\t0\t0\t1", "A B C"),
        (",10,007,35\n1,1,0,1\n2,0,0,1", "10 007 35"),
        ("10 20 35\n1 0 1\n0 0 1", "10 20 35"),
    ],
)
def test_a_detection_matrix_with_or_without_headers(tmp_path, text, locations):
    table = read(tmp_path, text)
    first, _, last = locations.split()
    assert table.locations == tuple(locations.split())
    assert dict(table.impacts) == {}
    assert set(detections(table)) == {(0, first), (0, last), (1, last)}


def test_a_time_matrix_marks_misses_by_blanks_or_else_by_zeros(tmp_path):
    assert detections(read(tmp_path, "A,B\n0,\n7.5,inf")) == {(0, "A"): 0, (1, "A"): 7.5}
    table = read(tmp_path, "A,B\n0,85\n70,0", horizon="24h")
    assert detections(table) == {(0, "B"): 85, (1, "A"): 70}
    assert table.impacts["time"].undetected[0] == 1440


def test_empty_rows_and_columns_of_a_time_matrix_keep_their_places(tmp_path):
    table = read(tmp_path, ",5,\n,,\n\n,,7.5")
    assert table.scenario_count == 3
    assert detections(table) == {(0, "2"): 5, (2, "3"): 7.5}


def test_notes_and_a_closing_total_are_not_data(tmp_path):
    table = read(tmp_path, "Note,Scenario,Sensor,Impact\nok,S1,A,2\n,S2,B,3\nTotal,,,5")
    assert detections(table, "impact") == {(0, "A"): 2, (1, "B"): 3}


def test_a_first_row_that_could_be_ids_or_times_is_asked_about(tmp_path):
    with pytest.raises(evo.InputError, match=r"line 1: .*--header"):
        read(tmp_path, "7,9,12\n12,5,8")
    assert read(tmp_path, "7,9,12\n12,5,8", header="no").scenario_count == 2
    assert read(tmp_path, "7,9,12\n12,5,8", header="yes").locations == ("7", "9", "12")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "1,0,1\n0,1\n1,1,1", "line 2: has 2 cells"),
        ("a.csv", "A,B\n1,0\n0,x", 'line 3: the value "x" is not a number'),
        ("a.csv", "A,A\n1,0", 'line 1: location "A" is named twice'),
        ("a.csv", "Scenario,Sensor,Impact\nS,A,1\nS,A,2", "line 3: .*again"),
        ("a.csv", "Scenario,Sensor,Impact\nS,A,-1", "line 2: .*negative"),
        ("a.impact", "2\n1 0\n1 1 0 0\n1 -1 9 9\n2 1 0 0", "line 5: .*no row for node -1"),
        ("a.impact", "2\n1 0\n1 3 0 0", "line 3: node 3"),
        ("a.impact", "2\n1 0\n1 1 0", "line 3: expected four"),
        ("a.npz", "not an archive", "is damaged"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, name, text, message):
    with pytest.raises(evo.InputError, match=f"{name}.*{message}"):
        read(tmp_path, text, name)


@pytest.mark.parametrize(
    ("change", "message"),
    [("format", "Upgrade"), ("location", "is damaged"), ("pickle", "is damaged")],
)
def test_a_newer_or_tampered_saved_table_is_refused(tmp_path, village_table, change, message):
    evo.export_table(village_table, tmp_path / "a.npz")
    arrays = dict(np.load(tmp_path / "a.npz"))
    if change == "format":
        header = json.loads(arrays["header"].tobytes()) | {"format": 99}
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    elif change == "pickle":
        arrays["location"] = arrays["location"].astype(object)
    else:
        arrays["location"] += 8
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(evo.InputError, match=message):
        evo.simulate(tmp_path / "a.npz")


def test_scenario_options_on_a_finished_table_earn_a_notice(village_table):
    assert "Ignored --rate" in evo.simulate(village_table, rate="1g/min", horizon="48h").notices[-1]


SEEDS = {
    "a.csv": "scenario , source , start , location , time , weight \n"
    " 1 , A , 0 , B , 5 , 1 \n 1 , A , 0 , , 60 , 1 \n 2 , B , 0 , A , 9 , 2",
    "b.csv": "x , A , B \n P , 1 , 0 \n Q , 5 , ",
    "a.impact": "2 \n 1 0 \n 1 1 0 0 \n 1 2 5 4 \n 1 -1 9 9 \n 2 -1 9 3",
    "a.tsg": "NZD MASS 100 0 3600 \n Mill SETPOINT 5 600 900",
}
JUNK = [
    *("", ",", "\n", " ", "0", "-1", "1", "7", "1e999", "9" * 30),
    *("nan", "A", "x", '"', ";", "²", "time", "scenario"),
]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(SEEDS))
def test_a_mangled_file_gives_a_result_or_our_own_error(tmp_path, name):
    rng = random.Random(1)
    path = tmp_path / name
    solved = []
    for _ in range(150):
        words = SEEDS[name].split(" ")
        for _ in range(rng.randint(1, 5)):
            words[rng.randrange(len(words))] = rng.choice(JUNK)
        path.write_text(" ".join(words), encoding="utf-8")
        with suppress(evo.WaterfrontError):
            if name == "a.tsg":
                table = evo.simulate(CLEAN, tsg=path, horizon="2h")
            else:
                table = evo.simulate(path)
            best = evo.solve(table, method="greedy", sensors=1).best
            assert 0 <= best.values["likelihood"] <= 1
            solved.append(words)
    assert solved, "Every file was refused, so no result was checked."


@pytest.mark.slow
def test_a_flipped_byte_in_a_saved_table_is_caught_or_harmless(tmp_path, village_table):
    path = tmp_path / "a.npz"
    evo.export_table(village_table, path)
    original = path.read_bytes()
    expected = detections(village_table)
    assert detections(evo.simulate(path)) == expected
    rng = random.Random(1)
    for position in rng.sample(range(len(original)), 200):
        damaged = bytearray(original)
        damaged[position] ^= rng.randint(1, 255)
        path.write_bytes(damaged)
        with suppress(evo.InputError):
            assert detections(evo.simulate(path)) == expected
