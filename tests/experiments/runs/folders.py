"""Helpers for the tests of output folders."""

from contextlib import chdir
from pathlib import Path

import pytest

from experiments.cli.main import main


def everything_in(folder):
    """Map each path in a folder, however deep or hidden, to its content, or None for a folder."""
    return {
        str(path.relative_to(folder)): path.read_bytes() if path.is_file() else None
        for path in Path(folder).rglob("*")
    }


def run_in(folder, *arguments):
    """Run a command that must succeed. Unlike the fixture `cli`, this suits a module's fixtures."""
    with chdir(folder), pytest.raises(SystemExit) as exit_:
        main([str(argument) for argument in arguments])
    assert exit_.value.code == 0
