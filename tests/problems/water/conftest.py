"""Fixtures for the tests of the water package."""

import pytest


@pytest.fixture(scope="module", autouse=True)
def module_cache(private_cache, tmp_path_factory):
    """Give each module its own cache of tables.

    These tests simulate hundreds of tables, and storing a table scans the whole cache.
    """
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setenv("WATERFRONT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
