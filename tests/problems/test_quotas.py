"""Allowed sites and quotas by group, for every solver, against enumeration."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evo
from evo.jobs.restating import load_problem
from problems.statement.quotas import quotas
from tests.support import CLEAN, Toy


def ids(locations):
    return [f"L{location}" for location in locations]


class Zoned:
    """A random problem with allowed sites and three quotas, whose groups may overlap."""

    def __init__(self, seed):
        self.toy = Toy(seed, locations=9)
        rng = self.toy.rng
        order = rng.permutation(9).tolist()
        self.allowed = order[rng.integers(3) :]
        self.groups = {"a": [0, 1, 2], "b": [3, 4, 5], "c": [6, 7, 8] if seed % 2 else [2, 3, 8]}
        self.ranges = {name: sorted(rng.integers(0, 3, 2).tolist()) for name in self.groups}
        self.count = int(rng.integers(2, 6))
        self.options = self.toy.options | {
            "allowed": ids(self.allowed),
            "groups": {name: ids(members) for name, members in self.groups.items()},
            "quota": [f"{name}={least}-{most}" for name, (least, most) in self.ranges.items()],
        }

    def admits(self, layout):
        for name, (least, most) in self.ranges.items():
            if not least <= len(set(layout) & set(self.groups[name])) <= most:
                return False
        return set(layout) <= set(self.allowed)

    def valid(self, least, most):
        return list(filter(self.admits, self.toy.layouts(least, most)))


zoned = st.builds(Zoned, st.integers(0, 10**6))


@pytest.mark.slow
@settings(max_examples=40)
@given(zoned, st.sampled_from(["likelihood", "mass", "mass:worst", "mass:cvar"]))
def test_every_method_keeps_them_and_the_exact_ones_equal_brute_force(case, name):
    toy = case.toy
    valid = case.valid(case.count, case.count)
    options = {"objective": name, "sensors": case.count, **case.options}
    if not valid:
        with pytest.raises(evo.InfeasibleError, match=r"--quota"):
            evo.solve(toy.table, **options)
        return
    best = min(toy.sign(name) * toy.score(name, layout) for layout in valid)
    for method in ("exact", "exhaustive", "greedy", "random"):
        found = evo.solve(toy.table, method=method, draws=5, **options).best
        assert toy.indices(found.sensors) in valid
        assert found.bound is None or toy.sign(name) * found.bound <= best + 1e-8 * abs(best)
        if method in ("exact", "exhaustive"):
            assert found.proven
            assert toy.sign(name) * found.values[name] == pytest.approx(best)


@pytest.mark.slow
@settings(max_examples=6)
@given(zoned)
def test_a_run_keeps_them_and_its_front_holds_the_optimum(case):
    if valid := case.valid(1, 5):
        result = evo.run(
            case.toy.table, sensors="1-5", population=20, generations=6, **case.options
        )
        assert all(case.toy.indices(layout.sensors) in valid for layout in result.layouts)
        best = max(case.toy.score("likelihood", layout) for layout in valid)
        found = max(layout.values["likelihood"] for layout in result.by("nsga2"))
        assert found == pytest.approx(best)


@pytest.mark.parametrize("method", ["exact", "greedy", "annealing", "nsga2"])
def test_a_redeployment_keeps_them(method):
    options = {
        "groups": {"a": ["L0", "L1"], "b": ["L6", "L7"]},
        "quota": "a<=1,b>=1",
        "generations": 3,
    }
    allowed = ids([0, 1, 3, 4, 5, 6, 7])
    result = evo.redeploy(
        Toy(3).table, existing="L0,L1,L2", move=2, allowed=allowed, method=method, **options
    )
    assert result.layouts
    for layout in result.layouts:
        sensors = set(layout.sensors)
        assert len(sensors & {"L0", "L1"}) == 1
        assert "L2" not in sensors
        assert sensors & {"L6", "L7"}


def test_the_sensitivity_method_keeps_them():
    found = evo.solve(
        CLEAN, method="sensitivity", sensors=2, quota="tank=1", allowed="Hill,Mill,Square"
    ).best
    assert "Hill" in found.sensors
    assert set(found.sensors) < {"Hill", "Mill", "Square"}


@pytest.mark.parametrize(
    ("given_", "read"),
    [
        ("north=1-3", [("north", 1, 3)]),
        ("old town = 2, b>=1", [("old town", 2, 2), ("b", 1, None)]),
        (["a<=3", "b=2-"], [("a", 0, 3), ("b", 2, None)]),
        ({"a": (1, 2), "b": 0}, [("a", 1, 2), ("b", 0, 0)]),
    ],
)
def test_the_ways_to_write_a_quota(given_, read):
    assert list(quotas(given_)) == read
    assert list(quotas([str(quota) for quota in quotas(given_)])) == read


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"quota": "north=3-1"}, evo.InputError, "should look like north=1-3"),
        ({"quota": "north=1"}, evo.InputError, "with --groups or --sites"),
        ({"quota": "nort=1", "groups": {"Mill": "North"}}, evo.InputError, 'Did you mean "north"'),
        ({"quota": "n=1", "groups": {"Mil": "n"}}, evo.InputError, 'Did you mean "Mill"'),
        (
            {"quota": "n=2", "groups": {"Mill": "n"}},
            evo.InfeasibleError,
            "--quota n=2 cannot be met",
        ),
        (
            {"allowed": "Mill,Square", "fixed": "Hill"},
            evo.InfeasibleError,
            "Hill, which --allowed leaves out",
        ),
        ({"allowed": []}, evo.InputError, "--allowed names no location"),
    ],
)
def test_a_mistake_is_named(village_table, options, error, message):
    with pytest.raises(error, match=message):
        evo.solve(village_table, sensors=2, **options)


def test_files_and_frames_give_the_same_and_a_folder_needs_neither(cli, tmp_path, village_table):
    frame = pd.DataFrame(
        {"Sensor": ["Mill", "Hill", "Mill"], "Note": "x", "Group": ["North", "North", "South"]}
    )
    frame.to_csv(tmp_path / "groups.csv", index=False)
    (tmp_path / "sites.txt").write_text("Mill\nHill\nSquare\n")
    files = ["--groups", "groups.csv", "--allowed", "sites.txt"]
    flags = [*files, "--quota", "north=1", "--quota", "south=0"]
    assert cli("solve", CLEAN, "--sensors", 2, *flags, "-o", "out")[0] == 0
    framed = evo.solve(
        village_table, sensors=2, groups=frame, quota="north=1,south=0", allowed="Mill,Hill,Square"
    )
    assert set(evo.Result.load("out").best.sensors) == {"Hill", "Square"}
    assert set(framed.best.sensors) == {"Hill", "Square"}
    for name in ("groups.csv", "sites.txt"):
        (tmp_path / name).unlink()
    problem = load_problem(tmp_path / "out").stated()
    assert problem.ids(problem.limits.example) == framed.best.sensors
