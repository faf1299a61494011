"""Fixtures for the tests of the support package."""

import errno

import pytest

from problems.support.files import atomic
from problems.support.messages import progress


class NoteCollector(progress.Listener):
    def __init__(self):
        self.notes = []

    def note(self, text):
        self.notes.append(text)


@pytest.fixture
def notes():
    """Return a list that receives every note that is reported during the test."""
    collector = NoteCollector()
    with progress.listening(collector):
        yield collector.notes


@pytest.fixture
def fill_disk(monkeypatch):
    """Return a function after which every write fails, as on a full disk."""

    def refuse(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    return lambda: monkeypatch.setattr(atomic, "fsync", refuse)
