"""Every option either changes the result or is named in a notice, and such a notice tells the truth.

Each job is run with and without each of its options, and the two results are compared.
"""

import re
from pathlib import Path

import pytest

import evo
import experiments
from evo import settings
from evo.search_options import SearchOptions
from tests.support import CLEAN, without_timing

NODES = ("Mill", "Square", "School", "Church", "Farm", "Bridge", "Spring", "Hill")
JUNCTIONS = NODES[:6]
# A value for each option that differs enough from the default to show on the village.
SAMPLES = {
    "allowed": "Mill,Square,Spring",
    "add": 1,
    "at": "7h",
    "body-mass": "7kg",
    "budget": 3,
    "burst-flow": "1L/s",
    "burst-times": "7h",
    "classes": {"Mill": "works"},
    "combinations": 3,
    "common-noise": 0.3,
    "costs": dict(zip(NODES, range(1, 9), strict=True)),
    "criticality": dict(zip(JUNCTIONS, range(1, 7), strict=True)),
    "decay": "90/d",
    "delay": "3h",
    "demand-noise": 0.4,
    "denser": 2,
    "dose": "9g",
    "draws": 1,
    "duration": "9h",
    "existing": "Spring",
    "false-alarms": 0.4,
    "fixed": "Spring",
    "forbidden": "Farm,Bridge,Church,School,Hill",
    "groups": {"north": ["Mill"]},
    "hazard": "900mg/L",
    "header": "yes",
    "holdout": 0.3,
    "horizon": "30h",
    "impacts": "volume",
    "install-cost": 7,
    "keyed-by": "source",
    "ld50": "1mg/kg",
    "leak-size": "1-2m3/h",
    "leaks": 32,
    "min-gain": 0.9,
    "model-error": 0.6,
    "move": 2,
    "network": str(CLEAN),
    "never": "9999",
    "no-references": True,
    "nodemap": "village.nodemap",
    "objectives": "detected",
    "people": dict.fromkeys(JUNCTIONS, 9),
    "pressure-drop": "9m",
    "quota": "reservoir=1",
    "radius": "2km",
    "range": "2km",
    "rate": "1mg/s",
    "realisations": 2,
    "redundancy": 2,
    "reliability": 0.5,
    "removal-cost": 7,
    "require": "count<=0",
    "rows": "locations",
    "sample": 3,
    "scenario-seed": 5,
    "scenario-table": "scenarios.csv",
    "scenariomap": "village.scenariomap",
    "seed": 5,
    "sensor-noise": "1m",
    "sensors": 3,
    "simultaneous": 2,
    "sites": {name: {"existing": "yes" if name == "Spring" else "no"} for name in NODES},
    "slope": 3,
    "sources": "Mill",
    "start-every": "5h",
    "start-window": "5h",
    "step": "30min",
    "tail": 0.5,
    "threshold": "900mg/L",
    "time-unit": "h",
    "undetected": 9999,
    "verify": True,
    "weights": dict(zip(JUNCTIONS, range(1, 7), strict=True)),
    "within": "20min",
}
# These are meant to leave a small result as it is, or choose the job and so are varied in JOBS.
NOT_VARIED = {
    "workers",
    "engine",
    "time-limit",
    "gap",
    "crs",
    "scenarios",
    "method",
    "layout",
    "tsg",
    "with",
}
# The search's own options are tested with the search.
OF_THE_SEARCH = SearchOptions.declarations().keys()

JOBS = {
    "exact": ("solve", {"sensors": 2}),
    "a curve": ("solve", {"sensors": "1-3", "objectives": "mass:cvar", "method": "greedy"}),
    "random": ("solve", {"sensors": 2, "method": "random", "draws": 3}),
    "sensitivity": ("solve", {"sensors": 2, "method": "sensitivity", "scenarios": "burst"}),
    "travel time": ("solve", {"sensors": 2, "scenarios": "travel-time", "within": "2h"}),
    "acoustic": (
        "solve",
        {"sensors": 2, "scenarios": "acoustic", "range": "600m", "method": "greedy"},
    ),
    "leaks": ("solve", {"sensors": 2, "scenarios": "leak", "leaks": 16, "method": "greedy"}),
    "a saved table": ("solve", {"sensors": 2}, "village.npz"),
    "an imported table": ("solve", {"sensors": 2}, "village.csv"),
    "run": (
        "run",
        {"sensors": 2, "generations": 1, "population": 8, "plain": True, "no-references": True},
    ),
    "evaluate": ("evaluate", {"layout": "Mill,Farm"}),
    "redeploy": ("redeploy", {"existing": "Mill,Farm", "move": 1}),
}
# These take effect, but the sample value happens to lead to the same result on so small a network.
SAME_BY_CHANCE = {"an imported table": ["never"], "redeploy": ["move"]}


def outcome(result):
    return {
        key: value
        for key, value in without_timing(result).items()
        if key not in ("settings", "notices")
    }


