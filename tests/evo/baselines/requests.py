"""Random requests on small problems, and what enumeration says of them."""

import pytest
from hypothesis import strategies as st

import evo
from evo.baselines.ilp.milp import scaling
from evo.results.solution import Solution
from tests.support import AWKWARD, Toy

OBJECTIVES = [
    *("likelihood", "penalised-time", "coverage", "mass", "worst-missed", "count", "cost"),
    *(
        "mass:worst",
        "mass:cvar",
        "penalised-time:worst",
        "penalised-time:cvar",
        "coverage:worst",
        "coverage:cvar",
    ),
]
REQUIRABLE = [*OBJECTIVES, "time", "time:worst"]
PROMISED = 1e-8  # of its value: the most by which a proven layout may be beaten
SURELY_MET, SURELY_MISSED = 5e-12, 5e-11  # of a level; between the two, either answer is right


class Request:
    """Random limits, with levels taken from a random layout so that they bind and can usually be met."""

    def __init__(self, seed, required, awkward=()):
        self.arguments = seed, required, awkward
        toy = self.toy = Toy(seed, redundancy=1 + seed % 2, weighted=seed % 3 > 0, awkward=awkward)
        rng, order = toy.rng, toy.rng.permutation(8).tolist()
        self.fixed, self.forbidden = order[: rng.integers(3) // 2], order[8 - rng.integers(3) :]
        self.most = int(rng.integers(1, 6))
        self.spent = (
            rng.permutation(8)[: rng.integers(1, 6)].tolist() if rng.random() < 0.5 else None
        )
        self.least = int(rng.integers(1, self.most + 1)) if self.spent else self.most
        self.sample, self.required = rng.permutation(order[:6])[: self.most].tolist(), required
        self.restate()

    def __repr__(self):
        return f"Request{self.arguments}"

    def restate(self):
        toy = self.toy
        toy.restate()
        self.budget = self.spent and float(toy.costs[self.spent].sum())
        self.levels = {
            name: max(float(toy.score(name, self.sample)), 0.0) for name in self.required
        }
        self.options = toy.options | {
            "fixed": [f"L{at}" for at in self.fixed],
            "forbidden": [f"L{at}" for at in self.forbidden],
            "budget": self.budget,
            "require": [
                f"{name}{'<=' if toy.sign(name) > 0 else '>='}{it!r}"
                for name, it in self.levels.items()
            ],
        }

    def is_no_worse(self, name, value, other, tolerance=PROMISED):
        """The tail of a share is a difference of sums near 1, so it is known only to some decimal place."""
        floor = tolerance / 100 if name == "coverage:cvar" else 0.0
        return self.toy.sign(name) * (value - other) <= tolerance * abs(other) + floor

    def admits(self, layout, loosely=False):
        toy, tolerance = self.toy, SURELY_MISSED if loosely else SURELY_MET
        levels = [*self.levels.items(), *([] if self.budget is None else [("cost", self.budget)])]
        return (
            self.least <= len(layout) <= self.most
            and set(self.fixed) <= set(layout)
            and not set(self.forbidden) & set(layout)
            and all(
                self.is_no_worse(
                    name,
                    toy.score(name, layout),
                    level,
                    tolerance * (loosely or abs(level - 1) > 1e-10),
                )
                for name, level in levels
            )
        )

    def valid(self, loosely=False):
        return [
            layout
            for layout in self.toy.layouts(self.least, self.most)
            if self.admits(layout, loosely)
        ]

    def best(self, name):
        return min(
            (self.toy.score(name, layout) for layout in self.valid()),
            key=lambda it: self.toy.sign(name) * it,
        )

    def solve(self, objective, method):
        return evo.solve(
            self.toy.table,
            objective=objective,
            method=method,
            sensors=f"{self.least}-{self.most}",
            **self.options,
        ).best


def assert_optimal(request, objective, method):
    toy = request.toy
    if objective in ("count", "cost"):
        request.least = 1
    if not request.valid(loosely=True):
        with pytest.raises(evo.InfeasibleError, match=r"--(require|budget|fixed|sensors)"):
            request.solve(objective, method)
    if not (valid := request.valid()):
        return
    best, found = request.best(objective), request.solve(objective, method)
    value = toy.score(objective, toy.indices(found.sensors))
    assert request.admits(toy.indices(found.sensors), loosely=True)
    assert found.proven
    assert request.is_no_worse(objective, value, best)
    assert [found.values[objective], found.bound] == pytest.approx(
        [value] * 2, rel=1e-10, abs=1e-14 * ("cvar" in objective)
    )
    if objective == "worst-missed" and value == best:
        ties = [
            toy.score("criticality-covered", it) for it in valid if toy.score(objective, it) == best
        ]
        assert found.values["criticality-covered"] >= max(ties) - 1e-9


def without_heuristics(monkeypatch, decomposed):
    """Takes away the heuristics and bounds that usually settle a small problem before HiGHS sees it."""
    monkeypatch.setattr(scaling, "DIRECT_DETECTIONS", -1 if decomposed else 10**9)
    monkeypatch.setattr("evo.baselines.ilp.mean.relaxation._MOST_ROUNDS", 0)
    monkeypatch.setattr(
        "evo.baselines.ilp.mean.whole_table.LagrangianRelaxation._branch", lambda *_arguments: None
    )
    monkeypatch.setattr(
        "evo.baselines.ilp.mean.p_median.ProofState.improve", lambda *_arguments, **_options: None
    )
    monkeypatch.setattr("evo.baselines.ilp.exact.solve_greedy", lambda *_arguments: Solution(None))


requests = st.builds(
    Request,
    st.integers(0, 10**6),
    st.lists(st.sampled_from(REQUIRABLE), max_size=3, unique=True),
    st.lists(st.sampled_from(list(AWKWARD)), max_size=3, unique=True),
)
