"""`report.html`: the page that goes to the meeting."""

from html import escape
from string import Template

from evo.result import Result
from experiments.report.narrative import findings
from experiments.report.page import asset, lacking_html, settings_table, table_html, write_page
from experiments.report.payload import build_payload
from experiments.report.result_tables import detail_tables
from problems.support.files import AnyPath

_SCRIPTS = (
    "fronts.js",
    "replay.js",
    "front.js",
    "map.js",
    "layout.js",
    "listing.js",
    "overview.js",
    "downloads.js",
    "report.js",
)


def write_report(result: Result, path: AnyPath) -> None:
    """Writes the result of `evo.run`, `solve`, `evaluate` or `redeploy` as one offline page.

    A file there that is not such a page is set aside.
    """
    draw_report(result, path, "the result was loaded without its table of scenarios")


def draw_report(result: Result, path: AnyPath, why_no_table: str) -> None:
    """`why_no_table` is shown if the result has no problem."""
    problem, title = result.problem, f"Sensor placement for {result.source}"
    notices = "".join(f"<li>{escape(notice)}</li>" for notice in result.notices)
    lacking = f"This page has no map, and no plots of a layout's scenarios and sensors, because {why_no_table}."
    body = Template(asset("report.html")).substitute(
        title=escape(title),
        subtitle=escape(problem.table.network.title if problem and problem.table.network else ""),
        findings="".join(f"<dt>{escape(head)}</dt><dd>{escape(text)}</dd>" for head, text in findings(result)),
        lacking="" if problem else lacking_html(lacking),
        notices=f'<div class="notices"><h3>Warnings and notices</h3><ul>{notices}</ul></div>' if notices else "",
        tables="".join(map(table_html, detail_tables(result))),
        settings=table_html(settings_table(result.settings)),
    )
    write_page(path, title, body, build_payload(result, problem), _SCRIPTS)
