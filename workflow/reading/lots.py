"""Whether rows that are read as units of one fate may be lots, of which only some units failed."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading import count_headers as counting
from accelife.reading import vocabulary as known
from accelife.reading.levels import SAMPLE_ROWS, groupings
from accelife.reading.messages import option
from accelife.reading.numeric import NumberReader
from accelife.reading.roles import whole_numbers
from accelife.reading.rows import Rows
from accelife.reading.status import Status
from accelife.reading.table import Table

_SMALLEST_LOT, _USUAL_LOT = 5, 10  # Units. Failures that share one time are seldom as many.
_MOST_COLUMNS = 20  # Each pair is tried.


def check_tally(
    numbers: NumberReader, status: Status, count: str, rows: Rows, counts: Array, free: Sequence[str]
) -> list[str]:
    """Beside "Qty 77", a 1 under "Failed" may be one failure or 77. Refuse where the rows look like lots.

    A status in words may be the verdict on a whole lot, so a column that counts failures is heeded beside it too.
    """
    if status.left is not None:
        return []
    for header in filter(counting.is_tally_header, numbers.table.columns):
        if header == count or whole_numbers(numbers, header) is None:
            continue
        found = np.nan_to_num(numbers.read(header, gaps=True).values)
        if not np.array_equal(found > 0, status.failed) or not (found < counts)[status.failed].any():
            continue
        failing = counts[status.failed & (counts > 0)]
        ones = found.max() == 1
        if ones and failing.min() == 1 and np.median(failing) < _USUAL_LOT:
            continue
        message = (
            f"'{header}' could say how many of a row's '{count}' units failed, or only that all of them did. For so "
            f"many, use {option('failures', header)}. For all, use {option('status', status.header)}."
        )
        if not (ones and (_look_grouped(rows, counts) or _share_out_equal_samples(numbers.table, counts, free))):
            raise InputError(message)
        return [f"All units of a row are read as failed, but {message}"]
    return []


def doubt_lots(numbers: NumberReader, status: Status, rows: Rows, free: Sequence[str]) -> list[str]:
    """Without a count, a warning if the rows end together as lots do, and some column could give their sizes."""
    if not (status.codes == ("1", "0") and counting.is_tally_header(status.header)) or len(rows.lower) > SAMPLE_ROWS:
        return []
    if not (status.failed.any() and np.isin(rows.lower[status.failed], rows.lower[~status.failed]).all()):
        return []
    sizes = {header: whole_numbers(numbers, header) for header in free if not known.names_leg(header)}
    return [
        f"Each row is read as one unit; if it is a lot of '{header}' units, with one failure or none, use "
        f"{option('failures', status.header)} and {option('count', header)}."
        for header, values in sizes.items()
        if values is not None and values.min() >= _SMALLEST_LOT and len(np.unique(values)) < len(values)
    ][:1]


def _look_grouped(rows: Rows, counts: Array) -> bool:
    """Grouped failures are few beside the survivors, or vary in number from time to time while survivors come last."""
    failed = np.isfinite(rows.upper)
    failing, surviving, times = counts[failed & (counts > 0)], counts[~failed], rows.upper[failed]
    if np.isin(failing[failing >= _USUAL_LOT], surviving).any():  # Lots of one size, with and without a failure.
        return False
    few = failing.min() < _SMALLEST_LOT and failing.max() <= surviving.max(initial=0) / 2
    varied = failing.max() >= 2 * failing.min() and len(np.unique(times)) > 2
    return bool(few or (varied and (rows.lower[~failed] > times.min()).all()))


def _share_out_equal_samples(table: Table, counts: Array, free: Sequence[str]) -> bool:
    """Whether the counts of each level add up to one sample size, though they differ within and between levels."""
    for level in groupings(table, free, np.arange(len(counts))):
        shares = {tuple(np.sort(counts[level == one])) for one in np.unique(level)}
        if len(set(map(sum, shares))) == 1 < len(shares) and any(len(set(share)) > 1 for share in shares):
            return True
    return False


def doubt_counts(numbers: NumberReader, times: Array, headers: Sequence[str]) -> list[str]:
    """Refuse, or warn of, two columns that behave as the failed and the tested of readouts, whatever their headers."""
    if len(times) > SAMPLE_ROWS:
        return []
    unknown = [header for header in headers if not known.has_other_role(header) or counting.what_is_counted(header)]
    found = {header: whole_numbers(numbers, header) for header in unknown[:_MOST_COLUMNS]}
    whole = {header: values for header, values in found.items() if values is not None and len(values) == len(times)}
    onward, doubts = np.diff(times) > 0, []
    for (part, failed), (total, tested) in permutations(whole.items(), 2):
        if (failed > tested).any() or not np.ptp(failed) or tested.min() < _SMALLEST_LOT:
            continue
        message = (
            f"'{part}' may count the failures found among '{total}'. If it does, use {option('failures', part)} and "
            f"{option('count', total)}. If every row is a failure, use {option('status', 'none')}."
        )
        missing = (tested - failed)[:-1][onward] - tested[1:][onward]
        if (missing >= 0).all() and (missing[failed[:-1][onward] > 0] == 0).any():
            raise InputError(message)
        if failed.min() == 0 and 2 * len(np.unique(times)) <= len(times):
            doubts.append(f"Every row is read as a failure, but {message}")
    return doubts[:1]