def chosen(result):
    return [layout.sensors for layout in result.layouts]


def fault(key, result, usual):
    """Describe what is wrong with the notices about an option, or return None if nothing is."""
    notices = [
        text
        for text in result.notices
        if re.search(rf"--{key}(?![\w-])", text) and text not in usual.notices
    ]
    if not notices and outcome(result) == outcome(usual):
        return "has no effect and no notice"
    if any(re.match(rf"Ignored [^:]*--{key}[,:]", text) for text in notices) and outcome(
        result
    ) != outcome(usual):
        return "is said to be ignored, but changes the result"
    if any(text.startswith(f"--{key} has no effect") for text in notices) and chosen(
        result
    ) != chosen(usual):
        return "is said not to affect the choice, but does"
    return None


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
def test_every_option_has_an_effect_or_a_notice(job, village_table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, options, source = (*JOBS[job], CLEAN)[:3]
    if source != CLEAN:
        evo.export_table(village_table, source)
    usual = getattr(evo, command)(source, **options)
    assert [
        text for text in usual.notices if text.startswith("Ignored --") or "has no effect" in text
    ] == []
    keys = (
        settings.keys_of(settings.OF_JOB[command]) - NOT_VARIED - set(SAME_BY_CHANCE.get(job, ()))
    )
    if command in ("run", "redeploy"):
        keys -= OF_THE_SEARCH
    faults = {}
    for key in sorted(keys):
        if options.get(key) == SAMPLES[key]:
            continue
        try:
            result = getattr(evo, command)(source, **{**options, key: SAMPLES[key]})
        except evo.WaterfrontError:
            continue  # a refusal is not silent either
        faults[key] = fault(key, result, usual)
    assert not any(faults.values()), "; ".join(
        f"--{key} {text}" for key, text in faults.items() if text
    )


@pytest.mark.parametrize(
    ("arguments", "notice"),
    [
        (
            "solve village.npz --sensors 1 --criticality 3",
            "--criticality has no effect on which layout is chosen",
        ),
        (
            "solve village.npz --sensors 1 --with other=village.npz",
            "--with has no effect on which layout is chosen",
        ),
        ("solve village.npz --sensors 1 --method greedy --gap 1%", "Ignored --gap"),
        ("solve village.npz --sensors 1 --force", "Ignored --force"),
        ("solve village.npz --sensors 1 --json --full", "Ignored --full"),
        ("solve village.toml", "Ignored --population"),
        (
            "evaluate village.npz --layout Mill --no-references --time-limit 5s",
            "Ignored --time-limit",
        ),
        ("redeploy village.npz --existing Mill --population 9 --seed 2", "Ignored --population"),
        ("redeploy village.npz --existing Mill --population 9 --seed 2", "Ignored --seed"),
        ("simulate clean.inp --within 2h -o other.npz", "Ignored --within"),
        ("simulate clean.inp --time-unit h -o other.npz", "Ignored --time-unit"),
        ("export village.npz --impact time -o other.csv", "Ignored --impact"),
        ("locate clean.inp --alarms alarms.csv --allowed Mill", "Ignored --allowed"),
    ],
)
def test_the_command_line_names_an_unused_option(cli, village_table, arguments, notice):
    evo.export_table(village_table, "village.npz")
    Path("clean.inp").write_bytes(CLEAN.read_bytes())
    Path("village.toml").write_text('source = "village.npz"\nsensors = 1\npopulation = 9\n')
    Path("alarms.csv").write_text("node,time,alarm\nFarm,2:00,no\nFarm,9:00,yes\n")
    status, _, errors = cli(*arguments.split())
    assert status == 0, errors
    assert notice in errors


def test_options_of_a_table_are_unused_for_a_finished_folder(cli):
    cli("solve", CLEAN, "--sensors", 1, "-o", "out")
    assert "Ignored --horizon" in cli("export", "out", "--horizon", "9h", "-o", "plan.csv")[2]


def test_an_option_that_the_grid_overrides_is_unused(village_table, tmp_path):
    evo.export_table(village_table, tmp_path / "village.npz")
    options = {"sensors": 1, "generations": 1, "repeats": 2, "workers": 1, "no_references": True}
    found = experiments.compare(
        tmp_path / "village.npz", tmp_path / "out", grid="population=4,6", population=9, **options
    )
    assert "Ignored --population: --grid sets it for every variant." in found["notices"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "run --sensors 2 --generations 1",
        "solve --sensors 2 --method sensitivity",
        "evaluate --layout Mill",
        "redeploy --existing Mill --move 1",
    ],
)
def test_repeating_a_record_adds_no_notice(cli, arguments):
    command, *options = arguments.split()
    cli(command, CLEAN, *options, "-o", "first")
    cli(command, "first/experiment.toml", "-o", "second")
    assert evo.Result.load("second").notices == evo.Result.load("first").notices
