"""An output folder. Work goes on in a subfolder, and moves up only when it is whole."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from problems.errors import InfeasibleError, InputError, TooLargeError, WaterfrontError
from problems.files import AnyPath

RECORD = "experiment.toml"
_FINISHED = "finished"  # marks work that only waits to be moved up
_FILES = {  # by the file that marks each kind of result
    "result.json": (RECORD, "report.html", "front.csv", "problem.json", "table.npz", "with-[0-9]*.npz"),
    "comparison.json": (
        *(RECORD, "report.html", "runs.csv", "summary.csv", "tests.csv"),
        *("convergence.csv", "attainment.csv", "timing.csv"),
    ),
    "study.json": (RECORD, "report.html", "trials.csv", "best.toml"),
    "reproduction.json": ("report.html", "table-[0-9]*.csv"),
}
_MARKERS = {"compare": "comparison.json", "tune": "study.json", "reproduce": "reproduction.json"}


def _files(folder: Path, marker: str) -> list[Path]:
    return [file for pattern in (*_FILES[marker], marker) for file in folder.glob(pattern)]


def _results(folder: Path) -> list[Path]:
    """Ours alone: a user's file of the same name does not count unless the result that it belongs to is there."""
    return list(
        dict.fromkeys(file for marker in _FILES if (folder / marker).exists() for file in _files(folder, marker))
    )


class Folder:
    def __init__(self, path: AnyPath) -> None:
        self.path = Path(path)
        self.work = self.path / "unfinished"

    @property
    def is_unfinished(self) -> bool:
        return self.work.is_dir()

    def claim(self, command: str, force: bool) -> None:
        """Even with `force`, earlier results stay whole until the new ones are."""
        taken = [] if force else _results(self.path) or _files(self.path, _MARKERS.get(command, "result.json"))
        if taken:
            cause = f"already holds {taken[-1].name}. Choose another -o, or add --force to replace the results there."
            raise InputError.at(self.path, None, cause)
        try:
            if force and self.is_unfinished:
                shutil.rmtree(self.work)
            self.work.mkdir(parents=True)
        except OSError as error:
            if self.is_unfinished:
                cause = f"holds an unfinished run. `waterfront resume {self.path}` continues it; --force starts afresh."
                raise InputError.at(self.path, None, cause) from None
            raise InputError.at(self.path, None, f"cannot be made into a folder ({error.strerror}).") from None

    @contextmanager
    def released_if_refused(self, *also: type[BaseException]) -> Iterator[None]:
        """A request that is turned down leaves nothing behind to block the corrected one."""
        refusals: tuple[type[BaseException], ...] = (InputError, InfeasibleError, TooLargeError, *also)
        try:
            yield
        except refusals:
            shutil.rmtree(self.work, ignore_errors=True)
            with suppress(OSError):
                self.path.rmdir()
            raise

    @property
    def is_finishing(self) -> bool:
        return (self.work / _FINISHED).exists()

    def finish(self) -> None:
        """Can be repeated after a kill at any point."""
        try:
            if not self.is_finishing:
                for stale in _results(self.path):
                    if not (self.work / stale.name).exists():
                        stale.unlink()
                (self.work / _FINISHED).touch()
            for file in _results(self.work):  # its marker goes last
                file.replace(self.path / file.name)
            shutil.rmtree(self.work)
        except OSError as error:
            raise WaterfrontError(
                f"{self.path}: the results in {self.work} cannot be moved up ({error.strerror})."
            ) from None
