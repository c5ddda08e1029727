"""Categories, assumed values, profiles, late entry, missions and modes: identities, and recovery of the truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from real_tests import STRESS_MODELS, real_test
from scipy import integrate, stats
from support import design

import accelife as al
from accelife.models.results import quantities

families = st.sampled_from(["exponential", "weibull", "lognormal", "loglogistic", "nadarajah-haghighi"])
seeds = st.integers(0, 10**6)
few = settings(max_examples=12)


def plain_fit(family, seed, stress="constant"):
    model, truth, groups, use = design(family, stress, n=40)
    fit = al.mle(model, al.simulate(model, truth, groups, seed=seed))
    assume(fit.status == "ok")
    return fit, use


def assert_same_life(one, at, other, other_at=None):
    assert one.objective == pytest.approx(other.objective, abs=1e-7)
    first, second = one.b_life(10, at), other.b_life(10, other_at or at)
    assert (first.estimate, first.lower, first.upper) == pytest.approx(
        (second.estimate, second.lower, second.upper), rel=1e-4
    )


@few
@given(families, seeds)
def test_a_category_equals_its_indicator_columns(family, seed):
    model = al.Model(family, al.ConstantStress({"lot": "category"}))
    groups = [al.Group(al.scheme("type-ii", n=30, r=25), {"lot": lot}) for lot in "abc"]
    truth = {"shape": 0.7} | {"intercept": 1, "effect_lot_b": 0.5, "effect_lot_c": -0.4}
    data = al.simulate(
        model, {name: truth[name] for name in truth if family != "exponential" or name != "shape"}, groups, seed
    )
    columns = {lot: (data.categories["lot"].cells() == lot) * 1.0 for lot in "bc"}
    by_hand = al.Model(family, al.ConstantStress({"b": "linear", "c": "linear"}))
    fit = al.mle(model, data)
    assume(fit.status == "ok")
    other = al.mle(by_hand, al.LifeData(data.lower, data.upper, data.count, columns))
    assert_same_life(fit, {"lot": "c"}, other, {"b": 0, "c": 1})


@few
@given(families, seeds, st.sampled_from(["constant", "step", "group", "profile"]), st.data())
def test_fixing_a_parameter_at_its_estimate_leaves_the_maximum(family, seed, stress, choice):
    fit, _ = plain_fit(family, seed, stress)
    estimates = fit.summary(interval="wald").estimate
    name = choice.draw(st.sampled_from(fit.model.parameter_names))
    held = al.mle(al.Model(family, fit.model.stress, fixed={name: estimates[name]}), fit.data)
    assert held.objective == pytest.approx(fit.objective, abs=1e-7)
    assert held.summary(interval="wald").estimate.to_dict() == pytest.approx(estimates.to_dict(), rel=1e-4, abs=1e-5)


@few
@given(families, seeds)
def test_one_mode_and_entry_at_zero_and_a_one_row_mission_equal_the_plain_fit(family, seed):
    fit, use = plain_fit(family, seed)
    rows = len(fit.data.lower)
    assert_same_life(fit, use, al.mle(fit.model, replace(fit.data, mode=["only"] * rows)))
    assert_same_life(fit, use, al.mle(fit.model, replace(fit.data, entry=np.zeros(rows))))
    assert_same_life(fit, use, fit, al.Mission(use | {"share": [1]}))
    assert_same_life(fit, use, fit, al.Mission(use | {"duration": [3, 5]}))


@few
@given(families, seeds)
def test_a_flat_ramp_equals_a_constant_stress(family, seed):
    fit, use = plain_fit(family, seed)
    ramps = {"start": [0, 0], "end": [1e9, 1e9], "s": [0, 1], "s_end": [0, 1], "run": ["0", "1"]}
    data = al.LifeData(fit.data.lower, fit.data.upper, fit.data.count, {"run": fit.data.stresses["s"]})
    assert_same_life(fit, use, al.mle(al.Model(family, al.StressProfile(ramps, {"s": "linear"}, by="run")), data))


@pytest.mark.parametrize("kind", STRESS_MODELS)
def test_a_large_test_recovers_the_truth_and_bayes_agrees(kind):
    model, truth, groups, use = real_test(kind, n=400)
    data, true = al.simulate(model, truth, groups, seed=5), model.vector(truth)
    fit, posterior = al.mle(model, data), al.bayes(model, data, sampler="independence", draws=500)
    assert (fit.status, posterior.status) == ("ok", "ok")
    distance = np.linalg.solve(fit.maximum.root, fit.point - true)
    assert distance @ distance < stats.chi2(len(true)).isf(0.001)
    mission = al.Mission(use | {"s": [0.25, 0.75], "share": [0.8, 0.2]})
    for at in (use,) if kind == "shape by stress" else (use, mission):
        life, credible = fit.b_life(10, at), posterior.b_life(10, at)
        assert abs(life.estimate - model.distribution(truth, at).quantile(0.1)) < 3.3 * life.se
        assert (credible.estimate, credible.lower, credible.upper) == pytest.approx(
            (life.estimate, life.lower, life.upper), abs=0.35 * life.se
        )


@pytest.mark.parametrize("kind", STRESS_MODELS)
def test_every_interval_and_saving_serve_it(kind, tmp_path):
    model, truth, groups, use = real_test(kind, n=100)
    al.save(fit := al.mle(model, al.simulate(model, truth, groups), resamples=199), tmp_path / "fit.json")
    loaded, wald = al.load(tmp_path / "fit.json"), fit.b_life(10, use, interval="wald")
    assert (loaded.model, loaded.warnings) == (fit.model, fit.warnings)
    for interval in ("profile", "bootstrap-t"):
        found = loaded.b_life(10, use, interval=interval)
        assert (found.estimate, found.lower, found.upper) == pytest.approx(
            (wald.estimate, wald.lower, wald.upper), abs=wald.se
        )


@pytest.mark.parametrize("relation", ["linear", "power", "arrhenius"])
def test_a_ramp_is_integrated_as_scipy_integrates_it(relation):
    ramp = {"start": [0, 10], "end": [10, 30], "s": [20, 150], "s_end": [150, 90]}
    model = al.Model("weibull", al.StressProfile(ramp, {"s": relation}))
    truth = dict(
        zip(
            model.parameter_names,
            {"linear": (2, 7, 0.04), "power": (2, 21, 4), "arrhenius": (2, -17, 0.7)}[relation],
            strict=True,
        )
    )

    def speed(time):
        at = {"s": np.interp(time, [0, 10, 30], [20, 150, 90])}
        return 1 / model.distribution(truth, at).quantile(1 - np.exp(-1))

    for time in (4, 25):
        age = integrate.quad(speed, 0, time, points=[min(10, time)], epsabs=0)[0]
        assert -model.distribution(truth, tested=True).logsf(time) == pytest.approx(age**2, rel=1e-7)


@pytest.mark.parametrize("steps", [None, 50, 200])
def test_one_ramp_from_zero_cannot_determine_a_power_law(steps):
    profile = {"start": [0], "end": [100], "s": [0], "s_end": [100]}
    model = al.Model("weibull", al.StressProfile(profile, {"s": "power"}))
    data = al.simulate(model, {"shape": 1.5, "intercept": 14.5, "exponent": 3}, al.scheme("type-i", n=60, t=100))
    if steps:
        edges = np.linspace(0, 100, steps + 1)
        profile = {"start": edges[:-1], "end": edges[1:], "s": edges[1:]}
    stress = al.StressProfile(profile, {"s": "power"})
    assert al.mle(al.Model("weibull", stress), data).status == "not_identifiable"
    assert al.mle(al.Model("weibull", stress, fixed={"shape": 1.5}), data).status == "ok"


def test_a_mission_adds_up_damage():
    model, truth, _, _ = real_test("sqrt")
    mission = al.Mission({"s": [4, 1], "share": [20, 80]})
    speeds = np.array([0.2, 0.8]) / [model.distribution(truth, {"s": s}).quantile(0.1) for s in (4, 1)]
    assert model.distribution(truth, mission).quantile(0.1) == pytest.approx(1 / speeds.sum())
    shares = [one.natural(one.working(model.vector(truth))) for one in quantities.damage_shares(model, mission)]
    assert shares == pytest.approx(speeds / speeds.sum())
