"""The library works under a script's own locale, code page and threads, and leaves them alone."""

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
    first_entered = threading.Event()
    second_entered = threading.Event()
    first_left = threading.Event()

    def counts_seen():
        return {thread_count(), *in_threads(lambda _: thread_count(), range(4))}

    def first_call():
        with using_threads(3), ignoring_warnings():
            first_entered.set()
            assert second_entered.wait(30)
            seen = counts_seen()
        first_left.set()
        return seen

    def second_call():
        assert first_entered.wait(30)
        with using_threads(5), ignoring_warnings():
            second_entered.set()
            assert first_left.wait(30)
            return counts_seen()

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        blas_before = threadpool_info()
        filters_before = list(warnings.filters)
        count_before = thread_count()
        first = pool.submit(first_call)
        second = pool.submit(second_call)
        assert first.result() == {3}
        assert second.result() == {5}
        assert threadpool_info() == blas_before
        assert warnings.filters == filters_before
        assert thread_count() == count_before


@pytest.mark.slow
def test_a_locale_with_a_decimal_comma(tmp_path):
    if not (shutil.which("localedef") and Path("/usr/share/i18n/locales/de_DE").exists()):
        reason = "needs the sources of the system's locales"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"], check=True)
    script = (
        "import locale, evo; locale.setlocale(locale.LC_NUMERIC, 'de_DE');"
        f"print(evo.simulate({str(CLEAN)!r}).detection_count, locale.str(0.5))"
    )
    environment = os.environ | {"LOCPATH": str(tmp_path), "WATERFRONT_CACHE": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed == "281 0,5\n"


def test_help_prints_in_a_code_page_that_lacks_some_of_its_signs():
    printed = waterfront("run", "--help", env=os.environ | {"PYTHONIOENCODING": "cp1251"})
    assert printed.returncode == 0
    assert "--population" in printed.stdout
