"""Print progress and notices to standard error, and results to standard output."""

import os
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from rich import box
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table as RichTable
from rich.text import Text

from experiments.report.tabular import Lead, Table
from problems.support.compute.compiled import compiler_time
from problems.support.messages import progress

# When standard error is a log rather than a terminal, progress is written at most this often.
_SECONDS_BETWEEN_LINES = 5.0

_MAX_PROSE_WIDTH = 100

# Output to a pipe or a file is this wide, so that the rows of tables are not wrapped.
_PIPE_WIDTH = 160


def discard_rest(stream: IO[str]) -> None:
    """Redirect a stream whose pipe has closed to the null device, so that later writes succeed."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Discard further output. Rich's own handler would end the process."""
        self.quiet = True
        discard_rest(self.file)


def _console(stderr: bool = False) -> Console:
    """Return a console that never interprets the user's text as markup."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _PIPE_WIDTH
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def _working_time() -> float:
    """Return the time in seconds on a clock that stops while a kernel is being compiled.

    Compilation time would distort the estimate of how long the rest of the work will take.
    """
    return time.monotonic() - compiler_time.seconds()


class _Bars(Progress):
    """Progress bars with a status line below them."""

    def __init__(self, status: Callable[[], str], console: Console) -> None:
        self._status = status
        super().__init__(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            TextColumn("left"),
            console=console,
            transient=True,
            redirect_stdout=False,
            get_time=_working_time,
        )

    def get_renderables(self) -> Iterator[RenderableType]:
        yield from super().get_renderables()
        if status := self._status():
            yield Text(status)


class Terminal(progress.Listener):
    """A listener that shows progress and notices on standard error.

    A terminal gets progress bars. A log gets a line every few seconds for the outermost stage.
    """

    def __init__(self) -> None:
        self._console = _console(stderr=True)
        # Stages may begin and end in several threads, so a lock guards their count.
        self._lock = threading.Lock()
        self._open_stages = 0
        self._status = ""
        self._logged_status = ""
        self._status_logged_at = -_SECONDS_BETWEEN_LINES
        self._bars = _Bars(lambda: self._status, self._console)

    def note(self, text: str) -> None:
        if self._console.is_terminal:
            text = wrapped(text)
        self._console.print(text, soft_wrap=True)

    def status(self, text: str) -> None:
        self._status = text
        if time.monotonic() - self._status_logged_at > _SECONDS_BETWEEN_LINES:
            self._log_status()

    def _log_status(self) -> None:
        """Write the status to a log, if it has changed. A terminal shows it below the bars."""
        if not self._console.is_terminal and self._status not in ("", self._logged_status):
            self._logged_status = self._status
            self._status_logged_at = time.monotonic()
            self.note(self._status)

    @contextmanager
    def stage(self, title: str, total: float | None) -> Iterator[progress.Advance]:
        task = self._bars.add_task(title, total=total)
        logs_progress = self._open_stages == 0 and not self._console.is_terminal
        began = _working_time()
        logged_at = began
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done, logged_at
            self._bars.advance(task, amount)
            done += amount
            now = _working_time()
            is_due = logs_progress and now - logged_at > _SECONDS_BETWEEN_LINES
            if is_due and total and 0 < done < total:
                logged_at = now
                remaining = (now - began) * (total - done) / done
                self.note(f"{title}: {done / total:.0%}, about {remaining:.0f} s remaining")

        with self._lock:
            self._open_stages += 1
            if self._open_stages == 1 and self._console.is_terminal:
                self._bars.start()
        try:
            yield advance
        finally:
            with self._lock:
                self._open_stages -= 1
                self._bars.remove_task(task)
                self._log_status()
                # A stage in another thread may outlast this one, so the last to end cleans up.
                if self._open_stages == 0:
                    self._status = ""
                    if self._console.is_terminal:
                        self._bars.stop()


def prose_width() -> int:
    """Return the number of columns at which paragraphs are wrapped."""
    return min(shutil.get_terminal_size().columns, _MAX_PROSE_WIDTH)


def wrapped(text: str) -> str:
    """Wrap each line of a text at spaces only, so that IDs and paths stay whole."""
    fill = partial(
        textwrap.fill, width=prose_width(), break_long_words=False, break_on_hyphens=False
    )
    lines = []
    for line in text.split("\n"):
        indent = " " * (len(line) - len(line.lstrip()))
        lines.append(fill(line, subsequent_indent=indent))
    return "\n".join(lines)


def show(blocks: Iterable[object]) -> None:
    """Print the paragraphs and tables among the blocks. Plots appear only on pages."""
    console = _console()
    for block in blocks:
        if isinstance(block, Table):
            _print_table(console, block)
        elif isinstance(block, str):
            style = "bold" if isinstance(block, Lead) else None
            console.print(wrapped(block), style=style, soft_wrap=True)


def _print_table(console: Console, table: Table) -> None:
    rich_table = RichTable(
        box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0)
    )
    for heading in table.header:
        rich_table.add_column(heading, overflow="fold")
    for row in table.shown():
        rich_table.add_row(*row)
    title = ""
    if table.title:
        title = wrapped(f"\n{table.title}")
    console.print(title, style="bold", soft_wrap=True)
    console.print(rich_table)
