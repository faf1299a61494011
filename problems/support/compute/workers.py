"""The seam between work that splits into independent jobs and whatever runs them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers(Protocol):
    def map(
        self, job: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Answer]:
        """Yields `job(shared, item)` for each item, in order.

        `job` is a module-level function that may run in another process or on another machine, and
        more than once. So it reads no file of the caller's, and `shared` is sent once to each worker.
        """
