"""From a path, a stream, a DataFrame or a bundled data set's name to a Table."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from accelife.censoring.errors import InputError
from accelife.reading.decoding import decode
from accelife.reading.delimited import read_delimited
from accelife.reading.frames import as_frame, read_frame
from accelife.reading.layout import Sought
from accelife.reading.limits import LIMITS, check_size
from accelife.reading.messages import option, plain
from accelife.reading.table import Table
from accelife.reading.workbook import is_workbook, read_workbook

if TYPE_CHECKING:
    import pandas as pd

type Source = str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame | Mapping[str, Any] | Any

_BUNDLE = "accelife.models.data"
_BUNDLED_TIME_UNITS = {"motorettes": "h"}


def datasets() -> list[str]:
    """The names of the bundled data sets, each of which `read` opens.

    >>> "motorettes" in datasets()
    True
    """
    files = resources.files(_BUNDLE).iterdir()
    return sorted(file.name.removesuffix(".csv") for file in files if file.name.endswith(".csv"))


def load_table(
    source: Source,
    sought: Sought,
    *,
    sheet: str | int | None,
    decimal: str | None,
    separator: str | None,
    encoding: str | None,
) -> Table:
    """The source's table, whose header row is the one with a cell that is `sought`."""
    if decimal is not None:
        if decimal not in (".", ",", "point", "comma"):
            raise InputError(f"'{plain(decimal)}' is no decimal mark. Use {option('decimal', ',')} or a point.")
        decimal = {"point": ".", "comma": ","}.get(decimal, decimal)

    if (frame := as_frame(source, ragged=sought.wide)) is not None:
        refuse_options("a DataFrame", sheet=sheet, separator=separator, encoding=encoding)
        table = read_frame(frame)
    elif isinstance(source, str) and source.isidentifier() and not os.path.isfile(source) and source in datasets():
        refuse_options("a bundled data set", sheet=sheet, separator=separator, encoding=encoding, decimal=decimal)
        text = resources.files(_BUNDLE).joinpath(f"{source}.csv").read_bytes()
        table = read_delimited(decode(text, None)[0], sought, ",", None)
        table.notes.insert(0, f"Read the bundled data set '{source}'.")
        table.time_unit = _BUNDLED_TIME_UNITS.get(source)
    else:
        content = _content(source)
        if isinstance(content, bytes) and is_workbook(content):
            refuse_options("a workbook", separator=separator, encoding=encoding)
            table = read_workbook(content, sought, sheet)
        else:
            refuse_options("a text file", sheet=sheet)
            text, notes = decode(content, encoding)
            del content
            table = read_delimited(text, sought, separator, decimal)
            table.notes[:0] = notes
    table.decimal = decimal
    return table


def refuse_options(kind: str, **options: object) -> None:
    """Refuse each of these options that is given."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{option(name, plain(value))} does not apply to {kind}. Leave the option out.")


def _content(source: Any) -> str | bytes:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input. Pipe the data in, or give a file's path.")
        return _drain(getattr(sys.stdin, "buffer", sys.stdin))
    if isinstance(source, str | os.PathLike):
        return _read_file(os.fsdecode(source))
    if hasattr(source, "read"):
        return _drain(source)
    raise InputError(
        f"cannot read data of type {type(source).__name__}. Give a path, an open file, a pandas or Polars frame, "
        "an Arrow table or a dict of columns, such as {'time': times, 'status': failed}."
    )


def _drain(stream: IO[Any]) -> str | bytes:
    pieces, size = [], 0
    try:
        while piece := stream.read(1 << 24):
            size += len(piece)
            if size > LIMITS["bytes"]:
                break
            pieces.append(piece)
    except UnicodeError:
        raise InputError("the file was opened in the wrong encoding. Give its path, or open it with 'rb'.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the open file: {error}. Give its path, or open it for reading.") from None
    check_size(bytes=size)
    return pieces[0][:0].join(pieces) if pieces else b""


def _read_file(name: str) -> str | bytes:
    path = Path(os.path.expanduser(name))
    if os.path.isdir(path):
        raise InputError(f"'{name}' is a folder. Give the path of a CSV, text or Excel file.")
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(bytes=size)
            return file.read() if size else _drain(file)  # A pipe does not tell its size.
    except InputError:
        raise
    except FileNotFoundError:
        stem = path.stem.lower()
        hint = f" For the bundled data set, give its bare name: {stem}." if stem in datasets() else ""
        raise InputError(f"there is no file '{name}'. Check the path.{hint}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot open '{plain(name)}': {cause}. Check the path and its permissions.") from None
