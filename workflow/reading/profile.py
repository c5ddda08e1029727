"""`read_profile`: the steps of a stress profile."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from accelife.censoring.category import EMPTY
from accelife.censoring.columns import (
    find_column,
    is_profile_header,
    is_remark_header,
    quoted,
    split_header,
    temperature_unit,
    words,
)
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.elapsed import convert_timedeltas
from accelife.reading.layout import LONGEST_HEADER, Sought
from accelife.reading.numeric import NumberReader, looks_numeric
from accelife.reading.sources import Source, load_table
from accelife.reading.stresses import OtherColumns, read_category, read_stresses, resembles_number
from accelife.reading.table import Table

if TYPE_CHECKING:
    import pandas as pd

_RAMP_WORDS = {
    "start": "start|starting|begin|beginning|initial|from",
    "end": "end|ending|final|finish|stop|to",
}


def read_profile(
    source: Source,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A stress profile's steps: `start`, `end` and the stresses. The last step may have no end.

    Steps may be given by their durations. `X_end` beside `X` is the stress at the end of a ramp. A file may hold
    several profiles, told apart by a column of names or numbers; `column` names it where its header is unusual.

    The frame's `attrs` hold `time_unit`, the `notes` on how it was read, and as `unusable` the reason why each
    column that was left out cannot be a stress.

    >>> import io
    >>> steps = read_profile(io.StringIO("From (h),To (h),volts\\n0,100,10\\n100,,20"))
    >>> steps["end"].tolist(), steps.attrs["time_unit"]
    ([100.0, inf], 'h')
    """
    import pandas as pd

    table = load_table(
        source, Sought(_is_step_time), sheet=sheet, decimal=decimal, separator=separator, encoding=encoding
    )
    convert_timedeltas(table, None)
    table.refuse_summary_row(list(table.columns))
    numbers = NumberReader(table)
    start, end, duration = _step_columns(table)
    timing = [header for header in (start, end, duration) if header]
    units = {unit for header in timing if (unit := table.columns[header].unit or known.time_unit(header))}
    if len(units) > 1:
        raise InputError(f"{quoted(timing)} are in different units. Convert them to one unit.")
    free = [header for header in table.columns if header not in timing]
    name = _profile_column(numbers, free, column, start)
    labels = _profile_labels(table, name) if name else np.full(len(table.row_numbers), "")
    starts, ends = _step_times(numbers, start, end, duration, labels)

    ramps = _ramps([header for header in free if header != name])
    ramp_ends = {last: first for first, last in ramps.values()}
    other = read_stresses(numbers, [header for header in free if header != name and header not in ramp_ends])
    texts, left_out = text_conditions(table, other)
    if not other.stresses and not texts:
        raise InputError("the profile has no stress column. Add one beside its start and end, such as temp_c.")
    stresses, notes = dict(other.stresses), list(other.notes)
    for stress, (first, last) in ramps.items():
        begins, finals = numbers.read(first).values, numbers.read(last, gaps=True).values
        del stresses[first]
        stresses[stress], stresses[f"{stress}_end"] = begins, np.where(np.isnan(finals), begins, finals)
        notes.append(f"In each step, '{stress}' ramps from column '{first}' to column '{last}'.")
    if name:
        numbered = all(map(looks_numeric, set(labels)))
        texts[name] = np.array([float(label.replace(",", ".")) for label in labels]) if numbered else labels
    if not start:
        notes.append(f"The steps follow one another from time 0, going by column '{timing[0]}'.")
    steps = pd.DataFrame({"start": starts, "end": ends, **stresses, **texts})
    notes += [f"Column '{header}' holds no numbers and is left out." for header in left_out]
    steps.attrs.update(time_unit=next(iter(units), None), notes=(*table.notes, *notes), unusable=left_out)
    return steps


def text_conditions(table: Table, other: OtherColumns) -> tuple[dict[str, Array], dict[str, str]]:
    """The columns with a name in every row, and why each remark is left out. A stress with a slip is refused."""
    left_out = dict(other.unusable)
    for header, reason in other.unusable.items():
        test = looks_numeric if other.stresses and is_remark_header(header) else resembles_number
        if any(map(test, (cell for cell in table.columns[header].distinct()[0] if cell != ""))):
            raise InputError(reason)
    for header in filter(is_remark_header, other.categories):
        left_out[header] = f"{table.at(header, 0)}, which is not a number. Name a column that holds a stress."
    return {header: names.cells() for header, names in other.categories.items() if header not in left_out}, left_out


def _is_step_time(header: str) -> bool:
    tests = (known.is_lower_header, known.is_upper_header, known.is_duration_header)
    return len(header) <= LONGEST_HEADER and any(test(header) for test in tests)


