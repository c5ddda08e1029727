"""Columns that are lined up by runs of tabs or spaces, where only its position shows which cell of a row is empty."""

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from accelife.reading.layout import HEAD_ROWS

type Span = tuple[int, int]

_CELL = re.compile(r"\S+(?:[^\S\t]\S+)*")  # Single spaces may lie within a cell.
_TAB_STOPS = (8, 4)
_FEWEST_FULL_LINES = 2  # The header and a row.


def tab_separated(lines: Iterator[str]) -> Iterator[str]:
    """The lines with one tab between cells. A short row gets its empty cells, if it lines up with the full ones."""
    head = list(islice(lines, HEAD_ROWS))
    counts = [len(_CELL.findall(line)) for line in head]
    width = max(counts, default=0)
    full = [line for line, count in zip(head, counts, strict=True) if count == width]
    grids = {stop: spans for stop in _TAB_STOPS if len(full) >= _FEWEST_FULL_LINES and (spans := _columns(full, stop))}
    begun = False  # Titles come before the first full line.
    for line in chain(head, lines):
        cells = _CELL.findall(line)
        begun |= len(cells) == width
        if begun and 0 < len(cells) < width and not cells[0].startswith("#"):
            placings = {_placed(line, stop, spans) for stop, spans in grids.items()}
            if len(placings) == 1 and (places := placings.pop()):
                found = dict(zip(places, cells, strict=True))
                cells = [found.get(column, "") for column in range(width)]
        yield "\t".join(cells) + "\n"


def _spans(line: str, stop: int) -> list[Span]:
    cells = _CELL.finditer(line)
    return [(len(line[: cell.start()].expandtabs(stop)), len(line[: cell.end()].expandtabs(stop))) for cell in cells]


def _columns(full: list[str], stop: int) -> list[Span] | None:
    """The stretch that each column covers; None unless all its cells overlap, and keep clear of the next column."""
    columns = list(zip(*(_spans(line, stop) for line in full), strict=True))
    spans = [(min(start for start, _ in cells), max(end for _, end in cells)) for cells in columns]
    lined_up = all(max(start for start, _ in cells) < min(end for _, end in cells) for cells in columns)
    return spans if lined_up and all(left[1] <= right[0] for left, right in pairwise(spans)) else None


def _placed(line: str, stop: int, columns: list[Span]) -> tuple[int, ...] | None:
    """The column of each cell; None unless each lies under one column of its own."""
    under = [
        [position for position, (left, right) in enumerate(columns) if start < right and left < end]
        for start, end in _spans(line, stop)
    ]
    places = tuple(found[0] for found in under if len(found) == 1)
    return places if len(set(places)) == len(under) else None
