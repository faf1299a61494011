"""Random requests on small problems, and their correct answers by enumeration.

The last functions disable parts of the exact solver. Without them, the heuristics would solve most
small problems, and the bounds and the integer program would go untested.
"""

import numpy as np
import pytest
from hypothesis import strategies as st

import evo
from evo.baselines.ilp import exact
from evo.baselines.ilp.mean import column_generation, p_median, relaxation, whole_table
from evo.baselines.ilp.milp import scaling
from evo.results.solution import Solution
from tests.support import AWKWARD, Toy

OBJECTIVES = [
    "likelihood",
    "penalised-time",
    "coverage",
    "mass",
    "worst-missed",
    "count",
    "cost",
    "mass:worst",
    "mass:cvar",
    "penalised-time:worst",
    "penalised-time:cvar",
    "coverage:worst",
    "coverage:cvar",
]
REQUIRABLE = [*OBJECTIVES, "time", "time:worst"]
# No layout may beat a proven one by more than this share of its value.
PRECISION = 1e-8
# A layout that misses a level by the first share must be accepted, and one that misses it by more
# than the second must be refused. Between the two, either answer is right.
SURELY_MET = 5e-12
SURELY_MISSED = 5e-11


class Request:
    """A random problem with random limits.

    The required levels are the values of a random layout, so they bind and can usually be met.
    """

    def __init__(self, seed, required, awkward=()):
        self.arguments = (seed, required, awkward)
        self.required = required
        self.toy = Toy(seed, redundancy=1 + seed % 2, weighted=seed % 3 > 0, awkward=awkward)
        rng = self.toy.rng
        order = rng.permutation(8).tolist()
        self.fixed = order[: rng.integers(3) // 2]
        self.forbidden = order[8 - rng.integers(3) :]
        self.most = int(rng.integers(1, 6))
        self.least = self.most
        # Half of the requests have a budget, which is the cost of these locations.
        self.budgeted = None
        if rng.random() < 0.5:
            self.budgeted = rng.permutation(8)[: rng.integers(1, 6)].tolist()
            self.least = int(rng.integers(1, self.most + 1))
        self.sample = rng.permutation(order[:6])[: self.most].tolist()
        self.restate()

    def __repr__(self):
        return f"Request{self.arguments}"

    def restate(self):
        """Derive the levels and the options again, after the toy's arrays have changed."""
        toy = self.toy
        toy.restate()
        self._scores = {}
        self.budget = None
        if self.budgeted:
            self.budget = float(toy.costs[self.budgeted].sum())
        self.levels = {
            name: max(float(self.score(name, self.sample)), 0.0) for name in self.required
        }
        relation = {1: "<=", -1: ">="}
        self.options = toy.options | {
            "fixed": [f"L{location}" for location in self.fixed],
            "forbidden": [f"L{location}" for location in self.forbidden],
            "budget": self.budget,
            "require": [
                f"{name}{relation[toy.sign(name)]}{level!r}" for name, level in self.levels.items()
            ],
        }

    def score(self, name, layout):
        """Return the oracle's value, which is cached because each layout is checked many times."""
        key = (name, tuple(layout))
        if key not in self._scores:
            self._scores[key] = self.toy.score(name, layout)
        return self._scores[key]

    def is_no_worse(self, name, value, other, tolerance=PRECISION):
        allowance = tolerance * abs(other)
        if name == "coverage:cvar":
            # The tail of a share is a difference of sums near 1, so its error is absolute.
            allowance += tolerance / 100
        return self.toy.sign(name) * (value - other) <= allowance

    def admits(self, layout, loosely=False):
        """Return whether a layout surely meets the limits or, `loosely`, whether it may."""
        if not self.least <= len(layout) <= self.most:
            return False
        if not set(self.fixed) <= set(layout) or set(self.forbidden) & set(layout):
            return False
        levels = list(self.levels.items())
        if self.budget is not None:
            levels.insert(0, ("cost", self.budget))
        return all(
            self.is_no_worse(name, self.score(name, layout), level, _tolerance(level, loosely))
            for name, level in levels
        )

    def valid(self, loosely=False):
        layouts = self.toy.layouts(self.least, self.most)
        return [layout for layout in layouts if self.admits(layout, loosely)]

    def best(self, name):
        sign = self.toy.sign(name)
        return sign * min(sign * self.score(name, layout) for layout in self.valid())

    def solve(self, objective, method, **options):
        options |= self.options | {"sensors": f"{self.least}-{self.most}"}
        return evo.solve(self.toy.table, objective=objective, method=method, **options).best


def _tolerance(level, loosely):
    if loosely:
        return SURELY_MISSED
    if abs(level - 1) <= 1e-10:
        # A required share of 1 means every scenario, with no allowance for rounding.
        return 0.0
    return SURELY_MET


requests = st.builds(
    Request,
    st.integers(0, 10**6),
    st.lists(st.sampled_from(REQUIRABLE), max_size=3, unique=True),
    st.lists(st.sampled_from(list(AWKWARD)), max_size=3, unique=True),
)


def assert_optimal(request, objective, method):
    """Check that a method proves the true optimum, or refuses a request that has no layout."""
    if objective in ("count", "cost"):
        request.least = 1
    valid = request.valid()
    if not valid:
        if not request.valid(loosely=True):
            with pytest.raises(evo.InfeasibleError, match=r"--(require|budget|fixed|sensors)"):
                request.solve(objective, method)
        return

    best = request.best(objective)
    found = request.solve(objective, method)
    layout = request.toy.indices(found.sensors)
    value = request.score(objective, layout)
    assert request.admits(layout, loosely=True)
    assert found.proven
    assert request.is_no_worse(objective, value, best)
    true_value = pytest.approx(value, rel=1e-10, abs=1e-14 if "cvar" in objective else 0)
    assert found.values[objective] == true_value
    assert found.bound == true_value

    if objective == "worst-missed" and value == best:
        ties = [other for other in valid if request.score(objective, other) == best]
        most_covered = max(request.score("criticality-covered", other) for other in ties)
        assert found.values["criticality-covered"] >= most_covered - 1e-9


def minimised_points(toy, names, layouts):
    """Return the oracle's values with shape (layouts, objectives), negated where maximised."""
    values = [[toy.score(name, layout) for name in names] for layout in layouts]
    return np.array(values) * [toy.sign(name) for name in names]


def is_covered_by(front, points):
    """Return a mask of the minimised points that some point of the front is at least as good as."""
    return np.any(np.all(front[:, None] <= points, axis=2), axis=0)


def without_greedy_start(monkeypatch):
    monkeypatch.setattr(exact, "solve_greedy", lambda *_arguments: Solution(None))


def without_local_search(monkeypatch):
    monkeypatch.setattr(p_median.ProofState, "improve", lambda *_arguments, **_options: None)


def without_heuristics(monkeypatch, decomposed):
    """Leave the whole problem to HiGHS, either written out or with Benders cuts."""
    monkeypatch.setattr(scaling, "DIRECT_DETECTIONS", -1 if decomposed else 10**9)
    monkeypatch.setattr(relaxation, "_MOST_ROUNDS", 0)
    monkeypatch.setattr(whole_table.LagrangianRelaxation, "_branch", lambda *_arguments: None)
    without_local_search(monkeypatch)
    without_greedy_start(monkeypatch)


def with_a_tiny_working_set(monkeypatch):
    """Use column generation on any table, with two or three locations and no greedy start."""
    monkeypatch.setattr(column_generation, "is_worth_a_working_set", lambda _losses: True)
    monkeypatch.setattr(column_generation, "_KEPT", 1)
    monkeypatch.setattr(column_generation, "_ADMITTED", 1)
    monkeypatch.setattr(column_generation, "_FEW_CANDIDATES", 2)
    without_greedy_start(monkeypatch)
