"""Each command here runs in a process of its own, which starts with no plug-in loaded."""

import json
import shutil
from pathlib import Path

import pytest

from tests.support import CLEAN, waterfront

PLUGIN = Path(__file__).parents[1] / "plugin.py"
USING = [
    "--algorithm",
    "mine",
    "--mutation",
    "hop",
    "--objectives",
    "likelihood,spread",
    "--sensors",
    3,
    "--population",
    10,
]


@pytest.mark.slow
def test_a_folder_records_its_plugins_and_never_loads_them(cli):
    Path("own.py").write_text(PLUGIN.read_text() + "open('loads', 'a').write('x')\n")
    first = waterfront(
        "run", CLEAN, "--plugin", "own.py", *USING, "--generations", 2, "-o", "out", "--json"
    )
    flag = f"--plugin {Path('own.py').resolve()}"
    status, _, err = cli("run", "out/experiment.toml")
    assert (status, flag in err, "experiment.toml, line" in err) == (2, True, True)
    assert (
        cli("report", "out", "-o", "page.html")[0],
        flag in Path("page.html").read_text("utf-8"),
    ) == (0, True)
    assert Path("loads").read_text() == "x"
    Path("own.py").write_text(PLUGIN.read_text())
    again = waterfront("run", "out/experiment.toml", "--plugin", "own", "--json")
    assert json.loads(again.stdout)["layouts"] == json.loads(first.stdout)["layouts"]
    assert "own has changed" in again.stderr


@pytest.mark.slow
def test_local_workers_load_them(cli, private_registries):
    shutil.copy(PLUGIN, "own.py")
    arguments = [
        "compare",
        CLEAN,
        "--plugin",
        "own.py",
        *USING,
        "--grid",
        "mutation=hop,swap",
        "--repeats",
        2,
        "--evaluations",
        60,
    ]
    one, two = (cli(*arguments, "--workers", cores, "-o", cores, "--json")[:2] for cores in (1, 2))
    assert (one, one[0]) == (two, 0)


@pytest.mark.parametrize(
    ("code", "told"),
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
def test_a_faulty_plugin_is_told_by_its_line(cli, private_registries, code, told):
    if code:
        Path("bad.py").write_text(code)
    status, _, err = cli(
        "run", CLEAN, "--plugin", "bad.py", "--mutation", "hop", "--sensors", 2, "--population", 5
    )
    assert (status, told in err, "Traceback" in err) == (2, True, False), err
