"""`read_mission`: the conditions that a product meets in use, and the share of its time spent in each."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from accelife.censoring.columns import quoted, split_header, words
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.elapsed import convert_timedeltas
from accelife.reading.layout import LONGEST_HEADER, Sought
from accelife.reading.numeric import NumberReader
from accelife.reading.profile import text_conditions
from accelife.reading.sources import Source, load_table
from accelife.reading.stresses import read_stresses
from accelife.reading.table import Column, Table

if TYPE_CHECKING:
    import pandas as pd

_SHARE_WORDS = {"share", "shares", "percent", "percentage", "pct", "fraction", "proportion", "weight", "anteil"}
_SHARE_QUALIFIERS = {"of", "in", "the", "time", "life", "lifetime", "use", "usage", "mission", "operating", "total"}
_PER_PERIOD = {"per", "a", "each", "day", "week", "month", "year", "yr", "spent"}
# Three shares of 33% miss their total by this much.
_ROUNDING = 0.0101


def read_mission(
    source: Source,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A mission: a row for each condition of use, with its stresses and its `share` of the time. Shares sum to 1.

    The table gives fractions, percentages or durations. The frame's `attrs` hold the `notes` on how it was read.

    >>> import io
    >>> read_mission(io.StringIO("temp_c,hours per day\\n85,6\\n40,18"))["share"].tolist()
    [0.25, 0.75]
    """
    import pandas as pd

    table = load_table(source, Sought(_is_amount), sheet=sheet, decimal=decimal, separator=separator, encoding=encoding)
    convert_timedeltas(table, None)
    table.refuse_summary_row(list(table.columns))
    shares = [header for header in table.columns if _is_share(header)]
    durations = [header for header in table.columns if _is_duration(header) and header not in shares]
    found = shares or durations
    if len(found) != 1:
        raise InputError(
            f"the mission needs one column for the time spent in each condition; its columns are "
            f"{quoted(table.columns)}. Head that column 'share' for fractions or percentages, or else 'duration'."
        )
    (header,) = found
    in_percent = _drop_percent_signs(table, header)
    numbers = NumberReader(table)
    amounts = numbers.read(header).values
    if (amounts < 0).any() or not amounts.any():
        raise InputError(f"{table.at(header, amounts.argmin())}, but time spent must be positive. Correct the cell.")
    if shares or in_percent:
        _check_total(header, amounts, (100,) if in_percent else (1, 100))

    other = read_stresses(numbers, [name for name in table.columns if name not in shares + durations])
    texts, left_out = text_conditions(table, other)
    if not other.stresses and not texts:
        raise InputError(f"the mission has no stress column. Add one beside '{header}', such as temp_c.")
    mission = pd.DataFrame({"share": amounts / amounts.sum(), **other.stresses, **texts})
    notes = (*table.notes, f"Shares of the time are in proportion to column '{header}'.", *other.notes)
    mission.attrs.update(notes=notes, unusable=left_out)
    return mission


def _is_share(header: str) -> bool:
    name, unit = split_header(header)
    parts = set(words(name))
    if parts & _SHARE_WORDS:
        return parts <= _SHARE_WORDS | _SHARE_QUALIFIERS and unit in (None, "%", "-")
    return "%" in header and parts <= _SHARE_QUALIFIERS | {"duration", "duty"}


def _is_duration(header: str) -> bool:
    name = " ".join(part for part in words(split_header(header)[0]) if part not in _PER_PERIOD)
    return known.is_duration_header(header) or known.is_time_header(header) or known.is_time_header(name)


def _is_amount(header: str) -> bool:
    return len(header) <= LONGEST_HEADER and (_is_share(header) or _is_duration(header))


def _drop_percent_signs(table: Table, header: str) -> bool:
    """Turn cells such as "20%" into plain numbers, and say whether there were any."""
    cells, codes = table.columns[header].distinct()
    signed = np.array([isinstance(cell, str) and cell.endswith("%") for cell in cells])
    if signed.any() and not signed.all():
        raise InputError(f"{table.at(header, (~signed)[codes].argmax())}, but other rows end in %. Write all alike.")
    if signed.any():
        table.columns[header] = Column(np.array([cell[:-1].strip() for cell in cells], dtype=object), codes)
    return bool(signed.any())


def _check_total(header: str, shares: Array, totals: tuple[int, ...]) -> None:
    if not any(abs(shares.sum() / total - 1) <= _ROUNDING for total in totals):
        raise InputError(
            f"the shares in '{header}' sum to {shares.sum():g}, not to {' or '.join(map(str, totals))}. Add a row for "
            "the rest of the time, such as storage; or, if they are durations, head the column 'duration'."
        )
