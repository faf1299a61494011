import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from tests.support import Toy

EXISTING = ["L1", "L3", "L6"]


def allowed(toy, existing, move, sizes):
    return [
        it for it in toy.layouts(*sizes) if len(set(existing) - {f"L{at}" for at in it}) <= move
    ]


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["coverage", "mass", "mass:worst"]),
    st.integers(0, 3),
    st.integers(0, 2),
    st.booleans(),
)
def test_exact_equals_brute_force_and_the_heuristics_keep_the_rules(
    seed, objective, move, add, gone
):
    toy, existing, move = Toy(seed), EXISTING + ["old"] * gone, move + gone
    size, sign = len(existing) + add, Toy.sign(objective)

    def best(most):
        return min(
            sign * toy.score(objective, it) for it in allowed(toy, existing, most, (size, size))
        )

    for method in ("exact", "exhaustive", "greedy", "random", "annealing"):
        result = evo.redeploy(
            toy.table,
            existing=existing,
            move=move,
            add=add,
            objective=objective,
            method=method,
            **toy.options,
        )
        layout, plan = result.best, result.redeployment
        assert toy.indices(layout.sensors) in allowed(toy, existing, move, (size, size))
        assert (sorted(plan["keep"] + plan["remove"]), sorted(plan["keep"] + plan["install"])) == (
            sorted(existing),
            sorted(layout.sensors),
        )
        assert (layout.values["moved"], layout.values["added"]) == (len(plan["remove"]), add)
        if method.startswith("ex"):
            curve = {
                point["move"]: sign * point["layout"]["values"][objective]
                for point in plan["curve"]
            }
            assert curve == pytest.approx(
                {most: best(most) for most in range(gone, len(existing) + 1)}
            )
            assert (sign * layout.values[objective], layout.proven) == (
                pytest.approx(best(move)),
                True,
            )


@pytest.mark.parametrize("prices", [{}, {"install_cost": 10, "removal_cost": 3}])
def test_the_evolved_front_is_the_true_one(prices):
    toy = Toy(2, 30, 9)

    def point(layout):
        moved, added = len({1, 3, 6} - set(layout)), len(layout) - 3
        return round(toy.score("mass", layout), 6), *(
            [13 * moved + 10 * added] if prices else [moved, added]
        )

    points = {point(it) for it in allowed(toy, EXISTING, 2, (3, 5))}
    front = {
        it
        for it in points
        if not any(
            other != it and all(a <= b for a, b in zip(other, it, strict=True)) for other in points
        )
    }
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
    assert {point(toy.indices(layout.sensors)) for layout in result.layouts} == front


@pytest.mark.parametrize("method", ["greedy", "annealing"])
def test_the_sensor_that_does_least_is_the_one_let_go(net3, method):
    assert evo.redeploy(net3, existing="Lake,247,35", move=1, method=method).redeployment[
        "remove"
    ] == ["Lake"]


def test_a_sensor_whose_node_has_gone_must_move(village_table):
    result = evo.redeploy(village_table, existing="Frm,Mill", move=1)
    assert (result.redeployment["remove"], result.redeployment["keep"]) == (["Frm"], ["Mill"])
    assert 'Did you mean "Farm"? It counts as one that must move' in result.notices[-1]
    with pytest.raises(evo.InfeasibleError, match=r"\(Frm\), but --move allows 0"):
        evo.redeploy(village_table, existing="Frm,Mill")
