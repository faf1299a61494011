import errno
import json

import pytest

from problems.support.files import atomic as files
from problems.support.messages.errors import InputError, TooLargeError, WaterfrontError
from problems.support.sizes import MAX_FILE_BYTES


def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    files.write_text(tmp_path / "result.json", "old")
    monkeypatch.setattr(files, "fsync", full)
    with pytest.raises(WaterfrontError, match="No space left"):
        files.write_text(tmp_path / "result.json", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]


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
