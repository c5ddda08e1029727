"""Schemes as a user meets them: names, text, recorded samples, the papers' data and refusals."""

import dataclasses
import pickle
import re
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accelife.censoring import Group, InputError, LifeData, make_scheme, parse_group, parse_scheme
from accelife.censoring.plan import with_scheme
from accelife.censoring.schemes.names import SCHEMES

FIBRE = [
    (20, 50, 3, 3.5),
    (20, 50, 2.5, 3.5),
    (20, 65, 2.5, 3),
    (20, 36, 1.5, 3),
    (20, 60, 1.5, 2.7),
    (55, 60, 1.5, 2.5),
]
# For each stress level: n, removals, t1, t2, and the case that occurred.
IMPROVED_ADAPTIVE = {
    "oled": [(10, "1*5", 2.5, 3, 3), (10, "1*5", 1, 2, 2)],
    "pump": [(10, "1*5", 2, 2.6, 2), (10, "1*5", 1, 2.4, 3)],
    "transformer_s1": [(8, "3,0*4", 5, 35, 2), (9, "3,0*5", 0.5, 4.5, 2)],
    "transformer_s2": [(8, "0*2,3,0*2", 8, 25, 2), (9, "0*2,3,0*3", 1.6, 3.5, 2)],
    "transformer_s3": [(8, "0*4,3", 10, 17, 3), (9, "0*5,3", 2.1, 2.6, 3)],
    "oil_s1": [(11, "3,0*7", 1.75, 14.5, 2), (15, "3,0*11", 0.15, 0.55, 2)],
    "oil_s2": [(11, "0*3,3,0*4", 2.25, 14.5, 3), (15, "0*5,3,0*6", 0.22, 0.55, 3)],
    "oil_s3": [(11, "0*7,3", 3.75, 4.5, 3), (15, "0*11,3", 0.07, 0.26, 3)],
}


def bundled(name):
    table = np.genfromtxt(str(files("accelife.models.data") / f"{name}.csv"), delimiter=",", names=True)
    stresses = {column: table[column] for column in table.dtype.names[3:]}
    return LifeData.from_times(table["time"], table["status"], table["count"], stresses)


def units(data):
    """One sorted entry for each unit, so that the grouping into rows does not matter."""
    rows = np.column_stack([data.lower, data.upper, *data.stresses.values()])
    return sorted(np.repeat(rows, data.count.astype(int), axis=0).tolist())


def failure_times(data):
    failed = np.isfinite(data.upper)
    return np.repeat(data.upper[failed], data.count[failed].astype(int))


# Whole numbers make ties among lives, and between lives and planned times, common.
TIMES = st.integers(1, 8).map(float) | st.floats(1e-6, 1e20)


@st.composite
def plans(draw):
    kind = SCHEMES[draw(st.sampled_from(list(SCHEMES)))]
    removals = draw(st.lists(st.integers(0, 3), min_size=2, max_size=6))
    n = len(removals) + sum(removals)
    r = draw(st.integers(2, n))
    times = sorted(draw(st.sets(TIMES, min_size=2, max_size=4)))
    values = {"n": n, "removals": removals, "r": r, "k": draw(st.integers(1, r - 1)), "times": times}
    values |= {"t": times[0], "t1": times[0], "t2": times[1], "fraction": draw(st.floats(0, 0.99))}
    values["change_time"] = draw(st.none() | TIMES)
    return make_scheme(kind.name, **{key.name: values[key.name] for key in dataclasses.fields(kind)})


@settings(max_examples=200)
@given(plans(), st.data())
def test_censoring_keeps_every_unit_and_recording_restores_it(plan, data):
    lives = data.draw(st.lists(TIMES, min_size=plan.n, max_size=plan.n))
    sample = plan.censor(lives, seed=data.draw(st.integers(0, 99)))
    assert sample.units == plan.n
    assert sample.plan == (Group(plan),)
    assert units(with_scheme(sample, plan, [])) == units(sample)
    if plan.name not in ("random", "relabelled"):
        again = plan.record(failure_times(sample)[::-1])
        assert (units(again), again.notes) == (units(sample), sample.notes)
    if plan.name != "inspection":
        assert set(failure_times(sample)) <= set(lives)


@settings(max_examples=80)
@given(plans(), st.dictionaries(st.text(max_size=8), st.floats(allow_nan=False, allow_infinity=False), max_size=3))
def test_text_and_pickle_round_trips(plan, at):
    group = Group(plan, at)
    assert parse_scheme(str(plan)) == plan
    assert parse_group(str(group)) == group
    assert {pickle.loads(pickle.dumps(group))} == {group}


