"""Finds and loads EPANET's shared library, and the example networks, without importing WNTR (which takes seconds)."""

import ctypes
import platform
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from problems.errors import WaterfrontError

_BUNDLED = {
    ("linux", "x86_64"): "linux-x64/libepanet22.so",
    ("darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("darwin", "arm64"): "darwin-arm/libepanet2.dylib",
    ("win32", "amd64"): "windows-x64/epanet22.dll",
}
_NEWER = {"linux": "glnx/libepanet2.so", "darwin": "mac/libepanet2.dylib", "win32": "win/epanet2.dll"}
INSTALL_NEWER = 'Install the epanet23 extra: pip install ".[epanet23]" in the Waterfront folder.'


def _package(name: str) -> Path | None:
    spec = find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def example_networks() -> dict[str, Path]:
    """The networks that WNTR ships, by name."""
    wntr = _package("wntr")
    return {path.stem: path for path in sorted((wntr / "library" / "networks").glob("*.inp"))} if wntr else {}


def newer_library() -> Path | None:
    """EPANET 2.3, if the extra that brings it is installed."""
    epyt = _package("epyt")
    return epyt / "libraries" / _NEWER[sys.platform] if epyt and sys.platform in _NEWER else None


@cache
def load(newer: bool) -> ctypes.CDLL:
    """Each build is loaded by its path and keeps its symbols to itself, so the two do not clash."""
    wntr, build = _package("wntr"), _BUNDLED.get((sys.platform, platform.machine().lower()))
    path = wntr / "epanet" / "libepanet" / build if wntr and build and not newer else newer_library()
    if path is None:
        raise WaterfrontError(f"WNTR has no build of EPANET that can run this model here. {INSTALL_NEWER}")
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise WaterfrontError(f"EPANET cannot be loaded on this machine ({error}). Saved tables still work.") from None
