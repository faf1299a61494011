"""A private folder for EPANET's files, under a name that EPANET can take."""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from problems.support.files.cache_folder import cache_folder
from problems.support.messages.errors import WaterfrontError

_LONGEST = 250  # bytes; EPANET cuts a file's name at 259
_UNSPEAKABLE = re.compile(rb'[;"\r\n]')  # inside a model, these end a name even between quotes


class ScratchFolder:
    def __init__(self) -> None:
        """In the temporary folder, or else in the first of the usual others that will do."""
        for parent in _parents():
            with suppress(OSError):
                self._folder = tempfile.TemporaryDirectory(prefix="waterfront-", dir=parent)
                if spelt := spelling(self._folder.name):
                    self._spelt = spelt
                    return
                self._folder.cleanup()
        raise WaterfrontError(
            "There is no temporary folder that EPANET can use. "
            "Set TMPDIR to a writable folder with a short name in plain letters, and no semicolon."
        )

    def path(self, name: str) -> Path:
        return Path(self._folder.name, name)

    def for_epanet(self, name: str) -> bytes:
        return self._spelt + (os.sep + name).encode()

    def quoted(self, name: str) -> bytes:
        """For the end of a model's line. EPANET reads on past a quoted name that has a space, so blanks follow."""
        path = self.for_epanet(name)
        return b'"' + path + b'" ;' + b" " * len(path)

    def remove(self) -> None:
        self._folder.cleanup()


def spelling(folder: str) -> bytes | None:
    """The bytes by which EPANET can open a folder, if there are any."""
    names = _windows_spellings(folder) if sys.platform == "win32" else [os.fsencode(folder)]
    return next(
        (name for name in names if len(name) <= _LONGEST and not _UNSPEAKABLE.search(name)), None
    )


def _windows_spellings(folder: str) -> list[bytes]:
    """EPANET opens files by narrow name, so a folder beyond the code page needs its short form, like `USERNA~1`."""
    spellings = []
    for name in (folder, _short_name(folder)):
        with suppress(UnicodeError):
            spellings.append(_narrow(name))
    return spellings


def _narrow(name: str) -> bytes:
    return name.encode("mbcs")


def _short_name(folder: str) -> str:
    if sys.platform != "win32":
        return folder
    short = ctypes.create_unicode_buffer(1024)
    return (
        short.value
        if 0 < ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short)) < len(short)
        else folder
    )


def _parents() -> Iterator[Path | None]:
    yield None
    if sys.platform == "win32":
        yield from (
            Path(os.environ[name]) for name in ("PUBLIC", "PROGRAMDATA") if name in os.environ
        )
    else:
        yield from (Path("/tmp"), Path("/var/tmp"))
    if cache := cache_folder("scratch"):
        with suppress(OSError):
            cache.mkdir(parents=True, exist_ok=True)
        yield cache.absolute()
