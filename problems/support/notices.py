"""What readers and parsers guessed, clipped or passed over, on its way to a result's `notices`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_gathered: ContextVar[list[str]] = ContextVar("notices")


@contextmanager
def gathering() -> Iterator[list[str]]:
    """The notices that are given inside the block, each once. An inner block keeps its own."""
    notices: list[str] = []
    token = _gathered.set(notices)
    try:
        yield notices
    finally:
        _gathered.reset(token)


def warn(text: str) -> None:
    """A notice, or a Python warning where no result is there to carry one, as when pymoo runs our operators."""
    if _gathered.get(None) is None:
        warnings.warn(text, stacklevel=3)
    tell(text)


def tell(text: str) -> None:
    """Says what was done and, if there is another reading, how to get it."""
    notices = _gathered.get([])
    if text not in notices:
        notices.append(text)
