"""Where a table starts: title rows, the header row and a row of units under it."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from accelife.censoring.errors import InputError
from accelife.reading.count_headers import what_is_counted
from accelife.reading.dates import looks_like_date
from accelife.reading.messages import option, plain, skipped
from accelife.reading.numeric import FRACTION, looks_numeric
from accelife.reading.vocabulary import FAILURE_WORDS, SURVIVOR_WORDS, phrase, time_unit, time_unit_named

type Row = tuple[int, list[Any]]  # The number that the user sees, and the tidied cells.
type TimeTest = Callable[[str], bool]

HEAD_ROWS = 300
LONGEST_HEADER = 200  # Characters. A longer cell is running text.
_FEWEST_ROWS = 2
_DIGIT = re.compile(r"\d")


class Sought(NamedTuple):
    """What marks the header row: a cell that passes `is_time`, or with `wide` a level above each column."""

    is_time: TimeTest
    wide: bool = False


class Layout(NamedTuple):
    """What the first rows of a file show."""

    headers: list[Any]
    time_positions: list[int]
    titles: list[Row]
    header_row: int
    last_heading_row: int  # The row of units, or else the header row.
    across: bool = False  # Whether the headers are levels or readout times, and so may be numbers.

    def checked_notes(self) -> list[str]:
        """The notes on this layout; refused if it would take data for a heading."""
        for number, cells in [*self.titles, (self.header_row, self.headers)]:
            filled = [cell for cell in cells if cell != ""]
            numeric = [cell for cell in filled if looks_numeric(cell)]
            headless = numeric and not (self.time_positions or self.across) and 2 * len(numeric) >= len(filled)
            if number == self.header_row and headless:
                raise InputError(
                    f"row {number} holds data ('{plain(numeric[0])}') and no header comes before it. "
                    "Add a first row that names the columns, such as time,status,temp_c. If these are the levels of a "
                    f"stress, each above its times, name that stress with {option('wide')}."
                )
            if number < self.header_row and len(numeric) == len(filled) >= sum(name != "" for name in self.headers):
                raise InputError(
                    f"row {number} holds numbers, but the header is in row {self.header_row}. "
                    "Move the header above all the data, or remove the row."
                )
        notes = skipped("title", [number for number, _ in self.titles])
        if self.last_heading_row != self.header_row:
            notes.append(f"Row {self.last_heading_row} belongs to the header.")
        return notes


def find_layout(head: Sequence[Row], sought: Sought) -> Layout:
    """The header is the first row with a time column above a number, or failing that the likeliest row."""
    rows = [row for row in head if any(cell != "" for cell in row[1])]
    if not rows:
        raise InputError("the file is empty. Give a header row, then a row for each failure or survivor.")
    if across := _across(rows, sought):
        return across
    candidates = []
    for index, (number, cells) in enumerate(rows):
        times = [position for position, cell in enumerate(cells) if isinstance(cell, str) and sought.is_time(cell)]
        if not times:
            continue
        layout = Layout(cells, times, rows[:index], number, number)
        below = rows[index + 1 : index + 3]
        if below and _holds_units(below[0][1], times):
            units_row, units = below.pop(0)
            layout = layout._replace(headers=_with_units(cells, units), last_heading_row=units_row)
        if below and has_time(below[0][1], times):
            return layout
        if not (index and any(map(is_datum, cells))):  # "Left" and "Right" are words for a status too.
            candidates.append(layout)
    if candidates:
        return max(candidates, key=lambda layout: _filled(layout.headers))
    widths = [_filled(cells) for _, cells in rows]
    usual = sorted(widths)[len(widths) // 2]
    index = next(index for index, width in enumerate(widths) if width >= usual)
    return Layout(rows[index][1], [], rows[:index], rows[index][0], rows[index][0])


def _across(rows: list[Row], sought: Sought) -> Layout | None:
    """The layout of a table with a column for each level, or with cells such as 4/77 under readout times."""
    index = next((index for index in range(1, len(rows) - 1) if _is_second_heading(rows, index, sought)), None)
    if index is not None:
        headers = _under_levels(rows[index - 1][1], rows[index][1])
        return Layout(headers, [], rows[: index - 1], rows[index - 1][0], rows[index][0], across=True)
    if sought.wide:
        rows = [row for row in rows if not _is_filler(row[1])] or rows
        # Titles have fewer cells, or no numbers under them.
        starts = [index for index in range(len(rows) - 1) if any(map(is_datum, rows[index + 1][1]))] or [0]
        widest = max(starts, key=lambda index: _filled(rows[index][1]))
        index = next((index for index in starts if index < widest and _levels(rows[index][1]) > 1), widest)
        number, cells = rows[index]
        headers = _beside_levels(cells, [below for _, below in rows[index + 1 :]])
        return Layout(headers, [], rows[:index], number, number, across=True)
    return _readouts_across(rows, sought)


def _readouts_across(rows: list[Row], sought: Sought) -> Layout | None:
    first = next((index for index, (_, cells) in enumerate(rows) if any(map(_is_fraction, cells))), 0)
    number, cells = rows[first - 1]
    over = [position for position, cell in enumerate(rows[first][1][: len(cells)]) if _is_fraction(cell)]
    if not (first and over and all(_DIGIT.search(str(cells[position])) for position in over)):
        return None
    top, spanning = rows[first - 2]
    if first > 1 and len(over) > 1 and len(spanning) > over[0] and sought.is_time(str(spanning[over[0]])):
        # "Readout (h)" stands over the times, and the other headers beside it.
        unit = time_unit(spanning[over[0]]) or ""
        headers = [
            f"{plain(cell)} {unit}".strip() if looks_numeric(cell) else cell or name
            for name, cell in zip_longest(spanning[: over[0]], cells, fillvalue="")
        ]
        return Layout(headers, [], rows[: first - 2], top, number, across=True)
    if any(sought.is_time(str(cell)) for _, row in rows[:first] for cell in row if _filled(row) >= _filled(cells)):
        return None
    return Layout(cells, [], rows[: first - 1], number, number, across=True)


def _is_filler(cells: Sequence[Any]) -> bool:
    """Whether the row has only dashes and units of time."""
    return all(not (text := str(cell).strip("-()[]")) or time_unit_named(text) for cell in cells)


def _levels(cells: Sequence[Any]) -> int:
    return sum(_DIGIT.search(str(cell)) is not None for cell in cells)


def _is_second_heading(rows: list[Row], index: int, sought: Sought) -> bool:
    """Whether the row repeats words such as Time and Status under a row of levels or of readout times."""
    above, cells = rows[index - 1][1], rows[index][1]
    if len(set(cells)) == len(cells) or _levels(cells) or _levels(above) < 2:
        return False
    if any(sought.is_time(str(cell)) for cell in above) or not any(map(is_datum, rows[index + 1][1])):
        return False
    repeated = [cell for cell in cells if cell != "" and cells.count(cell) > 1]
    return any(
        sought.is_time(cell) or what_is_counted(cell) or time_unit_named(cell.strip("()[]")) for cell in repeated
    )


def _under_levels(levels: Sequence[Any], cells: Sequence[str]) -> list[str]:
    """Two rows of headers as one. A level stands over the first of its columns, as a merged cell does."""
    headers, level = [], ""
    for above, cell in zip_longest(levels, cells, fillvalue=""):
        repeated = cell != "" and cells.count(cell) > 1
        level = plain(above) or level * repeated
        unit = time_unit_named(cell.strip("()[]"))
        headers.append(f"{level} ({unit})" if unit else f"{cell} {level}".strip())
    return headers


def _beside_levels(cells: Sequence[Any], body: Sequence[Sequence[Any]]) -> list[Any]:
    """Headers with the level added to a status or a count that stands to the right of each level's times."""
    headers, level = list(cells), ""
    for position, cell in enumerate(cells):
        below = {phrase(row[position]) for row in body if position < len(row)} - {""}
        if _levels([cell]):
            level = plain(cell)
        elif level and cell == "" and below and below <= FAILURE_WORDS | SURVIVOR_WORDS:
            headers[position] = f"Status {level}"
        elif level and cell != "" and cells.count(cell) > 1:
            headers[position] = f"{cell} {level}"
    return headers


