"""Progress and notices on standard error; results on standard output."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table as RichTable
from rich.text import Text

from evo.result import Result
from experiments.report.narrative import findings
from experiments.report.result_tables import detail_tables, layout_table
from experiments.report.tabular import Table
from problems.support import progress
from problems.support.wording import counted

_SECONDS_BETWEEN_LINES = 5.0
_FRONT_SAMPLE = 12


def _console(stderr: bool = False) -> Console:
    """Users' text is never taken for markup, and a pipe gets whole lines."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 160)


class _Bars(Progress):
    """With a line of status under them."""

    def __init__(self, status: Callable[[], str], *columns: Any, **options: Any) -> None:
        self._status = status
        super().__init__(*columns, **options)

    def get_renderables(self) -> Iterator[RenderableType]:
        yield from super().get_renderables()
        if status := self._status():
            yield Text(status)


class Terminal(progress.Listener):
    """Bars on a terminal. In a log, a line every few seconds for the outermost stage."""

    def __init__(self) -> None:
        self._console, self._depth, self._turn = _console(stderr=True), 0, threading.Lock()
        columns = (
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            TextColumn("left"),
        )
        self._status, self._told_status, self._told_at = "", "", -_SECONDS_BETWEEN_LINES
        self._bars = _Bars(lambda: self._status, *columns, console=self._console, transient=True, redirect_stdout=False)

    def note(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

    def status(self, text: str) -> None:
        self._status = text
        if time.monotonic() - self._told_at > _SECONDS_BETWEEN_LINES:
            self._tell_status()

    def _tell_status(self) -> None:
        if not self._console.is_terminal and self._status not in ("", self._told_status):
            self._told_status, self._told_at = self._status, time.monotonic()
            self.note(self._status)

    @contextmanager
    def stage(self, title: str, total: float | None) -> Iterator[progress.Advance]:
        task, began = self._bars.add_task(title, total=total), time.monotonic()
        outermost, done, said = self._depth == 0, 0.0, began

        def advance(amount: float) -> None:
            nonlocal done, said
            self._bars.advance(task, amount)
            done, now = done + amount, time.monotonic()
            if (
                outermost
                and not self._console.is_terminal
                and total
                and 0 < done < total
                and now - said > _SECONDS_BETWEEN_LINES
            ):
                said = now
                self.note(f"{title}: {done / total:.0%}, about {(now - began) * (total - done) / done:.0f} s remaining")

        with self._turn:
            self._depth += 1
            if self._depth == 1 and self._console.is_terminal:
                self._bars.start()
        try:
            yield advance
        finally:
            with self._turn:  # stages in other threads may outlast this one
                self._depth -= 1
                self._bars.remove_task(task)
                self._tell_status()
                self._status = self._status if self._depth else ""
                if self._depth == 0 and self._console.is_terminal:
                    self._bars.stop()


def show(blocks: Iterable[object]) -> None:
    """Paragraphs and tables. Plots are for the page."""
    console = _console()
    for block in blocks:
        if isinstance(block, Table):
            table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
            for heading in block.header:
                table.add_column(heading, overflow="fold")
            for row in block.shown():
                table.add_row(*row)
            console.print(f"\n{block.title}", style="bold", soft_wrap=True)
            console.print(table)
        elif isinstance(block, str):
            console.print(block, soft_wrap=True)


def summary(result: Result) -> list[str | Table]:
    """A long front is sampled; the folder has all of it."""
    blocks: list[str | Table] = []
    front = [layout for layout in result.layouts if "origin" in layout.details]
    others = [layout for layout in result.layouts if "origin" not in layout.details]
    if front:
        last, count = len(front) - 1, min(len(front), _FRONT_SAMPLE)
        sample = [front[round(at * last / max(count - 1, 1))] for at in range(count)]
        title = f"The front: {counted(len(front), 'layout')}" + (
            f", of which {count} are shown" if count < len(front) else ""
        )
        blocks.append(layout_table(result, title, sample))
    if others and not (result.certificate and len(others) > _FRONT_SAMPLE):
        blocks.append(layout_table(result, "References" if front else "Layouts", others))
    return [*blocks, *detail_tables(result), "", *(f"{head}: {text}" for head, text in findings(result))]
