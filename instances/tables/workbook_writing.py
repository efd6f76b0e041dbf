"""Writes xlsx workbooks. Importing openpyxl is slow, so import this module only for one."""

import errno
import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter

from ...domain import InputError
from ...domain.result_tables import Cell, Sheet
from ..validation.problems import shown
from .spellings import escaped

_LONGEST_TEXT = 32_767
_LONGEST_TITLE = 31


def write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> None:
    """One sheet for each title. Text stays text, whatever it looks like."""
    for title, columns in sheets.items():
        _check_text(title, columns)
        if len(title) > _LONGEST_TITLE or sum(title.lower() == other.lower() for other in sheets) > 1:
            raise InputError(
                f"{title!r} cannot name a sheet, since it has over {_LONGEST_TITLE} characters or differs "
                "from another only in letter case; write a folder instead"
            )
    book = Workbook(write_only=True)
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        try:
            _fill(sheet, columns)
        except BaseException as error:
            _abandon(sheet)
            if type(error).__name__ == "SerialisationError":  # openpyxl writes with lxml if that is there.
                raise OSError(errno.EIO, str(error)) from error
            raise
    data = io.BytesIO()
    book.save(data)
    path.write_bytes(data.getvalue())


def _fill(sheet: Any, columns: Sheet) -> None:
    sheet.freeze_panes = "A2"
    for at, (name, values) in enumerate(columns.items(), 1):
        width = max(len(str(value)) for value in (name, *values[:200]))
        sheet.column_dimensions[get_column_letter(at)].width = min(width + 2, 60)
    sheet.append([_cell(sheet, name) for name in columns])
    for row in zip(*columns.values(), strict=True):
        sheet.append([_cell(sheet, value) for value in row])
    sheet.close()


def _abandon(sheet: Any) -> None:
    """A sheet streams to a temporary file. Left open on a full disk, it prints tracebacks when collected."""
    for stream in "_rows", "_writer":
        with suppress(Exception):
            getattr(sheet, stream).close()


def _check_text(title: str, columns: Sheet) -> None:
    for value in {value for values in columns.values() for value in values if isinstance(value, str)}:
        if len(value) > _LONGEST_TEXT or ILLEGAL_CHARACTERS_RE.search(value):
            raise InputError(
                f"{title}: a workbook cannot hold {shown(value)}, which has a control character or is too "
                "long; write a folder instead"
            )


def _cell(sheet: Any, value: Cell) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, repr(float(value)))  # openpyxl would drop the last digit.
        cell.data_type = "n"
        return cell
    if isinstance(value, str) and (value.startswith(("#", "'")) or escaped(value) != value):
        # The cell's type keeps it text. Only what the reader would strip still needs the apostrophe.
        cell = WriteOnlyCell(
            sheet, escaped(value) if value.startswith(("'", '="')) or value[:1].isdigit() else value
        )
        cell.data_type, cell.quotePrefix = "s", True
        return cell
    return None if value == "" else value
