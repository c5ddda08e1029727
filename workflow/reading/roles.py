"""Which column holds the time, the status and the count, and when that is too uncertain to go on."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import find_column, is_mode_header, quoted, split_header, words
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.dates import holds_dates
from accelife.reading.layout import TimeTest
from accelife.reading.messages import option, shown, some
from accelife.reading.numeric import MISSING, NumberReader, holds_numbers
from accelife.reading.table import Table
from accelife.reading.wide import level_headers

_FEW_VALUES = 50
_STATUS_VALUES = known.FAILURE_WORDS | known.SURVIVOR_WORDS | known.TRUE_WORDS | known.FALSE_WORDS
_PLAIN_SURVIVORS = known.SURVIVOR_WORDS - {"s", "c", "rc", "ok"}


class TimeColumns(NamedTuple):
    """One column of times; the two ends of an interval; or a start and an end, with the time `elapsed` between."""

    time: str
    upper: str | None = None
    elapsed: bool = False


def time_header_test(*named: str | None) -> TimeTest:
    """A test for the cells that mark the header row: the names given, or else the usual ones."""
    wanted = [str(name) for name in named if name is not None]

    def is_time(cell: str) -> bool:
        if len(cell) > 200 or not (wanted or any(map(str.isalpha, cell))):
            return cell in wanted
        if wanted:
            return any(_means(name, cell.removeprefix("'")) for name in wanted)
        tests = (known.is_time_header, known.is_weak_time_header, known.is_lower_header, known.is_upper_header)
        return any(test(cell) for test in tests) or known.date_role(cell) is not None

    return is_time


def _means(name: str, header: str) -> bool:
    try:
        return bool(find_column(name, [header]))
    except InputError:
        return False


def named_columns(table: Table, **options: str | None) -> dict[str, str | None]:
    """The header for each role that an option names; None where the option says "none"."""
    named: dict[str, str | None] = {}
    for role, name in options.items():
        if name is None:
            continue
        if role in ("status", "count") and str(name).lower() == "none":
            named[role] = None
            continue
        header = find_column(str(name), table.columns)
        if header in named.values() and not (role == "mode" and header == named.get("status")):
            raise InputError(f"column '{header}' is named for two roles. Name another with {option(role)}.")
        named[role] = header
    return named


def only(role: str, candidates: Sequence[str]) -> str | None:
    """The one candidate for a role, if there is any."""
    if len(candidates) > 1:
        raise InputError(
            f"the {role} could be in any of the columns {quoted(candidates)}. "
            f"Name the right one, as in {option(role, candidates[0])}."
        )
    return candidates[0] if candidates else None


def find_times(table: Table, named: dict[str, str | None]) -> TimeColumns:
    """The time column, or the columns of lower and upper ends."""
    time, lower, upper = named.get("time"), named.get("lower"), named.get("upper")
    start, end = named.get("start"), named.get("end")
    if sum(map(bool, (time, lower or upper, start or end))) > 1:
        raise InputError(
            f"give either {option('time')}, or the lower and upper columns, or the start and end columns, not both."
        )
    if start and end:
        return TimeColumns(start, end, elapsed=True)
    if start or end:
        raise InputError(f"a time is the difference of two columns. Give both {option('start')} and {option('end')}.")
    if time:
        return TimeColumns(time)
    free = [header for header in table.columns if header not in named.values()]

    def candidates(test: Callable[[str], bool]) -> list[str]:
        """Matching headers, without those of dates and remarks if another holds numbers."""
        matching = [header for header in free if test(header)]
        return [header for header in matching if holds_numbers(table, header)] or matching

    times = candidates(known.is_time_header)
    dated = [header for header in free if holds_dates(table, header)]
    lowers = [lower] if lower else candidates(known.is_lower_header)
    uppers = [upper] if upper else candidates(known.is_upper_header)
    others = [header for header in times if header not in lowers + uppers]
    timed = any(holds_numbers(table, header) for header in others)
    if timed and not (lower or upper) and not any(holds_numbers(table, header) for header in lowers):
        return TimeColumns(only("time", times) or others[0])
    if not (timed or lower or upper or any(holds_numbers(table, header) for header in lowers)):
        if {known.date_role(header) for header in dated} == {"start", "end"} and len(dated) == 2:
            last, first = sorted(dated, key=lambda header: known.date_role(header) or "")
            if not candidates(known.is_weak_time_header):
                return TimeColumns(first, last, elapsed=True)
        weak = candidates(known.is_weak_time_header) or [header for header in free if table.columns[header].unit]
        if weak := [header for header in weak if holds_numbers(table, header)]:
            return TimeColumns(only("time", weak) or weak[0])
        if len(dated) > 1:
            raise InputError(
                f"the columns {quoted(dated)} hold dates. Name the two between which a unit was on test, as in "
                f"{option('start', dated[0])} and {option('end', dated[-1])}."
            )
    interval = f"{option('lower')} and {option('upper')}"
    if lowers and not uppers and (lower or known.bound_name(lowers[0]) == "last inspected"):
        uppers = others
    elif lowers and timed and not (lower or upper):
        raise InputError(
            f"the times could be in {quoted(others)}, or be intervals that begin at {quoted(lowers)}. "
            f"Choose with {option('time', others[0])}, or with {interval}. If units came under observation only at "
            f"the age in '{lowers[0]}', add {option('entry', lowers[0])} to the first."
        )
    start, end = (only("lower", lowers), only("upper", uppers)) if lowers else (None, None)
    if start and end:
        return TimeColumns(start, end)
    if start or upper:
        raise InputError(
            f"column '{start or upper}' is one end of an interval, but the other is missing. Use {interval}."
        )
    if time := only("time", times or (uppers if "entry" in named else [])):
        return TimeColumns(time)
    across = f"If each column holds the times at one level of a stress, name that stress with {option('wide')}."
    if len(levels := level_headers(table)) > 1:
        raise InputError(
            f"the headers {some([shown(header) for header in levels])} look like levels. {across} If they are readout "
            f"times, write failed/tested under them, as in 4/77. If one column holds all times, use {option('time')}."
        )
    raise InputError(
        f"no time column is recognised among {some([shown(header) for header in table.columns])}. "
        f"Name it with {option('time')}; or an interval's ends with {interval}; or two readings whose difference is "
        f"the time with {option('start')} and {option('end')}. {across}"
    )


def few_phrases(table: Table, header: str) -> set[str]:
    """A column's distinct cells as phrases, or none if there are too many for a code."""
    column = table.columns[header]
    if column.codes is None and len(np.unique(column.values[:1000])) > _FEW_VALUES:
        return set()
    cells = column.values if column.codes is not None else np.unique(column.values)
    return {"" if cell != cell else known.phrase(cell) for cell in cells} if len(cells) <= _FEW_VALUES else set()


