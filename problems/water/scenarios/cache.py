"""Finished tables, and the finished blocks of unfinished ones, kept by the content that made them.

Nothing here is precious: a cache that is damaged or cannot be written only costs time.
"""

import hashlib
import json
import os
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from problems.io.tables.npz import impact_arrays, impacts_from, load_table, save_table
from problems.support.files.arrays import read_arrays, write_arrays
from problems.support.files.cache_folder import cache_folder
from problems.support.messages import progress
from problems.support.messages.errors import WaterfrontError
from problems.table import ImpactTable
from problems.water.scenarios.blocks import Block

_ENTRY = re.compile(r"[0-9a-f]{32}")
_FILE = re.compile(r"(table|\d+-\d+)\.npz|\.(table|\d+-\d+)\.npz\.[0-9a-f]{8}\.part")
_FORMAT = 7  # raise it whenever an engine's results, or the scenarios in a block, change
_MOST_BYTES = 8 * 2**30
_MOST_VALUES_IN_A_TABLE = 500_000_000


class Cache:
    def __init__(self, content: Any) -> None:
        """`content` is everything that shapes the table, fit for JSON."""
        text = json.dumps(
            [_FORMAT, version("waterfront"), version("wntr"), content], sort_keys=True
        )
        self._root = cache_folder("tables") or Path(
            os.devnull
        )  # under which nothing can be found or made
        self._folder = self._root / hashlib.sha256(text.encode()).hexdigest()[:32]
        self._writable = True

    def table(self) -> ImpactTable | None:
        with suppress(WaterfrontError):
            table = load_table(self._folder / "table.npz")
            with suppress(OSError):  # a cache that is read-only still serves
                os.utime(self._folder)
            return table
        return None

    def block(self, span: slice) -> Block | None:
        with (
            suppress(WaterfrontError),
            read_arrays(self._block_path(span), _FORMAT) as (header, arrays),
        ):
            tallied_notices = tuple((notice, count) for notice, count in header["doubts"])
            impacts = impacts_from(header["impacts"], arrays)
            block = Block(
                arrays["sizes"],
                arrays["location"],
                impacts,
                tallied_notices,
                tuple(header["unsolved"]),
            )
            return block._replace(
                drop=arrays.get("drop"), fell_back=tuple(header.get("fell-back", ()))
            )
        return None

    def keep_block(self, span: slice, block: Block) -> None:
        header = {
            "format": _FORMAT,
            "impacts": list(block.impacts),
            "doubts": block.tallied_notices,
            "unsolved": block.unsolved,
            "fell-back": block.fell_back,
        }
        arrays = {"sizes": block.sizes, "location": block.location, **impact_arrays(block.impacts)}
        arrays |= {} if block.drop is None else {"drop": block.drop}
        self._try(write_arrays, self._block_path(span), header, arrays)

    def keep_table(self, table: ImpactTable) -> None:
        if (
            table.detection_count * (1 + len(table.impacts) + (table.drop is not None))
            <= _MOST_VALUES_IN_A_TABLE
        ):
            self._try(save_table, table, self._folder / "table.npz")
        with suppress(OSError):
            _remove(
                self._folder,
                [file for file in _own_files(self._folder) if file.parent.name == "blocks"],
            )
            self._trim()

    def _block_path(self, span: slice) -> Path:
        return self._folder / "blocks" / f"{span.start}-{span.stop}.npz"

    def _try(self, write: Any, *arguments: Any) -> None:
        if self._writable:
            try:
                write(*arguments)
            except WaterfrontError:
                self._writable = False
                why = (
                    "there is no home"
                    if self._root == Path(os.devnull)
                    else f"{self._root} cannot be written"
                )
                progress.note(f"Going on without a cache, as {why}. WATERFRONT_CACHE moves it.")

    def _trim(self) -> None:
        """Removes the entries that were used longest ago."""
        total = 0
        entries = [
            path
            for path in self._root.iterdir()
            if _ENTRY.fullmatch(path.name) and not path.is_symlink()
        ]
        for folder in sorted(entries, key=lambda path: -path.stat().st_mtime):
            files = _own_files(folder)
            total += sum(file.stat().st_size for file in files)
            if files and total > _MOST_BYTES and folder != self._folder:
                _remove(folder, files)


def _own_files(entry: Path) -> list[Path]:
    """The cache may be in a folder that the user keeps other things in, so only what it wrote is counted or removed."""
    blocks = [] if (entry / "blocks").is_symlink() else entry.glob("blocks/*")
    return [
        file
        for file in (*entry.glob("*"), *blocks)
        if _FILE.fullmatch(file.name) and file.is_file()
    ]


def _remove(entry: Path, files: list[Path]) -> None:
    """Then the folders too, if they are empty."""
    for file in files:
        file.unlink(missing_ok=True)
    for folder in (entry / "blocks", entry):
        with suppress(OSError):
            folder.rmdir()
