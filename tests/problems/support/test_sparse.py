"""Sparse matrices in compressed rows."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems.support.compute import sparse
from problems.support.compute.arrays import offsets_of
from problems.support.compute.sparse import Pattern, rising_order


def compressed(rows, dtype):
    """Return the offsets and the entries of a list of rows."""
    offsets = offsets_of([len(row) for row in rows])
    return offsets, np.array([entry for row in rows for entry in row], dtype)


@given(st.lists(st.lists(st.integers(0, 5), max_size=40), min_size=1, max_size=5))
def test_rows_are_sorted_stably_as_by_numpy(rows):
    offsets, key = compressed(rows, float)
    row_of_entry = np.repeat(np.arange(len(rows)), np.diff(offsets))
    expected = np.lexsort((key, row_of_entry)).tolist()
    if expected == sorted(expected):
        expected = []
    assert rising_order(offsets, key).tolist() == expected


@pytest.mark.parametrize("by_columns", [False, True])
@given(
    rows=st.lists(st.lists(st.integers(0, 7), unique=True), min_size=1, max_size=9),
    kept=st.sets(st.integers(0, 7)),
    ends=st.tuples(st.integers(0, 9), st.integers(0, 9)),
)
def test_the_entries_in_some_columns_are_the_same_whichever_way_they_are_found(
    by_columns, rows, kept, ends
):
    offsets, indices = compressed(rows, np.int32)
    begin, end = sorted(min(row, len(rows)) for row in ends)
    pattern = Pattern(offsets, indices, 8)
    with patch.multiple(sparse, is_large=lambda _size: by_columns, _WORTH_SORTING=1.0):
        found = pattern.entries_in(np.isin(np.arange(8), list(kept)))(slice(begin, end))
    entries = range(offsets[begin], offsets[end])
    assert found.tolist() == [entry for entry in entries if indices[entry] in kept]
    used_the_columns = "columns" in vars(pattern)
    assert used_the_columns == (by_columns and bool(kept & set(indices)))
