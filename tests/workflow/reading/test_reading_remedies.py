"""Tables that could be misread are refused or doubted, and each remedy in the message gives the right units."""

import ast
import io
import re
import shlex
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import from_line, units

from accelife.censoring.errors import InputError
from accelife.cli.reading_options import Reading
from accelife.reading import read

OPTION = re.compile(r"""--([a-z-]+) ("[^"]*"|[^\s"]+) \((\w+)=("[^"]*"|\d+)\)""")
FLAGS = {field.name.replace("_", "-"): field.name.removesuffix("_column") for field in fields(Reading)}
LOTS = "Hours,Qty,Failed|1000,77,0|1000,77,1|1000,77,1"
REVERSED = "|120,{0}|340,{0}|500,{1}|500,{1}|500,{1}"
SAME_SIZE = "Hours,Tested,Failed|100,20,1|200,20,3"
METERS = "Start,End,Status|300,800,F|100,900,S"
DAY_NUMBERS = "Start,End|46040,46128|46036,46122"
SWAPPABLE = "Start,End|01/02/2026,03/02/2026"
CLEAN_LOG = "Lot,Hours,Qty,Failed|A,168,77,0|A,1000,77,0|B,168,77,0|B,1000,77,0"
MODES = "Hours,{}|100,Crack|500,|300,Short|500,"

