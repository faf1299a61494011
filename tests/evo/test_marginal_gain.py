"""The suggestion does not move with the range that is asked for."""

import numpy as np
import pytest

import evo
from tests.support import table_of

SHARES = [40, 30, 15, 8, 4, 2, 1]  # of 100 scenarios, which each location alone detects


@pytest.fixture(scope="module")
def table():
    minutes = np.full((100, 10), np.inf)
    minutes[np.arange(100), np.repeat(np.arange(7), SHARES)] = 1
    return table_of(minutes)


def suggestion(table, **options):
    result = evo.solve(table, objective="likelihood", **options)
    return len(result.best.sensors), " ".join(result.suggested["caveats"])


@pytest.mark.parametrize(("min_gain", "count"), [("2%", 6), (0.03, 5), ("10%", 3)])
def test_sensors_are_added_while_each_gains_enough(table, min_gain, count):
    ranges = ["1-7", "1-10", "2-8", f"{count - 1}-{count + 1}"]
    assert [suggestion(table, sensors=it, min_gain=min_gain)[0] for it in ranges] == [count] * 4


def test_so_it_is_with_money(table):
    budgets = ([10, 20, 30, 40], [10, 20, 30, 40, 50, 60, 70, 90])
    assert [suggestion(table, costs=10, budget=it, min_gain="10%")[0] for it in budgets] == [3, 3]


@pytest.mark.parametrize(
    ("options", "count", "caveat"),
    [
        (
            {"sensors": "1-3"},
            3,
            "The range cuts the curve off here, so more may still be worth it.",
        ),
        (
            {"costs": 10, "budget": [10, 25]},
            2,
            "The budget cuts the curve off here, so more may still be worth it.",
        ),
        ({"sensors": "5-6", "min_gain": 0.1}, 5, "The range starts here, so fewer may be enough."),
        (
            {"sensors": "1-10"},
            6,
            "Beyond 7 sensors, further sensors add nothing to detection likelihood.",
        ),
        ({"sensors": "1-5", "min_gain": 0.1}, 3, ""),
        ({"sensors": "1-2", "min_gain": 0.5}, 1, "Even the first new one gains less than that."),
        (
            {"existing": [f"L{at}" for at in range(7)]},
            7,
            "Further sensors add nothing to detection likelihood: the owned ones already reach the best.",
        ),
    ],
)
def test_it_says_where_the_range_or_the_gains_end(table, options, count, caveat):
    assert suggestion(table, **options) == (count, caveat)
