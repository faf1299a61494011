"""The cells of an Excel workbook, as text."""

import io
import json
import re
from typing import Any
from zipfile import ZipFile

from problems.support.compute.shared_state import ignoring_warnings
from problems.support.files.atomic import AnyPath, file_and_sheet, read_bytes
from problems.support.messages.errors import InputError, TooLargeError, WaterfrontError
from problems.support.messages.notices import notify
from problems.support.sizes import MAX_FILE_BYTES

UNCALCULATED = (
    "#UNCALCULATED!"  # stands for a formula that has no value yet; `Sheet.calculated` refuses it
)
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(1|true)"')


def workbook_cells(path: AnyPath) -> list[list[str]]:
    """The rows of one worksheet, with the values last computed for its formulas."""
    content = io.BytesIO(read_bytes(path))
    try:
        with ZipFile(content) as archive, ignoring_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise TooLargeError(
                    f"{path}: unpacks to more than {MAX_FILE_BYTES // 2**20} MB. Save the table alone."
                )
            return _cells(path, content, archive)
    except WaterfrontError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a malformed workbook
        raise InputError.at(path, None, f"is not a workbook that can be read ({error}).") from None


def _worksheet(path: AnyPath, pages: list[Any]) -> Any:
    """The one that the path names, or else the first visible one that holds anything, if there is one."""
    file, name = file_and_sheet(path)
    if name is not None:
        named = [page for page in pages if page.title.strip().casefold() == name.strip().casefold()]
        if not named:
            titles = ", ".join(f'"{page.title}"' for page in pages)
            raise InputError.at(file, None, f'has no sheet "{name}". Its sheets are {titles}.')
        pages = named
    filled = [
        page for page in pages if (name or page.sheet_state == "visible") and _holds_anything(page)
    ]
    if len(filled) > 1:
        other = f'"{file.name}#{filled[1].title}"'
        notify(
            f'{path}: read the sheet "{filled[0].title}" alone. To have another read, name it, as in {other}.'
        )
    return filled[0] if filled else None


def _cells(path: AnyPath, content: io.BytesIO, archive: ZipFile) -> list[list[str]]:
    from openpyxl import load_workbook

    page = _worksheet(path, load_workbook(content, read_only=True).worksheets)
    if page is None:
        return []
    parts = [name for name in archive.namelist() if name.endswith(".xml")]
    if not any(_FORMULA.search(archive.read(name)) for name in parts if "worksheets/" in name):
        return [[_shown(cell) for cell in row] for row in page.iter_rows()]
    computed = load_workbook(content, read_only=True, data_only=True)[page.title]
    computed.reset_dimensions()
    is_pending = any(
        _AWAITS_CALCULATION.search(archive.read(name))
        for name in parts
        if name.endswith("workbook.xml")
    )
    return [
        [_computed(*cells, is_pending) for cells in zip(*rows, strict=True)]
        for rows in zip(page.iter_rows(), computed.iter_rows(), strict=True)
    ]


def _computed(written: Any, computed: Any, is_pending: bool) -> str:
    """Programs that write formulas store no value for them, or a 0, and mark the workbook to be calculated."""
    if written.data_type != "f":
        return _shown(computed)
    has_no_value = computed.value is None and computed.data_type not in (
        "s",
        "str",
    )  # empty text is a value
    return UNCALCULATED if has_no_value or (is_pending and not computed.value) else _shown(computed)


def _holds_anything(page: Any) -> bool:
    page.reset_dimensions()
    return any(cell_text(value) for row in page.iter_rows(values_only=True) for value in row)


def _shown(cell: Any) -> str:
    """A number formatted as `000` is an ID such as 007."""
    padded = isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format or "")
    return cell_text(cell.value).zfill(len(cell.number_format) if padded else 0)


def cell_text(value: Any) -> str:
    """Of a cell of a workbook or a DataFrame."""
    if (
        isinstance(value, list | set) or getattr(value, "ndim", 0) > 0
    ):  # in full, where printing would leave some out
        return json.dumps([cell_text(item) for item in value], ensure_ascii=False)
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    return "" if value is None else str(value)
