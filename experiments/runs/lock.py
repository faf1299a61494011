"""One command at a time in a folder. The lock is the operating system's, so it ends with the process that holds it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import lock_descriptor

from problems.support.messages import progress
from problems.support.messages.errors import InputError

LOCK = ".waterfront.lock"
_held: set[int] = set()  # descriptors


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder if need be, and takes it away again if nothing was put in it."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        descriptor = _acquire(folder / LOCK)
        try:
            yield
        finally:
            if descriptor is not None:
                _release(folder / LOCK, descriptor)
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


def _acquire(path: Path) -> int | None:
    """None if the file cannot be made. Then neither can results, and that is reported when they are written."""
    while (descriptor := _open(path)) is not None:
        try:
            is_free = lock_descriptor(descriptor, blocking=False)
        except OSError:
            progress.note(
                f"{path.parent} is on a file system without locks, so aim no other command at it meanwhile."
            )
            is_free = True
        if is_free and _is_at(path, descriptor):
            _held.add(descriptor)
            return descriptor
        os.close(descriptor)
        if not is_free:
            cause = "is in use by another Waterfront command. Wait for that to end, or stop it, or use another folder."
            raise InputError.at(path.parent, None, cause)
    return None


def _open(path: Path) -> int | None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    for access in (
        os.O_RDWR | os.O_CREAT,
        os.O_RDONLY,
    ):  # another user's file can still be locked for reading only
        with suppress(OSError):
            return os.open(path, access, 0o666)
    return None


def _is_at(path: Path, descriptor: int) -> bool:
    """The last holder may have removed the file between our opening and our locking it."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _release(path: Path, descriptor: int) -> None:
    """The file goes while it is still locked. Windows removes only a file that nobody has open, which is as safe."""
    if descriptor not in _held:  # in a forked child
        return
    _held.remove(descriptor)
    if os.name == "nt":
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if os.name != "nt":
        os.close(descriptor)


def _let_go_in_child() -> None:
    """A forked process shares its parent's locks, and would keep them after the parent was killed."""
    while _held:
        os.close(_held.pop())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_in_child)
