"""Our hydraulics against EPANET's on the untouched file."""

from random import Random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from problems.support.messages.errors import InputError
from problems.water.epanet import library
from problems.water.hydraulics.extended_period import solve_hydraulics
from problems.water.network import open_network
from tests.problems.water.awkward_models import awkward_model
from tests.problems.water.untouched import run_untouched

HORIZON = 4 * 3600


def written(folder, seed, newer):
    path = folder / "a.inp"
    path.write_bytes(awkward_model(Random(seed), newer).encode())
    return path


def assert_as_epanet_has_it(path, newer, theirs):
    network = open_network(path)
    ours = solve_hydraulics(network, HORIZON)
    assert network.deck.newer == newer
    assert [link.encode() for link in network.map.links] == theirs.links
    assert ours.times[:-1].tolist() == theirs.times
    np.testing.assert_allclose(ours.flow, theirs.flow, rtol=1e-9, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("newer", [False, True], ids=["2.2", "2.3"])
@settings(max_examples=100)
@given(seed=st.integers(0, 2**32))
def test_awkward_models_flow_as_in_epanet(tmp_path, newer, seed):
    path = written(tmp_path, seed, newer)
    theirs = run_untouched(path, newer, HORIZON)
    assume(theirs)
    assert_as_epanet_has_it(path, newer, theirs)


def without_2_3(path):
    """Return the hydraulics without EPANET 2.3, or None if the model is refused for needing it."""
    with patch.object(library, "newer_library", lambda: None):
        try:
            return solve_hydraulics(open_network(path), HORIZON)
        except InputError as error:
            assert "EPANET 2.3" in str(error)
            return None


@settings(max_examples=100)
@given(seed=st.integers(0, 2**32))
def test_without_2_3_its_models_are_refused_or_start_with_its_flows(tmp_path, seed):
    path = written(tmp_path, seed, newer=True)
    theirs = run_untouched(path, True, HORIZON)
    assume(theirs)
    if ours := without_2_3(path):
        np.testing.assert_allclose(ours.flow[0], theirs.flow[0], atol=0.05)
