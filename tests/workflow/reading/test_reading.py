"""Files as people save them give the rows that they hold."""

import io
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from accelife.censoring.columns import temperature_unit
from accelife.censoring.errors import InputError
from accelife.reading import datasets, read, read_profile

AS_SAVED = Path(__file__).parents[2] / "reference" / "as_saved"
MOTORETTES = read("motorettes")
UNITS = list(MOTORETTES.to_frame()[["time", "status", "temp_c"]].astype(int).itertuples(index=False))
INF = np.inf


def tally(data):
    """Units by (lower, upper, temperature in Celsius)."""
    header = next(header for header in data.stresses if temperature_unit(header))
    celsius = data.stresses[header] - 273.15 * (temperature_unit(header) == "K")
    units = Counter()
    for *row, count in zip(data.lower, data.upper, celsius.round(9), data.count, strict=True):
        units[tuple(row)] += count
    return units


def from_text(text, **options):
    return read(io.StringIO(text), **options)


def bounds(data):
    return list(zip(data.lower.tolist(), data.upper.tolist(), strict=True))


def motorettes_text(header="Time (h),Status,Temperature (°C)", separator=",", codes=("0", "1"), spell=str):
    rows = [header.split(","), *([spell(time), codes[failed], str(celsius)] for time, failed, celsius in UNITS)]
    return "".join(separator.join(row) + "\n" for row in rows)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize("path", sorted(AS_SAVED.iterdir()), ids=lambda path: path.name)
def test_saved_files_give_the_motorettes(path):
    options = {}
    if path.name == "status_one_two.csv":
        with pytest.raises(InputError, match=r"which value means a failure.*--failure-value 2 \(failure_value=2\)"):
            read(path)
        options = {"failure_value": 2}
    assert tally(read(path, **options)) == tally(MOTORETTES)


def test_notes_say_how_the_file_was_read():
    data = read(AS_SAVED / "titled_semicolons.csv")
    assert data.time_unit == "h"
    assert data.notes == (
        "Read the text as cp1252.",
        "Columns are separated by semicolons.",
        "Skipped title row 1.",
        "Skipped empty row 44.",
        "The decimal mark is a comma.",
        "Time is column 'Time (h)'.",
        "Status is column 'Status': 'Failed' is a failure, 'suspended' is a survivor.",
        "No count column: each row is one unit.",
        "Other columns were read: 'Temperature (°C)' as numbers.",
    )


def test_bundled_data_sets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (MOTORETTES.units, MOTORETTES.failures, MOTORETTES.time_unit) == (40, 17, "h")
    assert all(read(name).notes[0] == f"Read the bundled data set '{name}'." for name in datasets())
    with pytest.raises(InputError, match="bare name: motorettes"):
        read("motorettes.csv")
    Path("motorettes").write_text("time\n5\n")
    assert read("motorettes").units == 1


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(motorettes_text().encode("utf-16"))))
    assert tally(read("-")) == tally(MOTORETTES)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman", "cp932", "gb18030"],
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings(encoding, line_end):
    data = read(io.BytesIO(motorettes_text().replace("\n", line_end).encode(encoding)))
    assert list(data.stresses) == ["Temperature (°C)"]
    assert tally(data) == tally(MOTORETTES)


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", ", " ; ", "    "])
@pytest.mark.parametrize("title", ["", "Life test, lot 7; oven B\n\nDuration,8064\nOperator: Ann\n"])
def test_separators_and_titles(separator, title):
    assert tally(from_text(title + motorettes_text(separator=separator))) == tally(MOTORETTES)


@pytest.mark.parametrize(
    ("header", "codes"),
    [
        ("TIME,STATUS,TEMP_C", ("0.0", "1.0")),
        ("Hours to failure,Failed?,Temp (C)", ("No", "Yes")),
        ("ttf,event,TempC", ("FALSE", "TRUE")),
        ("Life [cycles],Is censored,temp c", ("T", "F")),
        ("t,Suspended (Y/N),temp_c", ("Y", "N")),
        ("duration,Result,temp_c", ("Still running", "FAILURE")),
        ("age,Censoring,temp_c", ("C", "F")),
        ("time,Status (0=failed),temp_c", ("1", "0")),
        ("Zeit (Std),Zustand,Temperatur (°C)", ("intakt", "Ausfall")),
    ],
)
def test_spellings(header, codes):
    assert tally(from_text(motorettes_text(header, codes=codes))) == tally(MOTORETTES)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("12,34,567", 1234567),
        ("0,123", 0.123),
        ("１２．５", 12.5),
        ("1,2E+03", 1200),
        ("1234.567", 1234.567),
    ],
)
def test_numbers(cell, value):
    assert from_text(f"time;status\n{cell};1\n").lower.tolist() == [value]


def test_decimal_mark_comes_from_the_option_or_another_column():
    assert from_text("time;volts\n1,234;2.5\n").lower[0] == 1234
    assert from_text("time;volts\n1,234;2,5\n").lower[0] == 1.234
    assert from_text("time;volts\n1.234;2\n", decimal=",").lower[0] == 1234
    assert from_text("time,volts\n1.234,2\n").lower[0] == 1.234
    assert from_text("Failure time\n1,5\n2,25\n").lower.tolist() == [1.5, 2.25]


def test_row_of_units():
    data = from_text("Time,Status,Temperature\nmin,,K\n5,1,300\n")
    assert (data.time_unit, list(data.stresses)) == ("min", ["Temperature (K)"])
    assert from_text("time,status\n---,---\n5,1\n").units == 1


