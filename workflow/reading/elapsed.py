"""Times that are the difference of two dates, day numbers or meter readings."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from accelife.censoring.columns import quoted, words
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.dates import add_clock, holds_clock_times, holds_dates, read_dates, spell_compact_dates
from accelife.reading.levels import SAMPLE_ROWS, groupings
from accelife.reading.messages import option, plain
from accelife.reading.numeric import NumberReader
from accelife.reading.rows import Rows
from accelife.reading.table import Column, Table

# A spreadsheet stores the dates from 1980 to 2060 as these numbers of days.
_DAY_NUMBERS = (29_221, 58_441)
_SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "kh": 3.6e6, "days": 86_400, "weeks": 604_800}
_SECONDS |= {"months": 2_629_800, "years": 31_557_600}  # A year of 365.25 days.
_TIMEDELTA = re.compile(r"(-?\d+) days?,? \+?(\d+):(\d\d):(\d\d(?:\.\d+)?)|(\d+) days")


def _seconds_in(unit: str) -> float:
    if unit not in _SECONDS:
        raise InputError(
            f"time on a clock cannot be given in '{plain(unit)}'. "
            f"Use {option('time_unit', 'h')}, or one of {', '.join(_SECONDS)}."
        )
    return _SECONDS[unit]


def convert_timedeltas(table: Table, unit: str | None) -> None:
    """Turn columns of timedeltas into numbers: in the unit asked for, or the header's, or else hours."""
    for header, column in table.columns.items():
        hours = column.values if column.unit else _timedelta_hours(column)
        if hours is not None:
            named = known.time_unit(header)
            wanted = named if named in _SECONDS else unit or "h"
            table.columns[header] = Column(hours * (_SECONDS["h"] / _seconds_in(wanted)), unit=wanted)
            table.notes.append(f"The durations in '{header}' are taken in {wanted}.")


def _timedelta_hours(column: Column) -> Array | None:
    if column.codes is None:
        return None
    hours = []
    for cell in column.values:
        if cell == "":
            hours.append(np.nan)
        elif isinstance(cell, str) and (found := _TIMEDELTA.fullmatch(cell)):
            days, hour, minute, second, whole_days = (float(part or 0) for part in found.groups())
            hours.append(24 * (days + whole_days) + hour + minute / 60 + second / 3600)
        else:
            return None
    # "5 days" alone is a number with its unit, as "5 h" is.
    return np.array(hours)[column.codes] if any(":" in cell for cell in column.values) else None


def find_clocks(table: Table, start: str, end: str, free: Sequence[str]) -> dict[str, str]:
    """For each of the two columns of dates, the column with its time of day, if the table has such columns."""
    clocks = [header for header in free if holds_clock_times(table, header)] if holds_dates(table, start) else []
    following = dict(pairwise(table.columns))
    found = {}
    for role, dates in (("start", start), ("end", end)):
        own = [header for header in clocks if known.date_role(header) == role]
        if own or following.get(dates) in clocks:
            found[dates] = own[0] if own else following[dates]
    if clocks and len(set(found.values())) < 2:
        raise InputError(
            f"'{clocks[0]}' holds times of day, but '{start}' and '{end}' do not each have such a column. Put one to "
            "the right of each, or write each date and its time in one cell. If the times do not belong to the dates, "
            "remove their column."
        )
    return found


