"""From a spreadsheet (xlsx, xls, xlsb, ods) to a Table."""

import io
from typing import Any, NamedTuple

import numpy as np

from accelife.censoring.columns import quoted
from accelife.censoring.errors import InputError
from accelife.reading.layout import HEAD_ROWS, Row, Sought, find_layout, holds_data
from accelife.reading.limits import check_size
from accelife.reading.messages import option, plain
from accelife.reading.sheet_marks import Cell, check_archive, find_marks
from accelife.reading.table import Column, Table, build_table, tidy

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class _Sheet(NamedTuple):
    name: str
    rows: list[Row]
    merged: list[tuple[Cell, Cell]]
    notes: list[str]


def is_workbook(content: bytes) -> bool:
    """Whether the bytes begin as a spreadsheet's do, whatever the file is called."""
    return content.startswith((_ZIP, _OLE))


def read_workbook(content: bytes, sought: Sought, sheet: str | int | None) -> Table:
    """The table on the named sheet, or on the only visible sheet that holds data."""
    try:
        name, rows, merged, notes = _load_sheet(content, sought, sheet)
    except (InputError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The parser is written in Rust, whose panics are not Exceptions.
        raise InputError(
            "the file is damaged, protected by a password, or not a workbook. "
            "Open it in a spreadsheet program and save it again as xlsx or CSV."
        ) from None
    if not (head := _head(rows)):
        raise InputError(f"sheet '{plain(name)}' is empty. Choose the sheet with the data: {option('sheet')}.")
    layout = find_layout(head, sought)
    notes += layout.checked_notes()
    shared = _fill_merged(rows, [corners for corners in merged if corners[0][0] >= layout.last_heading_row])
    if shared:
        notes.append("A merged cell counts in each of the cells that it covers.")
    body = rows[layout.last_heading_row :]
    columns = [Column.of_cells(cells[position] for _, cells in body) for position in range(len(layout.headers))]
    for position in shared:
        columns[position] = Column(columns[position].values, columns[position].codes, merged=True)
    table = build_table(layout.headers, columns, np.array([number for number, _ in body]))
    table.notes[:0] = notes
    return table


def _fill_merged(rows: list[Row], merged: list[tuple[Cell, Cell]]) -> set[int]:
    """Copy each merged value over its range, and return the columns that changed.

    A row with nothing of its own stays empty: it only makes the row above it taller.
    """
    own = [any(cell != "" for cell in cells) for _, cells in rows] if merged else []
    changed = set()
    for (top, left), (bottom, right) in merged:
        if top >= len(rows) or left >= len(rows[top][1]) or (value := rows[top][1][left]) == "":
            continue
        for row in filter(own.__getitem__, range(top, min(bottom + 1, len(rows)))):
            cells = rows[row][1]
            for column in range(left, min(right + 1, len(cells))):
                if (row, column) != (top, left):
                    cells[column] = value
                    changed.add(column)
    return changed


def _load_sheet(content: bytes, sought: Sought, sheet: str | int | None) -> _Sheet:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    zipped = content.startswith(_ZIP)
    if zipped:
        check_archive(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        visible = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
        used = {name: found for name in visible if (found := book.get_sheet_by_name(name)).height}
        name = _sheet_with_data(used, sought)
    else:
        name = _sheet_named(str(sheet), [entry.name for entry in sheets])
        used = {name: book.get_sheet_by_name(name)}
    marks = find_marks(content, name, zipped=zipped)
    last_row, last_column = np.max([used[name].end or (0, 0), *marks.faults], axis=0).tolist()
    check_size(columns=last_column + 1, cells=(last_row + 1) * (last_column + 1))
    grid = used[name].to_python(skip_empty_area=False)
    if marks.faults:
        grid = [cells + [""] * (last_column + 1 - len(cells)) for cells in grid + [[]] * (last_row + 1 - len(grid))]
    for (row, column), text in marks.faults.items():
        grid[row][column] = text
    others = quoted(plain(other) for other in used if other != name)
    note = f"Read sheet '{plain(name)}'" + (f"; no table of data is on {others}." if others else ".")
    return _Sheet(name, _numbered(grid), marks.merged or used[name].merged_cell_ranges or [], [note])


def _numbered(grid: list[list[Any]]) -> list[Row]:
    return [(number, [tidy(cell) for cell in cells]) for number, cells in enumerate(grid, start=1)]


def _head(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(cell != "" for cell in row[1])][:HEAD_ROWS]


def _sheet_with_data(used: dict[str, Any], sought: Sought) -> str:
    if not used:
        raise InputError("the workbook is empty. Give a header row, then a row for each failure or survivor.")
    names = list(used)
    if len(names) > 1:
        heads = {name: _head(_numbered(found.to_python(nrows=HEAD_ROWS))) for name, found in used.items()}
        names = [name for name in names if holds_data(heads[name], sought)] or names
    if len(names) > 1:
        names = [plain(name) for name in names]
        raise InputError(f"the workbook has the sheets {quoted(names)}. Choose one: {option('sheet', names[0])}.")
    return names[0]


def _sheet_named(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.casefold().strip() == wanted.casefold().strip():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"there is no sheet '{plain(wanted)}'. Choose from {quoted(map(plain, names))}, by name or by position from 1."
    )
