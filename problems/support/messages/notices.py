"""Notices, which tell the user what was guessed, clipped or ignored.

Code that has something to say calls `notify`, and its caller decides where the notice goes. A job
gathers the notices into its result. Outside a job, they go to the listener for progress, which is
the terminal if there is one.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from problems.support.messages import progress
from problems.support.messages.errors import InputError

_gathered: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notify(*texts: str) -> None:
    """Give notices. Each should say what was done, and how to get any other interpretation."""
    notices = _gathered.get()
    for text in texts:
        if notices is None:
            progress.note(f"Notice: {text}")
        elif text not in notices:
            notices.append(text)


@contextmanager
def gathering() -> Iterator[list[str]]:
    """Yield a list that collects the notices given inside the block, each of them once.

    The notices of a nested block stay in that block's own list. If the block raises an
    `InputError`, the notices become notes on the error, since a guess may be what went wrong.
    """
    notices: list[str] = []
    token = _gathered.set(notices)
    try:
        yield notices
    except InputError as error:
        for text in notices:
            error.add_note(f"Notice: {text}")
        raise
    finally:
        _gathered.reset(token)


@contextmanager
def as_warnings() -> Iterator[None]:
    """Turn the block's notices into Python warnings, unless a job is gathering them.

    This is for code that pymoo calls, where there may be no result to put notices in.
    """
    with gathering() as notices:
        yield
    for text in notices:
        if _gathered.get() is None:
            warnings.warn(text, stacklevel=4)
        notify(text)
