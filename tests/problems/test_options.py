import pytest

from evo.options import SearchOptions
from problems.errors import InputError
from problems.problem_options import ProblemOptions
from problems.scenarios.options import ScenarioOptions
from problems.units import Concentration, DecayRate, Duration, Flow, MassRate, Pressure


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (Duration, "1.5h", 5400),
        (Duration, " 90 MIN ", 5400),
        (Duration, "0", 0),
        (MassRate, "200g/min", 200_000 / 60),
        (Concentration, "10ug/L", 0.01),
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
        (ProblemOptions, {"budget": "250,000"}, "without commas"),
        (ProblemOptions, {"require": "mass=5"}, "should look like"),
        (ProblemOptions, {"tail": "nan"}, "out of range"),
        (SearchOptions, {"population": 10**9}, "past the limit"),
        (SearchOptions, {"algorithm": "nsga"}, "Did you mean"),
    ],
)
def test_a_bad_option_is_named_with_its_cause(group, values, message):
    with pytest.raises(InputError, match=message):
        group.of(**values)


def test_a_record_reads_back_to_the_same_options():
    options = ProblemOptions.of(sensors=range(2, 6), require=["likelihood>=90%", "time<=2h"], budget="5,3", within="1h")
    assert options.record()["require"] == ["likelihood>=0.9", "time<=120"]
    assert ProblemOptions.among(options.record()) == options
