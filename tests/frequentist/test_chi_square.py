"""The chi-square bound, fraction failed and FIT against their closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import ARRHENIUS, USE

import accelife as al

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EXPONENTIAL = al.Model("exponential")
QUALIFIED = al.Model("exponential", ARRHENIUS, fixed={"activation_energy": 0.7})
NONE_FAILED = al.LifeData.from_times([1000], failed=0, count=231, stresses={"temp_c": 125}, time_unit="h")


def acceleration(use, test):
    return math.exp(0.7 / 8.617333262e-5 * (1 / (use + 273.15) - 1 / (test + 273.15)))


def mean_life(data, model=EXPONENTIAL, at=None, **options):
    return al.mle(model, data, interval="chi-square", level=0.9, **options).mean_life(at)


def limits(exposures, freedoms):
    return pytest.approx(2 * np.array(exposures) / stats.chi2.ppf([0.95, 0.05], freedoms))


def test_no_failures_give_a_bound_and_no_estimate():
    fit = al.mle(QUALIFIED, NONE_FAILED, interval="chi-square", level=0.6)
    rate = fit.failures_in_time(87600, {"temp_c": 55}, bound="upper")
    assert rate.upper == pytest.approx(1e9 * -math.log(0.4) / (231_000 * acceleration(55, 125)))
    assert math.isnan(rate.estimate)
    assert fit.mean_life({"temp_c": 55}).open_upper
    assert fit.acceleration_factor({"temp_c": 125}, {"temp_c": 55}).estimate == pytest.approx(acceleration(55, 125))


def test_a_mission_adds_its_parts_rates():
    mission = al.Mission({"temp_c": [40, 85], "share": [0.9, 0.1]})
    rate = sum(share / acceleration(use, 125) for use, share in ((40, 0.9), (85, 0.1)))
    assert mean_life(NONE_FAILED, QUALIFIED, mission).lower == pytest.approx(231_000 / rate / -math.log(0.05))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(0.3, 8), st.lists(st.floats(1e-3, 1e6), min_size=1, max_size=5), st.floats(0.6, 0.999))
def test_an_assumed_shape_gives_the_weibayes_bound(shape, times, level):
    fit = al.mle(al.Model("weibull", fixed={"shape": shape}), al.LifeData.from_times(times, 0), interval="chi-square")
    exact = (np.sum(np.power(times, shape)) * math.log(0.9) / math.log1p(-level)) ** (1 / shape)
    assert fit.b_life(10, level=level, bound="lower").lower == pytest.approx(exact)


@pytest.mark.parametrize(
    ("end", "scheme", "freedom"),
    [(20, None, 8), (14, None, 6), (14, "type-ii(n=10, r=3)", 6), (14, "type-i(n=10, t=14)", 8)],
)
def test_the_degrees_of_freedom_follow_how_the_test_ended(end, scheme, freedom):
    found = mean_life(al.LifeData.from_times([3, 8, 14, end], [1, 1, 1, 0], count=[1, 1, 1, 7]), scheme=scheme)
    assert [found.lower, found.upper] == limits(25 + 7 * end, [freedom, 6])
    assert ("state the scheme" in " ".join(found.notes)) == (end == 14 and not scheme)


def test_a_failure_recorded_at_the_last_readout_did_not_end_the_test():
    found = mean_life(al.LifeData.from_times([1000, 1000], [1, 0], count=[1, 76]))
    assert [found.lower, found.upper] == limits(77_000, [4, 2])


def test_readouts_count_the_safe_unit_hours_for_each_limit():
    found = mean_life(al.LifeData([0, 168, 1000], [168, 500, np.inf], [1, 2, 74]))
    assert [found.lower, found.upper] == limits([74_000 + 2 * 168, 74_000 + 168 + 2 * 500], [8, 6])
    assert "last readout that it passed" in " ".join(found.notes)


def test_time_before_entry_does_not_count():
    found = mean_life(al.LifeData.from_times([300, 900], [1, 0], count=[1, 9], entry=[100, 100]))
    assert [found.lower, found.upper] == limits(200 + 9 * 800, [4, 2])


def test_the_advice_for_no_failures_is_the_bound():
    model = al.Model("weibull", ARRHENIUS)
    data = al.LifeData.from_times([1000, 500], 0, count=77, stresses={"temp_c": [125, 150]})
    remedy = "--fix shape=VALUE --fix activation_energy=VALUE.*--interval chi-square"
    with pytest.warns(al.AccelifeWarning, match=remedy):
        al.mle(model, data)
    with pytest.raises(al.InputError, match=remedy):
        al.mle(model, data, interval="chi-square")


@pytest.mark.parametrize("interval", ["profile", "wald", "wald-plain", "bootstrap-t"])
def test_fraction_failed_and_fit_are_the_reliability_in_other_units(interval):
    fit = al.mle(al.Model("weibull", ARRHENIUS), al.read("motorettes"), interval=interval, resamples=199)
    running, failed, ppm = fit.reliability(2e4, USE), *(fit.fraction_failed(2e4, USE, ppm=one) for one in (False, True))
    complement = 1 - np.array([running.estimate, running.upper, running.lower])
    assert [failed.estimate, failed.lower, failed.upper] == pytest.approx(complement, rel=1e-5)
    assert [ppm.estimate, ppm.lower, ppm.upper] == pytest.approx(1e6 * complement, rel=1e-5)
    assert fit.failures_in_time(2e4, USE).estimate == pytest.approx(-1e9 * math.log(running.estimate) / 2e4)


def test_a_tiny_fraction_failed_keeps_its_digits():
    assert al.mle(EXPONENTIAL, al.LifeData.from_times([1, 3])).fraction_failed(2e-20).estimate * 1e20 == pytest.approx(
        1
    )


@pytest.mark.parametrize(("unit", "hours"), [("h", 1), ("min", 1 / 60), ("days", 24), ("cycles", None), (None, None)])
def test_fit_is_per_hour_whatever_the_unit_of_time(unit, hours):
    fit = al.mle(EXPONENTIAL, al.LifeData.from_times([100, 300], time_unit=unit))
    if hours:
        assert fit.failures_in_time(7).estimate == pytest.approx(1e9 / (200 * hours))
    else:
        with pytest.raises(al.InputError, match="FIT is a rate per 10⁹ hours"):
            fit.failures_in_time(7)


def test_a_ramp_counts_the_damage_that_it_did():
    ramp = al.StressProfile({"start": [0], "end": [100], "v": [10], "v_end": [20]}, {"v": "power"})
    model, data = al.Model("exponential", ramp, fixed={"exponent": 1}), al.LifeData.from_times([100], 0, count=10)
    assert mean_life(data, model, {"v": 10}).lower == pytest.approx(10 * 150 / -math.log(0.05))
