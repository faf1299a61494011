"""Sets Waterfront up in `.venv` and runs a task, on any system: `python tasks.py demo`, or `test`.

It needs nothing but Python 3.11 or later. Further arguments go to the task's program.
"""

import hashlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
DEVELOPMENT = "dev,docs,cluster,epanet23,gis"
PYTEST = ["pytest", "--numprocesses", "2", "--dist", "worksteal"]
TASKS = {  # the extras that each needs, and the module that it runs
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
    """A module. If it fails, so does this script."""
    if status := subprocess.call([str(python), "-m", *arguments], cwd=ROOT):
        sys.exit(status)


def set_up(extras: str) -> None:
    """Unless that was done for the same requirements."""
    requirements = b"".join(
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")
    )
    digest, done = hashlib.sha256(requirements).hexdigest(), VENV / f".installed-{extras}"
    if done.exists() and done.read_text() == digest:
        return
    print("Installing what is needed in .venv. This takes a few minutes, once.", flush=True)
    if not any(VENV.glob(".installed-*")):  # an attempt that failed may have left it without pip
        run(Path(sys.executable), "venv", str(VENV))
    project = f".[{extras}]" if extras else "."
    run(
        PYTHON,
        "pip",
        "install",
        "--quiet",
        "--constraint",
        "constraints.txt",
        "--editable",
        project,
    )
    run(PYTHON, "tools.build_epanet")
    done.write_text(digest)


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
