"""The checks of categories, assumed values, profiles, late entry and modes, against fits that a user could state."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from support import REFERENCE

import accelife as al
from accelife.frequentist.checks.empirical import empirical

INF, LAB = np.inf, REFERENCE / "lab"
SOLDER, HOT = {"Delta T (C)": "power", "Alloy": "category"}, {"Temp (C)": "arrhenius"}
STEPS = {"start": [0, 0.5, 0.7, 0.8], "end": [0.5, 0.7, 0.8, INF], "s": [0, 1, 2, 3]}
LINE, TRUTH = {"s": "linear"}, {"shape": 2, "intercept": 0, "slope": 0.7}


def fitted(data, relations, fixed=None, **terms):
    return al.mle(al.Model("weibull", al.ConstantStress(relations, **terms), fixed=fixed), data)


def table_of(fit):
    return al.check(fit, resamples=0).tests.set_index("test")


def assert_compares(row, simpler, freer):
    assert row.statistic == pytest.approx(2 * (freer.objective - simpler.objective), abs=1e-4)
    assert row.df == len(freer.point) - len(simpler.point)


def with_cells(data, columns):
    return replace(data, categories={**data.categories, "cell": data.levels(columns)[1]})


@pytest.fixture(scope="module")
def solder():
    data = al.read(LAB / "solder.csv")
    return with_cells(data, SOLDER)


def test_slopes_and_relation_with_a_category(solder):
    fit, crossed = fitted(solder, SOLDER), fitted(solder, SOLDER, interactions=[("Alloy", "Delta T (C)")])
    found = table_of(fit)
    assert_compares(found.iloc[0], fit, crossed)
    assert_compares(found.loc["lack of fit"], crossed, fitted(solder, {"cell": "category"}))
    assert not table_of(crossed).index.str.contains("slope").any()
    assert al.check(fit, resamples=0).to_dict()["levels"][1]["at"] == {"Delta T (C)": 80, "Alloy": "SnBi"}


def test_two_stress_levels_do_not_pass_for_a_test_of_the_relation(solder):
    assert "lack of fit" not in table_of(fitted(solder.select(solder.stresses["Delta T (C)"] > 80), SOLDER)).index


def test_warnings_name_the_option_that_mends_the_fault():
    stress = al.ConstantStress(LINE | {"my lot": ["A", "B"]}, interactions=[("s", "my lot")], shape_by="my lot")
    model = al.Model("weibull", stress)
    groups = [al.Group(al.scheme("complete", n=40), {"s": s, "my lot": lot}) for s in (0, 1, 2) for lot in "AB"]
    data = al.simulate(model, dict(zip(model.parameter_names, [0.5, 0.8, 0, 1, 0, 0.5], strict=True)), groups)
    slopes, shapes = al.check(fitted(data, LINE | {"my lot": "category"}), resamples=0).warnings
    assert "--interaction 's:my lot' " in slopes
    assert "--shape-by 'my lot'" in shapes
    assert al.check(al.mle(model, data), resamples=0).warnings == ()


def test_a_moving_shape_is_kept_in_the_freer_models():
    data = with_cells(al.read(LAB / "capacitors.csv"), HOT)
    fit, own = fitted(data, HOT, shape_by="Temp (C)"), fitted(data, {"cell": "category"}, shape_by="cell")
    (temperatures, level), failed = data.levels(HOT), np.isfinite(data.upper)

    def negated(line):
        """Each level's Weibull rate has a closed form, given its shape."""
        shape = np.exp(line[0] + line[1] * (400 / (temperatures[level, 0] + 273.15) - 1))
        rate = np.bincount(level, data.count * failed) / np.bincount(level, data.count * data.lower**shape)
        return data.failures - (data.count * failed) @ np.log(rate[level] * shape * data.lower ** (shape - 1))

    scales, found = -optimize.minimize(negated, [1, 0]).fun, table_of(fit).loc[["common shape", "lack of fit"]]
    assert found.statistic.tolist() == pytest.approx(
        [2 * (own.objective - scales), 2 * (scales - fit.objective)], abs=1e-4
    )
    assert found.df.tolist() == [1, 1]


def test_a_wrong_assumption_fails_its_own_test_and_no_other():
    data = al.read(LAB / "capacitors.csv")
    fit, free = fitted(data, HOT, {"activation_energy": 0.4, "shape": 2.5}), fitted(data, HOT)
    found = table_of(fit)
    assert_compares(found.loc["assumed activation_energy"], fitted(data, HOT, {"activation_energy": 0.4}), free)
    assert_compares(found.loc["assumed shape"], fitted(data, HOT, {"shape": 2.5}), free)
    assert found.index[found.p_value < 0.05].tolist() == ["assumed activation_energy"]


def test_an_assumed_slope_meets_a_level_that_should_have_had_failures():
    data = al.LifeData.from_times([3, 5, 6, 8, 9, 20], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 5], {"s": [1] * 5 + [0]})
    checks = al.check(fitted(data, LINE, {"slope": 0.5}), resamples=0)
    assert "cannot test the assumed slope" in checks.notes[0]
    assert "with its assumed slope" in checks.warnings[0]


