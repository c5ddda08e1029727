"""From separated text to a Table."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from accelife.censoring.errors import InputError
from accelife.reading.aligned import tab_separated
from accelife.reading.bulk import read_in_bulk
from accelife.reading.layout import HEAD_ROWS, Layout, Row, Sought, find_layout, has_time, is_datum
from accelife.reading.limits import check_size
from accelife.reading.messages import option, plain, skipped
from accelife.reading.numeric import looks_numeric
from accelife.reading.table import Column, Table, build_table, tidy

_ALIGNED = "  "
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", _ALIGNED: "aligned", " ": "space"}
_COMMENT_MARKS = ("#", "##", "%", "//")
_BULK_FROM_LINES = 2_000
_START = 1 << 16  # Bytes that show the separator.


def read_delimited(content: bytes, sought: Sought, separator: str | None, decimal: str | None) -> Table:
    """The table in this UTF-8 text, whose separator is found from the first rows unless it is given."""
    text, codes = content[:_START].decode(errors="ignore"), np.frombuffer(content, dtype=np.uint8)
    breaks = (np.count_nonzero(codes[start : start + _START] == ord("\n")) for start in range(0, len(codes), _START))
    line_count = int(sum(breaks)) + (not content.endswith(b"\n"))
    check_size(rows=line_count - 1)
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*\")", text[:200], re.IGNORECASE):
        raise InputError("the file is HTML, XML or JSON, not a table of text. Save the data as CSV or xlsx.")
    if re.fullmatch(rb"[\s,;]*+", content):
        content = b""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's way to state the separator.
    if separator is not None:
        separator = _named_separator(separator)
    else:
        separator = declared[1] if declared and declared[1] != '"' else _find_separator(content, sought)

    head, layout = _head_and_layout(content, separator, sought)
    notes = layout.checked_notes()
    width = len(layout.headers)
    check_size(columns=width, cells=width * line_count)
    sample = [cells for number, cells in head if number > layout.last_heading_row and any(cells)]
    long = line_count >= _BULK_FROM_LINES and separator != _ALIGNED and all(len(cells) == width for cells in sample)
    if long and (found := read_in_bulk(content, line_count, separator, width, layout.last_heading_row, decimal)):
        table = build_table(layout.headers, found[0], found[1], found[2].tolist())
    else:
        table = _read_row_by_row(content, separator, layout)

    if separator != "," and width > 1:
        blank = "tab" if b"\t" in content[:_START] else "space"
        name = blank if separator in (_ALIGNED, " ") else _SEPARATORS.get(separator)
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


def _find_separator(content: bytes, sought: Sought) -> str:
    def merit(separator: str) -> tuple[bool, float, bool, int]:
        try:
            head, layout = _head_and_layout(content, separator, sought)
        except InputError:
            return False, 0, False, 0
        width, times = len(layout.headers), layout.time_positions
        stray = {",": r"[;|\t]", " ": r"[;|\t]|,(?!\d\d?\b[.,]?$)"}.get(separator, r"[;|\t]|,(?!\d{1,3}\b(?!.*,))")
        if (separator == " " or layout.across) and any(re.search(stray, header) for header in layout.headers):
            return False, 0, False, 0
        body = [cells for number, cells in head if number > layout.last_heading_row and any(cells)]
        body = [cells for cells in body if not _is_comment(cells, width)]
        # Tabs that only line columns up put cells between the headers.
        named = [position for position, header in enumerate(layout.headers) if header]
        between = set(range(named[0], named[-1])) - set(named) if separator == "\t" else set()
        shortest = 1 if layout.across and separator not in (" ", _ALIGNED) else width
        fitting = [cells for cells in body if len(cells) >= shortest and not any(cells[width:])]
        fitting = [cells for cells in fitting if not any(cells[gap] for gap in between if gap < len(cells))]
        if times:
            fit = sum(has_time(cells, times) for cells in fitting)
        else:
            fit = sum(any(map(is_datum, cells)) for cells in fitting)
        return bool(times) or layout.across, fit / max(len(body), 1), separator not in (" ", _ALIGNED), width

    start = content[:_START]
    present = [mark for mark in _SEPARATORS if mark in ",;" or mark.encode() in start.replace(b"\t", b"\t  ")]
    merits: dict[str, tuple[bool, float, bool, int]] = {}
    for mark in present:
        # Spaces come last, and cannot beat a mark that gives every row a time.
        if mark not in (" ", _ALIGNED) or max(merits.values())[:3] < (True, 1, True):
            merits[mark] = merit(mark)
    return max(merits, key=merits.__getitem__)


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")


def _records(content: bytes, separator: str, *, strict_after: float = np.inf) -> Iterator[Row]:
    """Each record with the number of its first line. Broken quoting is refused past the line `strict_after`."""
    lines: Iterator[str] = _lines(content)
    if separator == _ALIGNED:
        lines, separator = tab_separated(lines), "\t"
    elif separator == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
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


def _head_and_layout(content: bytes, separator: str, sought: Sought) -> tuple[list[Row], Layout]:
    filled = (row for row in _records(content, separator) if any(row[1]))
    head = list(islice(filled, HEAD_ROWS))
    check_size(columns=max((len(cells) for _, cells in head), default=0) // 10)  # Spaces also split running text.
    head = [(number, [tidy(cell) for cell in cells]) for number, cells in head]
    if separator == " ":
        head = [(number, _with_units_joined(cells)) for number, cells in head]
    for index, ((number, cells), (_, below)) in enumerate(pairwise(head)):
        if index and cells[0] not in _COMMENT_MARKS:
            continue
        later = [row for _, row in head[index + 1 :] if row[0][:1] != "#"]
        if cells[0] in _COMMENT_MARKS and later and len(later[0]) == len(cells) - 1:
            head[index] = number, cells[1:]  # A header behind a comment mark.
        elif separator != "," and not index and len(below) == len(cells) + 1 and below[-1] and _has_row_names(later):
            head[index] = number, ["", *cells]
    layout = find_layout(head, sought)
    first = re.sub(r"^#+\s*(?=\w)(?!(of|in|units|items)\b)", "", layout.headers[0], flags=re.IGNORECASE)
    return head, layout._replace(headers=[first, *layout.headers[1:]])


def _with_units_joined(cells: list[str]) -> list[str]:
    """Where spaces separate, "Time (h)" is still one header."""
    if any(map(is_datum, cells)) or sum(cell[:1] in "([" for cell in cells) > len(cells) / 2:
        return cells
    return re.sub(r"(?<=[^\n#])\n(?=[(\[])", " ", "\n".join(cells)).split("\n")


def _has_row_names(rows: Sequence[Sequence[str]]) -> bool:
    """R numbers the rows of a table, in a column that has no header."""
    return len(rows) > 2 and all(cells[0] == str(number) for number, cells in enumerate(rows, start=1))


def _is_comment(cells: Sequence[str], width: int) -> bool:
    """A line behind #. A full row that starts with one, such as unit #1, is data."""
    return cells[0].lstrip().startswith("#") and (len(cells) != width or cells[0].strip() == "#")


