"""Keeps a file that stands where an output is to go, unless it is only an earlier output of the same kind."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from os.path import lexists
from pathlib import Path
from typing import NamedTuple

from problems.support.files.atomic import AnyPath, file_of, is_file, read_bytes, why_refused
from problems.support.messages.errors import WaterfrontError
from problems.support.messages.notices import notify

_STRANGE = (
    WaterfrontError,
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
    csv.Error,
)


class FileKind(NamedTuple):
    """A kind of file that we write."""

    name: str  # as in "a saved table"
    test: Callable[[Path], bool]  # may raise at a file that is something else

    def holds(self, path: Path) -> bool:
        """A file that cannot be read, or that a person has added to, is not of the kind."""
        with suppress(*_STRANGE):
            return is_file(path) and self.test(path)
        return False


def json_kind(name: str, *keys: str) -> FileKind:
    """One of our JSON documents, told by the keys that it has besides its format number."""
    return FileKind(name, lambda path: {"format", *keys} <= json.loads(read_bytes(path)).keys())


def is_among(path: AnyPath, others: Iterable[AnyPath]) -> bool:
    """However the paths are spelt."""
    return is_file(path) and any(
        is_file(other) and file_of(path).samefile(file_of(other)) for other in others
    )


@contextmanager
def protecting_existing(
    path: AnyPath, kind: FileKind, inputs: Iterable[AnyPath] = ()
) -> Iterator[Path | None]:
    """Around the writing of `path`. Gives the name that the file there was kept under, and puts it back on failure."""
    target, kept = Path(path), None
    if is_among(target, inputs):
        kept = rename_to_keep(target, "is an input of this command")
    elif is_file(target) and target.stat().st_size and not kind.holds(target):
        kept = rename_to_keep(target, f"is not {kind.name} as Waterfront writes it")
    try:
        yield kept
    except BaseException:
        if kept:
            with suppress(OSError):
                kept.replace(target)
                notify(f"Nothing was written, so {kept.name} is {target} again.")
        raise


def rename_to_keep(path: Path, why: str) -> Path:
    """Renames a file or a folder: `costs.csv` becomes `costs-kept.csv`, or `costs-kept-2.csv` if that is taken."""
    marks = ("-kept" if number == 1 else f"-kept-{number}" for number in count(1))
    kept = next(name for mark in marks if not lexists(name := path.with_stem(path.stem + mark)))
    try:
        path.rename(kept)
    except OSError as error:
        raise WaterfrontError(
            f"{path}: {why}, and cannot be moved out of the way ({why_refused(error)}). It is unchanged. "
            "Write elsewhere."
        ) from None
    notify(f"{path} {why}, so it is kept as {kept.name}.")
    return kept
