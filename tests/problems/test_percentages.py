"""A percentage is a share of a whole, and is refused for a quantity that has none."""

from itertools import combinations

import numpy as np
import pytest

import evo
from problems.io.tables.options import TableOptions
from problems.statement.options import ProblemOptions
from tests.support import CLEAN


def fewest_sensors(table, share):
    """Return the fewest sensors that detect this share of the scenarios, by brute force."""
    scenario = table.scenario_of_detections()
    for count in range(1, len(table.locations) + 1):
        for layout in combinations(range(len(table.locations)), count):
            detected = set(scenario[np.isin(table.location, layout)])
            if len(detected) >= share * table.scenario_count:
                return count
    return None


@pytest.fixture(scope="module", params=[50, 90, 100])
def percentage_and_count(request, village_table):
    """Return a percentage of the village's scenarios, and the fewest sensors that detect it."""
    return request.param, fewest_sensors(village_table, request.param / 100)


@pytest.mark.parametrize("objective", ["detected", "likelihood", "criticality-covered"])
def test_a_percentage_of_a_total_is_that_share_of_it(
    village_table, objective, percentage_and_count
):
    percentage, count = percentage_and_count
    best = evo.solve(
        village_table, objective="count", require=f"{objective}>={percentage}%", criticality="2"
    ).best
    assert len(best.sensors) == count


def test_a_stored_result_keeps_the_percentage(cli):
    cli("solve", CLEAN, "--objective", "count", "--require", "detected>=90%", "-o", "first")
    cli("solve", "first/experiment.toml", "-o", "second")
    assert evo.Result.load("second").settings["require"] == ["detected>=90%"]


@pytest.mark.parametrize(
    "level", ["time<=50%", "penalised-time:worst<=50%", "mass<=10%", "count<=50%", "cost<=50%"]
)
def test_a_level_that_is_no_share_takes_no_percentage(level):
    with pytest.raises(evo.InputError, match="is not a share"):
        evo.solve(CLEAN, sensors=2, costs="1", require=level)


def test_a_fraction_of_one_scenario_gets_a_notice(village_table):
    notices = evo.solve(village_table, objective="count", require="detected>=0.9").notices
    assert any("For a share, write detected>=90%" in notice for notice in notices)


@pytest.mark.parametrize(("unit", "scale"), [("%", 100), ("share", 1), ("", 1)])
def test_a_percentage_of_a_users_objective_follows_its_unit(
    village_table, private_registries, unit, scale
):
    evo.layout_objective("equipped", unit=unit, maximise=True)(
        lambda table, layout: scale * len(layout) / 8
    )
    best = evo.solve(
        village_table, objective="count", require="equipped>=50%", method="exhaustive"
    ).best
    assert len(best.sensors) == 4


@pytest.mark.parametrize(
    ("option", "others"),
    [("costs", {}), ("people", {"objective": "population"}), ("range", {"scenarios": "acoustic"})],
)
@pytest.mark.parametrize("is_a_file", [False, True])
def test_values_that_are_no_shares_take_no_percentage(tmp_path, option, others, is_a_file):
    file = tmp_path / "values.csv"
    file.write_text(f"id,{option}\n__default,10%\n")
    with pytest.raises(evo.InputError, match="percentage"):
        evo.solve(CLEAN, sensors=1, **others, **{option: file if is_a_file else "10%"})


def test_the_tail_takes_a_percentage():
    assert ProblemOptions.of(tail="10%").tail == 0.1


def test_an_m_that_may_mean_minutes_gets_a_notice():
    assert "means million" in TableOptions.of(undetected="2880m").notices[0]


def test_the_terminal_heads_likelihood_by_its_name(cli):
    printed = cli("solve", CLEAN, "--sensors", "1-3", "--objective", "likelihood")[1]
    assert "layout  sensors  likelihood" in printed
