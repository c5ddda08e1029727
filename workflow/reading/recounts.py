"""Logs that list the same survivors again at each readout, which read as rows of units would count them many times."""

from collections.abc import Sequence

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import count_headers as counting
from accelife.reading import vocabulary as known
from accelife.reading.legs import group_codes, split_rows, telling_columns
from accelife.reading.levels import SAMPLE_ROWS
from accelife.reading.messages import option
from accelife.reading.rows import Rows
from accelife.reading.status import Status
from accelife.reading.table import Table

# Smaller groups of survivors often match by chance, or by a plan that withdraws so many each time.
_LEAST_SURVIVORS = 10


def check_recounted_lots(
    table: Table, status: Status | None, count: str, rows: Rows, counts: Array, free: Sequence[str]
) -> list[str]:
    """Refuse survivors who number just those of an earlier row, less the failures since. One such match only warns."""
    failed = np.isfinite(rows.upper)
    if len(counts) > SAMPLE_ROWS or np.sum(counts[~failed] >= _LEAST_SURVIVORS) < 2:
        return []
    steps: list[tuple[float, ...]] = []
    for group in split_rows(np.arange(len(counts)), group_codes(table, telling_columns(table, free))):
        alive, dead = group[~failed[group] & (rows.lower[group] > 0)], group[failed[group]]
        times, at = np.unique(rows.lower[alive], return_inverse=True)
        left = np.bincount(at, counts[alive])
        lost = np.bincount(np.searchsorted(times, rows.upper[dead]), counts[dead], len(times) + 1)[1:-1]
        steps += zip(times[:-1], times[1:], left[:-1], lost, left[1:], strict=True)
    if not steps:
        return []
    earlier, later, before, lost, after = np.array(steps).T
    same = (after == before - lost) & (before >= _LEAST_SURVIVORS)
    if (after > before - lost).any() or 2 * same.sum() < len(same):
        return []
    first = same.argmax()
    remedy = "keep only the survivors of the last readout, and any units withdrawn before it"
    if status and counting.is_tally_header(status.header) and status.codes and not failed.any():
        remedy = f"use {option('failures', status.header)}"
    message = (
        f"the {after[first]:g} survivors at {later[first]:g} may be among the {before[first]:g} at {earlier[first]:g}, "
        f"and so be counted twice. If they are the same units, {remedy}. If each row has units of its own, use "
        f"{option('count', count)}."
    )
    if same.sum() > 1 or not lost[first]:
        raise InputError(message)
    return [f"Each row is read as units of its own, but {message}"]


def refuse_recounted_units(table: Table, rows: Rows, free: Sequence[str]) -> None:
    """Refuse a table in which most serial numbers stand as survivors, and then again at a later time."""
    failed, head = np.isfinite(rows.upper), np.arange(min(len(rows.upper), SAMPLE_ROWS))
    for serial in filter(known.is_serial_header, free):
        if failed.all() or len(table.columns[serial].select(head).distinct()[0]) == len(head):
            continue
        # Numbers may start afresh in each leg.
        unit = group_codes(table, [serial, *filter(known.names_leg, telling_columns(table, free))])
        time = np.where(failed, rows.upper, rows.lower)
        order = np.lexsort((time, unit))
        earlier, later = order[:-1], order[1:]
        again = unit[earlier] == unit[later]
        logged = again & ~failed[earlier] & (time[later] > time[earlier])
        # A few slips in a log are no reason to read it as separate units.
        if 2 * logged.sum() > max(again.sum(), len(np.unique(unit))):
            first, second = (table.row_numbers[one[logged.argmax()]] for one in (earlier, later))
            raise InputError(
                f"rows {first} and {second} have the same '{serial}', so the table seems to list each unit at every "
                "readout. If so, keep one row for each unit: its last time if it survived, and if it failed, its last "
                "good readout under 'lower' and the next under 'upper'. If each row is a unit of its own, use "
                f"{option('count', 'none')}."
            )
