"""Which column holds the time, the status and the count, and when that is too uncertain to go on."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from accelife.censoring.columns import find_column, quoted, split_header, words
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.layout import TimeTest
from accelife.reading.messages import option, shown, some
from accelife.reading.numeric import NumberReader, looks_numeric
from accelife.reading.table import Table

_FEW_VALUES = 50
_STATUS_VALUES = known.FAILURE_WORDS | known.SURVIVOR_WORDS | known.TRUE_WORDS | known.FALSE_WORDS


class TimeColumns(NamedTuple):
    """One column of times, or the two ends of an interval."""

    time: str
    upper: str | None = None


def time_header_test(*named: str | None) -> TimeTest:
    """A test for the cells that mark the header row: the names given, or else the usual ones."""
    wanted = [str(name) for name in named if name is not None]

    def is_time(cell: str) -> bool:
        if len(cell) > 200 or not (wanted or any(map(str.isalpha, cell))):
            return cell in wanted
        if wanted:
            return any(_means(name, cell.removeprefix("'")) for name in wanted)
        return known.is_time_header(cell) or known.is_lower_header(cell) or known.is_upper_header(cell)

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
    if time and (lower or upper):
        raise InputError(f"give either {option('time')} or the lower and upper columns, not both.")
    if time:
        return TimeColumns(time)
    free = [header for header in table.columns if header not in named.values()]

    def candidates(test: Callable[[str], bool]) -> list[str]:
        """Matching headers, without those of dates and remarks if another holds numbers."""
        matching = [header for header in free if test(header)]
        return [header for header in matching if _holds_numbers(table, header)] or matching

    times = candidates(known.is_time_header)
    lowers = [lower] if lower else candidates(known.is_lower_header)
    uppers = [upper] if upper else candidates(known.is_upper_header)
    others = [header for header in times if header not in lowers + uppers]
    timed = any(_holds_numbers(table, header) for header in others)
    if timed and not (lower or upper) and not any(_holds_numbers(table, header) for header in lowers):
        return TimeColumns(only("time", times) or others[0])
    interval = f"{option('lower')} and {option('upper')}"
    if lowers and not uppers and (lower or known.bound_name(lowers[0]) == "last inspected"):
        uppers = others
    elif lowers and timed and not (lower or upper):
        raise InputError(
            f"the times could be in {quoted(others)}, or be intervals that begin at {quoted(lowers)}. "
            f"Choose with {option('time', others[0])}, or with {interval}."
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
    raise InputError(
        f"no time column is recognised among {some([shown(header) for header in table.columns])}. "
        f"Name it with {option('time')}, or an interval's ends with {interval}."
    )


def _holds_numbers(table: Table, header: str) -> bool:
    column = table.columns[header]
    return not column.empty().all() if column.codes is None else any(map(looks_numeric, column.values))


def few_phrases(table: Table, header: str) -> set[str]:
    """A column's distinct cells as phrases, or none if there are too many for a code."""
    column = table.columns[header]
    if column.codes is None and len(np.unique(column.values[:1000])) > _FEW_VALUES:
        return set()
    cells = column.values if column.codes is not None else np.unique(column.values)
    return {"" if cell != cell else known.phrase(cell) for cell in cells} if len(cells) <= _FEW_VALUES else set()


def _name(header: str) -> str:
    return " ".join(words(split_header(header)[0]))


def status_candidates(table: Table, free: Sequence[str]) -> list[str]:
    """Columns named as a status is, or else vaguely named ones that hold words for failures and survivors."""
    return [header for header in free if known.is_status_header(header)] or [
        header
        for header in free
        if _name(header) in known.WEAK_STATUS_HEADERS
        and (values := few_phrases(table, header)) & known.FAILURE_WORDS
        and values <= known.FAILURE_WORDS | known.SURVIVOR_WORDS
    ]


def refuse_possible_status(table: Table, free: Sequence[str]) -> None:
    """Without a status column every row is a failure, so refuse while some column could say otherwise."""
    for header in free:
        values, column = few_phrases(table, header), table.columns[header]
        texts = [cell for cell in column.values[:10_000] if isinstance(cell, str)] if column.codes is not None else []
        suspect = bool(set(words(header)) & known.STATUS_HEADER_WORDS) and (
            len(values) != 1 or values <= _STATUS_VALUES
        )
        suspect |= any(known.phrase(text) in known.SURVIVOR_WORDS - {"s", "c", "rc", "ok"} for text in texts)
        suspect |= values == {"f", "s"}
        if len(values) > 1 and not known.has_other_role(header):
            grouping = values <= known.USE_WORDS | known.ACCELERATED_WORDS and not values & _STATUS_VALUES
            suspect |= values <= _STATUS_VALUES | {"", "2", "-1"}
            suspect |= len(values) == 2 < len(table.row_numbers) and not grouping and not _holds_numbers(table, header)
        if suspect:
            holds = f" (it holds {some([shown(value) for value in sorted(values)])})" if values else ""
            raise InputError(
                f"no status column is recognised, but '{header}' looks like one{holds}. If it is, use "
                f"{option('status', header)}, with {option('failure_value', 'VALUE')} for a numeric code. "
                f"If every row is a failure, use {option('status', 'none')}."
            )


def refuse_readouts(status: str, headers: Sequence[str]) -> None:
    """In "1 failed of 77 tested", a column of 0s and 1s counts failures, and is no status."""
    totals = [
        header
        for header in headers
        if not known.is_time_header(header)
        and any(f" {phrase} " in f" {_name(header)} " for phrase in known.TESTED_PHRASES)
    ]
    if totals and set(words(status)) & known.TALLY_WORDS:
        raise InputError(
            f"'{status}' beside '{totals[0]}' seems to count the failures found at each readout. Write a row with "
            "lower, upper and count for the failures between two readouts, and one with an empty upper for the "
            f"survivors. If '{status}' is the status of all of a row's units, use {option('status', status)}."
        )


def find_count(numbers: NumberReader, free: Sequence[str], *, intervals: bool) -> str | None:
    """The count column. One that may or may not hold counts is refused."""
    certain, possible = [], []
    for header in free:
        name, unit = _name(header), split_header(header)[1]
        counting_unit = unit is None or set(words(unit)) <= {"n", "units", "pcs", "count"}
        if name in known.COUNT_HEADERS and counting_unit:
            certain.append(header)
            continue
        values = _whole_numbers(numbers, header)
        if values is None and counting_unit and name in known.WEAK_COUNT_HEADERS and _has_slip(numbers, header):
            possible.append(header)
        if values is None or not counting_unit or known.is_status_header(header):
            continue
        parts = set(name.split())
        if parts & known.REMOVAL_WORDS and values.any():
            raise InputError(
                f"column '{header}' seems to count units taken off test. Give them rows of their own, with status 0 "
                f"and a 'count' column. To ignore the column, use {option('count', 'none')} or name the count column."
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
        return _holds_numbers(numbers.table, header)
    return False
