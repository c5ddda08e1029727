"""The legs of a readout table, each a group of units followed from readout to readout, and their arithmetic."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array, distinct_rows
from accelife.censoring.errors import InputError
from accelife.reading import count_headers as counting
from accelife.reading import vocabulary as known
from accelife.reading.dates import holds_dates
from accelife.reading.messages import option
from accelife.reading.stresses import common_spelling
from accelife.reading.table import Table

_SEPARATE = f"If each row is a sample of its own, inspected once, use {option('readouts', 'separate')}."


class Tallies(NamedTuple):
    """What each row of a readout table states. `tested` is NaN where it is not given."""

    table: Table
    header: str  # Of the failures.
    time: Array
    failed: Array
    tested: Array
    withdrawn: Array | None

    def told(self, row: int) -> str:
        """A readout for a message."""
        of = f" of {self.tested[row]:g}" if self.tested[row] == self.tested[row] else ""
        return f"{self.failed[row]:g}{of} failed at {self.time[row]:g} (row {self.table.row_numbers[row]})"


def find_legs(tallies: Tallies, free: Sequence[str], kind: str | None, mode: str | None) -> list[Array]:
    """The rows of each leg in the order of time. A leg is the rows that agree in their stresses and labels."""
    table, rows = tallies.table, np.arange(len(tallies.time))
    if kind == "separate":
        return list(rows[:, None])
    if table.origins and len(np.unique(table.row_numbers)) < len(rows) and "readout" in table.columns:
        return [_by_time(tallies, leg) for leg in split_rows(rows, table.row_numbers)]  # A leg runs across its row.
    telling = telling_columns(table, [header for header in free if header != mode])
    naming = [header for header in telling if known.names_leg(header)]
    groups, coarser = _groups(table, telling), _groups(table, naming)
    if len(coarser) < len(groups) and all(len(np.unique(tallies.time[one])) == len(one) for one in coarser):
        changing = next(h for h in telling if len(_groups(table, [*naming, h])) > len(coarser))
        if not any(_continues(tallies, *pair) for one in coarser for pair in pairwise(_by_time(tallies, one))):
            raise InputError(
                f"'{changing}' changes from readout to readout, so it is not certain which rows follow the same "
                "units. Remove the column if it does not tell groups of units apart. If it does, add a column 'Leg' "
                "that names each group."
            )
        groups = coarser
    legs = [leg for group in groups for leg in _runs(tallies, group)]
    if mode and len(legs) > len(groups):
        raise InputError(
            f"some readouts have several rows, perhaps one for each '{mode}'. If so, give the failures of each mode "
            "and the survivors as rows with 'lower', 'upper' and 'count'. If they are different units, add a column "
            "'Leg' that names each group."
        )
    if kind is None:
        _refuse_broken_leg(tallies, legs)
    return legs


def _refuse_broken_leg(tallies: Tallies, legs: list[Array]) -> None:
    """A slip in a label would cut a leg in two, and count its units twice."""
    followed = {row for leg in legs if len(leg) > 1 for row in leg.tolist()}
    for row in sorted(int(leg[0]) for leg in legs if leg[0] > 0):
        if _continues(tallies, row - 1, row, without_failures=bool({row - 1, row} & followed)):
            raise InputError(
                f"{tallies.told(row - 1)} and {tallies.told(row)} look like the same units, but differ in "
                "another column. If they are, give their rows the same values, with a stress that changes in a "
                f"profile instead. If they are different units, use {option('readouts', 'new')}."
            )


def telling_columns(table: Table, free: Sequence[str]) -> list[str]:
    """The columns that may tell one group of units from another."""
    return [header for header in free if not (counting.describes_readout(header) or holds_dates(table, header))]


def _groups(table: Table, headers: Sequence[str]) -> list[Array]:
    return split_rows(np.arange(len(table.row_numbers)), group_codes(table, headers))


def group_codes(table: Table, headers: Sequence[str]) -> Array:
    """One code for the rows that agree in these columns."""
    rows = np.arange(len(table.row_numbers))
    columns = []
    for header in headers:
        cells, codes = table.columns[header].distinct()
        spellings = np.unique([_spelling(cell) for cell in cells], return_inverse=True)[1]
        # A label may stand in the first row of its leg only.
        labelled = np.maximum.accumulate(np.where(table.columns[header].empty(), 0, rows))
        columns.append(spellings[codes[labelled]])
    return distinct_rows(columns, len(rows))[1]


def _spelling(cell: str | float) -> str:
    """A label's common spelling, and one for 125 and "125.0" too."""
    return re.sub(r"(?<=\d)[.,]0+$", "", common_spelling(str(cell)))


def split_rows(rows: Array, keys: Array) -> list[Array]:
    """The rows of each key, in their own order."""
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)


def _by_time(tallies: Tallies, rows: Array) -> Array:
    return rows[np.argsort(tallies.time[rows], kind="stable")]


def _continues(tallies: Tallies, row: int, later: int, *, without_failures: bool = False) -> bool:
    """Whether the later row tests exactly the units that a readout left. Lots of one size do so too, if none fails."""
    time, failed, tested = tallies.time, tallies.failed, tallies.tested
    follows = time[later] > time[row] and tested[later] == tested[row] - failed[row]
    return bool(follows and (failed[row] > 0 or without_failures))


