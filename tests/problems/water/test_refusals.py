"""A file is known by its content, and a fault by its line and name."""

import gzip
import shutil
import zipfile

import openpyxl
import pytest

import evo
from problems.io.tables.npz import save_table
from problems.water.network import open_network
from tests.problems.water.one_scenario import MODELS, minutes, one_scenario
from tests.support import detections, village

BANNER = (
    "  Page 1\n\n  ******\n  *      E P A N E T      *\n  ******\n\n"
    "  Node Results at 0:00 hrs:\n A 0.00 54.2\n"
)


@pytest.mark.parametrize(
    "name", ["town.inp.txt", "town.csv", "town.dat", "town", "town.impact", "town.npz", "a.net"]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_is_a_model_under_any_name(tmp_path, name, encoding):
    (tmp_path / name).write_text((MODELS / "town.inp.txt").read_text(), encoding=encoding)
    assert minutes(one_scenario(tmp_path / name)) == minutes(one_scenario("town.inp"))


@pytest.mark.parametrize("name", ["table.inp", "table.dat", "table"])
def test_a_table_is_a_table_under_any_name(tmp_path, name):
    (tmp_path / name).write_text("scenario,location,time\ns1,A,5\ns2,B,10\n")
    assert detections(evo.simulate(tmp_path / name)) == {(0, "A"): 5, (1, "B"): 10}


def test_a_model_under_another_name_runs_again_from_its_record(cli):
    model = shutil.copy(MODELS / "town.inp.txt", ".")
    status, _, _ = cli("solve", model, "--sensors", 1, "--rate", "3g/min", "-o", "a")
    assert status == 0
    status, out, _ = cli("solve", "a/experiment.toml", "--full")
    assert status == 0
    assert "3g/min" in out


@pytest.mark.parametrize("name", ["a.inp", "a.txt", "a.out"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((MODELS / "project.net").read_bytes(), "an EPANET project.*File > Export > Network"),
        ((516114521).to_bytes(4, "little") + bytes(99), "EPANET's binary output"),
        (BANNER.encode(), "an EPANET report"),
        (b"[SPECIES]\nBULK CL MG\n[PIPES]\nRATE CL -1*CL\n", "an EPANET-MSX file"),
        (b"[JUNCTIONS]\nJ1 10 2\n[CONDUITS]\nC1 J1 O1 400\n", "a SWMM model"),
        (b"SQLite format 3\0" + bytes(99), "a database"),
    ],
    ids=["net", "out", "rpt", "msx", "swmm", "sqlite"],
)
def test_another_kind_of_file_is_refused_as_what_it_is(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(evo.InputError, match=f"{name}: is {message}"):
        evo.simulate(tmp_path / name)


def test_a_packed_model_is_to_be_unpacked(tmp_path):
    (tmp_path / "a.inp.gz").write_bytes(gzip.compress((MODELS / "town.inp").read_bytes()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(MODELS / "town.inp", "town.inp")
    for name in ("a.inp.gz", "a.zip"):
        with pytest.raises(evo.InputError, match="Unpack it"):
            evo.simulate(tmp_path / name)


@pytest.mark.parametrize("name", ["a.inp", "a.csv"])
def test_a_saved_table_or_a_workbook_is_refused_with_its_right_ending(
    tmp_path, village_table, name
):
    for ending, save in (
        (".npz", lambda path: save_table(village_table, path)),
        (".xlsx", openpyxl.Workbook().save),
    ):
        save(tmp_path / name)
        with pytest.raises(evo.InputError, match=f"its name must end in {ending}"):
            evo.simulate(tmp_path / name)


def test_a_typo_in_a_rule():
    with pytest.raises(evo.InputError, match=r"rule-typo\.inp, line 40: rule 2 names link X"):
        open_network(MODELS / "rule-typo.inp")


RULE = "[RULES]\nRULE água\nIF TANK Hill LEVEL > 2\n"


@pytest.mark.parametrize("marks", ["", "\n[LEAKAGE]"], ids=["2.2", "2.3"])
@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (
            RULE.replace("Hill", "Hil") + "THEN PIPE P1 STATUS IS OPEN",
            '53: rule água names node Hil.*mean "Hill"',
        ),
        (RULE + "THEN PIPE Pé STATUS IS OPEN", "54: rule água names link Pé"),
        (
            RULE + "THEN PIPE P1 STATUS IS OPN",
            '54: illegal numeric value in rule água: "THEN PIPE P1 STATUS IS OPN"',
        ),
        (RULE + "ELSE PIPE P1 STATUS IS OPEN", "54: mis-placed clause in rule água"),
        (RULE + "THAN PIPE P1 STATUS IS OPEN", "54: syntax error in rule água"),
        (RULE + "THEN PIPE P1 STATUS IS OPEN\nPRIORITY", "55: the priority has no value"),
        (RULE + 'THEN PIPE P1 STATUS IS OPEN\nPRIORITY ""', "55: the priority has no value"),
        ("[RULES]\nIF TANK Hill LEVEL > 2", "52: mis-placed clause"),
        ("[CONTROLS]\nLINK X OPEN AT TIME 1", "52: the control names link X"),
        (
            "[CONTROLS]\nLINK P1 OPEN IF NODE Frm ABOVE 1",
            '52: the control names node Frm.*mean "Farm"',
        ),
        ("[CONTROLS]\nLINK P1 OPEN AT TIME 1:2:3:4", "52: a time has more parts"),
        ("[TANKS]\nT 0 9 0 5 10 0\n[PIPES]\nP9 T Farm 1 1 1", "52: .*levels for tank node T"),
        ("[CURVES]\nc 1 5\nc 2 9\n[PUMPS]\nÜ Mill Farm HEAD c", "55: .*head curve for pump Ü"),
        ("[VALVES]\nV Mill Farm 100", "52: valve V has too few values"),
    ],
)
def test_a_fault_is_given_its_line_and_name(tmp_path, marks, extra, message):
    with pytest.raises(evo.InputError, match=rf"village\.inp, line {message}"):
        open_network(village(tmp_path, extra=extra + marks))
