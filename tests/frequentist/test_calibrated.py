"""Calibrated limits against the exact ones, and what is said where there are none."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats
from support import ARRHENIUS, USE

import accelife as al
from accelife.models.results import quantities
from accelife.plots.bands import band

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STRESS = np.array([0.0, 0, 0, 1, 1, 2, 2, 2])
LIVES = np.array([912.0, 1530, 640, 410, 655, 120, 270, 188])
AT = {"s": -1.0}


@pytest.fixture(scope="module")
def complete():
    model = al.Model("lognormal", al.ConstantStress({"s": "linear"}))
    return al.mle(model, al.LifeData.from_times(LIVES, stresses={"s": STRESS}), interval="calibrated", resamples=8000)


def least_squares(row):
    """The fitted log median at a row of the design, its standard error, s, and the degrees of freedom."""
    design = np.column_stack([np.ones(len(STRESS)), STRESS])
    line, squares = np.linalg.lstsq(design, np.log(LIVES))[:2]
    s = math.sqrt(squares[0] / 6)
    return row @ line, s * math.sqrt(row @ np.linalg.solve(design.T @ design, row)), s, 6


def noncentral_t(share, probabilities):
    middle, error, s, freedom = least_squares(np.array([1, AT["s"]]))
    return np.exp(middle + error * stats.nct.ppf(probabilities, freedom, stats.norm.ppf(share) * s / error))


def assert_exact(found, lower, upper):
    assert found.lower == pytest.approx(lower, abs=3.5 * found.monte_carlo.lower_error)
    assert found.upper == pytest.approx(upper, abs=3.5 * found.monte_carlo.upper_error)
    assert max(found.monte_carlo[:2]) < 0.05 * (upper - lower)


@pytest.mark.parametrize("percent", [1, 10, 50])
def test_complete_lognormal_lives_follow_the_noncentral_t(complete, percent):
    exact = noncentral_t(percent / 100, [0.025, 0.975])
    assert_exact(complete.b_life(percent, AT), *exact)
    assert complete.b_life(percent, AT, interval="profile").lower > 1.15 * exact[0]


def test_parameters_follow_chi_square_and_t(complete):
    (slope, error, s, freedom), (shape, _, found) = least_squares(np.array([0, 1])), complete.parameter_estimates()
    assert_exact(shape, *s * np.sqrt(freedom / stats.chi2.ppf([0.975, 0.025], freedom)))
    assert_exact(found, *stats.t.interval(0.95, freedom, -slope, error))


def test_a_bound_on_reliability_is_the_bound_on_life_read_backwards(complete):
    time = noncentral_t(0.1, 0.1)
    running = complete.reliability(time, AT, bound="lower", level=0.9)
    assert running.lower == pytest.approx(0.9, abs=3.5 * running.monte_carlo.lower_error)
    assert (running.upper, running.open_upper) == (1, True)
    assert complete.fraction_failed(time, AT, bound="upper", level=0.9).upper == pytest.approx(1 - running.lower)


def test_a_band_follows_the_exact_limits_between_its_knots(complete):
    shares = stats.norm.cdf(np.linspace(-2.5, 2.5, 13))
    asked = [quantities.b_life(complete.model, 100 * share, AT) for share in shares]
    found = band(complete, asked, {"interval": "calibrated", "bound": "lower", "level": 0.9})
    assert found.name == "90% calibrated lower"
    assert found.upper == pytest.approx(found.estimate)
    widest = complete.answer(asked[:1], bound="lower", level=0.9)[0]
    noise = widest.monte_carlo.lower_error / widest.lower
    assert noise < 0.02
    assert found.lower == pytest.approx(noncentral_t(shares, 0.1), rel=3.5 * noise)


@pytest.mark.parametrize(
    ("scheme", "exposure"), [("type-ii(n=10, r=3)", 123), ("progressive(n=6, removals=[3,0,0])", 34)]
)
def test_exponential_type_ii_follows_chi_square(scheme, exposure):
    fit = al.mle(al.Model("exponential"), al.LifeData.from_times([3, 8, 14]), scheme=scheme, resamples=8000)
    assert_exact(fit.mean_life(interval="calibrated"), *2 * exposure / stats.chi2.ppf([0.975, 0.025], 6))


def test_the_stated_error_is_the_scatter_between_seeds():
    def lower(seed):
        fit = al.mle(al.Model("exponential"), al.LifeData.from_times([3, 8, 14]), seed=seed, resamples=1000)
        return fit.mean_life(interval="calibrated", bound="lower")

    found = [lower(seed) for seed in range(30)]
    scatter, stated = np.std([one.lower for one in found]), np.mean([one.monte_carlo.lower_error for one in found])
    assert 0.65 < scatter / stated < 1.5
    assert lower(0).lower == found[0].lower != found[1].lower


def test_simulated_tests_without_an_estimate_are_counted():
    data = al.LifeData.from_times([40, 90, 100], [1, 1, 0], count=[1, 1, 18])
    found = al.mle(al.Model("weibull"), data).b_life(10, interval="calibrated")
    assert 0 < found.monte_carlo.without_estimate < found.monte_carlo.tests
    assert "Type-I" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("data", "level", "words"),
    [
        (al.LifeData.from_times([3, 8, 14]), 0.99999, "so high a level needs"),
        (al.LifeData.from_times([3, 8, 14, 20], [1, 1, 1, 0], count=[1, 1, 1, 2e7]), 0.95, "cannot be simulated"),
    ],
)
def test_where_it_cannot_work_there_is_a_reason_and_no_number(data, level, words):
    found = al.mle(al.Model("weibull"), data).b_life(10, interval="calibrated", level=level)
    assert np.isnan([found.lower, found.upper]).all()
    assert words in " ".join(found.notes)


def test_only_a_small_test_carries_the_note():
    with pytest.warns(al.AccelifeWarning, match="17 failures.*--interval calibrated"):
        al.mle(al.Model("weibull", ARRHENIUS), al.read("motorettes")).b_life(10, USE)
    ranking = al.compare([al.Model("weibull", ARRHENIUS)], al.read("motorettes"), USE)
    assert "--interval calibrated" in " ".join(ranking.warnings)
    with warnings.catch_warnings(action="error"):
        assert not al.mle(al.Model("weibull"), al.LifeData.from_times(np.arange(1, 52))).b_life(10).notes


def test_sparse_readouts_are_calibrated_without_a_search_for_each_degenerate_test(monkeypatch):
    fit = al.mle(al.Model("weibull"), al.LifeData([0, 168, 1000], [168, 500, np.inf], [1, 1, 75]))
    monkeypatch.setattr("accelife.frequentist.search.maximum.maximise", lambda _: pytest.fail("fitted alone"))
    found = fit.b_life(10, interval="calibrated", bound="lower")
    assert 1000 < found.lower < found.estimate
    assert found.monte_carlo.without_estimate > 0


def _exponential_tests():
    """Wider models whose mean life at use still rests on one total time on test, with that time and its failures."""
    times, rows = np.array([3.0, 8, 14, 21]), al.LifeData.from_times
    plain, power = al.Model("exponential"), {"v": "power"}
    steady = al.Model("exponential", al.ConstantStress(power), fixed={"exponent": 1})
    ramp = al.StressProfile({"start": [0], "end": [1000], "v": [1], "v_end": [101]}, power)
    lots = al.Model("exponential", al.ConstantStress({"lot": "category"}))
    mission = al.Mission({"v": [1, 3], "share": [0.5, 0.5]})
    return {
        "late entry": (plain, rows(times + 50, entry=[50] * 4), None, 46, 4),
        "mission": (steady, rows(times, stresses={"v": 10}), mission, 46 * 10 / 2, 4),
        "ramp": (al.Model("exponential", ramp, fixed={"exponent": 1}), rows(times), {"v": 1}, 46 + 710 / 20, 4),
        "category": (lots, rows([*times, 90, 200], stresses={"lot": [*"aaaabb"]}), {"lot": "a"}, 46, 4),
        "modes": (plain, rows(np.arange(1, 9), mode=[*"abababab"]), None, 36, 8),
    }


@pytest.mark.parametrize("name", _exponential_tests())
def test_wider_models_follow_chi_square(name):
    model, data, at, exposure, failures = _exponential_tests()[name]
    found = al.mle(model, data).mean_life(at, interval="calibrated")
    exact = 2 * exposure / stats.chi2.ppf([0.975, 0.025], 2 * failures)
    assert [found.lower, found.upper] == [
        pytest.approx(limit, abs=3.5 * error) for limit, error in zip(exact, found.monte_carlo[:2], strict=True)
    ]
