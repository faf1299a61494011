"""Stores arrays as a NumPy .npz file, with a JSON header that carries the format number.

Nothing is pickled, so opening a file never runs code.
"""

import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from problems.support.files.atomic import AnyPath, check_format, replacing, unreadable
from problems.support.messages.errors import InputError

# Reading a damaged or foreign file can raise any of these.
_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RuntimeError,
    OSError,
)


def write_arrays(path: AnyPath, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """Write a header and named arrays to an .npz file, atomically."""
    with replacing(path) as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


@contextmanager
def read_arrays(path: AnyPath, newest: int) -> Iterator[tuple[dict[str, Any], Mapping[str, Any]]]:
    """Open a file whose format number is at most `newest`, and yield its header and arrays.

    If the block finds something missing or malformed, the file is reported as damaged.
    """
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        with file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            check_format(path, header.get("format"), newest)
            yield header, arrays
    except _DAMAGE as error:
        raise InputError.at(
            path, None, f"is damaged, or not one of Waterfront's files ({error})."
        ) from None
