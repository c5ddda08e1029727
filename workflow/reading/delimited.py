"""From separated text to a Table."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.reading.layout import HEAD_ROWS, Layout, Row, TimeTest, find_layout, has_time
from accelife.reading.limits import check_size
from accelife.reading.messages import option, plain
from accelife.reading.numeric import decimal_mark_shown, looks_numeric
from accelife.reading.table import Column, Table, build_table, tidy

_ALIGNED = "  "
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", _ALIGNED: "aligned", " ": "space"}
_PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_BULK_FROM_LINES = 2_000


def read_delimited(text: str, is_time: TimeTest, separator: str | None, decimal: str | None) -> Table:
    """The table in this text, whose separator is found from the first rows unless it is given."""
    line_count = text.count("\n") + (not text.endswith("\n"))
    check_size(rows=line_count - 1)
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*\")", text[:200], re.IGNORECASE):
        raise InputError("the file is HTML, XML or JSON, not a table of text. Save the data as CSV or xlsx.")
    if re.fullmatch(r"[\s,;]*+", text):
        text = ""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's way to state the separator.
    content = text.encode(errors="replace")
    if separator is not None:
        separator = _named_separator(separator)
    else:
        separator = declared[1] if declared and declared[1] != '"' else _find_separator(content, is_time)

    head = _head(content, separator)
    layout = find_layout(head, is_time)
    notes = layout.checked_notes()
    width = len(layout.headers)
    check_size(columns=width, cells=width * line_count)
    sample = [cells for number, cells in head if number > layout.last_heading_row and any(cells)]
    table = None
    if line_count >= _BULK_FROM_LINES and separator != _ALIGNED:
        table = _read_in_bulk(content, separator, layout, sample, decimal)
    table = table or _read_row_by_row(content, separator, layout)

    if separator != "," and width > 1:
        name = "space" if separator == _ALIGNED else _SEPARATORS.get(separator)
        notes.insert(0, f"Columns are separated by {f'{name}s' if name else repr(separator)}.")
    table.notes[:0] = notes
    # A lone column has no separator to show its convention: 408 beside 1.764 suggests grouped thousands.
    hundreds = any(re.fullmatch(r"\d{3}\+?", cells[0]) for cells in sample)
    table.point_expected = separator == "," if width > 1 else not hundreds
    return table


def _named_separator(name: str) -> str:
    separator = {"\\t": "\t", "pipe": "|", **{word: mark for mark, word in _SEPARATORS.items()}}.get(name, name)
    if separator not in _SEPARATORS and (len(separator) != 1 or separator in '"\n\r\0.' or separator.isalnum()):
        raise InputError(
            f"'{plain(name)}' cannot separate columns. Give one character, as in {option('separator', ';')}, "
            "or one of the words comma, semicolon, tab, space."
        )
    return separator


def _find_separator(content: bytes, is_time: TimeTest) -> str:
    def merit(separator: str) -> tuple[bool, float, bool, int]:
        head = _head(content, separator)
        try:
            layout = find_layout(head, is_time)
        except InputError:
            return False, 0, False, 0
        width, times = len(layout.headers), layout.time_positions
        if separator == " " and re.search(r"[,;|\t]", "".join(layout.headers)):
            return False, 0, False, 0
        body = [cells for number, cells in head if number > layout.last_heading_row and any(cells)]
        fitting = [cells for cells in body if len(cells) >= width and not any(cells[width:])]
        if times:
            fit = sum(has_time(cells, times) for cells in fitting)
        else:
            fit = sum(any(map(looks_numeric, cells)) for cells in fitting)
        return bool(times), fit / max(len(body), 1), separator not in (" ", _ALIGNED), width

    start = content[: 1 << 16]
    present = [mark for mark in _SEPARATORS if mark in ",;" or mark.encode() in start]
    return max(present, key=merit)


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")


def _records(content: bytes, separator: str, *, strict_after: float = np.inf) -> Iterator[Row]:
    """Each record with the number of its first line. Broken quoting is refused past the line `strict_after`."""
    lines: Iterator[str] = _lines(content)
    if separator == _ALIGNED:
        lines, separator = (re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines), "\t"
    elif separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    ran_out = False

    def watched() -> Iterator[str]:
        nonlocal ran_out
        yield from lines
        ran_out = True

    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True)
    number, broken = 1, False
    try:
        for cells in reader:
            broken = ran_out or (reader.line_num > number and _swallows_rows(cells, separator))
            if broken and number > strict_after:
                break
            yield number, cells
            number, broken = reader.line_num + 1, False
    except csv.Error:
        broken = True
    if broken and number > strict_after:
        raise InputError(
            f'row {number}: a quotation mark (") is not closed, or a cell is far too long. Close or remove the mark.'
        )


def _swallows_rows(cells: Sequence[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like rows, as when two stray quotation marks pair up."""
    later_lines = [line.split(separator) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(line) >= len(cells) and any(looks_numeric(part.strip()) for part in line) for line in later_lines)


