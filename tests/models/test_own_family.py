"""A family that a user defines gets every method."""

import pickle

import numpy as np
import pytest
import textbook
from scipy import stats
from support import STRESSES, design

import accelife as al

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Gompertz(al.ScaleFamily):
    name = "gompertz"
    shapes = ("shape",)

    def standard_log_hazards(self, xp, z, shape):
        t = xp.exp(z)
        return xp.log(shape * xp.expm1(t)), xp.log(shape) + t


def test_distribution_agrees_with_scipy():
    ours, theirs = al.Model(Gompertz).distribution({"shape": 0.1, "scale": 40}), stats.gompertz(0.1, scale=40)
    shares = np.array([1e-100, 1e-8, 0.3, 0.9, 1 - 1e-12])
    assert ours.quantile(shares) == pytest.approx(theirs.ppf(shares), rel=1e-9, abs=0)
    assert ours.logpdf([1, 50, 300]) == pytest.approx(theirs.logpdf([1, 50, 300]))
    assert stats.kstest(ours.random(2000, seed=1), theirs.cdf).pvalue > 0.01


@pytest.mark.parametrize(("method", "objective"), [(al.mle, textbook.log_likelihood), (al.mps, textbook.log_spacings)])
@pytest.mark.parametrize("stress", STRESSES)
def test_fits_under_every_stress_model(stress, method, objective):
    model, truth, groups, _ = design(Gompertz, stress, n=200)
    data = al.simulate(model, truth, groups, seed=1)
    start = textbook.vector_of(model, truth)
    best, _ = textbook.highest(lambda vector: objective(model, vector, data), start, np.eye(len(start)))
    fit = method(model, data)
    assert fit.status == "ok"
    assert fit.objective == pytest.approx(best, abs=1e-5)


def test_every_interval():
    model, truth, groups, use = design(Gompertz, "constant", n=200)
    fit = pickle.loads(pickle.dumps(al.mle(model, al.simulate(model, truth, groups), resamples=199)))
    shape, scale = fit.family_parameters(use, interval="wald").estimate
    wald = fit.mean_life(use, interval="wald")
    assert wald.estimate == pytest.approx(stats.gompertz(shape, scale=scale).mean())
    for interval in (name for name in fit.intervals if name != "chi-square"):
        found = fit.mean_life(use, interval=interval)
        assert [found.lower, found.upper] == pytest.approx([wald.lower, wald.upper], abs=0.75 * wald.se)


def test_it_is_known_by_name_but_cannot_replace_a_built_in():
    assert al.Model("gompertz").family.name == "gompertz"
    with pytest.raises(al.InputError, match="built-in family"):
        type("Mine", (Gompertz,), {"name": "weibull"})
