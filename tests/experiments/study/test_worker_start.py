"""What goes wrong while worker processes start ends in one clear message."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import CLEAN, IS_WINDOWS

pytestmark = pytest.mark.slow


def run_script(folder, text):
    (folder / "script.py").write_text(text)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.run(
        [sys.executable, "script.py"],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=300,
        start_new_session=True,
    )


def test_a_script_with_no_main_guard_is_told_to_add_one(tmp_path):
    options = "sensors=2, generations=1, repeats=2, workers=2"
    call = f"experiments.compare({str(CLEAN)!r}, 'out', {options})"
    errors = run_script(tmp_path, f"import experiments\n{call}\n").stderr
    assert 'Put the call under `if __name__ == "__main__":`' in errors.splitlines()[-1]
    assert "in use" not in errors
    # Nothing is left behind, so the corrected script needs no `force`.
    assert not (tmp_path / "out" / "unfinished").exists()


@pytest.mark.skipif(IS_WINDOWS, reason="Windows has no signal masks")
def test_ctrl_c_while_workers_import_prints_no_traceback(tmp_path):
    """As it imports the script, the first worker sends Ctrl-C to the script's process group."""
    script = f"""
import os, sys, time
from experiments.cli.main import main
if __name__ == "__main__":
    main(["tune", {str(CLEAN)!r}, *"--sensors 2 --work 1000 --workers 2 -o out".split()])
elif not os.path.exists("pressed"):
    try:
        open("pressed", "x").close()
        # This worker gets the signal first, so that its parent cannot end it before it reacts.
        os.kill(os.getpid(), {int(signal.SIGINT)})
        time.sleep(0.2)
        os.killpg(0, {int(signal.SIGINT)})
    except FileExistsError:
        pass
    time.sleep(1)
"""
    done = run_script(tmp_path, script)
    assert "Traceback" not in done.stderr
    assert done.returncode == 130
