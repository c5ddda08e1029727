"""Groups, whole plans, telling data their scheme, and inferring it."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accelife.censoring import Group, InputError, LifeData, make_scheme, parse_group
from accelife.censoring.data import first_bad_row
from accelife.censoring.infer import infer_plan
from accelife.censoring.plan import as_life_data, observe_plan, with_scheme

INF = np.inf


def table(*rows):
    """Rows of (lower, upper, count) or (lower, upper, count, kv)."""
    lower, upper, count, *stress = np.array(rows, dtype=float).T
    return LifeData(lower, upper, count, {"kv": stress[0]} if stress else {})


def rows_of(data):
    return [tuple(row) for row in np.column_stack([data.lower, data.upper, data.count, *data.stresses.values()])]


def inferred(data):
    return infer_plan(data, list(data.stresses))[0]


def replay(groups, life=None, samples=4000):
    """Samples in which every life is `life`, or else exponential with mean 5."""
    rng = np.random.default_rng(5)
    return observe_plan(
        groups, lambda _, shape: np.full(shape, life) if life else rng.exponential(5, shape), samples, rng
    )


def mean_count(samples, lower, upper):
    return (samples.units * ((samples.lower == lower) & (samples.upper == upper))).sum(axis=1).mean()


def test_each_group_has_its_own_lives_and_scheme():
    groups = [parse_group("kv=40: type-ii(n=4, r=2)"), parse_group("kv=30: type-i(n=3, t=25)")]
    lives = [[4, 2, 1, 3], [30, 20, 40]]
    samples = observe_plan(
        groups, lambda group, shape: np.broadcast_to(lives[group], shape), 2, np.random.default_rng()
    )
    data = as_life_data(groups, samples, 1)
    assert rows_of(data) == [(1, 1, 1, 40), (2, 2, 1, 40), (2, INF, 2, 40), (20, 20, 1, 30), (25, INF, 2, 30)]
    assert pickle.loads(pickle.dumps(data)).plan == tuple(groups)


@pytest.mark.parametrize("column", ["Temperature (°C)", "a:b", "a, b", "a=1, b", '"a"', " a", "it's", "a\\"])
def test_odd_column_names_round_trip(column):
    group = Group(make_scheme("complete", n=3), {column: -1.5e-9, "kv": 30})
    assert parse_group(str(group)) == group


def test_group_text_as_people_type_it():
    assert parse_group("complete(n=3)").at == {}
    group = parse_group(" Temperature (°C) = 150 , 'load, kN'=2 : complete(n=3)")
    assert group.at == {"Temperature (°C)": 150, "load, kN": 2}


@pytest.mark.parametrize("prefix", ["kv", "30", "kv=", "kv=nan", "kv=30, kv=40", "kv=30,40", "kv=3=4"])
def test_unreadable_conditions_are_refused(prefix):
    with pytest.raises(InputError):
        parse_group(f"{prefix}: complete(n=3)")


def test_survivors_are_filled_in_and_the_rest_is_kept():
    stresses = {"Voltage (kV)": [30, 30, 40, 40], "oven": [1, 1, 2, 2], "serial": [1, 2, 3, 4]}
    data = replace(LifeData.from_times([5, 9, 1, 2], stresses=stresses, time_unit="h"), notes=("Read.",))
    groups = [parse_group("type-ii(n=5, r=2)"), parse_group("voltage=30: hybrid-i(n=6, r=3, t=10)")]
    told = with_scheme(data, groups, ["voltage"])
    assert rows_of(told)[4:] == [(10, INF, 4, 30, 1), (2, INF, 3, 40, 2)]
    assert [str(group) for group in told.plan] == [
        "Voltage (kV)=30: hybrid-i(n=6, r=3, t=10)",
        "Voltage (kV)=40: type-ii(n=5, r=2)",
    ]
    assert (told.time_unit, told.notes[0], len(told.notes)) == ("h", "Read.", 3)
    assert "Case 2: the test ended at time 10. Survivors added from the plan: 4." in told.notes[1]
    with pytest.raises(InputError, match="not known for the survivors"):
        told.column("serial")
    again = with_scheme(told, told.plan, ["voltage"])
    assert (rows_of(again), again.notes) == (rows_of(told), told.notes)


def test_failures_at_inspection_times_become_intervals():
    told = with_scheme(table((10, 10, 2), (30, 30, 1)), "inspection(n=5, times=10,20,30)", [])
    assert rows_of(told) == [(0, 10, 2), (20, 30, 1), (30, INF, 2)]
    assert "read as the inspection that found it" in told.notes[0]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["type-ii(n=6, r=2)"], "kv=30: type-ii(n=6, r=2) ends at failure 2, but these failures imply 4 survivors"),
        (["type-i(n=5, t=8)"], "imply 3 survivors (3 at 8); the data show 3 survivors (3 at 2)"),
        (["type-ii(n=4, r=2)"], "the data hold 5 units"),
        (["complete(n=5)"], "the data hold 2 failures"),
        (["random(n=9, fraction=0.5)"], "cannot be filled in"),
        (["random(n=5, fraction=0)"], "hold survivors"),
        (["relabelled(n=5, fraction=0.2)"], "has 3 survivors"),
        (["inspection(n=5, times=2,4)"], "at 1, which is no inspection"),
        (["kv=30: type-ii(n=5, r=2)"], "no scheme is given for kv=40"),
        (["type-ii(n=5, r=2)", "kv=300: complete(n=2)"], "no rows at kv=300"),
        (["type-ii(n=5, r=2)", "complete(n=2)"], "both apply to kv=30"),
        (["amps=3: complete(n=2)"], "no column 'amps'"),
        ([], "no groups"),
        ([5], "not a scheme"),
    ],
)
def test_data_that_contradict_the_plan_are_refused(groups, message):
    data = table((1, 1, 1, 30), (2, 2, 1, 30), (2, INF, 3, 30), (1, 1, 2, 40))
    with pytest.raises(InputError, match=re.escape(message)):
        with_scheme(data, groups, ["kv"])


def test_other_contradictions_are_refused():
    with pytest.raises(InputError, match="between two times"):
        with_scheme(table((1, 3, 2)), "type-i(n=5, t=3)", [])
    with pytest.raises(InputError, match="from one inspection to the next"):
        with_scheme(table((1, 3, 2)), "inspection(n=5, times=1,2,3)", [])
    with pytest.raises(InputError, match="model does not use"):
        with_scheme(table((1, 1, 2, 30)), "kv=30: complete(n=2)", [])
    with pytest.raises(InputError, match="survivor comes before"):
        with_scheme(table((1, INF, 1), (2, 2, 1)), "relabelled(n=2, fraction=0.5)", [])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(1, 1, 2), (3, 3, 1), (9, INF, 0)], ["complete(n=3)"]),
        ([(7, INF, 4)], ["type-i(n=4, t=7)"]),
        ([(1, 1, 2), (7, INF, 4000), (7, INF, 1)], ["type-i(n=4003, t=7)"]),
        ([(1, 1, 1), (3, 3, 2), (3, INF, 4)], ["type-ii(n=7, r=3)"]),
        ([(3, 3, 1, 1), (3, INF, 4, 1), (3, INF, 2, 2)], ["type-i(n=5, t=3)", "type-i(n=2, t=3)"]),
        ([(1, 1, 2), (1, INF, 3), (4, 4, 1)], ["progressive(n=6, removals=0,3,0)"]),
        ([(1, 1, 1), (1, INF, 3), (4, 4, 1), (4, INF, 2)], ["progressive(n=7, removals=3,2)"]),
        ([(1, 1, 1), (1, INF, 3), (4, 4, 1), (6, INF, 2)], ["progressive-hybrid(n=7, removals=3,0*3, t=6)"]),
        ([(1, 1, 1), (2, INF, 1), (4, 4, 1)], ["conditional(n=3)"]),
        ([(2, INF, 1), (4, INF, 1)], ["conditional(n=2)"]),
        ([(0, 1, 2), (1, 2, 0), (3, 4, 1), (4, INF, 5)], ["inspection(n=8, times=1,2,3,4)"]),
        (
            [(0, 1, 2, 1), (1, 2, 1, 1), (3, INF, 5, 2)],
            ["inspection(n=3, times=1,2,3)", "inspection(n=5, times=1,2,3)"],
        ),
        ([(0, 2, 2, 1), (2, 4, 1, 1), (1, 3, 5, 2)], ["inspection(n=3, times=2,4)", "inspection(n=5, times=1,3)"]),
        ([(0, 2, 2, 1), (2, INF, 1, 1), (0, 3, 5, 2)], ["inspection(n=3, times=2)", "inspection(n=5, times=3)"]),
        ([(1, 1, 2, 1), (1, 1, 0, 2)], ["complete(n=2)", "empty(n=0)"]),
    ],
)
def test_the_scheme_that_the_data_show(rows, expected):
    assert [str(group.scheme) for group in inferred(table(*rows))] == expected


def test_conditional_censoring_follows_the_reverse_kaplan_meier():
    groups = inferred(table((1, 1, 1), (2, INF, 1), (2, 2, 1), (3, 3, 1), (4, INF, 1), (5, 5, 1)))
    # A working unit leaves at 2 with chance 1/4, then at 4 with chance 1/2, and otherwise stays.
    samples = replay(groups, life=9)
    counts = [mean_count(samples, *row) for row in [(2, INF), (4, INF), (9, 9)]]
    assert counts == pytest.approx([1 + 2 / 4, 1 + 2 * 3 / 8 + 1 / 2, 2 * 3 / 8 + 1 / 2 + 1], abs=0.05)


def test_withdrawals_at_inspections_are_replayed_in_few_rows():
    groups = inferred(table((0, 2, 1000), (2, INF, 1000), (2, 4, 1000), (4, INF, 2000)))
    samples = replay(groups, life=3, samples=50)
    assert samples.units.shape == (50, 4)
    assert [mean_count(samples, 2, INF), mean_count(samples, 2, 4)] == pytest.approx([1250, 3750], abs=8)


def test_units_inspected_once_gain_no_further_inspections():
    groups = inferred(table((0, 2, 1), (2, INF, 2), (0, 6, 4), (4, INF, 1)))
    assert rows_of(as_life_data(groups, replay(groups, life=3), 0)) == [(0, 4, 1), (0, 6, 4), (2, INF, 3)]


@pytest.mark.parametrize(("life", "row"), [(1, (0, 2, 7)), (2.5, (2.5, 2.5, 7)), (20, (9, INF, 7))])
def test_a_detection_limit_hides_only_early_failures(life, row):
    groups = inferred(table((0, 2, 3), (3, 3, 1), (5, 5, 1), (9, INF, 2)))
    assert mean_count(replay(groups, life=life), *row[:2]) == row[2]


def test_overlapping_intervals_keep_their_widths():
    samples = replay(inferred(table((1, 4, 2), (2, 6, 1), (3, 3, 1), (20, INF, 4))), life=8)
    assert [mean_count(samples, *row) for row in [(7, 10), (6, 10), (8, 8)]] == pytest.approx([4, 2, 2], abs=0.07)


def test_levels_of_one_unit_share_their_censoring():
    rng = np.random.default_rng(2)
    lives, stress = rng.exponential(5, 400), {"kv": np.arange(400)}
    groups, sentence = infer_plan(LifeData.from_times(np.minimum(lives, 4), lives < 4, stresses=stress), ["kv"])
    assert {str(group.scheme) for group in groups} == {"type-i(n=1, t=4)"}
    assert len(sentence) < 150

    limits = rng.uniform(0, 10, 400)
    data = LifeData.from_times(np.minimum(lives, limits), lives < limits, stresses=stress)
    samples = replay(inferred(data), samples=100)
    assert (samples.units * np.isfinite(samples.upper)).sum(axis=1).mean() == pytest.approx(data.failures, rel=0.1)


def test_the_sentence_counts_levels():
    data = table((1, 1, 3, 1), (2, 2, 3, 2), (7, INF, 3, 3))
    assert infer_plan(data, ["kv"])[1].endswith(
        "at 2 levels every unit is run to failure; at 1 level the test ends at a fixed time (Type-I)."
    )


def test_too_many_units_to_simulate_are_refused():
    with pytest.raises(InputError, match="can be simulated"):
        inferred(table((1, 1, 1), (2, INF, 1e11)))


@st.composite
def any_row(draw, widths, levels):
    lower, width = draw(st.integers(0, 5)), draw(st.sampled_from(widths))
    lower += lower == 0 and width in (0, INF)
    return lower, lower + width, draw(st.integers(0, 3)), draw(st.integers(1, levels))


@pytest.mark.filterwarnings("error")
@settings(max_examples=250)
@given(st.sampled_from([(0, INF), (1, INF), (1, 2, INF), (0, 1, 2, INF)]), st.sampled_from([1, 2, 12]), st.data())
def test_any_data_can_be_replayed(widths, levels, source):
    data = table((5, INF, 1, 1), *source.draw(st.lists(any_row(widths, levels), max_size=14)))
    groups = inferred(data)
    values, index = data.levels(["kv"])
    assert [group.at["kv"] for group in groups] == values[:, 0].tolist()
    assert pickle.loads(pickle.dumps(groups)) == groups
    for life in (None, 2, 1e308, INF):
        lower, upper, units, level = replay(groups, life, samples=5)[:4]
        assert first_bad_row(lower.ravel(), upper.ravel(), units.ravel()) is None
        assert all(np.array_equal(np.bincount(level, row), np.bincount(index, data.count)) for row in units)
        if life == 2:
            assert np.all(((lower <= 2) & (upper >= 2)) | (units == 0))
            assert not np.any((lower == 2) & (upper > 2) & np.isfinite(upper) & (units > 0))


@pytest.mark.parametrize("text", ["alloy=SAC305: complete(n=2)", 'lot="7", kv=3: type-i(n=5, t=90) from 24'])
def test_a_group_may_name_a_category_and_an_entry_time(text):
    assert str(parse_group(text)) == text


def test_a_label_is_refused_for_a_column_of_numbers():
    with pytest.raises(InputError, match="'kv' is 'high'"):
        with_scheme(LifeData.from_times([1, 2], stresses={"kv": [3, 3]}), "kv=high: complete(n=2)", ["kv"])
