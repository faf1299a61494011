"""The contract that every algorithm keeps, and what a search reports as layout runs."""

from itertools import combinations

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.spea2 import SPEA2

import evo
from evo.algorithms.checkpoint import restore_checkpoint, save_checkpoint
from evo.algorithms.records import replay
from evo.algorithms.registry import build_search
from evo.analysis.indicators import diversity
from evo.search_options import ALGORITHMS, SearchOptions
from tests.support import without_timing

OF_PYMOO = {"their-moead": MOEAD, "their-rvea": RVEA, "their-spea2": SPEA2}
VARIANTS = [
    *({"algorithm": name} for name in [*ALGORITHMS, *OF_PYMOO, "stock", "random"]),
    {"plain": True},
    {"chromosome": "binary"},
    {"parents": "population", "mates": "any"},
]
LIMITS = {
    "sensors": "3-6",
    "fixed": "15",
    "forbidden": "35",
    "costs": 2,
    "budget": 10,
    "objectives": "likelihood,time,count",
}


@pytest.fixture(scope="module")
def problem(net3):
    return evo.pymoo_problem(net3, sensors="2-6").problem


@pytest.fixture(autouse=True)
def registered(private_registries):
    for name, kind in OF_PYMOO.items():
        evo.algorithm(name)(kind)


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_layouts_are_valid_and_the_seed_alone_decides_them(net3, variant):
    required = {"require": "likelihood>=0.3"}
    if variant.get("algorithm") == "their-moead":
        required = {}  # pymoo's MOEA/D takes no constraints
    options = {
        "generations": 3,
        "population": 20,
        "no_references": True,
        **LIMITS,
        **required,
        **variant,
    }
    first, again, other = (
        without_timing(evo.run(net3, seed=seed, workers=cores, **options))
        for seed, cores in ((1, 1), (1, 2), (2, 1))
    )
    assert first == again
    assert first["history"] != other["history"]
    for layout in first["layouts"]:
        sensors = set(layout["sensors"])
        assert 3 <= len(sensors) <= 5
        assert "15" in sensors
        assert "35" not in sensors
        if required:
            assert layout["values"]["likelihood"] >= 0.3
        assert layout["method"] == variant.get("algorithm", "nsga2")


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_a_restored_search_goes_on_as_if_never_stopped(problem, tmp_path, variant):
    def fresh():
        return build_search(problem, SearchOptions.of(population=20, **variant))

    def without_seconds(search):
        return [generation._replace(seconds=0) for generation in search.log.generations]

    unbroken = fresh()
    unbroken.next()
    save_checkpoint(unbroken, tmp_path / "checkpoint.npz")
    for _ in range(4):
        unbroken.next()
        broken = fresh()
        restore_checkpoint(broken, tmp_path / "checkpoint.npz")
        broken.next()
        save_checkpoint(broken, tmp_path / "checkpoint.npz")
    assert all(map(np.array_equal, broken.front.members, unbroken.front.members))
    assert np.array_equal(broken.pop.get("X"), unbroken.pop.get("X"))
    assert without_seconds(broken) == without_seconds(unbroken)
    assert broken.log.replay.frames(problem) == unbroken.log.replay.frames(problem)


def test_a_checkpoint_stores_the_priorities_under_their_first_name(problem, tmp_path):
    search = build_search(problem, SearchOptions.of(population=20))
    search.next()
    save_checkpoint(search, tmp_path / "checkpoint.npz")
    with np.load(tmp_path / "checkpoint.npz") as arrays:
        assert np.array_equal(arrays["promise"], search.front.members.priority)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "nothing"}, "not one of pymoo's genetic algorithms"),
        ({"algorithm": "their-moead", "require": "likelihood>=0.3"}, "not support any constraints"),
        ({"algorithm": "spea"}, 'Did you mean "spea2"'),
    ],
)
def test_what_cannot_serve_as_an_algorithm_is_refused(net3, options, message):
    evo.algorithm("nothing")(lambda **_parts: None)
    with pytest.raises(evo.InputError, match=message):
        evo.run(net3, no_references=True, **options)


def test_a_callback_sees_each_generation_and_may_stop_the_search(net3):
    seen = []

    def watch(snapshot):
        seen.append(snapshot)
        if snapshot.generation == 3:
            snapshot.stop()

    result = evo.run(net3, sensors=4, callback=watch, no_references=True)
    assert [snapshot.generation for snapshot in seen] == [1, 2, 3]
    volumes = [row["hypervolume"] for row in result.history]
    assert [snapshot.hypervolume for snapshot in seen] == volumes
    assert result.stopped_by == "callback"
    assert seen[-1].layouts == result.layouts
    first_best = max(layout.values["likelihood"] for layout in seen[0].layouts)
    assert seen[0].best["likelihood"] == pytest.approx(first_best)
    assert seen[0].layouts == evo.run(net3, sensors=4, generations=1, no_references=True).layouts


def test_each_layout_is_credited_to_the_operator_that_made_it(net3):
    made = set()

    @evo.mutation("noted")
    def noted(problem, layout, rng):
        child = sorted({*layout[1:], rng.integers(97)})
        made.add(problem.ids(child))
        return child

    result = evo.run(
        net3, sensors="1-4", mutation="noted", plain=True, generations=8, no_references=True
    )
    mine = [
        layout.sensors
        for layout in result.layouts
        if layout.details["operator"] == "mutation: noted"
    ]
    last = result.history[-1]
    assert mine
    assert set(mine) <= made
    assert last["contributions"]["mutation: noted"] == len(mine)
    assert sum(last["contributions"].values()) == last["front"]


def test_the_replay_is_bounded_and_has_the_first_and_last_fronts(net3):
    played = replay.Replay()
    for generation in range(1, 300):
        played = played.extended(generation, np.random.default_rng(generation).random((1000, 2)))
        assert played.generations[0] == 1
        assert played.generations[-1] == generation
        assert len(played.generations) >= min(generation, replay.MOST_FRAMES // 2)
        assert len(played.generations) <= replay.MOST_FRAMES
    frames = played.frames(evo.pymoo_problem(net3, objectives="likelihood,time").problem)
    assert max(len(frame["values"]["time"]) for frame in frames) <= replay.MOST_POINTS


def test_diversity_is_the_mean_share_of_sensors_that_are_not_shared():
    layouts = np.array([[0, 1, 2], [0, 1, 3], [4, 5, 6], [0, 1, 2]])
    assert diversity(layouts) == pytest.approx(
        np.mean([len(set(a) - set(b)) / 3 for a, b in combinations(layouts, 2)])
    )
