"""What a posterior answers, and what ArviZ makes of it."""

import dataclasses

import arviz as az
import numpy as np
import pytest
from scipy import special, stats
from support import ARRHENIUS, USE, design, paper_case

import accelife as al
from accelife.bayesian.diagnostics import running_gelman_rubin


def quick(model, data, **options):
    return al.bayes(model, data, sampler="independence", **options)


@pytest.fixture(scope="module")
def motorettes():
    return quick(al.Model("weibull", ARRHENIUS), al.read("motorettes"))


def test_exponential_posterior_is_the_conjugate_one():
    data = al.LifeData.from_times([2, 3, 7, 9, 10], [1, 1, 1, 1, 0], [1, 2, 1, 2, 4])
    posterior = quick(al.Model("exponential"), data, priors={"scale": "jeffreys(0)"}, draws=50_000)
    exposure = data.count @ data.lower
    scale, mean = stats.invgamma(6, scale=exposure), posterior.mean_life()
    assert [mean.lower, mean.estimate, mean.upper] == pytest.approx(scale.ppf([0.025, 0.5, 0.975]), rel=0.015)
    assert posterior.summary().estimate["scale"] == pytest.approx(scale.mean(), rel=0.01)
    assert posterior.reliability(5).estimate == pytest.approx((exposure / (exposure + 5)) ** 6, abs=0.002)
    bound, dense = posterior.mean_life(level=0.9, bound="lower"), posterior.mean_life(interval="hdi")
    assert (bound.lower, bound.upper) == (pytest.approx(scale.ppf(0.1), rel=0.01), np.inf)
    assert scale.cdf(dense.upper) - scale.cdf(dense.lower) == pytest.approx(0.95, abs=0.004)
    assert scale.pdf(dense.upper) == pytest.approx(scale.pdf(dense.lower), rel=0.3)
    described = posterior.describe().loc["scale"]
    assert described["mode"] == pytest.approx(exposure / 7, rel=0.08)
    assert described["skewness"] > 1.5


def test_a_posterior_cannot_be_changed(motorettes):
    with pytest.raises(dataclasses.FrozenInstanceError):
        motorettes.status = "x"
    with pytest.raises(ValueError, match="read-only"):
        motorettes.working[0] = 0


def test_a_mean_that_may_be_infinite_has_an_open_limit():
    model = al.Model("loglogistic")
    mean = quick(model, al.simulate(model, {"shape": 1.1, "scale": 1}, al.scheme("complete", n=25), seed=2)).mean_life()
    assert mean.open_upper
    assert "infinite" in mean.notes[0]


def test_diagnostics_are_arvizs(motorettes):
    table, idata = motorettes.diagnostics.table, motorettes.idata
    assert table.r_hat["shape"] == pytest.approx(float(az.rhat(idata)["shape"]))
    assert table.ess_bulk["shape"] == pytest.approx(float(az.ess(idata)["shape"]))
    chains = motorettes.draws["shape"]
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    assert table.gelman_rubin["shape"] == pytest.approx(np.sqrt(1 - 1 / chains.shape[1] + between / within))
    assert "pass every check" in motorettes.diagnostics.verdict


def test_running_gelman_rubin_shows_chains_that_stay_apart():
    values = np.random.default_rng(0).standard_normal((4, 1000, 2))
    values[0, :, 1] += 3
    lengths, curve = running_gelman_rubin(values)
    assert lengths[-1] == 1000
    assert curve[-1, 0] < 1.01 < 1.5 < curve[-1, 1]


def test_idata_has_each_unit_with_survivors_and_the_prior():
    model, data, _ = paper_case("oled")
    idata = quick(model, data, priors={"theta": "gamma(2,1)"}).idata
    theta, beta0, beta1 = (float(idata.posterior[name][1, 7]) for name in model.parameter_names)
    time, failed = idata.observed_data["time"].to_numpy(), idata.observed_data["failed"].to_numpy()
    life = stats.weibull_min(theta, scale=np.exp(-(beta0 + beta1 * idata.constant_data["stress"][:, 0]) / theta))
    assert (len(time), failed.sum()) == (20, 9)
    assert idata.log_likelihood["time"][1, 7].to_numpy() == pytest.approx(
        np.where(failed, life.logpdf(time), life.logsf(time))
    )
    assert float(idata.log_prior["theta"][1, 7]) == pytest.approx(stats.gamma.logpdf(theta, 2))
    assert idata.posterior_predictive["time"].shape == idata.log_likelihood["time"].shape


