"""Temporary changes to settings of the whole process, such as its warning filters."""

import gc
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial


class SharedSetting:
    """A setting that calls in several threads may need at the same time.

    The first thread to enter `held` applies the setting, and the last to leave undoes it. If each
    thread restored what it had found, overlapping calls could leave the setting on for good.
    """

    def __init__(self, apply: Callable[[], AbstractContextManager[object]]) -> None:
        self._apply = apply
        self._undo = ExitStack()
        self._holders = 0
        self._lock = threading.Lock()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the setting applied inside the block."""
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
    """Pause the garbage collector, for work that makes many objects and no reference cycles.

    The collector would walk every object again and again while millions are being made. Objects are
    still freed as soon as nothing refers to them.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
