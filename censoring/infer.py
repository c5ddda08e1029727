"""The censoring that the data show, for simulating a test whose scheme nobody stated."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array, LifeData, distinct_rows
from accelife.censoring.errors import InputError
from accelife.censoring.schemes import conditional
from accelife.censoring.schemes.base import Group, Scheme, counted, tally
from accelife.censoring.schemes.conditional import CensoringCurve
from accelife.censoring.schemes.inspection import Inspection
from accelife.censoring.schemes.progressive import Progressive, ProgressiveHybrid
from accelife.censoring.schemes.settings import MOST_UNITS
from accelife.censoring.schemes.stopping import Complete, TypeI, TypeII

# Many levels of one or two units are a measured covariate: no level shows its own censoring.
_MANY_LEVELS, _FEW_UNITS = 6, 3

_ASSUMED = {
    "complete": "every unit is run to failure",
    "type-i": "the test ends at a fixed time (Type-I)",
    "type-ii": "the test ends at a fixed number of failures (Type-II)",
    "progressive": "units are withdrawn at failures (progressive Type-II)",
    "progressive-hybrid": "units are withdrawn at failures until a fixed end time (progressive hybrid)",
    "conditional": "survivors keep their censoring times and failed units draw theirs from the later ones",
    "inspection": "units are inspected at the times shown",
    "inspection-with-withdrawals": "units are inspected and withdrawn at the times shown",
    "one-look": "each unit is inspected once at the time shown",
    "unwatched-intervals": "failures are seen as they happen except in the intervals shown",
    "own-inspections": "each unit is inspected at the pace of its own interval",
}


class _Rows(NamedTuple):
    lower: Array
    upper: Array
    units: Array

    def where(self, picked: Array) -> "_Rows":
        return _Rows(self.lower[picked], self.upper[picked], self.units[picked])

    @property
    def n(self) -> int:
        return int(self.units.sum())

    @property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @property
    def exact(self) -> Array:
        return self.lower == self.upper

    @property
    def intervals(self) -> "_Rows":
        return self.where(self.failed & ~self.exact)

    @property
    def last_seen(self) -> Array:
        return np.where(self.failed, self.upper, self.lower)

    @property
    def end(self) -> float | None:
        """When the last units were taken off test, unless the test ran on to a last failure without them."""
        last = float(self.lower[~self.failed].max(initial=0))
        return last if last and last >= self.last_seen.max() else None

    @property
    def looks(self) -> Array:
        """Every positive, finite time in the rows."""
        times = np.unique(np.r_[self.lower, self.upper])
        return times[(times > 0) & np.isfinite(times)]

    def spans_any(self, times: Array) -> bool:
        """Whether one of these ordered times lies strictly inside an interval."""
        lower, upper, _ = self.intervals
        return bool(np.any(np.searchsorted(times, lower, side="right") < np.searchsorted(times, upper)))

    def curve(self) -> CensoringCurve:
        return CensoringCurve.estimate(self.last_seen, self.failed, self.units)

    def as_tuples(self) -> tuple[tuple[float, float, float], ...]:
        return tuple(sorted(zip(self.lower.tolist(), self.upper.tolist(), self.units.tolist(), strict=True)))


class _Whole(NamedTuple):
    """What the levels together say about each one."""

    shared_ends: set[float]
    pooled: CensoringCurve | None  # where levels are too small to show their own censoring
    inspected: bool  # no failure was seen as it happened
    one_look: bool  # and no unit is known to have been inspected twice
    looks: Array  # the inspections of all levels, if they can have shared them


def infer_plan(data: LifeData, columns: Sequence[str]) -> tuple[tuple[Group, ...], str]:
    """A Group for each of `data.levels(columns)` that replays the censoring seen there, and what that assumes.

    >>> groups, assumed = infer_plan(LifeData.from_times([3, 5, 8], [1, 1, 0], count=[1, 1, 4]), [])
    >>> print(groups[0])
    type-i(n=6, t=8)
    >>> assumed
    'No censoring scheme was given, so it is assumed from the data that the test ends at a fixed time (Type-I).'
    """
    headers = [data.column(column) for column in columns]
    # Units of one level that entered at different ages are replayed as separate groups.
    entry = np.zeros(len(data.lower)) if data.entry is None else data.entry
    table, index = distinct_rows([*map(data.values, headers), entry], len(entry))
    every_row = _Rows(data.lower, data.upper, data.count)
    listed = [every_row.where(rows) for rows in rows_by_level(index)]
    levels = [rows.where(rows.units > 0) for rows in listed]
    largest = max(rows.n for rows in levels)
    if largest > MOST_UNITS:
        raise InputError(
            f"a stress level holds {largest:,} units, and at most {MOST_UNITS:,} can be simulated. "
            "Use intervals that need no simulation, such as profile or wald."
        )
    whole = _whole(every_row, levels)
    groups = tuple(
        Group(_scheme(rows, all_rows.looks, whole), data.condition(headers, values[:-1]), values[-1])
        for rows, all_rows, values in zip(levels, listed, table, strict=True)
    )
    return groups, _sentence(groups)


def rows_by_level(index: Array) -> list[Array]:
    """The positions of each level's rows, given each row's level."""
    return np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])


def _whole(every_row: _Rows, levels: list[_Rows]) -> _Whole:
    rows = every_row.where(every_row.units > 0)
    ends = Counter(level.end for level in levels)
    thin = len(levels) >= _MANY_LEVELS and rows.n < _FEW_UNITS * len(levels)
    inspected = bool(rows.failed.any() and not rows.exact.any())
    return _Whole(
        shared_ends={end for end, sharing in ends.items() if end and sharing > 1},
        pooled=rows.curve() if thin and not rows.failed.all() else None,
        inspected=inspected,
        # Intervals of count 0 tell of inspections too.
        one_look=inspected and not every_row.intervals.lower.any(),
        looks=np.empty(0) if rows.spans_any(every_row.looks) else every_row.looks,
    )


def _scheme(rows: _Rows, looks: Array, whole: _Whole) -> Scheme:
    if rows.n == 0:
        return conditional.NoUnits(0)
    if whole.one_look:
        times, counts = tally(rows.last_seen, rows.units)
        if len(times) == 1:
            return Inspection(rows.n, tuple(times))
        return conditional.OneLook(rows.n, tuple(times.tolist()), tuple(counts.astype(int).tolist()))
    if whole.inspected or rows.intervals.n:
        return _inspected(rows, looks, whole)
    if whole.pooled is None:
        return _watched(rows, whole.shared_ends)
    if whole.pooled.staying == (0,):
        return TypeI(rows.n, whole.pooled.times[0])
    return conditional.Conditional(rows.n, rows.as_tuples(), whole.pooled)


def _watched(rows: _Rows, shared_ends: set[float]) -> Scheme:
    """The scheme of a level at which every failure was seen as it happened."""
    n, failed, end = rows.n, rows.failed, rows.end
    if failed.all():
        return Complete(n)
    failures = np.sort(np.repeat(rows.lower[failed], rows.units[failed].astype(int)))
    times, leaving = tally(rows.lower[~failed], rows.units[~failed])
    by_clock = end is not None and (end in shared_ends or end not in failures)
    if end is not None and len(times) == 1:
        return TypeI(n, end) if by_clock else TypeII(n, len(failures))
    withdrawals = slice(-1 if by_clock else None)
    if not np.isin(times[withdrawals], failures).all():
        return conditional.Conditional(n, rows.as_tuples(), rows.curve())
    # Units left at a fixed end time could all have failed, so the plan allows for that many more failures.
    removals = np.zeros(len(failures) + (int(leaving[-1]) if by_clock else 0), dtype=int)
    removals[np.searchsorted(failures, times[withdrawals], side="right") - 1] = leaving[withdrawals]
    plan = tuple(removals.tolist())
    return ProgressiveHybrid(n, plan, float(times[-1])) if by_clock else Progressive(n, plan)


def _inspected(rows: _Rows, looks: Array, whole: _Whole) -> Scheme:
    """The scheme of a level at which some failures are, or would have been, found at inspections."""
    curve = whole.pooled or rows.curve()
    if rows.exact.any():
        watched = np.unique(np.r_[rows.lower[rows.exact], rows.intervals.looks])
        kind = conditional.OwnInspections if rows.spans_any(watched) else conditional.Unwatched
        return kind(rows.n, rows.as_tuples(), curve)
    if rows.spans_any(rows.looks):
        return conditional.OwnInspections(rows.n, rows.as_tuples(), curve)
    # An inspection that found nothing at this level may still show at another, or in a row of count 0.
    times = np.union1d(rows.looks if rows.spans_any(looks) else looks, whole.looks)
    times = times[times <= (rows.end or np.inf)]
    if np.all(rows.lower[~rows.failed] == times[-1]):
        return Inspection(rows.n, tuple(times.tolist()))
    return conditional.InspectionWithWithdrawals(rows.n, rows.as_tuples(), rows.curve(), tuple(times.tolist()))


def _sentence(groups: Sequence[Group]) -> str:
    kinds = Counter(group.scheme.name for group in groups if group.scheme.n)
    if len(kinds) == 1:
        assumed = _ASSUMED[next(iter(kinds))] + (" at each stress level" if len(groups) > 1 else "")
    else:
        assumed = "; ".join(f"at {counted(levels, 'level')} {_ASSUMED[name]}" for name, levels in kinds.most_common())
    return f"No censoring scheme was given, so it is assumed from the data that {assumed}."
