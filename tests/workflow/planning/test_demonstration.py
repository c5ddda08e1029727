"""Demonstration tests against the binomial and chi-square rules of the handbooks, and against simulation."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import ARRHENIUS

import accelife as al

WEIBULL, EXPONENTIAL = al.Model("weibull"), al.Model("exponential")


@pytest.mark.parametrize(
    ("reliability", "level", "failures", "units"),
    [(0.9, 0.9, 0, 22), (0.95, 0.95, 0, 59), (0.95, 0.95, 1, 93), (0.95, 0.95, 2, 124), (0.99, 0.9, 0, 230)],
)
def test_a_run_for_the_whole_time_needs_no_shape(reliability, level, failures, units):
    plan = al.demonstration(WEIBULL, reliability=reliability, level=level, failures=failures, time=500, duration=500)
    assert (plan.units, plan.warnings) == (units, ())


@given(st.floats(0.5, 4), st.floats(0.5, 0.999), st.floats(0.6, 0.99), st.integers(0, 5), st.floats(0.3, 3))
def test_the_units_are_the_fewest_that_the_binomial_rule_allows(shape, reliability, level, failures, lives):
    asked = {"reliability": reliability, "level": level, "failures": failures, "time": 100}
    plan = al.demonstration(WEIBULL, {"shape": shape}, duration=100 * lives, **asked)
    passing, with_fewer = stats.binom.cdf(failures, [plan.units, plan.units - 1], 1 - reliability ** (lives**shape))
    assert passing - 1e-9 <= 1 - level < with_fewer + 1e-9
    assert plan.product(1).pass_chance == pytest.approx(passing, abs=1e-9)
    assert plan.product(plan.good_ratio).pass_chance == pytest.approx(0.9)


def test_the_duration_is_rounded_up_and_the_reliability_follows_from_both():
    exact = 1000 / 4 * (math.log(0.1) / (12 * math.log(0.95))) ** (1 / 2.5)
    asked = {"time": 1000, "level": 0.9, "units": 12, "acceleration": 4}
    assert exact <= al.demonstration(WEIBULL, {"shape": 2.5}, reliability=0.95, **asked).duration < exact * 1.001
    assert al.demonstration(WEIBULL, {"shape": 2.5}, duration=exact, **asked).reliability == pytest.approx(0.95)


@pytest.mark.parametrize("failures", [0, 1, 2])
def test_a_fit_rate_takes_the_device_hours_of_the_chi_square_rule(failures):
    acceleration = math.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
    asked = {"fit": 10, "level": 0.6, "failures": failures, "duration": 1000, "highest": {"temp_c": 125}}
    plan = al.demonstration(al.Model("exponential", ARRHENIUS), {"activation_energy": 0.7}, {"temp_c": 55}, **asked)
    assert plan.acceleration == pytest.approx(acceleration)
    # Failed units are not replaced, and each has served half the test on average.
    assert plan.units == math.ceil(stats.chi2.ppf(0.6, 2 * failures + 2) / 2 / 1e-5 / acceleration + failures / 2)


def test_a_lognormal_product_passes_as_often_as_promised():
    asked = {"reliability": 0.99, "time": 10_000, "level": 0.8, "failures": 1, "units": 15, "highest": {"temp_c": 120}}
    plan = al.demonstration(
        al.Model("lognormal", ARRHENIUS), {"shape": 0.6, "activation_energy": 0.5}, {"temp_c": 60}, **asked
    )
    median = 10_000 / math.exp(0.6 * stats.norm.ppf(0.01) + 0.5 / 8.617333262e-5 * (1 / 333.15 - 1 / 393.15))
    lives = np.random.default_rng(1).lognormal(math.log(median), 0.6, (40_000, 15))
    for ratio, chance in ((1, 0.2), (plan.good_ratio, 0.9)):
        assert ((ratio * lives < plan.duration).sum(axis=1) <= 1).mean() == pytest.approx(chance, abs=0.007)


def test_a_wrong_shape_costs_confidence():
    plan = al.demonstration(WEIBULL, {"shape": 2}, reliability=0.9, time=1000, level=0.9, duration=1500)
    assert plan.if_wrong["shape 20% smaller"] == pytest.approx(1 - 0.9 ** (10 * 1.5**1.6))
    assert "rests on shape" in plan.warnings[0]


def test_planning_values_that_give_a_life_give_the_chance_to_pass():
    plan = al.demonstration(WEIBULL, {"shape": 2, "scale": 9000}, reliability=0.9, time=1000, level=0.9, duration=1500)
    assert plan.planned_product.pass_chance == pytest.approx(math.exp(-10 * (1500 / 9000) ** 2))
    assert "76%   the planning values" in repr(plan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": None}, "must assume 'shape'"),
        ({"units": 10}, "exactly two"),
        ({"fit": 10}, "exactly two"),
        ({"time": None}, "--time"),
        ({"reliability": 90}, "between 0 and 1"),
        ({"failures": -1}, "failures allowed"),
        ({"duration": 1e-3}, "needs over"),
        ({"duration": None, "units": 2, "failures": 2}, "number of units"),
        ({"model": al.Model("hjorth")}, "Use a Weibull"),
    ],
)
def test_refusals(changes, message):
    usual = {"model": WEIBULL, "values": {"shape": 2}, "reliability": 0.9, "time": 1000, "duration": 1500}
    with pytest.raises(al.InputError, match=message):
        al.demonstration(**usual | changes)
