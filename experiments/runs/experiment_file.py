"""Experiment files: TOML whose keys are the option names. A run's record of itself is one."""

import hashlib
import platform
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import filterfalse
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from evo.search_options import is_from_before_one_loop, with_earlier_meaning
from evo.settings import Settings, by_option_key, keys_of
from experiments.options import GROUPS
from experiments.runs.folder import Folder
from experiments.runs.folder_files import MARKERS, RECORD
from problems.io.tables.formats import TABLE_ENDINGS, is_table
from problems.support.files import plugins
from problems.support.files.atomic import (
    AnyPath,
    check_format,
    ending_of,
    file_of,
    is_file,
    unreadable,
    write_text,
)
from problems.support.files.overwriting import is_among
from problems.support.files.text import read_text
from problems.support.messages.errors import InputError, WaterfrontError, suggestion
from problems.support.messages.notices import notify
from problems.support.messages.wording import as_typed, ignored_options
from problems.water.scenarios.options import ScenarioOptions

EXPERIMENT_FORMAT = 1
_OWN_KEYS = ("format", "command", "source", "output", "plugins", "record")
_FILE_ENDINGS = (".inp", ".tsg", ".tsi", ".nodemap", *TABLE_ENDINGS)
_LIBRARIES = (
    "waterfront",
    "numpy",
    "scipy",
    "numba",
    "pymoo",
    "moocore",
    "highspy",
    "wntr",
    "epyt",
    "optuna",
    "plotly",
)
_DECLARED = {
    key: declared
    for groups in GROUPS.values()
    for group in groups
    for key, declared in group.declarations().items()
}


class Experiment(NamedTuple):
    command: str
    sources: tuple[str, ...]  # several only for `compare` and `tune`
    output: str | None
    values: dict[str, object]  # the options that the command takes
    changed: list[str]  # input files that differ from the record


def read_experiment(path: AnyPath, command: str | None = None) -> Experiment:
    """Paths count from the file's own folder. Keys that only other commands take are passed over."""
    lines = read_text(path).lines
    document = _flattened(path, lines, _parsed(path, lines))
    check_format(path, document.get("format", EXPERIMENT_FORMAT), EXPERIMENT_FORMAT)
    sources, wanted = (_listed(document.get(key, [])) for key in ("source", "plugins"))
    texts = {"source": sources or [None], "plugins": wanted}
    for key, items in (
        texts | {key: [document.get(key, "")] for key in ("command", "output")}
    ).items():
        if not all(isinstance(item, str) for item in items):
            raise InputError.at(
                path, _line_of(lines, key), f'needs a {key} in quotes, as in source = "town.inp".'
            )
    command = command or document.get("command", "run")
    if command not in GROUPS:
        raise InputError.at(
            path, _line_of(lines, "command"), f'"{command}" is not a command that runs from a file.'
        )
    if lacking := lacking_plugins(wanted):
        cause = f"needs code that is never loaded unasked. If you trust it, give {lacking}."
        raise InputError.at(path, _line_of(lines, "plugins"), cause)

    hashes, typed = (_recorded(document, part) for part in ("inputs", "typed"))

    def beside(text: str) -> str:
        if is_among(
            text, [typed.get(text, "")]
        ):  # results name their inputs, so a resumed run spells them the same
            return typed[text]
        nearby = Path(path).parent / text
        return (
            str(nearby)
            if is_file(nearby) or (ending_of(nearby) in _FILE_ENDINGS and not is_file(text))
            else text
        )

    stated = _in_todays_terms(document)
    if (
        document.get("command") == "redeploy" != command
    ):  # there the sensors may move, and here they would not
        stated = {key: value for key, value in stated.items() if key not in ("existing", "add")}
    values = _with_paths(
        {key: value for key, value in stated.items() if key in keys_of(GROUPS[command])}, beside
    )
    for_other_commands = [key for key in stated if key not in (*values, *_OWN_KEYS)]
    if (
        for_other_commands and "record" not in document
    ):  # a record lists every default, which the user never chose
        notify(
            ignored_options(
                for_other_commands, f"{path} sets that, but `{command}` does not take it"
            )
        )
    for key, value in values.items():
        try:
            Settings(GROUPS[command], {key: value})
        except InputError as error:
            raise InputError.at(path, _line_of(lines, key), str(error).removeprefix("--")) from None
    changed = [name for name, digest in hashes.items() if is_file(name) and _digest(name) != digest]
    then = {
        plugins.stem_of(name): digest for name, digest in _recorded(document, "plugins").items()
    }
    changed += [
        it.name
        for it in plugins.loaded.values()
        if then.get(plugins.stem_of(it.name), it.digest) != it.digest
    ]
    output = str(Path(path).parent / document["output"]) if "output" in document else None
    return Experiment(command, tuple(map(beside, sources)), output, values, changed)


def _in_todays_terms(document: dict[str, Any]) -> dict[str, Any]:
    """A record keeps the meaning that it had, where that rested on a default which has since changed."""
    if "record" not in document or not is_from_before_one_loop(document):
        return document
    is_study = document.get("command") in ("compare", "tune")
    has_a_limit = document.keys() & {"generations", "evaluations", "seconds", "stagnation"}
    budget = {"evaluations": 4000} if is_study and not has_a_limit else {}
    return {"indicator": "hypervolume", **budget, **with_earlier_meaning(document)}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def lacking_plugins(wanted: Sequence[str]) -> str:
    """The flags that would load those that are not loaded."""
    present = {plugins.stem_of(name) for name, _, _ in plugins.loaded.values()}
    return " ".join(
        f"--plugin {as_typed(name)}" for name in wanted if plugins.stem_of(name) not in present
    )


