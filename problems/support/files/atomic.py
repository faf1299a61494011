"""Reads and writes whole files, so that a fault gives a clear error and loses nothing."""

import json
import re
import secrets
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike, fsync
from os.path import isfile
from pathlib import Path
from typing import Any, BinaryIO

from problems.support.messages.errors import InputError, TooLargeError, WaterfrontError
from problems.support.sizes import MAX_FILE_BYTES

AnyPath = str | PathLike[str]

# In a JSON file, a list with more items than this is written with one item on each line.
_LONG_LIST = 1000
# These are the seconds to wait before each further attempt to change a file.
_PAUSES = (0.02, 0.1, 0.4)
# A sheet or layer follows the file's name after "#", ":" or "!", or in square brackets.
_WITH_SHEET = re.compile(r"(.+\.(?:xls[xm]|gpkg))(?:[#:!]([^/\\]+)|\[([^/\\]+)\])", re.IGNORECASE)


def file_and_sheet(path: AnyPath) -> tuple[Path, str | None]:
    """Split a path such as `book.xlsx#Sites` into the file and the name of a sheet, if any.

    In a GeoPackage, the name is that of a layer. A path is not split if a file has its full name.
    """
    named = _WITH_SHEET.fullmatch(str(path))
    if not named or isfile(path):  # noqa: PTH113
        return Path(path), None
    return Path(named[1]), named[2] or named[3]


def file_of(path: AnyPath) -> Path:
    """Return a path without the name of any sheet."""
    return file_and_sheet(path)[0]


def ending_of(path: AnyPath) -> str:
    """Return a file's suffix in lower case, such as `.xlsx`."""
    return file_of(path).suffix.lower()


def is_file(value: object) -> bool:
    """Return whether a value names a file. No text raises an error, however long it is."""
    return isinstance(value, str | PathLike) and isfile(file_of(value))  # noqa: PTH113


def why_refused(error: OSError) -> str:
    """Return the system's reason for an error, with advice where the reason would mislead."""
    reason = str(error.strerror or error)
    # Windows says "access is denied" of a file that a spreadsheet program has open.
    if isinstance(error, PermissionError) and sys.platform == "win32":
        reason += "; close it if another program has it open"
    return reason


def unreadable(path: AnyPath, error: OSError) -> InputError:
    """Return the error for a file that cannot be read."""
    return InputError.at(path, None, f"cannot be read ({why_refused(error)}).")


def patiently(change: Callable[[], object]) -> None:
    """Make a change to a file, and retry for a moment if permission is refused.

    On Windows, a virus scanner or a file indexer briefly holds each new file.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def is_held_open(path: Path) -> bool:
    """Return whether another program keeps a file from being replaced.

    The test is to rename the file to its own name, which does no harm.
    """
    try:
        patiently(lambda: path.replace(path))
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def read_bytes(path: AnyPath, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return the content of a file. A file of more than `limit` bytes is refused unread."""
    try:
        size = file_of(path).stat().st_size
        if size > limit:
            raise TooLargeError(
                f"{path}: the file has {size / 2**20:,.0f} MB, and the limit for its kind is "
                f"{limit / 2**20:,.0f} MB. Check that it is the right file, or reduce it."
            )
        return file_of(path).read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


@contextmanager
def replacing(path: AnyPath) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the place of `path` only once it is wholly on disk."""
    target = Path(path)
    draft = target.parent / f".{target.name}.{secrets.token_hex(4)}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            file.flush()
            fsync(file.fileno())
        patiently(lambda: draft.replace(target))
    except OSError as error:
        raise WaterfrontError(
            f"{target}: cannot be written ({why_refused(error)}). "
            "What was there before is unchanged."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: AnyPath, text: str, encoding: str = "utf-8") -> None:
    """Write a text file atomically."""
    with replacing(path) as file:
        file.write(text.encode(encoding))


def json_text(document: Mapping[str, Any]) -> str:
    """Return a document as indented JSON."""
    members = []
    for key, value in document.items():
        member = f"{json.dumps(key)}: {_json_value(value)}"
        members.append(member.replace("\n", "\n "))
    return "{\n " + ",\n ".join(members) + "\n}\n"


def _json_value(value: Any) -> str:
    if isinstance(value, list) and len(value) > _LONG_LIST:
        # The items are not indented inside, since Python's indenting encoder is ten times slower.
        items = (json.dumps(item, allow_nan=False) for item in value)
        return "[\n " + ",\n ".join(items) + "\n]"
    return json.dumps(value, indent=1, allow_nan=False)


def check_format(path: AnyPath, found: object, newest: int) -> None:
    """Refuse a stored file whose format number is missing, or newer than this release reads."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError.at(
            path, None, "has no format number, so it is damaged or not one of Waterfront's files."
        )
    if found > newest:
        raise InputError.at(
            path,
            None,
            f"is in format {found}, and this release reads up to format {newest}. "
            "Upgrade Waterfront.",
        )


def read_json(path: AnyPath, newest: int) -> dict[str, Any]:
    """Read one of our JSON files, whose `format` key must be at most `newest`."""
    try:
        document = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        cause = f"is damaged: it is not valid JSON ({getattr(error, 'msg', error)})."
        raise InputError.at(path, getattr(error, "lineno", None), cause) from None
    format_number = document.get("format") if isinstance(document, dict) else None
    check_format(path, format_number, newest)
    return document
