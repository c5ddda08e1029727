"""Whether the data bear out the usual reading of a column of 0s and 1s."""

import math
from collections.abc import Sequence

import numpy as np

from accelife.censoring.columns import words
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import vocabulary as known
from accelife.reading.levels import SAMPLE_ROWS, groupings
from accelife.reading.messages import option
from accelife.reading.rows import Rows
from accelife.reading.status import Status
from accelife.reading.table import Table

_NEARLY_ALL = 0.75  # Leaves room for units that were withdrawn early.
_UNLIKELY = 0.005  # Failures that outlast every survivor by a smaller chance than this are no coincidence.
_SMALLEST_LOT = 5


def check_coding(table: Table, status: Status, rows: Rows, counts: Array, free: Sequence[str]) -> list[str]:
    """Refuse a coding that the times contradict, and warn of one whose header is used both ways."""
    if status.codes is None:
        return []
    failure, survivor = status.codes
    sample = np.arange(0, len(counts), 1 + len(counts) // SAMPLE_ROWS)
    sample = sample[counts[sample] > 0]
    failed = status.failed[sample]
    times = np.where(failed, rows.upper[sample], rows.lower[sample])
    if failed.any() and not failed.all():
        for level in groupings(table, free, sample):
            if _looks_reversed(times, failed, counts[sample], level):
                raise InputError(
                    f"in '{status.header}', {failure} would usually be a failure, but those rows lie at the end of "
                    f"the test, as survivors do, and the rows with {survivor} before it. Say which is a failure: "
                    f"{option('failure_value', survivor)}, as it seems, or {option('failure_value', failure)}."
                )
    parts = set(words(status.header))
    if failure == "0" and parts & {"censor", "censoring", "censored"} and not parts & {"is", "was", "right"}:
        return [
            f"In '{status.header}', 1 is read as a survivor and 0 as a failure, though some programs mean the "
            "opposite; if 1 is a failure, give --failure-value 1, and otherwise confirm with --failure-value 0."
        ] * ("=" not in status.header)
    return []


def _looks_reversed(times: Array, failed: Array, counts: Array, level: Array) -> bool:
    """Whether the failures sit at each level's last time, and the survivors are spread out before it."""
    last = np.zeros(level.max() + 1)
    np.maximum.at(last, level, times)
    at_end = times == last[level]
    units, failures, ending = (np.bincount(level, counts * part) for part in (True, failed, failed & at_end))
    early = ~failed & ~at_end
    if counts[early].sum() <= counts[~failed].sum() / 2 or len(np.unique(times[early])) < 2:
        return False
    if ending.max() > 1:
        return bool(ending.sum() >= _NEARLY_ALL * failures.sum())
    chance = math.prod(1 / size for size in units[ending > 0])
    return bool(ending.sum() == failures.sum() > 1 and chance < _UNLIKELY)


def check_tally(status: Status, count: str | None, rows: Rows, counts: Array) -> list[str]:
    """Beside "Qty 77", a 1 under "Failed" may be one failure or 77. Refuse where the rows look like lots."""
    if not (count and status.codes == ("1", "0") and known.is_tally_header(status.header)):
        return []
    failing, surviving = counts[status.failed & (counts > 0)], counts[~status.failed]
    if not failing.size or (failing.min() == 1 and np.median(failing) < 2 * _SMALLEST_LOT):
        return []
    # Grouped failures are few beside the survivors, or vary in number from time to time while the survivors come last.
    times = rows.upper[status.failed]
    few = failing.min() < _SMALLEST_LOT and failing.max() <= surviving.max(initial=0) / 2
    varied = failing.max() >= 2 * failing.min() and len(np.unique(times)) > 1
    varied &= bool((rows.lower[~status.failed] > times.min()).all())
    message = (
        f"1 under '{status.header}' could mean that one of a row's '{count}' units failed, or that all of them did. "
        f"For one, use {option('failures', status.header)}. For all, use {option('status', status.header)}."
    )
    if not (few or varied):
        raise InputError(f"a {message}")
    return [f"All units of a row are read as failed, but a {message}"]
