"""Builds EPANET 2.2 and 2.3 for a machine that no package has them for, such as Linux on ARM.

The sources are those in the `owa-epanet` source packages, which pip fetches. It needs a C compiler: `cc`, or `$CC`.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
import venv
from pathlib import Path

from problems.water.epanet import library

_SOURCES = {False: "2.2.4", True: "2.3.5"}  # by whether it is the newer
_FOR_THEIR_SET_UP = (
    "setuptools",
    "wheel",
    "scikit-build",
    "cmake",
)  # which pip runs, even to download
_FLAGS = (
    "-O2",
    "-w",
    "-shared",
    "-fPIC",
    "-ffp-contract=off",
)  # the last keeps to the rounding of x86-64


def _fetched(version: str, python: Path, folder: Path) -> Path:
    """The folder of EPANET's sources."""
    only_source = ("--no-deps", "--no-binary", "owa-epanet", "--no-build-isolation")
    download = [
        python,
        "-m",
        "pip",
        "download",
        "--quiet",
        *only_source,
        "--dest",
        folder,
        f"owa-epanet=={version}",
    ]
    subprocess.run(download, check=True)  # type: ignore[arg-type]
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        for member in archive:
            path = (folder / member.name).resolve()
            is_source = member.isfile() and path.suffix in (".c", ".h", ".dat")
            if (
                is_source
                and path.is_relative_to(folder.resolve())
                and (content := archive.extractfile(member))
            ):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.read())
    return next(folder.glob("*/EPANET"))


def build(missing: list[bool], compiler: list[str]) -> None:
    with tempfile.TemporaryDirectory(prefix="waterfront-") as scratch:
        venv.create(Path(scratch, "venv"), with_pip=True)
        python = Path(scratch, "venv", "bin", "python")
        subprocess.run(
            [str(python), "-m", "pip", "install", "--quiet", *_FOR_THEIR_SET_UP], check=True
        )
        for newer in missing:
            sources, target = (
                _fetched(_SOURCES[newer], python, Path(scratch, str(newer))),
                library.built_path(newer),
            )
            files, made = (
                sorted(map(str, (sources / "src").glob("*.c"))),
                Path(scratch, target.name),
            )
            subprocess.run(
                [*compiler, *_FLAGS, f"-I{sources / 'include'}", *files, "-lm", "-o", str(made)],
                check=True,
            )
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(made, target)
            print(f"Built {target}")


def main() -> None:
    if library.found(newer=False):
        return
    compiler = shlex.split(os.environ.get("CC", "cc"))
    if not shutil.which(compiler[0]):
        sys.exit(
            f"EPANET has to be built for this machine. Install a C compiler, or name a library in {library.NAMED}."
        )
    build([newer for newer in _SOURCES if not library.found(newer)], compiler)


if __name__ == "__main__":
    main()
