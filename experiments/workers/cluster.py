"""Workers on a Dask cluster. Everything that a job needs travels with it, so no file system is shared."""

import pickle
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
    def __init__(self, client: Any) -> None:
        self._client = client
        self._shared: object = None
        self._future: Any = None

    def map(
        self, job: Callable[[Shared, Item], Answer], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Answer]:
        """`shared` goes as a task, not as scattered data, so the scheduler can make it again if a worker dies."""
        from distributed import KilledWorker

        if self._future is None or shared is not self._shared:
            with ignoring_warnings():  # Dask advises scattering anything large
                self._shared, self._future = (
                    shared,
                    self._client.submit(_Sealed.copy, _Sealed(shared), pure=False),
                )
        futures = [
            self._client.submit(_work, job, self._future, _Sealed(item), pure=False)
            for item in items
        ][::-1]
        try:
            while futures:
                yield futures[-1].result()
                futures.pop()
        except (KilledWorker, OSError, CancelledError) as error:
            raise WaterfrontError(f"the cluster could not finish the work ({error}).") from None
        finally:
            if futures and self._client.status == "running":
                self._client.cancel(futures)


class _Sealed:
    """Stops Dask from reading tuples and lists inside a value as tasks of its own.

    The value may refer to plug-ins, so it is unpacked only where it is used, once they are loaded there.
    """

    def __init__(self, value: Any) -> None:
        import cloudpickle

        self._plugins, self._packed = list(plugins.loaded.values()), cloudpickle.dumps(value)

    def copy(self) -> "_Sealed":
        return self

    def __getstate__(self) -> dict[str, object]:
        return {"_plugins": self._plugins, "_packed": self._packed}

    @cached_property
    def value(self) -> Any:
        plugins.load_all(self._plugins)
        return pickle.loads(self._packed)


def _work(job: Callable[[Any, Any], Answer], shared: _Sealed, item: _Sealed) -> Answer:
    return job(shared.value, item.value)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs the cluster extra: pip install ".[cluster]" in the Waterfront folder.'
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
