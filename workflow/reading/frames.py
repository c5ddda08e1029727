"""From a DataFrame to a Table."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from accelife.reading.limits import check_size
from accelife.reading.table import Column, Table, build_table, tidy
from accelife.reading.writing import with_labels_as_columns

if TYPE_CHECKING:
    import pandas as pd


def read_frame(frame: pd.DataFrame) -> Table:
    """The frame's columns and named index levels. Rows are numbered by position, from 1."""
    check_size(rows=len(frame), columns=frame.shape[1], cells=frame.size)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = with_labels_as_columns(frame)
    headers = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    return build_table(headers, [_column(series) for _, series in frame.items()], np.arange(1, len(frame) + 1))


def _column(series: pd.Series) -> Column:
    if series.dtype.kind in "iuf":
        return Column(series.to_numpy(dtype=float, na_value=np.nan))
    if series.dtype == object:
        return Column.of_cells("" if gap else tidy(cell) for cell, gap in zip(series, series.isna(), strict=True))
    codes, distinct = series.factorize()
    cells = [tidy(cell) for cell in distinct] + [""] * bool((codes < 0).any())
    return Column(np.array(cells, dtype=object), np.where(codes < 0, len(cells) - 1, codes))
