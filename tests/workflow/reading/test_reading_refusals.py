"""What cannot be read with certainty is refused with its cause."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accelife.censoring.errors import InputError
from accelife.reading import read, read_profile
from accelife.reading.limits import LIMITS

REFUSED_TEXT = [
    ("", "empty"),
    (" \n,,\n", "empty"),
    ("time,status\n", "no rows"),
    ("5,1\n6,0\n", "row 1 holds data"),
    ("5,1\ntime,status\n6,0\n", "row 1 holds numbers"),
    ("time,time\n1,2\n", "more than one column is named 'time'"),
    ("time,status\n5,1\n6\n", "row 3 has 1 cell,"),
    ("time,status\n5,1\n6,5,1\n", "row 3 has 3 cells"),
    ("time,volts,notes\n5,10,\n6,5,10,\n", "row 3 has 4 cells"),
    ('time,notes\n5,"a\n6,b\n', "row 2: a quotation mark"),
    ('time,notes\n5,"a\n6,b\n7,c"\n', "row 2: a quotation mark"),
    ("Title\n\ntime,status\n5,1\n\n-3,1\n", "row 6: time is -3"),
    ("time,status\n5,1\nNaN,1\n", "row 3: 'time' is 'NaN'"),
    ("time,status\n5,1\n,1\n", "row 3: 'time' is empty"),
    ("time,status\n1e999,1\n", "finite"),
    ("time,status\n10²,1\n", "not a number"),
    ("time,status\n1_0,1\n", "not a number"),
    ("time,status\n2024-01-02,1\n", "a date"),
    ("time,status\n12:30,1\n", "clock time"),
    ("Time (h),status\n5 h,1\n", "unit in the header"),
    ("time,status\n5,1\ntime,status\n6,1\n", "row 3"),
    ("id,time\na,5\nb,6\nTotal,11\n", "row 4.*summary"),
    ("time,unit,status\n5,h,1\n6,min,1\n", "different units"),
    ('time,status\n"1,234",1\n', "1234 or 1.234.*--decimal"),
    ("time;status\n1.234;1\n408;1\n", "--decimal"),
    ("time\n1.234\n408\n", "--decimal"),
    ("time;status\n1.5;1\n2,5;1\n", "one decimal mark"),
    ("hours,cycles\n5,6\n", "'hours', 'cycles'.*--time-column"),
    ("a,b\n5,6\n", "no time column.*--time-column"),
    ("time,lower,upper\n5,4,6\n", "--time-column.*--lower-column"),
    ("time,status,censored\n5,1,0\n", "--status-column"),
    ("time,cens\n5,1\n6,0\n", "--failure-value"),
    ("time,status\n5,C\n6,S\n", "--failure-value"),
    ("time,Status (1 is good)\n5,1\n6,0\n", "--failure-value"),
    ("time,status\n5,F\n6,\n7,S\n", "row 3: 'status' is empty"),
    ("time,status\n5,0\n6,1\n7,2\n", "row 4: 'status' is '2'"),
    ("time,status\n5+,1\n", "marks a survivor"),
    ("time,flag\n5,1\n6,0\n", "'flag' looks like one.*--status-column none"),
    ("time,ergebnis\n5,kaputt\n6,heil\n7,heil\n", "--status-column"),
    ("time,notes\n5,cracked\n6,still running\n", "--status-column"),
    ("time,status,k\n5,1,1\n6,0,9\n", "'k' looks like one.*--count-column none"),
    ("time,status,Frequency\n5,1,50\n6,0,60\n", "--count-column"),
    ("time,status,freq\n5,1,1\n6,0,1O\n", "--count-column"),
    ("time,Unit OK\n5,0\n6,1\n", "--status-column"),
    ("time,sample survived\n5,1\n6,1\n", "--status-column"),
    ("Suspension time\n5\n6\n", "survivors' times"),
    ("time,status,Units on test\n5,1,2\n6,0,10\n", "--count-column"),
    ("time,removed\n5,0\n6,3\n", "taken off test"),
    ("time,count\n5,1.5\n", "row 2: count is 1.5"),
    ("lower,upper\n5,4\n", "row 2: upper"),
    ("lower,upper\n1,2\n*,*\n", "row 3"),
    ("lower (h),upper (days)\n1,2\n", "different units"),
    ("lower,upper,status\n1,,F\n", "status is a failure"),
    ("start,stop,event\n2,5,1\n3,9,0\n", "entered the test"),
    ("<html><table></table></html>", "HTML"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED_TEXT)
def test_text(text, message):
    with pytest.raises(InputError, match=message):
        read(io.StringIO(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "life"}, "no column 'life'"),
        ({"time": "time", "count": "time"}, "two roles"),
        ({"failure_value": 3}, "no row of 'status' is '3'"),
        ({"failure_value": 1, "status": "none"}, "no status column"),
        ({"decimal": ","}, "not a number with a decimal comma"),
        ({"decimal": ";"}, "no decimal mark"),
        ({"separator": "ab"}, "cannot separate"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"sheet": "Data"}, "does not apply"),
    ],
)
def test_options(options, message):
    with pytest.raises(InputError, match=message):
        read(io.BytesIO(b"time,status\n5.5,1\n6,0\n"), **options)


@pytest.mark.parametrize(
    "content",
    [
        bytes(range(256)),
        gzip.compress(b"time\n5\n", mtime=0),
        b"PK\x03\x04cut",
        b"\xd0\xcf\x11\xe0cut",
        b"\xff\xfet\x00i",
    ],
)
def test_binary_and_damaged_files(content):
    with pytest.raises(InputError, match="damaged"):
        read(io.BytesIO(content))


def test_sources_that_are_not_tables(tmp_path):
    for source, message in [(tmp_path, "folder"), (tmp_path / "gone.csv", "no file"), ([1, 2], "type list")]:
        with pytest.raises(InputError, match=message):
            read(source)


@pytest.mark.parametrize(
    "times",
    [[True, True], [1.0, True], [1.0, np.nan], pd.to_datetime(["2024-01-01"] * 2)],
)
def test_frame_columns_that_are_not_times(times):
    with pytest.raises(InputError, match=r"row \d: 'time' is"):
        read(pd.DataFrame({"time": times, "status": 1}))


@pytest.mark.parametrize("measure", LIMITS)
def test_size_limits(measure, monkeypatch):
    monkeypatch.setitem(LIMITS, measure, 1)
    with pytest.raises(InputError, match=f"limit of 1 {measure}"):
        read(io.StringIO("time,status\n5,1\n6,0\n"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("-1,1", "row 3002: time is -1"),
        ("5,1,1", "row 3002 has 3"),
        ("5", "row 3002 has 1"),
        ("nan,1", "row 3002: 'time'"),
        ("\n0,1", "row 3003: time is 0"),
    ],
)
def test_faults_late_in_a_long_file(row, message):
    with pytest.raises(InputError, match=message):
        read(io.StringIO("time,status\n" + "5,1\n" * 3000 + row))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,volts\n0,,1\n5,9,2\n", "row 2.*only the last step"),
        ("start,volts\n0,1\n", "no 'end' column"),
        ("start,end\n0,1\n", "no stress column"),
        ("start,end,volts,temp_c\n0,5,1,20\n5,9,2,2O\n", "row 3: 'temp_c'"),
    ],
)
def test_profiles(text, message):
    with pytest.raises(InputError, match=message):
        read_profile(io.StringIO(text))


PIECES = ["time", "status", "count", "lower", "upper", "h", "F", "1", "0", "2.5", "inf", "+", *',,;\t "\n\n\n\r\0é']


@settings(max_examples=300)
@given(
    st.sampled_from(["", "time,status\n", "lower;upper;n\n", "time\n"]),
    st.lists(st.sampled_from(PIECES), max_size=14),
    st.sampled_from(["utf-8", "cp1252", "utf-16"]),
)
def test_any_text_gives_data_or_a_refusal(header, pieces, encoding):
    try:
        outcome = read(io.BytesIO((header + "".join(pieces)).encode(encoding))).notes[-1]
    except InputError as error:
        outcome = str(error)
    assert outcome.isprintable()
