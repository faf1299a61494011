"""The errors that Waterfront raises on purpose."""

import difflib
from collections.abc import Iterable
from os import PathLike


class WaterfrontError(Exception):
    """The root of them all. Its message says what is wrong, where, and what to do."""


class InputError(WaterfrontError):
    """A file or an option cannot be used as given."""

    @classmethod
    def at(cls, path: str | PathLike[str], line: int | None, cause: str) -> "InputError":
        return cls(f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}")


class InfeasibleError(WaterfrontError):
    """No layout meets the limits. The message names the limit that makes it so."""


class TooLargeError(WaterfrontError):
    """A request is past a stated size limit. The message says what to reduce."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """` Did you mean "Farm"?` if a known word is close to `word`, and otherwise nothing."""
    spelling = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), spelling, n=1)
    return f' Did you mean "{spelling[close[0]]}"?' if close else ""


def unknown(kind: str, word: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of a short list."""
    names = list(known)
    return InputError(f'there is no {kind} "{word}".{suggestion(word, names)} Choose from {", ".join(names)}.')
