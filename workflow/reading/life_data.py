"""`read`: from a table of test results to LifeData."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from accelife.censoring.columns import quoted, words
from accelife.censoring.data import Array, LifeData, first_bad_row
from accelife.censoring.errors import InputError
from accelife.reading import roles
from accelife.reading import vocabulary as known
from accelife.reading.messages import option, shown
from accelife.reading.modes import read_modes, status_from_modes
from accelife.reading.numeric import NumberReader
from accelife.reading.sources import Source, load_table
from accelife.reading.status import FailureValue, Status, read_status
from accelife.reading.stresses import read_stresses
from accelife.reading.table import Table


def read(
    source: Source,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    entry: str | None = None,
    mode: str | None = None,
    failure_value: FailureValue | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> LifeData:
    """Life test results from a CSV, text or Excel file, "-" (standard input), a DataFrame or a bundled data set.

    `time`, `status`, `count`, `lower` and `upper` name columns whose headers are not the usual ones; `status="none"`
    and `count="none"` say that there is no such column. `failure_value` is the status that means a failure. `sheet`
    is a name or a position from 1. Whatever could be read in two ways raises an InputError that names the option to
    settle it, and the result's `notes` say how the data were read.

    >>> read("motorettes")
    LifeData(40 units: 17 failed, 23 still running; stresses: temp_c)
    >>> import io
    >>> data = read(io.StringIO("Hours;Volts\\n120,5;10\\n500+;10"))
    >>> data.lower.tolist(), data.failures, data.time_unit
    ([120.5, 500.0], 1, 'h')
    """
    is_time = roles.time_header_test(time, lower, upper)
    table = load_table(source, is_time, sheet=sheet, decimal=decimal, separator=separator, encoding=encoding)
    named = roles.named_columns(
        table, time=time, status=status, count=count, lower=lower, upper=upper, entry=entry, mode=mode
    )
    times = roles.find_times(table, named)
    free = [header for header in table.columns if header not in (*times, *named.values())]
    table.refuse_summary_row(free)
    numbers = NumberReader(table)
    numbers.read(times.time, gaps=True, marks=True)  # A stray row of text is plainest to see in its time.

    status_header, outcome = _find_status(table, named, free, failure_value)
    free = [header for header in free if header != status_header]
    if times.upper:
        starts, ends, notes = _interval_rows(numbers, times.time, times.upper, outcome, "lower" in named)
    else:
        starts, ends, notes = _timed_rows(numbers, times.time, outcome)

    count_header = named.get("count")
    if outcome is None and "status" not in named and np.isfinite(ends).all():
        if set(words(times.time)) & known.SURVIVOR_HEADERS - {"running"}:
            raise InputError(
                f"'{times.time}' seems to hold survivors' times, but there is no status column. "
                f"Add one, or if every row is a failure, use {option('status', 'none')}."
            )
        counts_by_name = known.COUNT_HEADERS | known.WEAK_COUNT_HEADERS
        roles.refuse_possible_status(table, [header for header in free if known.phrase(header) not in counts_by_name])
    if "count" not in named:
        count_header = roles.find_count(numbers, free, intervals=times.upper is not None)
    counts = numbers.read(count_header).values if count_header else np.ones(len(starts))
    notes.append(f"Count is column '{count_header}'." if count_header else "No count column: each row is one unit.")
    entries = modes = None
    if entry_header := named.get("entry"):
        entries = np.nan_to_num(numbers.read(entry_header, gaps=True).values)
        notes.append(f"Units came under observation at the age in column '{entry_header}'.")
    if mode_header := named.get("mode"):
        modes, mode_notes = read_modes(table, mode_header, np.isfinite(ends), counts)
        notes += mode_notes
    if problem := first_bad_row(starts, ends, counts, entries):
        raise InputError(f"row {table.row_numbers[problem[0]]}: {problem[1]}")

    free = [header for header in free if header != count_header]
    other = read_stresses(numbers, free)
    return LifeData(
        starts,
        ends,
        counts,
        other.stresses,
        time_unit=_time_unit(table, times, list(other.categories)),
        notes=[*table.notes, *notes, *other.notes],
        unusable=other.unusable,
        categories=other.categories,
        entry=entries,
        mode=modes,
    )


def _find_status(
    table: Table, named: dict[str, str | None], free: Sequence[str], failure_value: FailureValue | None
) -> tuple[str | None, Status | None]:
    if "status" in named:
        candidates = [named["status"]] if named["status"] else []
    else:
        candidates = roles.status_candidates(table, free)
    header = roles.only("status", candidates)
    mode = named.get("mode")
    if mode and failure_value is None and (header == mode or not (header or "status" in named)):
        return None, status_from_modes(table, mode, named_as_status=header == mode)
    if header and "status" not in named:
        roles.refuse_readouts(header, list(table.columns))
    if header:
        return header, read_status(table, header, failure_value)
    if failure_value is not None:
        raise InputError(f"a failure value is given, but there is no status column. Name it with {option('status')}.")
    return None, None


def _timed_rows(numbers: NumberReader, header: str, status: Status | None) -> tuple[Array, Array, list[str]]:
    times, marked = numbers.read(header, marks=True)
    notes = [f"Time is column '{header}'."]
    if status:
        _refuse_rows(
            numbers.table, header, marked & status.failed, "which marks a survivor, but the status is a failure"
        )
        notes.append(status.note)
    elif marked.any():
        notes.append("A time marked + or > is a survivor; the others are failures.")
    else:
        notes.append("No status column: every row is a failure.")
    return times, np.where(status.failed if status else ~marked, times, np.inf), notes


def _interval_rows(
    numbers: NumberReader, lower: str, upper: str, status: Status | None, named: bool
) -> tuple[Array, Array, list[str]]:
    table = numbers.table
    starts = numbers.read(lower, gaps=True).values
    ends = numbers.read(upper, gaps=True, infinite=True).values
    open_ended = ~np.isfinite(ends)
    _refuse_rows(table, lower, np.isnan(starts) & open_ended, f"and '{upper}' gives no time either")
    starts, ends = np.nan_to_num(starts, nan=0.0), np.where(open_ended, np.inf, ends)
    note = f"Units failed between columns '{lower}' and '{upper}'"
    if status is None:
        return starts, ends, [f"{note}; a row with no '{upper}' is a survivor."]

    if known.bound_name(lower) in known.STEP_BOUNDS and not named and (~status.failed & ~open_ended).any():
        raise InputError(
            f"beside a status, '{lower}' may be when a unit entered the test or when it was last seen working. For "
            f"entry times, give the elapsed time in one column and name it with {option('time')}. For inspections, "
            f"use {option('lower', lower)}."
        )
    _refuse_rows(table, upper, status.failed & open_ended, "which means still running, but the status is a failure")
    _refuse_rows(table, upper, ends < starts, f"which is below '{lower}'")
    survived_to_end = ~status.failed & ~open_ended
    if known.bound_name(lower) != "last inspected" and not named:
        _refuse_rows(
            table,
            upper,
            survived_to_end & (starts < ends),
            "which ends a failure's interval, but the status is a survivor",
        )
    notes = [f"{note}; a survivor ran until its '{upper}', or without one its '{lower}'.", status.note]
    return np.where(survived_to_end, ends, starts), np.where(status.failed, ends, np.inf), notes


def _refuse_rows(table: Table, header: str, bad: Array, reason: str) -> None:
    if bad.any():
        raise InputError(f"{table.at(header, bad.argmax())}, {reason}. Correct or remove the row.")


def _time_unit(table: Table, times: roles.TimeColumns, text_columns: Sequence[str]) -> str | None:
    headers = [header for header in times if header]
    units = {unit for header in headers if (unit := known.time_unit(header))}
    for header in text_columns:
        if set(words(header)) - {"time", "of"} in ({"unit"}, {"units"}):
            listed = {known.time_unit_named(value) for value in roles.few_phrases(table, header) - {""}}
            if listed and None not in listed:
                units |= {unit for unit in listed if unit}
                headers.append(header)
    if len(units) > 1:
        raise InputError(
            f"the times are in different units ({', '.join(map(shown, sorted(units)))}, going by {quoted(headers)}). "
            "Convert them all to one unit."
        )
    return units.pop() if units else table.time_unit
