"""What the workbook parser does not report: failed formulas and, in some formats, merged ranges.

It returns both as empty cells, which in an `upper` column would pass for survivors.
"""

from __future__ import annotations

import io
import posixpath
import re
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from accelife.reading.limits import check_size

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element
    from zipfile import ZipFile

type Cell = tuple[int, int]  # Row and column, from 0.

ERROR, NOT_CALCULATED = "#ERROR", "#NOT CALCULATED"
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_ERROR_OR_FORMULA = re.compile(rb"""=\s*["']e["']|[<:]f[\s>/]""")
# Record types of xlsb, from Microsoft's specification [MS-XLSB].
_ROW, _CELL_ERROR, _FORMULA_ERROR, _SHEET, _MERGED = 0, 3, 11, 156, 176


class Marks(NamedTuple):
    """A sheet's cells without a value, with the text that stands for each; and its merged ranges, by their corners."""

    faults: dict[Cell, str]
    merged: list[tuple[Cell, Cell]]


def check_archive(content: bytes) -> None:
    """Refuse a zipped workbook that would not fit in memory: the parser fills the rectangle to the farthest cell."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(bytes=sum(member.file_size for member in archive.infolist()))
        for member in _sheet_members(archive).values():
            xml = archive.read(member) if member.endswith(".xml") else b""
            width = max((_column(letters.decode()) + 1 for letters in set(_FAR_CELL.findall(xml))), default=26)
            last_row = re.match(rb'<row r="(\d+)"', xml[max(xml.rfind(b'<row r="'), 0) :])
            check_size(cells=width * int(last_row[1] if last_row else 1))


def find_marks(content: bytes, sheet: str, *, zipped: bool) -> Marks:
    """The marks of one sheet, in any of the four formats."""
    import zipfile

    if not zipped:
        return _xls_marks(content, sheet)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), sheet)
        member = _sheet_members(archive)[sheet]
        return (_xlsb_marks if member.endswith(".bin") else _xlsx_marks)(archive.read(member))


def _sheet_members(archive: ZipFile) -> dict[str, str]:
    """The file of each sheet in an xlsx or xlsb archive."""
    from xml.etree import ElementTree

    members = {name.casefold().replace("\\", "/"): name for name in archive.namelist()}
    book = next((name for name in members if re.search(r"(^|/)workbook\.(xml|bin)$", name)), None)
    if book is None:
        return {}
    folder, name = posixpath.split(book)
    links = ElementTree.fromstring(archive.read(members[posixpath.join(folder, "_rels", f"{name}.rels")]))
    paths = {link.get("Id"): link.get("Target", "").casefold() for link in links}
    listing = archive.read(members[book])
    if book.endswith(".bin"):
        sheets = [_xlsb_sheet(body) for kind, body in _xlsb_records(listing) if kind == _SHEET]
    else:
        entries = ElementTree.fromstring(listing).iterfind(".//{*}sheet")
        sheets = [(_attributes(entry).get("id", ""), entry.get("name", "")) for entry in entries]
    found = {}
    for link, sheet in sheets:
        path = paths.get(link, "")
        if member := members.get(posixpath.normpath(posixpath.join(folder, path))) or members.get(path.lstrip("/")):
            found[sheet] = member
    return found


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _xlsx_marks(xml: bytes) -> Marks:
    from xml.etree import ElementTree

    marks, row = Marks({}, []), -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)) if _ERROR_OR_FORMULA.search(xml) else ():
        if element.tag.rpartition("}")[2] != "row":
            continue
        # Positions are optional: without one, a row or a cell follows the one before.
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            place = re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "").upper())
            row, column = (int(place[2]) - 1, _column(place[1])) if place else (row, column + 1)
            value, kind = cell.findtext("{*}v"), cell.get("t")
            if kind == "e":
                marks.faults[row, column] = ERROR
            elif cell.find("{*}f") is not None and not value and (value is None or kind != "str"):
                marks.faults[row, column] = NOT_CALCULATED
        element.clear()
    return marks


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    stream = io.BytesIO(content)

    def number() -> int:
        """Seven bits a byte, lowest first; the eighth says that another byte follows."""
        value = shift = 0
        while (byte := stream.read(1)[0]) >= 0x80:
            value, shift = value | (byte - 0x80) << shift, shift + 7
        return value | byte << shift

    while stream.tell() < len(content):
        yield number(), stream.read(number())


def _xlsb_sheet(record: bytes) -> tuple[str, str]:
    """The link and the name of a sheet: two counted strings after its state and its number."""
    link_end = 12 + 2 * int.from_bytes(record[8:12], "little")
    name_end = link_end + 4 + 2 * int.from_bytes(record[link_end : link_end + 4], "little")
    return record[12:link_end].decode("utf-16-le"), record[link_end + 4 : name_end].decode("utf-16-le")


def _xlsb_marks(content: bytes) -> Marks:
    marks, row = Marks({}, []), 0
    for kind, body in _xlsb_records(content):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in (_CELL_ERROR, _FORMULA_ERROR):
            marks.faults[row, struct.unpack_from("<I", body)[0]] = ERROR
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            marks.merged.append(((top, left), (bottom, right)))
    return marks


def _xls_marks(content: bytes, name: str) -> Marks:
    import xlrd

    with xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO()) as book:
        sheet = book.sheet_by_name(name)
        kinds = ((row, *cell) for row in range(sheet.nrows) for cell in enumerate(sheet.row_types(row)))
        return Marks({(row, column): ERROR for row, column, kind in kinds if kind == xlrd.XL_CELL_ERROR}, [])


def _ods_marks(xml: bytes, name: str) -> Marks:
    from xml.etree import ElementTree

    tables = ElementTree.fromstring(xml).iterfind(".//{*}spreadsheet/{*}table")
    table = next(one for one in tables if _attributes(one).get("name") == name)
    marks, row = Marks({}, []), 0
    for line in table.iterfind(".//{*}table-row"):
        height, column = int(_attributes(line).get("number-rows-repeated", 1)), 0
        for cell in line:
            given = _attributes(cell)
            width = int(given.get("number-columns-repeated", 1))
            down, across = (int(given.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or across:
                marks.merged.append(((row, column), (row + down, column + across)))
            if fault := _ods_fault(cell):
                check_size(cells=len(marks.faults) + height * width)
                marks.faults.update({(row + i, column + j): fault for i in range(height) for j in range(width)})
            column += width
        row += height
    return marks


def _ods_fault(cell: Element) -> str | None:
    kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
    text = "".join(part for paragraph in cell.iterfind("{*}p") for part in paragraph.itertext())
    if "error" in kinds or text.startswith("Err:") or re.fullmatch(r"#[A-Z/0]{3,}[!?]?", text):
        return ERROR
    uncalculated = "formula" in _attributes(cell) and not kinds and cell.find("{*}p") is None
    return NOT_CALCULATED if uncalculated else None
