"""Numbers as people write them: decimal points and commas, grouped thousands, and survivors' marks."""

import re
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import option
from accelife.reading.table import Table

_MISSING = {"", "*", "-", "--", "—", "–", ".", "na", "n/a", "nan", "null", "none", "<na>"}
_INFINITE = {"inf", "+inf", "infinity", "∞"}
_PLAIN_SIGNS = str.maketrans("\u00a0\u202f\u2009’−．，＋－", "   '-.,+-")
_MARK_NAMES = {".": "point", ",": "comma"}


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    if group == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # Lakhs and crores.
    return re.compile(
        rf"[+-]?(?:(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?|(?:{grouped})(?:[{decimal}]\d+)?)"
    )


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_NO_GROUPS = re.compile(r"[0-9]+(?:([.,])(?![0-9]{3}$)[0-9]+)?")  # The common case, which is worth a short cut.
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _readings(cell: Any) -> tuple[float, float, bool]:
    """The value with a decimal point, the value with a decimal comma (NaN for none), and the survivor's mark."""
    if not isinstance(cell, str):
        return cell, cell, False
    if simple := _NO_GROUPS.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return np.nan if simple[1] == "," else value, np.nan if simple[1] == "." else value, False
    text = (cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)).removeprefix("'")
    if text.lower() in _INFINITE:
        return np.inf, np.inf, False
    marked = text.endswith("+") or text.startswith(">")
    if marked:
        text = text.removesuffix("+").removeprefix(">").strip()
    point = float(text.translate(_TO_PYTHON["."])) if _PATTERNS["."].fullmatch(text) else np.nan
    comma = float(text.translate(_TO_PYTHON[","])) if _PATTERNS[","].fullmatch(text) else np.nan
    return point, comma, marked


def looks_numeric(cell: Any) -> bool:
    """Whether the cell is a number under either decimal mark."""
    point, comma, _ = _readings(cell)
    return point == point or comma == comma


def decimal_mark_shown(cell: str) -> str | None:
    """The decimal mark, if the cell is a number under only one of them."""
    point, comma, _ = _readings(cell)
    return None if (point == point) == (comma == comma) else "." if point == point else ","


class Numbers(NamedTuple):
    """A column's numbers (NaN where a cell is missing), and which rows carry a survivor's mark, as in 5000+."""

    values: Array
    marked: Array


class _Readings(NamedTuple):
    """Both readings of each distinct cell in a column."""

    by_mark: dict[str, Array]
    marked: Array
    unreadable: Array

    def only_with(self, mark: str) -> Array:
        return ~np.isnan(self.by_mark[mark]) & np.isnan(self.by_mark["," if mark == "." else "."])

    def marks_shown(self) -> set[str]:
        return {mark for mark in self.by_mark if self.only_with(mark).any()}


class NumberReader:
    """Reads a table's columns as numbers. A column that does not show its decimal mark takes that of the others."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._cache: dict[str, _Readings] = {}

    def read(self, header: str, *, gaps: bool = False, marks: bool = False, infinite: bool = False) -> Numbers:
        """The column's numbers. Missing cells, survivors' marks and infinity are refused unless allowed."""
        column = self.table.columns[header]
        if column.codes is None:
            numbers = Numbers(column.values, np.zeros(len(column.values), dtype=bool))
        else:
            readings = self._column_readings(header)
            self._refuse(header, readings.unreadable | (readings.marked & (not marks)), column.codes)
            values = readings.by_mark[self._decimal_mark(header, readings, column.codes)]
            numbers = Numbers(values[column.codes], readings.marked[column.codes])
        bad = np.zeros(len(numbers.values), dtype=bool) if gaps else np.isnan(numbers.values)
        bad |= np.isneginf(numbers.values) if infinite else np.isinf(numbers.values)
        if bad.any():
            raise InputError(
                f"{self.table.at(header, bad.argmax())}; it must be a finite number. Correct or remove the row; "
                "a merged cell fills only its first row."
            )
        return numbers

    def _refuse(self, header: str, bad: Array, codes: Array) -> None:
        if not bad.any():
            return
        row = int(bad[codes].argmax())
        cell = self.table.columns[header].cell(row)
        remedy = "which is not a number. Correct or remove the row."
        if re.search(r"\d:\d\d|^\d+([-/.])\w+\1\d+$", cell):
            remedy = "which is a date or a clock time. Give a plain number, such as the hours since the test began."
        elif re.fullmatch(r"[-\d.,]+ ?[°%µA-Za-z]{1,7}", cell):
            remedy = "which is not a plain number. Keep only the number, and put its unit in the header."
        raise InputError(f"{self.table.at(header, row)}, {remedy}")

    def _column_readings(self, header: str) -> _Readings:
        if header not in self._cache:
            cells = self.table.columns[header].values
            point, comma, marked = np.fromiter(map(_readings, cells), dtype=(float, 3), count=len(cells)).T
            unreadable = np.isnan(point) & np.isnan(comma)
            unreadable[unreadable] = [cell.lower() not in _MISSING for cell in cells[unreadable]]
            self._cache[header] = _Readings({".": point, ",": comma}, marked == 1, unreadable)
        return self._cache[header]

    @cached_property
    def _marks_in_table(self) -> set[str]:
        marks: set[str] = set()
        for header, column in self.table.columns.items():
            if column.codes is not None and not (readings := self._column_readings(header)).unreadable.any():
                marks |= readings.marks_shown()
        return marks

    def _decimal_mark(self, header: str, readings: _Readings, codes: Array) -> str:
        table, shown = self.table, readings.marks_shown()
        with_point, with_comma = readings.by_mark["."], readings.by_mark[","]
        two_ways = (with_point < with_comma) | (with_point > with_comma)
        if not shown and not two_ways.any():
            return "."
        marks = {table.decimal} if table.decimal else shown or self._marks_in_table
        if not marks and table.point_expected and not any("," in c for c in table.columns[header].values[two_ways]):
            return "."
        if len(shown) == 2 and not table.decimal:
            first, second = sorted(int(readings.only_with(mark)[codes].argmax()) for mark in shown)
            raise InputError(
                f"{table.at(header, second)}, but in {table.at(header, first)}. Use one decimal mark throughout."
            )
        if len(marks) != 1:
            row = int(two_ways[codes].argmax())
            point, comma = (readings.by_mark[mark][codes[row]] for mark in ".,")
            raise InputError(
                f"{table.at(header, row)}, which could mean {point:g} or {comma:g}. Name the decimal mark: "
                f"{option('decimal', '.')} for {point:g}, or {option('decimal', ',')} for {comma:g}."
            )
        (mark,) = marks
        other = "," if mark == "." else "."
        if other in shown:
            raise InputError(
                f"{table.at(header, readings.only_with(other)[codes].argmax())}, which is not a number with a decimal "
                f"{_MARK_NAMES[mark]}. Correct the row, or use {option('decimal', other)}."
            )
        self._note_marks(header, mark, other, readings.by_mark[mark])
        return mark

    def _note_marks(self, header: str, mark: str, other: str, values: Array) -> None:
        notes = ["The decimal mark is a comma."] if mark == "," else []
        for cell, value in zip(self.table.columns[header].values, values, strict=True):
            if isinstance(cell, str) and other in cell and value == value:
                notes.append(f"In '{header}', a {_MARK_NAMES[other]} groups thousands: {cell} is {value:.15g}.")
                break
        self.table.notes.extend(note for note in notes if note not in self.table.notes)
