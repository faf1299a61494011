"""Finds the folder for files that Waterfront can make again."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(part: str) -> Path | None:
    """Return the folder for one part of the cache. It may not exist, or may not be writable.

    The result is None if the user has no home folder and has not set `WATERFRONT_CACHE`.
    """
    if named := os.environ.get("WATERFRONT_CACHE"):
        return Path(named, part)
    try:
        usual = user_cache_path("waterfront")
    except (OSError, RuntimeError, KeyError):
        return None
    return usual / part if usual.is_absolute() else None
