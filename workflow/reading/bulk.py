"""Long files, split and parsed by array operations on their bytes. The result is that of reading row by row."""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.reading.digits import WORD, parse_numbers, words_before
from accelife.reading.numeric import decimal_mark_shown, looks_numeric
from accelife.reading.table import Column, tidy

_NEWLINE, _QUOTE = b'\n"'
_SAMPLE = 1000  # Cells from the top of a column, and as many from all over it.
_FEW_VALUES = 100
_LONGEST_KEY = 4 * WORD  # Longer cells are compared as Python strings.
_PADDING = bytes(_LONGEST_KEY)  # So that the words before the first cell exist.
_CHUNK = 1 << 18  # Bytes that fit in the processor's cache.
_HASH, _SLOT_BITS = np.uint64(0x9E3779B97F4A7C15), 16  # Fibonacci hashing (Knuth, 1998).


class Cells(NamedTuple):
    """Where each of a column's cells lies in the bytes."""

    content: bytes
    starts: Array
    ends: Array

    def texts(self, rows: Array) -> list[str]:
        """These rows' cells."""
        bounds = zip(self.starts[rows].tolist(), self.ends[rows].tolist(), strict=True)
        return [self.content[start:end].decode() for start, end in bounds]


def read_in_bulk(
    content: bytes, separator: str, width: int, skip: int, decimal: str | None
) -> tuple[list[Column], Array, Array] | None:
    """The columns after the first `skip` lines, their row numbers and those of the empty lines.

    None unless every line is empty or one complete row.
    """
    offset = 0
    for _ in range(skip):
        offset = content.find(b"\n", offset) + 1
    body = b"".join([_PADDING, memoryview(content)[offset:], b"" if content.endswith(b"\n") else b"\n"])
    if not offset or not separator.isascii() or not (found := _split(body, ord(separator), width)):
        return None
    columns, filled = found
    rows = len(columns[0].ends)
    picked = np.union1d(np.arange(min(rows, _SAMPLE)), np.arange(0, rows, 1 + rows // _SAMPLE))
    samples = [[tidy(text) for text in cells.texts(picked)] for cells in columns]
    shown = [{decimal_mark_shown(cell) for cell in set(sample)} - {None} for sample in samples]
    usual = "." if separator == "," and {","} not in shown else None
    marks = [decimal or (own.pop() if len(own) == 1 else usual) for own in shown]
    parsed = [_column(*one) for one in zip(columns, samples, marks, strict=True)]
    if filled is None:
        return parsed, np.arange(skip + 1, skip + 1 + rows), np.arange(0)
    return parsed, np.flatnonzero(filled) + skip + 1, np.flatnonzero(~filled) + skip + 1


def _split(body: bytes, separator: int, width: int) -> tuple[list[Cells], Array | None] | None:
    """Each column's cells, and which lines are not empty if some are."""
    codes, quoted = np.frombuffer(body, dtype=np.uint8), b'"' in body
    pieces, lines, quotes = [], 0, 0
    for offset in range(0, len(codes), _CHUNK):
        chunk = codes[offset : offset + _CHUNK]
        breaks, separates = chunk == _NEWLINE, chunk == separator
        lines += int(np.count_nonzero(breaks))
        if quoted:
            marks = chunk == _QUOTE
            separates &= np.logical_xor.accumulate(marks) == bool(quotes % 2)
            quotes += int(np.count_nonzero(marks))
        pieces.append((np.flatnonzero(breaks | separates) + offset).astype(np.int32))  # Files are below 2 GB.
    ends = np.concatenate(pieces)
    starts = np.concatenate([[len(_PADDING) - 1], ends[:-1]], dtype=np.int32) + 1
    filled = None
    if width == 1 or len(ends) != lines * width:
        closes = codes[ends] == _NEWLINE
        blank = closes & (starts == ends) & np.append(True, closes[:-1])
        filled, starts, ends = ~blank[closes], starts[~blank], ends[~blank]
        lines = int(filled.sum())
    if not lines or len(ends) != lines * width or (codes[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    if separator == ord(" ") and (starts == ends).any():
        return None
    columns = [Cells(body, starts[column::width].copy(), ends[column::width].copy()) for column in range(width)]
    for _, first, last in columns if quoted else ():
        opened = codes[first] == _QUOTE
        if opened.any():
            wrapped = opened & (codes[last - 1] == _QUOTE) & (last - first > 1)
            first += wrapped
            last -= wrapped
            quotes -= 2 * int(np.count_nonzero(wrapped))
    return None if quotes else (columns, filled)


def _column(cells: Cells, sample: list[str], mark: str | None) -> Column:
    distinct = set(sample)
    if len(distinct) > _FEW_VALUES:
        if parsed := parse_numbers(*cells, mark) if any(map(looks_numeric, distinct)) else None:
            return Column(parsed[0], mark=mark if parsed[1] else None)
        if len(distinct) == len(sample) and not any(map(looks_numeric, sample)) and (serials := _serials(cells)):
            return serials
    return _distinct_cells(cells)


def _serials(cells: Cells) -> Column | None:
    """A column whose cells all differ, kept in one array since a Python string for each would take far longer."""
    lengths = cells.ends - cells.starts
    longest = int(lengths.max())
    if longest > _LONGEST_KEY or len(lengths) < 50 * _SAMPLE:
        return None
    keys = np.ndarray(len(cells.content) - longest + 1, f"S{longest}", cells.content, strides=(1,))
    if cells.starts[-1] >= len(keys):
        keys = np.ndarray(len(cells.content), f"S{longest}", cells.content + _PADDING, strides=(1,))
    letters = keys[cells.starts].view(np.uint8).reshape(-1, longest)
    if lengths.min() < longest:
        letters *= np.arange(longest) < lengths[:, None]
    if letters.max() > 127:
        return None
    return Column(letters.astype(np.uint32).view(f"U{longest}").ravel(), np.arange(len(lengths)))


def _distinct_cells(cells: Cells) -> Column:
    """Each cell is matched with the first one of equal hash; the few that differ from it are looked up as text."""
    lengths = cells.ends - cells.starts
    rows, longest = np.arange(len(lengths), dtype=np.int32), int(lengths.max())
    words = words_before(cells.content, cells.ends, lengths, min(longest, _LONGEST_KEY))
    hashes = words[0] * _HASH
    for word in words[1:]:
        hashes = (hashes ^ word) * _HASH
    slots = (hashes >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
    first = np.full(1 << _SLOT_BITS, len(rows), dtype=np.int32)
    np.minimum.at(first, slots, rows)
    used = np.flatnonzero(first < len(rows))
    used = used[np.argsort(first[used])]
    code_of = np.zeros(len(first), dtype=np.intp)
    code_of[used] = np.arange(len(used))
    codes, examples = code_of.take(slots), first[used]
    differs = lengths > _LONGEST_KEY
    for word in words:
        differs |= word != word[examples].take(codes)
    if longest > _LONGEST_KEY:
        differs |= (lengths[examples] > _LONGEST_KEY)[codes]
    seen = {text: code for code, text in enumerate(cells.texts(examples))}
    odd = np.flatnonzero(differs)
    codes[odd] = [seen.setdefault(text, len(seen)) for text in cells.texts(odd)]
    return Column(np.array([tidy(text) for text in seen], dtype=object), codes)
