"""Relations and stress models against their definitions, and what is refused."""

import numpy as np
import pytest
import textbook
from scipy import integrate, stats
from support import COMBINATIONS, design

import accelife as al

BOLTZMANN = 8.617333262e-5
STEPS = {"start": [0, 10], "end": [10, 20], "s": [1, 2]}


def scale(stress, parameters, at):
    return al.Model("exponential", stress).distribution(parameters, at).quantile(1 - np.exp(-1))


@pytest.mark.parametrize(
    ("relation", "slope", "expected"),
    [
        ("linear", "slope", np.exp(2 - 0.3 * 85)),
        ("power", "exponent", np.exp(2) / 85**0.3),
        ("inverse-power", "exponent", np.exp(2) / 85**0.3),
        ("arrhenius", "activation_energy", np.exp(2 + 0.3 / (BOLTZMANN * 358.15))),
        ("eyring", "activation_energy", np.exp(2 + 0.3 / (BOLTZMANN * 358.15)) / 358.15),
    ],
)
def test_relation(relation, slope, expected):
    found = scale(al.ConstantStress({"s": relation}), {"intercept": 2, slope: 0.3}, {"s": 85})
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("column", "unit", "value"),
    [("temp_c", None, 100), ("temp_k", None, 373.15), ("Temp (°F)", None, 212), ("t", "F", 212), ("t", None, 100)],
)
def test_temperature_units(column, unit, value):
    stress = al.ConstantStress({column: "eyring"}, unit)
    found = scale(stress, {"intercept": 0, "activation_energy": 0.7}, {column: value})
    assert found == pytest.approx(np.exp(0.7 / (BOLTZMANN * 373.15)) / 373.15)


def test_several_stresses_multiply():
    stress = al.ConstantStress({"temp_k": "arrhenius", "volts": "power", "rh": "power"})
    parameters = {"intercept": 1, "activation_energy": 0.5, "exponent_volts": 2, "exponent_rh": 3}
    found = scale(stress, parameters, {"rh": 60, "temp_k": 400, "volts": 12})
    assert found == pytest.approx(np.exp(1 + 0.5 / (BOLTZMANN * 400)) / 12**2 / 60**3)


@pytest.mark.parametrize(("family", "stress"), COMBINATIONS)
def test_units_on_test_follow_the_definition(family, stress):
    model, truth, groups, _ = design(family, stress, scheme=al.scheme("complete", n=1500))
    at, vector = dict(groups[-1].at), textbook.vector_of(model, truth)
    life, times = model.distribution(truth, at, tested=True), np.array([0.3, 0.7, 0.9, 1.0, 1.1, 1.2, 1.6])
    log_sf, log_pdf = textbook.on_test(model, vector, times, at)
    assert life.logsf(times) == pytest.approx(log_sf, rel=1e-10)
    assert life.logpdf(times) == pytest.approx(log_pdf, rel=1e-10)
    assert life.quantile(-np.expm1(log_sf)) == pytest.approx(times)
    data = al.simulate(model, truth, groups, seed=2)
    shares = np.exp(textbook.on_test(model, vector, data.lower, data.stresses)[0])
    assert stats.kstest(shares, "uniform").pvalue > 0.001


def test_a_factor_speeds_the_clock_or_multiplies_the_hazard():
    parameters = {"shape": 2, "scale": 10, "factor": 4}
    stepped = al.Model("weibull", al.StepStress(5)).distribution(parameters, {"accelerated": 1})
    grouped = al.Model("weibull", al.AcceleratedGroup()).distribution(parameters, {"accelerated": 1})
    assert stepped.logsf(3) == pytest.approx(-(1.2**2))
    assert grouped.logsf(3) == pytest.approx(-4 * 0.3**2)


@pytest.mark.parametrize("family", ["hjorth", "lognormal"])
@pytest.mark.parametrize("stress", ["step", "group"])
def test_mean_life_when_accelerated(family, stress):
    model, truth, groups, _ = design(family, stress)
    fit, at = al.mle(model, al.simulate(model, truth, groups), interval="wald"), {model.stress.condition_names[0]: 1}
    assert fit.mean_life(at).estimate == pytest.approx(integrate.quad(fit.distribution(at).sf, 0, np.inf)[0])


def test_a_profile_of_two_steps_is_a_step_stress_test():
    model, truth, groups, _ = design("weibull", "step")
    data = al.simulate(model, truth, groups)
    steps = {"start": [0, 1], "end": [1, np.inf], "s": [0, 1]}
    stepped, profiled = (
        al.mle(model, data),
        al.mle(al.Model("weibull", al.StressProfile(steps, {"s": "linear"})), data),
    )
    assert profiled.objective == pytest.approx(stepped.objective, abs=1e-8)
    assert profiled.b_life(10, {"s": 0}).lower == pytest.approx(stepped.b_life(10).lower, rel=1e-4)


def fitted(stress, values):
    return al.mle(al.Model("weibull", stress), al.LifeData.from_times([5, 9, 30], stresses={"s": values}))


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: al.Model("hjorth", al.StressProfile(STEPS, {"s": "linear"})), "no time scale"),
        (lambda: al.Model("hjorth", al.ConstantStress({"s": "eyring"})), "no time scale"),
        (lambda: al.Model("weibull-csalt", al.StepStress(3)), "needs one constant stress"),
        (lambda: al.Model("wiebull"), "Did you mean 'weibull'"),
        (lambda: al.ConstantStress({"s": "arhenius"}), "Did you mean 'arrhenius'"),
        (lambda: al.ConstantStress({}), "name each stress"),
        (lambda: al.ConstantStress({"s": "power"}, "K"), "no relation is arrhenius"),
        (lambda: al.ConstantStress({"temp_c": "arrhenius"}, "K"), "says C"),
        (lambda: al.ConstantStress({"Voltage (kV)": "arrhenius"}), "needs a temperature"),
        (lambda: al.StepStress(0), "positive time"),
        (lambda: al.StepStress("soon"), "must be a number"),
        (lambda: al.StressProfile({**STEPS, "start": [0, 12]}, {"s": "linear"}), "without gaps"),
        (lambda: al.StressProfile({"s": [1]}, {"s": "linear"}), "'start' and 'end'"),
        (lambda: fitted(al.StressProfile(STEPS, {"s": "linear"}), 1), "profile ends at 20"),
        (lambda: fitted(al.ConstantStress({"s": "power"}), [0, 1, 2]), "positive stress"),
        (lambda: fitted(al.ConstantStress({"s": "arrhenius"}), [-300, 1, 2]), "absolute zero"),
        (lambda: fitted(al.AcceleratedGroup("s"), [0, 1, 2]), "Use 0 for use conditions"),
        (lambda: fitted(al.ConstantStress({"s": "linear"}), [3, 1, 2]).b_life(10), "no value for 's'"),
        (lambda: fitted(None, 1).b_life(10, {"s": 1}), "has no stress"),
        (lambda: fitted(None, 1).b_life(100), "between 0 and 100"),
    ],
)
def test_refusals(attempt, reason):
    with pytest.raises(al.InputError, match=reason):
        attempt()
