"""Competing failure modes against SciPy and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from real_tests import real_test
from scipy import integrate, optimize, stats

import accelife as al
from accelife.models.results import quantities

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TWO = al.CompetingModes({"A": al.Model("weibull"), "B": al.Model("lognormal")})


def value(quantity, model, truth):
    with np.errstate(all="ignore"):
        return float(quantity.natural(quantity.working(model.vector(truth))))


@pytest.fixture(scope="module")
def fit():
    model, truth, groups, _ = real_test("modes", n=30)
    return al.mle(al.Model("weibull", model.stress), al.simulate(model, truth, groups))


@given(st.floats(0.4, 25), st.floats(0.05, 3), st.floats(-3, 3))
def test_the_whole_unit_agrees_with_scipy(shape, sigma, log_ratio):
    truth = {"A.shape": shape, "A.scale": 1.0, "B.shape": sigma, "B.scale": np.exp(log_ratio)}
    first, second = stats.weibull_min(shape), stats.lognorm(sigma, scale=truth["B.scale"])
    shares, life = np.array([1e-9, 0.1, 0.5, 0.999]), TWO.distribution(truth)
    times = life.quantile(shares)
    assert first.logsf(times) + second.logsf(times) == pytest.approx(np.log1p(-shares), rel=1e-9, abs=0)

    log_time = np.linspace(np.log(life.quantile(1e-14)), np.log(life.quantile(1 - 1e-14)), 40_001)
    time = np.exp(log_time)
    by_first = integrate.cumulative_simpson(time * first.pdf(time) * second.sf(time), x=log_time, initial=0)
    mean = time[0] + integrate.simpson(time * first.sf(time) * second.sf(time), x=log_time)
    assert value(quantities.mean_life(TWO, None), TWO, truth) == pytest.approx(mean, rel=1e-6)
    assert value(quantities.mode_shares(TWO, None)[0], TWO, truth) == pytest.approx(by_first[-1], abs=1e-6)
    early = np.interp(np.log(times[1]), log_time, by_first) / 0.1
    assert value(quantities.mode_shares(TWO, None, 10)[0], TWO, truth) == pytest.approx(early, abs=1e-4)


def test_two_heavy_tails_have_a_mean_only_if_their_indices_add_up_to_over_one():
    model = al.CompetingModes(dict.fromkeys("AB", al.Model("loglogistic")))
    mean = quantities.mean_life(model, None)
    assert value(mean, model, {"shape": 0.45, "scale": 1}) == np.inf
    # ∫ (1 + t^k)^−2 dt = (1 − 1/k) · (π/k) / sin(π/k)
    exact = (1 - 1 / 0.6) * (np.pi / 0.6) / np.sin(np.pi / 0.6)
    assert value(mean, model, {"shape": 0.6, "scale": 1}) == pytest.approx(exact, rel=1e-6)


def test_each_mode_is_the_fit_with_the_others_as_survivors(fit):
    data = fit.data
    for name, own in fit.modes.items():
        by_hand = al.LifeData.from_times(data.lower, data.mode.cells() == name, data.count, data.stresses)
        assert own.objective == pytest.approx(al.mle(own.model, by_hand).objective)
    assert fit.objective == pytest.approx(sum(own.objective for own in fit.modes.values()))
    assert fit.objective_at(fit.summary(interval="wald").estimate.to_dict()) == pytest.approx(fit.objective)
    assert "independent" in " ".join(fit.warnings)


def test_the_whole_units_profile_limit_is_where_scipy_finds_it(fit):
    found, names = fit.b_life(10, {"s": 0}), fit.model.parameter_names

    def parameters(vector):
        return {name: np.exp(x) if name.endswith("shape") else x for name, x in zip(names, vector, strict=True)}

    def cumulative(vector, time):
        return sum(np.exp(np.exp(log_shape) * (np.log(time) - b)) for log_shape, b, _ in vector.reshape(2, 3))

    for limit in (found.lower, found.upper):
        held = {"type": "eq", "fun": lambda vector, time=limit: np.log(cumulative(vector, time) / -np.log(0.9))}
        best = optimize.minimize(lambda v: -fit.objective_at(parameters(v)), fit.point, constraints=held, tol=1e-9)
        assert 2 * (fit.objective + best.fun) == pytest.approx(stats.chi2(1).isf(0.05), abs=1e-3)


def test_without_a_mode_life_is_the_others(fit):
    alone, rest = fit.modes["Wear"].b_life(10, {"s": 0}), fit.without("crack").b_life(10, {"s": 0})
    assert (rest.estimate, rest.lower, rest.upper) == pytest.approx((alone.estimate, alone.lower, alone.upper))
    assert "leaves out 'Crack'" in " ".join(fit.without("Crack").warnings)
    with pytest.raises(al.InputError, match="Keep at least one"):
        fit.without("Crack").without("Wear")
    with pytest.raises(al.InputError, match="Crack"):
        fit.without("Crak")


def test_a_rare_mode_is_never_dropped_in_silence(fit):
    causes = fit.data.mode.cells()
    causes[0] = "Void"
    data = replace(fit.data, mode=causes)
    rare = al.mle(al.Model("weibull", fit.model.stress), data)
    assert rare.status != "ok"
    assert np.isnan(rare.b_life(10, {"s": 0}).estimate)
    assert "'Void' (1 failure)" in rare.warnings[0]
    assert rare.modes["Wear"].status == rare.without("Void").status == "ok"
    assumed = al.Model("weibull", fit.model.stress, fixed={"shape": 1, "slope": 0.5})
    assert al.mle(al.CompetingModes(rare.model.modes | {"Void": assumed}), data).status == "ok"


@pytest.mark.parametrize(
    "scheme", [al.scheme("complete", n=40_000), al.scheme("inspection", n=40_000, times=[0.5, 1, 9])]
)
def test_simulated_failures_have_the_right_causes(scheme):
    truth = {"A.shape": 0.8, "A.scale": 2, "B.shape": 0.3, "B.scale": 1}
    first, second = stats.weibull_min(0.8, scale=2), stats.lognorm(0.3)
    data = al.simulate(TWO, truth, scheme)
    for low, high in ((0, 0.5), (0.5, 1), (1, 9)):
        seen = data.count[(data.mode.cells() == "A") & (data.upper > low) & (data.upper <= high)].sum()
        chance = integrate.quad(lambda time: first.pdf(time) * second.sf(time), low, high)[0]
        assert stats.binomtest(int(seen), 40_000, chance).pvalue > 0.001


def test_modes_found_at_readouts_are_recovered_closely():
    model, truth, groups, use = real_test("modes", n=50_000)
    readouts = al.scheme("inspection", n=50_000, times=[0.1, 0.2, 0.35, 0.5, 0.7, 1])
    fit = al.mle(model, al.simulate(model, truth, [replace(group, scheme=readouts) for group in groups]))
    assert fit.b_life(10, use).estimate == pytest.approx(model.distribution(truth, use).quantile(0.1), rel=0.03)
    assert "middle of its inspection interval" in " ".join(fit.warnings)


def test_a_posterior_has_independent_modes_with_their_own_priors_and_is_saved_whole(fit, tmp_path):
    priors = {"slope": "normal(0.5,1)", "Wear.slope": "between(0.1,0.3)"}
    posterior = al.bayes(fit.model, fit.data, priors=priors, sampler="independence", draws=1000)
    assert posterior.modes["Crack"].priors.describe()["slope"] == "normal(0.5,1)"
    assert posterior.draws["Wear.slope"].std() < 0.06
    assert abs(np.corrcoef(posterior.draws["Crack.shape"].ravel(), posterior.draws["Wear.shape"].ravel())[0, 1]) < 0.08
    assert posterior.loo().elpd == pytest.approx(sum(own.loo().elpd for own in posterior.modes.values()), abs=0.5)
    al.save(posterior, tmp_path / "modes.nc")
    loaded = al.load(tmp_path / "modes.nc")
    assert loaded.b_life(10, {"s": 0}).lower == posterior.b_life(10, {"s": 0}).lower
    assert loaded.without("Wear").mean_life({"s": 0}).estimate == posterior.modes["Crack"].mean_life({"s": 0}).estimate


def test_what_belongs_to_one_mode_is_refused_of_the_unit(fit):
    with pytest.raises(al.InputError, match=r"modes\['Crack'\]"):
        fit.family_parameters({"s": 0})
    with pytest.raises(al.InputError, match="--mode-column"):
        al.mle(fit.model, fit.modes["Crack"].data)
    with pytest.raises(al.InputError, match="'Wear'"):
        al.mle(al.CompetingModes({"Crack": fit.model.modes["Crack"]}), fit.data)
