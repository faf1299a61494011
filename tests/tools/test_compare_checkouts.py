"""The tool that times a command in two checkouts, run on checkouts that only log their calls."""

import re

import pytest

from tests.support import IS_WINDOWS
from tools import compare_checkouts

pytestmark = pytest.mark.skipif(IS_WINDOWS, reason="the tool does not support Windows")


def checkout(folder, *statements):
    """Make a checkout whose command logs its folder's name and then runs the statements."""
    package = folder / "experiments" / "cli"
    package.mkdir(parents=True)
    (package.parent / "__init__.py").touch()
    lines = [
        "import sys",
        "def main():",
        f"    with open({str(folder.parent / 'log')!r}, 'a') as log:",
        f"        print({folder.name!r}, *sys.argv[1:], file=log)",
        *(f"    {statement}" for statement in statements),
    ]
    (package / "main.py").write_text("\n".join(lines))
    return str(folder)


def test_the_checkouts_alternate_after_a_warm_up(tmp_path, capsys):
    checkouts = [checkout(tmp_path / name) for name in ("old", "new")]
    compare_checkouts.main(["--repeats", "2", *checkouts, "run", "Net3", "--seed", "2"])
    calls = (tmp_path / "log").read_text().splitlines()
    assert calls == ["old run Net3 --seed 2", "new run Net3 --seed 2"] * 3

    out = capsys.readouterr().out
    before, after = map(float, re.findall(r"median ([\d.]+) s", out))
    assert float(out.split()[-1]) == pytest.approx(before / after, rel=0.1, abs=0.01)
    assert len(re.findall(r"peak memory [\d.]+ GB", out)) == 2


def test_a_failing_command_shows_its_error(tmp_path):
    broken = checkout(tmp_path / "broken", "sys.exit('No such network.')")
    with pytest.raises(SystemExit, match="No such network"):
        compare_checkouts.main([broken, broken, "run"])


def test_a_folder_that_is_not_a_checkout_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        compare_checkouts.main([str(tmp_path), str(tmp_path), "run"])
    assert "is not a checkout of Waterfront" in capsys.readouterr().err
