"""From a spreadsheet (xlsx, xls, xlsb, ods) to a Table."""

import io
import re
from typing import Any

import numpy as np

from accelife.censoring.columns import quoted
from accelife.censoring.errors import InputError
from accelife.reading.layout import HEAD_ROWS, TimeTest, find_layout
from accelife.reading.limits import check_size
from accelife.reading.messages import option, plain
from accelife.reading.table import Column, Table, build_table, tidy

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*(?<!/)>')
_UNCALCULATED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(content: bytes) -> bool:
    """Whether the bytes begin as a spreadsheet's do, whatever the file is called."""
    return content.startswith((_ZIP, _OLE))


def read_workbook(content: bytes, is_time: TimeTest, sheet: str | int | None) -> Table:
    """The table on the named sheet, or on the only visible sheet that holds anything."""
    try:
        name, grid = _load_sheet(content, sheet)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The parser is written in Rust, whose panics are not Exceptions.
        raise InputError(
            "the file is damaged, protected by a password, or not a workbook. "
            "Open it in a spreadsheet program and save it again as xlsx or CSV."
        ) from None
    rows = [(number, [tidy(cell) for cell in cells]) for number, cells in enumerate(grid, start=1)]
    filled = [row for row in rows if any(cell != "" for cell in row[1])]
    if not filled:
        raise InputError(f"sheet '{plain(name)}' is empty. Choose the sheet with the data: {option('sheet')}.")
    layout = find_layout(filled[:HEAD_ROWS], is_time)
    notes = [f"Read sheet '{plain(name)}'.", *layout.checked_notes()]
    body = rows[layout.last_heading_row :]
    columns = [Column.of_cells(cells[position] for _, cells in body) for position in range(len(layout.headers))]
    table = build_table(layout.headers, columns, np.array([number for number, _ in body]))
    table.notes[:0] = notes
    return table


def _load_sheet(content: bytes, sheet: str | int | None) -> tuple[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    faults = _inspect_archive(content) if content.startswith(_ZIP) else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        visible = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
        used = {name: found for name in visible if (found := book.get_sheet_by_name(name)).height}
        if not used:
            raise InputError("the workbook is empty. Give a header row, then a row for each failure or survivor.")
        if len(used) > 1:
            names = [plain(name) for name in used]
            raise InputError(f"the workbook has the sheets {quoted(names)}. Choose one: {option('sheet', names[0])}.")
        ((name, chosen),) = used.items()
    else:
        name = _sheet_named(str(sheet), [entry.name for entry in sheets])
        chosen = book.get_sheet_by_name(name)
    last_row, last_column = chosen.end or (0, 0)
    check_size(columns=last_column + 1, cells=(last_row + 1) * (last_column + 1))
    grid = chosen.to_python(skip_empty_area=False)
    for row, column, text in faults.get(name, []):
        if column >= len(grid[0] if grid else ()):
            grid = [cells + [""] * (column + 1 - len(cells)) for cells in grid]
        if row < len(grid):
            grid[row][column] = text
    return name, grid


def _sheet_named(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.casefold().strip() == wanted.casefold().strip():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"there is no sheet '{plain(wanted)}'. Choose from {quoted(map(plain, names))}, by name or by position from 1."
    )


def _inspect_archive(content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """Check an xlsx file's size, and list each sheet's failed formulas as (row, column, text).

    The parser fills the whole rectangle up to the farthest cell, and returns a failed formula as an empty cell,
    which in an `upper` column would pass for a survivor.
    """
    import zipfile
    from xml.etree import ElementTree

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(bytes=sum(member.file_size for member in archive.infolist()))
        members = set(archive.namelist())
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
        faults = {}
        for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            member = next((targets.get(value) for key, value in entry.items() if key.endswith("}id")), None)
            if member not in members:
                continue
            xml = archive.read(member)
            width = max((_column_position(letters) + 1 for letters in set(_FAR_CELL.findall(xml))), default=26)
            last_row = re.match(rb'<row r="(\d+)"', xml[max(xml.rfind(b'<row r="'), 0) :])
            check_size(cells=width * int(last_row[1] if last_row else 1))
            patterns = ((b't="e"', _ERROR_CELL, "#ERROR"), (b"<f>", _UNCALCULATED_CELL, "#NOT CALCULATED"))
            faults[entry.get("name", "")] = [
                (int(row) - 1, _column_position(letters), text)
                for sign, pattern, text in patterns
                if sign in xml
                for letters, row in pattern.findall(xml)
            ]
    return faults


def _column_position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
