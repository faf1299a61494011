"""One file of each released format. They are never written again: every later release must open them whole."""

import json
import shutil
from pathlib import Path

import pytest

import evo
from experiments.runs.folder_files import results_in
from experiments.runs.placement import load_run
from tests.support import CLEAN, detections

STORED = Path(__file__).parents[2] / "stored" / "format-1"


@pytest.fixture(autouse=True)
def copies(cli):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    shutil.copy(CLEAN, "clean.inp")


def test_a_table(village_table):
    table = evo.simulate("run/table.npz")
    assert detections(table) == detections(village_table)
    assert table.network.nodes == village_table.locations


def test_a_run_folder(cli):
    stored = json.loads(Path("run/result.json").read_text())
    assert (
        json.loads(json.dumps(evo.Result.load("run").to_json())).items()
        >= {**stored, "format": 1}.items()
    )
    assert cli("report", "run")[0] == 0


def test_an_experiment_file(cli):
    again, stored = (
        json.loads(cli("run", "run/experiment.toml", "--json")[1]),
        evo.Result.load("run"),
    )
    exact = [
        layout["values"][layout["objective"]]
        for layout in again["layouts"]
        if layout["method"] == "exact"
    ]
    assert exact == pytest.approx(
        [layout.values[layout.objective] for layout in stored.by("exact")]
    )


def test_a_checkpoint(cli):
    status, out, err = cli("resume", "interrupted", "--json")
    assert (status, len(json.loads(out)["history"]), "after generation 1" in err) == (0, 3, True)


@pytest.mark.slow
def test_a_tuning_study(cli):
    earlier = json.loads(Path("study/unfinished/study.json").read_text())["trials"]
    trials = json.loads(cli("resume", "study", "--workers", 1, "--json")[1])["trials"]
    assert (trials[:4], len(trials)) == (earlier, 6)


@pytest.mark.parametrize(
    ("folder", "shown"),
    [
        ("compared", "2 variants on clean.inp"),
        ("tuned", "The winner is population"),
        ("reproduced", "300.06 min, proven"),
        ("reproduced", "has no plots"),
        ("saved", "saved without its table"),
        ("saved-whole", '"map":{'),
    ],
)
def test_the_page_of_every_other_folder(cli, folder, shown):
    assert (cli("report", folder)[0], shown in Path(folder, "report.html").read_text("utf-8")) == (
        0,
        True,
    )


def test_a_layout_of_a_result_with_no_table(cli):
    assert "no coordinates" in cli("export", "saved", "-o", "a.csv")[2]
    assert Path("a.csv").read_text().split()[1:] == [
        f"{name},,,install,," for name in evo.Result.load("saved").best.sensors
    ]


def test_an_unfinished_comparison(cli):
    status, out, err = cli("resume", "comparing", "--workers", 1, "--json")
    assert (status, len(json.loads(out)["runs"]), "after 1 of 4 runs" in err) == (0, 4, True)


@pytest.mark.parametrize(
    "folder", ["run", "compared", "tuned", "reproduced", "saved", "saved-whole"]
)
def test_every_file_is_known_as_a_result(folder):
    assert set(results_in(Path(folder))) == set(Path(folder).iterdir())


def test_a_checkpoint_of_the_second_format(cli):
    shutil.copytree(STORED.with_name("format-2"), "second")
    status, out, err = cli("resume", "second/interrupted", "--json")
    result = json.loads(out)
    assert (status, "after generation 2" in err) == (0, True)
    assert [frame["generation"] for frame in result["replay"]] == [1, 2, 3, 4]


def test_a_record_with_the_earlier_operators_spelt_out_still_gets_local_search(cli):
    """As `tune` and `compare` stored them, with no counts."""
    record = (STORED / "tuned" / "best.toml").read_text()
    Path("old.toml").write_text(record.replace("evaluations = 12", "generations = 4"))
    used = json.loads(cli("run", "old.toml", "--json")[1])["settings"]
    assert {"optimal", "pareto-search", "tabu-search", "add-drop"} <= {
        *used["crossover"],
        *used["mutation"],
    }
    assert (used["matings"], used["scans"]) == (3 * used["population"], 2 * used["population"])
    Path("plain.toml").write_text(record.replace("plain = false", "plain = true"))
    used = json.loads(cli("run", "plain.toml", "--json")[1])["settings"]
    assert (used["parents"], used["mates"]) == ("population", "any")


def test_a_checkpoint_of_the_third_format(cli):
    shutil.copytree(STORED.with_name("format-3"), "third")
    status, out, err = cli("resume", "third/interrupted", "--json")
    assert (status, "after generation 2" in err, len(json.loads(out)["history"])) == (0, True, 4)


def test_a_finished_study_is_extended(cli):
    earlier = json.loads(Path("tuned/study.json").read_text())["trials"]
    status, out, _ = cli(
        "tune", "tuned/experiment.toml", "--trials", 9, "-o", "tuned", "--workers", 1, "--json"
    )
    assert (status, json.loads(out)["trials"]) == (0, earlier)


def test_a_result_with_an_envelope_and_a_replay(cli):
    folder = STORED.with_name("format-2") / "run"
    stored = json.loads((folder / "result.json").read_text())
    assert stored["envelope"] and stored["replay"]
    assert json.loads(json.dumps(evo.Result.load(folder).to_json())).items() >= stored.items()
    assert cli("report", folder, "-o", "page.html")[0] == 0


def test_a_review_with_several_sources_realisations_imperfect_sensors_and_a_projection(cli):
    folder = STORED.with_name("format-2") / "uncertain"
    stored, (result, _) = json.loads((folder / "result.json").read_text()), load_run(folder)
    problem, scenarios = result.problem, result.problem.table.scenarios
    assert json.loads(json.dumps(result.to_json())).items() >= stored.items()
    assert problem.values(problem.layout_of(result.best.sensors)[None]) == [
        pytest.approx(result.best.values)
    ]
    assert (scenarios.further.shape, scenarios.realisation.max(), problem.limits.texts) == (
        (12, 1),
        1,
        ["--quota tank=1"],
    )
    assert (problem.table.network.crs, len(problem.table.network.bends)) == ("EPSG:3857", 1)
    assert cli("report", folder, "-o", "page.html")[0] == 0


@pytest.mark.parametrize(
    ("folder", "shown"),
    [("sites", "Lane"), ("leaks", "located"), ("located", "pipe 247"), ("traced", "Sample next")],
)
def test_folders_with_sites_leaks_and_located_sources(cli, folder, shown):
    shutil.copytree(STORED.with_name("format-3") / folder, folder)
    assert cli("report", folder)[0] == 0
    assert shown in Path(folder, "report.html").read_text(encoding="utf-8")