def _step_columns(table: Table) -> tuple[str | None, str | None, str | None]:
    """The columns of starts, ends and durations. Ends alone, or durations, tell the steps too."""
    start, end = _only(table, "start", known.is_lower_header), _only(table, "end", known.is_upper_header)
    duration = None if end else _only(table, "duration", known.is_duration_header)
    if not (end or duration):
        timed = [header for header in table.columns if known.is_time_header(header) and not start]
        raise InputError(
            f"the profile has no '{'end' if start else 'start'}' column; its columns are {quoted(table.columns)}. "
            "Give each step a start, an end and its stresses, under a header such as start,end,temp_c; "
            "or its length, under duration,temp_c."
            + "".join(f" If '{one}' is when each step ends, or how long it lasts, head it so." for one in timed[:1])
        )
    return start, end, duration


def _only(table: Table, name: str, matches: Callable[[str], bool]) -> str | None:
    found = [header for header in table.columns if matches(header)]
    if len(found) > 1:
        raise InputError(f"the {name} of each step could be any of {quoted(found)}. Keep one, or rename the others.")
    return found[0] if found else None


def _profile_column(numbers: NumberReader, free: Sequence[str], named: str | None, start: str | None) -> str | None:
    """The column that tells several profiles apart: as named, by its header, or as each starts once from 0."""
    table = numbers.table
    if named is not None:
        try:
            return find_column(named, free)
        except InputError:
            raise InputError(
                f"the profile has no column '{named}' to tell its profiles apart; it has {quoted(free)}. "
                "Give that column the same header in the data and in the profile."
            ) from None
    likely = [header for header in free if is_profile_header(header) and not table.columns[header].empty()[0]]
    if not start:
        return next(iter(likely), None)
    from_zero = numbers.read(start).values == 0
    for header in likely + list(free) if from_zero.sum() > 1 else ():
        if table.columns[header].empty()[0]:
            continue
        labels = _profile_labels(table, header)
        is_text = not any(map(looks_numeric, labels))
        if (is_text or header in likely) and sorted(labels[from_zero]) == sorted(set(labels)):
            return header
    return None


def _profile_labels(table: Table, header: str) -> Array:
    """Each step's profile. A name may stand in the first of its rows only."""
    names = read_category(table, header)[0]
    if names.codes[0] == EMPTY:
        raise InputError(f"{table.at(header, 0)}, but the first step needs the name of its profile. Fill it in.")
    named_rows = np.where(names.codes == EMPTY, 0, np.arange(len(names.codes)))
    return names.cells()[np.maximum.accumulate(named_rows)]


def _step_times(
    numbers: NumberReader, start: str | None, end: str | None, duration: str | None, labels: Array
) -> tuple[Array, Array]:
    table, closing = numbers.table, end or duration or ""
    given = numbers.read(closing, gaps=True, infinite=+1).values
    ends = np.where(np.isfinite(given) & (given != -1), given, np.inf)
    if duration and (ends <= 0).any():
        raise InputError(f"{table.at(duration, (ends <= 0).argmax())}, but a step must last some time. Correct it.")
    starts = numbers.read(start).values if start else np.zeros(len(ends))
    if start and duration:
        ends = starts + ends
    for label in set(labels):
        rows = np.flatnonzero(labels == label)
        if not start:
            ends[rows] = np.cumsum(ends[rows]) if duration else ends[rows]
            starts[rows[1:]] = ends[rows[:-1]]
        # A step that is followed by a start at 0 closes one of several profiles.
        early = np.isinf(ends[rows[:-1]]) & (starts[rows[1:]] != 0)
        if early.any():
            raise InputError(
                f"{table.at(closing, rows[early.argmax()])}, but only the last step may have no end. Give its end."
            )
    return starts, ends


def _ramps(headers: Sequence[str]) -> dict[str, tuple[str, str]]:
    """For each stress that ramps: its name, and the columns of its value at the start and at the end of a step."""
    ramps = {}
    for last in headers:
        if (stress := _without_word(last, "end")) is None:
            continue
        for first in headers:
            name = _without_word(first, "start") or first
            if first == last or _stress_words(name) != _stress_words(stress):
                continue
            units = [temperature_unit(one) or split_header(one)[1] for one in (name, stress)]
            if all(units) and units[0] != units[1]:
                raise InputError(f"'{first}' and '{last}' are in different units. Convert them to one unit.")
            ramps[stress if units[1] and not units[0] and name != first else name] = (first, last)
    return ramps


def _without_word(header: str, side: str) -> str | None:
    """`Volts (V)` for `End volts (V)` and `Volts_end (V)`; None if the header has no such word."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header)
    word = rf"(?:(?:at|ramp)[ _])?(?:{_RAMP_WORDS[side]})"
    pattern = rf"^{word}[ _.-]+|\s*[(\[]{word}[)\]]|[ _.,-]+{word}(?![^\W_])"
    rest, found = re.subn(pattern, "", spaced, count=1, flags=re.IGNORECASE)
    return rest.strip() if found and rest.strip() else None


def _stress_words(header: str) -> list[str]:
    return words(split_header(header)[0])
