"""Recognises the kind of a file from its first bytes rather than from its name."""

import re
import zipfile
from contextlib import suppress
from enum import Enum

from problems.support.files.atomic import AnyPath, ending_of, file_of, is_file
from problems.support.messages.errors import InputError

_BYTES_EXAMINED = 2**20
# EPANET begins its binary output with this magic number.
_EPANET_BINARY = (516114521).to_bytes(4, "little")
# Matches a section heading such as `[PIPES] ; comment`, even after a byte-order mark or with the
# quotes and commas that a spreadsheet adds.
_SECTION_HEADING = re.compile(rb'^[^\w;#\[\n]*\[ *([A-Za-z_]+) *\]"?[ \t,]*(?:;.*)?$', re.MULTILINE)
# Matches the banner of an EPANET report, `*    E P A N E T    *`.
_REPORT_BANNER = re.compile(rb"\*\s+E P A N E T\s+\*")
# Matches a control character, or the opening `{` or `<` of JSON or XML.
_BINARY_OR_MARKUP = re.compile(rb"[\x01-\x08]|\A\s*[{<]")
# Matches a digit beside a separator, as in `J1,20` or `3;"yes"`.
_SEPARATED_NUMBER = re.compile(rb"[,;\t ]\W*\d|\d\W*[,;\t ]")
_SPACES_AND_BYTE_ORDER_MARKS = b" \t\xef\xbb\xbf\xff\xfe"
# Sections are named in the singular here, since files have both `[PIPE]` and `[PIPES]`.
_SWMM_SECTIONS = {b"CONDUIT", b"SUBCATCHMENT", b"OUTFALL"}
_NETWORK_SECTIONS = {b"JUNCTION", b"RESERVOIR", b"TANK", b"PIPE"}
_EPANET_SECTIONS = {*_NETWORK_SECTIONS, b"COORDINATE", b"VERTICE", b"DEMAND", b"PATTERN", b"OPTION"}
_HOW_TO_EXPORT = (
    "Open it in EPANET, choose File > Export > Network, and give the .inp file that this writes."
)


class Content(Enum):
    """A kind of file.

    Each value completes the sentence "The file is ...", and says what to do if such a file was
    given as a network.
    """

    MODEL = "an EPANET model."
    UNKNOWN = "of no kind that can be told."
    TABLE = "a table, not an EPANET model."
    SAVED_TABLE = (
        "a table saved by Waterfront, not an EPANET model. To be read as a table, its name must "
        "end in .npz."
    )
    WORKBOOK = (
        "an Excel workbook, not an EPANET model. To be read as a table, its name must end in .xlsx."
    )
    PROJECT = f"an EPANET project, which only EPANET's own program reads. {_HOW_TO_EXPORT}"
    RESULTS = (
        "EPANET's binary output, which holds results and no model. Give the .inp file that was run."
    )
    REPORT = "an EPANET report, which holds results and no model. Give the .inp file that was run."
    SPECIES = (
        "an EPANET-MSX file, which holds reactions and no network. Give the .inp file that it "
        "goes with."
    )
    SEWERS = (
        "a SWMM model, of sewers or drains. Waterfront needs an EPANET model of a water supply."
    )
    DATABASE = (
        "a database, as WaterGEMS and other tools keep a model in. Export the network as an "
        "EPANET .inp file."
    )
    ARCHIVE = "a compressed archive. Unpack it, and give the model or the table inside."
    DOCUMENT = (
        "a PDF or word processor's document. Give the model as plain text, as EPANET exports it."
    )


_OPENED_BY_NAME = {Content.SAVED_TABLE: (".npz",), Content.WORKBOOK: (".xlsx", ".xlsm")}
_SIGNATURES = {
    b"\x06\x09<EPANET2>": Content.PROJECT,
    _EPANET_BINARY: Content.RESULTS,
    b"SQLite format 3": Content.DATABASE,
    b"\0\x01\0\0Standard ": Content.DATABASE,  # Access
    b"\x1f\x8b": Content.ARCHIVE,
    b"7z\xbc\xaf": Content.ARCHIVE,
    b"Rar!\x1a": Content.ARCHIVE,
    b"\xfd7zXZ": Content.ARCHIVE,
    b"%PDF-": Content.DOCUMENT,
    b"{\\rtf": Content.DOCUMENT,
}
_ZIP_MEMBERS = {
    "header.npy": Content.SAVED_TABLE,
    "xl/workbook.xml": Content.WORKBOOK,
    "word/document.xml": Content.DOCUMENT,
}


def content_of(path: object) -> Content:
    """Return the kind of a file.

    An unreadable file is `UNKNOWN` rather than an error, since its reader will report the cause.
    """
    if not is_file(path):
        return Content.UNKNOWN
    file_path = file_of(str(path))
    try:
        with file_path.open("rb") as file:
            head = file.read(_BYTES_EXAMINED)
    except OSError:
        return Content.UNKNOWN
    if head.startswith(b"PK\x03\x04"):
        return _content_of_zip(str(file_path))
    for signature, content in _SIGNATURES.items():
        if head.startswith(signature):
            return content
    # Without its zero bytes, UTF-16 reads as ASCII.
    return _content_of_text(head.replace(b"\0", b"").replace(b"\r", b"\n"))


def holds_a_table(path: object, named_as_one: bool) -> bool:
    """Tell whether to read a file as a table. Its name decides if its content is unclear."""
    content = content_of(path)
    if content in _OPENED_BY_NAME:
        return ending_of(str(path)) in _OPENED_BY_NAME[content]
    if content in (Content.UNKNOWN, Content.ARCHIVE):
        return named_as_one
    return content is Content.TABLE


def refuse_other_kinds(path: AnyPath) -> None:
    """Raise an InputError if a file that was given as a network is evidently something else."""
    content = content_of(path)
    if content not in (Content.MODEL, Content.UNKNOWN):
        raise InputError.at(path, None, f"is {content.value}")


def _content_of_zip(path: str) -> Content:
    with (
        suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError),
        zipfile.ZipFile(path) as archive,
    ):
        names = archive.namelist()
        for member, content in _ZIP_MEMBERS.items():
            if member in names:
                return content
        if not any(name.endswith(".npy") for name in names):
            return Content.ARCHIVE
    return Content.UNKNOWN


def _content_of_text(head: bytes) -> Content:
    sections = {name.upper().rstrip(b"S") for name in _SECTION_HEADING.findall(head)}
    if sections & _SWMM_SECTIONS and b"PIPE" not in sections:
        return Content.SEWERS
    if b"SPECIE" in sections and b"JUNCTION" not in sections:
        return Content.SPECIES
    # A single section heading may be the title of a table.
    if sections & _NETWORK_SECTIONS and len(sections) > 1:
        return Content.MODEL
    if _REPORT_BANNER.search(head[:2000]):
        return Content.REPORT
    if sections & _EPANET_SECTIONS or _BINARY_OR_MARKUP.search(head):
        return Content.UNKNOWN
    if _looks_like_a_table(head):
        return Content.TABLE
    return Content.UNKNOWN


def _looks_like_a_table(head: bytes) -> bool:
    """Tell whether at least half of the first 50 rows hold a number beside a separator."""
    lines = [line.strip(_SPACES_AND_BYTE_ORDER_MARKS) for line in head[: 2**16].split(b"\n")]
    rows = [line for line in lines if line][:50]
    with_numbers = [
        row for row in rows if _SEPARATED_NUMBER.search(row) and not row.startswith(b";")
    ]
    return len(rows) > 1 and 2 * len(with_numbers) >= len(rows)
