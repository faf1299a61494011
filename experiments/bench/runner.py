"""Running benchmark suites one after another, and tabulating their measurements."""

import platform
from collections.abc import Iterable
from importlib import import_module

from experiments.bench.measurement import Measurement
from experiments.report.page import Account, Block
from experiments.report.tabular import Table
from experiments.reproductions.public_data import Data
from experiments.runs.experiment_file import library_versions
from problems.support.compute.compiled import thread_count
from problems.support.messages import progress
from problems.support.messages.wording import figure

_HEADER = ["what", "ours", "peer", "result", "target", ""]
_VERDICTS = {None: "", True: "met", False: "MISSED"}


def run_suites(names: Iterable[str], folder: str | None) -> Account:
    """Run the named suites on the public data in a folder, and report each measurement at once."""
    data = Data(folder)
    machine = f"{platform.system()} on {platform.machine()}, {thread_count()} cores"
    blocks: list[Block] = [machine]
    records = []
    for name in names:
        suite = import_module(f"experiments.bench.suites.{name}")
        rows = []
        for measurement in suite.measure(data):
            row = _row(measurement)
            progress.note("; ".join(cell for cell in row if cell))
            rows.append(row)
            records.append(_record(name, measurement))
        blocks.append(Table(name.capitalize(), _HEADER, rows))

    document = {
        "format": 1,
        "machine": machine,
        "versions": library_versions(),
        "measurements": records,
    }
    return Account(document, blocks)


def _row(measurement: Measurement) -> list[str]:
    if measurement.target is None:
        target = ""
    elif measurement.at_most:
        target = f"at most {figure(measurement.target)}"
    else:
        target = f"at least {figure(measurement.target)}"
    result = f"{figure(measurement.value)} {measurement.unit}"
    verdict = _VERDICTS[measurement.met]
    return [measurement.what, measurement.ours, measurement.peer, result, target, verdict]


def _record(suite: str, measurement: Measurement) -> dict[str, object]:
    """Return a measurement in the form that `--json` prints."""
    return {
        "suite": suite,
        **measurement._asdict(),
        "value": float(measurement.value),
        "met": measurement.met,
    }
