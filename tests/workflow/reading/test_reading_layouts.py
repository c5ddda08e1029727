"""The layouts that labs keep give the units that they hold, without a warning."""

import io
from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import from_line, units

from accelife.censoring.errors import InputError
from accelife.reading import read, read_mission, read_profile

ONE_LEG = "0-168 168-500*4 500-1000*9 500+*2 1000+*61"
TWO_UNITS = "100 200+"
INSPECTED = "0-100*3 100-200*4 200+*30"
LAYOUTS = {
    ONE_LEG: [
        "Readout (h),Tested,Failed|168,77,1|500,76,4|1000,70,9",
        "Hours,# Tested,# Failed|1000,70,9|168,77,1|500,76,4",
        "Hours,Qty In,Qty Out|168,77,76|500,76,72|1000,70,61",
        "Hours,S/S,Passed,Rej,% Failed|168,77,76,1,1.3|500,76,72,4,5.3|1000,70,61,9,12.9",
        "Inspection time,At risk,Failures,Withdrawn|168,77,1,0|500,76,4,2|1000,70,9,61",
        "Hours,Units on test,Cum. fails|168,77,1|500,76,5|1000,70,14",
        "Hours,Result|168,1/77|500,4 / 76|1000,9 of 70",
        "Hours,SS/Rej|168,77/1|500,76/4|1000,70/9",
        "Lot,168 h,500 h,1000 h|A,1/77,4/76,9/70",
        "Test lot\t168 h\t500 h\t1000 h|A 1\t1/77\t4/76\t9/70",
        "Leg,Temp,Hours,Tested,Failed|Leg 1,125,168,77,1|Leg 1 ,125.0,500,76,4|leg1,,1000,70,9",
        "Lot,0,168,500,1000,2000|A,0/77,1/77,4/76,9/70,-",
        "Lot,Readout (h),,|,168,500,1000|A,1/77,4/76,9/70",
    ],
    "0-1000*2 1000+*229": [
        "Temp,Hours,Sample size,Failed|125,1000,77,0|135,1000,77,1|150,1000,77,1",
        "Hours,Devices,Rejects|1000,77,0|1000,77,1|1000,77,1",
        "Hours,Qty,Failed|1000,77,0|1000,77,2|1000,77,0",
    ],
    "0-100 200+ 300": [
        "Hours,Event|100,Left|200,Right|300,Failed",
        "Hours,Censoring|100,left-censored|200,right-censored|300,exact",
        "Hours,Censor type|100,L|200,R|300,None",
        "Hours,Failed,Type|100,1,Left Censored|200,0,Right Censored|300,1,Failure",
        "Lower,Upper,Status|100,100,left|200,200,right|300,,failed",
    ],
    INSPECTED: [
        "Start,End,Status,Qty|,100,Left,3|100,200,Interval,4|200,,Right,30",
        "left,right,n|-1,100,3|100,200,4|200,−1,30",
        "StartTime,EndTime,Frequency|*,100,3|100,200,4|200,*,30",
        "Left Time,Right Time,Count|.,100,3|100,200,4|200,.,30",
        "lower\tupper\t\tcount|0\t100\t\t3|100\t200\t\t4|200\t\t\t30",
    ],
    TWO_UNITS: [
        "time\t\tstatus\ttemp|100\t\tF\t85|200.000000\tS\t85",
        "# time,status|100,1|200,0",
        "# Oven 7|#hours status|100 F|200 S",
        "Hours,Status|0,S|100,F|200,S",
        "Failure time,Suspension time|100,|,200",
        "Condition F or S,Time to F or S (hr),Subset ID|F,100,|S,200,",
        "Hours,Failed,Stressed|100,1,1|200,0,0",
        "FailureT,Censor|100,F|200,C",
        "Time (),Status [-]|100,F|200,S",
        "t / h,Status δ|100,1|200,0",
        "tBD (s),Status|100,F|200,S",
        '"Life, t [h]",Status|100,F|200,S',
    ],
    "100 200 300+": [
        "Hours,Failed,At risk|100,1,3|200,1,2|300,0,1",
        "Hours,Status,Failure|100,F,crack|200,F,short|300,S,",
    ],
    "100 200*2 1000+*17": [
        "Hours,Qty,Failed|100,1,1|200,2,1|1000,17,0",
        "Hours,Qty,Failures,Status|100,1,1,F|200,2,2,F|1000,17,0,S",
    ],
    "312 744+": [
        "Start date,End date,Status|2026-01-01,2026-01-14,F|2026-01-01,2026-02-01,S",
        "Date in,Date out,Status|01/01/2026,14/01/2026,F|01/01/2026,01/02/2026,S",
        "Installed,Removed,Status|1/1/26 8:00 PM,1/14/26 8:00 PM,F|1/1/26 8:00 AM,2/1/26 8:00 AM,S",
        'Start,End,Status|"Jan 1, 2026",14-Jan-26,F|01Jan2026,1 February 2026,S',
        "Start,End,Status|2026-01-01T00:00Z,2026-01-14T01:00+01:00,F|2026-01-01T00:00Z,2026-02-01T00:00Z,S",
        "Start date,Start time,End date,End time,Status|2026-01-01,0:00,2026-01-13,24:00,F|"
        "2026-01-01,8:00,2026-02-01,8:00,S",
        "Duration,Status|13 days 00:00:00,F|31 days 00:00:00,S",
    ],
}