def _read_row_by_row(content: bytes, separator: str, layout: Layout) -> Table:
    width = len(layout.headers)
    named = max(position for position, header in enumerate(layout.headers, start=1) if header)
    columns: list[list[str]] = [[] for _ in range(width)]
    numbers: list[int] = []
    empty_rows: list[int] = []
    comments: list[int] = []
    first_length = 0
    for number, cells in _records(content, separator, strict_after=layout.header_row - 1):
        if number <= layout.last_heading_row:
            continue
        if not "".join(cells).strip():
            empty_rows.append(number)
            continue
        if _is_comment(cells, width):
            comments.append(number)
            continue
        if layout.across and separator not in (" ", _ALIGNED):
            cells += [""] * (width - len(cells))  # Columns that run across may differ in length.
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
    table = build_table(layout.headers, [Column.of_cells(cells) for cells in columns], np.array(numbers), empty_rows)
    table.notes += skipped("comment", comments)
    return table


def _ragged(number: int, length: int, width: int, separator: str) -> InputError:
    remedy = "Give the row one cell for each column, with NA for an empty one, or remove it if it is not about a unit"
    if length > width and separator == ",":
        remedy = "Put quotation marks around numbers and text that hold a comma, or remove the extra cells"
    return InputError(
        f"row {number} has {length} cell{'s' * (length != 1)}, but the header has {width}. {remedy}. "
        f"If the separator is not {separator[0]!r}, name it with {option('separator')}."
    )
