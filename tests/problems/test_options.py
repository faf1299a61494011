"""Options are parsed as users type them, and a mistake is named with its cause."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evo
from evo.search_options import SearchOptions
from problems.statement.options import ProblemOptions
from problems.support.messages.errors import InputError
from problems.support.parsing.units import (
    Concentration,
    DecayRate,
    Duration,
    Flow,
    MassRate,
    Pressure,
)
from problems.water.scenarios.options import ScenarioOptions


def assert_only_notice(options, expected):
    """Assert that there is one notice and that it has this text, or none if the text is empty."""
    if expected:
        assert len(options.notices) == 1
        assert expected in options.notices[0]
    else:
        assert options.notices == ()


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (Duration, "1.5h", 5400),
        (Duration, " 90 MIN ", 5400),
        (Duration, "0", 0),
        (MassRate, "200g/min", 200_000 / 60),
        (Concentration, "10ug/L", 0.01),
        (Concentration, "0,3mg/l", 0.3),
        (Concentration, "0,125 mg/L", 0.125),
        (Duration, "1,5h", 5400),
        (MassRate, "1,200,000mg/min", 20_000),
        (DecayRate, "0.5/d", 0.5 / 86400),
        (Flow, "36m3/h", 10),
        (Pressure, "1psi", 0.70307),
    ],
)
def test_quantities_convert_to_their_base_unit(kind, text, value):
    assert kind(text) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("group", "values", "message"),
    [
        (ScenarioOptions, {"horizon": 24}, "--horizon: .* needs a unit"),
        (ScenarioOptions, {"horizon": "24mg"}, "not a unit that fits"),
        (ScenarioOptions, {"step": "0min"}, "more than zero"),
        (ScenarioOptions, {"rate": "-1g/min"}, "not negative"),
        (ScenarioOptions, {"horzon": "1h"}, 'Did you mean "horizon"'),
        (ProblemOptions, {"sensors": "5-2"}, "rising range"),
        (ProblemOptions, {"budget": "50,000,100,000"}, "without commas"),
        (ProblemOptions, {"budget": "1,5M"}, "Write 1.5M for one amount"),
        (ProblemOptions, {"budget": "100x"}, "not a number"),
        (ProblemOptions, {"budget": "-5k"}, "out of range"),
        (ProblemOptions, {"require": "extent<=5m"}, "bare number"),
        (ProblemOptions, {"require": "mass<=1,500"}, "two ways"),
        (ScenarioOptions, {"dose": "1,000mg"}, r"two ways. Write 1000 or 1\.000"),
        (ScenarioOptions, {"threshold": "1.2.3mg/L"}, "not a number"),
        (ScenarioOptions, {"burst_times": "3,6,12h"}, "not a number"),
        (ProblemOptions, {"require": "mass=5"}, "should look like"),
        (ProblemOptions, {"tail": "nan"}, "out of range"),
        (SearchOptions, {"population": 10**9}, "past the limit"),
    ],
)
def test_a_bad_option_is_named_with_its_cause(group, values, message):
    with pytest.raises(InputError, match=message):
        group.of(**values)


def test_a_record_reads_back_to_the_same_options():
    options = ProblemOptions.of(
        sensors=range(2, 6), require=["likelihood>=90%", "time<=2h"], budget="5,3", within="1h"
    )
    assert options.record()["require"] == ["likelihood>=0.9", "time<=120"]
    assert ProblemOptions.among(options.record()) == options


@pytest.mark.parametrize(
    ("text", "budgets", "notice"),
    [
        ("100k", [100_000], ""),
        ("1.5M", [1_500_000], ""),
        ("1.1k, 2 million", [1100, 2_000_000], ""),
        ("$250,000", [250_000], ""),
        ("$12,500", [12_500], ""),
        ("250,000", [250_000], ""),
        ("1,250,000.50", [1_250_000.5], ""),
        ("250_000", [250_000], ""),
        ("250 000 €", [250_000], ""),
        ("1.500.000", [1_500_000], ""),
        ("50k,100k,1M", [50_000, 100_000, 1_000_000], ""),
        ("$50,000,$100,000", [50_000, 100_000], ""),
        ("50,000, 100,000", [50_000, 100_000], ""),
        ("10,20,1e3", [10, 20, 1000], ""),
        ("100,200,300", [100, 200, 300], ""),
        ("50000,100000", [50_000, 100_000], ""),
        ("12,500", [12, 500], "For one, write 12500"),
        ("15.000", [15], "write 15000"),
        (["100k", 5], [5, 100_000], ""),
    ],
    ids=str,
)
def test_budgets_as_people_type_them(text, budgets, notice):
    options = ProblemOptions.of(budget=text)
    assert list(options.budget) == budgets
    assert_only_notice(options, notice)


@given(
    st.lists(st.integers(1, 9999), min_size=1, max_size=4, unique=True),
    st.sampled_from(["{}k", "${},000", "{}_000"]),
)
def test_every_spelling_of_a_list_of_budgets_is_that_list(thousands, spelling):
    digits = "{:,}" if "$" in spelling else "{}"
    text = ",".join(spelling.format(digits.format(count)) for count in thousands)
    assert ProblemOptions.of(budget=text).budget == tuple(
        1000 * count for count in sorted(thousands)
    )


def test_other_numbers_take_a_decimal_comma_or_a_multiplier():
    options = ProblemOptions.of(
        require=["cost<=$1.5M", "likelihood>=0,9", "time<=1,5h", "mass<=50k"], tail="0,1"
    )
    assert [level.value for level in options.require] == [1_500_000, 0.9, 90, 50_000]
    assert options.tail == 0.1
    assert SearchOptions.of(evaluations="10k").evaluations == 10_000
    assert SearchOptions.of(evaluations="10,000").evaluations == 10_000


@pytest.mark.parametrize(
    ("text", "hours", "notice"),
    [
        ("3h,12h", [3, 12], ""),
        ("0h, 1.5h", [0, 1.5], ""),
        ("1,5h,12h", [1.5, 12], "For two, write 1h,5h"),
        ("0,5h", [0, 5], "For one, write 0.5h"),
    ],
)
def test_a_decimal_comma_in_a_list_of_times(text, hours, notice):
    options = ScenarioOptions.of(burst_times=text)
    assert [time / 3600 for time in options.burst_times] == hours
    assert_only_notice(options, notice)
    assert ScenarioOptions.among(options.record()) == options


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("popsize", "population"),
        ("pop_size", "population"),
        ("n_gen", "generations"),
        ("ngen", "generations"),
        ("mutpb", "mutation-rate"),
        ("cxpb", "crossover-rate"),
        ("random_state", "seed"),
        ("sensor_budget", "sensors"),
    ],
)
def test_another_tools_word_leads_to_ours(theirs, ours):
    with pytest.raises(InputError, match=f'Did you mean "{ours}"'):
        evo.run("Net1", **{theirs: 5})


@pytest.mark.parametrize(
    ("theirs", "ours"), [("pop_size", "population"), ("cxpb", "crossover-rate")]
)
def test_another_tools_word_leads_to_ours_in_a_file_and_as_a_flag(cli, theirs, ours):
    Path("a.toml").write_text(f'source = "Net1"\n{theirs} = 5\n')
    assert f'Did you mean "{ours}"' in cli("run", "a.toml")[2]
    assert f"Did you mean '--{ours}'" in cli("run", "Net1", f"--{theirs}=5")[2]


def test_a_misspelt_algorithm_is_named_when_the_run_starts(village_table):
    with pytest.raises(InputError, match=r'no algorithm "nsga"\. Did you mean'):
        evo.run(village_table, algorithm="nsga")