def status_candidates(table: Table, free: Sequence[str]) -> list[str]:
    """Columns named as a status is; or else vaguely named ones, or modes, with words for failures and survivors."""
    named = [header for header in free if known.is_status_header(header)]
    failure_words = known.FAILURE_WORDS | known.INTERVAL_WORDS | known.LEFT_WORDS - {"left"}
    return (
        [header for header in named if not is_mode_header(header)]
        or named
        or [
            header
            for header in free
            if known.bare_name(header) in known.WEAK_STATUS_HEADERS
            and (values := few_phrases(table, header)) & failure_words
            and values <= failure_words | known.SURVIVOR_WORDS | {"left", "right"}
        ]
        or [header for header in free if holds_modes(table, header) and few_phrases(table, header) & _PLAIN_SURVIVORS]
    )


def holds_modes(table: Table, header: str) -> bool:
    """Whether the column names failure modes, and not merely failures."""
    return is_mode_header(header) and not few_phrases(table, header) <= _STATUS_VALUES | {"2", "left", "right"}


def refuse_possible_status(table: Table, time: str, free: Sequence[str]) -> None:
    """Without a status column every row is a failure, so refuse while some column could say otherwise."""
    if set(words(time)) & known.SURVIVOR_HEADERS - {"running"}:
        raise InputError(
            f"'{time}' seems to hold survivors' times, but there is no status column. "
            f"Add one, or if every row is a failure, use {option('status', 'none')}."
        )
    for header in free:
        if known.is_count_header(header):
            continue
        if is_mode_header(header):
            _refuse_unmarked_modes(table, header)
            continue
        values, column = few_phrases(table, header), table.columns[header]
        texts = [cell for cell in column.values[:10_000] if isinstance(cell, str)] if column.codes is not None else []
        suspect = bool(set(words(header)) & known.STATUS_HEADER_WORDS) and (
            len(values) != 1 or values <= _STATUS_VALUES
        )
        suspect |= any(known.phrase(text) in _PLAIN_SURVIVORS for text in texts)
        suspect |= values == {"f", "s"} or ("right" in values and len(values) > 1)
        if len(values) > 1 and not known.has_other_role(header):
            grouping = values <= known.USE_WORDS | known.ACCELERATED_WORDS and not values & _STATUS_VALUES
            suspect |= values <= _STATUS_VALUES | {"", "2", "-1"}
            suspect |= len(values) == 2 < len(table.row_numbers) and not grouping and not holds_numbers(table, header)
        if known.is_tally_header(header) and holds_numbers(table, header) and not values <= {"0", "1"}:
            raise InputError(
                f"'{header}' seems to count failures. If all units of each row failed, use {option('count', header)}. "
                f"If they are some of those tested, use {option('failures', header)} and name the number tested with "
                f"{option('count')}."
            )
        if suspect:
            holds = f" (it holds {some([shown(value) for value in sorted(values)])})" if values else ""
            raise InputError(
                f"no status column is recognised, but '{header}' looks like one{holds}. If it is, use "
                f"{option('status', header)}, with {option('failure_value', 'VALUE')} for a numeric code. "
                f"If every row is a failure, use {option('status', 'none')}."
            )


