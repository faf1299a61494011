"""Workers on a Dask cluster.

Everything that a job needs is sent with it, so the machines need no shared file system.
"""

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from problems.support.compute.shared_state import ignoring_warnings
from problems.support.compute.workers import Answer, Item, Shared
from problems.support.files import plugins
from problems.support.messages import progress
from problems.support.messages.errors import InputError, WaterfrontError

_CONNECT_SECONDS = 10


class Cluster:
    """Workers that run jobs through a Dask client."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._shared: object = None
        self._shared_future: Any = None

    def map(
        self, job: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Answer]:
        """Yield `job(shared, item)` for each item, in the order of the items."""
        from distributed import KilledWorker

        shared_future = self._send_once(shared)
        pending = deque(
            self._client.submit(_run_job, job, shared_future, _Sealed(item), pure=False)
            for item in items
        )
        try:
            while pending:
                # A future stays in the queue until its result is used, so that it can be cancelled.
                yield pending[0].result()
                pending.popleft()
        except (KilledWorker, OSError, CancelledError) as error:
            raise WaterfrontError(f"the cluster could not finish the work ({error}).") from None
        finally:
            if pending and self._client.status == "running":
                self._client.cancel(list(pending))

    def _send_once(self, shared: object) -> Any:
        """Return a future for the shared value, and send the value unless it was the last one sent.

        The value is sent as a task rather than as scattered data, so that the scheduler can
        recreate it if a worker dies.
        """
        if self._shared_future is None or shared is not self._shared:
            # Dask would warn that large values ought to be scattered.
            with ignoring_warnings():
                self._shared_future = self._client.submit(_Sealed.copy, _Sealed(shared), pure=False)
            self._shared = shared
        return self._shared_future


class _Sealed:
    """A pickled value, in which Dask cannot mistake tuples and lists for tasks of its own.

    The value may refer to plug-ins. It is therefore unpickled only in the worker that uses it,
    after the plug-ins have been loaded there.
    """

    def __init__(self, value: Any) -> None:
        import cloudpickle

        self._plugins = list(plugins.loaded.values())
        self._pickled = cloudpickle.dumps(value)

    def copy(self) -> "_Sealed":
        """Return this object. Submitting this method as a task puts a copy on the cluster."""
        return self

    def __getstate__(self) -> dict[str, object]:
        """Leave out the cached `value` when Dask passes this object between workers."""
        return {"_plugins": self._plugins, "_pickled": self._pickled}

    @cached_property
    def value(self) -> Any:
        """The unpickled value."""
        plugins.load_all(self._plugins)
        return pickle.loads(self._pickled)


def _run_job(job: Callable[[Any, Any], Answer], shared: _Sealed, item: _Sealed) -> Answer:
    return job(shared.value, item.value)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Connect to the Dask scheduler at `address` for the duration of the block."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs the cluster extra: pip install ".[cluster]" '
            "in the Waterfront folder."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error})."
        ) from None
    with client:
        if not client.nthreads():
            progress.note(f"The scheduler at {address} has no workers yet. Waiting for one.")
        yield Cluster(client)
