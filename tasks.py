"""Set Waterfront up in `.venv` and run a task, on any system, as in `python tasks.py demo`.

This script needs only Python 3.11 or later. Any further arguments go to the task's program.
"""

import hashlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
# The extra `dev` has the test tools, and Chama, against which some tests check our results.
DEVELOPMENT = "dev,docs,cluster,epanet23,gis"
PYTEST = ["pytest", "--numprocesses", "2", "--dist", "worksteal"]
# Each task has the extras that it needs, and the module that it runs, with any arguments.
TASKS = {
    "demo": ("", ["evo", "demo"]),
    "test": (DEVELOPMENT, PYTEST),
    "quick": (DEVELOPMENT, [*PYTEST, "-m", "not slow"]),
    "docs": (DEVELOPMENT, ["mkdocs", "build", "--strict"]),
    "keywords": ("", ["tools.keywords"]),
    "kernels": ("", ["tools.kernels"]),
    "bench": ("bench", ["evo", "bench"]),
    "develop": (DEVELOPMENT, []),
}


def run(python: Path, *arguments: str) -> None:
    """Run a module with `python -m`. If it fails, exit with its status."""
    status = subprocess.call([str(python), "-m", *arguments], cwd=ROOT)
    if status:
        sys.exit(status)


def set_up(extras: str) -> None:
    """Install Waterfront with the extras, unless that was done for the same requirements."""
    requirements = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    digest = hashlib.sha256(requirements).hexdigest()
    marker = VENV / f".installed-{extras}"
    if marker.exists() and marker.read_text() == digest:
        return

    print("Installing what is needed in .venv. This takes a few minutes, once.", flush=True)
    # The folder itself proves nothing, since a failed attempt may have left it without pip.
    if not any(VENV.glob(".installed-*")):
        run(Path(sys.executable), "venv", str(VENV))
    project = f".[{extras}]" if extras else "."
    pip_install = ["pip", "install", "--quiet", "--constraint", "constraints.txt"]
    run(PYTHON, *pip_install, "--editable", project)
    run(PYTHON, "tools.build_epanet")
    marker.write_text(digest)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Python 3.11 or later is needed, and this is {sys.version.split()[0]}.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(f"Name a task: python tasks.py {' | '.join(TASKS)}")
    extras, command = TASKS[sys.argv[1]]
    set_up(extras)
    if command:
        run(PYTHON, *command, *sys.argv[2:])


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
