"""Reading and writing whole files."""

import json

import pytest

from problems.support.files import atomic as files
from problems.support.messages.errors import InputError, TooLargeError, WaterfrontError
from problems.support.sizes import MAX_FILE_BYTES


def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path, fill_disk):
    path = tmp_path / "result.json"
    files.write_text(path, "old")
    fill_disk()
    with pytest.raises(WaterfrontError, match="No space left"):
        files.write_text(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("text", "message"),
    [(json.dumps({"format": 2}), "Upgrade"), ('{"format": 1,\n', "line 2"), ("[]", "no format")],
)
def test_a_newer_or_damaged_file_is_explained(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        files.read_json(tmp_path / "a.json", newest=1)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.inp").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(TooLargeError, match="256 MB"):
        files.read_bytes(tmp_path / "big.inp")
