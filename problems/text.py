"""The one place where a user's file becomes lines of text."""

import codecs
import re
from typing import NamedTuple

from charset_normalizer import from_bytes

from problems.errors import InputError
from problems.files import AnyPath, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["gb2312", "gb18030", "cp932", "cp949", "big5", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\xa0": " ", "\u202f": " ", "\u3000": " "})


class Text(NamedTuple):
    lines: list[str]
    guessed: str | None  # the legacy encoding that was assumed, if the file is not Unicode


def read_text(path: AnyPath) -> Text:
    """Any encoding and any line end."""
    raw = read_bytes(path)
    encoding, guessed = _encoding(raw)
    text = raw.decode(encoding, errors="replace").rstrip("\0").translate(_INVISIBLE)
    if "\0" in text:
        raise InputError.at(path, None, "is not a text file.")
    return Text(re.split("\r*\n|\r", text), encoding if guessed else None)


def _encoding(raw: bytes) -> tuple[str, bool]:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name, False
    head = raw.rstrip(b"\0")[:4096]
    if head.count(0) > len(head) // 4:
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"), False
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return _legacy_encoding(raw), True
    return "utf-8", False


def _legacy_encoding(raw: bytes) -> str:
    """Accents stand alone or in pairs among ASCII letters; other scripts come in longer runs of high bytes."""
    runs = re.findall(rb"[\x80-\xff]+", raw)
    if sum(map(len, runs)) > 2 * len(runs):
        sample = b"\n".join(line for line in raw.splitlines() if not line.isascii())
        matches = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)
        if matches:
            return min(matches, key=lambda it: (-it.coherence, it.chaos, _OTHER_SCRIPTS.index(it.encoding))).encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw) else "windows-1252"
