"""Decodes a user's file into lines of text, whatever its encoding and its line ends."""

import codecs
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from charset_normalizer import from_bytes

from problems.support.files.atomic import AnyPath, read_bytes
from problems.support.messages.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# These are the legacy code pages to try, in order of preference.
_LATIN = ["windows-1252", "latin-1", "cp1250", "cp1254", "cp1257"]
_OTHER_SCRIPTS = [
    "gb18030",
    "cp932",
    "cp949",
    "big5",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
]
# These are a byte order mark, a zero-width space, and the end-of-file mark of DOS.
_INVISIBLE = str.maketrans(dict.fromkeys("\ufeff\u200b\x1a"))
# These are two non-breaking spaces and the ideographic space.
_ODD_BLANK = re.compile("[\xa0\u202f\u3000]")


class Text(NamedTuple):
    """The lines of a file, and the legacy encoding that was `guessed` if it is not Unicode."""

    lines: list[str]
    guessed: str | None


def read_text(path: AnyPath, known: Collection[str] = (), plain_blanks: bool = True) -> Text:
    """Read a text file in any encoding, with any line ends.

    The `known` IDs help to decide which code page a legacy file is in. With `plain_blanks`, a
    non-breaking space becomes an ordinary one, except inside a known ID.
    """
    raw = read_bytes(path)
    unicode = _unicode_encoding(raw)
    encoding = unicode or _code_page(raw, [name for name in known if not name.isascii()])
    text = raw.decode(encoding, errors="replace").rstrip("\0").translate(_INVISIBLE)
    if "\0" in text:
        raise InputError.at(path, None, "is not a text file.")
    if plain_blanks:
        text = _with_plain_blanks(text, [name for name in known if _ODD_BLANK.search(name)])
    return Text(re.split("\r*\n|\r", text), None if unicode else encoding)


def guess_notices(guessed: str | None, names: Iterable[str]) -> list[str]:
    """Return a notice about a guessed encoding, but only if one of the names depends on it."""
    if guessed is None or all(name.isascii() for name in names):
        return []
    return [
        f"The file is not Unicode, so it was read as {guessed}. "
        "If IDs look wrong, save it as UTF-8."
    ]


def _with_plain_blanks(text: str, protected: list[str]) -> str:
    """Replace unusual spaces by ordinary ones, except inside the `protected` names."""
    if not protected:
        return _ODD_BLANK.sub(" ", text)
    names = "|".join(map(re.escape, sorted(protected, key=len, reverse=True)))
    name_or_blank = rf"(?<!\w)({names})(?!\w)|{_ODD_BLANK.pattern}"
    return re.sub(name_or_blank, lambda match: match[1] or " ", text)


def _unicode_encoding(raw: bytes) -> str | None:
    """Return the Unicode encoding of some bytes, or None if they are in a legacy code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    head = raw.rstrip(b"\0")[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    # A few stray bytes do not stop a file from being UTF-8, if most other characters are valid.
    text = raw.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    valid_non_ascii = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    if valid_non_ascii >= 3 * invalid:
        return "utf-8"
    return None


def _code_page(raw: bytes, names: list[str]) -> str:
    """Return the code page in which most of the `names` occur. The likeliest page wins a tie."""
    sample = b"\n".join(line for line in raw.splitlines() if not line.isascii())
    candidates = dict.fromkeys([*_likeliest_pages(sample), *_LATIN, *_OTHER_SCRIPTS])

    def names_found(page: str) -> int:
        text = sample.decode(page)
        return sum(name in text for name in names)

    return max((page for page in candidates if _decodes(sample, page)), key=names_found)


def _likeliest_pages(sample: bytes) -> list[str]:
    """Return the code pages to try before the Latin ones, judging by the bytes outside ASCII."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    high_bytes = b"".join(runs)
    # Most Japanese characters start with a byte in this range, which is rare in Latin text.
    japanese_leads = sum(0x81 <= byte <= 0x9F for byte in high_bytes)
    if len(high_bytes) > 3 and 2 * japanese_leads > len(high_bytes) and max(map(len, runs)) > 1:
        return ["cp932"]
    # Accents occur alone or in pairs among ASCII letters, while other scripts form longer runs.
    if len(high_bytes) <= 2 * len(runs):
        return []
    matches = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)
    pages = [match.encoding for match in matches if match.coherence]
    lower_case_cyrillic = sum(byte >= 0xE0 for byte in high_bytes)
    if min(high_bytes) >= 0xA8 and 2 * lower_case_cyrillic > len(high_bytes):
        pages.append("cp1251")
    return [*pages, *_OTHER_SCRIPTS]


def _decodes(sample: bytes, page: str) -> bool:
    try:
        sample.decode(page)
    except UnicodeDecodeError:
        return False
    return True
