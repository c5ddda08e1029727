"""`read`: from a table of test results to LifeData."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from accelife.censoring.columns import quoted, words
from accelife.censoring.data import Array, LifeData, first_bad_row
from accelife.censoring.errors import InputError
from accelife.reading import roles
from accelife.reading import vocabulary as known
from accelife.reading.coding import check_coding, doubt_empty_cells
from accelife.reading.elapsed import convert_timedeltas, doubt_intervals, elapsed_times, find_clocks
from accelife.reading.layout import Sought
from accelife.reading.lots import check_tally, doubt_counts, doubt_lots
from accelife.reading.messages import option, shown, some
from accelife.reading.modes import read_modes
from accelife.reading.numeric import NumberReader
from accelife.reading.readouts import find_readouts, read_readouts, refuse_merged
from accelife.reading.recounts import check_recounted_lots, refuse_recounted_units
from accelife.reading.rows import Rows, doubt_open_ends, interval_rows, rows_of_times, timed_rows
from accelife.reading.sources import Source, load_table, refuse_options
from accelife.reading.status import FailureValue
from accelife.reading.status_column import about_unread_kinds, find_status, refuse_possible_status
from accelife.reading.stresses import read_stresses
from accelife.reading.table import Table
from accelife.reading.wide import join_fates, stack_levels, stack_readouts

type Named = dict[str, str | None]


@dataclass
class _Units:
    """The rows that a table's times, status and counts give."""

    rows: Rows
    counts: Array
    free: list[str]  # The columns that are left.
    warnings: list[str] = field(default_factory=list)


