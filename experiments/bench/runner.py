"""Runs benchmark suites one after another, and tabulates them."""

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


def _row(measurement: Measurement) -> list[str]:
    what, ours, peer, value, unit, target, at_most = measurement
    wanted = "" if target is None else f"{'at most' if at_most else 'at least'} {figure(target)}"
    return [
        what,
        ours,
        peer,
        f"{figure(value)} {unit}",
        wanted,
        {None: "", True: "met", False: "MISSED"}[measurement.met],
    ]


def run_suites(names: Iterable[str], folder: str | None) -> Account:
    data, machine = (
        Data(folder),
        f"{platform.system()} on {platform.machine()}, {thread_count()} cores",
    )
    blocks: list[Block] = [machine]
    records: list[dict[str, object]] = []
    for name in names:
        rows = []
        for measurement in import_module(f"experiments.bench.suites.{name}").measure(data):
            rows.append(_row(measurement))
            progress.note("; ".join(filter(None, rows[-1])))
            records.append(
                {
                    "suite": name,
                    **measurement._asdict(),
                    "value": float(measurement.value),
                    "met": measurement.met,
                }
            )
        blocks.append(
            Table(name.capitalize(), ["what", "ours", "peer", "result", "target", ""], rows)
        )
    return Account(
        {"format": 1, "machine": machine, "versions": library_versions(), "measurements": records},
        blocks,
    )
