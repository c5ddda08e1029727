"""Table: the cells of any source under their headers, with the row numbers that the user sees."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.messages import shown, skipped
from accelife.reading.vocabulary import SUMMARY_WORDS, phrase
from accelife.reading.writing import restore_text

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def tidy(cell: Any) -> Any:
    """A cell as stripped text ("" when empty) or a float. Booleans become text, so that none passes as a number."""
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()
    if isinstance(cell, bool | np.bool_):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float | np.floating | Decimal):
        return "" if cell != cell else float(cell)
    if isinstance(cell, timedelta):  # Spelled as pandas writes one.
        minutes, seconds = divmod(cell.seconds, 60)
        return f"{cell.days} days {minutes // 60:02}:{minutes % 60:02}:{seconds:02}.{cell.microseconds:06}"
    if isinstance(cell, int) and cell.bit_length() < 1000:
        return float(cell)
    return "" if cell is None else str(cell)


@dataclass(frozen=True)
class Column:
    """Either a float for each row (NaN when empty), or the distinct cells and each row's position among them.

    Text is interpreted once per distinct cell, which keeps a million rows of F and S cheap.
    """

    values: Array
    codes: Array | None = None
    unit: str | None = None
    """The unit of numbers that were timedeltas."""
    mark: str | None = None
    """The decimal mark of numbers that were parsed already."""
    merged: bool = False
    """Whether some cell was copied from a merged range."""

    @classmethod
    def of_cells(cls, cells: Iterable[Any]) -> Column:
        """The column of these hashable cells, none of them a boolean (True would merge with 1)."""
        seen: dict[Any, int] = {}
        codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in cells), dtype=np.int32)
        return cls(np.array([tidy(cell) for cell in seen], dtype=object), codes)

    def cell(self, row: int) -> Any:
        """The cell at this position."""
        return tidy(self.values[row if self.codes is None else self.codes[row]])

    def empty(self) -> Array:
        """Which rows are empty."""
        return np.isnan(self.values) if self.codes is None else (self.values == "")[self.codes]

    def distinct(self) -> tuple[list[Any], Array]:
        """The distinct cells, and each row's position among them."""
        if self.codes is not None:
            return list(self.values), self.codes
        values = np.unique(self.values)
        return [tidy(value) for value in values.tolist()], np.searchsorted(values, self.values)

    def select(self, rows: Array) -> Column:
        """The column of the rows that a mask or a list of positions picks."""
        if self.codes is None:
            return replace(self, values=self.values[rows])
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        return replace(self, values=self.values[present], codes=codes)


@dataclass
class Table:
    """Columns by header, and what is known so far about how they were read."""

    columns: dict[str, Column]
    row_numbers: Array
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None
    """The decimal mark that the user named."""
    point_expected: bool = False
    """Whether the format itself says that 1.234 has a decimal point, as comma-separated text does."""
    time_unit: str | None = None
    origins: dict[str, Array] = field(default_factory=dict)
    """For a column that was stacked from several, the header that each row came from."""

    def at(self, header: str, row: int | np.integer) -> str:
        """The start of a message about one cell."""
        seen = self.origins[header][row] if header in self.origins else header
        return f"row {self.row_numbers[row]}: '{seen}' is {shown(self.columns[header].cell(int(row)))}"

    def refuse(self, header: str, bad: Array, reason: str) -> None:
        """Refuse the first of the rows that a mask picks, if it picks any."""
        if bad.any():
            raise InputError(f"{self.at(header, bad.argmax())}, {reason}")

    def select(self, rows: Array) -> Table:
        """The table of the rows that a mask or a list of positions picks."""
        return replace(
            self,
            columns={header: column.select(rows) for header, column in self.columns.items()},
            row_numbers=self.row_numbers[rows],
            origins={header: seen[rows] for header, seen in self.origins.items()},
        )

    def refuse_summary_row(self, headers: Sequence[str]) -> None:
        """A total under the data would otherwise pass for one more row."""
        rows = len(self.row_numbers)
        for header in headers:
            column = self.columns[header]
            for row in range(max(rows - 3, 1), rows) if column.codes is not None else ():
                if phrase(column.cell(row)) in SUMMARY_WORDS and np.sum(column.codes == column.distinct()[1][row]) == 1:
                    raise InputError(f"{self.at(header, row)}, so the row is a summary of the others. Remove it.")


def build_table(
    headers: Sequence[Any], columns: Sequence[Column], row_numbers: Array, empty_rows: Sequence[int] = ()
) -> Table:
    """The table without its empty rows and its unnamed empty columns. `empty_rows` were left out earlier."""
    names = [_header_text(header) for header in headers]
    repeated = [name for name, times in Counter(names).items() if name and times > 1]
    if repeated:
        raise InputError(f"more than one column is named '{repeated[0]}'. Give each column its own name.")
    named: dict[str, Column] = {}
    blank = np.ones(len(row_numbers), dtype=bool)
    for position, (name, column) in enumerate(zip(names, columns, strict=True), start=1):
        if name and not blank.any():
            named[name] = column
            continue
        empty = column.empty()
        blank &= empty
        if not name and not empty.all():
            name = f"column {position}"
            while name in names:
                name += "_"
        if name:
            named[name] = column
    if blank.all():
        raise InputError("there is a header but no rows of data. Add a row for each failure or survivor.")
    notes = skipped("empty", sorted([*empty_rows, *row_numbers[blank].tolist()]))
    if blank.any():
        named = {name: column.select(~blank) for name, column in named.items()}
    return Table(named, row_numbers[~blank] if blank.any() else row_numbers, notes)


def _header_text(header: Any) -> str:
    text = f"{header:.15g}" if isinstance(header, float) else restore_text(str(header))
    # Control characters could steer the terminal that shows the header.
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]+", " ", text).strip()
