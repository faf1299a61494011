"""An oversize request is refused before any work, with the name of the option at fault."""

import pytest

from tests.support import CLEAN

THOUSAND = ",".join(map(str, range(2, 1002)))
GRID = [
    word
    for key in ("population", "generations", "stagnation")
    for word in ("--grid", f"{key}={THOUSAND}")
]


@pytest.mark.parametrize(
    ("command", "options", "named"),
    [
        ("compare", [*GRID, "-o", "out"], "--grid"),
        (
            "compare",
            ["--grid", f"population={THOUSAND[:80]}0", "--repeats", 10_000, "-o", "out"],
            "--repeats",
        ),
        ("tune", [*GRID, "-o", "out"], "--grid"),
        ("run", ["--algorithm", "spea2", "--population", 20_000], "--population"),
        ("run", ["--algorithm", "moead", "--population", 20_000], "--population"),
        ("solve", ["--scenarios", "burst", "--burst-times", "1e9h"], "--burst-times"),
        ("solve", ["--method", "sensitivity", "--at", "1e9h"], "--at"),
        ("redeploy", ["--existing", "Mill", "--add", 10**12], "--add"),
        (
            "solve",
            ["--demand-noise", "5%", "--realisations", 10_000, "--start-every", "2min"],
            "--realisations",
        ),
        ("evaluate", ["--layout", "Mill", "--denser", 1000], "--denser"),
        ("solve", ["--rate", "1e300g/min"], "--rate"),
    ],
)
def test_the_right_option_is_named(cli, command, options, named):
    status, _, err = cli(command, CLEAN, *options)
    assert status == 2, err
    assert named in err.splitlines()[-1], err


def test_too_many_combinations(cli):
    status, _, err = cli("solve", "Net3", "--simultaneous", 10, "--combinations", 10**12)
    assert status == 2
    assert "--combinations" in err


def test_starts_closer_than_the_step_are_remarked_on_before_any_simulation(cli, monkeypatch):
    def stop(*_arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("problems.water.scenarios.contamination.plan.solve_hydraulics", stop)
    _, _, err = cli("run", "Net3", "--start-every", "1s")
    assert "makes 7,948,800 scenarios. Starts closer together than --step 5min add little" in err
