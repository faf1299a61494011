"""The frame of every page: one file that needs no network, in which users' text stays text."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, TypeAlias

from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from experiments.tabular import Table
from problems.files import AnyPath, write_text
from problems.wording import some

Block: TypeAlias = str | Table | Figure  # a paragraph, a table or a plot
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe and Ito's


def new_figure(title: str, across: str, up: str) -> Figure:
    axes = {"xaxis_title": escape(across, quote=False), "yaxis_title": escape(up, quote=False)}
    return Figure(layout={"title": title, "colorway": PALETTE, "template": "none", **axes})


def asset(name: str) -> str:
    return (files("experiments.report") / "assets" / name).read_text("utf-8")


def write_page(path: AnyPath, title: str, body: str, data: Any, scripts: Sequence[str]) -> None:
    """`data` reaches the scripts as `DATA`. No `<` is left in it, so nothing can close its element."""
    page = Template(asset("page.html")).substitute(
        title=escape(title),
        style=asset("page.css"),
        body=body,
        plotly=get_plotlyjs(),
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script="\n".join(asset(name) for name in ("common.js", *scripts)),
    )
    write_text(path, page)


def table_html(table: Table) -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in table.header)
    rows = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in table.shown())
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
    return f'<div class="card"><h3>{escape(table.title)}</h3><div class="scroll">{grid}</div></div>'


def settings_table(settings: dict[str, Any]) -> Table:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            value = [f"{key}={text(item)}" for key, item in value.items()]
        return some([text(item) for item in value], 50) if isinstance(value, list | tuple) else str(value)

    return Table("Settings", ["option", "value"], [[key, text(value)] for key, value in settings.items()])


def write_blocks(path: AnyPath, title: str, blocks: Iterable[Block], settings: dict[str, Any] | None = None) -> None:
    """A page of paragraphs, tables and plots, in order. A plot's title becomes its heading."""
    parts, figures = [], []
    for block in [*blocks, *([settings_table(settings)] if settings else [])]:
        if isinstance(block, Table):
            parts.append(table_html(block))
        elif isinstance(block, str):
            parts.append(f"<p>{escape(block)}</p>")
        else:
            figures.append(json.loads(block.to_json()))
            heading = figures[-1]["layout"].pop("title", {}).get("text", "")
            figures[-1]["layout"].pop("template", None)
            parts.append(f'<div class="card"><h3>{escape(heading)}</h3><div class="plot figure"></div></div>')
    write_page(
        path,
        title,
        f'<header><h1>{escape(title)}</h1></header><div class="stack">{"".join(parts)}</div>',
        figures,
        ["figures.js"],
    )
