"""Which column holds the time, the status and the count, and when that is too uncertain to go on."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from accelife.censoring.columns import find_column, is_mode_header, quoted, split_header, words
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import count_headers as counting
from accelife.reading import vocabulary as known
from accelife.reading.dates import holds_dates
from accelife.reading.layout import LONGEST_HEADER, TimeTest
from accelife.reading.messages import option, shown, some
from accelife.reading.numeric import NumberReader, holds_numbers
from accelife.reading.table import Table
from accelife.reading.wide import is_fractions, level_headers

_FEW_VALUES = 50
_MANY_ONES = 0.2  # Among counts, at least this share are single failures.
_DIGIT_IN_FIRST_WORD = re.compile(r"\W*[^\W_]*\d")  # As in most cells of data, and in no usual header of times.


class TimeColumns(NamedTuple):
    """One column of times; the two ends of an interval; or a start and an end, with the time `elapsed` between."""

    time: str
    upper: str | None = None
    elapsed: bool = False


def time_header_test(*named: str | None) -> TimeTest:
    """A test for the cells that mark the header row: the names given, or else the usual ones."""
    wanted = [str(name) for name in named if name is not None]

    @cache
    def is_time(cell: str) -> bool:
        if len(cell) > LONGEST_HEADER or (not wanted and _DIGIT_IN_FIRST_WORD.match(cell)):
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
            if not any(holds_numbers(table, header) for header in candidates(known.is_weak_time_header)):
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
    if len(readouts := [header for header in free if is_fractions(table, header)]) > 1:
        raise InputError(
            f"{some([shown(header) for header in readouts])} hold readouts, but their headers give no times. Head "
            "each with its time, as in '168 h'. If they are lots, give each a row, with a column of times."
        )
    across = f"If each column holds the times at one level of a stress, name that stress with {option('wide')}."
    if len(levels := level_headers(table)) > 1:
        raise InputError(
            f"the headers {some([shown(header) for header in levels])} look like levels. {across} If they are readout "
            f"times, write failed/tested under them, as in 4/77. If one column holds all times, use {option('time')}; "
            f"if two hold the ends of intervals, {interval}."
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


def find_count(numbers: NumberReader, free: Sequence[str], *, intervals: bool) -> str | None:
    """The count column. One that may or may not hold counts is refused."""
    counts = {header: _holds_counts(numbers, header, intervals) for header in free}
    certain = [header for header in free if counts[header] == "yes"]
    possible = [header for header in free if counts[header] == "perhaps"]
    if possible and not certain:
        raise InputError(
            f"no count column is recognised, but '{possible[0]}' looks like one. If it gives the number of units in "
            f"each row, use {option('count', possible[0])}. If each row is one unit, use {option('count', 'none')}."
        )
    return only("count", certain)


def _holds_counts(numbers: NumberReader, header: str, intervals: bool) -> Literal["yes", "perhaps", "no"]:
    name, unit = known.bare_name(header), split_header(header)[1]
    if is_mode_header(header) or not set(words(unit or "")) <= {"n", "units", "pcs", "count"}:
        return "no"
    if name in counting.COUNT_HEADERS:
        return "yes"
    parts = set(name.split())
    weak, removed = name in counting.WEAK_COUNT_HEADERS, parts & counting.REMOVAL_WORDS
    by_name = parts & counting.COUNT_WORDS or name.startswith(counting.COUNT_PHRASES)
    if not removed and (known.is_status_header(header) or (known.has_other_role(header) and not (weak or by_name))):
        return "no"
    if (values := whole_numbers(numbers, header)) is None:
        return "perhaps" if weak and _has_slip(numbers, header) else "no"
    if removed and values.any():
        raise InputError(
            f"column '{header}' seems to count units taken off test. Give them rows of their own, with status 0 "
            f"and a 'count' column. If it does not count units, use {option('count', 'none')} or name the "
            "count column."
        )
    if (values == 1).all():
        return "no"
    # Serial numbers: 1, 2, 3, … in any order.
    if len(values) > 2 and np.ptp(values) == len(values) - 1 and len(np.unique(values)) == len(values):
        return "perhaps" if (name not in ("number", "num") if weak else by_name) else "no"
    if weak:
        # A frequency or a weight may be a stress, and a number a label; counts nearly always include a 1.
        clear = header in ("n", "units", "Units") or (values.min() <= 1 and name not in ("number", "num"))
        # Beside inspections, a stress would repeat from row to row.
        clear |= intervals and name.startswith("freq") and 2 * len(np.unique(values)) > len(values)
        return "yes" if clear else "perhaps"
    # Units at risk may count down beside a row for each.
    sized = counting.is_units_header(header) or (counting.is_tested_header(header) and "risk" not in name)
    lots = sized and values.min() > 1
    return "perhaps" if by_name or lots or (values.max() > 1 and np.mean(values == 1) >= _MANY_ONES) else "no"


def whole_numbers(numbers: NumberReader, header: str) -> Array | None:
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
