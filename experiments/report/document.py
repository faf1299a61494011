"""`report.html`: the page that goes to the meeting."""

from html import escape
from string import Template

from evo.result import Result
from experiments.report.first_screen import first_screen
from experiments.report.page import asset, lacking_html, settings_table, table_html, write_page
from experiments.report.payload import build_payload
from experiments.report.result_tables import certificate_tables, review_tables
from experiments.report.tabular import Table
from problems.support.files.atomic import AnyPath
from problems.support.messages import progress
from problems.support.messages.wording import counted
from problems.support.parsing.arguments import check_path, check_type

_TITLES = {
    "burst": "Pressure loggers to detect pipe bursts in",
    "leak": "Pressure loggers to locate leaks in",
    "acoustic": "Acoustic loggers to locate leaks in",
}
_SCRIPTS = (
    *(
        "fronts.js",
        "replay.js",
        "packing.js",
        "terms.js",
        "alarms.js",
        "scoring.js",
        "selection.js",
        "benefit.js",
    ),
    *(
        "envelope.js",
        "front.js",
        "listing.js",
        "labels.js",
        "viewport.js",
        "shading.js",
        "map.js",
        "panel.js",
    ),
    *("tiles.js", "plan.js", "recurrence.js", "spread.js", "downloads.js", "report.js"),
)


def write_report(result: Result, path: AnyPath) -> None:
    """Writes a result as one page that needs no network.

    Args:
        result: Of any job. One that was loaded from a file has no table, so its page has no map.
        path: Of the page. A file there that is not such a page is set aside.

    Raises:
        WaterfrontError: The file cannot be written.

    Examples:
        >>> experiments.write_report(evo.solve("Net3", sensors=3), "report.html")
    """
    check_type(result, Result, "the result", "a Result from a job or from `Result.load`")
    check_path(path, "the page")
    draw_report(result, path, "the result was loaded without its table of scenarios")


def draw_report(result: Result, path: AnyPath, why_no_table: str) -> None:
    """`why_no_table` is shown if the result has no problem."""
    what = _TITLES.get(result.kind, "Sensor placement for")
    problem, title = result.problem, f"{what} {result.source}"
    lacking = f"This page has no map, and no plots of a layout's scenarios and sensors, because {why_no_table}."
    body = Template(asset("report.html")).substitute(
        first_screen(result),
        title=escape(title),
        subtitle=escape(problem.table.network.title if problem and problem.table.network else ""),
        interrupted=_interruption(result),
        lacking="" if problem else lacking_html(lacking),
        flag=f'<a class="flag" href="#notices">{counted(len(result.notices), "notice")}</a>'
        if result.notices
        else "",
        notices=_notices(result.notices),
        overleaf='<p class="muted">See also “Before you rely on this”, further on.</p>'
        * bool(result.notices),
        tables="".join(map(table_html, review_tables(result))),
        certificate=_folded("The search beside the best possible", certificate_tables(result)),
        settings=_folded("Settings", [settings_table(result.settings)._replace(title="")]),
    )
    with progress.stage("Drawing the report"):
        write_page(path, title, body, build_payload(result, problem), _SCRIPTS, ["report.css"])


def _interruption(result: Result) -> str:
    """Return a warning for the top of the page and of the printed plan, if Ctrl-C cut the job short."""
    if not result.interrupted:
        return ""
    if result.review:
        consequence = (
            "The layouts are scored in full, but the comparisons with the best may be incomplete."
        )
    else:
        consequence = "It shows what was found by then, and a finished run may find better layouts."
    warning = f"<strong>This run was interrupted.</strong> {consequence}"
    return f'<p class="notices" id="interrupted">{warning}</p>'


def _notices(notices: list[str]) -> str:
    items = "".join(f"<li>{escape(notice)}</li>" for notice in notices)
    return (
        f'<section class="notices" id="notices"><h3>Before you rely on this</h3><ul>{items}</ul></section>'
        * bool(items)
    )


def _folded(title: str, tables: list[Table]) -> str:
    inside = "".join(map(table_html, tables))
    return f'<details><summary>{title}</summary><div class="pair">{inside}</div></details>' * bool(
        tables
    )
