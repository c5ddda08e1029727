"""Rows: what every layout of times is reduced to, and the layouts of one or two columns of times."""

import re
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.messages import option
from accelife.reading.numeric import NumberReader
from accelife.reading.status import Status

_OPEN = -1  # Some programs write this for the open end of an interval.
_FAR_BEYOND = 1000  # No inspection comes this many times later than all that went before.


class Rows(NamedTuple):
    """Each row's units failed after `lower` and no later than `upper`."""

    lower: Array
    upper: Array
    notes: list[str]


def timed_rows(numbers: NumberReader, header: str, status: Status | None) -> Rows:
    """One column of times."""
    times, marked = numbers.read(header, marks=True)
    notes = [f"Time is column '{header}'."]
    if status:
        numbers.table.refuse(
            header, marked & status.failed, "which marks a survivor, but the status is a failure. Correct one of them."
        )
    elif marked.any():
        notes.append("A time marked + or > is a survivor; the others are failures.")
        return Rows(times, np.where(marked, np.inf, times), notes)
    return rows_of_times(numbers, times, status, notes)


def rows_of_times(numbers: NumberReader, times: Array, status: Status | None, notes: list[str]) -> Rows:
    """Rows from one time each, which the status makes a failure, a survivor or a unit found failed."""
    if status is None:
        return Rows(times, times, [*notes, "No status column: every row is a failure."])
    if status.interval is not None:
        numbers.table.refuse(
            status.header,
            status.interval,
            "but one time does not give both ends of an interval. Give the times in two columns, 'lower' for the "
            "inspection before and 'upper' for the one that found the failure; other rows repeat their time in both. "
            f"If both are there under other headers, use {option('lower')} and {option('upper')}.",
        )
    lower = times if status.left is None else np.where(status.left, 0.0, times)
    return Rows(lower, np.where(status.failed, times, np.inf), [*notes, status.note])


def interval_rows(numbers: NumberReader, lower: str, upper: str, status: Status | None, *, named: bool) -> Rows:
    """Two columns of times, between which the units failed."""
    table = numbers.table
    starts = numbers.read(lower, gaps=True, infinite=-1).values
    ends = numbers.read(upper, gaps=True, infinite=+1).values
    minus_ones = ["A time of -1 is an open end."] * bool((starts == _OPEN).any() or (ends == _OPEN).any())
    no_start, no_end = ~np.isfinite(starts) | (starts == _OPEN), ~np.isfinite(ends) | (ends == _OPEN)
    table.refuse(lower, no_start & no_end, f"and '{upper}' gives no time either. For a survivor, put its time here.")
    starts, ends = np.where(no_start, 0.0, starts), np.where(no_end, np.inf, ends)
    note = f"Units failed between columns '{lower}' and '{upper}'"
    if status is None:
        return Rows(starts, ends, [f"{note}; a row with no '{upper}' is a survivor.", *minus_ones])

    if status.left is not None and status.interval is not None:
        starts, ends = _as_the_words_say(numbers, upper, starts, ends, status.failed, status.left, status.interval)
    survived_to_end = ~status.failed & np.isfinite(ends)
    spans = survived_to_end & (starts < ends)
    if known.bound_name(lower) in known.STEP_BOUNDS and not named and survived_to_end.any() and status.left is None:
        raise InputError(
            f"beside a status, '{lower}' may be when a unit entered the test or when it was last seen working. For "
            f"day numbers or meter readings, whose difference is the time, use {option('start', lower)} and "
            f"{option('end', upper)}. For ages of units that were observed only from '{lower}' on, use "
            f"{option('entry', lower)} and {option('time', upper)}. For inspections, use {option('lower', lower)}."
        )
    table.refuse(
        upper,
        status.failed & np.isinf(ends),
        f"which means still running, but the status is a failure. For an exact time, repeat '{lower}' here.",
    )
    table.refuse(upper, ends < starts, f"which is below '{lower}'. Correct the times; a survivor may leave it empty.")
    if known.bound_name(lower) != "last inspected" and not named:
        table.refuse(
            upper,
            spans & (starts > 0),
            f"which ends a failure's interval, but the status is a survivor. If the unit ran only until '{lower}', "
            f"leave the cell empty. If survivors ran until '{upper}', use {option('lower', lower)}.",
        )
    notes = [f"{note}; a survivor ran until its '{upper}', or without one its '{lower}'.", *minus_ones, status.note]
    return Rows(np.where(survived_to_end, ends, starts), np.where(status.failed, ends, np.inf), notes)


def _as_the_words_say(
    numbers: NumberReader, upper: str, starts: Array, ends: Array, failed: Array, left: Array, interval: Array
) -> tuple[Array, Array]:
    """Beside the words left, right and interval, any other row than an interval gives its time in either column."""
    ends = np.where((ends == 0) & (starts > 0), np.inf, ends)
    spans = (starts < ends) & np.isfinite(ends)
    numbers.table.refuse(upper, interval & ~spans, "but the row is an interval. Give an end that is after its start.")
    numbers.table.refuse(
        upper,
        left & (starts > 0) & (starts != ends) & np.isfinite(ends),
        "but a left-censored row has one time. Mark the row as an interval, or make its start 0.",
    )
    ends = np.where(failed & np.isinf(ends), starts, ends)
    return np.where(left, 0.0, starts), ends


def doubt_open_ends(upper: str, rows: Rows) -> list[str]:
    """A warning if the latest end is a stand-in for "never", such as 99999."""
    last = rows.upper.max()
    if not (
        np.isfinite(last) and (re.fullmatch(r"9{4,}", f"{last:.15g}") or last > _FAR_BEYOND * rows.lower.max() > 0)
    ):
        return []
    return [f"Rows whose '{upper}' is {last:g} are read as failures; if they are survivors, leave that cell empty."]
