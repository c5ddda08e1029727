"""A merged cell or a failed formula never reads as empty, in any format of workbook."""

import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text
from tables import units

from accelife.censoring.errors import InputError
from accelife.reading import read

ABOVE, ERROR = "merged with the cell above", "#DIV/0!"


def cells_of(rows):
    return [(row, column, cell) for row, cells in enumerate(rows) for column, cell in enumerate(cells)]


def is_merged_down(rows, row, column):
    return row + 1 < len(rows) and rows[row + 1][column] == ABOVE


def xlsx(rows, **other_sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row, column, cell in cells_of(rows):
        if cell == ABOVE:
            book.active.merge_cells(None, row, column + 1, row + 1, column + 1)
        else:
            book.active.cell(row + 1, column + 1, cell)
    for name, lines in other_sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(content)
    return content.getvalue()


def terse_xlsx(rows):
    """Error cells without their positions, and single quotation marks: as valid, and written by some programs."""
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(xlsx(rows))) as source, zipfile.ZipFile(content, "w") as target:
        for name in source.namelist():
            xml = source.read(name)
            target.writestr(name, re.sub(rb'<c r="\w+" t="e"', b"<c t='e'", xml))
    return content.getvalue()


def xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, column, cell in cells_of(rows):
        if is_merged_down(rows, row, column):
            sheet.write_merge(row, row + 1, column, column, cell)
        elif cell == ERROR:
            sheet.row(row).set_cell_error(column, cell)
        elif cell != ABOVE:
            sheet.write(row, column, cell)
    book.save(content)
    return content.getvalue()


def ods(rows):
    book, sheet, content = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data"), io.BytesIO()
    for row, column, cell in cells_of(rows):
        if column == 0:
            sheet.addElement(line := table.TableRow())
        if cell == ABOVE:
            line.addElement(table.CoveredTableCell())
            continue
        kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
        kind |= {"formula": "of:=1/0", "stringvalue": ""} if cell == ERROR else {}
        line.addElement(element := table.TableCell(numberrowsspanned=1 + is_merged_down(rows, row, column), **kind))
        element.addElement(text.P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    book.save(content)
    return content.getvalue()


FORMATS = pytest.mark.parametrize("write", [xlsx, terse_xlsx, xls, ods])


@FORMATS
def test_merged_cells_count_in_each_row(write):
    data = read(io.BytesIO(write([["lower", "upper", "volts"], [1, 5, 10], [2, ABOVE, 20], [5, 9, ABOVE]])))
    assert (units(data), data.values("volts").tolist()) == ("1-5 2-5 5-9", [10, 20, 20])


@FORMATS
def test_a_merged_count_is_refused(write):
    with pytest.raises(InputError, match=r"'count' has a cell that is merged.*Unmerge"):
        read(io.BytesIO(write([["time", "count"], [1, 6], [2, ABOVE]])))


@FORMATS
@pytest.mark.parametrize("headers", [["lower", "upper"], ["time", "count"], ["time", "status"], ["time", "mode"]])
def test_a_failed_formula_is_refused(write, headers):
    with pytest.raises(InputError, match=f"row 3: '{headers[1]}' is '#ERROR'"):
        read(io.BytesIO(write([headers, [1, 1], [5, ERROR]])))


def test_sheets_of_notes_are_passed_over():
    log = [["Rev", "Date", "By"], [1, datetime(2026, 1, 1), "QA"], [2, datetime(2026, 1, 3), "QA"]]
    cover = [["Project", 1234], ["Duration (h)", 1000], ["Sample size", 77]]
    data = read(io.BytesIO(xlsx([["Hours", "Status"], [100, "F"], [200, "S"]], Log=log, Cover=cover)))
    assert units(data) == "100 200+"
    assert "no table of data is on 'Log', 'Cover'" in data.notes[0]
