"""Reads xlsx workbooks. Importing openpyxl is slow, so import this module only for one."""

import io
import re
import warnings
from datetime import date, datetime, time, timedelta
from typing import Any

from defusedxml import DefusedXmlException
from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from ...domain import InputError, format_time
from ...domain.service_day import DAY_S
from ..validation.problems import shown
from .archives import open_archive, unpack
from .limits import MAX_CELLS, MAX_ROWS
from .text_files import Grid, Unreadable

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_LAST_ROW = 2**20
_FIRST_REAL_YEAR = 1910


class Book:
    """Sheets are read when asked for, so a planner's other sheets cost nothing."""

    def __init__(self, data: bytes, place: str) -> None:
        self._data, self._place = data, place
        self._archive = open_archive(data, place)
        for member in self._archive.infolist():
            unpack(self._archive, member, place)  # openpyxl would trust each part's stated size.
        names = self._archive.namelist()
        index = self._archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        if _STRICT in index or "xl/workbook.bin" in names:
            kind = "a Strict Open XML" if index else "a binary .xlsb"
            raise InputError(f"{place}: it is {kind} workbook; save it as a plain .xlsx (Excel Workbook)")
        self._awaits_calculation = bool(_RECALCULATE.search(index))
        self._values = self._load(data_only=True)
        self._formulas: Any = None
        self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def _load(self, *, data_only: bool) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")
                return load_workbook(
                    io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False
                )
        except Exception as error:  # openpyxl lets any error of its parsers through.
            raise InputError(f"{self._place}: it cannot be read as a workbook ({_cause(error)})") from None

    def grid(self, title: str, place: str) -> Grid:
        sheet = self._values[title]
        xml = self._archive.read(sheet._worksheet_path)
        if xml.count(b"</row>") > MAX_ROWS + 1:  # Parsing that many would take minutes.
            raise _too_long(place)
        cells = _cells(sheet, place)
        rows = [[_text(cell) for cell in row] for row in cells]
        hides_days = any(_is_on_a_later_day(cell.value) for row in cells for cell in row)
        if _FORMULA.search(xml):
            self._formulas = self._formulas or self._load(data_only=False)
            for row, values, formulas in zip(rows, cells, _cells(self._formulas[title], place), strict=True):
                for at, (value, formula) in enumerate(zip(values, formulas, strict=True)):
                    if formula.data_type != "f":
                        continue
                    hides_days |= isinstance(value.value, timedelta) and value.value.days > 0
                    if self._was_never_calculated(value):
                        row[at] = Unreadable(
                            f"is the formula {shown(formula.value)} with no stored value; save the workbook "
                            "from a spreadsheet program, or format the cell as text"
                        )
        for merged in _MERGED.findall(xml):
            _fill_down(rows, merged.decode())
        return Grid(rows, hides_days=hides_days)

    def _was_never_calculated(self, cell: Any) -> bool:
        """Libraries that cannot calculate store nothing, or store 0 and ask for a calculation on opening."""
        if cell.value is None:
            return cell.data_type != "str" or self._awaits_calculation
        return self._awaits_calculation and cell.value in (0, time(), timedelta())


def _cause(error: BaseException) -> str:
    """openpyxl parses with defusedxml, which expands no entity."""
    error = error.__cause__ or error
    return "it declares XML entities" if isinstance(error, DefusedXmlException) else str(error)


def _cells(sheet: Any, place: str) -> list[Any]:
    sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
    rows, count = [], 0
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            for row in sheet.iter_rows():
                rows.append(row)
                count += len(row)
                if count > MAX_CELLS or len(rows) > _LAST_ROW:
                    break
            else:
                return rows
    except Exception as error:
        raise InputError(f"{place}: it is damaged ({_cause(error)})") from None
    raise _too_long(place)


def _too_long(place: str) -> InputError:
    return InputError(
        f"{place}: it has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells, which is the limit"
    )


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"is the spreadsheet error {value}; correct the cell")
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, time):
        return _time_text(datetime.combine(date.min, value) - datetime.min, shows_days=False)
    if _is_on_a_later_day(value):
        start = datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31)
        return _time_text(value - start, shows_days=False)
    if isinstance(value, datetime) and value.year < _FIRST_REAL_YEAR:  # 815, typed for 08:15.
        return _time_text(value - datetime(1899, 12, 30), shows_days=False)
    if isinstance(value, timedelta):
        return _time_text(value, shows_days=True)
    if isinstance(value, date):
        return Unreadable(
            f"is the date {value}; write a time without its date, and format names as text, "
            "since spreadsheets turn some into dates"
        )
    if isinstance(value, float) and not value.is_integer():
        return repr(value)
    # The number 7, shown as 07, is the platform that the user sees.
    digits = cell.number_format
    return str(int(value)).zfill(0 if digits.strip("0") else len(digits))


def _is_on_a_later_day(value: Any) -> bool:
    """A time past 24:00 in a cell that shows clock times is a date in the first days of the calendar."""
    return isinstance(value, datetime) and value.year in (1899, 1900, 1904)


def _time_text(value: timedelta, *, shows_days: bool) -> str:
    """A time is stored as a number of days, so 8.15 typed into its cell is more than eight of them."""
    time_s = round(value.total_seconds())
    has_two_decimals = time_s % (DAY_S // 100) == 0 and time_s % 3600 != 0
    if time_s >= 2 * DAY_S or (time_s > DAY_S and has_two_decimals and not shows_days):
        return Unreadable(
            f"is the number {time_s / DAY_S:g} in a time cell, which makes it {format_time(time_s)}; "
            "type the time with a colon, as in 08:15, or as text if it is that late"
        )
    return format_time(time_s)


def _fill_down(rows: list[list[str]], merged: str) -> None:
    """A cell merged over several rows holds for each of them."""
    left, top, _, bottom = (edge or 1 for edge in range_boundaries(merged))
    if top <= len(rows) and left <= len(rows[top - 1]):
        for row in rows[top:bottom]:
            if any(row):
                row += [""] * (left - len(row))
                row[left - 1] = rows[top - 1][left - 1]