@pytest.mark.parametrize(("text", "expected"), [(text, rows) for rows, texts in LAYOUTS.items() for text in texts])
def test_layouts_that_need_no_option(text, expected):
    data = from_line(text)
    assert (units(data), data.warnings) == (expected, ())


def test_what_is_left_out_or_withdrawn_is_noted():
    assert "Survivors at time 0 add nothing and are left out: row 2." in from_line("time,status|0,S|5,F").notes
    assert any("withdrawn between readouts (2)" in note for note in from_line(LAYOUTS[ONE_LEG][0]).notes)


@pytest.mark.parametrize(
    "text",
    [
        "85 C,105 C|100,50|200+,60|,70",
        "85 C,105 C|,-|100,50|200+,60|,70",
        "Specimen,T=85,T=105|1,100,50|2,>200,60|3,,70",
        "Hours at 85 C,Hours at 105 C|100,50|200+,60|*,70",
        "Time_85,Status_85,Time_105,Status_105|100,F,50,F|200,S,60,F|,,70,F",
        "85 C,,105 C,|Time,Status,Time,Status|100,F,50,F|200,S,60,F|,,70,F",
    ],
)
def test_a_column_for_each_level(text):
    data = from_line(text, wide="Temp (C)")
    assert units(data) == "50 60 70 100 200+"
    assert data.values("Temp (C)").tolist() == [85, 85, 105, 105, 105]


@given(
    st.lists(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 3)), min_size=3, max_size=3), min_size=1, max_size=3)
)
def test_readouts_give_the_units_that_were_counted(legs):
    expected, down, across = Counter(), ["Temp,Hours,Tested,Failed"], ["Temp,100 h,200 h,300 h"]
    for temp, readouts in enumerate(legs):
        tested = 60
        across.append(str(temp))
        for time, (failed, withdrawn) in zip((100, 200, 300), readouts, strict=True):
            down.append(f"{temp},{time},{tested},{failed}")
            across[-1] += f",{failed}/{tested}"
            expected[temp, time - 100, time] = failed
            expected[temp, time, np.inf] = withdrawn if time < 300 else tested - failed
            tested -= failed + withdrawn
    for lines in (down, across):
        data = from_line("|".join(lines), readouts="new")
        found = dict(zip(zip(data.values("Temp"), data.lower, data.upper, strict=True), data.count, strict=True))
        assert Counter(found) == expected


