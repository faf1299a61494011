"""Progress reports from long jobs. The library is silent until a listener is installed."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

# A function to call with the amount of work that has just been done.
Advance = Callable[[float], None]


class Listener:
    """A listener that ignores everything. Subclass it to show progress.

    Its methods receive the calls to the functions of the same names, and may run in any thread.
    """

    def stage(self, title: str, total: float | None) -> AbstractContextManager[Advance]:
        return nullcontext(lambda _amount: None)

    def note(self, text: str) -> None:
        pass

    def status(self, text: str) -> None:
        pass


_listeners = [Listener()]
_shows_stages = ContextVar("shows_stages", default=True)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send all progress to a listener inside the block."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def stage(title: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Return a context manager for one stage of a job, which has `total` units of work.

    Write `with stage("Simulating", 1164) as advance:`, and call `advance(amount)` as work is done.
    """
    if not _shows_stages.get():
        return Listener().stage(title, total)
    return _listeners[-1].stage(title, total)


@contextmanager
def without_stages() -> Iterator[None]:
    """Hide this thread's stages while it does a small part of a stage that is already shown."""
    token = _shows_stages.set(False)
    try:
        yield
    finally:
        _shows_stages.reset(token)


def note(text: str) -> None:
    """Report a passing remark, such as "reusing a cached table".

    Use `notify` instead for anything that affects a result.
    """
    _listeners[-1].note(text)


def status(text: str) -> None:
    """Report the state of the current stage. Each status replaces the one before."""
    _listeners[-1].status(text)
