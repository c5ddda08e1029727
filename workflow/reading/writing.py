"""Writing tables as CSV that a spreadsheet opens without running any of it."""

from __future__ import annotations

import io
import numbers
import os
import re
import sys
from collections.abc import Iterable
from functools import lru_cache
from typing import IO, TYPE_CHECKING, Any

from accelife.storage.atomic import atomic_path

if TYPE_CHECKING:
    import pandas as pd

# Apostrophes count too, so that text which already begins with one survives the round trip.
_FORMULA = re.compile(r"[' \n]*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[,;"\t\n\r]')
_CHUNK_ROWS = 50_000


def write_csv(frame: pd.DataFrame, path_or_text_stream: str | os.PathLike[str] | IO[str]) -> None:
    """Write UTF-8 CSV with exact floats. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    A path is replaced only once the whole file is written. An index of labels is written; one of row numbers is not.

    >>> import sys, pandas as pd
    >>> write_csv(pd.DataFrame({"time": [0.1], "=1+1": [-3]}), sys.stdout)
    time,'=1+1
    0.1,-3
    """
    if any(name is not None for name in frame.index.names) or (len(frame) and frame.index.dtype.kind not in "iu"):
        frame = with_labels_as_columns(frame)
    if isinstance(path_or_text_stream, str | os.PathLike):
        with atomic_path(path_or_text_stream) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            _write(frame, file)
    elif path_or_text_stream is sys.stdout and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        # Piped output is a file too, whatever the console's encoding.
        encoding, errors = sys.stdout.encoding, sys.stdout.errors
        sys.stdout.reconfigure(encoding="utf-8", errors=errors)
        try:
            _write(frame, sys.stdout)
        finally:
            sys.stdout.reconfigure(encoding=encoding, errors=errors)
    else:
        _write(frame, path_or_text_stream)


def with_labels_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index as leading columns, unless columns of those names exist already."""
    return frame.reset_index(drop=all(name in frame.columns for name in frame.index.names), allow_duplicates=True)


def restore_text(text: str) -> str:
    """The text without the apostrophe that `write_csv` put before a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _write(frame: pd.DataFrame, stream: IO[str]) -> None:
    stream.write(_line(_text(str(header)) for header in frame.columns))
    for start in range(0, len(frame), _CHUNK_ROWS):
        columns = [_cells(series) for _, series in frame.iloc[start : start + _CHUNK_ROWS].items()]
        stream.write("".join(map(_line, zip(*columns, strict=True))))


def _line(cells: Iterable[str]) -> str:
    return (",".join(cells) or '""') + "\n"


def _cells(series: pd.Series) -> list[str]:
    # A long table's text is a few labels over and over.
    spell: Any = str if series.dtype.kind in "iufb" else lru_cache(maxsize=None, typed=True)(_cell)
    return ["" if gap else spell(cell) for cell, gap in zip(series.tolist(), series.isna().tolist(), strict=True)]


def _cell(cell: Any) -> str:
    return str(cell) if isinstance(cell, numbers.Real) else _text(str(cell))


def _text(text: str) -> str:
    if _FORMULA.match(text):
        text = "'" + text
    # Semicolons and tabs are quoted too, since some spreadsheets split on them and would expose what follows.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