# A table; the words of the message that lead up to the options; and the units that those options give.
REFUSALS = [
    (LOTS, "For so many", "0-1000*2 1000+*229"),
    (LOTS, "For all", "1000*154 1000+*77"),
    (CLEAN_LOG, "If they are the same units", "1000+*154"),
    (CLEAN_LOG, "units of its own", "168+*154 1000+*154"),
    ("Hours,Status,Qty|168,Pass,77|500,Fail,1|500,Pass,76|900,Pass,76", "of its own", "168+*77 500 500+*76 900+*76"),
    ("Serial,Hours,Status|a,168,Pass|b,168,Pass|a,500,Pass|b,500,Fail", "a unit of its own", "168+*2 500 500+"),
    ("Hours,Status,Parts on test|1000,Pass,77|1000,Pass,80", "If it gives", "1000+*157"),
    ("Hours,Status|5,NOK|6,OK|7,Removed", "means a failure", "5 6+ 7+"),
    ("Hours,Qty,Failures|2000,45,0|168,20,1|500,45,1|1000,90,1", "For all", "168*20 500*45 1000*90 2000+*45"),
    ("Hours,Qty,Failed,Status|100,77,0,Pass|200,77,1,Fail", "For so many", "100-200 200+*76"),
    ("Hours,Qty,Failed,Status|100,77,0,Pass|200,77,3,Fail", "For so many", "100-200*3 200+*74"),
    ("Hours,Qty,Rejects,Status|100,77,,Pass|200,77,3,Fail", "For all", "100+*77 200*77"),
    ("Hours,Size|100,1/8|200,1/4", "If every row is a failure", "100 200"),
    ("Hours,HTOL|100,1/8|200,2/7", "If it is", "0-100 100-200*2 200+*5"),
    ("Hours,Censor" + REVERSED.format(1, 0), "Say which", "120 340 500+*3"),
    ("Hours,Status" + REVERSED.format(0, 1), "Say which", "120 340 500+*3"),
    ("Hours,Failed" + REVERSED.format("no", "yes"), "Say which", "120 340 500+*3"),
    ("Hours,Suspended" + REVERSED.format(1, 0), "as it seems, or", "120+ 340+ 500*3"),
    ("Temp,Hours,Event|1,30,0|1,90,1|1,90,1|2,10,0|2,60,1|2,60,1", "Say which", "10 30 60+*2 90+*2"),
    ("time,status|5,2|6,1", "(failure_value=1) or", "5 6+"),
    ("time,status|5,X|6,", "If an empty cell means a survivor", "5 6+"),
    ("time,flag|5,1|6,0", "If every row is a failure", "5 6"),
    ("time,outcome code|5,broke|6,running", "If it is", "5 6+"),
    ("time,side|5,left|6,right", "If it is", "0-5 6+"),
    ("time,status,k|5,1,1|6,0,9", "If it gives", "5 6+*9"),
    ("time,status,k|5,1,1|6,0,9", "If each row is one unit", "5 6+"),
    ("time,status,Parts|5,F,3|6,S,9", "If it gives", "5*3 6+*9"),
    ("time,status,censored|5,1,0|6,0,1", "Name the right one", "5 6+"),
    ("hours,cycles|5,60", "Name the right one", "5"),
    ("Hours,Failures|100,2|200,3", "of those tested, or", "100*2 200*3"),
    ("Hours,Rejects|100,2|200,3", "If all units of each row failed", "100*2 200*3"),
    ("Hours,n,r|100,20,2|200,18,3", "If it does", "0-100*2 100-200*3 200+*15"),
    ("Hours,Failed,Suspended|100,2,1|200,3,20", "that found these failures", "0-100*2 100-200*3 100+ 200+*20"),
    (SAME_SIZE, "running totals", "0-100 100-200*2 200+*17"),
    (SAME_SIZE, "of new failures", "0-100 100-200*3 200+*16"),
    (SAME_SIZE, "a sample of its own", "0-100 0-200*3 100+*19 200+*17"),
    ("Hours,Tested,Failed|100,20,1|200,25,0", "a sample of its own", "0-100 100+*19 200+*25"),
    ("Hours,Tested,Cum. failed|100,20,3|200,17,1", "for new failures", "0-100*3 100-200 200+*16"),
    ("Volts,Hours,Tested,Failed|5,100,20,1|6,200,19,2", "different units", "0-100 0-200*2 100+*19 200+*17"),
    (METERS, "For day numbers or meter readings", "500 800+"),
    (METERS, "For ages of units", "800 900+"),
    (METERS, "For inspections", "300-800 900+"),
    (DAY_NUMBERS, "their difference", "86 88"),
    (DAY_NUMBERS, "between the two", "46036-46122 46040-46128"),
    ("lower,upper,status|1,2,F|3,9,S", "If survivors ran until", "1-2 9+"),
    ("time,lower,upper|5,4,6", "Choose with", "5"),
    (SWAPPABLE, "Give the order", "48"),
    (SWAPPABLE, "for the first", "1416"),
    ("Made,Broke|2026-01-01,2026-01-03", "Name the two", "48"),
    ("time;status|1,234;1", "Name the decimal mark", "1234"),
    ("time;status|1,234;1", "for 1234, or", "1.234"),
    (MODES.format("Mode"), "If it does", "100 300 500+*2"),
    (MODES.format("Mode"), "each failure mode, or", "100 300 500+*2"),
    (MODES.format("Mode"), "If every row is a failure", "100 300 500*2"),
    (MODES.format("Comment"), "how each failure failed", "100 300 500+*2"),
    ("Hours,Status|100,Crack|200,Censored|300,Short", "failure modes", "100 200+ 300"),
]
WARNINGS = [
    ("Hours,Qty,Failed|1000,240,0|1000,80,1|500,25,1|168,10,1", "For all", "168*10 500*25 1000*80 1000+*240"),
    ("Hours,Capacitors,Failed|1000,77,0|1000,77,1", "if it is a lot", "0-1000 1000+*153"),
    ("Volts,Hours,n,r|5,100,20,0|6,100,20,3", "If it does", "0-100*3 100+*37"),
    ("Hours,Tested,Failed|100,20,1|200,15,3", "a sample of its own", "0-100 0-200*3 100+*19 200+*12"),
    ("Hours,Tested,Failed|100,20,1|200,15,3", "To confirm", "0-100 100-200*3 100+*4 200+*12"),
    ("Start,End|100,1500|2000,3100|4000,4900", "their difference", "900 1100 1400"),
    ("Start,End|100,1500|2000,3100|4000,4900", "between the two", "100-1500 2000-3100 4000-4900"),
    ("Hours,Defect|100,Crack|200,|300,Short|400,Crack", "how each failure failed", "100 200+ 300 400"),
]
# A table; the words of the message that ask for a change; the table so changed; and its units.
CHANGES = [
    ("time,status|5,F|no failure,S", "the time that it ran", "time,status|5,F|9,S", "5 9+"),
    ("time,status|5,F|,S", "when it was last seen running", "time,status|5,F|9,S", "5 9+"),
    ("time|5|9 S", "write + in its place", "time|5|9 +", "5 9+"),
    ("time|<5|9", "two columns, 'lower' and 'upper', with 0", "lower,upper|0,5|9,9", "0-5 9"),
    ("time,status|0,F|9,S", "dead on arrival", "time,status|9,S", "9+"),
    (
        "Hours,Tested,Failed|0,20,1|100,19,2",
        "dead on arrival",
        "Hours,Tested,Failed|0,19,0|100,19,2",
        "0-100*2 100+*17",
    ),
    ("time,status|5,L|9,S", "write 'left' there", "time,status|5,left|9,S", "0-5 9+"),
    ("time,status|5,interval|9,right", "two columns", "lower,upper,status|2,5,interval|9,9,right", "2-5 9+"),
    ("lower,upper,status|5,,F", "repeat 'lower' here", "lower,upper,status|5,5,F", "5"),
    ("lower,upper|1,2|*,*", "For a survivor, put its time here", "lower,upper|1,2|9,*", "1-2 9+"),
    ("time,removed|5,0|6,3", "rows of their own", "time,status,count|5,1,1|6,1,1|6,0,3", "5 6 6+*3"),
    ("lower,upper,count|1,2,3|9,4", "with NA for an empty one", "lower,upper,count|1,2,3|9,NA,4", "1-2*3 9+*4"),
    ("Lot,100 h|A,19/20|B,18/20", "'168 h (failed/tested)'", "Lot,100 h (passed/tested)|A,19/20", "0-100 100+*19"),
    ("Lot,100 h,200 h|A,1/20,0/19|Total,1/20,0/19", "summary", "Lot,100 h,200 h|A,1/20,0/19", "0-100 200+*19"),
    (
        "Start,End|2026-01-01,2026-01-02|2026-01-01,",
        "last seen running",
        "Start,End,status|2026-01-01,2026-01-03,S",
        "48+",
    ),
]