def _refuse_unmarked_modes(table: Table, header: str) -> None:
    if few_phrases(table, header) & (_STATUS_VALUES - known.FAILURE_WORDS - known.TRUE_WORDS | MISSING | {"n a"}):
        raise InputError(
            f"there is no status column, but '{header}' may mark survivors, as by an empty cell. If it does, use "
            f"{option('mode', header)} to fit each failure mode, or {option('status', header)} to pool them. "
            f"If every row is a failure, use {option('status', 'none')}."
        )


def find_count(numbers: NumberReader, free: Sequence[str], *, intervals: bool) -> str | None:
    """The count column. One that may or may not hold counts is refused."""
    certain, possible = [], []
    for header in free:
        name, unit = known.bare_name(header), split_header(header)[1]
        counting_unit = unit is None or set(words(unit)) <= {"n", "units", "pcs", "count"}
        if name in known.COUNT_HEADERS and counting_unit:
            certain.append(header)
            continue
        values = _whole_numbers(numbers, header)
        if values is None and counting_unit and name in known.WEAK_COUNT_HEADERS and _has_slip(numbers, header):
            possible.append(header)
        parts = set(name.split())
        if values is None or not counting_unit or (known.is_status_header(header) and not parts & known.REMOVAL_WORDS):
            continue
        if parts & known.REMOVAL_WORDS and values.any():
            raise InputError(
                f"column '{header}' seems to count units taken off test. Give them rows of their own, with status 0 "
                f"and a 'count' column. If it does not count units, use {option('count', 'none')} or name the "
                "count column."
            )
        if (values == 1).all():
            continue
        # Serial numbers: 1, 2, 3, … in any order.
        serial = len(values) > 2 and np.ptp(values) == len(values) - 1 and len(np.unique(values)) == len(values)
        if name in known.WEAK_COUNT_HEADERS:
            # A frequency or a weight may be a stress, and a number a label; counts nearly always include a 1.
            clear = header in ("n", "units", "Units") or (values.min() <= 1 and name not in ("number", "num"))
            # Beside inspections, a stress would repeat from row to row.
            clear |= intervals and name.startswith("freq") and 2 * len(np.unique(values)) > len(values)
            if not (serial and name in ("number", "num")):
                (certain if clear and not serial else possible).append(header)
            continue
        by_name = parts & known.COUNT_WORDS or name.startswith(known.COUNT_PHRASES)
        by_values = values.max() > 1 and np.mean(values == 1) >= 0.2 and not (serial or known.has_other_role(header))
        if by_name or by_values:
            possible.append(header)
    if possible and not certain:
        raise InputError(
            f"no count column is recognised, but '{possible[0]}' looks like one. If it gives the number of units in "
            f"each row, use {option('count', possible[0])}. If each row is one unit, use {option('count', 'none')}."
        )
    return only("count", certain)


def _whole_numbers(numbers: NumberReader, header: str) -> Array | None:
    """The column if it holds only 0, 1, 2, …, apart from gaps."""
    try:
        values = numbers.read(header, gaps=True).values
    except InputError:
        return None
    values = values[~np.isnan(values)]
    return values if values.size and values.min() >= 0 and (values == np.floor(values)).all() else None


def _has_slip(numbers: NumberReader, header: str) -> bool:
    """Whether the column is partly numbers, but cannot be read."""
    try:
        numbers.read(header, gaps=True)
    except InputError:
        return holds_numbers(numbers.table, header)
    return False