def test_steps_are_tested_against_a_scale_for_each():
    model = al.Model("weibull", al.StressProfile(STEPS, LINE))
    data = al.simulate(model, TRUTH, al.scheme("type-i", n=200, t=0.9))
    own = {f"step {i}": np.eye(4)[i] for i in (1, 2, 3)}
    freer = al.mle(al.Model("weibull", al.StressProfile(STEPS | own, dict.fromkeys(own, "linear"))), data)
    assert_compares(table_of(fit := al.mle(model, data)).loc["lack of fit"], fit, freer)


def test_a_shock_at_the_change_is_found():
    shock = {"start": [0, 0.6, 0.63], "end": [0.6, 0.63, INF], "s": [0, 3.5, 1.5]}
    data = al.simulate(al.Model("weibull", al.StressProfile(shock, LINE)), TRUTH, al.scheme("complete", n=101))
    fit, after = al.mle(al.Model("weibull", al.StepStress(0.6)), data), np.sort(data.lower[data.lower > 0.6])
    middle = after[(len(after) - 1) // 2]
    halves = {"start": [0, 0.6, middle], "end": [0.6, middle, INF], "a": [0, 1, 0], "b": [0, 0, 1]}
    freer = al.mle(al.Model("weibull", al.StressProfile(halves, {"a": "linear", "b": "linear"})), data)
    found = table_of(fit).loc["cumulative exposure"]
    assert_compares(found, fit, freer)
    assert found.p_value < 0.01


def test_ramps_keep_their_size_and_find_a_wrong_relation():
    ramps = {"rate": ["slow", "fast"], "start": [0, 0], "end": [4, 0.4], "s": [0, 0], "s_end": [2, 4]}
    groups = [al.Group(al.scheme("type-i", n=30, t=end), {"rate": name}) for name, end in (("slow", 4), ("fast", 0.4))]
    power, linear = (al.Model("weibull", al.StressProfile(ramps, {"s": one}, by="rate")) for one in ("power", "linear"))

    def p_value(model, truth, seed):
        return table_of(al.mle(power, al.simulate(model, truth, groups, seed))).p_value["lack of fit"]

    sound = [p_value(power, {"shape": 2, "intercept": 0, "exponent": 3}, seed) for seed in range(30)]
    assert stats.kstest(sound, "uniform").pvalue > 0.01
    assert np.median([p_value(linear, {"shape": 2, "intercept": 2, "slope": 1.7}, seed) for seed in range(5)]) < 0.05


def test_each_profile_has_its_own_steps():
    stress = al.StressProfile(al.read_profile(LAB / "two_staircases.profile.csv"), {"volts": "power"}, by="Profile")
    data = al.read(LAB / "two_staircases.csv")
    steps = al.check(al.mle(al.Model("weibull", stress), data), resamples=0).levels.loc["B"]
    frame = data.to_frame().query("Profile == 'B'")
    assert steps.units.tolist() == [frame["count"][frame.time > start].sum() for start in steps.start]
    assert steps.failures.sum() == frame["count"] @ frame.status


def test_late_entrants_are_at_risk_only_from_their_entry():
    # At time 2 two units are at risk, at 4 three, and at 5 two.
    found = empirical(np.array([2.0, 4, 5, 6]), np.array([2, 4, 5, INF]), np.ones(4), np.array([1.0, 1, 2, 3]))
    assert (found.start, found.failed.tolist()) == (1, pytest.approx([1 / 2, 2 / 3, 5 / 6]))
    assert found.given(0.4).cdf(np.array([1.5, 2])) == pytest.approx([0.4, 0.7])
    # A lone early unit that fails before the others enter does not make all of them fail.
    found = empirical(np.array([1.0, 4, 5, 6]), np.array([1, 4, 5, INF]), np.ones(4), np.array([0.0, 3, 3, 3]))
    assert (found.start, found.failed.tolist()) == (3, pytest.approx([1 / 3, 2 / 3]))


def test_late_entry_with_overlapping_intervals_maximises_the_likelihood():
    lower, upper = np.array([0.0, 0, 1, 1, 2, 3, 3]), np.array([1, 2, 2, 3, 3, INF, INF])
    entry, count = np.array([0.0, 0, 1, 0, 2, 0, 1]), np.array([3.0, 2, 4, 2, 3, 5, 2])

    def running(hazards):
        return np.r_[1, np.cumprod(1 - hazards), 0]

    def negated(hazards):
        at_lower, at_upper, at_entry = running(hazards)[np.array([lower, upper.clip(0, 4), entry], dtype=int)]
        return -count @ np.log((at_lower - at_upper) / at_entry)

    best = optimize.minimize(negated, [0.3] * 3, bounds=[(0.01, 0.99)] * 3).x
    assert empirical(lower, upper, count, entry).failed == pytest.approx(1 - running(best)[1:4], abs=1e-4)


def test_each_mode_is_checked_under_its_name():
    fit = al.mle(al.Model("exponential", al.ConstantStress(HOT)), al.read(LAB / "modes.csv", mode="Mode"))
    checks, alone = al.check(fit, resamples=99), al.check(fit.modes["Turn"], resamples=99)
    assert checks.tests.query("mode == 'Turn'").p_value.tolist() == alone.tests.p_value.tolist()
    assert checks.levels.loc["Turn"].equals(alone.levels)
    assert f"Mode 'Turn': {alone.warnings[0]}" in checks.warnings
    assert json.loads(json.dumps(checks.to_dict(), allow_nan=False))["modes"]["Turn"] == alone.to_dict()
    assert not any("Turn" in warning for warning in al.check(fit.without("Turn"), resamples=99).warnings)
