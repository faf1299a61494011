"""Redeployment, checked against brute force."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from tests.support import Toy

EXISTING = ["L1", "L3", "L6"]
CASES = {
    "seed": st.integers(0, 10**6),
    "objective": st.sampled_from(["coverage", "mass", "mass:worst"]),
    "move": st.integers(0, 3),
    "add": st.integers(0, 2),
    "missing": st.sampled_from([[], ["old"]]),
}


def allowed(toy, existing, move, least, most):
    """Return every layout of the given sizes that moves at most `move` existing sensors."""
    layouts = []
    for layout in toy.layouts(least, most):
        names = {f"L{location}" for location in layout}
        if len(set(existing) - names) <= move:
            layouts.append(layout)
    return layouts


def checked_redeployment(toy, method, objective, existing, move, add):
    """Redeploy, and assert that the layout keeps to the rules and agrees with its plan."""
    options = {"existing": existing, "move": move, "add": add, "objective": objective}
    result = evo.redeploy(toy.table, method=method, **options, **toy.options)
    layout = result.best
    plan = result.redeployment
    size = len(existing) + add
    assert toy.indices(layout.sensors) in allowed(toy, existing, move, size, size)
    assert sorted(plan["keep"] + plan["remove"]) == sorted(existing)
    assert sorted(plan["keep"] + plan["install"]) == sorted(layout.sensors)
    assert layout.values["moved"] == len(plan["remove"])
    assert layout.values["added"] == add
    return result


@pytest.mark.slow
@settings(max_examples=25)
@given(method=st.sampled_from(["exact", "exhaustive"]), **CASES)
def test_the_exact_methods_equal_brute_force(method, seed, objective, move, add, missing):
    toy = Toy(seed)
    existing = EXISTING + missing
    move += len(missing)
    size = len(existing) + add
    sign = Toy.sign(objective)
    best_loss = {}
    for limit in range(len(missing), len(existing) + 1):
        layouts = allowed(toy, existing, limit, size, size)
        best_loss[limit] = min(sign * toy.score(objective, layout) for layout in layouts)

    result = checked_redeployment(toy, method, objective, existing, move, add)
    points = result.redeployment["curve"]
    curve = {point["move"]: sign * point["layout"]["values"][objective] for point in points}
    assert curve == pytest.approx(best_loss)
    assert sign * result.best.values[objective] == pytest.approx(best_loss[move])
    assert result.best.proven


@pytest.mark.slow
@pytest.mark.parametrize("method", ["greedy", "random", "annealing"])
@settings(max_examples=8)
@given(**CASES)
def test_the_heuristics_keep_the_rules(method, seed, objective, move, add, missing):
    checked_redeployment(Toy(seed), method, objective, EXISTING + missing, move + len(missing), add)


def dominates(first, second):
    return first != second and all(a <= b for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("prices", [{}, {"install_cost": 10, "removal_cost": 3}])
def test_the_evolved_front_is_the_true_one(prices):
    toy = Toy(2, 30, 9)

    def point_of(layout):
        mass = round(toy.score("mass", layout), 6)
        moved = len({1, 3, 6} - set(layout))
        added = len(layout) - 3
        if prices:
            return mass, 13 * moved + 10 * added
        return mass, moved, added

    points = {point_of(layout) for layout in allowed(toy, EXISTING, 2, 3, 5)}
    front = {point for point in points if not any(dominates(other, point) for other in points)}
    result = evo.redeploy(
        toy.table,
        existing=EXISTING,
        move=2,
        add=2,
        objective="mass",
        method="nsga2",
        generations=15,
        weights=toy.options["weights"],
        **prices,
    )
    assert {point_of(toy.indices(layout.sensors)) for layout in result.layouts} == front


@pytest.mark.parametrize("method", ["greedy", "annealing"])
def test_the_sensor_that_does_least_is_the_one_let_go(net3, method):
    result = evo.redeploy(net3, existing="Lake,247,35", move=1, method=method)
    assert result.redeployment["remove"] == ["Lake"]


def test_a_sensor_whose_node_has_gone_must_move(village_table):
    result = evo.redeploy(village_table, existing="Frm,Mill", move=1)
    assert result.redeployment["remove"] == ["Frm"]
    assert result.redeployment["keep"] == ["Mill"]
    assert 'Did you mean "Farm"? It counts as one that must move' in result.notices[-1]
    with pytest.raises(evo.InfeasibleError, match=r"\(Frm\), but --move allows 0"):
        evo.redeploy(village_table, existing="Frm,Mill")
