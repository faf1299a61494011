"""Public files that the reproductions and benchmarks use, and that the project does not ship."""

from pathlib import Path

from problems.support.messages.errors import InputError

_WST = "the examples of US EPA's Water Security Toolkit (GitHub: USEPA/Water-Security-Toolkit)"
_HUB = "WaterBenchmarkHub (waterfutures.github.io/WaterBenchmarkHub)"
_KENTUCKY = "GitHub: myshaw8/SensorPlacement"
_ORIGINS = {
    "BWSN_Network_1.inp": _WST,
    "BWSN_Network_2.inp": _WST,
    "CTOWN.inp": _HUB,
    "L-TOWN.inp": _HUB,
    "ky2.inp": _HUB,
    "Detection_Matrix.csv": _KENTUCKY,
    "Criticality.csv": _KENTUCKY,
}


class Data:
    def __init__(self, folder: str | None) -> None:
        self._folder = Path(folder or Path("..", "shared", "data"))

    def optional(self, name: str) -> Path | None:
        """Anywhere below the folder, in any letter case."""
        return next(
            (
                path
                for path in sorted(self._folder.rglob("*.*"))
                if path.name.casefold() == name.casefold()
            ),
            None,
        )

    def beside(self, name: str) -> Path | None:
        """In a folder next to this one."""
        return next(iter(sorted(self._folder.resolve().parent.glob(f"*/{name}"))), None)

    def __getitem__(self, name: str) -> Path:
        path = self.optional(name)
        if path is None:
            raise InputError(
                f"this needs {name}, which Waterfront does not ship and which is not under {self._folder}. "
                f"Get it from {_ORIGINS[name]}, and name its folder with --data DIR."
            )
        return path
