"""Compiling ahead of a job."""

import json
import os
import subprocess
import sys

import pytest

from evo.jobs.compiling import LISTED
from problems.support.compute.compiling_ahead import type_from_json, type_to_json
from tools.kernels import listed


@pytest.mark.slow
def test_the_list_has_the_kernels_that_the_jobs_call():
    assert listed() == json.loads(LISTED.read_text()), "Run `python tasks.py kernels`."


def test_each_listed_type_is_read_as_it_was_written():
    for kernel in json.loads(LISTED.read_text()):
        for argument in kernel["arguments"]:
            assert type_to_json(type_from_json(argument)) == argument


@pytest.mark.slow
def test_what_is_compiled_ahead_is_found_in_the_cache(tmp_path):
    script = """
import numpy as np
from problems.support.compute.compiled import using_threads
from problems.support.compute.compiling_ahead import Wanted, compile_ahead
from problems.support.compute.sparse import is_rising
with using_threads(2):
    compile_ahead([
        Wanted("problems.support.compute.sparse.is_rising", ["int64 1d C", "float64 1d C"]),
        Wanted("problems.water.epanet.bulk.read_all", ["int64", "int64", "int64", "float64 1d C"]),
    ])
answer = is_rising(np.array([0, 2]), np.array([2.0, 1.0]))
print(answer, len(is_rising.stats.cache_hits), len(is_rising.stats.cache_misses))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    answer, cache_hits, cache_misses = printed.split()
    assert answer == "False"
    assert cache_hits == "1"
    assert cache_misses == "0"
