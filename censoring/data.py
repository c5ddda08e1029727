"""LifeData, the table of rows: every kind of censored observation as (lower, upper, count), and what the units were."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from accelife.censoring.category import EMPTY, Category
from accelife.censoring.columns import find_column
from accelife.censoring.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

type Array = NDArray[Any]


class Samples(NamedTuple):
    """A batch of samples from one test design. Ragged samples are padded with rows of count 0."""

    lower: Array  # (samples, rows)
    upper: Array  # (samples, rows)
    units: Array  # (samples, rows): the count of each row
    level: Array  # (rows,): the stress level that each row belongs to
    entry: Array | None = None  # (rows,) or (samples, rows): the age at which units came under observation
    mode: Array | None = None  # (rows,): the position, among a model's modes, of the one that a row's failures are by

    def take(self, members: Array | slice) -> Samples:
        """Some samples of the batch."""
        entry = self.entry if self.entry is None or self.entry.ndim == 1 else self.entry[members]
        return Samples(self.lower[members], self.upper[members], self.units[members], self.level, entry, self.mode)

    def of_mode(self, position: int) -> Samples:
        """The samples as one failure mode saw them: the other modes' failures are survivors."""
        lower, upper = _as_survivors(self.lower, self.upper, self.entry, np.asarray(self.mode) != position)
        return self._replace(lower=lower, upper=upper, mode=None)

    @property
    def failures(self) -> Array:
        """The number of failures in each sample."""
        return (self.units * (self.upper < np.inf)).sum(axis=1)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class LifeData:
    """Results of a life test: `count` units failed after `lower` and no later than `upper`.

    A failure seen as it happened has `lower == upper`; a survivor has `upper = inf`; a unit found failed at its
    first inspection has `lower = 0`. `entry` is the age at which each row's units came under observation, if earlier
    failures went unrecorded. `mode` names the cause of each failure. A stress may hold text, such as a supplier.

    >>> LifeData([5, 8, 0], [5, np.inf, 3], count=[1, 4, 2], stresses={"volts": [10, 10, 20]})
    LifeData(7 units: 3 failed, 4 still running; stresses: volts)
    """

    lower: Array
    upper: Array
    count: Array
    stresses: Mapping[str, Array]
    time_unit: str | None
    notes: tuple[str, ...]
    """How the data were read, one sentence each."""
    unusable: Mapping[str, str] = field(repr=False)
    """Columns that cannot serve as a stress, each with the message for whoever asks for it."""
    plan: tuple[Any, ...]
    """A `Group` with the censoring scheme of each level, where it is known."""
    categories: Mapping[str, Category] = field(repr=False)
    """The columns of text. One that looks like numbers with a slip in them is in `unusable` too."""
    entry: Array | None
    mode: Category | None
    warnings: tuple[str, ...]
    """Doubts about the reading, which every fit repeats."""

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        stresses: Mapping[str, ArrayLike] | None = None,
        *,
        time_unit: str | None = None,
        notes: Sequence[str] = (),
        unusable: Mapping[str, str] | None = None,
        plan: Sequence[Any] = (),
        categories: Mapping[str, Category | ArrayLike] | None = None,
        entry: ArrayLike | None = None,
        mode: Category | ArrayLike | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        lows = _column("lower", lower, None)
        rows = len(lows)
        if rows == 0:
            raise InputError("the data have no rows. Give at least one failure or survival time.")
        given = {} if stresses is None else stresses
        if not hasattr(given, "items"):
            raise InputError("give the stresses by name, as in stresses={'temp_c': [...]}.")
        texts = {str(name): values for name, values in given.items() if _is_text(values)}
        columns = {str(name): _column(str(name), given[name], rows) for name in given if str(name) not in texts}
        named = {name: _category(name, cells, rows) for name, cells in {**texts, **(categories or {})}.items()}
        entered = None if entry is None else _column("entry", entry, rows)
        vars(self).update(
            lower=lows,
            upper=_column("upper", upper, rows),
            count=_column("count", 1 if count is None else count, rows),
            stresses=MappingProxyType(columns),
            time_unit=time_unit,
            notes=tuple(notes),
            unusable=MappingProxyType(dict(unusable or {})),
            plan=tuple(plan),
            categories=MappingProxyType(named),
            entry=entered if entered is not None and entered.any() else None,
            mode=None if mode is None else _category("mode", mode, rows),
            warnings=tuple(warnings),
        )
        problem = first_bad_row(self.lower, self.upper, self.count, self.entry, self.mode)
        if problem:
            raise InputError(f"row {problem[0] + 1}: {problem[1]}")
        if not self.count.any():
            raise InputError("every count is 0, so the data hold no unit. Correct the counts.")

    @classmethod
    def from_times(
        cls,
        time: ArrayLike,
        failed: ArrayLike = True,
        count: ArrayLike | None = None,
        stresses: Mapping[str, ArrayLike] | None = None,
        *,
        time_unit: str | None = None,
        entry: ArrayLike | None = None,
        mode: ArrayLike | None = None,
    ) -> LifeData:
        """Failures and survivors, from their times and whether each failed (1) or was still running (0).

        >>> LifeData.from_times([120, 340, 500], failed=[1, 1, 0]).failures
        2
        """
        times = _column("time", time, None)
        status = _column("failed", failed, len(times))
        odd = np.flatnonzero((status != 0) & (status != 1))
        if odd.size:
            raise InputError(f"row {odd[0] + 1}: failed is {status[odd[0]]:g}; use 1 for a failure, 0 for a survivor.")
        upper = np.where(status == 1, times, np.inf)
        return cls(times, upper, count, stresses, time_unit=time_unit, entry=entry, mode=mode)

    @cached_property
    def units(self) -> int:
        """The number of units on test."""
        return int(self.count.sum())

    @cached_property
    def failures(self) -> int:
        """The number of units that failed, whether or not their exact times are known."""
        return int(self.count[np.isfinite(self.upper)].sum())

    @property
    def has_intervals(self) -> bool:
        """Whether some failure is known only to lie between two times."""
        return bool(np.any((self.lower < self.upper) & np.isfinite(self.upper) & (self.count > 0)))

    def column(self, name: str, *, as_category: bool = False) -> str:
        """The header of the stress column that `name` means; refused unless every row has a value in it.

        Numbers with a slip among them are refused too, unless the user asked to take them `as_category`.
        """
        header = find_column(name, dict.fromkeys([*self.stresses, *self.categories, *self.unusable]))
        if header in self.categories and (as_category or header not in self.unusable):
            missing, wanted = self.categories[header].codes == EMPTY, "given"
        elif header in self.stresses:
            missing, wanted = ~np.isfinite(self.stresses[header]), "a finite number"
        else:
            raise InputError(self.unusable[header])
        if missing.any():
            fault = f"row {missing.argmax() + 1}: '{header}' is not {wanted}. Give it a value."
            raise InputError(self.unusable.get(header, fault))
        return header

    def values(self, name: str) -> Array:
        """A column's numbers; for a column of text, its codes."""
        header = self.column(name, as_category=True)
        return self.categories[header].codes.astype(float) if header in self.categories else self.stresses[header]

    def condition(self, columns: Sequence[str], level: Array) -> dict[str, float | str]:
        """One row of the table of `levels` as a user would state it, with labels in place of codes."""
        return {
            header: self.categories[header].labels[int(value)] if header in self.categories else value
            for header, value in zip(columns, level.tolist(), strict=True)
        }

    def levels(self, columns: Sequence[str]) -> tuple[Array, Array]:
        """The distinct combinations of these stresses in rising order, (levels, columns), and each row's level."""
        key = tuple(columns)
        if key not in self._known_levels:
            self._known_levels[key] = distinct_rows([self.values(name) for name in columns], len(self.lower))
        return self._known_levels[key]

    @cached_property
    def _known_levels(self) -> dict[tuple[str, ...], tuple[Array, Array]]:
        return {}

    def level_index(self, columns: Sequence[str], table: Array) -> list[pd.Index]:
        """A table of levels as the index of a DataFrame."""
        import pandas as pd

        headers = [self.column(name, as_category=True) for name in columns]
        conditions = [self.condition(headers, level) for level in table]
        return [pd.Index([one[header] for one in conditions], name=header) for header in headers]

    def level_counts(self, columns: Sequence[str]) -> tuple[Array, Array, Array]:
        """The levels, and the units and the failures at each."""
        table, index = self.levels(columns)
        failures = np.bincount(index, self.count * np.isfinite(self.upper))
        return table, np.bincount(index, self.count).astype(int), failures.astype(int)

    def by_level(self, columns: Sequence[str] = ()) -> pd.DataFrame:
        """Units, failures and survivors at each combination of these stresses, which form the index."""
        import pandas as pd

        table, units, failures = self.level_counts(columns)
        frame = pd.DataFrame({"units": units, "failures": failures, "survivors": units - failures})
        if columns:
            return frame.set_index(self.level_index(columns, table))
        return frame

    def select(self, rows: ArrayLike) -> LifeData:
        """The rows that a mask or a list of positions picks. The test plan does not carry over."""
        picked = np.asarray(rows)
        stresses = {name: values[picked] for name, values in self.stresses.items()}
        return replace(
            self,
            lower=self.lower[picked],
            upper=self.upper[picked],
            count=self.count[picked],
            stresses=stresses,
            plan=(),
            categories={name: column.take(picked) for name, column in self.categories.items()},
            entry=None if self.entry is None else self.entry[picked],
            mode=None if self.mode is None else self.mode.take(picked),
        )

    def of_modes(self, names: Sequence[str]) -> LifeData:
        """The data with only these modes' failures. A unit that failed by another mode is a survivor until then.

        One that was found failed at an inspection is taken to have lasted to the middle of its interval.
        """
        is_other = self.mode_positions(names) == EMPTY
        lower, upper = _as_survivors(self.lower, self.upper, self.entry, is_other)
        return replace(self, lower=lower, upper=upper, mode=None, plan=self.plan * np.array_equal(upper, self.upper))

    def mode_positions(self, names: Sequence[str]) -> Array:
        """The position among `names` of each row's failure mode, or `EMPTY`."""
        if self.mode is None:
            raise InputError("the data name no failure modes. Add --mode-column (in Python, read with mode=).")
        positions = [names.index(label) if label in names else EMPTY for label in self.mode.labels]
        return np.array([*positions, EMPTY])[self.mode.codes]

    def to_frame(self) -> pd.DataFrame:
        """The canonical table: `time` and `status`, or `lower` and `upper`; then `count` and the other columns."""
        import pandas as pd

        failed = np.isfinite(self.upper)
        if self.has_intervals:
            times = {"lower": self.lower, "upper": np.where(failed, self.upper, np.nan)}
        else:
            times = {"time": self.lower, "status": failed.astype(int)}
        rows = pd.DataFrame({**times, "count": self.count.astype(np.int64)})
        if self.entry is not None:
            rows["entry"] = self.entry
        if self.mode is not None:
            rows["mode"] = self.mode.cells()
        texts = {name: column.cells() for name, column in self.categories.items()}
        return pd.concat([rows, pd.DataFrame({**self.stresses, **texts})], axis=1)

    def __getstate__(self) -> dict[str, Any]:
        state = {one.name: getattr(self, one.name) for one in fields(self)}
        return state | {name: dict(state[name]) for name in ("stresses", "unusable", "categories")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        LifeData.__init__(self, **state)

    def __repr__(self) -> str:
        stresses = f"; stresses: {', '.join(self.stresses)}" if self.stresses else ""
        running = self.units - self.failures
        return f"LifeData({self.units} units: {self.failures} failed, {running} still running{stresses})"


def _as_survivors(lower: Array, upper: Array, entry: Array | None, rows: Array) -> tuple[Array, Array]:
    """The times with the failures of some rows turned into survivors, at the middle of an interval."""
    turned = rows & (upper < np.inf)
    watched_from = lower if entry is None else np.maximum(lower, entry)
    return np.where(turned, watched_from / 2 + upper / 2, lower), np.where(turned, np.inf, upper)


def distinct_rows(columns: Sequence[Array], rows: int) -> tuple[Array, Array]:
    """The distinct rows of a table in rising order, (distinct, columns), and each row's position among them."""
    index, count = np.zeros(rows, dtype=np.intp), 1
    for column in columns:
        if count == rows:
            break
        values = np.unique(column)
        index = index * len(values) + np.searchsorted(values, column)
        present = values if count == 1 else np.unique(index)
        index, count = index if count == 1 else np.searchsorted(present, index), len(present)
    example = np.zeros(count, dtype=np.intp)
    example[index] = np.arange(rows)
    table = np.column_stack([np.empty((count, 0)), *(column[example] for column in columns)])
    table.flags.writeable = index.flags.writeable = False
    return table, index


_MISSING_TIME = "a time is missing or infinite. Give a finite time; a survivor's is when it was last seen running"
_DEAD_ON_ARRIVAL = (
    "time is 0; times must be positive. A unit that was dead on arrival has no life to fit: leave it out, and report "
    "such units as a fraction of their own. If it failed before the first inspection, give lower 0 and that upper"
)


def first_bad_row(
    lower: Array, upper: Array, count: Array, entry: Array | None = None, mode: Category | None = None
) -> tuple[int, str] | None:
    """The position of the first row that no test can produce, and what is wrong with it."""
    one_time = (lower == upper) | np.isposinf(upper)
    faults = [
        (~np.isfinite(lower) | np.isnan(upper), _MISSING_TIME),
        ((lower == 0) & (upper == 0), _DEAD_ON_ARRIVAL),
        (
            (lower == 0) & one_time,
            "time is 0, so this survivor adds nothing. Give the time that it ran, or leave it out",
        ),
        (one_time & (lower < 0), "time is {lower:g}; times must be positive. Give the time since the unit began"),
        (lower < 0, "lower is {lower:g}; it must be 0 or more. For a failure before the first inspection, give 0"),
        (upper < lower, "upper ({upper:g}) is below lower ({lower:g}). Correct them; a survivor has no upper, or inf"),
        (~((count >= 0) & (count == np.floor(count))), "count is {count:g}; counts are 0, 1, 2, … Correct the count"),
        (count > 1e12, "count is {count:g}; the largest count is 1e12. Correct the count"),
    ]
    if entry is not None:
        faults.append((~(entry >= 0), "the entry time is {entry:g}. Give 0 for a unit that was observed from new"))
        late = ((entry > lower) & (lower > 0)) | (entry >= upper)
        faults.append(
            (late, "the entry time, {entry:g}, is not before the row's own time. Give both as ages since new")
        )
    if mode is not None:
        unnamed = (mode.codes == EMPTY) & (upper < np.inf) & (count > 0)
        faults.append((unnamed, "the failure has no failure mode. Give it one, such as 'unknown'"))
    found = [(int(np.argmax(bad)), text) for bad, text in faults if bad.any()]
    if not found:
        return None
    row, text = min(found, key=lambda fault: fault[0])
    cells = {"lower": lower[row], "upper": upper[row], "count": count[row], "entry": 0 if entry is None else entry[row]}
    return row, text.format(**cells) + "."


def _is_text(values: Any) -> bool:
    """Whether a column holds names. One that holds any number is a column of numbers, whatever else is in it."""
    cells = np.atleast_1d(np.asarray(values))
    if cells.dtype.kind not in "OUT" or cells.ndim != 1:
        return False
    labels = Category.of(cells).labels
    return bool(labels) and not any(map(_is_number, labels))


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return text in ("True", "False")
    return True


def _category(name: str, cells: Any, rows: int) -> Category:
    column = Category.of([cells] * rows if isinstance(cells, str) else cells)
    if column.codes.shape != (rows,):
        raise InputError(f"'{name}' has shape {column.codes.shape}. Give one value for each row.")
    return column


def _column(name: str, values: ArrayLike, rows: int | None) -> Array:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"'{name}' must hold numbers. To read text as people write it, use accelife.read.") from None
    if column.ndim == 0:
        column = np.full(rows or 1, column)
    if column.ndim != 1 or rows not in (None, len(column)):
        raise InputError(f"'{name}' has shape {column.shape}. Give one value for each row.")
    column.flags.writeable = False
    return column