def read(
    source: Source,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    start: str | None = None,
    end: str | None = None,
    failures: str | None = None,
    entry: str | None = None,
    mode: str | None = None,
    failure_value: FailureValue | None = None,
    readouts: str | None = None,
    wide: str | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> LifeData:
    """Life test results from a CSV, text or Excel file, "-" (standard input), a bundled data set, a pandas or Polars
    frame, an Arrow table or a dict of columns.

    `time`, `status`, `count`, `lower` and `upper` name columns whose headers are not the usual ones; `status="none"`
    and `count="none"` say that there is no such column. `failure_value` is the status that means a failure. `entry`
    names the ages at which units came under observation, and `mode` the failure modes.

    With `start` and `end` the time is their difference: for dates in hours or in `time_unit`, with `date_order`
    "dmy", "mdy" or "ymd". In a readout table `failures` names the number found failed of the `count` tested, and
    `readouts` says whether those are "new", "cumulative" or from "separate" samples. `wide` names the stress whose
    levels each have a column of times. `sheet` is a name or a position from 1.

    Whatever could be read in two ways raises an InputError that names the option to settle it, and the result's
    `notes` say how the data were read.

    >>> read("motorettes")
    LifeData(40 units: 17 failed, 23 still running; stresses: temp_c)
    >>> import io
    >>> data = read(io.StringIO("Hours;Volts\\n120,5;10\\n500+;10"))
    >>> data.lower.tolist(), data.failures, data.time_unit
    ([120.5, 500.0], 1, 'h')
    >>> read({"Temp (C)": [125, 150], "168 h": ["0/77", "3/77"], "500 h": ["2/77", "15/74"]})
    LifeData(154 units: 20 failed, 134 still running; stresses: Temp (C))
    """
    timing = {"time": time, "lower": lower, "upper": upper, "start": start, "end": end}
    sought = Sought(roles.time_header_test(*timing.values()), wide=wide is not None)
    table = load_table(source, sought, sheet=sheet, decimal=decimal, separator=separator, encoding=encoding)
    unit = None if time_unit is None else known.time_unit_named(str(time_unit)) or str(time_unit)
    convert_timedeltas(table, unit)
    stacked = None
    if wide is not None:
        stacked = stack_levels(table, str(wide))
    elif not any(timing.values()) and not any(map(sought.is_time, table.columns)):
        stacked = stack_readouts(table)
    elif not any(timing.values()) and status is None:
        stacked = join_fates(table)
    table, made = stacked or (table, {})
    given = {**timing, "status": status, "count": count, "failures": failures, "entry": entry, "mode": mode}
    named = roles.named_columns(
        table, **{role: made.get(role) if name is None else name for role, name in given.items()}
    )

    times = roles.find_times(table, named)
    free = [header for header in table.columns if header not in (times.time, times.upper, *named.values())]
    table.refuse_summary_row(free)
    numbers = NumberReader(table)
    if not times.elapsed:
        numbers.read(times.time, gaps=True, marks=True, infinite=-1)  # A stray row is plainest to see in its time.
    if not times.elapsed and (tallies := find_readouts(table, named, free, asked=readouts is not None)):
        refuse_options("a readout table", failure_value=failure_value)
        free = [header for header in free if header not in tallies]
        found = read_readouts(numbers, times, tallies, free, readouts, named.get("mode"))
        units = _Units(found.rows, found.counts, free, found.warnings)
        numbers = NumberReader(table.select(found.source))
    else:
        refuse_options("this table, which has no column of failures per readout", readouts=readouts, failures=failures)
        units = _read_units(numbers, times, named, free, failure_value, unit, date_order)
    return _assemble(numbers, times, named, units, unit)


def _read_units(
    numbers: NumberReader,
    times: roles.TimeColumns,
    named: Named,
    free: list[str],
    failure_value: FailureValue | None,
    unit: str | None,
    date_order: str | None,
) -> _Units:
    """A table whose rows each have one fate."""
    table = numbers.table
    status, free = find_status(table, named, free, failure_value)
    if times.upper and times.elapsed:
        clocks = find_clocks(table, times.time, times.upper, free)
        free = [header for header in free if header not in clocks.values()]
        elapsed, table.time_unit, notes = elapsed_times(numbers, times.time, times.upper, clocks, unit, date_order)
        rows = rows_of_times(numbers, elapsed, status, notes)
    elif times.upper:
        rows = interval_rows(numbers, times.time, times.upper, status, named="lower" in named)
    else:
        rows = timed_rows(numbers, times.time, status)
    doubts = []
    if status is None and "status" not in named and np.isfinite(rows.upper).all():
        doubts = doubt_counts(numbers, rows.upper, [*free, *filter(None, [named.get("count")])])
        refuse_possible_status(table, times.time, free)
        doubts += doubt_empty_cells(table, rows.upper, free)

    inspected = bool(times.upper and not times.elapsed) or bool(status and status.left is not None)
    count = named["count"] if "count" in named else roles.find_count(numbers, free, intervals=inspected)
    if count:
        refuse_merged(table, count)
    counts = numbers.read(count).values if count else np.ones(len(rows.lower))
    rows.notes.append(f"Count is column '{count}'." if count else "No count column: each row is one unit.")
    units = _Units(rows, counts, [header for header in free if header != count], doubts)
    if not inspected:
        units.warnings += about_unread_kinds(table, units.free)

    if status and count and "status" not in named:
        units.warnings += check_tally(numbers, status, count, rows, counts, units.free)
    elif status and not {"status", "count"} & named.keys():
        units.warnings += doubt_lots(numbers, status, rows, units.free)
    if count and "count" not in named:
        units.warnings += check_recounted_lots(table, status, count, rows, counts, units.free)
    if "count" not in named and (counts == 1).all():
        refuse_recounted_units(table, rows, units.free)
    if status and failure_value is None:
        units.warnings += check_coding(table, status, rows, counts, units.free)
    if times.upper and not times.elapsed:
        units.warnings += doubt_open_ends(times.upper, rows)
    if times.upper and not times.elapsed and not {"lower", "upper"} & named.keys():
        units.warnings += doubt_intervals(table, times.time, times.upper, rows, counts, units.free)
    if known.is_readout_header(times.time) and not inspected and "time" not in named:
        units.warnings.append(
            f"Failures are read as happening at the very time in '{times.time}'; if they were only found then, give "
            "the readout before in a column 'lower' and this one in 'upper'."
        )
    return units


def _assemble(
    numbers: NumberReader, times: roles.TimeColumns, named: Named, units: _Units, unit: str | None
) -> LifeData:
    """The rows with their entry times, modes and other columns."""
    (lower, upper, notes), counts = units.rows, units.counts
    idle = (lower == 0) & (np.isinf(upper) | ((upper == 0) & (counts == 0)))
    if idle.any() and not idle.all():
        rows = numbers.table.row_numbers[idle & (counts > 0)]
        if len(rows):
            notes.append(f"Survivors at time 0 add nothing and are left out: row {some([str(row) for row in rows])}.")
        lower, upper, counts = lower[~idle], upper[~idle], counts[~idle]
        numbers = NumberReader(numbers.table.select(~idle))
    table, entries, modes = numbers.table, None, None
    if entry := named.get("entry"):
        entries = np.nan_to_num(numbers.read(entry, gaps=True).values)
        notes.append(f"Units came under observation at the age in column '{entry}'.")
    if mode := named.get("mode"):
        modes, mode_notes = read_modes(table, mode, np.isfinite(upper), counts)
        notes += mode_notes
    other = read_stresses(numbers, units.free)
    timing = [entry] if times.elapsed else [times.time, times.upper, entry]
    try:
        return LifeData(
            lower,
            upper,
            counts,
            other.stresses,
            time_unit=_time_unit(table, [header for header in timing if header], list(other.categories), unit),
            notes=[*table.notes, *notes, *other.notes, *other.listing()],
            unusable=other.unusable,
            categories=other.categories,
            entry=entries,
            mode=modes,
            warnings=units.warnings,
        )
    except InputError:
        if problem := first_bad_row(lower, upper, counts, entries):  # Again, to name the row as the file numbers it.
            raise InputError(f"row {table.row_numbers[problem[0]]}: {problem[1]}") from None
        raise


def _time_unit(table: Table, headers: list[str], text_columns: Sequence[str], stated: str | None) -> str | None:
    units = {unit for header in headers if (unit := table.columns[header].unit or known.time_unit(header))}
    for header in text_columns:
        if set(words(header)) - {"time", "of"} in ({"unit"}, {"units"}):
            listed = {known.time_unit_named(value) for value in roles.few_phrases(table, header) - {""}}
            if listed and None not in listed:
                units |= {unit for unit in listed if unit}
                headers.append(header)
    units |= {table.time_unit} if table.time_unit else set()
    if len(units) > 1:
        raise InputError(
            f"the times are in different units ({', '.join(map(shown, sorted(units)))}, going by {quoted(headers)}). "
            "Convert them all to one unit."
        )
    if stated and units - {stated}:
        raise InputError(
            f"the times are in {shown(units.pop())}, and {option('time_unit', stated)} converts only dates and "
            "durations. Leave the option out, or convert the times and correct their header."
        )
    return units.pop() if units else stated
