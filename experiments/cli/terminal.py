"""Progress and notices on standard error; results on standard output."""

import os
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from rich import box
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table as RichTable
from rich.text import Text

from experiments.report.tabular import Lead, Table
from problems.support.compute.compiled import compiler_time
from problems.support.messages import progress

_SECONDS_BETWEEN_LINES = 5.0  # in a log, which keeps every line
_WIDEST_PROSE = 100


def discard_rest(stream: IO[str]) -> None:
    """For a stream whose reader has gone, so that no later write or flush fails."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich's own would end the process."""
        self.quiet = True
        discard_rest(self.file)


def _console(stderr: bool = False) -> Console:
    """Users' text is never taken for markup, and a pipe gets whole lines."""
    stream = sys.stderr if stderr else sys.stdout
    return _Console(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        width=None if stream.isatty() else 160,
    )


def _working_time() -> float:
    """A clock that stands still while a kernel is compiled, which says nothing about how long the rest will take."""
    return time.monotonic() - compiler_time.seconds()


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
        options = {
            "console": self._console,
            "transient": True,
            "redirect_stdout": False,
            "get_time": _working_time,
        }
        self._bars = _Bars(lambda: self._status, *columns, **options)

    def note(self, text: str) -> None:
        self._console.print(wrapped(text) if self._console.is_terminal else text, soft_wrap=True)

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
        task, began = self._bars.add_task(title, total=total), _working_time()
        outermost, done, said = self._depth == 0, 0.0, began

        def advance(amount: float) -> None:
            nonlocal done, said
            self._bars.advance(task, amount)
            done, now = done + amount, _working_time()
            if (
                outermost
                and not self._console.is_terminal
                and total
                and 0 < done < total
                and now - said > _SECONDS_BETWEEN_LINES
            ):
                said = now
                self.note(
                    f"{title}: {done / total:.0%}, about {(now - began) * (total - done) / done:.0f} s remaining"
                )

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


def prose_width() -> int:
    return min(shutil.get_terminal_size().columns, _WIDEST_PROSE)


def wrapped(text: str) -> str:
    """Between words alone, so that an ID or a path stays whole."""
    fill = partial(
        textwrap.fill, width=prose_width(), break_long_words=False, break_on_hyphens=False
    )
    lines = (
        fill(line, subsequent_indent=" " * (len(line) - len(line.lstrip())))
        for line in text.split("\n")
    )
    return "\n".join(lines)


def show(blocks: Iterable[object]) -> None:
    """Paragraphs and tables. Plots are for the page."""
    console = _console()
    for block in blocks:
        if isinstance(block, Table):
            table = RichTable(
                box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0)
            )
            for heading in block.header:
                table.add_column(heading, overflow="fold")
            for row in block.shown():
                table.add_row(*row)
            console.print(
                wrapped(f"\n{block.title}") if block.title else "", style="bold", soft_wrap=True
            )
            console.print(table)
        elif isinstance(block, str):
            console.print(
                wrapped(block), style="bold" if isinstance(block, Lead) else None, soft_wrap=True
            )
