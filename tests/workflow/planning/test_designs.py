"""The best designs, against closed forms and against a search that knows only the textbook's integrals."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize
from support import ARRHENIUS

import accelife as al

MODEL = al.Model("weibull", ARRHENIUS)
BOND = {"shape": 1.667, "activation_energy": 0.726, "intercept": -16.718102}
USE = {"temp_c": 50}
LINEAR = al.Model("exponential", al.ConstantStress({"s": "linear"}))


def bond(model=MODEL, values=BOND, **changes):
    """The adhesive bond of Meeker and Escobar (1998)."""
    usual = {"highest": {"temp_c": 120}, "units": 300, "duration": 183, "simulations": 0}
    return al.plan(model, values, USE, **usual | changes)


def layout(plan):
    return [(*group.at.values(), group.scheme.n) for group in plan.groups]


def inverse_kt(celsius):
    return 1 / (8.617333262e-5 * (celsius + 273.15))


def textbook_se(levels):
    """Of log B10, from the censored extreme-value information about (intercept, slope, σ)."""
    sigma, information = 1 / BOND["shape"], np.zeros((3, 3))
    for celsius, units in levels:
        x = inverse_kt(celsius)
        end = (math.log(183) - BOND["intercept"] - BOND["activation_energy"] * x) / sigma
        f0, f1, f2 = (
            integrate.quad(lambda z, k=k: (1 + z) ** k * math.exp(z - math.exp(z)), -60, end)[0] for k in range(3)
        )
        information += units / sigma**2 * np.array([[f0, f0 * x, f1], [f0 * x, f0 * x * x, f1 * x], [f1, f1 * x, f2]])
    gradient = np.array([1, inverse_kt(50), math.log(-math.log(0.9))])
    return math.sqrt(gradient @ np.linalg.solve(information, gradient))


def test_the_adhesive_bond_plan_is_the_published_one():
    (low, at_low), high = layout(bond(design="optimum"))
    assert (round(low), at_low, high) == (95, 212, (120, 88))


@pytest.mark.parametrize(("design", "middle"), [("optimum", 0), ("compromise", 60), (None, 60)])
def test_no_other_low_level_or_share_does_better(design, middle):
    def se(point):
        low, units = point
        halfway = 2 / (1 / (low + 273.15) + 1 / 393.15) - 273.15
        return textbook_se([(low, units), (halfway, middle), (120, 300 - middle - units)])

    plan = bond(design=design)
    assert plan.se_log == pytest.approx(textbook_se(layout(plan)), rel=1e-6)
    assert plan.se_log == pytest.approx(optimize.minimize(se, [85, 150], method="Nelder-Mead").fun, rel=1e-4)


def test_three_levels_are_the_default_and_their_cost_is_said():
    plan = bond()
    (low, _), (middle, _), (high, _) = layout(plan)
    assert inverse_kt(middle) == pytest.approx((inverse_kt(low) + inverse_kt(high)) / 2, rel=2e-5)
    assert plan.two_level_se_log == pytest.approx(bond(design="optimum").se_log)
    assert "costs 4.2% in standard error, or 9% more units" in repr(plan)


def test_set_shares_are_kept():
    assert [units for _, units in layout(bond(design="4:2:1", units=70))] == [40, 20, 10]
    assert layout(bond(middle_share=0.1))[1][1] == 30


@settings(max_examples=15)
@given(
    st.sampled_from(["optimum", "compromise", "4:2:1"]), st.integers(60, 2000), st.floats(0, 6), st.integers(60, 105)
)
def test_a_design_keeps_within_its_limits(design, units, failures, lowest):
    plan = bond(design=design, units=units, min_failures=failures, lowest={"temp_c": lowest})
    assert plan.units == units
    assert all(lowest <= celsius <= 120 and isinstance(n, int) and n > 0 for celsius, n in layout(plan))
    assert min(plan.expected_failures) > failures - 1e-4


def test_units_of_time_and_stress_change_no_design():
    kelvin = al.Model("weibull", al.ConstantStress({"temp_k": "arrhenius"}))
    seconds = BOND | {"intercept": BOND["intercept"] + math.log(86400)}
    plan = al.plan(
        kelvin, seconds, {"temp_k": 323.15}, highest={"temp_k": 393.15}, units=300, duration=183 * 86400, simulations=0
    )
    assert plan.se_log == pytest.approx(bond().se_log, rel=1e-4)


def test_readouts_cost_precision_and_many_cost_none():
    few, many = bond(readouts=[30, 90]), bond(readouts=np.linspace(0.5, 183, 366).tolist())
    assert str(few.groups[0].scheme).endswith("times=30,90,183)")
    assert few.se_log > 1.01 * many.se_log
    assert many.se_log == pytest.approx(bond().se_log, rel=1e-3)


@pytest.mark.parametrize("design", ["optimum", "compromise"])
def test_the_units_for_a_precision_are_the_fewest_that_reach_it(design):
    plan = bond(design=design, units=None, precision=2)
    assert plan.factor <= 2 < bond(design=design, units=plan.units - 1).factor


def test_the_units_for_an_exponential_mean():
    plan = al.plan(al.Model("exponential"), {"scale": 100}, duration=50, precision=1.2, simulations=0)
    assert plan.units == math.ceil((1.959964 / math.log(1.2)) ** 2 / -math.expm1(-0.5))


def test_two_stresses_are_as_precise_as_the_best_test_along_their_diagonal():
    """Escobar and Meeker (1995): that test cannot tell the slopes apart, and splitting its low level costs nothing."""
    settings = {"units": 1000, "duration": 1, "design": "optimum", "simulations": 0}
    two = al.Model("weibull", al.ConstantStress({"a": "linear", "b": "linear"}))
    values = {"shape": 2, "intercept": 3, "slope_a": 2, "slope_b": 1.5}
    plan = al.plan(two, values, {"a": 0, "b": 0}, highest={"a": 1, "b": 1}, **settings)
    one = al.Model("weibull", al.ConstantStress({"a": "linear"}))
    diagonal = al.plan(one, {"shape": 2, "intercept": 3, "slope": 3.5}, {"a": 0}, highest={"a": 1}, **settings)
    assert len(plan.groups) == 3
    assert plan.se_log == pytest.approx(diagonal.se_log, rel=1e-3)


def test_an_assumed_slope_puts_every_unit_at_the_highest_stress():
    plan = bond(MODEL.assuming({"activation_energy": 0.726}), {"shape": 1.667, "intercept": -16.718102})
    assert layout(plan) == [(120, 300)]
    assert "assumed, not estimated" in plan.warnings[0]


@settings(max_examples=3)
@given(st.floats(0.2, 3), st.floats(0.2, 3), st.floats(0.3, 2))
def test_the_change_time_of_an_uncensored_exponential_test(first, rise, slope):
    """Miller and Nelson (1983)."""
    stresses = {"lowest": {"s": first}, "highest": {"s": first + rise}}
    values = {"intercept": 8, "slope": slope}
    plan = al.plan(LINEAR, values, {"s": 0}, design="step", units=1000, simulations=0, **stresses)
    xi, mean = first / rise, math.exp(8 - slope * first)
    assert plan.change_time == pytest.approx(mean * math.log((1 + 2 * xi) / xi), rel=1e-3)
    assert plan.se_log == pytest.approx((1 + 2 * xi) / math.sqrt(1000), rel=1e-5)


def test_the_first_step_and_change_time_of_a_censored_exponential_test():
    """Bai, Kim and Lee (1989) give the variance from the failures expected in each step."""

    def se(point):
        first, change = point
        early = -math.expm1(-change / math.exp(5 - 5 * first))
        late = (1 - early) * -math.expm1(change - 2)
        xi = first / (1 - first)
        return math.sqrt(((1 + xi) ** 2 / early + xi**2 / late) / 1000)

    best = optimize.minimize(se, [0.5, 1], method="Nelder-Mead", bounds=[(0, 0.99), (0.01, 1.99)])
    values = {"intercept": 5, "slope": 5}
    plan = al.plan(LINEAR, values, {"s": 0}, design="step", highest={"s": 1}, units=1000, duration=2, simulations=0)
    assert (plan.steps[0].at["s"], plan.change_time) == pytest.approx(best.x, abs=0.01)
    assert plan.se_log == pytest.approx(best.fun, rel=1e-4)


def test_a_profile_gives_the_stresses_and_the_end_of_a_step_design():
    profile = al.StressProfile({"start": [0, 50], "end": [50, 183], "temp_c": [95, 120]}, {"temp_c": "arrhenius"})
    plan = bond(al.Model("weibull", profile), design="step", highest=None, duration=None)
    assert plan.steps == bond(design="step", lowest={"temp_c": 95}).steps


def test_the_determinant_splits_an_exponential_test_evenly():
    """det I is the product of the failures expected at use and under acceleration."""
    values, settings = {"scale": 10, "factor": 4}, {"units": 200, "criterion": "determinant", "simulations": 0}
    split = al.plan(al.Model("exponential", al.AcceleratedGroup("hot")), values, duration=5, **settings)
    assert layout(split) == [(0, 100), (1, 100)]
    steps = al.plan(al.Model("exponential", al.StepStress(1)), values, design="step", **settings)
    assert steps.change_time == pytest.approx(10 * math.log(2), rel=1e-3)


def test_a_group_that_the_target_does_not_need_still_gets_failures():
    model = al.Model("exponential", al.AcceleratedGroup("hot"))
    plan = al.plan(model, {"scale": 10, "factor": 4}, units=200, duration=5, simulations=0)
    assert layout(plan) == [(0, 194), (1, math.ceil(5 / -math.expm1(-2)))]
    assert "--min-failures" in plan.notes[0]


def test_expectations_stand_for_parameters():
    expect = ["temp_c=50: 0.1% by 183", "temp_c=120: 90% fail within 183", "temp_c=120: 20% by 50"]
    plan = bond(values=None, expect=expect)
    for celsius, share, time in ((50, 0.001, 183), (120, 0.9, 183), (120, 0.2, 50)):
        assert MODEL.distribution(plan.parameters, {"temp_c": celsius}).cdf(time) == pytest.approx(share, rel=1e-6)


def test_wrong_values_are_those_plans_judged_afresh():
    plan = bond()
    others = {
        "lives twice as long": {"intercept": BOND["intercept"] + math.log(2)},
        "shape 25% larger": {"shape": 1.25 * BOND["shape"]},
        "effect of stress 25% larger": {
            "activation_energy": 1.25 * 0.726,
            "intercept": BOND["intercept"] - 0.25 * 0.726 * inverse_kt(120),
        },
    }
    for name, changes in others.items():
        afresh = al.plan(MODEL, BOND | changes, USE, scheme=plan.groups, simulations=0)
        assert plan.if_wrong[name].se_log == pytest.approx(afresh.se_log, rel=1e-6)
        assert plan.if_wrong[name].expected_failures == pytest.approx(afresh.expected_failures, rel=1e-6)


def test_a_fit_gives_the_values_and_a_posterior_is_averaged_over():
    data, use = al.read("motorettes"), {"temp_c": 130}
    settings = {"highest": {"temp_c": 220}, "units": 40, "duration": 4000, "simulations": 0}
    fit = al.mle(MODEL, data)
    plan = al.plan(fit, at=use, **settings)
    assert (plan.value, plan.averaged) == (pytest.approx(fit.b_life(10, use).estimate), None)

    posterior = al.bayes(MODEL, data, sampler="independence", draws=1000, progress=False)
    plan = al.plan(posterior, at=use, **settings | {"simulations": 200})
    draws = {name: np.ravel(posterior.draws[name])[::50] for name in MODEL.parameter_names}
    errors = [
        al.plan(MODEL, dict(zip(draws, draw, strict=True)), use, scheme=plan.groups, simulations=0).se_log
        for draw in zip(*draws.values(), strict=True)
    ]
    assert np.log(plan.averaged.se_log) == pytest.approx(np.log(errors).mean(), abs=3 * np.log(errors).std() / 8)
    assert plan.averaged.se_log < plan.averaged.se_log_90
    assert plan.averaged.simulation.tests == 200


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration": 2}, "only 0.37 are expected to fail.*Test for longer"),
        ({"highest": {"temp_c": 40}}, "use condition, temp_c = 50, is not below the highest allowed, 40"),
        ({"lowest": {"temp_c": 130}}, "lowest stress, temp_c = 130, is not below"),
        ({"values": BOND | {"activation_energy": -0.1}}, "life is no shorter"),
        ({"highest": None}, "Add --highest"),
        ({"duration": None}, "Add --duration or --readouts"),
        ({"units": None}, "--units N, or --precision"),
        ({"units": 2}, "3 parameters"),
        ({"units": 30.5}, "number of units"),
        ({"units": 20, "min_failures": 15}, "expects 15 failures in each group"),
        ({"units": None, "precision": 1.0001}, "needs over"),
        ({"precision": 0.2}, "factor above 1"),
        ({"readouts": [100, 200]}, "after the test's end"),
        ({"readouts": [183], "design": "optimum"}, "too few readouts"),
        ({"design": "best"}, "unknown design"),
        ({"design": "optimum", "middle_share": 0.3}, "--middle-share does not apply"),
        ({"design": "step", "lowest": {"temp_c": 100}, "readouts": [90]}, "readouts are too few"),
        ({"time": 1e9}, "over 90% have failed"),
        ({"percent": 1, "time": 100}, "one target"),
        ({"scheme": "temp_c=120: complete(n=9)"}, "--units does not apply"),
        ({"values": {"shape": 2}}, "no planning value is given for 'intercept', 'activation_energy'"),
        ({"expect": "temp_c=50: 1% by 9"}, "can add nothing"),
        ({"values": {"shape": 2}, "expect": ["temp_c=50: 1% by 9", "temp_c=50: 2% by 20"]}, "do not determine"),
        ({"values": {"shape": 2}, "expect": "half by noon"}, "cannot read the expectation"),
    ],
)
def test_an_impossible_request_gets_its_cause_and_a_remedy(changes, message):
    with pytest.raises(al.InputError, match=message):
        bond(**changes)


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ("temp_c=120: complete(n=50)", "cannot tell what stress does"),
        ("temp_c=60: type-i(n=9, t=5); temp_c=70: type-i(n=9, t=5)", "expects only"),
        ("temp_c=100: inspection(n=50, times=183); temp_c=120: inspection(n=50, times=183)", "too few readouts"),
    ],
)
def test_a_test_that_can_give_no_estimate_is_refused(scheme, message):
    with pytest.raises(al.InputError, match=message):
        al.plan(MODEL, BOND, USE, scheme=scheme)
