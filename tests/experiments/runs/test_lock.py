"""One command at a time in a folder."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import evo
import experiments
from experiments.runs import lock, placement
from tests.experiments.runs.folders import everything_in
from tests.support import CLEAN, IS_WINDOWS

SOLVE = ("solve", CLEAN, "--method", "greedy", "--sensors", 1)
HOLDER = """
import os, pathlib, sys
from experiments.runs.lock import locked
with locked(pathlib.Path("out")):
    if os.fork() == 0:
        print("held", flush=True)
    sys.stdin.read()
"""


def test_a_second_command_is_refused_and_harms_nothing(cli, solved, monkeypatch):
    into = ("-o", "out", "--force")
    jobs = ("run", "solve", "evaluate", "redeploy", "compare", "tune")
    second_commands = [
        *((job, CLEAN, *into) for job in jobs),
        ("solve", CLEAN, "-o", "out"),
        ("reproduce", "ehsani", *into),
        ("demo", *into),
        ("resume", "out"),
        ("report", "out"),
        ("report", "out", "-o", "out/again.html"),
    ]
    outcomes = {}
    solve = placement.solve

    def try_the_others_and_then_solve(*arguments):
        before = everything_in("out")
        for command in second_commands:
            outcomes[command] = cli(*command)
        for study in (experiments.compare, experiments.tune):
            with pytest.raises(evo.InputError, match="in use"):
                study(CLEAN, Path("out").resolve(), force=True)
        assert cli("report", "out", "-o", "elsewhere.html")[0] == 0
        assert everything_in("out") == before
        return solve(*arguments)

    finished = everything_in("out")
    monkeypatch.setattr(placement, "solve", try_the_others_and_then_solve)
    assert cli(*SOLVE, *into)[0] == 0
    for command in second_commands:
        status, _, errors = outcomes[command]
        assert status == 2, command
        assert "out: is in use" in errors, command
    assert everything_in("out").keys() == finished.keys()
    assert lock.LOCK not in finished


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_lock_ends_with_its_process_though_a_child_lives_on(cli, solved):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder:
        assert holder.stdout.readline() == b"held\n"
        assert cli("resume", "out")[0] == 2
        holder.kill()
        assert holder.wait() == -signal.SIGKILL
        assert Path("out", lock.LOCK).exists()
        assert cli("resume", "out")[0] == 0
        assert not Path("out", lock.LOCK).exists()


@pytest.mark.skipif(IS_WINDOWS, reason="an open file cannot be removed")
def test_a_lock_on_a_file_that_was_just_removed_does_not_count(tmp_path, monkeypatch):
    take = lock.lock_descriptor
    calls = []

    def as_the_holder_leaves(descriptor, blocking):
        if not calls:
            (tmp_path / lock.LOCK).unlink()
        calls.append(descriptor)
        return take(descriptor, blocking=blocking)

    monkeypatch.setattr(lock, "lock_descriptor", as_the_holder_leaves)
    with (
        lock.locked(tmp_path),
        pytest.raises(evo.InputError, match="in use"),
        lock.locked(tmp_path),
    ):
        pass


def test_a_file_system_without_locks_still_works(cli, monkeypatch):
    def unsupported(_descriptor, blocking):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(lock, "lock_descriptor", unsupported)
    status, _, errors = cli(*SOLVE, "-o", "out")
    assert status == 0
    assert "without locks" in errors
    assert not Path("out", lock.LOCK).exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        (*SOLVE, "--fixed", "Nowhere", "-o"),
        ("compare", CLEAN, "--grid", "mutation=nothing", "-o"),
        ("resume",),
        ("report",),
    ],
)
def test_a_refused_request_leaves_nothing_behind(cli, command):
    Path("mine").mkdir()
    assert cli(*command, "new/out")[0] == 2
    assert cli(*command, "mine")[0] == 2
    assert list(Path().rglob("*")) == [Path("mine")]
