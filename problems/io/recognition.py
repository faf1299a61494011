"""What a file is, going by its first bytes rather than its name."""

import re
import zipfile
from contextlib import suppress
from enum import Enum

from problems.support.files.atomic import AnyPath, ending_of, file_of, is_file
from problems.support.messages.errors import InputError

_HEAD = 2**20  # bytes
_EPANET_BINARY = (516114521).to_bytes(4, "little")
_HEADING = re.compile(rb'^[^\w;#\[\n]*\[ *([A-Za-z_]+) *\]"?[ \t,]*(?:;.*)?$', re.MULTILINE)
_OF_A_MODEL = {b"JUNCTION", b"RESERVOIR", b"TANK", b"PIPE"}
_OF_EPANET = {*_OF_A_MODEL, b"COORDINATE", b"VERTICE", b"DEMAND", b"PATTERN", b"OPTION"}
_EXPORT = (
    "Open it in EPANET, choose File > Export > Network, and give the .inp file that this writes."
)


class Content(Enum):
    """The value completes "the file is", with what to do if it was given as a network."""

    MODEL = "an EPANET model."
    UNKNOWN = "of no kind that can be told."
    TABLE = "a table, not an EPANET model."
    SAVED_TABLE = "a table saved by Waterfront, not an EPANET model. To be read as a table, its name must end in .npz."
    WORKBOOK = (
        "an Excel workbook, not an EPANET model. To be read as a table, its name must end in .xlsx."
    )
    PROJECT = f"an EPANET project, which only EPANET's own program reads. {_EXPORT}"
    RESULTS = (
        "EPANET's binary output, which holds results and no model. Give the .inp file that was run."
    )
    REPORT = "an EPANET report, which holds results and no model. Give the .inp file that was run."
    SPECIES = "an EPANET-MSX file, which holds reactions and no network. Give the .inp file that it goes with."
    SEWERS = (
        "a SWMM model, of sewers or drains. Waterfront needs an EPANET model of a water supply."
    )
    DATABASE = "a database, as WaterGEMS and other tools keep a model in. Export the network as an EPANET .inp file."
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
_MEMBERS = {
    "header.npy": Content.SAVED_TABLE,
    "xl/workbook.xml": Content.WORKBOOK,
    "word/document.xml": Content.DOCUMENT,
}


def content_of(path: object) -> Content:
    """Never raises: whoever reads the file says why it cannot be read."""
    if not is_file(path):
        return Content.UNKNOWN
    try:
        with file_of(str(path)).open("rb") as file:
            head = file.read(_HEAD)
    except OSError:
        return Content.UNKNOWN
    if head.startswith(b"PK\x03\x04"):
        return _of_archive(str(file_of(str(path))))
    signed = next(
        (content for signature, content in _SIGNATURES.items() if head.startswith(signature)), None
    )
    return signed or _of_text(
        head.replace(b"\0", b"").replace(b"\r", b"\n")
    )  # so UTF-16 reads as ASCII


def holds_a_table(path: object, named_as_one: bool) -> bool:
    content = content_of(path)
    if content in _OPENED_BY_NAME:
        return ending_of(str(path)) in _OPENED_BY_NAME[content]
    return (
        named_as_one if content in (Content.UNKNOWN, Content.ARCHIVE) else content is Content.TABLE
    )


def refuse_other_kinds(path: AnyPath) -> None:
    """For a file that was given as a network."""
    content = content_of(path)
    if content not in (Content.MODEL, Content.UNKNOWN):
        raise InputError.at(path, None, f"is {content.value}")


def _of_archive(path: str) -> Content:
    with (
        suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError),
        zipfile.ZipFile(path) as archive,
    ):
        names = archive.namelist()
        if known := [content for member, content in _MEMBERS.items() if member in names]:
            return known[0]
        if not any(name.endswith(".npy") for name in names):
            return Content.ARCHIVE
    return Content.UNKNOWN


def _of_text(head: bytes) -> Content:
    sections = {name.upper().rstrip(b"S") for name in _HEADING.findall(head)}
    if sections & {b"CONDUIT", b"SUBCATCHMENT", b"OUTFALL"} and b"PIPE" not in sections:
        return Content.SEWERS
    if b"SPECIE" in sections and b"JUNCTION" not in sections:
        return Content.SPECIES
    if sections & _OF_A_MODEL and len(sections) > 1:  # one alone may be the title of a table
        return Content.MODEL
    if re.search(rb"\*\s+E P A N E T\s+\*", head[:2000]):
        return Content.REPORT
    if sections & _OF_EPANET or re.search(rb"[\x01-\x08]|\A\s*[{<]", head):
        return Content.UNKNOWN
    rows = [
        row
        for line in head[: 2**16].split(b"\n")
        if (row := line.strip(b" \t\xef\xbb\xbf\xff\xfe"))
    ][:50]
    with_numbers = [
        row
        for row in rows
        if re.search(rb"[,;\t ]\W*\d|\d\W*[,;\t ]", row) and not row.startswith(b";")
    ]
    return (
        Content.TABLE if len(rows) > 1 and 2 * len(with_numbers) >= len(rows) else Content.UNKNOWN
    )