def _runs(tallies: Tallies, group: Array) -> list[Array]:
    """Legs without labels of their own show in times that start afresh."""
    times = tallies.time[group]
    if len(np.unique(times)) == len(times):
        return [_by_time(tallies, group)]
    runs = np.split(group, np.flatnonzero(np.diff(times) <= 0) + 1)
    if len({tallies.time[run[0]] for run in runs}) > 1:
        raise InputError(
            f"several rows have the same stresses and readout time, such as {tallies.told(runs[1][0])}, so it is not "
            f"certain which follow the same units. Add a column 'Leg' that names each group of units. {_SEPARATE}"
        )
    return runs


def reconcile(tallies: Tallies, legs: list[Array], kind: str | None) -> tuple[Array, Array, list[str], list[str]]:
    """For each readout, the new failures and the units that were not seen again; then notes and warnings."""
    failed, tested = tallies.failed, tallies.tested
    steps = np.array([pair for leg in legs for pair in pairwise(leg)], dtype=np.intp).reshape(-1, 2)
    earlier, later = steps.T
    # One number for a whole leg is the sample that it began with.
    one_size = bool((tested[later] == tested[earlier]).all())
    telling = failed[earlier] > 0
    rising = bool(telling.any() and (failed[later] >= failed[earlier]).all())
    if kind is None and telling.any() and (one_size or (rising and np.isnan(tested[later]).all())):
        step = steps[telling.argmax()]
        cumulative = f"If the failures are running totals, use {option('readouts', 'cumulative')}. " * rising
        doubt = "the units tested do not go down with the failures" if one_size else "the failures never fall"
        raise InputError(
            f"{tallies.told(step[0])} and then {tallies.told(step[1])}, so {doubt}. {cumulative}If each count is of "
            f"new failures, in one sample followed throughout, use {option('readouts', 'new')}. {_SEPARATE}"
        )
    new = failed.copy()
    if kind == "cumulative":
        new[later] -= failed[earlier]
        if (new < 0).any():
            step = steps[(new[later] < 0).argmax()]
            raise InputError(
                f"{tallies.told(step[0])} and then {tallies.told(step[1])}, but a running total cannot fall. Correct "
                f"the counts, or for new failures use {option('readouts', 'new')}."
            )
    leaving = np.zeros(len(failed))
    for leg in legs:
        leaving[leg] = _leaving(tallies, leg, new, kind, one_size, rising)

    lost = int(leaving[earlier].sum())
    meaning = "Failures are running totals" if kind == "cumulative" else "Failures are those since the readout before"
    notes = [f"{meaning}, in {len(legs):,} group{'s' * (len(legs) > 1)} of units."] if len(steps) else []
    notes = notes or ["Each row is a sample of its own, inspected once."]
    if lost:
        notes.append(f"Units withdrawn between readouts ({lost:,}) are survivors at the last readout that saw them.")
    borne_out = tallies.withdrawn is not None or (leaving[earlier][telling] == 0).any()
    doubts = []
    if kind is None and telling.any() and not borne_out:
        doubts.append(
            "After every readout with failures, more units are missing than failed; they are read as withdrawn. "
            + f"If the failures are running totals, use {option('readouts', 'cumulative')}. " * rising
            + f"{_SEPARATE} To confirm the reading, use {option('readouts', 'new')}."
        )
    return new, leaving, notes, doubts


def _leaving(tallies: Tallies, leg: Array, new: Array, kind: str | None, one_size: bool, rising: bool) -> Array:
    """The units of one leg that were last seen running at each of its readouts."""
    tested, found = tallies.tested[leg].copy(), new[leg]
    listed = np.zeros(len(leg)) if tallies.withdrawn is None else tallies.withdrawn[leg]
    gone = np.cumsum(found) - found
    if np.isnan(tested).all() and tallies.withdrawn is not None:
        tested[0] = found.sum() + listed.sum()
    if np.isnan(tested[0]):
        raise InputError(f"{tallies.told(leg[0])}, but not of how many. Give the number of units tested.")
    if one_size:
        tested[1:] = np.nan
    elif kind == "cumulative" and not (tested[1:] <= tested[:-1] - found[:-1]).all():
        tested -= gone  # A sample that did not shrink with its failures still counts them.
    elif kind == "cumulative" and not _is_exact(tested, found):
        raise InputError(
            f"{tallies.told(leg[-1])}, and it is not certain whether the units tested include earlier failures. "
            "Give at each readout the new failures, of the units that were still on test."
        )
    for step in np.flatnonzero(np.isnan(tested)).tolist():
        tested[step] = tested[step - 1] - found[step - 1] - listed[step - 1]
    leaving = tested - found - np.append(tested[1:], 0)
    if (leaving < 0).any():
        step = int((leaving < 0).argmax())
        sequence = " and then ".join(tallies.told(row) for row in leg[step : step + 2])
        cumulative = f" If the failures are running totals, use {option('readouts', 'cumulative')}."
        raise InputError(
            f"{sequence}, which is more units than were left. Correct the counts, and give units that joined later a "
            f"leg of their own.{cumulative * (rising and kind is None)} {_SEPARATE}"
        )
    # A withdrawal may be listed at the readout before it or at the one after.
    if tallies.withdrawn is not None and not any((leaving[:-1] == part).all() for part in (listed[:-1], listed[1:])):
        step = int((leaving[:-1] != listed[:-1]).argmax())
        raise InputError(
            f"{tallies.told(leg[step])} and then {tallies.told(leg[step + 1])}, so {leaving[step]:g} units left, "
            f"but {listed[step]:g} are listed as withdrawn. Correct the counts."
        )
    return leaving


def _is_exact(tested: Array, found: Array) -> bool:
    """Whether it is plain that failed units are no longer counted: a readout lost just its failures, or none failed."""
    telling = found[:-1] > 0
    return not telling.any() or bool((tested[1:] == tested[:-1] - found[:-1])[telling].any())
