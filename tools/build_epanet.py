"""Build EPANET 2.2 and 2.3 for a machine that no package has them for, such as Linux on ARM.

The sources come from the `owa-epanet` source packages, which pip downloads. The build needs a C
compiler, which is `$CC` or else `cc`.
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

# The key says whether a version is the newer one, as `library` does with its argument `newer`.
_VERSIONS = {False: "2.2.4", True: "2.3.5"}
# pip runs a source package's set-up even to download it, and that needs these packages.
_SET_UP_REQUIREMENTS = ("setuptools", "wheel", "scikit-build", "cmake")
# The last flag forbids fused multiply-adds, so that results are rounded as they are on x86-64.
_COMPILER_FLAGS = ("-O2", "-w", "-shared", "-fPIC", "-ffp-contract=off")


def _pip(python: Path, command: str, *arguments: str) -> None:
    subprocess.run([str(python), "-m", "pip", command, "--quiet", *arguments], check=True)


def _download_sources(version: str, python: Path, folder: Path) -> Path:
    """Download and unpack one version of EPANET, and return the folder of its sources."""
    only_source = ("--no-deps", "--no-binary", "owa-epanet", "--no-build-isolation")
    _pip(python, "download", *only_source, "--dest", str(folder), f"owa-epanet=={version}")
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        for member in archive:
            path = (folder / member.name).resolve()
            is_source = member.isfile() and path.suffix in (".c", ".h", ".dat")
            # A member's name must not lead outside the folder.
            if not is_source or not path.is_relative_to(folder.resolve()):
                continue
            if content := archive.extractfile(member):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.read())
    return next(folder.glob("*/EPANET"))


def _compile(compiler: list[str], sources: Path, output: Path) -> None:
    c_files = sorted(str(path) for path in (sources / "src").glob("*.c"))
    include = f"-I{sources / 'include'}"
    command = [*compiler, *_COMPILER_FLAGS, include, *c_files, "-lm", "-o", str(output)]
    subprocess.run(command, check=True)


def build(missing: list[bool], compiler: list[str]) -> None:
    """Build the missing versions, which are keys of `_VERSIONS`, and install them."""
    with tempfile.TemporaryDirectory(prefix="waterfront-") as scratch:
        venv.create(Path(scratch, "venv"), with_pip=True)
        python = Path(scratch, "venv", "bin", "python")
        _pip(python, "install", *_SET_UP_REQUIREMENTS)
        for newer in missing:
            sources = _download_sources(_VERSIONS[newer], python, Path(scratch, str(newer)))
            target = library.built_path(newer)
            # Compiling elsewhere keeps a failed build from leaving a broken library in place.
            built = Path(scratch, target.name)
            _compile(compiler, sources, built)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(built, target)
            print(f"Built {target}")


def main() -> None:
    """Build EPANET, unless this machine already has version 2.2."""
    if library.found(newer=False):
        return
    compiler = shlex.split(os.environ.get("CC", "cc"))
    if not shutil.which(compiler[0]):
        sys.exit(
            "EPANET has to be built for this machine. "
            f"Install a C compiler, or name a library in {library.NAMED}."
        )
    build([newer for newer in _VERSIONS if not library.found(newer)], compiler)


if __name__ == "__main__":
    main()
