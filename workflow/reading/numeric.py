"""Numbers as people write them: decimal points and commas, grouped thousands, and survivors' marks."""

import re
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import option
from accelife.reading.table import Table

MISSING = {"", "*", "-", "--", "—", "–", ".", "•", "na", "n/a", "nan", "null", "none", "<na>"}
FRACTION = re.compile(r"'?([0-9]{1,12}) ?(?:/|of|out of) ?([0-9]{1,12})")
"""Failed of tested, as in 4/77."""
FAILED_FORMULA = re.compile(r"#(ERROR!?|NOT CALCULATED|N/A|NV|NAME\?|[A-Z/0]{3,7}!)|Err:\d+")
_INFINITE = {"inf", "+inf", "infinity", "∞"}
_PLAIN_SIGNS = str.maketrans("\u00a0\u202f\u2009’−．，＋－", "   '-.,+-")
_ENOUGH = 1000  # Distinct cells, to tell what a column holds.
_COMMA_NOTE = "The decimal mark is a comma."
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
    if text.lower().removeprefix("-") in _INFINITE:
        endless = -np.inf if text.startswith("-") else np.inf
        return endless, endless, False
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


def _is_word(cell: Any) -> bool:
    return not looks_numeric(cell) and cell.lower() not in MISSING


def holds_numbers(table: Table, header: str) -> bool:
    """Whether any cell of the column is a number."""
    column = table.columns[header]
    return not column.empty().all() if column.codes is None else any(map(looks_numeric, column.values[:_ENOUGH]))


def refuse_failed_formulas(table: Table, header: str) -> None:
    """In a column of text, an error such as #N/A would pass for one more word."""
    cells, codes = table.columns[header].distinct()
    failed = np.array([FAILED_FORMULA.fullmatch(str(cell)) is not None for cell in cells])
    if failed.any():
        table.refuse(header, failed[codes], _why_no_number("#ERROR"))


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

    def read(self, header: str, *, gaps: bool = False, marks: bool = False, infinite: int = 0) -> Numbers:
        """The column's numbers. Missing cells, survivors' marks and infinity (by its sign) need allowing."""
        column = self.table.columns[header]
        if column.codes is None:
            numbers = Numbers(column.values, np.zeros(len(column.values), dtype=bool))
            if column.mark == "," and _COMMA_NOTE not in self.table.notes:
                self.table.notes.append(_COMMA_NOTE)
        else:
            if len(column.values) > _ENOUGH and _is_word(column.cell(0)):  # Spares reading a million serial numbers.
                raise InputError(f"{self.table.at(header, 0)}, {_why_no_number(column.cell(0))}")
            readings = self._column_readings(header)
            self._refuse(header, readings.unreadable | (readings.marked & (not marks)), column.codes)
            values = readings.by_mark[self._decimal_mark(header, readings, column.codes)]
            numbers = Numbers(values.take(column.codes), readings.marked.take(column.codes))
        bad = np.zeros(len(numbers.values), dtype=bool) if gaps else np.isnan(numbers.values)
        if (endless := np.isinf(numbers.values)).any():
            bad |= endless & (np.sign(numbers.values) != infinite)
        if bad.any():
            raise InputError(
                f"{self.table.at(header, bad.argmax())}; it must be a finite number. Fill it in, even where it "
                "repeats the row above." + " A survivor's time is when it was last seen running." * marks
            )
        return numbers

    def _refuse(self, header: str, bad: Array, codes: Array) -> None:
        if not bad.any():
            return
        row = int(bad[codes].argmax())
        raise InputError(f"{self.table.at(header, row)}, {_why_no_number(self.table.columns[header].cell(row))}")

    def _column_readings(self, header: str) -> _Readings:
        if header not in self._cache:
            cells = self.table.columns[header].values
            point, comma, marked = np.fromiter(map(_readings, cells), dtype=(float, 3), count=len(cells)).T
            unreadable = np.isnan(point) & np.isnan(comma)
            unreadable[unreadable] = [cell.lower() not in MISSING for cell in cells[unreadable]]
            self._cache[header] = _Readings({".": point, ",": comma}, marked == 1, unreadable)
        return self._cache[header]

    @cached_property
    def _marks_in_table(self) -> set[str]:
        marks: set[str] = set()
        for header, column in self.table.columns.items():
            if column.codes is None or _is_word(column.cell(0)):
                marks |= {column.mark} if column.mark else set()
            elif not (readings := self._column_readings(header)).unreadable.any():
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
        notes = [_COMMA_NOTE] if mark == "," else []
        for cell, value in zip(self.table.columns[header].values, values, strict=True):
            if isinstance(cell, str) and other in cell and value == value:
                notes.append(f"In '{header}', a {_MARK_NAMES[other]} groups thousands: {cell} is {value:.15g}.")
                break
        self.table.notes.extend(note for note in notes if note not in self.table.notes)


def _why_no_number(cell: str) -> str:
    """The fault and its remedy. None advises to drop a unit, since leaving out survivors shortens every life."""
    if FAILED_FORMULA.fullmatch(cell):
        return "so its formula gave no value. Mend it, or let the spreadsheet calculate, and save the file again."
    if looks_numeric(cell):
        return "but only a single column of times may mark survivors. Here, give a plain number."
    if re.search(r"^\d+([-/.])\w+\1\d+", cell):
        return (
            f"which is a date. For the time between two columns of dates, use {option('start')} and {option('end')}. "
            "Otherwise give a plain number, such as the hours since the unit began its test."
        )
    if re.search(r"\d:\d\d", cell):
        return "which is a clock time. Give a plain number, such as the hours since the unit began its test."
    if re.fullmatch(r"(<|<=|≤) ?[\d.,]+|[(\[]?[\d.,]+ ?(-|–|to|;) ?[\d.,]+[)\]]?", cell):
        return "which is a range. Give ranges of time in two columns, 'lower' and 'upper', with 0 for an open start."
    if re.fullmatch(r"[-\d.,]+ ?[°%µA-Za-z]{1,7}", cell):
        return (
            "which is not a plain number. Keep only the number, with one unit for the whole column, and put that "
            "unit in the header. If a letter marks a survivor, write + in its place."
        )
    return (
        "which is not a number. Give the number; for a unit that did not fail, the time that it ran and a "
        "survivor's status or a + after it. Remove the row only if it is not about a unit."
    )
