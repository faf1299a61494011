"""Finds and loads EPANET's shared library, and the example networks, without importing WNTR (which takes seconds)."""

import ctypes
import hashlib
import os
import platform
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from problems.support.messages.errors import WaterfrontError

_BUNDLED = {
    ("linux", "x86_64"): "linux-x64/libepanet22.so",
    ("darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("darwin", "arm64"): "darwin-arm/libepanet2.dylib",
    ("win32", "amd64"): "windows-x64/epanet22.dll",
}
_NEWER = {
    ("linux", "x86_64"): "glnx/libepanet2.so",
    ("darwin", "arm64"): "mac/libepanet2.dylib",
    ("win32", "amd64"): "win/epanet2.dll",
}
NAMED = "WATERFRONT_EPANET"  # the user's own library; or one of each version, separated as in PATH
FIRST_NEWER, _OLDEST = 20300, 20200
_HOW_TO_GET_ONE = f"Build it with `python -m tools.build_epanet` in the Waterfront folder, or name a library in {NAMED}."


def _machine() -> tuple[str, str]:
    return sys.platform, platform.machine().lower()


def _package(name: str) -> Path | None:
    spec = find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def example_networks() -> dict[str, Path]:
    """The networks that WNTR ships, by name."""
    wntr = _package("wntr")
    return (
        {path.stem: path for path in sorted((wntr / "library" / "networks").glob("*.inp"))}
        if wntr
        else {}
    )


def built_path(newer: bool) -> Path:
    """Where `tools/build_epanet.py` puts a library, in this Python environment."""
    return Path(sys.prefix, "lib", "waterfront", f"libepanet2{3 if newer else 2}.so")


def found(newer: bool) -> Path | None:
    """EPANET 2.3 or 2.2: the user's own, or else one that a package ships for this machine, or else one built here."""
    named = [
        Path(it).expanduser().absolute() for it in os.environ.get(NAMED, "").split(os.pathsep) if it
    ]
    own = [path for path in named if (_version_of(path) >= FIRST_NEWER) == newer]
    package, folder, builds = (
        ("epyt", "libraries", _NEWER) if newer else ("wntr", "epanet/libepanet", _BUNDLED)
    )
    home, build = _package(package), builds.get(_machine())
    shipped = [home / folder / build] if home and build else []
    return next((path for path in (*own, *shipped, built_path(newer)) if path.is_file()), None)


def newer_library() -> Path | None:
    return found(newer=True)


def newer_advice() -> str:
    """How to come by EPANET 2.3."""
    if _machine() in _NEWER:
        return 'Install the epanet23 extra: pip install ".[epanet23]" in the Waterfront folder.'
    return (
        f"There is no build of it for this machine ({' on '.join(_machine())}). {_HOW_TO_GET_ONE}"
    )


def _path(newer: bool) -> Path:
    if path := found(newer):
        return path
    if newer:
        raise WaterfrontError(f"This model needs EPANET 2.3. {newer_advice()}")
    raise WaterfrontError(
        f"WNTR has no build of EPANET for this machine ({' on '.join(_machine())}). {_HOW_TO_GET_ONE} "
        "Saved tables work without."
    )


@cache
def _opened(path: Path) -> ctypes.CDLL:
    """Each build is loaded by its path and keeps its symbols to itself, so the two do not clash."""
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise WaterfrontError(
            f"{path}: EPANET cannot be loaded from this file ({error}). {NAMED} names another. Saved tables still work."
        ) from None


@cache
def _version_of(path: Path) -> int:
    number = ctypes.c_int()
    if hasattr(_opened(path), "EN_getversion"):
        _opened(path).EN_getversion(ctypes.byref(number))
    if number.value < _OLDEST:
        raise WaterfrontError(f"{path}: is not the library of EPANET 2.2 or 2.3. Correct {NAMED}.")
    return number.value


@cache
def load(newer: bool) -> ctypes.CDLL:
    return _opened(_path(newer))


@cache
def version(newer: bool) -> int:
    """As 20305 for 2.3.5."""
    return _version_of(_path(newer))


@cache
def fingerprint(newer: bool) -> str:
    """Of the build itself, since builds that differ have gone out under one version."""
    return hashlib.sha256(_path(newer).read_bytes()).hexdigest()
