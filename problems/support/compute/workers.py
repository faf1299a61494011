"""The interface between work that splits into independent jobs and whatever runs the jobs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers(Protocol):
    """A pool that runs jobs, such as local processes or a Dask cluster."""

    def map(
        self, job: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Answer]:
        """Yield `job(shared, item)` for each item, in order.

        `job` must be a module-level function. It may run in another process or on another machine,
        and more than once, so it must not read the caller's files. `shared` is sent to each worker
        once.
        """
