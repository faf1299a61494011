"""Users' own code. It is loaded only when they name it, and never because a file does."""

import hashlib
import importlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from problems.support.files.atomic import read_bytes
from problems.support.messages.errors import InputError, WaterfrontError


class Plugin(NamedTuple):
    """All that another machine needs to load it."""

    name: str  # the path of a file, in full, or the name of a module
    module: str
    source: (
        str | None
    )  # None for a package or bytecode, which must be installed wherever it is used

    @property
    def digest(self) -> str:
        return "sha256:" + hashlib.sha256((self.source or "").encode()).hexdigest()


loaded: dict[str, Plugin] = {}  # by module


def stem_of(name: str) -> str:
    """What a plug-in is known by, wherever its file has gone since."""
    return name.replace("\\", "/").rpartition("/")[2].removesuffix(".py")


def load(name: str) -> None:
    """A file that ends in .py, or a module that can be imported, from the working directory too."""
    try:
        plugin = (
            _from_file(Path(name))
            if name.lower().endswith(".py") or Path(name).is_file()
            else _imported(name)
        )
        _run(plugin)
    except WaterfrontError as error:
        raise InputError(f"--plugin {name}: {error}") from None
    except Exception as error:  # it is the user's code, which can raise anything
        raise InputError(
            f"--plugin {name}{_place_of(error, name)}: {type(error).__name__}: {error}"
        ) from None


def load_all(plugins: Iterable[Plugin]) -> None:
    """In a worker."""
    for plugin in plugins:
        if plugin.source is None:
            importlib.import_module(plugin.module)
        _run(plugin)


def _from_file(path: Path) -> Plugin:
    return Plugin(
        str(path.resolve()),
        f"waterfront_plugin_{path.stem.replace('.', '_')}",
        decode_source(read_bytes(path)),
    )


def _imported(name: str) -> Plugin:
    sys.path.append("")  # last, so that no file here can stand in for a library
    try:
        importlib.invalidate_caches()
        module = importlib.import_module(name)
    finally:
        sys.path.pop()
    source = None
    file = Path(getattr(module, "__file__", None) or "")  # It may hold bytecode or machine code.
    if file.suffix == ".py" and not hasattr(module, "__path__") and "." not in name:
        with suppress(OSError):
            source = decode_source(file.read_bytes())
    loaded[name] = Plugin(name, name, source)
    return loaded[name]


def _run(plugin: Plugin) -> None:
    if loaded.get(plugin.module) != plugin and plugin.source is not None:
        module = sys.modules[plugin.module] = ModuleType(plugin.module)
        module.__file__ = plugin.name
        linecache.cache[plugin.name] = (
            len(plugin.source),
            None,
            plugin.source.splitlines(True),
            plugin.name,
        )
        exec(compile(plugin.source, plugin.name, "exec"), vars(module))
    loaded[plugin.module] = plugin


def _place_of(error: BaseException, name: str) -> str:
    frames = [
        it
        for it in traceback.extract_tb(error.__traceback__)
        if stem_of(it.filename) == stem_of(name)
    ]
    return f", line {frames[-1].lineno}" if frames else ""


def check_is_a_name(name: object, kind: str) -> None:
    """A decorator that is used without its brackets gets the function in place of a name."""
    if not isinstance(name, str):
        called = getattr(name, "__name__", name)
        raise InputError(
            f'a new {kind} needs a name in quotes: put ("{called}") after the decorator.'
        )


def check_arguments(function: Callable[..., object], subject: str, *arguments: str) -> None:
    """That a user's function can be called with these. `subject` names it in the message."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise InputError(
            f"{subject} must be a function that takes ({', '.join(arguments)})."
        ) from None
    except ValueError:  # some compiled functions do not tell
        pass


def fault_in_plugin(error: BaseException) -> str | None:
    """Says where, if an error arose in a plug-in's code."""
    stems = {stem_of(plugin.name) for plugin in loaded.values()}
    frames = [
        it for it in traceback.extract_tb(error.__traceback__) if stem_of(it.filename) in stems
    ]
    return (
        f"{frames[-1].filename}, line {frames[-1].lineno}: {type(error).__name__}: {error}"
        if frames
        else None
    )
