"""Record the JSON keys that a release writes, so that a test can hold later releases to them.

Usage: `python -m tools.json_keys CHECKOUT NAME`, where CHECKOUT is a folder with the release's
source. This writes `tests/stored/keys/NAME.json`, which maps each command line to the key paths of
every JSON document that the command produced.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

TESTS = Path(__file__).parent.parent / "tests"
STORED_KEYS = TESTS / "stored" / "keys"
STANDARD_OUTPUT = "standard output"

_SEARCH = "--population 8 --generations 3"
_REDEPLOY = "redeploy clean.inp --existing Mill,Square --move 1 --add 1"
_STUDY = "clean.inp --sensors 1-2 --evaluations 60 --workers 1"
# Each entry runs in a folder of its own. If it has several commands, the standard output of the
# last is recorded.
COMMANDS = (
    "simulate clean.inp --json -o table.npz",
    f"run clean.inp --sensors 1-3 {_SEARCH} --json -o out",
    f"run clean.inp --sensors 1-3 {_SEARCH} --plain --json",
    f"run clean.inp --sensors 2 --objectives likelihood,penalised-time {_SEARCH} --json",
    f"run clean.inp --costs costs.csv --budget 3,5 {_SEARCH} --json",
    (
        "run Net3 --start-every 12h --sensors 1-6 --population 20 --generations 4 "
        "--no-references --json"
    ),
    "solve clean.inp --sensors 1-2 --objective mass --json -o out",
    "solve clean.inp --sensors 2 --method random --json",
    "solve clean.inp --sensors 2 --scenarios burst --method sensitivity --json",
    "solve clean.inp --sensors 2 --scenarios travel-time --within 2h --method greedy --json",
    "solve clean.inp --sensors 2 --scenarios acoustic --range 900m --json",
    "solve clean.inp --sensors 2 --scenarios leak --leaks 16 --method greedy --json",
    (
        "evaluate clean.inp --layout Mill,Farm --verify --sample 4 --holdout 0.3 --denser 2 "
        "--json -o out"
    ),
    "evaluate clean.inp --layout Mill,Farm --demand-noise 0.1 --realisations 2 --json",
    f"{_REDEPLOY} --json -o out",
    f"{_REDEPLOY} --method nsga2 {_SEARCH} --json",
    "solve clean.inp --sensors 2 -o out; export out -o plan.geojson",
    (
        f"run clean.inp --sensors 2 {_SEARCH} -o a; "
        f"run clean.inp --sensors 2 {_SEARCH} --seed 2 -o b; report a b --json"
    ),
    f"compare {_STUDY} --grid population=6,8 --repeats 2 --json -o out",
    f"tune {_STUDY} --grid population=6,8 --repeats 1 --check-repeats 4 --json -o out",
    f"tune {_STUDY} --trials 2 --repeats 1 --check-repeats 4 --json -o out",
    "locate Net3 --pressures pressures.csv --json -o out",
    "locate Net3 --alarms alarms.csv --samples 1 --json -o out",
    "reproduce ehsani --json -o out",
)


def key_paths(value: object, path: str = "") -> Iterator[str]:
    """Yield the path of every key in a JSON document, as in `history[].contributions.scan`."""
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner_path = f"{path}.{key}" if path else key
            yield inner_path
            yield from key_paths(item, inner_path)


def copy_inputs(folder: Path) -> None:
    """Put the files that the commands read into a folder."""
    shutil.copy(TESTS / "inputs" / "clean.inp", folder)
    shutil.copytree(STORED_KEYS / "inputs", folder, dirs_exist_ok=True)


def keys_written(folder: Path, printed: str) -> dict[str, list[str]]:
    """Return the key paths of the JSON that a command printed, and of each JSON file it wrote."""
    documents = {}
    if printed.startswith("{"):
        documents[STANDARD_OUTPUT] = printed
    for path in sorted([*folder.rglob("*.json"), *folder.rglob("*.geojson")]):
        text = path.read_text(encoding="utf-8")
        if text != printed:
            documents[path.relative_to(folder).as_posix()] = text
    return {name: sorted(set(key_paths(json.loads(text)))) for name, text in documents.items()}


def _record(checkout: Path, commands: str) -> dict[str, list[str]] | None:
    """Run the commands with a release. Return None if one fails, as for an unknown option."""
    program = [sys.executable, "-c", "from experiments.cli.main import main; main()"]
    environment = {**os.environ, "PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryDirectory() as folder:
        copy_inputs(Path(folder))
        for command in commands.split(";"):
            done = subprocess.run(
                [*program, *command.split()],
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode:
                sys.stderr.write(f"Left out: {command}\n{done.stderr[-300:]}")
                return None
        return keys_written(Path(folder), done.stdout)


def main(checkout: str, name: str) -> None:
    """Record every command that the release accepts. An existing record is never replaced."""
    record = {}
    for commands in COMMANDS:
        if keys := _record(Path(checkout), commands):
            record[commands] = keys
    with (STORED_KEYS / f"{name}.json").open("x", encoding="utf-8") as file:
        file.write(json.dumps(record, indent=0) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
