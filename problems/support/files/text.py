"""The one place where a user's file becomes lines of text."""

import codecs
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from charset_normalizer import from_bytes

from problems.support.files.atomic import AnyPath, read_bytes
from problems.support.messages.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
_INVISIBLE = str.maketrans(dict.fromkeys("\ufeff\u200b\x1a"))
_ODD_BLANK = re.compile("[\xa0\u202f\u3000]")


class Text(NamedTuple):
    lines: list[str]
    guessed: str | None  # the legacy encoding that was assumed, if the file is not Unicode


def read_text(path: AnyPath, known: Collection[str] = (), plain_blanks: bool = True) -> Text:
    """Any encoding and any line end. IDs that are `known` settle which code page a legacy file is in.

    With `plain_blanks`, a non-breaking space becomes an ordinary one, except inside a known ID.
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
    """A guess is worth a notice only if some name depends on it."""
    if guessed is None or all(name.isascii() for name in names):
        return []
    return [
        f"The file is not Unicode, so it was read as {guessed}. If IDs look wrong, save it as UTF-8."
    ]


def _with_plain_blanks(text: str, spared: list[str]) -> str:
    if not spared:
        return _ODD_BLANK.sub(" ", text)
    names = "|".join(map(re.escape, sorted(spared, key=len, reverse=True)))
    return re.sub(
        rf"(?<!\w)({names})(?!\w)|{_ODD_BLANK.pattern}", lambda found: found[1] or " ", text
    )


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw.rstrip(b"\0")[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = raw.decode("utf-8", errors="replace")
    faults = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - faults
    return "utf-8" if sound >= 3 * faults else None  # a stray byte does not spoil the rest


def _code_page(raw: bytes, names: list[str]) -> str:
    sample = b"\n".join(line for line in raw.splitlines() if not line.isascii())
    pages = [
        page
        for page in dict.fromkeys([*_likeliest(sample), *_LATIN, *_OTHER_SCRIPTS])
        if _decodes(sample, page)
    ]
    return max(pages, key=lambda page: sum(map(sample.decode(page).__contains__, names)))


def _likeliest(sample: bytes) -> list[str]:
    """Accents stand alone or in pairs among ASCII letters; other scripts come in longer runs of high bytes."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    high = b"".join(runs)
    if (
        len(high) > 3
        and 2 * sum(0x81 <= byte <= 0x9F for byte in high) > len(high)
        and max(map(len, runs)) > 1
    ):
        return ["cp932"]
    if len(high) <= 2 * len(runs):
        return []
    coherent = [
        match.encoding
        for match in from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)
        if match.coherence
    ]
    lower_case_cyrillic = min(high) >= 0xA8 and 2 * sum(byte >= 0xE0 for byte in high) > len(high)
    return [*coherent, *(["cp1251"] if lower_case_cyrillic else []), *_OTHER_SCRIPTS]


def _decodes(sample: bytes, page: str) -> bool:
    try:
        sample.decode(page)
    except UnicodeDecodeError:
        return False
    return True
