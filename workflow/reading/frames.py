"""From a pandas or Polars frame, an Arrow table or a dict of columns to a Table."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.censoring.errors import InputError
from accelife.reading.limits import check_size
from accelife.reading.messages import plain
from accelife.reading.table import Column, Table, build_table, tidy
from accelife.reading.writing import with_labels_as_columns

if TYPE_CHECKING:
    import pandas as pd


def as_frame(source: Any, *, ragged: bool) -> pd.DataFrame | None:
    """A table in memory as a pandas frame; None for any other source. `ragged` columns may differ in length."""
    # Whoever holds a library's table has imported that library already.
    pandas, polars, arrow = (sys.modules.get(name) for name in ("pandas", "polars", "pyarrow"))
    if pandas and isinstance(source, pandas.DataFrame):
        return source
    if arrow and isinstance(source, arrow.Table | arrow.RecordBatch):
        return source.to_pandas()
    if polars and isinstance(source, polars.DataFrame | polars.LazyFrame):
        source = source.lazy().collect().to_dict()
    return _of_columns(source, ragged) if isinstance(source, Mapping) else None


def _of_columns(columns: Mapping[Any, Any], ragged: bool) -> pd.DataFrame:
    import pandas as pd

    series = {}
    for name, cells in columns.items():
        if isinstance(cells, str) or not np.iterable(cells):
            continue
        try:
            values = cells if isinstance(cells, pd.Series) or not hasattr(cells, "__array__") else np.asanyarray(cells)
            series[name] = pd.Series(values).reset_index(drop=True)
        except (TypeError, ValueError):
            raise InputError(f"'{plain(name)}' is not a column. Give a list with one value for each row.") from None
    lengths = {name: len(cells) for name, cells in series.items()}
    if len(set(lengths.values())) > 1 and not ragged:
        listed = ", ".join(f"'{plain(name)}' has {length}" for name, length in lengths.items())
        raise InputError(f"the columns differ in length: {listed}. Give each one value for each row.")
    return pd.DataFrame({**columns, **series}, index=range(max(lengths.values(), default=1)))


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
    if series.dtype.kind == "m":
        return Column(series.astype("timedelta64[ns]").to_numpy() / np.timedelta64(1, "h"), unit="h")
    if series.dtype == object:
        return Column.of_cells("" if gap else tidy(cell) for cell, gap in zip(series, series.isna(), strict=True))
    codes, distinct = series.factorize()
    cells = [tidy(cell) for cell in distinct] + [""] * bool((codes < 0).any())
    return Column(np.array(cells, dtype=object), np.where(codes < 0, len(cells) - 1, codes))