@pytest.mark.parametrize("case", range(1, 7))
def test_unified_hybrid_gives_the_six_fibre_cases(case):
    k, r, t1, t2 = FIBRE[case - 1]
    plan = make_scheme("unified-hybrid", n=69, k=k, r=r, t1=t1, t2=t2)
    sample = plan.censor(bundled("fibre_complete"))
    assert units(sample) == units(bundled(f"fibre_case{case}"))
    assert plan.case(failure_times(sample)) == case
    assert f"Case {case}:" in sample.notes[0]


@pytest.mark.parametrize("name", IMPROVED_ADAPTIVE)
def test_the_papers_samples_follow_from_their_failure_times(name):
    published = bundled(name)
    columns = list(published.stresses)
    groups = [
        Group(make_scheme("improved-adaptive", n=n, removals=removals, t1=t1, t2=t2), {columns[0]: value})
        for (n, removals, t1, t2, _), (value,) in zip(
            IMPROVED_ADAPTIVE[name], published.levels(columns)[0], strict=True
        )
    ]
    for data in (published, published.select(np.isfinite(published.upper))):
        told = with_scheme(data, groups, columns)
        assert units(told) == units(published)
        assert [int(re.search(r"Case (\d)", note)[1]) for note in told.notes] == [
            level[-1] for level in IMPROVED_ADAPTIVE[name]
        ]


@pytest.mark.parametrize("percent", [20, 30, 40])
@pytest.mark.parametrize("change_time", [57, 71])
def test_the_aircon_samples_pass_as_relabelled(change_time, percent):
    data = bundled(f"aircon_tau{change_time}_cl{percent}")
    plan = make_scheme("relabelled", n=data.units, fraction=percent / 100, change_time=change_time)
    assert with_scheme(data, plan, []).plan == (Group(plan),)
    assert abs(plan.censor(np.repeat(data.lower, data.count.astype(int))).failures - data.failures) <= 2


def test_the_seed_alone_decides_which_units_are_withdrawn():
    plan, lives = make_scheme("progressive", n=30, removals="15, 0*14"), np.arange(1.0, 31)
    assert units(plan.censor(lives, seed=1)) == units(plan.censor(lives[::-1], seed=1)) != units(plan.censor(lives, 2))


def test_a_failure_at_a_planned_time_counts_as_before_it():
    assert make_scheme("type-i", n=3, t=2).censor([1, 2, 3]).failures == 2
    assert make_scheme("adaptive", n=4, removals=[1, 1], t=2).record([2, 5]).lower.tolist() == [2, 2, 5, 5]
    assert make_scheme("inspection", n=1, times=[2, 4]).censor([2]).upper.tolist() == [2]


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("Type-1(N=10, T=2.50)", "type-i(n=10, t=2.5)"),
        (" type2 ( r = 5 , n = 10, ) ", "type-ii(n=10, r=5)"),
        ("TypeII(n=1e1 r=5)", "type-ii(n=10, r=5)"),
        ("type_ii_hybrid(n=9, r=5, t=1e-7)", "hybrid-ii(n=9, r=5, t=1e-07)"),
        ("Generalised_Hybrid_1(n=9, k=2, r=5, t=1)", "generalized-hybrid-i(n=9, k=2, r=5, t=1)"),
        ("progressive-type-ii(removals=15,0*14, n=30, m=15)", "progressive(n=30, removals=15,0*14)"),
        ("progressive(n=30, removals=[15, 0 * 14])", "progressive(n=30, removals=15,0*14)"),
        ("progressive(n=30, removals='15, 0*14')", "progressive(n=30, removals=15,0*14)"),
        ("progressive(n=30, removals=(15, 0∗14))", "progressive(n=30, removals=15,0*14)"),
        ("progressive(n=4, removals=3)", "progressive(n=4, removals=3)"),
        ('inspection(times="100, 2e2, 300", n=5)', "inspection(n=5, times=100,200,300)"),
        ("relabeled(n=5, fraction=.2, change-time=57)", "relabelled(n=5, fraction=0.2, change_time=57)"),
        ("improved-adaptive(n=30, removals=1*15, t1=0.1, t2=0.3)",) * 2,
    ],
)
def test_spellings(text, canonical):
    assert str(parse_scheme(text)) == canonical


