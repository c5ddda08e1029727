"""Whether the data bear out the usual reading of a column of 0s and 1s, or of a table without a status."""

import math
from collections.abc import Sequence

import numpy as np

from accelife.censoring.columns import is_remark_header, words
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.dates import holds_dates
from accelife.reading.levels import SAMPLE_ROWS, groupings
from accelife.reading.messages import option
from accelife.reading.numeric import MISSING, holds_numbers
from accelife.reading.roles import few_phrases
from accelife.reading.rows import Rows
from accelife.reading.status import Status
from accelife.reading.table import Table

_NEARLY_ALL = 0.75  # Leaves room for units that were withdrawn early.
_UNLIKELY = 0.005  # Failures that outlast every survivor by a smaller chance than this are no coincidence.
_FEWEST_TIED = 3


def check_coding(table: Table, status: Status, rows: Rows, counts: Array, free: Sequence[str]) -> list[str]:
    """Refuse a coding that the times contradict, and warn of one whose header is used both ways."""
    if status.codes is None:
        return []
    failure, survivor = status.codes
    sample = np.arange(0, len(counts), 1 + len(counts) // SAMPLE_ROWS)
    sample = sample[counts[sample] > 0]
    failed = status.failed[sample]
    times = np.where(failed, rows.upper[sample], rows.lower[sample])
    parts = set(words(status.header))
    two_ways = failure == "0" and parts & {"censor", "censoring", "censored"} and not parts & {"is", "was", "right"}
    exact = bool((rows.lower[sample] == times).all())
    if failed.any() and (not failed.all() or (two_ways and exact)):
        for level in groupings(table, free, sample):
            if _looks_reversed(times, failed, counts[sample], level):
                raise InputError(
                    f"in '{status.header}', {failure} would usually be a failure, but those rows lie at the end of "
                    f"the test, as survivors do. Say which is a failure: {option('failure_value', survivor)}, as it "
                    f"seems, or {option('failure_value', failure)}."
                )
    if two_ways:
        return [
            f"In '{status.header}', 1 is read as a survivor and 0 as a failure, though some programs mean the "
            "opposite; if 1 is a failure, give --failure-value 1, and otherwise confirm with --failure-value 0."
        ] * ("=" not in status.header)
    return []


def _at_end(times: Array, level: Array) -> Array:
    """Which rows lie at the last time of their level."""
    last = np.zeros(level.max() + 1)
    np.maximum.at(last, level, times)
    return times == last[level]


def _looks_reversed(times: Array, failed: Array, counts: Array, level: Array) -> bool:
    """Whether the failures sit at each level's last time, and the survivors are spread out before it."""
    at_end = _at_end(times, level)
    units, failures, ending = (np.bincount(level, counts * part) for part in (True, failed, failed & at_end))
    early = ~failed & ~at_end
    if counts[early].sum() <= counts[~failed].sum() / 2 and not failed.all():
        return False
    if len(np.unique(times[early])) < 2:  # One early time may be a planned withdrawal, so ask for plainer signs.
        return bool(ending.sum() == failures.sum() and ending.max() >= _FEWEST_TIED)
    if ending.max() > 1:
        return bool(ending.sum() >= _NEARLY_ALL * failures.sum())
    chance = math.prod(1 / size for size in units[ending > 0])
    return bool(ending.sum() == failures.sum() > 1 and chance < _UNLIKELY)


def doubt_empty_cells(table: Table, times: Array, free: Sequence[str]) -> list[str]:
    """Without a status, a column that says what broke marks its survivors by saying nothing."""
    sample, doubts = np.arange(min(len(times), SAMPLE_ROWS)), []
    for header in free:
        if not few_phrases(table, header) or holds_numbers(table, header) or holds_dates(table, header):
            continue
        cells, codes = table.columns[header].distinct()
        silent = np.array([cell.lower() in MISSING for cell in cells])[codes[sample]]
        if silent.all() or not silent.any():
            continue
        message = (
            f"the rows with nothing under '{header}' may be survivors. If it says how each failure failed, use "
            f"{option('mode', header)}. If every row is a failure, use {option('status', 'none')}."
        )
        others = [one for one in free if one != header]
        ends = (_at_end(times[sample], level) for level in groupings(table, others, sample))
        tied = len(np.unique(times[sample][silent])) < silent.sum()
        if tied and any((at_end >= silent).all() and not at_end.all() for at_end in ends):
            raise InputError(f"there is no status column, but {message}")
        if not (known.has_other_role(header) or is_remark_header(header)) and len(cells) <= (~silent).sum():
            doubts.append(f"Every row is read as a failure, but {message}")
    return doubts[:1]
