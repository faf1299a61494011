"""An output never costs the user a file."""

import errno
from pathlib import Path

import numpy as np
import pytest

import evo
import experiments
from problems.support.files import atomic as files
from problems.support.messages import progress
from tests.support import CLEAN

TABLE, LAYOUT = ("export", CLEAN), ("export", CLEAN, "--layout", "Farm,Mill")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture
def run_folder(cli):
    cli("solve", CLEAN, "--method", "greedy", "-o", "out")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((TABLE, name) for name in ("a.csv", "a.impact", "a.npz")),
        *(
            (command, name)
            for command in (LAYOUT, ("export", "out"))
            for name in ("a.csv", "a.geojson")
        ),
        (("simulate", CLEAN), "a.npz"),
        (("report", "out"), "a.html"),
    ],
)
def test_a_users_file_is_kept_and_our_own_is_overwritten(cli, run_folder, command, name):
    first, second = (name.replace("a.", f"a-{mark}.") for mark in ("kept", "kept-2"))
    Path(name).write_bytes(b"node;co\xfbt\nFarm;9\n")
    Path(first).write_text("taken")
    status, _, err = cli(*command, "-o", name)
    assert (status, f"Notice: {name} is not" in err, f"kept as {second}" in err) == (0, True, True)
    assert (contents()[first], contents()[second]) == (b"taken", b"node;co\xfbt\nFarm;9\n")
    names = set(contents())
    status, _, err = cli(*command, "-o", name)
    assert (status, "kept as" in err, set(contents())) == (0, False, names)


@pytest.mark.parametrize(
    ("command", "name", "edit"),
    [
        (TABLE, "a.csv", lambda text: text.replace("\n", ",checked\n")),
        (TABLE, "a.csv", lambda text: text + "ask Ops about Mill,,,,\n"),
        (TABLE, "a.impact", lambda text: text + "# from the 2019 study\n"),
        (LAYOUT, "a.csv", lambda text: text.replace("\n", ",7\n")),
        (LAYOUT, "a.csv", lambda text: text + "TODO,,\n"),
        (LAYOUT, "a.csv", lambda text: "sensor\nFarm\n"),
        (LAYOUT, "a.geojson", lambda text: text.replace('"sensor"', '"owner": "Ops", "sensor"')),
    ],
)
def test_an_export_that_someone_has_added_to_is_kept(cli, command, name, edit):
    cli(*command, "-o", name)
    Path(name).write_text(edited := edit(Path(name).read_text()))
    cli(*command, "-o", name)
    assert Path(name.replace("a.", "a-kept.")).read_text() == edited != Path(name).read_text()


@pytest.mark.parametrize("name", ["a.csv", "a.geojson"])
@pytest.mark.parametrize(
    "network", ["renamed-markup-ids", "renamed-accented-ids", "same-no-coordinates"]
)
def test_our_own_file_is_known_whatever_network_it_came_from(
    cli, inputs, village_table, network, name
):
    table = evo.simulate(inputs / f"{network}.inp")
    experiments.export_layout(table, table.locations, name)
    experiments.export_layout(village_table, ["Farm"], name)
    for source in (table, village_table):
        evo.export_table(source, "b.csv")
        evo.export_table(source, "b.impact")
    assert set(contents()) == {name, "b.csv", "b.impact", "b.nodemap", "b.scenariomap"}


def test_anothers_arrays_are_kept_but_an_empty_file_is_not(cli):
    np.savez("a.npz", readings=np.arange(3))
    Path("b.npz").touch()
    assert [cli("simulate", CLEAN, "-o", name)[0] for name in ("a.npz", "b.npz")] == [0, 0]
    assert set(contents()) == {"a.npz", "a-kept.npz", "b.npz"}


@pytest.mark.parametrize(
    ("maker", "command", "name"),
    [
        (TABLE, ("export", "a.csv"), "a.csv"),
        (TABLE, ("export", "a.impact"), "a.impact"),
        (TABLE, ("simulate", "a.npz"), "a.npz"),
        (LAYOUT, ("export", CLEAN, "--layout", "a.csv"), "a.csv"),
        (LAYOUT, ("export", CLEAN, "--sources", "a.csv", "--layout", "Hill"), "a.csv"),
    ],
)
def test_an_input_is_kept_whatever_its_kind(cli, maker, command, name):
    cli(*maker, "-o", name)
    before = contents()
    assert "is an input of this command" in cli(*command, "-o", Path(name).resolve())[2]
    assert {old: contents()[old.replace("a.", "a-kept.")] for old in before} == before


@pytest.mark.parametrize("others", [[], ["a.impact", "a_mass.impact"]])
def test_a_node_map_that_may_serve_other_files_is_kept(cli, others):
    Path("a.nodemap").write_bytes(b"1 North\n2 South\n")
    for name in others:
        Path(name).write_text("2\n1 0\n1 -1 5 5\n")
    assert "kept as a-kept.nodemap" in cli(*TABLE, "-o", "a.impact")[2]
    assert contents()["a-kept.nodemap"] == b"1 North\n2 South\n"
    assert "kept as" not in cli(*TABLE, "-o", "a.impact")[2]


@pytest.mark.parametrize("name", ["a.csv", "a.impact"])
def test_a_failed_write_puts_everything_back(cli, village_table, monkeypatch, name):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    for file in (name, "a.nodemap"):
        Path(file).write_text("mine")
    monkeypatch.setattr(files, "fsync", full)
    status, _, err = cli(*TABLE, "-o", name)
    assert (status, "No space left" in err, contents()) == (
        2,
        True,
        {name: b"mine", "a.nodemap": b"mine"},
    )


def test_the_library_keeps_files_too_and_tells_its_listener(cli, village_table):
    class Ear(progress.Listener):
        def note(self, text):
            heard.append(text)

    result, heard = evo.solve(village_table, method="greedy"), []
    names = [
        "a.csv",
        "b.csv",
        "c.html",
        "front.csv",
        "result.json",
        "saved-table.npz",
        "saved-problem.json",
    ]
    for name in [*names, "table.npz"]:
        Path(name).write_text("mine")
    with progress.listening(Ear()):
        for _ in range(2):
            evo.export_table(village_table, "a.csv")
            experiments.export_layout(village_table, ["Farm"], "b.csv")
            experiments.write_report(result, "c.html")
            result.save(".")
    assert [text.split()[1] for text in heard if "kept as" in text] == names
    mine = {name for name, content in contents().items() if content == b"mine"}
    assert mine == {"table.npz", *(name.replace(".", "-kept.") for name in names)}
