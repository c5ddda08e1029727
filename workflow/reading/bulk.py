"""Long files, split and parsed by array operations on their bytes. The result is that of reading row by row.

The work is done a block of lines at a time, since it is twice as fast while its arrays stay in the processor's cache.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.reading.digits import WORD, parse_numbers, words_before
from accelife.reading.numeric import decimal_mark_shown, looks_numeric
from accelife.reading.table import Column, tidy

_NEWLINE, _QUOTE = b'\n"'
_SAMPLES, _SAMPLE_ROWS = 10, 40  # Places all over the file, and the rows taken at each.
_FEW_VALUES = 100
_MANY_SERIALS = 50_000
_LONGEST_KEY = 4 * WORD  # Longer cells are compared as Python strings.
_PADDING = bytes(_LONGEST_KEY)  # So that words exist before the first cell and after the last.
_BLOCK = 1 << 18  # Bytes.
_HASH, _SLOT_BITS = np.uint64(0x9E3779B97F4A7C15), 16  # Fibonacci hashing (Knuth, 1998).


class Cells(NamedTuple):
    """Where each of a column's cells lies in a block's bytes."""

    content: bytes
    starts: Array
    ends: Array

    def texts(self, rows: Array | slice) -> list[str]:
        """These rows' cells."""
        bounds = zip(self.starts[rows].tolist(), self.ends[rows].tolist(), strict=True)
        return [self.content[start:end].decode() for start, end in bounds]


class _Numbers:
    """Gathers a column of plain numbers."""

    def __init__(self, lines: int, mark: str | None) -> None:
        self.values, self.mark, self.marked = np.empty(lines), mark, False

    def add(self, cells: Cells, rows: slice) -> bool:
        if parsed := parse_numbers(*cells, self.mark):
            self.values[rows], self.marked = parsed[0], self.marked or parsed[1]
        return parsed is not None

    def column(self, rows: int) -> Column:
        return Column(self.values[:rows], mark=self.mark if self.marked else None)


class _Serials:
    """Gathers a column whose cells all differ, in one array since a Python string for each would take far longer."""

    def __init__(self) -> None:
        self.blocks: list[Array] = []

    def add(self, cells: Cells, rows: slice) -> bool:
        lengths = cells.ends - cells.starts
        longest = int(lengths.max())
        if not 0 < longest <= _LONGEST_KEY:
            return False
        keys = np.ndarray(len(cells.content) - longest + 1, f"S{longest}", cells.content, strides=(1,))[cells.starts]
        letters = keys.view(np.uint8).reshape(-1, longest)
        if lengths.min() < longest:
            letters *= np.arange(longest) < lengths[:, None]
        self.blocks.append(keys)
        return bool(letters.max() < 128)

    def column(self, rows: int) -> Column:
        keys = np.concatenate(self.blocks)
        return Column(keys.view(np.uint8).astype(np.uint32).view(f"U{keys.itemsize}"), np.arange(rows, dtype=np.int32))


