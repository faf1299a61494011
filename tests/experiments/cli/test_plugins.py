"""Plug-ins that are loaded with `--plugin`, in the command's process and in its workers."""

import json
import shutil
from pathlib import Path

import pytest

from tests.support import CLEAN, waterfront

PLUGIN = Path(__file__).parents[1] / "plugin.py"
USING = [
    *("--algorithm", "mine", "--mutation", "hop", "--objectives", "likelihood,spread"),
    *("--sensors", 3, "--population", 10),
]


@pytest.mark.slow
def test_a_folder_records_its_plugins_and_never_loads_them(cli):
    Path("own.py").write_text(PLUGIN.read_text() + "open('loads', 'a').write('x')\n")
    first = waterfront(
        "run", CLEAN, "--plugin", "own.py", *USING, "--generations", 2, "-o", "out", "--json"
    )
    flag = f"--plugin {Path('own.py').resolve()}"
    status, _, err = cli("run", "out/experiment.toml")
    assert status == 2
    assert flag in err
    assert "experiment.toml, line" in err
    assert cli("report", "out", "-o", "page.html")[0] == 0
    assert flag in Path("page.html").read_text("utf-8")
    assert Path("loads").read_text() == "x"
    Path("own.py").write_text(PLUGIN.read_text())
    again = waterfront("run", "out/experiment.toml", "--plugin", "own", "--json")
    assert json.loads(again.stdout)["layouts"] == json.loads(first.stdout)["layouts"]
    assert "own has changed" in again.stderr


@pytest.mark.slow
def test_local_workers_load_them(cli, private_registries):
    shutil.copy(PLUGIN, "own.py")
    study = ["--grid", "mutation=hop,swap", "--repeats", 2, "--evaluations", 60, "--json"]
    arguments = ["compare", CLEAN, "--plugin", "own.py", *USING, *study]
    status, in_process, errors = cli(*arguments, "--workers", 1, "-o", "one")
    assert status == 0, errors
    status, in_workers, errors = cli(*arguments, "--workers", 2, "-o", "two")
    assert status == 0, errors
    assert in_workers == in_process


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import evo\nimport no_such", "--plugin bad.py, line 2: ModuleNotFoundError"),
        ("def f(:", "SyntaxError"),
        ("import evo\nevo.mutation('swap')", "built-in mutation"),
        (
            "import evo\n@evo.mutation('hop')\ndef f(*_):\n    return 1 / 0",
            "bad.py, line 4: ZeroDivisionError",
        ),
        (None, "bad.py"),
    ],
)
def test_a_faulty_plugin_is_reported_by_its_line(cli, private_registries, code, message):
    if code:
        Path("bad.py").write_text(code)
    status, _, err = cli(
        "run", CLEAN, "--plugin", "bad.py", "--mutation", "hop", "--sensors", 2, "--population", 5
    )
    assert status == 2, err
    assert message in err, err
    assert "Traceback" not in err, err
