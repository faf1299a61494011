"""Rows of entries."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems.support.compute import sparse
from problems.support.compute.arrays import offsets_of
from problems.support.compute.sparse import Pattern, rising_order


@given(st.lists(st.lists(st.integers(0, 5), max_size=40), min_size=1, max_size=5))
def test_rows_are_sorted_stably_as_by_numpy(rows):
    sizes, key = (
        np.array([len(row) for row in rows]),
        np.array([it for row in rows for it in row], float),
    )
    expected = np.lexsort((key, np.repeat(np.arange(len(rows)), sizes))).tolist()
    assert rising_order(offsets_of(sizes), key).tolist() == (
        [] if expected == sorted(expected) else expected
    )


@pytest.mark.parametrize("by_columns", [False, True])
@given(
    rows=st.lists(st.lists(st.integers(0, 7), unique=True), min_size=1, max_size=9),
    kept=st.sets(st.integers(0, 7)),
    ends=st.tuples(st.integers(0, 9), st.integers(0, 9)),
)
def test_the_entries_in_some_columns_are_the_same_whichever_way_they_are_found(
    by_columns, rows, kept, ends
):
    offsets, indices = (
        offsets_of(np.array(list(map(len, rows)))),
        np.array([it for row in rows for it in row], np.int32),
    )
    begin, end = sorted(min(it, len(rows)) for it in ends)
    pattern, expected = Pattern(offsets, indices, 8), range(offsets[begin], offsets[end])
    with patch.multiple(sparse, is_large=lambda _size: by_columns, _WORTH_SORTING=1.0):
        found = pattern.entries_in(np.isin(np.arange(8), list(kept)))(slice(begin, end))
    assert found.tolist() == [at for at in expected if indices[at] in kept]
    assert ("columns" in vars(pattern)) == (by_columns and bool(kept & set(indices)))