def test_arviz_works_on_it_unchanged(motorettes):
    other = quick(al.Model("exponential", ARRHENIUS), al.read("motorettes"))
    assert az.compare({"exponential": other.idata, "weibull": motorettes.idata}).index[0] == "weibull"
    assert float(az.psense(motorettes.idata)["activation_energy"]) < 0.05
    assert float(az.psense(motorettes.idata, group="likelihood")["activation_energy"]) > 0.05


def test_loo_agrees_with_refits():
    time, failed, count = (
        np.array([3.0, 4, 6, 7, 9, 11, 5, 12]),
        np.array([1] * 6 + [0] * 2),
        np.array([2, 1, 3, 1, 2, 1, 2, 4]),
    )
    model, priors = al.Model("weibull"), {"shape": "gamma(4,2)", "scale": "lognormal(2,1)"}
    exact = []
    for row in range(len(time)):
        draws = quick(model, al.LifeData.from_times(time, failed, count - (np.arange(8) == row)), priors=priors).draws
        life = stats.weibull_min(draws["shape"], scale=draws["scale"])
        exact.append(
            special.logsumexp((life.logpdf if failed[row] else life.logsf)(time[row]), b=1 / draws["shape"].size)
        )
    posterior = quick(model, al.LifeData.from_times(time, failed, count), priors=priors)
    own, theirs = posterior.loo(), az.loo(posterior.idata)
    assert own.pointwise == pytest.approx(exact, abs=0.02)
    assert [own.elpd, theirs.elpd] == pytest.approx([count @ exact] * 2, abs=0.08)
    assert own.se == pytest.approx(theirs.se, rel=0.01)


def test_loo_on_spacings_is_refused():
    posterior = quick(*paper_case("oled")[:2], spacings=True)
    assert "log_likelihood" not in posterior.idata.children
    with pytest.raises(al.InputError, match="spacing belongs to two"):
        posterior.loo()


def test_predictive_check_passes_the_true_family_and_fails_a_wrong_one():
    model, truth, groups, _ = design("weibull", "constant")
    data = al.simulate(model, truth | {"shape": 5}, groups)
    assert "look like" in quick(model, data).predictive_check().verdict
    assert "sd of log failure time" in quick(al.Model("exponential", model.stress), data).predictive_check().verdict


def test_sensitivity_rows_are_refits(motorettes):
    found = al.sensitivity(motorettes, USE, grid={"activation_energy": "between(0.5,[0.7,1.5])"})
    direct = quick(motorettes.model, motorettes.data, priors={"activation_energy": "between(0.5,0.7)"}).b_life(
        10, at=USE
    )
    row = found.table.loc["activation_energy ~ between(0.5,0.7)"]
    assert [row.estimate, row.lower] == pytest.approx([direct.estimate, direct.lower])
    assert found.prior_matters
    assert "between(0.5,0.7)" in found.verdict


def test_weak_priors_matter_little_and_a_strong_one_shows_in_power_scaling(motorettes):
    assert not al.sensitivity(motorettes, USE).prior_matters
    strong = quick(motorettes.model, motorettes.data, priors={"activation_energy": "between(0.6,0.7)"})
    found = al.sensitivity(strong, USE, time=20_000)
    assert found.prior_matters
    assert found.power_scaling.prior["activation_energy"] > 0.05
    assert found.table.estimate["prior to the power 0.8"] > found.table.estimate["as fitted"]


def test_a_refused_prior_is_a_row_of_the_sweep():
    model, data, use = paper_case("oled")
    found = al.sensitivity(
        quick(model, data), use, priors={"improper": {"beta1": "jeffreys(0)"}, "paper": "paper-simulation"}
    )
    assert found.table.status.tolist()[:3] == ["ok", "refused", "ok"]
    assert "improper posterior" in found.warnings[0]


def test_a_posterior_of_very_many_units_saves_and_has_loo(tmp_path):
    data = al.LifeData([0, 10, 20, 30], [10, 20, 30, np.inf], [20_000, 50_000, 20_000, 10_000])
    posterior = quick(al.Model("lognormal"), data)
    al.save(posterior, tmp_path / "fit.nc")
    assert "log_likelihood" not in posterior.idata.children
    assert al.load(tmp_path / "fit.nc").loo().elpd == pytest.approx(posterior.objective - 2, abs=1)
