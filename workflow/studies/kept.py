"""Reading back the tables that a study wrote."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from accelife.censoring.columns import quoted
from accelife.censoring.errors import InputError
from accelife.reading.writing import restore_text

if TYPE_CHECKING:
    import pandas as pd

GRID = "grid."
"""This, and an axis's name, heads the column of each cell's option on that axis."""

_TEXT = ("cell", "method", "interval", "quantity", "status", "explanation", "model", "plan", "parameters", "priors")
_NEEDED = ("cell", "method", "interval", "quantity", "truth", "level", "n", "replicates", "failed")


def kept_tables(path: str | os.PathLike[str]) -> dict[str, pd.DataFrame]:
    """A summary file, or the summary, failures and cells of a study's folder."""
    given = Path(os.path.expanduser(path))
    files = {name: given / f"{name}.csv" for name in ("summary", "failures", "cells")}
    tables = {name: _table(file) for name, file in (files if given.is_dir() else {"summary": given}).items()}
    if missing := [name for name in _NEEDED if name not in tables["summary"]]:
        raise InputError(f"'{given}' has no column {quoted(missing)}. Give a study's folder, or its summary.csv.")
    return tables


def _table(file: Path) -> pd.DataFrame:
    import pandas as pd

    try:
        cells = pd.read_csv(file, dtype=str, keep_default_na=False)
        return pd.DataFrame(
            {
                name: column.map(restore_text) if name in _TEXT or name.startswith(GRID) else _numbers(column)
                for name, column in cells.items()
            }
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read '{file}': {cause}. Give a study's folder, or its summary.csv.") from None


def _numbers(column: pd.Series) -> pd.Series:
    return column.astype("int64") if column.str.isdecimal().all() else column.replace("", "nan").map(float)
