"""Dates as people write them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import option, plain
from accelife.reading.table import Column, Table

_ORDERS = ("dmy", "mdy", "ymd")
# The first letters of each month in English, and in German, French and Spanish where they differ.
_MONTHS = "jan|ene feb|f[eé]v m[aä]r|mrz a[pvb]r ma[yi] jun|juin jul|juil aug|ao[uû]|ago sep o[ck]t nov d[eéi][cz]"
_MONTH_PATTERNS = [re.compile(spellings, re.IGNORECASE) for spellings in _MONTHS.split()]
_FIELD = r"(\d{1,4}|[^\W\d]{3,10})(?:st|nd|rd|th)?"
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_FIELD}[-/., ]+{_FIELD}[-/., ]+(\d{{1,4}})"
    rf"(?:[ T,:]+{_CLOCK})?",
    re.IGNORECASE,
)
_JOINED = re.compile(r"^(\d\d?)([A-Za-z]{3})(?=\d\d)")  # 05Jan2026, as JMP and SAS write it.
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])(?:(\d\d)(\d\d)(\d\d)?)?")
_DAY = 86_400
_EPOCH = datetime(1970, 1, 1)


def looks_like_date(cell: Any) -> bool:
    """Whether the cell is a date in some order of day, month and year."""
    return isinstance(cell, str) and any(_date(cell, order) for order in _ORDERS)


def holds_dates(table: Table, header: str) -> bool:
    """Whether a date is among the column's first distinct cells."""
    column = table.columns[header]
    return column.codes is not None and any(map(looks_like_date, column.values[:20]))


def holds_clock_times(table: Table, header: str) -> bool:
    """Whether a time of day is among the column's first distinct cells."""
    column = table.columns[header]
    return column.codes is not None and any(_clock(cell) is not None for cell in column.values[:20])


def add_clock(table: Table, header: str, dates: Array, clock: str) -> Array:
    """Dates as seconds, with the time of day from another column."""
    table.refuse(header, dates % _DAY > 0, f"but '{clock}' gives the time of day too. Keep it in one of the two.")
    cells, codes = table.columns[clock].distinct()
    seconds = np.array([_clock(cell) for cell in cells], dtype=float)[codes]
    table.refuse(clock, ~(seconds <= _DAY), "which is not a time of day. Write it as 08:00 or 20:15:30.")
    return dates + seconds


def _clock(cell: Any) -> float | None:
    found = re.fullmatch(_CLOCK, str(cell), re.IGNORECASE)
    return found and 3600 * _hours(found[1], found[4]) + 60 * int(found[2]) + float(found[3] or 0)


def _hours(hour: str | None, half: str | None) -> int:
    return int(hour or 0) % 12 + 12 * (half.lower() == "p") if half else int(hour or 0)


def spell_compact_dates(table: Table, headers: tuple[str, ...]) -> None:
    """Turn columns of nothing but numbers such as 20260131 into dates: their differences as numbers mean nothing."""
    spelled = {}
    for header in headers:
        if not _COMPACT.fullmatch(plain(table.columns[header].cell(0))):
            return
        cells, codes = table.columns[header].distinct()
        found = [match.groups("00") for cell in cells if (match := _COMPACT.fullmatch(plain(cell)))]
        if len(found) < len(cells):
            continue
        spelled[header] = Column(np.array(["{}-{}-{} {}:{}:{}".format(*one) for one in found], dtype=object), codes)
    table.columns.update(spelled)


def read_dates(table: Table, headers: tuple[str, ...], order: str | None) -> tuple[list[Array], list[str]]:
    """Each column's dates as seconds, and notes. One order of day, month and year must suit all of them."""
    if order not in (None, *_ORDERS):
        raise InputError(f"'{plain(order)}' is no order of dates. Use {option('date_order', 'dmy')}, mdy or ymd.")
    columns = [table.columns[header].distinct() for header in headers]
    cells = list(dict.fromkeys(cell for distinct, _ in columns for cell in distinct))

    def at(cell: Any) -> str:
        header, (distinct, codes) = next(pair for pair in zip(headers, columns, strict=True) if cell in pair[1][0])
        return table.at(header, np.argmax(codes == distinct.index(cell)))

    local = [cell for cell in cells if not _ISO.match(str(cell))]
    orders = [order] if order else _likely_orders(local)
    readings = {one: [_date(str(cell), one) for cell in cells] for one in orders}
    valid = {one: [date for date in dates if date] for one, dates in readings.items() if all(dates)}
    if not valid:
        best = min(readings, key=lambda one: readings[one].count(None))
        raise InputError(
            f"{at(cells[readings[best].index(None)])}, which is not a date{f' in the order {best}' * bool(local[1:])}. "
            "Write it as 2026-01-31 or 2026-01-31 08:00. A survivor ends on the date when it was last seen running."
        )
    (chosen, dates), *others = valid.items()
    for other, rival in others:
        for cell, one, two in zip(cells, dates, rival, strict=True):
            if one != two:
                raise InputError(
                    f"{at(cell)}, which could be {one:%Y-%m-%d} or {two:%Y-%m-%d}. Give the order of day, month and "
                    f"year: {option('date_order', chosen)} for the first, {option('date_order', other)} for the second."
                )
    numbered = [cell for cell in local if re.match(r"\d\d?\W\d", cell)]
    if numbered and len(local) < len(cells) and not order:
        raise InputError(
            f"{at(numbered[0])}, but other dates are stored year first. A spreadsheet set to another country leaves "
            f"such a mix, and swaps day and month in the rest. Check them, then use {option('date_order', chosen)}."
        )
    if len({date.tzinfo is None for date in dates}) > 1:
        odd = next(cell for cell, date in zip(cells, dates, strict=True) if date.tzinfo is None)
        raise InputError(f"{at(odd)}, but other dates name a time zone. Give a zone with all of them or with none.")
    epoch = _EPOCH.replace(tzinfo=UTC) if dates[0].tzinfo else _EPOCH
    seconds = {cell: (date - epoch).total_seconds() for cell, date in zip(cells, dates, strict=True)}
    notes = [
        f"Dates are in the order {chosen}: '{plain(cell)}' is {_date(cell, chosen):%Y-%m-%d}." for cell in numbered[:1]
    ]
    return [np.array([seconds[cell] for cell in distinct])[codes] for distinct, codes in columns], notes


def _likely_orders(local: list[Any]) -> list[str]:
    """A year of two digits may stand first only among numbers with no points: 05-Jan-26 and 05.01.26 end in theirs."""
    year_first = any(re.match(r"\d\d[-/]\d\d[-/]\d\d(?!\d)", str(cell)) for cell in local)
    return list(_ORDERS if year_first else _ORDERS[:2])


def _date(text: str, order: str) -> datetime | None:
    if _ISO.match(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text.replace(" UTC", "Z"))
    if not (found := _DATE.fullmatch(_JOINED.sub(r"\1-\2-", text))):
        return None
    first, second, third, hour, minute, seconds, half = found.groups()
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha() and order == "mdy":
        order = "dmy"
    day, month, year = ((first, second, third)[order.index(part)] for part in "dmy")
    named = next((number for number, pattern in enumerate(_MONTH_PATTERNS, start=1) if pattern.match(month)), None)
    try:
        full_year = datetime.strptime(year, "%y" if len(year) == 2 else "%Y").year
        start = datetime(full_year, named or int(month), int(day), _hours(hour, half), int(minute or 0))
    except ValueError:
        return None
    return start + timedelta(seconds=float(seconds or 0))
