"""Where compiled code is kept between runs. A cache that cannot be used only costs time."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache, NullCache

from problems.support.cache_folder import cache_folder


class _ForgivingCache(FunctionCache):
    """Numba's own lets a full disk or a damaged file end the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # reading a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def cache_for(function: Callable[..., Any]) -> FunctionCache | NullCache:
    """In the first that can be written: `$NUMBA_CACHE_DIR`, the installation, and our own cache."""
    configured = config.CACHE_DIR  # type: ignore[attr-defined]
    beside = Path(function.__code__.co_filename).parent / "__pycache__"
    places = (Path(configured) if configured else None, beside, cache_folder("compiled"))
    place = next((place for place in places if place and _is_writable(place)), None)
    if place is None:
        return NullCache()
    vars(config)["CACHE_DIR"] = "" if place == beside else str(place)  # read once, as a function's cache is made
    try:
        return _ForgivingCache(function)
    except RuntimeError:  # numba could not use the place after all
        return NullCache()
    finally:
        vars(config)["CACHE_DIR"] = configured


@cache
def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False