def options_after(message, lead):
    """The options that come first after these words, which both of their spellings must give alike."""
    rest = message[message.index(lead) + len(lead) :]
    options = {}
    for flag, word, name, literal in OPTION.findall(re.search(rf"{OPTION.pattern}( and {OPTION.pattern})*", rest)[0]):
        options[name] = ast.literal_eval(literal)
        assert (FLAGS[flag], shlex.split(word)) == (name, [str(options[name])])
    return options


def refusal(text, **options):
    with pytest.raises(InputError) as raised:
        from_line(text, **options)
    return str(raised.value)


@pytest.mark.parametrize(("text", "lead", "expected"), REFUSALS)
def test_options_in_refusals(text, lead, expected):
    assert units(from_line(text, **options_after(refusal(text), lead))) == expected


@pytest.mark.parametrize(("text", "lead", "expected"), WARNINGS)
def test_options_in_warnings(text, lead, expected):
    data = from_line(text, **options_after(" ".join(from_line(text).warnings), lead))
    assert (units(data), data.warnings) == (expected, ())


@pytest.mark.parametrize(("text", "advice", "changed", "expected"), CHANGES)
def test_changes_that_refusals_ask_for(text, advice, changed, expected):
    assert advice in refusal(text)
    assert units(from_line(changed)) == expected


def test_a_named_failure_value_neither_makes_left_exact_nor_fails_whole_lots():
    assert units(from_line("Hours,Event|100,Left|200,Right", failure_value="left")) == "0-100 200+"
    assert "--failure-value" not in refusal("Hours,Event|100,Left|200,Rigth")
    assert "marks a survivor" in refusal("Hours,Event|100,Left|200,Right", failure_value="right")
    assert "--failures-column Failed" in refusal(LOTS, failure_value=1)


def test_censor_is_doubted_until_it_is_confirmed():
    text = "Hours,Censor" + REVERSED.format(0, 1)
    doubted, confirmed = from_line(text), from_line(text, failure_value=0)
    assert "confirm with --failure-value 0" in doubted.warnings[0]
    assert (units(doubted), units(confirmed), confirmed.warnings) == ("120 340 500+*3", "120 340 500+*3", ())


def test_levels_across_ask_for_their_stress():
    assert "--wide NAME" in refusal("85 C,105 C|100,50|200,60")
    assert "summary" in refusal("No,85 C,105 C|1,100,50|2,200,60|Mean,150,55", wide="Temp")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Tested,Failed|100,20,21", "more than were tested"),
        ("Hours,Tested,Failed|100,20,5|200,18,1", "more units than were left"),
        ("Hours,Tested,Failed,Withdrawn|100,20,1,3|200,18,1,0", "3 are listed as withdrawn"),
        ("Leg,Hours,Tested,Failed|Al,100,20,0|A1,200,20,1|A1,300,19,0", "look like the same units"),
        ("Hours,Tested,Failed|100,20,|200,20,1", "Write 0 for none"),
        ("Hours,Tested,Failed,Mode|100,20,1,open|100,20,2,short", "one for each 'Mode'"),
        ("Temp,Readout 1,Readout 2|125,0/77,1/77", "give no times"),
        ("Temp,Lot 23,Lot 57|125,0/77,1/77", "give no times"),
        ("Lot,100 h,200 h|A,1/20,2026-01-19", "lest it become a date"),
    ],
)
def test_counts_that_cannot_be_reconciled(text, message):
    assert message in refusal(text)


@given(st.integers(0, 10**6), st.sampled_from(["Status", "Failed", "Event"]))
def test_a_test_that_ends_at_a_set_time_is_read_only_in_its_own_coding(seed, header):
    ends = np.repeat([2000, 900], 20)
    lives = np.random.default_rng(seed).weibull(2, 40) * ends
    table = {"Temp": np.repeat([100, 130], 20), "Hours": np.minimum(lives, ends)}
    assert read(table | {header: (lives < ends).astype(int)}).failures == np.sum(lives < ends)
    with pytest.raises(InputError, match="--failure-value 0"):
        read(table | {header: (lives >= ends).astype(int)})


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Lot,Hours,Status,Qty|A,500,S,77|B,1000,S,77", 154),
        ("Hours,Status,Qty|100,S,10|200,S,10|300,S,60", 80),
        ("Hours,Status,Qty|100,S,3|200,S,3", 6),
        ("Temp,Unit,Hours,Status|85,1,500,S|85,2,500,S|60,1,900,S|60,2,900,S", 4),
        ("Serial,Hours,Status|a,100,S|b,200,F|a,300,S|c,400,F|d,500,S", 5),
    ],
)
def test_survivors_of_their_own_are_not_taken_for_a_log(text, count):
    data = read(io.StringIO(text.replace("|", "\n")))
    assert (data.units, data.warnings) == (count, ())


def test_one_match_of_the_survivors_after_failures_only_warns():
    data = read({"Hours": [168, 500, 500], "Status": ["S", "F", "S"], "Qty": [77, 2, 75]})
    assert "counted twice" in data.warnings[0]
