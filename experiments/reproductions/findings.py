"""What the reproductions share: a table of findings, their plots, and the way they are stored."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from plotly.graph_objects import Figure

from evo.result import Result
from experiments.report.page import Account, Block, figure_json, new_figure, write_blocks
from experiments.report.tabular import Table
from experiments.reproductions.public_data import Data
from problems.support.files.atomic import json_text, write_text

FORMAT = 1
_SYMBOLS = ("circle", "diamond-open", "triangle-up-open", "x", "square-open")


def findings(*rows: tuple[str, str, str]) -> Table:
    return Table("Findings", ["question", "published", "ours"], rows)


def curves(
    title: str,
    across: str,
    up: str,
    series: Mapping[str, tuple[Sequence[Any], Sequence[Any]]],
    mode: str = "lines+markers",
) -> Figure:
    figure = new_figure(title, across, up)
    for at, (name, (x, y)) in enumerate(series.items()):
        figure.add_scatter(
            x=list(x),
            y=list(y),
            name=name,
            mode=mode,
            marker={"symbol": _SYMBOLS[at % len(_SYMBOLS)], "size": 8},
        )
    return figure


def column(result: Result, name: str) -> list[float]:
    return [layout.values[name] for layout in result.layouts]


def reproduce(name: str, data: str | None, folder: Path | None) -> Account:
    paper = import_module(f"experiments.reproductions.{name}")
    blocks: list[Block] = paper.reproduce(Data(data))
    tables = [block for block in blocks if isinstance(block, Table)]
    document = {
        "format": FORMAT,
        "paper": paper.TITLE,
        "notes": [block for block in blocks if isinstance(block, str)],
        "tables": [table._asdict() for table in tables],
        "figures": [figure_json(block) for block in blocks if isinstance(block, Figure)],
        "order": [
            "notes" if isinstance(it, str) else "tables" if isinstance(it, Table) else "figures"
            for it in blocks
        ],
    }
    if folder:
        for number, table in enumerate(tables, 1):
            table.save(folder / f"table-{number}.csv")
        draw(document, folder, folder / "report.html")
        write_text(folder / "reproduction.json", json_text(document))
    return Account(document, [paper.TITLE, *blocks])


def draw(document: Mapping[str, Any], _folder: Path, path: Path) -> None:
    """`order` names the part that each block is taken from. A document may have neither that nor figures."""
    parts: dict[str, list[Block]] = {
        "notes": [str(note) for note in document["notes"]],
        "tables": [Table(**table) for table in document["tables"]],
        "figures": [Figure(figure, skip_invalid=True) for figure in document.get("figures", [])],
    }
    order = document.get("order") or [name for name, blocks in parts.items() for _ in blocks]
    lacking = "This page has no plots, because none were stored. `waterfront reproduce` draws them afresh."
    blocks = [parts[name].pop(0) for name in order]
    write_blocks(path, document["paper"], blocks, lacking="" if "figures" in document else lacking)