class _Texts:
    """Gathers any column. A cell is matched with the first of equal hash; one that differs is looked up as text."""

    def __init__(self, lines: int) -> None:
        self.codes = np.empty(lines, dtype=np.intp)
        self.seen: dict[str, int] = {}
        self.code_of = np.full(1 << _SLOT_BITS, -1, dtype=np.intp)
        self.words_of = np.zeros((_LONGEST_KEY // WORD, 1 << _SLOT_BITS), dtype=np.uint64)
        self.used_words = 1

    def add(self, cells: Cells, rows: slice) -> bool:
        lengths = cells.ends - cells.starts
        longest = int(lengths.max())
        self.used_words = max(self.used_words, -(-min(longest, _LONGEST_KEY) // WORD))
        words = words_before(cells.content, cells.ends, lengths, self.used_words * WORD)
        hashes = np.zeros(len(lengths), dtype=np.uint64)
        for word in reversed(words):  # The zeros before a short cell leave its hash alone.
            hashes ^= word
            hashes *= _HASH
        slots = (hashes >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
        codes = self.code_of.take(slots)
        if codes.min() < 0:
            new = np.flatnonzero((codes < 0) & (lengths <= _LONGEST_KEY))
            first = np.sort(new[np.unique(slots[new], return_index=True)[1]])
            self.code_of[slots[first]] = self._look_up(cells, first)
            self.words_of[: len(words), slots[first]] = words[:, first]
            codes = self.code_of.take(slots)
        differs = lengths > _LONGEST_KEY
        for word, known in zip(words, self.words_of, strict=False):
            differs |= word != known.take(slots)
        if differs.any():
            codes[differs] = self._look_up(cells, differs)
        self.codes[rows] = codes
        return True

    def _look_up(self, cells: Cells, rows: Array) -> list[int]:
        return [self.seen.setdefault(text, len(self.seen)) for text in cells.texts(rows)]

    def column(self, rows: int) -> Column:
        return Column(np.array([tidy(text) for text in self.seen], dtype=object), self.codes[:rows])


def read_in_bulk(
    content: bytes, lines: int, separator: str, width: int, skip: int, decimal: str | None
) -> tuple[list[Column], Array, Array] | None:
    """The columns after the first `skip` of the `lines`, their row numbers and those of the empty lines.

    None unless every line is empty or one complete row.
    """
    offset = 0
    for _ in range(skip):
        offset = content.find(b"\n", offset) + 1
    samples = _samples(content, offset, separator, width) if offset and separator.isascii() else None
    if not samples or not samples[0]:
        return None
    shown = [{decimal_mark_shown(cell) for cell in set(sample)} - {None} for sample in samples]
    usual = "." if separator == "," and {","} not in shown else None
    marks = [decimal or (own.pop() if len(own) == 1 else usual) for own in shown]
    gatherers = [_gatherer(sample, mark, lines) for sample, mark in zip(samples, marks, strict=True)]
    rows, filled_lines, misjudged = 0, [], set()
    for block in _blocks(content, offset, _BLOCK):
        if not (found := _split(block, ord(separator), width)):
            return None
        columns, filled = found
        stretch = slice(rows, rows := rows + len(columns[0].ends))
        for position, cells in enumerate(columns if filled.any() else ()):
            if position not in misjudged and not gatherers[position].add(cells, stretch):
                misjudged.add(position)
        filled_lines.append(filled)
    if misjudged:  # The samples missed some cell that is not like the others.
        _gather_again(content, offset, separator, width, texts := {position: _Texts(lines) for position in misjudged})
        gatherers = [texts.get(position, one) for position, one in enumerate(gatherers)]
    filled = np.concatenate(filled_lines)
    numbers = np.arange(skip + 1, skip + 1 + len(filled))
    return [one.column(rows) for one in gatherers], numbers if filled.all() else numbers[filled], numbers[~filled]


def _gather_again(content: bytes, offset: int, separator: str, width: int, texts: dict[int, _Texts]) -> None:
    rows = 0
    for block in _blocks(content, offset, _BLOCK):
        if (found := _split(block, ord(separator), width)) and found[1].any():
            stretch = slice(rows, rows := rows + len(found[0][0].ends))
            for position, gatherer in texts.items():
                gatherer.add(found[0][position], stretch)


def _blocks(content: bytes, offset: int, size: int) -> Iterator[bytes]:
    """Whole lines, about `size` bytes at a time, between paddings."""
    while offset < len(content):
        end = content.find(b"\n", offset + size) + 1 or len(content)
        yield b"".join([_PADDING, memoryview(content)[offset:end], b"\n" * (content[end - 1] != _NEWLINE), _PADDING])
        offset = end


def _samples(content: bytes, offset: int, separator: str, width: int) -> list[list[str]] | None:
    """Some cells of each column."""
    samples: list[list[str]] = [[] for _ in range(width)]
    stride = 1 + (len(content) - offset) // _SAMPLES
    for place in range(offset, len(content), stride):
        for block in _blocks(content, content.rfind(b"\n", 0, place) + 1, min(stride // 2, _BLOCK // 8)):
            if not (found := _split(block, ord(separator), width)):
                return None
            for sample, cells in zip(samples, found[0], strict=True):
                sample += map(tidy, cells.texts(slice(_SAMPLE_ROWS)))
            break
    return samples


def _gatherer(sample: list[str], mark: str | None, lines: int) -> _Numbers | _Serials | _Texts:
    distinct = set(sample)
    if len(distinct) > _FEW_VALUES and any(map(looks_numeric, distinct)):
        return _Numbers(lines, mark)
    return _Serials() if len(distinct) == len(sample) > _FEW_VALUES and lines > _MANY_SERIALS else _Texts(lines)


def _split(block: bytes, separator: int, width: int) -> tuple[list[Cells], Array] | None:
    """Each column's cells, and which lines are not empty."""
    codes = np.frombuffer(block, dtype=np.uint8)
    breaks, separates, quotes = codes == _NEWLINE, codes == separator, 0
    if _QUOTE in block:
        marks = codes == _QUOTE
        separates &= ~np.logical_xor.accumulate(marks)
        quotes = int(np.count_nonzero(marks))
    ends = np.flatnonzero(breaks | separates)
    starts = np.append(len(_PADDING) - 1, ends[:-1]) + 1
    filled = np.ones(np.count_nonzero(breaks), dtype=bool)
    if width == 1 or len(ends) != len(filled) * width:
        closes = breaks[ends]
        blank = closes & (starts == ends) & np.append(True, closes[:-1])
        filled, starts, ends = ~blank[closes], starts[~blank], ends[~blank]
    if len(ends) != np.count_nonzero(filled) * width or not breaks.take(ends[width - 1 :: width]).all():
        return None
    if separator == ord(" ") and (starts == ends).any():
        return None
    if quotes:
        wrapped = (codes.take(starts) == _QUOTE) & (codes.take(ends - 1) == _QUOTE) & (ends - starts > 1)
        if quotes != 2 * np.count_nonzero(wrapped):
            return None
        starts, ends = starts + wrapped, ends - wrapped
    return [Cells(block, starts[column::width], ends[column::width]) for column in range(width)], filled