def _is_fraction(cell: Any) -> bool:
    return isinstance(cell, str) and FRACTION.fullmatch(cell) is not None


def is_datum(cell: Any) -> bool:
    """Whether the cell is a number, a readout or a date."""
    return looks_numeric(cell) or _is_fraction(cell) or looks_like_date(cell)


def holds_data(head: Sequence[Row], sought: Sought) -> bool:
    """Whether a sheet has times under a header, or rows of numbers; a sheet of notes has a number here and there."""
    if not head:
        return False
    layout = find_layout(head, sought)
    below = [cells for number, cells in head if number > layout.last_heading_row]
    if below and has_time(below[0], layout.time_positions):
        return True
    return sum(map(_is_row_of_data, below)) >= _FEWEST_ROWS


def _is_row_of_data(cells: Sequence[Any]) -> bool:
    """Two numbers or two dates; one of each is a line of a log."""
    dates = sum(map(looks_like_date, cells))
    return max(dates, sum(map(is_datum, cells)) - dates) >= min(2, _filled(cells))


def has_time(cells: Sequence[Any], positions: Sequence[int]) -> bool:
    """Whether the row has a number or a date in a time column."""
    return any(position < len(cells) and is_datum(cells[position]) for position in positions)


def _filled(cells: Sequence[Any]) -> int:
    return sum(cell != "" for cell in cells)


def _holds_units(cells: Sequence[Any], times: Sequence[int]) -> bool:
    """Whether the row gives the columns' units, or dashes for none."""
    if any(looks_numeric(cell) for cell in cells):
        return False
    if not "".join(cells).strip("-"):
        return True
    return all(position < len(cells) and time_unit_named(cells[position].strip("()[]")) for position in times)


def _with_units(headers: Sequence[Any], units: Sequence[str]) -> list[Any]:
    bare = [unit.strip("()[]- ") for unit in units] + [""] * len(headers)
    return [f"{name} ({unit})" if name != "" and unit else name for name, unit in zip(headers, bare, strict=False)]
