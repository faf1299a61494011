"""What readers and parsers guessed, clipped or passed over, on its way to a result's `notices`."""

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


def tell(text: str) -> None:
    """Says what was done and, if there is another reading, how to get it."""
    notices = _gathered.get([])
    if text not in notices:
        notices.append(text)