@pytest.mark.parametrize(
    "kind", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table], ids=lambda kind: kind.__module__
)
@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"time": [timedelta(minutes=90), timedelta(days=2)], "status": [True, False]}, "1.5 48+"),
        ({"Time (min)": [timedelta(minutes=90)]}, "90"),
        ({"time": [Decimal("1.234"), Decimal(2)], "status": [Decimal(1), Decimal(0)]}, "1.234 2+"),
        ({"start": [date(2026, 1, 1)], "end": [date(2026, 1, 3)]}, "48"),
        ({"start": [datetime(2026, 1, 1, 8)], "end": [datetime(2026, 1, 2)]}, "16"),
        ({"lower": [1, 2], "upper": [2, None]}, "1-2 2+"),
    ],
)
def test_tables_in_memory(kind, columns, expected):
    assert units(read(kind(columns))) == expected


def test_a_readout_may_name_the_mode_of_its_failures():
    data = from_line("Hours,Tested,Failed,Mode|100,20,1,open|200,19,2,short|300,17,0,", mode="Mode")
    assert (units(data), data.of_modes(["short"]).failures) == ("0-100 100-200*2 300+*17", 2)
    assert data.mode.labels == ("open", "short")


def test_the_kind_of_readouts_makes_ones_into_counts():
    assert units(from_line("Hours,Qty,Failed|100,77,0|200,77,1", readouts="separate")) == "0-200 100+*77 200+*76"


def test_spellings_of_one_name_are_one_mode():
    assert from_line("time,mode|1,Usé|2,Usé|3,use\u0301|4,Usé.|5,Ｕsé", mode="mode").mode.labels == ("Usé",)


@pytest.mark.parametrize("survivor", ["", "-", "censored", "none"])
def test_a_mode_may_mark_the_survivors(survivor):
    data = from_line(f"Entry,Hours,Cause|50,100,Crack|0,200,{survivor}|0,300,Short", mode="Cause", entry="Entry")
    assert (units(data), data.mode.labels, data.entry.tolist()) == ("100 200+ 300", ("Crack", "Short"), [50, 0, 0])


@pytest.mark.parametrize(
    "text",
    [
        "Segment Start (hr),Segment End (hr),volts\n0,10,3\n10,30,5",
        "Step,Starting Time,Ending Time,volts\n1,0,10,3\n2,10,30,5",
        "Hold time (h),volts\n10,3\n20,5",
        "t_end (h),volts\n10,3\n30,5",
    ],
)
def test_headers_of_profiles(text):
    steps = read_profile(io.StringIO(text))
    assert steps[["start", "end", "volts"]].to_numpy().tolist() == [[0, 10, 3], [10, 30, 5]]


@pytest.mark.parametrize("text", ["volts,share\n5,0.25\n3,0.75", "volts,Time\n5,25%\n3,75%", "volts,hours\n5,6\n3,18"])
def test_shares_of_a_mission(text):
    assert read_mission(io.StringIO(text))["share"].tolist() == [0.25, 0.75]


def test_shares_that_leave_time_out_are_refused():
    with pytest.raises(InputError, match=r"sum to 0\.8"):
        read_mission(io.StringIO("volts,share\n5,0.2\n3,0.6"))


@pytest.mark.parametrize("last", ["SN-last,7.5,F", "SN-é,7.5,F", "SN1,1e1,F", "SN2,7.5+,S", "SN3,7.5,Still running"])
def test_a_file_of_many_blocks_reads_as_row_by_row(last, monkeypatch):
    monkeypatch.setattr("accelife.reading.bulk._BLOCK", 4096)
    monkeypatch.setattr("accelife.reading.bulk._MANY_SERIALS", 0)
    times = np.random.default_rng(0).lognormal(5, 3, 2500).tolist()
    text = "|".join(["Serial,Hours,Status", *(f"SN{i},{t!r},{'FS'[i % 2]}" for i, t in enumerate(times)), last])
    bulk = from_line(text)
    monkeypatch.setattr("accelife.reading.delimited._BULK_FROM_LINES", 10**9)
    assert bulk.lower[:-1].tolist() == times
    pd.testing.assert_frame_equal(bulk.to_frame(), from_line(text).to_frame(), check_exact=True)
