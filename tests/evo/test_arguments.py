"""The library accepts natural arguments, and gives a clear error for those of the wrong type."""

import pytest

import evo
import experiments


@pytest.fixture(scope="module")
def result(village_table):
    return evo.solve(village_table, sensors="1-2")


@pytest.mark.parametrize("layout", [["Mill", "Farm"], "Mill,Farm", {"Farm", "Mill"}])
def test_a_map_takes_ids(result, layout):
    assert list(result.map_figure(layout).data[-1].hovertext) == ["Mill", "Farm"]


def test_a_map_takes_the_number_of_a_layout(result):
    assert tuple(result.map_figure(0).data[-1].hovertext) == result.layouts[0].sensors


def test_a_layout_is_exported_like_its_ids(result, tmp_path):
    experiments.export_layout(result, result.best, tmp_path / "layout.csv")
    experiments.export_layout(result, result.best.sensors, tmp_path / "ids.csv")
    assert (tmp_path / "layout.csv").read_text() == (tmp_path / "ids.csv").read_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table, result: evo.run([table, table]), "Give one source"),
        (lambda table, result: evo.solve(result), "not Result"),
        (lambda table, result: evo.locate(table, alarms="alarms.csv"), "needs the network"),
        (lambda table, result: evo.solve(table, with_={"other": [table]}), "--with other must be"),
        (lambda table, result: evo.export_table(result, "table.npz"), "must be an ImpactTable"),
        (lambda table, result: result.map_figure(["Mil"]), 'Did you mean "Mill"'),
        (lambda table, result: result.map_figure(9), "no layout 9"),
        (lambda table, result: result.front_figure(["count", "time"]), "the name of one objective"),
        (lambda table, result: experiments.compare(table, "out"), "Save a table"),
        (lambda table, result: experiments.tune([], "out"), "at least one source"),
        (
            lambda table, result: experiments.overlay([result, result], "both.html"),
            "must be a path",
        ),
        (lambda table, result: experiments.write_report("out", "report.html"), "must be a Result"),
    ],
)
def test_a_wrong_argument_is_refused(village_table, result, call, message):
    with pytest.raises(evo.InputError, match=message):
        call(village_table, result)


def test_a_folder_that_is_named_twice_is_overlaid_once(cli, result):
    result.save("a")
    result.save("b")
    status, printed, errors = cli("report", "a", "b", "a/", "./b", "--json")
    assert status == 0, errors
    assert printed.count('"run":') == 2
    assert "named more than once" in errors
