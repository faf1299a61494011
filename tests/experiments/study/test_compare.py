"""Comparisons of search settings."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import evo
import experiments
from experiments.runs.folder_files import results_in
from experiments.study.compare import latex
from tests.support import CLEAN, skip_or_fail_in_ci

SMALL = {"sensors": "2-4", "horizon": "24h", "work": 2e7, "population": 20}
PLAIN = "plain=true mutation=swap+add-drop"


def rows_with(rows, **values):
    return [row for row in rows if values.items() <= row.items()]


@pytest.mark.slow
def test_two_variants_are_told_apart_and_agree_with_a_single_run(tmp_path):
    grid = ["plain=false,true", "mutation=swap+add-drop"]
    document = experiments.compare("Net3", tmp_path, grid=grid, repeats=5, workers=1, **SMALL)
    for test in document["tests"]:
        assert test["first-wins"] > 0
        assert test["holm-p"] < 0.05
    for run in document["runs"]:
        assert 2e7 <= run["work"] < 2.2e7
    tables = {path.stem for path in tmp_path.glob("*.csv")}
    assert tables == {"runs", "summary", "tests", "convergence", "attainment", "timing"}

    alone = evo.run("Net3", plain=True, mutation="swap,add-drop", seed=5, **SMALL)
    gaps = [row["gap"] for row in rows_with(alone.certificate, objective="penalised-time")]
    (same_run,) = rows_with(document["runs"], variant=PLAIN, seed=5)
    assert same_run["hypervolume"] == pytest.approx(alone.history[-1]["hypervolume"])
    assert same_run["gap"] == pytest.approx(np.mean(gaps))

    def highest_likelihood(surface):
        points = rows_with(document["attainment"], variant=PLAIN, surface=surface)
        return max(point["likelihood"] for point in points)

    likelihood = max(layout.values["likelihood"] for layout in alone.by("nsga2"))
    assert likelihood >= highest_likelihood("worst") - 1e-9
    assert likelihood <= highest_likelihood("best") + 1e-9


@pytest.mark.slow
def test_the_number_of_workers_changes_nothing(tmp_path):
    options = {**SMALL, "work": 4e6, "grid": "plain=false,true", "repeats": 3}
    in_one_process = experiments.compare("Net3", tmp_path / "one", workers=1, **options)
    in_two_processes = experiments.compare("Net3", tmp_path / "two", workers=2, **options)
    assert in_one_process == in_two_processes


@pytest.mark.slow
def test_equal_medians_tie(cli, tmp_path):
    flags = "--sensors 1-2 --grid population=30,40,50 --workers 1 --work 1e7 --repeats 2 -o out"
    _, out, _ = cli("compare", CLEAN, *flags.split())
    printed = " ".join(out.split())
    assert "All variants have the same median" in printed
    assert "takes --repeats 5" in printed
    table = (tmp_path / "out" / "summary.tex").read_text()
    assert len(re.findall(r"^1= & N \d0 & .* & 0 ", table, re.MULTILINE)) == 3


@pytest.mark.slow
def test_baselines_are_rows_and_the_latex_table_compiles(tmp_path, net3):
    document = experiments.compare(
        "Net3",
        tmp_path,
        grid=["algorithm=nsga2,greedy,ilp,stock,random", "crossover-rate=0.5,0.9"],
        labels=["ours, less_crossover 50%", "ours", "greedy", "ILP", "stock", "random"],
        sensors="2-4",
        horizon="24h",
        sources="all",
        repeats=6,
        workers=1,
        work=1e7,
    )

    def medians(indicator):
        rows = rows_with(document["summary"], indicator=indicator)
        return {document["labels"][row["variant"]]: row["median"] for row in rows}

    distance = medians("igd+")
    assert distance["ours"] < distance["stock"]
    assert distance["ours"] < distance["random"]
    gap = medians("gap")
    assert gap["ILP"] == 0
    assert 0 < gap["greedy"] < gap["random"]

    exact_points = rows_with(document["attainment"], variant="algorithm=exact")
    attained = max(point["likelihood"] for point in exact_points)
    optimum = evo.solve(net3, sensors=4, objective="likelihood", method="ilp").best
    assert attained == pytest.approx(optimum.values["likelihood"])
    assert "algorithm=greedy,1," in (tmp_path / "timing.csv").read_text()
    assert re.search(r"\[[\d.]+, [\d.]+\]", (tmp_path / "summary.tex").read_text())

    if not shutil.which("pdflatex"):
        skip_or_fail_in_ci("needs pdflatex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{summary}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper"]
    assert "Overfull" not in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_users_text_stays_text_in_latex():
    assert latex.escape("a_b 50% \\input{x}") == r"a\_b 50\% \textbackslash{}input\{x\}"


BY_EVALUATIONS = {"evaluations": 1000, "repeats": 2, "workers": 1, "no_references": True}


@pytest.mark.slow
def test_a_budget_in_evaluations_is_kept_with_a_notice_that_it_is_unfair(tmp_path):
    document = experiments.compare("Net3", tmp_path, **BY_EVALUATIONS)
    assert {run["evaluations"] for run in document["runs"]} == {1000}
    assert list(document["labels"].values()) == ["NSGA-II + LS", "NSGA-II, plain", "stock NSGA-II"]
    assert "unfair" in document["notices"][-1]


@pytest.mark.slow
def test_a_budget_in_evaluations_is_fair_among_plain_variants(tmp_path):
    grid = "mutation=swap,similar"
    document = experiments.compare("Net3", tmp_path, plain=True, grid=grid, **BY_EVALUATIONS)
    assert "unfair" not in " ".join(document["notices"])


@pytest.mark.slow
def test_a_budget_in_seconds(tmp_path):
    options = {"sensors": 3, "seconds": 0.1, "repeats": 2, "workers": 1, "grid": "population=10,20"}
    document = experiments.compare("Net2", tmp_path, **options)
    assert "evaluations" not in document["settings"]
    assert max(row["seconds"] for row in document["convergence"]) >= 0.1
    assert set(results_in(tmp_path)) == set(tmp_path.iterdir())


@pytest.mark.slow
def test_a_comparison_on_two_networks_judges_by_their_mean(tmp_path):
    options = {**SMALL, "work": 1e7, "grid": "plain=false,true", "repeats": 4, "workers": 1}
    folder = tmp_path / "both"
    both = experiments.compare(["Net3", "Net2"], folder, **options)
    alone = experiments.compare("Net2", tmp_path / "alone", **options)
    expected = [{**run, "source": "Net2"} for run in alone["runs"]]
    assert rows_with(both["runs"], source="Net2") == expected

    distances = [run["igd+"] for run in rows_with(both["runs"], variant="plain=true")]
    mean_of_each_seed = np.reshape(distances, (2, 4)).mean(axis=0)
    (summary,) = rows_with(both["summary"], indicator="igd+", variant="plain=true")
    assert summary["median"] == pytest.approx(np.median(mean_of_each_seed))
    table = (folder / "summary.tex").read_text()
    assert re.search(r"^1 & local search & .* & 1 \\\\$", table, re.MULTILINE)
    assert set(results_in(folder)) == set(folder.iterdir())
