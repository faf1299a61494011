"""Numbers that look like IDs, and IDs that look like numbers."""

import pandas as pd
import pytest

import evo
from problems.io.sheets.ids import read_names

KNOWN = ["1", "2", "3", "15", "35", "203", "7", "7.0", "Lake"]


def names(tmp_path, text):
    (tmp_path / "sites.csv").write_text(text)
    return read_names(str(tmp_path / "sites.csv"), "fixed", KNOWN, "location")


@pytest.mark.parametrize(
    "text",
    [
        "id,node\n1,15\n2,35\n3,203",
        "No.,hydrant\n1,15\n2,35\n3,203",
        ",0\n0,15\n1,35\n2,203",
        "1,15\n2,35\n3,203",
        "node\n15.0\n35.0\n203.0",
        "node;street\n15,00;a\n35,00;b\n203,00;c",
        "15.0,35.0,203",
    ],
)
def test_row_numbers_and_decimal_points_do_not_change_the_ids(tmp_path, text):
    assert names(tmp_path, text) == ["15", "35", "203"]


@pytest.mark.parametrize(
    "text", ["id\n1\n2\n3", "1\n2\n3", "node,street\n1,a\n2,b\n3,c", "1,yes\n2,yes\n3,yes"]
)
def test_nodes_may_be_numbered_from_one(tmp_path, text):
    assert names(tmp_path, text) == ["1", "2", "3"]


def test_a_node_that_is_named_with_a_decimal_point_keeps_it():
    assert read_names("7.0,15.0", "fixed", KNOWN, "location") == ["7.0", "15"]


def test_a_frame_of_row_numbers_is_refused(net3):
    frame = pd.DataFrame({"id": [1, 2, 3], "X": [25.5, 31.2, 32.2], "Y": [10.5, 8.9, 1.8]})
    with pytest.raises(evo.InputError, match="looks like the numbers of the rows"):
        evo.evaluate(net3, existing=frame)


@pytest.mark.parametrize("option", ["sites", "costs"])
def test_a_file_of_costs_may_write_ids_as_floats(net3, tmp_path, option):
    (tmp_path / "costs.csv").write_text("Node,Cost\n15.0,8000\n35.0,9000\n__default,1")
    layout = evo.evaluate(net3, [15.0], no_references=True, **{option: tmp_path / "costs.csv"}).best
    assert layout.sensors == ("15",)
    assert layout.values["cost"] == 8000


def test_a_mapping_may_have_floats_as_keys(net3):
    result = evo.evaluate(net3, ["15"], costs={15.0: 8, "__default": 1}, no_references=True)
    assert result.best.values["cost"] == 8