def elapsed_times(
    numbers: NumberReader, start: str, end: str, clocks: dict[str, str], unit: str | None, date_order: str | None
) -> tuple[Array, str | None, list[str]]:
    """The time from each start to its end, its unit, and notes."""
    table = numbers.table
    table.refuse(
        end,
        table.columns[end].empty(),
        "but every unit needs an end. Give a survivor the end at which it was last seen running, and tell it from "
        "the failures in a column 'status', with S and F.",
    )
    spell_compact_dates(table, (start, end))
    source_unit: str | None
    if holds_dates(table, start) or holds_dates(table, end):
        (starts, ends), notes = read_dates(table, (start, end), date_order)
        if clocks:
            starts, ends = (add_clock(table, *one, clocks[one[0]]) for one in ((start, starts), (end, ends)))
            notes.append(f"The times of day are in {quoted(clocks.values())}.")
        source_unit, unit = "s", unit or "h"
    else:
        starts, ends, notes = numbers.read(start).values, numbers.read(end).values, []
        source_unit = _unit_of_readings(start, end, _are_day_numbers(starts, ends), unit)
        if not (source_unit or unit):
            notes.append("Times are in the unit of those columns, which for a spreadsheet's day numbers is days.")
    table.refuse(end, ends < starts, f"which is before '{start}'. Correct one of them.")
    times = ends - starts
    if source_unit and unit and unit != source_unit:
        times = times * _seconds_in(source_unit) / _seconds_in(unit)
    unit = unit or source_unit
    return times, unit, [f"Time is from column '{start}' to column '{end}'{f', in {unit}' if unit else ''}.", *notes]


def _unit_of_readings(start: str, end: str, like_days: bool, asked: str | None) -> str | None:
    units = {unit for header in (start, end) if (unit := known.time_unit(header))}
    if len(units) > 1:
        raise InputError(f"'{start}' and '{end}' are in different units. Convert them to one unit.")
    if units:
        return units.pop()
    if like_days and "date" in words(f"{start} {end}"):
        return "days"
    if like_days and asked in _SECONDS and asked != "days":
        raise InputError(
            f"'{start}' and '{end}' could be a spreadsheet's day numbers or readings in {asked}. Put their unit in "
            f"the headers: '{start} (days)' or '{start} ({asked})'."
        )
    return None


def _are_day_numbers(starts: Array, ends: Array) -> bool:
    return bool(starts.min() >= _DAY_NUMBERS[0] and ends.max() <= _DAY_NUMBERS[1])


def doubt_intervals(table: Table, lower: str, upper: str, rows: Rows, counts: Array, free: Sequence[str]) -> list[str]:
    """Refuse, or warn of, columns such as Start and End that look like readings of a clock and not like inspections.

    Units on one schedule of inspections have intervals that are the same or apart, and that start from 0.
    """
    closed = np.flatnonzero(np.isfinite(rows.upper) & (rows.lower < rows.upper))[:SAMPLE_ROWS]
    if known.bound_name(lower) not in known.STEP_BOUNDS or len(closed) < 2:
        return []
    starts, ends = rows.lower[closed], rows.upper[closed]
    overlapping = min(_overlapping_share(starts, ends, level) for level in groupings(table, free, closed))
    single = bool((counts == 1).all())
    unshared = single and len(np.unique(ends)) == len(ends)
    bare = unshared and len(closed) == min(len(counts), SAMPLE_ROWS)
    like_days = _are_day_numbers(starts, ends) and not known.time_unit(lower)
    message = (
        f"'{lower}' and '{upper}' look like {'day numbers' if like_days else 'meter readings'} more than like "
        f"inspections. If a unit's time is their difference, use {option('start', lower)} and {option('end', upper)}. "
        f"If it failed at some age between the two, use {option('lower', lower)}."
    )
    if (like_days and (overlapping or unshared)) or (overlapping > 0.5 and bare and starts.min() > 0):
        raise InputError(message)
    return [f"The columns {message}"] if overlapping or (bare and len(closed) > 2) else []


def _overlapping_share(starts: Array, ends: Array, level: Array) -> float:
    """The share of intervals within which another one of the same level starts or ends."""
    overlapping = 0
    for one in np.unique(level):
        first, last = starts[level == one], ends[level == one]
        looks = np.unique([first, last])
        overlapping += int(np.sum(np.searchsorted(looks, last) - np.searchsorted(looks, first) > 1))
    return overlapping / len(starts)
