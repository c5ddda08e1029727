"""The parametric bootstrap against exact exponential results."""

import numpy as np
import pytest
from scipy import stats
from support import ARRHENIUS, USE

import accelife as al

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EXPONENTIAL = al.Model("exponential")
FAILURES = al.LifeData.from_times([3, 8, 14, 21, 30, 44])


@pytest.mark.parametrize(
    ("scheme", "exposure"),
    [
        (al.scheme("complete", n=6), 120),
        (al.scheme("type-ii", n=20, r=6), 120 + 14 * 44),
        (al.scheme("progressive", n=12, removals=[4, 0, 0, 0, 0, 2]), 120 + 4 * 3 + 2 * 44),
    ],
)
def test_limits_follow_the_exact_gamma_pivot(scheme, exposure):
    # With r failures under any of these schemes, estimate / scale is gamma(r) / r.
    fit, scale, pivot = (
        al.mle(EXPONENTIAL, FAILURES, scheme=scheme, resamples=9999),
        exposure / 6,
        stats.gamma(6, 0, 1 / 6),
    )
    percentile, studentised = (fit.mean_life(interval=name) for name in ("bootstrap-p", "bootstrap-t"))
    noise = 4 * np.sqrt(0.025 * 0.975 / 9999)
    assert percentile.estimate == pytest.approx(scale)
    assert pivot.cdf([percentile.lower / scale, percentile.upper / scale]) == pytest.approx([0.025, 0.975], abs=noise)
    assert pivot.sf([scale / studentised.lower, scale / studentised.upper]) == pytest.approx([0.025, 0.975], abs=noise)
    assert percentile.notes == ()
    share = fit.reliability(10, interval="bootstrap-t")
    assert share.lower == pytest.approx(np.exp(-10 / studentised.lower), rel=1e-5)


def test_mps_is_resampled_by_mps():
    # For one failure, the product F·S peaks at t / log 2, so the refits' median is the estimate itself.
    fit = al.mps(EXPONENTIAL, al.LifeData.from_times([5]), resamples=9999)
    found = fit.mean_life(interval="bootstrap-p", level=0.5)
    assert found.estimate == pytest.approx(5 / np.log(2))
    assert stats.expon.cdf(np.array([found.lower, found.upper]) * np.log(2) / found.estimate) == pytest.approx(
        [0.25, 0.75], abs=0.018
    )


def test_resamples_without_an_estimate_are_counted_and_explained():
    scheme = al.scheme("type-i", n=10, t=20)
    fit = al.mle(EXPONENTIAL, al.LifeData.from_times([4, 15]), scheme=scheme, resamples=4000)
    statuses, no_failure = fit.bootstrap[0].statuses, np.exp(-10 * 20 / 89.5)
    assert statuses.total() == 4000
    assert stats.binomtest(statuses["no_maximum"], 4000, no_failure).pvalue > 0.001
    (note,) = fit.mean_life(interval="bootstrap-p").notes
    assert note.startswith(f"{statuses['no_maximum']} of 4000 resamples gave no estimate")
    assert "prefer a profile interval" in note


def test_without_a_scheme_the_assumed_censoring_is_stated_and_the_seed_decides():
    def life(seed):
        fit = al.mle(al.Model("weibull", ARRHENIUS), al.read("motorettes"), resamples=199, seed=seed)
        return fit.b_life(10, USE, interval="bootstrap-t")

    assert "Type-I" in " ".join(life(1).notes)
    assert life(1) == life(1) != life(2)


def test_too_few_resamples_for_the_level_give_no_limit():
    found = al.mle(EXPONENTIAL, FAILURES, resamples=99).mean_life(interval="bootstrap-p", level=0.999)
    assert np.isnan([found.lower, found.upper]).all()
    assert "gave no lower limit" in " ".join(found.notes)
