"""Files in each released format, which every later release must open whole.

The files in `tests/stored` are never written again.
"""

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


def json_output_of(cli, *arguments):
    """Run a command that must succeed, and return its JSON document and its messages."""
    status, output, messages = cli(*arguments, "--json")
    assert status == 0, messages
    return json.loads(output), messages


def stored_json(*path):
    return json.loads(Path(*path).read_text())


def written_again(result):
    """Return the document that this release would write for a result."""
    return json.loads(json.dumps(result.to_json()))


def test_a_table(village_table):
    table = evo.simulate("run/table.npz")
    assert detections(table) == detections(village_table)
    assert table.network.nodes == village_table.locations


def test_a_run_folder(cli):
    stored = {**stored_json("run/result.json"), "format": 1}
    assert written_again(evo.Result.load("run")).items() >= stored.items()
    assert cli("report", "run")[0] == 0


def test_an_experiment_file(cli):
    repeated, _ = json_output_of(cli, "run", "run/experiment.toml")
    exact = [layout for layout in repeated["layouts"] if layout["method"] == "exact"]
    optima = [layout["values"][layout["objective"]] for layout in exact]
    stored = [layout.values[layout.objective] for layout in evo.Result.load("run").by("exact")]
    assert optima == pytest.approx(stored)


def test_a_checkpoint(cli):
    result, messages = json_output_of(cli, "resume", "interrupted")
    assert "after generation 1" in messages
    assert len(result["history"]) == 3


@pytest.mark.slow
def test_a_tuning_study(cli):
    earlier = stored_json("study/unfinished/study.json")["trials"]
    study, _ = json_output_of(cli, "resume", "study", "--workers", 1)
    assert study["trials"][:4] == earlier
    assert len(study["trials"]) == 6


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
    assert cli("report", folder)[0] == 0
    assert shown in Path(folder, "report.html").read_text("utf-8")


def test_a_layout_of_a_result_with_no_table(cli):
    assert "no coordinates" in cli("export", "saved", "-o", "a.csv")[2]
    _, *rows = Path("a.csv").read_text().split()
    assert rows == [f"{name},,,install,," for name in evo.Result.load("saved").best.sensors]


def test_an_unfinished_comparison(cli):
    comparison, messages = json_output_of(cli, "resume", "comparing", "--workers", 1)
    assert "after 1 of 4 runs" in messages
    assert len(comparison["runs"]) == 4


@pytest.mark.parametrize(
    "folder", ["run", "compared", "tuned", "reproduced", "saved", "saved-whole"]
)
def test_every_file_is_known_as_a_result(folder):
    assert set(results_in(Path(folder))) == set(Path(folder).iterdir())


def test_a_checkpoint_of_the_second_format(cli):
    shutil.copytree(STORED.with_name("format-2") / "interrupted", "second")
    result, messages = json_output_of(cli, "resume", "second")
    assert "after generation 2" in messages
    assert [frame["generation"] for frame in result["replay"]] == [1, 2, 3, 4]


def test_a_record_that_lists_the_earlier_operators_still_gets_local_search(cli):
    """`tune` and `compare` stored the operators' names, but no numbers of matings or scans."""
    record = (STORED / "tuned" / "best.toml").read_text()
    Path("old.toml").write_text(record.replace("evaluations = 12", "generations = 4"))
    used = json_output_of(cli, "run", "old.toml")[0]["settings"]
    operators = {*used["crossover"], *used["mutation"]}
    assert {"optimal", "pareto-search", "tabu-search", "add-drop"} <= operators
    assert used["matings"] == 3 * used["population"]
    assert used["scans"] == 2 * used["population"]

    Path("plain.toml").write_text(record.replace("plain = false", "plain = true"))
    used = json_output_of(cli, "run", "plain.toml")[0]["settings"]
    assert used["parents"] == "population"
    assert used["mates"] == "any"


def test_a_checkpoint_of_the_third_format(cli):
    shutil.copytree(STORED.with_name("format-3") / "interrupted", "third")
    result, messages = json_output_of(cli, "resume", "third")
    assert "after generation 2" in messages
    assert len(result["history"]) == 4


def test_a_checkpoint_of_the_fourth_format(cli):
    shutil.copytree(STORED.with_name("format-4") / "interrupted", "fourth")
    result, messages = json_output_of(cli, "resume", "fourth")
    assert "after generation 2" in messages
    assert [row["survivors"] for row in result["history"]] == [10] * 4


def test_a_finished_study_is_extended(cli):
    earlier = stored_json("tuned/study.json")["trials"]
    options = ("--trials", 9, "-o", "tuned", "--workers", 1)
    study, _ = json_output_of(cli, "tune", "tuned/experiment.toml", *options)
    assert study["trials"] == earlier


def test_a_result_with_an_envelope_and_a_replay(cli):
    folder = STORED.with_name("format-2") / "run"
    stored = stored_json(folder, "result.json")
    assert stored["envelope"]
    assert stored["replay"]
    assert written_again(evo.Result.load(folder)).items() >= stored.items()
    assert cli("report", folder, "-o", "page.html")[0] == 0


def test_a_review_with_several_sources_realisations_imperfect_sensors_and_a_projection(cli):
    folder = STORED.with_name("format-2") / "uncertain"
    result, _ = load_run(folder)
    assert written_again(result).items() >= stored_json(folder, "result.json").items()
    problem = result.problem
    (values,) = problem.values(problem.layout_of(result.best.sensors)[None])
    assert values == pytest.approx(result.best.values)
    assert problem.table.scenarios.further.shape == (12, 1)
    assert problem.table.scenarios.realisation.max() == 1
    assert problem.limits.texts == ["--quota tank=1"]
    assert problem.table.network.crs == "EPSG:3857"
    assert len(problem.table.network.bends) == 1
    assert cli("report", folder, "-o", "page.html")[0] == 0


@pytest.mark.parametrize(
    ("folder", "shown"),
    [("sites", "Lane"), ("leaks", "located"), ("located", "pipe 247"), ("traced", "Sample next")],
)
def test_folders_with_sites_leaks_and_located_sources(cli, folder, shown):
    shutil.copytree(STORED.with_name("format-3") / folder, folder)
    assert cli("report", folder)[0] == 0
    assert shown in Path(folder, "report.html").read_text(encoding="utf-8")
