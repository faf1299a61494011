"""Loads and checks users' own code.

A plug-in is loaded only when the user names it, and never because a data file does.
"""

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
    """Everything that another process or machine needs to load a plug-in.

    Attributes:
        name: The full path of a file, or the name of a module.
        module: The name under which the plug-in appears in `sys.modules`.
        source: Its source code. This is None for a package or for bytecode, which must be
            installed wherever it is used.
    """

    name: str
    module: str
    source: str | None

    @property
    def digest(self) -> str:
        """A hash of the source code."""
        return "sha256:" + hashlib.sha256((self.source or "").encode()).hexdigest()


# The plug-ins that have been loaded, by the names of their modules.
loaded: dict[str, Plugin] = {}


def stem_of(name: str) -> str:
    """Return a plug-in's name without folders or `.py`, which stays the same if the file moves."""
    return name.replace("\\", "/").rpartition("/")[2].removesuffix(".py")


def load(name: str) -> None:
    """Load a plug-in from a file, or from a module that is installed or in the working folder."""
    try:
        is_a_file = name.lower().endswith(".py") or Path(name).is_file()
        _run(_from_file(Path(name)) if is_a_file else _imported(name))
    except WaterfrontError as error:
        raise InputError(f"--plugin {name}: {error}") from None
    except Exception as error:  # The user's code can raise anything.
        place = f"--plugin {name}"
        if frame := _last_frame_in({stem_of(name)}, error):
            place += f", line {frame.lineno}"
        raise InputError(f"{place}: {type(error).__name__}: {error}") from None


def load_all(plugins: Iterable[Plugin]) -> None:
    """Load, in a worker process, the plug-ins that the main process has loaded."""
    for plugin in plugins:
        if plugin.source is None:
            importlib.import_module(plugin.module)
        _run(plugin)


def _from_file(path: Path) -> Plugin:
    module = f"waterfront_plugin_{path.stem.replace('.', '_')}"
    return Plugin(str(path.resolve()), module, decode_source(read_bytes(path)))


def _imported(name: str) -> Plugin:
    """Import a module, and keep its source if it is a single Python file."""
    # The working folder comes last, so that no file in it can take the place of a library.
    sys.path.append("")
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
    """Execute a plug-in's source as a new module, unless the same source is already loaded."""
    if loaded.get(plugin.module) != plugin and plugin.source is not None:
        module = ModuleType(plugin.module)
        module.__file__ = plugin.name
        sys.modules[plugin.module] = module
        # This lets tracebacks show the source on a machine that does not have the file.
        lines = plugin.source.splitlines(keepends=True)
        linecache.cache[plugin.name] = (len(plugin.source), None, lines, plugin.name)
        exec(compile(plugin.source, plugin.name, "exec"), vars(module))
    loaded[plugin.module] = plugin


def _last_frame_in(stems: set[str], error: BaseException) -> traceback.FrameSummary | None:
    """Return the innermost frame of an error's traceback that is in one of these plug-ins."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if stem_of(frame.filename) in stems:
            return frame
    return None


def check_is_a_name(name: object, kind: str) -> None:
    """Refuse a name that is not text, as happens if a decorator is used without its brackets."""
    if not isinstance(name, str):
        called = getattr(name, "__name__", name)
        raise InputError(
            f'a new {kind} needs a name in quotes: put ("{called}") after the decorator.'
        )


def check_arguments(function: Callable[..., object], subject: str, *arguments: str) -> None:
    """Refuse a user's function that cannot take these arguments. `subject` names the function."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise InputError(
            f"{subject} must be a function that takes ({', '.join(arguments)})."
        ) from None
    except ValueError:  # Some compiled functions have no signature.
        pass


def fault_in_plugin(error: BaseException) -> str | None:
    """Return a message with the file and line if an error arose in a plug-in, or else None."""
    frame = _last_frame_in({stem_of(plugin.name) for plugin in loaded.values()}, error)
    if frame is None:
        return None
    return f"{frame.filename}, line {frame.lineno}: {type(error).__name__}: {error}"
