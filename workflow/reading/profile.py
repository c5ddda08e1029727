"""`read_profile`: the steps of a stress profile."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from accelife.censoring.columns import quoted
from accelife.censoring.errors import InputError
from accelife.reading.numeric import NumberReader, looks_numeric
from accelife.reading.sources import Source, load_table
from accelife.reading.stresses import read_stresses
from accelife.reading.table import Table
from accelife.reading.vocabulary import is_lower_header, is_upper_header, time_unit

if TYPE_CHECKING:
    import pandas as pd


def read_profile(
    source: Source,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A stress profile's steps: `start`, `end` and the stresses. The last step may have no end.

    The frame's `attrs` hold `time_unit`, the `notes` on how it was read, and as `unusable` the reason why each
    column that was left out cannot be a stress.

    >>> import io
    >>> steps = read_profile(io.StringIO("From (h),To (h),volts\\n0,100,10\\n100,,20"))
    >>> steps["end"].tolist(), steps.attrs["time_unit"]
    ([100.0, inf], 'h')
    """
    import pandas as pd

    table = load_table(source, _is_bound, sheet=sheet, decimal=decimal, separator=separator, encoding=encoding)
    start, end = _bound(table, "start", is_lower_header), _bound(table, "end", is_upper_header)
    numbers = NumberReader(table)
    starts = numbers.read(start).values
    ends = numbers.read(end, gaps=True, infinite=True).values
    endless = ~np.isfinite(ends)
    if endless[:-1].any():
        raise InputError(f"{table.at(end, endless.argmax())}, but only the last step may have no end. Give its end.")
    units = {unit for header in (start, end) if (unit := time_unit(header))}
    if len(units) > 1:
        raise InputError(f"'{start}' and '{end}' are in different units. Convert them to one unit.")

    stresses, unusable, notes = read_stresses(numbers, [name for name in table.columns if name not in (start, end)])
    for header, reason in unusable.items():
        # A remark is left out, but a stress with a slip in it must not be.
        if not stresses or any(map(looks_numeric, table.columns[header].distinct()[0])):
            raise InputError(reason)
    if not stresses:
        raise InputError("the profile has no stress column. Add one beside its start and end, such as temp_c.")
    steps = pd.DataFrame({"start": starts, "end": np.where(endless, np.inf, ends), **stresses})
    notes += [f"Column '{header}' holds no numbers and is left out." for header in unusable]
    steps.attrs.update(time_unit=next(iter(units), None), notes=(*table.notes, *notes), unusable=unusable)
    return steps


def _is_bound(header: str) -> bool:
    return len(header) <= 200 and (is_lower_header(header) or is_upper_header(header))


def _bound(table: Table, name: str, matches: Callable[[str], bool]) -> str:
    found = [header for header in table.columns if matches(header)]
    if len(found) > 1:
        raise InputError(f"the {name} of each step could be any of {quoted(found)}. Keep one, or rename the others.")
    if not found:
        raise InputError(
            f"the profile has no '{name}' column; its columns are {quoted(table.columns)}. "
            "Give each step a start, an end and its stresses, under a header such as: start,end,temp_c"
        )
    return found[0]
