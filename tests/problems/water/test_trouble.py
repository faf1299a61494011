"""The notices about hydraulic trouble, and about tables in which nothing is detected."""

import pytest

import evo
from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import open_network
from tests.support import CLEAN, village


@pytest.mark.parametrize(
    ("edits", "extra", "notice"),
    [
        (
            [("Farm 11 1.5", "Farm 90 1.5")],
            "",
            "1 junction with demand had negative pressure (first at 0:00): Farm.",
        ),
        ([], "[CONTROLS]\nLINK P7 CLOSED AT TIME 5", "1 junction with demand became disconnected"),
        ([], "[OPTIONS]\nTrials 1\nUnbalanced Continue", "stayed unbalanced"),
        ([], "[OPTIONS]\nTrials 1\nUnbalanced Stop", "settled only in extra trials"),
        ([("Farm 11 1.5", "Farm 11 0")], "", "In 12 scenarios the source has no outflow"),
    ],
)
def test_trouble_is_reported_once(tmp_path, edits, extra, notice):
    notices = evo.simulate(village(tmp_path, *edits, extra=extra)).notices
    assert " ".join(notices).count(notice) == 1


@pytest.mark.slow
def test_bwsn_2_runs_past_its_unbalanced_hour(data):
    hydraulics = solve_hydraulics(open_network(data / "networks" / "BWSN_Network_2.inp"), 29 * 3600)
    assert hydraulics.times[-2] >= 28 * 3600
    assert "unbalanced" in hydraulics.notices[0]
    assert "27:00" in hydraulics.notices[0]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"threshold": "1kg/L"}, "Lower --threshold"),
        ({"scenarios": "burst", "pressure_drop": "9999m"}, "--burst-flow"),
    ],
)
def test_detecting_nothing_is_explained(options, advice):
    result = evo.run(CLEAN, generations=2, **options)
    assert result.best.values["likelihood"] == 0
    assert advice in " ".join(result.notices)
