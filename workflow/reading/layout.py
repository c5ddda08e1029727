"""Where a table starts: title rows, the header row and a row of units under it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from accelife.censoring.errors import InputError
from accelife.reading.messages import plain, skipped
from accelife.reading.numeric import looks_numeric
from accelife.reading.vocabulary import time_unit_named

type Row = tuple[int, list[Any]]  # The number that the user sees, and the tidied cells.
type TimeTest = Callable[[str], bool]

HEAD_ROWS = 300


class Layout(NamedTuple):
    """What the first rows of a file show."""

    headers: list[Any]
    time_positions: list[int]
    titles: list[Row]
    header_row: int
    last_heading_row: int  # The row of units, or else the header row.

    def checked_notes(self) -> list[str]:
        """The notes on this layout; refused if it would take data for a heading."""
        for number, cells in [*self.titles, (self.header_row, self.headers)]:
            filled = [cell for cell in cells if cell != ""]
            numeric = [cell for cell in filled if looks_numeric(cell)]
            if number == self.header_row and numeric and not self.time_positions and 2 * len(numeric) >= len(filled):
                raise InputError(
                    f"row {number} holds data ('{plain(numeric[0])}') and no header comes before it. "
                    "Add a first row that names the columns, such as: time,status,temp_c"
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


def find_layout(head: Sequence[Row], is_time: TimeTest) -> Layout:
    """The header is the first row with a time column above a number, or failing that the likeliest row."""
    rows = [row for row in head if any(cell != "" for cell in row[1])]
    if not rows:
        raise InputError("the file is empty. Give a header row, then a row for each failure or survivor.")
    candidates = []
    for index, (number, cells) in enumerate(rows):
        times = [position for position, cell in enumerate(cells) if isinstance(cell, str) and is_time(cell)]
        if not times:
            continue
        layout = Layout(cells, times, rows[:index], number, number)
        below = rows[index + 1 : index + 3]
        if below and _holds_units(below[0][1], times):
            units_row, units = below.pop(0)
            layout = layout._replace(headers=_with_units(cells, units), last_heading_row=units_row)
        if below and has_time(below[0][1], times):
            return layout
        candidates.append(layout)
    if candidates:
        return max(candidates, key=lambda layout: _filled(layout.headers))
    widths = [_filled(cells) for _, cells in rows]
    usual = sorted(widths)[len(widths) // 2]
    index = next(index for index, width in enumerate(widths) if width >= usual)
    return Layout(rows[index][1], [], rows[:index], rows[index][0], rows[index][0])


def has_time(cells: Sequence[Any], positions: Sequence[int]) -> bool:
    """Whether the row has a number in a time column."""
    return any(position < len(cells) and looks_numeric(cells[position]) for position in positions)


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
