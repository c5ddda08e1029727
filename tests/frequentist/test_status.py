"""Data without an estimate get the right status and a sentence on what to do."""

import numpy as np
import pytest
import textbook
from scipy import stats
from support import FAMILIES

import accelife as al

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LINEAR = al.ConstantStress({"s": "linear"})
TWO = al.ConstantStress({"s": "linear", "v": "linear"})
PROFILE = al.StressProfile({"start": [0, 100], "end": [100, 200], "s": [1, 2]}, {"s": "linear"})
TIMES = [12, 19, 25, 31, 44, 58, 60, 60]
SIX = [1] * 6 + [0] * 2
SHARES = (np.arange(30) + 0.5) / 30


def data(failed=SIX, times=TIMES, **stresses):
    return al.LifeData.from_times(times, failed, stresses=stresses)


CASES = {
    "no failures": (LINEAR, data(0, s=[1, 2] * 4), "no_maximum", "No unit failed"),
    "one level": (LINEAR, data(s=1), "not_identifiable", "All units were tested at one level of 's'"),
    "failures at the top": (LINEAR, data(s=[2] * 6 + [1] * 2), "no_maximum", "All failures are at one level of 's'"),
    "failures in the middle": (LINEAR, data(s=[2] * 6 + [1, 3]), "not_identifiable", "All failures are at one level"),
    "one fixed stress": (TWO, data(s=[1, 2] * 4, v=0.1), "not_identifiable", "at one level of 'v'"),
    "collinear": (TWO, data(s=[1, 2] * 4, v=[10, 30] * 4), "not_identifiable", "collinear"),
    "ended before the change": (al.StepStress(70), data(), "not_identifiable", "No unit was still on test after"),
    "none after the change": (al.StepStress(59), data(), "no_maximum", "No unit failed after the change time 59"),
    "none in the use group": (al.AcceleratedGroup("s"), data(s=SIX), "no_maximum", "No unit failed in the use group"),
    "no accelerated group": (al.AcceleratedGroup("s"), data(s=0), "not_identifiable", "tested in the accelerated"),
    "first step only": (PROFILE, data(), "not_identifiable", "at one level of 's'"),
}


def assert_no_answer(fit, status, words):
    assert fit.status == status
    assert words in fit.warnings[0]
    assert "Bayes" in fit.warnings[0]
    life = fit.b_life(10, dict.fromkeys(fit.model.stress.condition_names, 1))
    assert np.isnan([life.estimate, life.lower, life.upper]).all()
    assert fit.summary()[["se", "lower", "upper"]].isna().all(axis=None)
    with pytest.raises(al.InputError, match=status):
        fit.distribution()


@pytest.mark.parametrize("fit", [al.mle, al.mps])
@pytest.mark.parametrize("family", ["exponential", "weibull"])
@pytest.mark.parametrize("case", CASES)
def test_designs_that_cannot_tell_what_stress_does(case, family, fit):
    stress, rows, status, words = CASES[case]
    assert_no_answer(fit(al.Model(family, stress), rows), status, words)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_failure_before_the_change(family):
    fit = al.mle(al.Model(family, al.StepStress(10)), data())
    assert fit.status in ("no_maximum", "not_identifiable")
    assert "No unit failed before the change time 10" in fit.warnings[0]


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "inverse-weibull"])
@pytest.mark.parametrize(
    ("stress", "rows"),
    [
        (None, data(1, [5])),
        (None, data(1, [5, 5, 5])),
        (None, data([0, 0, 1], [3, 4, 5])),
        (LINEAR, data(1, [50, 7], s=[1, 2])),
        (LINEAR, data(1, [800, 400, 200] * 9, s=[1, 2, 3] * 9)),
    ],
)
def test_an_unbounded_likelihood_has_no_supremum_to_report(family, stress, rows):
    fit = al.mle(al.Model(family, stress), rows)
    assert_no_answer(fit, "no_maximum", "as shape runs to its boundary")
    assert np.isnan(fit.objective)


def test_kumaraswamy_tends_to_the_weibull():
    rows = data(1, stats.gompertz(0.05).ppf(SHARES))
    fit = al.mle(al.Model("kumaraswamy-iw"), rows)
    assert_no_answer(fit, "no_maximum", "tends to the weibull")
    limit = stats.weibull_min(*stats.weibull_min.fit(rows.lower, floc=0))
    assert fit.objective == pytest.approx(limit.logpdf(rows.lower).sum(), abs=1e-6)


def test_kumaraswamy_tends_to_the_pareto():
    fit = al.mle(al.Model("kumaraswamy-iw"), data(1, stats.pareto(2).ppf(SHARES)))
    assert_no_answer(fit, "no_maximum", "boundary")


def test_nadarajah_haghighi_tends_to_the_gompertz():
    times = stats.weibull_min(3).ppf(SHARES)
    fit = al.mle(al.Model("nadarajah-haghighi"), data(1, times))
    assert_no_answer(fit, "no_maximum", "shape and scale run to a boundary")
    limit = stats.gompertz(*stats.gompertz.fit(times, fc=1, floc=0))
    assert fit.objective == pytest.approx(limit.logpdf(times).sum(), abs=1e-5)


def test_a_peak_at_a_very_steep_slope_is_found():
    steps = {"start": [0, 1, 2, 3], "end": [1, 2, 3, 9], "s": [0, 1, 2, 3]}
    model, truth = al.Model("weibull", al.StressProfile(steps, {"s": "linear"})), [np.log(0.1), 30, 12]
    rows = al.simulate(model, {"shape": 0.1, "intercept": 30, "slope": 12}, al.scheme("type-ii", n=60, r=50))
    best, _ = textbook.highest(lambda v: textbook.log_likelihood(model, v, rows), np.array(truth), np.eye(3))
    assert al.mle(model, rows).objective == pytest.approx(best, abs=1e-5)


def test_one_inspection_is_a_ridge():
    fit = al.mle(al.Model("weibull"), al.LifeData([0, 10], [10, np.inf], [3, 7]))
    assert_no_answer(fit, "not_identifiable", "Many values of shape and scale")
    assert fit.objective == pytest.approx(3 * np.log(0.3) + 7 * np.log(0.7))


def test_all_failed_by_the_first_inspection():
    assert_no_answer(al.mle(al.Model("exponential"), al.LifeData([0], [10], [5])), "no_maximum", "scale runs")


def test_a_level_with_survivors_only_is_ordinary_and_counts():
    model, rows = al.Model("weibull", LINEAR), data(s=[3, 3, 2, 3, 2, 2, 1, 1])
    fit = al.mle(model, rows)
    assert fit.status == "ok"
    best, _ = textbook.highest(lambda v: textbook.log_likelihood(model, v, rows), np.array([0, 4, 0]), np.eye(3))
    assert fit.objective == pytest.approx(best, abs=1e-5)
    assert fit.objective < al.mle(model, rows.select(range(6))).objective - 0.05


def test_stress_that_lengthens_life_is_fitted_with_a_warning():
    with pytest.warns(al.AccelifeWarning) as caught:
        fit = al.mle(al.Model("weibull", LINEAR), data(s=[1, 1, 1, 2, 1, 2, 2, 2]))
    assert fit.status == "ok"
    assert "Stress appears to lengthen life" in str(caught[0].message)
