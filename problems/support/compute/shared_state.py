"""Settings of the whole process, which calls in several threads may need at the same time."""

import gc
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial


class SharedSetting:
    """The first thread to enter `held` applies the setting, and the last to leave undoes it.

    Were each to put back what it found, a call that overlapped another would leave the setting on for good.
    """

    def __init__(self, apply: Callable[[], AbstractContextManager[object]]) -> None:
        self._apply, self._undo = apply, ExitStack()
        self._holders, self._lock = 0, threading.Lock()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(self._apply())
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._undo.close()


ignoring_warnings = SharedSetting(partial(warnings.catch_warnings, action="ignore")).held


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many objects and no cycles. Objects are still freed as soon as nothing refers to them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
