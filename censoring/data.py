"""LifeData: every kind of censored observation as rows of (lower, upper, count, stresses)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from accelife.censoring.columns import find_column
from accelife.censoring.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from accelife.censoring.plan import Group

type Array = NDArray[Any]


class Samples(NamedTuple):
    """A batch of samples from one test design. Ragged samples are padded with rows of count 0."""

    lower: Array  # (samples, rows)
    upper: Array  # (samples, rows)
    units: Array  # (samples, rows): the count of each row
    level: Array  # (rows,): the stress level that each row belongs to


@dataclass(frozen=True, eq=False, repr=False, init=False)
class LifeData:
    """Results of a life test: `count` units failed after `lower` and no later than `upper`.

    A failure seen as it happened has `lower == upper`; a survivor has `upper = inf`; a unit found failed at its
    first inspection has `lower = 0`.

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
    plan: tuple[Group, ...]
    """The censoring scheme of each group, where it is known."""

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
        plan: Sequence[Group] = (),
    ) -> None:
        lows = _column("lower", lower, None)
        rows = len(lows)
        if rows == 0:
            raise InputError("the data have no rows. Give at least one failure or survival time.")
        given = {} if stresses is None else stresses
        if not hasattr(given, "items"):
            raise InputError("give the stresses by name, as in stresses={'temp_c': [...]}.")
        columns = {str(name): _column(str(name), values, rows) for name, values in given.items()}
        vars(self).update(
            lower=lows,
            upper=_column("upper", upper, rows),
            count=_column("count", 1 if count is None else count, rows),
            stresses=MappingProxyType(columns),
            time_unit=time_unit,
            notes=tuple(notes),
            unusable=MappingProxyType(dict(unusable or {})),
            plan=tuple(plan),
        )
        problem = first_bad_row(self.lower, self.upper, self.count)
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
        return cls(times, np.where(status == 1, times, np.inf), count, stresses, time_unit=time_unit)

    @property
    def units(self) -> int:
        """The number of units on test."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The number of units that failed, whether or not their exact times are known."""
        return int(self.count[np.isfinite(self.upper)].sum())

    @property
    def has_intervals(self) -> bool:
        """Whether some failure is known only to lie between two times."""
        return bool(np.any((self.lower < self.upper) & np.isfinite(self.upper) & (self.count > 0)))

    def column(self, name: str) -> str:
        """The header of the stress column that `name` means; refused unless it holds a number in every row."""
        header = find_column(name, [*self.stresses, *self.unusable])
        if header in self.unusable:
            raise InputError(self.unusable[header])
        missing = np.flatnonzero(~np.isfinite(self.stresses[header]))
        if missing.size:
            raise InputError(f"row {missing[0] + 1}: '{header}' is not a finite number. Correct or remove the row.")
        return header

    def levels(self, columns: Sequence[str]) -> tuple[Array, Array]:
        """The distinct combinations of these stresses in rising order, (levels, columns), and each row's level."""
        index = np.zeros(len(self.lower), dtype=np.intp)
        table = np.empty((1, 0))
        for name in columns:
            column = self.stresses[self.column(name)]
            values = np.unique(column)
            index = index * len(values) + np.searchsorted(values, column)
            present = np.unique(index)
            index = np.searchsorted(present, index)
            table = np.column_stack([table[present // len(values)], values[present % len(values)]])
        return table, index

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
            return frame.set_index([pd.Index(table[:, i], name=self.column(name)) for i, name in enumerate(columns)])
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
        )

    def to_frame(self) -> pd.DataFrame:
        """The canonical table: `time` and `status`, or `lower` and `upper`; then `count` and the stresses."""
        import pandas as pd

        failed = np.isfinite(self.upper)
        if self.has_intervals:
            times = {"lower": self.lower, "upper": np.where(failed, self.upper, np.nan)}
        else:
            times = {"time": self.lower, "status": failed.astype(int)}
        rows = pd.DataFrame({**times, "count": self.count.astype(np.int64)})
        return pd.concat([rows, pd.DataFrame(dict(self.stresses))], axis=1)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "stresses": dict(self.stresses), "unusable": dict(self.unusable)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        LifeData.__init__(self, **state)

    def __repr__(self) -> str:
        stresses = f"; stresses: {', '.join(self.stresses)}" if self.stresses else ""
        running = self.units - self.failures
        return f"LifeData({self.units} units: {self.failures} failed, {running} still running{stresses})"


def first_bad_row(lower: Array, upper: Array, count: Array) -> tuple[int, str] | None:
    """The position of the first row that no test can produce, and what is wrong with it."""
    one_time = (lower == upper) | np.isposinf(upper)
    faults = (
        (~np.isfinite(lower) | np.isnan(upper), "a time is missing or infinite; every row needs a finite time"),
        (one_time & (lower <= 0), "time is {lower:g}; times must be positive"),
        (lower < 0, "lower is {lower:g}; it must be 0 or more"),
        (upper < lower, "upper ({upper:g}) is below lower ({lower:g})"),
        (~np.isfinite(count) | (count < 0) | (count != np.floor(count)), "count is {count:g}; counts are 0, 1, 2, …"),
        (count > 1e12, "count is {count:g}; the largest count is 1e12"),
    )
    found = [(int(np.argmax(bad)), text) for bad, text in faults if bad.any()]
    if not found:
        return None
    row, text = min(found, key=lambda fault: fault[0])
    return row, text.format(lower=lower[row], upper=upper[row], count=count[row]) + ". Correct or remove the row."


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
