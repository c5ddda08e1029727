"""The large-sample error against closed forms, and against simulated tests that are large enough for it to hold."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import COMBINATIONS, design

import accelife as al

LINEAR = al.ConstantStress({"s": "linear"})
WEIBULL = al.Model("weibull", LINEAR)
VALUES, USE = {"shape": 1.7, "intercept": 0.4, "slope": 0.6}, {"s": -0.5}
SCHEMES = [
    "complete(n=400)",
    "type-i(n=400, t=0.9)",
    "type-ii(n=400, r=150)",
    "hybrid-i(n=400, r=140, t=0.9)",
    "hybrid-ii(n=400, r=140, t=0.9)",
    "generalized-hybrid-i(n=400, k=140, r=250, t=0.9)",
    "generalized-hybrid-ii(n=400, r=200, t1=0.7, t2=1.1)",
    "unified-hybrid(n=400, k=140, r=200, t1=0.7, t2=0.9)",
    "progressive(n=400, removals=100,0*99,2*50,0*50)",
    "progressive-hybrid(n=400, removals=1*200, t=1)",
    "adaptive(n=400, removals=1*200, t=0.6)",
    "improved-adaptive(n=400, removals=1*200, t1=0.6, t2=1.1)",
    "random(n=400, fraction=0.4)",
    "inspection(n=400, times=0.5,1,1.5)",
]


def assert_agrees(plan):
    """Within 3.5 errors of a simulated standard deviation, so that all these cases pass together 19 times in 20."""
    trial = plan.simulation
    assert trial.no_estimate < 0.01
    assert trial.sd_log == pytest.approx(plan.se_log, rel=3.5 / math.sqrt(2 * trial.tests))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme(scheme):
    plan = al.plan(WEIBULL, VALUES, USE, scheme=f"s=0: {scheme}; s=1: {scheme}", simulations=1000)
    assert_agrees(plan)
    counts = [al.simulate(WEIBULL, VALUES, plan.groups, seed=seed).failures for seed in range(40)]
    assert sum(plan.expected_failures) == pytest.approx(np.mean(counts), abs=4 * np.std(counts) / 40**0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("family", "stress"),
    [(family, stress) for family, stress in COMBINATIONS if family == "weibull" or stress == "constant"],
)
def test_every_family_and_stress_model(family, stress):
    model, values, groups, use = design(family, stress, n=300)
    assert_agrees(al.plan(model, values, use, scheme=groups, simulations=150))


@pytest.mark.parametrize(
    "options",
    [
        {"design": "optimum"},
        {"design": "4:2:1", "percent": 1},
        {"design": "compromise", "time": 0.5},
        {"readouts": [0.1, 0.2]},
        {"design": "step", "lowest": {"s": 1}, "units": 600, "simulations": 200},
    ],
    ids=str,
)
def test_every_design(options):
    usual = {"highest": {"s": 3}, "units": 3000, "duration": 0.5, "simulations": 1000}
    assert_agrees(al.plan(WEIBULL, VALUES, USE, **usual | options))


@pytest.mark.parametrize("interacting", [False, True])
def test_two_stresses_on_a_mission(interacting):
    stress = al.ConstantStress(
        {"temp_c": "arrhenius", "volts": "power"}, interactions=[("temp_c", "volts")] * interacting
    )
    model = al.Model("lognormal", stress)
    values = dict(zip(model.parameter_names, [0.7, -8.5, 0.6, 2, 0.001], strict=False))
    mission = al.Mission({"temp_c": [40, 70], "volts": [5, 6], "share": [0.8, 0.2]})
    highest = {"temp_c": 120, "volts": 12}
    assert_agrees(al.plan(model, values, mission, highest=highest, units=2000, duration=183, simulations=1000))


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (al.Model("inverse-weibull-sspalt", al.StepStress(1)), {"alpha": 2, "theta": 1.5, "beta": 2}),
        (al.Model("nadarajah-haghighi-sspalt", al.StepStress(1)), {"alpha": 0.5, "beta": 1.5, "theta": 2}),
        (al.Model("kumaraswamy-iw-cspalt", al.AcceleratedGroup("hot")), {"ac": 1.5, "b": 1.5, "d": 1.8, "lambda": 2}),
    ],
    ids=lambda one: getattr(one, "name", ""),
)
def test_the_best_partially_accelerated_test_of_a_paper(model, values):
    name = "step" if model.stress.varies_in_time else None
    assert_agrees(al.plan(model, values, design=name, units=400, duration=3, simulations=120))


def test_late_entry_categories_and_a_moving_shape():
    stress = al.ConstantStress({"s": "linear", "lot": "category"}, shape_by=["s"])
    groups = [
        al.Group(al.scheme("type-i", n=400, t=1.5), {"s": s, "lot": lot}, entry=0.3 * s) for s in (0, 1) for lot in "ab"
    ]
    values = {"shape_intercept": 0.5, "shape_slope": 0.2, "intercept": 0.4, "slope": 0.6, "effect_lot_b": 0.3}
    assert_agrees(al.plan(al.Model("weibull", stress), values, USE | {"lot": "b"}, scheme=groups, simulations=300))


def test_a_ramp_is_the_limit_of_many_steps():
    edges = np.linspace(0, 1.5, 61)
    ramp = {"start": [0, 0.75], "end": [0.75, 1.5], "s": [0, 0], "s_end": [0, 3]}
    steps = {"start": edges[:-1], "end": edges[1:], "s": np.maximum(2 * (edges[:-1] + edges[1:]) - 3, 0)}
    ramped, stepped = (
        al.plan(al.Model("weibull", al.StressProfile(one, {"s": "linear"})), VALUES, USE, units=100, simulations=0)
        for one in (ramp, steps)
    )
    assert ramped.se_log == pytest.approx(stepped.se_log, rel=2e-3)


@settings(max_examples=12)
@given(st.lists(st.integers(0, 9), min_size=2, max_size=12))
def test_an_exponential_test_learns_as_much_as_it_has_failures(removals):
    scheme = al.scheme("progressive", n=len(removals) + sum(removals), removals=removals)
    plan = al.plan(al.Model("exponential"), {"scale": 7}, scheme=scheme, simulations=0)
    assert plan.se_log == pytest.approx(len(removals) ** -0.5, rel=1e-4)


def test_the_simulated_duration_and_the_chance_of_no_estimate():
    model = al.Model("exponential")
    trial = al.plan(model, {"scale": 7}, scheme="type-ii(n=10, r=4)").simulation
    assert trial.mean_duration == pytest.approx(7 * (1 / 10 + 1 / 9 + 1 / 8 + 1 / 7), rel=0.04)
    plan = al.plan(model, {"scale": 7}, scheme="type-i(n=10, t=1)")
    assert plan.simulation.no_estimate == plan.simulation.no_failures[0] == pytest.approx(math.exp(-10 / 7), abs=0.03)
    assert "gave no estimate at all" in plan.warnings[0]


def test_a_small_test_is_warned_that_theory_misleads():
    def misleads(units):
        plan = al.plan(WEIBULL, VALUES, {"s": -3}, highest={"s": 3}, units=units, duration=0.4)
        return any("misleads" in text for text in plan.warnings)

    assert misleads(40)
    assert not misleads(1000)


def test_a_huge_test_is_simulated_only_on_request():
    huge = "type-i(n=300000, t=0.01)"
    plan = al.plan(al.Model("exponential"), {"scale": 7}, scheme=huge)
    assert plan.simulation is None
    assert "--simulations" in plan.warnings[0]
    assert al.plan(al.Model("exponential"), {"scale": 7}, simulations=2, scheme=huge).simulation.tests == 2


def test_relabelled_censoring_has_only_simulated_figures():
    plan = al.plan(al.Model("exponential"), {"scale": 7}, scheme="relabelled(n=200, fraction=0.2)")
    assert plan.to_dict()["se_log"] is None
    assert plan.simulation.median == pytest.approx(1 / 0.8, rel=0.01)


def test_late_removals_suit_an_early_life_and_early_ones_a_late_life():
    early, late = "progressive(n=30, removals=20,0*9)", "progressive(n=30, removals=0*9,20)"
    for percent, best in ((5, 2), (90, 1)):
        plan = al.plan(al.Model("weibull"), {"shape": 2, "scale": 1}, scheme=early, versus=[late], percent=percent)
        assert f"Plan {best} is the most precise in simulation" in repr(plan)
        assert (plan.alternatives[0].se_log < plan.se_log) == (best == 2)


def test_a_plan_that_often_gives_no_estimate_does_not_win():
    plan = al.plan(al.Model("exponential"), {"scale": 7}, scheme="type-i(n=10, t=1)", versus=["type-ii(n=10, r=2)"])
    assert plan.simulation.sd_log < plan.alternatives[0].simulation.sd_log
    assert "Plan 2 is the most precise" in repr(plan)