def plugins_of(folder: Path) -> list[str]:
    """Those that a folder's record names."""
    with suppress(WaterfrontError):
        return [
            str(it)
            for it in _listed(_parsed(folder, read_text(folder / RECORD).lines).get("plugins", []))
        ]
    return []


def _recorded(document: Mapping[str, Any], part: str) -> dict[str, str]:
    record = document.get("record")
    found = record.get(part) if isinstance(record, dict) else None
    return found if isinstance(found, dict) else {}


def write_experiment(
    path: AnyPath, command: str, sources: Sequence[str], settings: Settings, remark: str = ""
) -> None:
    """With every setting, defaults too, so that a later release's defaults cannot change what it runs."""
    scenarios, inputs, typed = settings[ScenarioOptions], {}, {}
    values = settings.record(ScenarioOptions) | (
        {} if all(map(is_table, sources)) else scenarios.in_effect()
    )
    values |= {key: value for key, value in scenarios.record().items() if key in settings.given}

    def absolute(text: str) -> str:
        if not is_file(text):
            return text
        whole = str(Path(text).resolve())
        inputs[whole], typed[whole] = _digest(whole), text
        return whole

    own = {plugin.name: plugin.digest for plugin in plugins.loaded.values()}
    document = {
        "format": EXPERIMENT_FORMAT,
        "command": command,
        "source": [absolute(source) for source in sources]
        if len(sources) > 1
        else absolute(sources[0]),
        **({"plugins": list(own)} if own else {}),
        **_with_paths(values, absolute),
    }
    for source in filterfalse(is_file, sources):
        from problems.water.network import locate

        inputs[source] = _digest(locate(source))
    optional = {name: part for name, part in {"typed": typed, "plugins": own}.items() if part}
    record = {"inputs": inputs, **optional, "versions": library_versions()}
    write_text(
        path, (f"# {remark}\n" if remark else "") + tomli_w.dumps({**document, "record": record})
    )


def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def _digest(path: AnyPath) -> str:
    try:
        with file_of(path).open("rb") as file:
            return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from None


def _parsed(path: AnyPath, lines: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at line (\d+).*\)", str(error))
        line = int(place[1]) if place else None
        text = lines[line - 1] if line else ""
        hint = (
            "Write a Windows path in 'single quotes'."
            if "\\" in text
            else 'Text and quantities need straight quotes, as in "24h".'
        )
        raise InputError.at(
            path, line, f"is not valid TOML: {str(error).partition(' (at ')[0]}. {hint}"
        ) from None


def _flattened(path: AnyPath, lines: list[str], document: Mapping[str, Any]) -> dict[str, Any]:
    """Headings such as `[search]` only group keys for the reader."""
    flat: dict[str, Any] = {}
    for name, value in document.items():
        (key,) = by_option_key({name.strip().lower(): True})
        is_heading = isinstance(value, dict) and (
            key == "scenarios" or key not in (*_DECLARED, *_OWN_KEYS)
        )
        if not is_heading and key not in (*_DECLARED, *_OWN_KEYS):
            hint = suggestion(key, [*_DECLARED, *_OWN_KEYS])
            raise InputError.at(path, _line_of(lines, key), f'"{name}" is not an option.{hint}')
        for inner, item in (_flattened(path, lines, value) if is_heading else {key: value}).items():
            if inner in flat:
                raise InputError.at(path, _line_of(lines, inner), f'"{inner}" is set twice.')
            flat[inner] = item
    return flat


def _line_of(lines: list[str], key: str) -> int | None:
    pattern = re.compile(
        rf"""\s*["']?{re.escape(key).replace(re.escape("-"), "[-_]")}?["']?\s*=""", re.IGNORECASE
    )
    return next((number for number, line in enumerate(lines, 1) if pattern.match(line)), None)


def _with_paths(values: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, object]:
    """Applies `change` to every text that may name an input file."""

    def changed(key: str, value: Any) -> Any:
        declared = _DECLARED[key]
        if key == "with":
            with suppress(InputError):
                return {name: change(str(table)) for name, table in declared.parse(value).items()}
        if declared.names_file and declared.repeatable and isinstance(value, list):
            return [changed(key, item) if isinstance(item, str) else item for item in value]
        return change(value) if declared.names_file and isinstance(value, str) else value

    return {key: changed(key, value) for key, value in values.items()}


def inputs_of(source: str, settings: Settings) -> list[str]:
    """The files that a job reads."""
    named = [source]

    def noted(text: str) -> str:
        named.append(text)
        return text

    _with_paths(settings.record(), noted)
    return [text for text in named if is_file(text)]


@contextmanager
def recorded(
    folder: Folder, command: str, sources: Sequence[str], settings: Settings, force: bool
) -> Iterator[None]:
    """Holds the folder and records the job there. A tuning study goes on, finished or not, and checks its settings."""
    record, study = folder.work / RECORD, folder.path / "study.json"
    with folder.held():
        goes_on = command == "tune" and not force
        if goes_on and record.exists() and read_experiment(record).command == command:
            yield
            return
        is_extended = goes_on and not folder.is_unfinished and MARKERS[study.name].holds(study)
        folder.claim(command, force or is_extended)
        with folder.released_if_refused():
            if is_extended:
                write_text(folder.work / study.name, study.read_text("utf-8"))
            write_experiment(record, command, sources, settings)
            yield
