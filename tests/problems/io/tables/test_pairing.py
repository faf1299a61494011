"""A table of `--with` must describe the same events as the main table."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import evo
from experiments.runs.placement import load_run
from problems.statement import side_data
from tests.support import CLEAN


@cache
def simulated(**options):
    """Return a table of the village, which the tests that ask for the same options share."""
    return evo.simulate(CLEAN, **{"sources": "Mill,Square", "impacts": "mass", **options})


def solved(table, other):
    return evo.solve(table, with_={"other": other}, objective="other", sensors=1)


@pytest.mark.parametrize(
    "difference",
    [
        {"sources": "School,Church"},
        {"start_every": "1h", "start_window": "12h"},
        {"sources": "Mill"},
    ],
)
@pytest.mark.parametrize("ending", ["npz", "csv", "impact"])
def test_other_sources_or_starts_are_refused(tmp_path, difference, ending):
    evo.export_table(simulated(**difference), tmp_path / f"other.{ending}")
    with pytest.raises(evo.InputError, match="differ in their scenarios"):
        solved(simulated(), tmp_path / f"other.{ending}")


@pytest.mark.parametrize("ending", ["npz", "csv", "impact"])
@pytest.mark.parametrize("options", [{}, {"simultaneous": 2, "sources": "all", "combinations": 9}])
def test_an_exported_table_pairs_with_its_original(tmp_path, ending, options):
    table = simulated(**options)
    evo.export_table(table, tmp_path / f"other.{ending}")
    values = solved(table, tmp_path / f"other.{ending}").best.values
    assert values["other"] == pytest.approx(values["mass"], rel=1e-5)


def test_scenarios_in_another_order_are_paired_by_source_and_start():
    table = simulated()
    shuffled = table.select(np.random.default_rng(1).permutation(table.scenario_count))
    renumbered = replace(shuffled, scenarios=shuffled.scenarios._replace(names=None))
    weights = list(range(1, table.scenario_count + 1))
    values = evo.evaluate(table, ["Farm"], with_={"other": renumbered}, weights=weights).best.values
    assert values["other"] == pytest.approx(values["mass"])


def test_other_settings_get_a_notice():
    notices = solved(simulated(), simulated(rate="1g/min")).notices
    assert any("--rate 1g/min rather than 200g/min" in notice for notice in notices)


def test_a_result_that_was_stored_with_a_wrong_pairing_still_opens(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(
            side_data, "paired_scenarios", lambda table, *_: np.arange(table.scenario_count)
        )
        solved(simulated(), simulated(sources="School,Church")).save(tmp_path)
    assert "other" in load_run(tmp_path)[0].problem.catalogue.others
