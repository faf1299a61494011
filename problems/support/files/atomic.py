"""Reading and writing whole files, so that a fault gives a clear error and loses nothing."""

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
_LONG_LIST = 1000
_PAUSES = (0.02, 0.1, 0.4)  # seconds
_WITH_SHEET = re.compile(r"(.+\.(?:xls[xm]|gpkg))(?:[#:!]([^/\\]+)|\[([^/\\]+)\])", re.IGNORECASE)


def file_and_sheet(path: AnyPath) -> tuple[Path, str | None]:
    """`book.xlsx#Sites` names a sheet of a workbook, or a layer of a GeoPackage, unless a file has that name."""
    named = _WITH_SHEET.fullmatch(str(path))
    if not named or isfile(path):  # noqa: PTH113
        return Path(path), None
    return Path(named[1]), named[2] or named[3]


def file_of(path: AnyPath) -> Path:
    """The path without the name of a sheet."""
    return file_and_sheet(path)[0]


def ending_of(path: AnyPath) -> str:
    """Such as `.xlsx`, in lower case."""
    return file_of(path).suffix.lower()


def is_file(value: object) -> bool:
    """Whether an option's value names a file. Long lists of IDs and other text never raise."""
    return isinstance(value, str | PathLike) and isfile(file_of(value))  # noqa: PTH113


def why_refused(error: OSError) -> str:
    """The system's own words. Windows says "access is denied" of a file that a spreadsheet has open."""
    is_perhaps_open = isinstance(error, PermissionError) and sys.platform == "win32"
    return (
        f"{error.strerror or error}" + "; close it if another program has it open" * is_perhaps_open
    )


def unreadable(path: AnyPath, error: OSError) -> InputError:
    return InputError.at(path, None, f"cannot be read ({why_refused(error)}).")


def patiently(change: Callable[[], object]) -> None:
    """Tries again for a moment, since on Windows a virus scanner or a file indexer holds each new file briefly."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def is_held_open(path: Path) -> bool:
    """Whether another program keeps a file from being replaced. Renaming it to its own name tells, and does no harm."""
    try:
        patiently(lambda: path.replace(path))
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def read_bytes(path: AnyPath, limit: int = MAX_FILE_BYTES) -> bytes:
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
    """A file that takes the place of `path` only once it is wholly on disk."""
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
            f"{target}: cannot be written ({why_refused(error)}). What was there before is unchanged."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: AnyPath, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as file:
        file.write(text.encode(encoding))


def json_text(document: Mapping[str, Any]) -> str:
    """A long list has an item on each line, since Python's indenting encoder is ten times as slow as its plain one."""

    def text(value: Any) -> str:
        if isinstance(value, list) and len(value) > _LONG_LIST:
            return "[\n " + ",\n ".join(json.dumps(item, allow_nan=False) for item in value) + "\n]"
        return json.dumps(value, indent=1, allow_nan=False)

    parts = (
        f"{json.dumps(key)}: {text(value)}".replace("\n", "\n ") for key, value in document.items()
    )
    return "{\n " + ",\n ".join(parts) + "\n}\n"


def check_format(path: AnyPath, found: object, newest: int) -> None:
    """Refuses a stored file whose format number is missing, or newer than this release reads."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError.at(
            path, None, "has no format number, so it is damaged or not one of Waterfront's files."
        )
    if found > newest:
        raise InputError.at(
            path,
            None,
            f"is in format {found}, and this release reads up to format {newest}. Upgrade Waterfront.",
        )


def read_json(path: AnyPath, newest: int) -> dict[str, Any]:
    """One of our JSON files, whose `format` key must be at most `newest`."""
    try:
        document = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        cause = f"is damaged: it is not valid JSON ({getattr(error, 'msg', error)})."
        raise InputError.at(path, getattr(error, "lineno", None), cause) from None
    check_format(path, document.get("format") if isinstance(document, dict) else None, newest)
    return document