def test_options_name_the_columns():
    text = "Report\nA,B,C,D\n5,x,2,7\n6,,3,7\n"
    data = from_text(text, time="a", status="B", count="c", failure_value="X")
    assert (bounds(data), data.count.tolist(), list(data.stresses)) == ([(5, 5), (6, INF)], [2, 3], ["D"])
    assert from_text("time,flag\n5,0\n6,1\n", status="none").failures == 2
    assert from_text("time,k\n5,1\n6,4\n", count="none").units == 2


def test_other_columns_never_block_reading():
    data = from_text("Serial,time,Notes,Group,Frequency (Hz),volts\n1,5,a b,Use,1,3\n\n2,6,,accelerated,50,?\n")
    assert data.units == 2
    assert data.stresses["Group"].tolist() == [0, 1]
    assert "No status column: every row is a failure." in data.notes
    with pytest.raises(InputError, match=r"row 4: 'volts' is '\?'"):
        data.column("volts")


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper\n0,3\n3,6\n6,6\n9,\n",
        "Left (h),Right (h)\nNA,3\n3,6\n6,6\n9,Inf\n",
        "Start End\n* 3\n3 6\n6 6\n9 *\n",
        "Last Inspected,State F or S,State End Time\n0,F,3\n3,F,6\n6,F,6\n6,S,9\n",
    ],
)
def test_intervals(text):
    assert bounds(from_text(text)) == [(0, 3), (3, 6), (6, 6), (9, INF)]


def test_frequency_beside_inspections_is_a_count():
    assert from_text("Start,End,Frequency\n*,5,4\n5,10,7\n10,*,20\n").units == 31


def test_workbooks():
    rows = [["Class B"], [], [None, "Hours", "Failed", "Temp (°C)"]]
    rows += [[None, time, bool(failed), str(celsius)] for time, failed, celsius in UNITS]
    assert tally(read(workbook(Empty=[], Data=rows))) == tally(MOTORETTES)
    assert tally(read(workbook(Notes=[["hello"]], Data=rows))) == tally(MOTORETTES)
    with pytest.raises(InputError, match=r"'First', 'Data'.*--sheet"):
        read(workbook(First=rows, Data=rows))
    for sheet in ("data", 2, "2"):
        assert tally(read(workbook(Notes=[["hello"]], Data=rows), sheet=sheet)) == tally(MOTORETTES)
    with pytest.raises(InputError, match="no sheet 'Other'"):
        read(workbook(Data=rows), sheet="Other")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (True, "'TRUE', which is not a number"),
        (pd.Timestamp("2024-03-01").to_pydatetime(), "a date"),
        ("#DIV/0!", "#ERROR"),
        ("=A4+1", "#NOT CALCULATED"),
    ],
)
def test_workbook_cells_that_are_not_times(cell, message):
    with pytest.raises(InputError, match=f"row 4: 'upper' is .*{message}"):
        read(workbook(Data=[[], ["lower", "upper"], [0.5, 1], [0.5, cell]]))


def test_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(content)
    with pytest.raises(InputError, match="limit"):
        read(io.BytesIO(content.getvalue()))


def test_data_frames():
    frame = MOTORETTES.to_frame()
    typed = frame.astype({"time": "Int64", "status": bool, "temp_c": "category"})
    for variant in (frame, typed, frame.astype(str), frame.astype(object), frame.set_index("temp_c")):
        assert tally(read(variant)) == tally(MOTORETTES)


def test_profile():
    steps = read_profile(io.StringIO("Steps\nFrom (hr);To (hr);Temp (K);Remark\n0;500,5;293;low\n500,5;inf;353;\n"))
    assert steps.to_dict("list") == {"start": [0, 500.5], "end": [500.5, INF], "Temp (K)": [293, 353]}
    assert steps.attrs["time_unit"] == "h"


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize("odd_row", ["", "\n", ",,\n", "7.25,S,2.5\n", '"7",F,"3"\n', "7+,S,3\n", "7,F,\n"])
def test_long_files_read_as_short_ones_do(separator, odd_row, monkeypatch):
    rows = "".join(f"{0.1 * row + 0.7!r},{'FS'[row % 2]},{row % 3 + 5}\n" for row in range(1100))
    text = f"Title\ntime,status,volts\n{rows}{odd_row}{rows}\n".replace(",", separator)
    bulk = from_text(text)
    monkeypatch.setattr("accelife.reading.delimited._BULK_FROM_LINES", 10**9)
    careful = from_text(text)
    pd.testing.assert_frame_equal(bulk.to_frame(), careful.to_frame(), check_exact=True)
    assert (bulk.notes, bulk.unusable) == (careful.notes, careful.unusable)


@given(
    st.lists(st.tuples(st.floats(1e-9, 1e12), st.booleans()), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ".")]),
)
def test_any_times_are_read_exactly_or_the_decimal_mark_is_asked_for(units, style):
    separator, decimal = style
    lines = [f"{time!r}".replace(".", decimal) + f"{separator}{failed:d}\n" for time, failed in units]
    text = f"time{separator}status\n" + "".join(lines)
    expected = [(time, time if failed else INF) for time, failed in units]
    assert bounds(from_text(text, decimal=decimal)) == expected
    try:
        outcome = bounds(from_text(text))
    except InputError as error:
        outcome = str(error)
    assert outcome == expected or "--decimal" in outcome
