"""An output folder. Work goes on in a subfolder, and moves up only when it is whole."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from os.path import lexists
from pathlib import Path

from experiments.report.page import PAGE
from experiments.runs.folder_files import (
    EXPERIMENT,
    MARKERS,
    RECORD,
    named_as,
    record_in,
    results_in,
)
from experiments.runs.lock import locked
from problems.support.files.atomic import AnyPath, is_held_open, patiently, why_refused
from problems.support.files.overwriting import is_among, rename_to_keep
from problems.support.messages.errors import (
    InfeasibleError,
    InputError,
    TooLargeError,
    WaterfrontError,
)
from problems.support.messages.notices import notify
from problems.support.messages.wording import as_typed

KEPT = "kept"  # in the work, for what a comparison goes on from
_FINISHED = "finished"  # marks work that only waits to be moved up
_PREVIEWED = "previewed"  # marks work whose report has gone up ahead of it
_MARKER_OF = {
    "locate": "located.json",
    "compare": "comparison.json",
    "tune": "study.json",
    "reproduce": "reproduction.json",
}


class Folder:
    """Whatever changes it does so inside `held`."""

    def __init__(self, path: AnyPath) -> None:
        self.path = Path(path)
        self.work = self.path / "unfinished"
        self._discarded = self.path / ".waterfront.discarded"

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps other commands out, and first completes whatever a kill cut short at the very end."""
        with locked(self.path):
            shutil.rmtree(self._discarded, ignore_errors=True)
            if self.is_finishing:
                self.finish()
            yield

    @property
    def resume_command(self) -> str:
        """For a message, ready to paste."""
        return f"waterfront resume {as_typed(str(self.path))}"

    @property
    def is_unfinished(self) -> bool:
        return self.work.is_dir()

    @property
    def is_finishing(self) -> bool:
        return (self.work / _FINISHED).is_file()

    @property
    def needs_inputs(self) -> bool:
        """Whether the work has yet to store its problem."""
        return not any((place / "problem.json").exists() for place in (self.work, self.work / KEPT))

    def claim(self, command: str, force: bool) -> None:
        """Even with `force`, earlier results stay whole until the new ones are."""
        marker = _MARKER_OF.get(command, "result.json")
        named = [file for file in named_as(marker, self.path) if not self._is_a_preview(file)]
        taken = [] if force else results_in(self.path) or named
        if taken:
            cause = f"already holds {taken[-1].name}. Choose another -o, or add --force to replace the results there."
            raise InputError.at(self.path, None, cause)
        try:
            if force and self.is_unfinished:
                self._clear_work()
            self.work.mkdir(parents=True)
        except OSError as error:
            if self.is_unfinished and not force:
                cause = f"holds an unfinished run. `{self.resume_command}` continues it; --force starts afresh."
                raise InputError.at(self.path, None, cause) from None
            raise InputError.at(
                self.path, None, f"cannot be made into a folder ({error.strerror})."
            ) from None

    @contextmanager
    def released_if_refused(self, *also: type[BaseException]) -> Iterator[None]:
        """A request that is turned down leaves nothing behind to block the corrected one."""
        refusals: tuple[type[BaseException], ...] = (
            InputError,
            InfeasibleError,
            TooLargeError,
            *also,
        )
        try:
            yield
        except refusals:
            with suppress(OSError):
                self._discard_work()
            raise

    def show_unfinished(self) -> Path:
        """The report of interrupted work. It moves up, unless that would displace anything but another such."""
        page, place = self.work / "report.html", self.path / "report.html"
        if lexists(place) and (not self._is_a_preview(place) or is_held_open(place)):
            return page
        page.replace(place)
        (self.work / _PREVIEWED).touch()
        return place

    def _is_a_preview(self, file: Path) -> bool:
        return file.name == "report.html" and (self.work / _PREVIEWED).exists() and PAGE.holds(file)

    def finish(self) -> None:
        """Can be repeated after a kill at any point.

        If another program holds one of the earlier results open, they all stay, and `path` becomes a new folder beside.
        """
        try:
            new = [
                file
                for marker in MARKERS
                if (self.work / marker).exists()
                for file in named_as(marker, self.work)
            ]
            if not self.is_finishing:
                needed = [self.path / file.name for file in new]
                held = [file for file in (*needed, *results_in(self.path)) if is_held_open(file)]
                if held:
                    self._finish_beside(new, held[0])
                    return
                self._make_room(needed)
                (self.work / _FINISHED).touch()
            for file in new:  # its marker goes last
                _move(file, self.path / file.name)
            with suppress(
                PermissionError
            ):  # the results are whole, and the next command clears the rest
                self._discard_work()
        except OSError as error:
            raise WaterfrontError(
                f"{self.path}: the results in {self.work} cannot be moved up ({why_refused(error)}). "
                f"`{self.resume_command}` tries again."
            ) from None

    def _finish_beside(self, new: list[Path], held: Path) -> None:
        """They are copied, so that the work stays whole until the new folder is."""
        own = self.path if self.path.name not in ("", "..") else self.path.resolve()
        beside = next(
            path
            for number in count(2)
            if not lexists(path := own.with_name(f"{own.name}-{number}"))
        )
        beside.mkdir()
        for file in new:
            shutil.copyfile(file, beside / file.name)
        self._discard_work()
        notify(
            f"{held} is open in another program, so {self.path} is unchanged. The results are in {beside}."
        )
        self.path = beside

    def _make_room(self, needed: list[Path]) -> None:
        """Earlier results give way. What the user put there, and what the new run read, is kept."""
        record = self.work / RECORD
        inputs = record_in(record)["inputs"] if EXPERIMENT.holds(record) else ()
        earlier = [file for file in results_in(self.path) if not is_among(file, inputs)]
        for file in needed:
            if lexists(file) and file not in earlier and not self._is_a_preview(file):
                why = (
                    "is an input of this command"
                    if is_among(file, inputs)
                    else "is not part of an earlier result"
                )
                rename_to_keep(file, why)
        for stale in earlier:  # its marker goes last
            patiently(stale.unlink)

    def _clear_work(self) -> None:
        if self._is_a_preview(self.path / "report.html"):
            (self.path / "report.html").unlink()
        drafts_alone = all(
            file.name.startswith(".") and file.suffix == ".part" for file in self.work.iterdir()
        )
        if drafts_alone or EXPERIMENT.holds(self.work / RECORD):
            self._discard_work()
        else:
            rename_to_keep(self.work, "is not the work of an earlier run")

    def _discard_work(self) -> None:
        """In one step, so that half of it is never taken for a run to continue."""
        patiently(lambda: self.work.rename(self._discarded))
        shutil.rmtree(self._discarded, ignore_errors=True)


def _move(file: Path, place: Path) -> None:
    """A file that a spreadsheet has open can still be copied."""
    try:
        patiently(lambda: file.replace(place))
    except PermissionError:
        shutil.copyfile(file, place)