def _head(content: bytes, separator: str) -> list[Row]:
    filled = (row for row in _records(content, separator) if any(row[1]))
    head = list(islice(filled, HEAD_ROWS))
    check_size(columns=max((len(cells) for _, cells in head), default=0) // 10)  # Spaces also split running text.
    return [(number, [tidy(cell) for cell in cells]) for number, cells in head]


def _read_row_by_row(content: bytes, separator: str, layout: Layout) -> Table:
    width = len(layout.headers)
    named = max(position for position, header in enumerate(layout.headers, start=1) if header)
    columns: list[list[str]] = [[] for _ in range(width)]
    numbers: list[int] = []
    empty_rows: list[int] = []
    first_length = 0
    for number, cells in _records(content, separator, strict_after=layout.header_row - 1):
        if number <= layout.last_heading_row:
            continue
        if not "".join(cells).strip():
            empty_rows.append(number)
            continue
        first_length = first_length or len(cells)
        # An unquoted decimal comma lengthens a row and shifts its cells, even when the last cell is empty.
        shifted = separator == "," and len(cells) != first_length and max(len(cells), first_length) > width
        if len(cells) < named or shifted or "".join(cells[width:]).strip():
            if shifted and len(cells) == width:
                number, cells = numbers[0], [""] * first_length
            raise _ragged(number, len(cells), width, separator)
        numbers.append(number)
        for column, cell in zip(columns, cells + [""] * (width - len(cells)), strict=False):
            column.append(cell)
    return build_table(layout.headers, [Column.of_cells(cells) for cells in columns], np.array(numbers), empty_rows)


def _ragged(number: int, length: int, width: int, separator: str) -> InputError:
    remedy = "Give the row one cell for each column, or remove it if it is not data"
    if length > width and separator == ",":
        remedy = "Put quotation marks around numbers and text that hold a comma, or remove the extra cells"
    return InputError(
        f"row {number} has {length} cell{'s' * (length != 1)}, but the header has {width}. {remedy}. "
        f"If the separator is not {separator[0]!r}, name it with {option('separator')}."
    )


def _read_in_bulk(
    content: bytes, separator: str, layout: Layout, sample: Sequence[Sequence[str]], decimal: str | None
) -> Table | None:
    """The table by NumPy's exact, compiled parser; None unless every line is empty or one complete row."""
    width, first = len(layout.headers), layout.last_heading_row + 1
    if not sample or any(len(cells) != width for cells in sample):
        return None
    if content.count(b'"') % 2 or (separator != "," and b' "' in content) or b', "' in content:
        return None
    numbers, empty_rows = _filled_and_empty_lines(content, first)
    commas = decimal == "," or any(decimal_mark_shown(cell) == "," for cells in sample for cell in cells)
    guessed = [_cell_type(cells, separator, commas) for cells in zip(*sample, strict=True)]
    gappy = [i for i in range(width) if guessed[i] is float and any(not cells[i] for cells in sample)]
    for types, converted in ((guessed, gappy), ([object] * width, [])):
        try:
            rows = np.loadtxt(
                _lines(content),
                dtype=[(f"c{position}", kind) for position, kind in enumerate(types)],
                converters=dict.fromkeys(converted, _float_or_gap),
                delimiter=separator,
                skiprows=first - 1,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except (ValueError, OverflowError):
            continue
        if len(rows) != len(numbers):
            return None
        fields = [rows[f"c{position}"] for position in range(width)]
        columns = [Column.of_cells(f) if f.dtype == object else Column(f.astype(float, copy=False)) for f in fields]
        return build_table(layout.headers, columns, numbers, empty_rows.tolist())
    return None


def _filled_and_empty_lines(content: bytes, first: int) -> tuple[Array, Array]:
    ends = np.flatnonzero(np.frombuffer(content, dtype=np.uint8) == ord("\n"))
    if not content.endswith(b"\n"):
        ends = np.append(ends, len(content))
    filled = np.diff(ends, prepend=-1)[first - 1 :] > 1
    return np.flatnonzero(filled) + first, np.flatnonzero(~filled) + first


def _cell_type(cells: Sequence[str], separator: str, decimal_commas: bool) -> Any:
    """The narrowest type whose parser either reads the column rightly or fails."""
    if not all(_PLAIN_NUMBER.fullmatch(cell) for cell in cells if cell):
        return object
    if not decimal_commas and (separator == "," or any(decimal_mark_shown(cell) == "." for cell in cells)):
        return float
    return np.int64 if all(cell.isdigit() for cell in cells) else object


def _float_or_gap(cell: str) -> float:
    if "_" in cell:  # Python would read 1_0 as ten.
        raise ValueError(cell)
    return float(cell or "nan")
