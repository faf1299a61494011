"""A script's locale, code page and threads are its own affair."""

import os
import shutil
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from problems.support.compute.compiled import in_threads, thread_count, using_threads
from problems.support.compute.shared_state import ignoring_warnings
from tests.support import CLEAN, waterfront


def test_overlapping_calls_keep_their_own_workers_and_leave_the_process_as_it_was():
    entered, first_left = threading.Barrier(2), threading.Event()

    def call(workers):
        if workers == 5:
            entered.wait()
        with using_threads(workers), ignoring_warnings():
            if workers == 3:
                entered.wait()
            entered.wait()
            assert workers == 3 or first_left.wait(30)
            seen = {thread_count(), *in_threads(lambda _: thread_count(), range(4))}
        first_left.set()
        return seen

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before = threadpool_info(), list(warnings.filters), thread_count()
        assert list(pool.map(call, [3, 5])) == [{3}, {5}]
        assert (threadpool_info(), warnings.filters, thread_count()) == before


@pytest.mark.slow
def test_a_locale_with_a_decimal_comma(tmp_path):
    if not (shutil.which("localedef") and Path("/usr/share/i18n/locales/de_DE").exists()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "needs the sources of the system's locales"
        )
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"], check=True)
    script = (
        "import locale, evo; locale.setlocale(locale.LC_NUMERIC, 'de_DE');"
        f"print(evo.simulate({str(CLEAN)!r}).detection_count, locale.str(0.5))"
    )
    environment = os.environ | {"LOCPATH": str(tmp_path), "WATERFRONT_CACHE": str(tmp_path)}
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        == "281 0,5\n"
    )


def test_help_prints_in_a_code_page_that_lacks_some_of_its_signs():
    printed = waterfront("run", "--help", env=os.environ | {"PYTHONIOENCODING": "cp1251"})
    assert (printed.returncode, "--population" in printed.stdout) == (0, True)