def test_equal_plans_are_equal_and_frozen():
    plan = make_scheme("progressive", n=np.int64(5), removals=np.array([2.0, 0, 0]))
    assert {plan} == {make_scheme("progressive", n=5, removals=[2, "0*2"])}
    assert make_scheme("hybrid-i", n=5, r=2, t=1) != make_scheme("hybrid-ii", n=5, r=2, t=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.n = 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("progresive(n=5)", "Did you mean 'progressive'"),
        ("hybrid(n=5, r=2, t=1)", "unknown scheme"),
        ("", "unknown scheme"),
        ("type-ii", "needs 'n', 'r'"),
        ("type-ii(10, 5)", "cannot read"),
        ("type-ii(n=10, r=5", "cannot read"),
        ("type-ii(n=10, r=5, m=5)", "key 'm'"),
        ("type-ii(n=10, r=5, R=6)", "'r' is given twice"),
        ("type-ii(n=10, r=11)", "'r' is 11"),
        ("type-ii(n=10, r=0)", "'r' is 0"),
        ("type-ii(n=10.5, r=2)", "'n' is 10.5"),
        ("complete(n=1e12)", "'n' is"),
        ("type-i(n=10, t=-1)", "'t' is -1"),
        ("type-i(n=10, t=nan)", "'t' is nan"),
        ("type-i(n=10, t=1,5)", "'t' is '1,5'"),
        ("type-i(n=10, t=2*3)", "'t' is '2*3'"),
        ("unified-hybrid(n=9, k=5, r=5, t1=1, t2=2)", "'k' is 5"),
        ("unified-hybrid(n=9, k=2, r=5, t1=2, t2=2)", "'t1' is 2"),
        ("progressive(n=30, removal=1*15)", "Did you mean 'removals'"),
        ("progressive(n=30, removals=1*14)", "'removals' sum to 14"),
        ("progressive(n=3, removals=0*4)", "'removals' has 4 entries"),
        ("progressive(n=3, removals=2*0)", "'removals' has 0 entries"),
        ("progressive(n=30, removals=1*15, m=14)", "'m' is 14"),
        ("progressive(n=30, removals=0*999999999)", "'removals' has more than"),
        ("progressive(n=30, removals=2**4)", "'removals' holds"),
        ("progressive(n=3, removals=2,-1)", "'removals' holds"),
        ("progressive(n=3, removals=[])", "'removals' is empty"),
        ("random(n=10, fraction=20)", "'fraction' is 20"),
        ("inspection(n=10, times=5,3)", "'times' has 3 after 5"),
    ],
)
def test_impossible_plans_are_refused_by_key(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_scheme(text)


@pytest.mark.parametrize(
    ("key", "value"),
    [("n", "4"), ("n", True), ("t", None), ("t", [1]), ("t", 10**400), ("removals", [1.5, 0.5]), ("removals", {1: 1})],
    ids=lambda value: str(value)[:10],
)
def test_wrong_types_are_refused_by_key(key, value):
    with pytest.raises(InputError, match=f"'{key}'"):
        make_scheme("adaptive", **{"n": 4, "removals": [1, 1], "t": 1, key: value})


@pytest.mark.parametrize(
    ("text", "times", "message"),
    [
        ("complete(n=3)", [1, 2], "hold 2 failures"),
        ("type-i(n=5, t=2)", [1, 3], "failure 2, at 3, comes after"),
        ("type-ii(n=5, r=2)", [1, 2, 3], "hold 3 failures"),
        ("hybrid-ii(n=5, r=2, t=4)", [1, 2, 5], "failure 3, at 5, comes after"),
        ("generalized-hybrid-i(n=5, k=2, r=4, t=1)", [0.5], "hold 1 failure."),
        ("unified-hybrid(n=5, k=1, r=4, t1=1, t2=2)", [3, 4], "failure 2, at 4, comes after"),
        ("adaptive(n=4, removals=1*2, t=1)", [3], "hold 1 failure."),
        ("improved-adaptive(n=4, removals=1*2, t1=1, t2=2)", [1, 3], "failure 2, at 3, comes after"),
        ("random(n=5, fraction=0.2)", [1, 2], "do not say when"),
        ("inspection(n=5, times=1,2)", [1.5], "no inspection"),
        ("inspection(n=1, times=1,2)", [1, 2], "hold 2 failures"),
        ("type-i(n=5, t=2)", [0], "must be positive"),
        ("type-i(n=5, t=2)", [np.nan], "must be positive"),
        ("type-i(n=5, t=2)", [np.inf], "did not fail"),
        ("type-i(n=5, t=2)", ["soon"], "list of numbers"),
    ],
)
def test_times_that_the_plan_cannot_produce_are_refused(text, times, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_scheme(text).record(times)


def test_only_a_whole_complete_sample_can_be_censored():
    plan = make_scheme("type-ii", n=20, r=5)
    for lives, message in [([1, 2], "2 lives"), (bundled("oled"), "already"), (bundled("oled_complete"), "one stress")]:
        with pytest.raises(InputError, match=message):
            plan.censor(lives)


def test_lives_that_are_not_numbers_are_refused():
    with pytest.raises(InputError, match="not numbers"):
        make_scheme("complete", n=2).observe(lambda shape: np.full(shape, np.nan), 1, np.random.default_rng(0))
