"""The frame of every page: one file that needs no network, in which users' text stays text."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NamedTuple, TypeAlias

from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from experiments.report.tabular import Lead, Table
from problems.support.files.atomic import AnyPath, read_bytes, write_text
from problems.support.files.overwriting import FileKind, protecting_existing, rename_to_keep
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import some


class Grid(NamedTuple):
    """Plots side by side."""

    figures: Sequence[Figure]
    is_small: bool = False


class Folded(NamedTuple):
    """A long table, which the page shows at a click and the terminal leaves out."""

    table: Table


Block: TypeAlias = str | Table | Folded | Figure | Grid  # a paragraph, a table or plots


class Account(NamedTuple):
    document: dict[str, object]  # as stored, and as `--json` prints it
    blocks: list[Block]  # paragraphs, tables and plotly figures, for the terminal and the page


PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)  # Okabe and Ito's
_OTHER_DOCUMENTS = (
    *(
        ".pdf",
        ".doc",
        ".docx",
        ".odt",
        ".rtf",
        ".ppt",
        ".pptx",
        ".xls",
        ".xlsx",
        ".ods",
        ".tex",
        ".md",
    ),
    *(".png", ".jpg", ".jpeg", ".gif", ".svg", ".eps", ".tif", ".tiff"),
)
_SIGNATURE = b"<footer>Made by Waterfront.</footer>"
_LACKING = '<p class="notices lacking">'


def _is_page(path: Path) -> bool:
    content = read_bytes(path)
    return content.startswith(b"<!doctype html>") and _SIGNATURE in content


PAGE = FileKind("a report", _is_page)


def new_figure(title: str, across: str, up: str) -> Figure:
    axes = {"xaxis_title": escape(across, quote=False), "yaxis_title": escape(up, quote=False)}
    return Figure(layout={"title": title, "colorway": PALETTE, "template": "none", **axes})


def figure_json(figure: Figure) -> dict[str, Any]:
    """Without plotly's template, as the page has a look of its own."""
    document = json.loads(figure.to_json())
    document["layout"].pop("template", None)
    return document


def asset(name: str) -> str:
    return (files("experiments.report") / "assets" / name).read_text("utf-8")


def page_html(
    title: str,
    body: str,
    data: Any,
    scripts: Sequence[str],
    connects: bool = False,
    styles: Sequence[str] = (),
) -> str:
    """`data` reaches the scripts as `DATA`. No `<` is left in it, so nothing can close its element.

    Only a page that `connects` may ask anything of where it came from.
    """
    return Template(asset("page.html")).substitute(
        title=escape(title),
        connect="'self'" if connects else "'none'",
        style="".join(map(asset, ["page.css", *styles])),
        body=body,
        plotly=get_plotlyjs(),
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script="\n".join(asset(name) for name in ("common.js", "charts.js", *scripts)),
    )


def check_page_name(path: AnyPath) -> None:
    """A name that promises a document or a picture is refused. Any other that is not a page's earns a notice."""
    ending = Path(path).suffix.lower()
    if ending in _OTHER_DOCUMENTS:
        cause = f"a report is a web page, so its name must end in .html, not {ending}."
        raise InputError.at(
            path,
            None,
            f"{cause} For a PDF, print that page from a browser; its charts save as SVG.",
        )
    if ending not in (".html", ".htm"):
        notify(
            f"{path} will hold a web page. A browser may open it only if its name ends in .html."
        )


def write_page(
    path: AnyPath,
    title: str,
    body: str,
    data: Any,
    scripts: Sequence[str],
    styles: Sequence[str] = (),
) -> None:
    check_page_name(path)
    page = page_html(title, body, data, scripts, styles=styles)
    is_whole = _LACKING not in body
    if not is_whole and PAGE.holds(Path(path)) and _LACKING.encode() not in read_bytes(path):
        rename_to_keep(Path(path), "shows more than can be drawn again")
    with protecting_existing(path, PAGE):
        write_text(path, page)


def lacking_html(text: str) -> str:
    """Says what a page lacks. Such a page never overwrites a whole one."""
    return f"{_LACKING}{escape(text)}</p>"


def table_html(table: Table) -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in table.header)
    rows = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>"
        for row in table.shown()
    )
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
    return f'<div class="card"><h3>{escape(table.title)}</h3><div class="scroll">{grid}</div></div>'


def settings_table(settings: Mapping[str, object]) -> Table:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            value = [f"{key}={text(item)}" for key, item in value.items()]
        return (
            some([text(item) for item in value], 50)
            if isinstance(value, list | tuple)
            else str(value)
        )

    return Table(
        "Settings", ["option", "value"], [[key, text(value)] for key, value in settings.items()]
    )


def write_blocks(
    path: AnyPath,
    title: str,
    blocks: Iterable[Block],
    settings: Mapping[str, object] | None = None,
    lacking: str = "",
) -> None:
    """A page of paragraphs, tables and plots, in order. A plot's title becomes its heading."""
    figures: list[dict[str, Any]] = []

    def html_of(block: Block, size: str = "") -> str:
        if isinstance(block, Table):
            return table_html(block)
        if isinstance(block, Folded):
            untitled = table_html(block.table._replace(title=""))
            return f"<details><summary>{escape(block.table.title)}</summary>{untitled}</details>"
        if isinstance(block, Lead):
            return f'<p class="card lead">{escape(block)}</p>'
        if isinstance(block, str):
            return f"<p>{escape(block)}</p>"
        if isinstance(block, Grid):
            plots = "".join(
                html_of(figure, "small" if block.is_small else "medium") for figure in block.figures
            )
            return f'<div class="{"trio" if block.is_small else "pair"}">{plots}</div>'
        figures.append(figure_json(block))
        heading = figures[-1]["layout"].pop("title", {}).get("text", "")
        height = figures[-1]["layout"].pop("height", None)
        style = f' style="height: {int(height)}px"' if height else ""
        return f'<div class="card"><h3>{escape(heading)}</h3><div class="plot figure {size}"{style}></div></div>'

    parts = [lacking_html(lacking) if lacking else "", *map(html_of, blocks)]
    if settings:
        parts.append(html_of(Folded(settings_table(settings))))
    body = f'<header><h1>{escape(title)}</h1></header><div class="stack">{"".join(parts)}</div>'
    write_page(path, title, body, figures, ["figures.js"])
