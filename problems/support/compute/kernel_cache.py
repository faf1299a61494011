"""Keeps compiled code between runs. A cache that is damaged or cannot be written only costs time.

This replaces Numba's cache, whose index can point to another version's code after a failed write.
There is no index here. Each file is named by a hash of all that went into it, and starts with a
checksum, which is verified before any of the file is used.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from problems.support.compute.fingerprints import fingerprint, has_changed, type_text
from problems.support.files.atomic import replacing
from problems.support.files.cache_folder import cache_folder
from problems.support.messages.errors import WaterfrontError

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# A few versions of a kernel are kept for the same types, so switching branches compiles nothing.
_MOST_VERSIONS = 3
# A file that has not been used for this long probably belongs to a kernel that no longer exists.
_UNUSED_SECONDS = 30 * 24 * 3600
# If a draft is this old, the process that was writing it must have been killed.
_ABANDONED_SECONDS = 3600
_OUR_FILE = r"[\w.]+-[0-9a-f]{12}-[0-9a-f]{20}\.nbc"
_OUR_DRAFT = rf"\.{_OUR_FILE}\.\w+\.part"
# Earlier releases used Numba's own cache, whose files have this ending.
_NUMBAS_ENDING = r"-\d+\.py\d+\w*\.(nbi|\d+\.nbc)"


class _Entry(NamedTuple):
    """The place of one kernel's code for one signature on one kind of machine."""

    folder: Path
    family: str  # The start of the file's name, which all versions of the kernel share.
    version: str

    @property
    def path(self) -> Path:
        return self.folder / f"{self.family}-{self.version[:20]}.nbc"

    def checksum(self, content: bytes) -> bytes:
        """Return a hash that also covers the key, so that a file under a wrong name is refused."""
        return hashlib.sha256(f"{self.family}{self.version}".encode() + content).digest()


class KernelCache(NullCache):
    """The files of one kernel, behind the interface that Numba's dispatcher expects of a cache."""

    def __init__(self, function: Any, folder: Path) -> None:
        self._function = function
        self._folder = folder
        module = Path(function.__code__.co_filename).stem
        self._name = re.sub(r"[^\w.]", "", f"{module}.{function.__qualname__}")

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def has(self, signature: Any, codegen: Any) -> bool:
        """Return whether a file exists for these types on this machine."""
        # Unlike `Path.is_file`, this function never raises.
        return os.path.isfile(self._entry(signature, codegen).path)  # noqa: PTH113

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled code, or None if it has to be compiled."""
        entry = self._entry(sig, target_context.codegen())
        try:
            stored = entry.path.read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != entry.checksum(content):
            return None
        with suppress(OSError):
            os.utime(entry.path)  # The time of its last use decides when a file is removed.
        # Numba would refresh the whole context here, which takes longer than many a job.
        rtsys.initialize(target_context)
        try:
            return CompileResult._rebuild(target_context, *pickle.loads(content))
        except Exception:  # The file may refer to a class or a module that no longer exists.
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store compiled code, unless it would not be valid in another process."""
        holds_addresses = cres.lifted or cres.library.has_dynamic_globals
        if holds_addresses or has_changed(self._function):
            return
        entry = self._entry(sig, cres.codegen)
        content = serialize.dumps(cres._reduce())
        with suppress(WaterfrontError), replacing(entry.path) as file:
            file.write(entry.checksum(content) + content)
        with suppress(OSError):
            self._remove_old_files(entry)

    def _entry(self, signature: Any, codegen: Any) -> _Entry:
        arguments, result = sigutils.normalize_signature(signature)
        argument_types = [type_text(argument) for argument in arguments]
        machine = (codegen.magic_tuple(), sys.implementation.cache_tag)
        family = _digest(self._function.__module__, argument_types, type_text(result), machine)
        libraries = (numba.__version__, llvmlite.__version__, np.__version__)
        settings = [vars(config).get(name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
        version = _digest(fingerprint(self._function), libraries, settings)
        return _Entry(self._folder, f"{self._name}-{family[:12]}", version)

    def _remove_old_files(self, saved: _Entry) -> None:
        """Remove surplus versions of this kernel, and any of our files that are long unused."""
        numbas_file = re.escape(self._name) + _NUMBAS_ENDING
        other_versions = []
        for path in self._folder.glob("*.nb[ci]*"):
            with suppress(OSError):  # Another process may be removing the same files.
                age = time.time() - path.stat().st_mtime
                is_unused = age > _UNUSED_SECONDS and re.fullmatch(_OUR_FILE, path.name)
                is_abandoned = age > _ABANDONED_SECONDS and re.fullmatch(_OUR_DRAFT, path.name)
                if is_unused or is_abandoned or re.fullmatch(numbas_file, path.name):
                    path.unlink()
                elif path.name.startswith(saved.family) and path != saved.path:
                    other_versions.append((age, path))
        for _age, path in sorted(other_versions)[_MOST_VERSIONS - 1 :]:
            path.unlink(missing_ok=True)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def cache_for(function: Callable[..., Any]) -> NullCache:
    """Return a cache in the first place that can be written, or else one that keeps nothing.

    The places are `$NUMBA_CACHE_DIR`, the installation, and Waterfront's own cache.
    """
    places: list[Path | None] = []
    if configured := vars(config)["CACHE_DIR"]:
        places.append(Path(configured, "waterfront"))
    if module_file := function.__globals__.get("__file__"):
        places.append(Path(module_file).parent / "__pycache__")
    places.append(cache_folder("compiled"))
    for place in places:
        if place and _is_writable(place.absolute()):
            return KernelCache(function, place.absolute())
    return NullCache()


@cache
def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def is_missing_from_cache(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """Return whether the kernel has a cache that lacks its code for those types."""
    kernel_cache = dispatcher._cache
    if not isinstance(kernel_cache, KernelCache) or signature in dispatcher.overloads:
        return False
    return not kernel_cache.has(signature, dispatcher.targetctx.codegen())
