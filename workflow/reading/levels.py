"""The ways in which rows may be grouped into stress levels, before the stresses are known."""

from collections.abc import Sequence

import numpy as np

from accelife.censoring.data import Array, distinct_rows
from accelife.reading.table import Table

SAMPLE_ROWS = 10_000  # Enough to show any pattern that the reader looks for.
_MOST_LEVELS = 50


def groupings(table: Table, headers: Sequence[str], rows: Array) -> list[Array]:
    """For these rows: no grouping, that of each column whose values repeat, and that of all such columns."""
    found = []
    for header in headers:
        cells, codes = table.columns[header].select(rows).distinct()
        if 1 < len(cells) <= min(_MOST_LEVELS, len(rows) / 2):
            found.append(codes)
    joint = [distinct_rows(found, len(rows))[1]] if len(found) > 1 else []
    return [np.zeros(len(rows), dtype=np.intp), *found, *joint]
