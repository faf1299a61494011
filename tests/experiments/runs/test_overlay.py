import json
from pathlib import Path

import numpy as np
import pytest

import evo
import experiments
from tests.support import CLEAN

QUICK = {"generations": 2, "population": 20, "no_references": True}


def test_its_indicators_are_as_defined(cli, net3):
    results = {"a": {"plain": True}, "b": {"plain": True, "seed": 2}, "c": {}}
    fronts = {}
    for name, options in results.items():
        results[name] = evo.run(net3, sensors=3, objectives="likelihood,time", **QUICK, **options)
        results[name].save(name)
        fronts[name] = np.array(
            [[-it.values["likelihood"], it.values["time"] / 1440] for it in results[name].layouts]
        )
    pooled = np.concatenate(list(fronts.values()))

    def beaten(points, rivals):
        return np.any(
            np.all(rivals <= points[:, None], axis=2) & np.any(rivals < points[:, None], axis=2),
            axis=1,
        )

    target = np.unique(pooled[~beaten(pooled, pooled)], axis=0)
    for row in experiments.overlay(list(results), "page.html")["runs"]:
        front = fronts[row["run"]]
        short = front - target[:, None]
        assert row["hypervolume"] == pytest.approx(results[row["run"]].history[-1]["hypervolume"])
        assert row["igd+"] == pytest.approx(
            np.linalg.norm(short.clip(0), axis=2).min(axis=1).mean()
        )
        assert row["epsilon"] == pytest.approx(short.max(axis=2).min(axis=1).max())
        assert row["dominated"] == beaten(front, pooled).mean()
        assert row["dominated-by"] == {
            it: beaten(front, fronts[it]).mean() for it in fronts if it != row["run"]
        }


@pytest.mark.slow
@pytest.mark.parametrize("with_table", [True, False])
@pytest.mark.parametrize(
    ("options", "difference"),
    [
        ({"horizon": "24h"}, "--horizon is 48h in one and 24h in the other"),
        ({"sensors": 3}, "--sensors is 1-8 in one and 3 in the other"),
        ({"objectives": "likelihood,count"}, "--objectives is count,likelihood,time in one"),
        ({"weights": {"Farm": 3, "__default": 1}}, "weights"),
        ({"reliability": 0.5}, "--reliability"),
        ({"demand_noise": 0.1, "realisations": 1}, "--demand-noise"),
        ({"forbidden": "Farm", "sensors": "1-7"}, "--sensors"),
    ],
    ids=str,
)
def test_runs_of_different_problems_are_refused(cli, options, difference, with_table):
    evo.run(CLEAN, **QUICK).save("a", with_table=with_table)
    evo.run(CLEAN, **QUICK, **options).save("b")
    status, _, err = cli("report", "a", "b", "-o", "page.html")
    assert (status, difference in err, Path("page.html").exists()) == (2, True, False), err


@pytest.mark.slow
def test_one_problem_spelt_in_two_ways_is_one(cli):
    cli("run", CLEAN, "--generations", 2, "--duration", "120min", "-o", "a")
    cli("run", "a/table.npz", "--generations", 2, "--algorithm", "spea2", "-o", "b")
    status, out, _ = cli("report", "a", "b", "--json")
    assert (status, [row["method"] for row in json.loads(out)["runs"]]) == (0, ["nsga2", "spea2"])
