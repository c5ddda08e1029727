"""Model checks against the papers, worked answers, independent fits and simulation."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats
from support import ARRHENIUS, COMBINATIONS, design

import accelife as al
from accelife.frequentist.checks.check import check
from accelife.frequentist.checks.empirical import empirical
from accelife.frequentist.checks.goodness import distances, known_model_p

INF = np.inf
LINEAR = al.ConstantStress({"s": "linear"})


def paper_checks(model, sample, column):
    return check(al.mle(al.Model(model, al.ConstantStress({column: "linear"})), al.read(sample)), resamples=0)


def row(checks, test):
    return checks.tests.set_index("test").loc[test]


def weibull_test(stress, seed, shape=2.0, bend=0.0, end=INF, family="weibull"):
    time = np.exp(-stress + bend * stress**2) * np.random.default_rng(seed).weibull(shape, len(stress))
    return al.mle(al.Model(family, LINEAR), al.LifeData.from_times(time.clip(0, end), time < end, None, {"s": stress}))


def with_dummies(data, family, index):
    """The log-likelihood with a scale for each level, from the ordinary fitter."""
    columns = {f"is {level}": index == level for level in np.unique(index)[1:]}
    model = al.Model(family, al.ConstantStress(dict.fromkeys(columns, "linear")))
    return al.mle(model, al.LifeData(data.lower, data.upper, data.count, columns)).objective


@pytest.mark.parametrize(
    ("sample", "column", "statistic", "p_value"),
    [("oled_complete", "current", 1.283, 0.257), ("pump_complete", "density", 4.179, 0.041)],
)
def test_nassar_common_shape(sample, column, statistic, p_value):
    checks = paper_checks("weibull-csalt", sample, column)
    found = row(checks, "common shape")
    assert [found.statistic, found.df, found.p_value] == pytest.approx([statistic, 1, p_value], abs=6e-4)
    assert len(checks.warnings) == (p_value < 0.05)


def test_nassar_tables_4_and_9():
    columns = ["shape", "shape_se", "lambda", "lambda_se", "ks_distance", "ks_p_value"]
    oled = paper_checks("weibull-csalt", "oled_complete", "current").levels[columns].to_numpy()
    printed = [[2.8922, 0.7842, 0.0540, 0.0505, 0.1778, 0.8569], [1.8965, 0.4713, 0.2922, 0.1524, 0.1698, 0.8906]]
    assert oled == pytest.approx(np.array(printed), rel=4e-3)
    pump = paper_checks("weibull-csalt", "pump_complete", "density").levels[columns].to_numpy()
    assert pump[1] == pytest.approx([2.3305, 0.5921, 0.4592, 0.2015, 0.1896, 0.8015], abs=1e-3)
    assert pump[0, [0, 2, 4, 5]] == pytest.approx([5.1812, 0.0143, 0.3223, 0.2499], abs=1e-3)
    # The printed errors at 1.0 g/mL, 1.3639 and 0.0176, are not those of the exact information matrix.
    time, (shape, rate) = np.array([0.92, 1.36, 1.79, 1.9, 2.38, 2.4, 2.5, 2.5, 2.5, 2.5]), pump[0, [0, 2]]
    cross = time**shape @ np.log(time)
    information = [[10 / shape**2 + rate * time**shape @ np.log(time) ** 2, cross], [cross, 10 / rate**2]]
    assert pump[0, [1, 3]] == pytest.approx(np.sqrt(np.diag(np.linalg.inv(information))), rel=1e-4)


def test_alotaibi_tables_17_and_13():
    columns = ["mu", "mu_se", "theta", "theta_se", "ks_distance", "ks_p_value"]
    oil = paper_checks("hjorth-csalt", "oil_complete", "kv").levels[columns].to_numpy()
    printed = [[0.2809, 0.1493, 0.0092, 0.0051, 0.2539, 0.4086], [3.0997, 0.8980, 0.0688, 0.4135, 0.1513, 0.8335]]
    assert oil == pytest.approx(np.array(printed), abs=1e-3)
    # Table 13 has its rows swapped, and gives 0.0782 for mu at 35.4 kV.
    transformer = paper_checks("hjorth-csalt", "transformer_complete", "kv").levels
    assert transformer.loc[42.4, columns].tolist() == pytest.approx(
        [0.1805, 0.1861, 0.1657, 0.0704, 0.1497, 0.9698], abs=1e-3
    )
    assert transformer.loc[35.4, ["mu", "theta"]].tolist() == pytest.approx([0.0687, 0.0025], abs=1e-4)


def test_single_samples_of_hassan_and_rahman():
    fibre = check(al.mle(al.Model("inverse-weibull"), al.read("fibre_complete")), resamples=0)
    assert row(fibre, "Kolmogorov-Smirnov").statistic == pytest.approx(0.134, abs=5e-4)
    aircon = check(al.mle(al.Model("nadarajah-haghighi"), al.read("aircon_complete")), resamples=0).levels.iloc[0]
    found = [aircon["shape"], 1 / aircon.scale, aircon.ks_distance, aircon.ks_p_value]
    assert found == pytest.approx([0.7296426, 0.0185777, 0.04613, 0.7552], rel=3e-3)


@pytest.mark.parametrize("units", [1, 2, 10, 37, 99])
def test_exact_p_value_is_scipys(units):
    for distance in np.linspace(0.5 / units + 1e-3, 0.99, 25):
        assert known_model_p(distance, units, False) == pytest.approx(stats.kstwo.sf(distance, units), rel=1e-5)


def test_distance_spreads_censored_units():
    lower, upper = -np.log1p(-np.array([[0.1, 0.2, 0.5]])), np.array([[-np.log(0.9), -np.log(0.6), INF]])
    # G is 1/4 at 0.1, 3/4 at 0.4 and 0.5, and 1 at 1.
    assert distances(lower, upper, np.array([[1.0, 2, 1]])) == pytest.approx([0.35])


def test_kaplan_meier_with_counts_is_scipys():
    rng = np.random.default_rng(0)
    time, failed, count = rng.integers(1, 20, 60).astype(float), rng.random(60) < 0.6, rng.integers(0, 5, 60)
    sample = stats.CensoredData.right_censored(time.repeat(count), ~failed.repeat(count))
    grid = np.arange(0, 21, 0.5)
    found = empirical(time, np.where(failed, time, INF), count)
    assert found.cdf(grid) == pytest.approx(stats.ecdf(sample).cdf.evaluate(grid))


def test_turnbull_worked_answers():
    # Gentleman and Geyer's example, in which self-consistency alone can stop at (1/2, 0, 1/2).
    found = empirical(np.array([0.0, 1, 1, 0, 0, 2]), np.array([1.0, 3, 3, 2, 2, 3]), np.ones(6))
    assert np.column_stack(found[:3]) == pytest.approx(np.array([[0, 1, 1 / 3], [1, 2, 2 / 3], [2, 3, 1]]), abs=1e-6)
    # One look at each unit: 2 of 4, 1 of 4 and 3 of 4 had failed, and the first two shares are pooled.
    found = empirical(np.array([0.0, 1, 0, 2, 0, 3]), np.array([1, INF, 2, INF, 3, INF]), np.array([2, 2, 1, 3, 3, 1]))
    assert found.cdf(np.array([1, 2, 3])) == pytest.approx([3 / 8, 3 / 8, 3 / 4], abs=1e-6)
    # A unit seen running at 2 is not in a failure at 2, which an interval that ends at 2 includes.
    found = empirical(np.array([2.0, 2, 1]), np.array([2, INF, 2]), np.ones(3))
    assert np.column_stack(found[:3]) == pytest.approx(np.array([[2, 2, 2 / 3]]), abs=1e-6)


def test_turnbull_of_current_status_data_is_isotonic_regression():
    rng = np.random.default_rng(1)
    look = np.sort(rng.uniform(0.1, 3, 2000))
    failed = rng.exponential(size=2000) < look
    found = empirical(np.where(failed, 0, look), np.where(failed, look, INF), np.ones(2000))
    assert found.cdf(look) == pytest.approx(optimize.isotonic_regression(failed).x, abs=1e-5)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "exponential"])
def test_a_level_of_survivors_counts_when_failures_were_expected(family):
    fit = al.mle(al.Model(family, ARRHENIUS), al.read("motorettes"))
    checks, hot = check(fit, resamples=0), fit.data.select(fit.data.stresses["temp_c"] > 150)
    assert checks.levels.status.tolist() == ["no_failures", "ok", "ok", "ok"]
    freer = with_dummies(hot, family, hot.stresses["temp_c"])
    assert row(checks, "lack of fit").statistic == pytest.approx(2 * (freer - fit.objective), abs=1e-5)
    assert row(checks, "lack of fit").df == 2
    if family != "exponential":
        assert row(checks, "common shape").statistic == pytest.approx(2 * (checks.levels.log_likelihood.sum() - freer))
        assert row(checks, "common shape").df == 2


def test_idle_and_single_failure_levels():
    base = weibull_test(np.repeat([0.0, 1, 2], 20), 0).data
    stress = {"s": np.r_[base.stresses["s"], -9, 0.5]}
    data = al.LifeData(np.r_[base.lower, 1, 0.5], np.r_[base.upper, INF, 0.5], None, stress)
    checks = check(al.mle(al.Model("weibull", LINEAR), data), resamples=0)
    assert checks.levels.status.tolist() == ["no_failures", "ok", "too_few_failures", "ok", "ok"]
    assert checks.tests.df[:2].tolist() == [2, 2]


def test_two_stresses_with_intervals():
    rng = np.random.default_rng(2)
    a, b = np.repeat([0.0, 0, 1, 1], 50), np.repeat([0.0, 1, 0, 1], 50)
    time = 10 * np.exp(-a * b) * rng.weibull(2, 200)
    data = al.LifeData(np.floor(time), np.ceil(time), None, {"a": a, "b": b})
    fit = al.mle(al.Model("weibull", al.ConstantStress({"a": "linear", "b": "linear"})), data)
    found = row(check(fit, resamples=0), "lack of fit")
    assert found.statistic == pytest.approx(2 * (with_dummies(data, "weibull", 2 * a + b) - fit.objective), abs=1e-5)
    assert found.df == 1
    assert found.p_value < 1e-6


def test_one_inspection_per_level_gives_the_binomial_deviance():
    look, failed, stress = np.array([9.0, 3, 4, 1, 2]), np.array([8, 5, 12, 6, 17]), np.arange(5.0)
    rows = np.r_[0 * look, look], np.r_[look, INF * look], np.r_[failed, 20 - failed]
    fit = al.mle(al.Model("weibull", LINEAR), al.LifeData(*rows, {"s": np.tile(stress, 2)}))
    shares = [fit.distribution({"s": value}).cdf(time) for value, time in zip(stress, look, strict=True)]
    deviance = 2 * (stats.binom.logpmf(failed, 20, failed / 20) - stats.binom.logpmf(failed, 20, shares)).sum()
    found = row(check(fit, resamples=0), "lack of fit")
    assert [found.statistic, found.df] == pytest.approx([deviance, 2])


def test_hundreds_of_small_levels_raise_no_false_alarm():
    stress = np.linspace(0, 2, 200).repeat(3)
    sound, bent = (check(weibull_test(stress, 3, bend=bend), resamples=0) for bend in (0, 1))
    assert sound.tests.df[:2].tolist() == [199, 198]
    assert sound.warnings == ()
    assert any("Bartlett" in note for note in sound.notes)
    assert row(bent, "lack of fit").p_value < 1e-3


def test_continuous_stress_is_tested_for_curvature():
    sound, bent = (check(weibull_test(np.linspace(0, 2, 300), 4, bend=bend), resamples=0) for bend in (0, 0.7))
    assert row(bent, "curvature").p_value < 1e-3 < 0.05 < row(sound, "curvature").p_value


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_accelerated_group(family):
    model, truth, groups, _ = design(family, "group", n=200)
    data = al.simulate(model, truth, groups, seed=5)
    assert row(check(al.mle(model, data), resamples=0), "common shape").p_value > 0.05
    power = 1 + data.stresses["s"]
    unlike = al.LifeData(data.lower**power, data.upper**power, data.count, data.stresses)
    found = row(check(al.mle(model, unlike), resamples=0), "common shape")
    assert found.df == 1
    assert found.p_value < 1e-4


@pytest.mark.parametrize("end", [INF, 0.8])
def test_bootstrap_p_value_is_uniform_under_the_model(end):
    stress = np.repeat([0.0, 1], 20)
    p_values = [
        check(weibull_test(stress, seed, end=end), resamples=99, seed=seed + 500).tests.p_value.iloc[-1]
        for seed in range(80)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_bootstrap_finds_a_wrong_family_that_the_plain_p_value_passes():
    tables = [
        check(weibull_test(np.repeat([0.0, 1], 50), s, family="lognormal"), resamples=99).tests for s in range(20)
    ]
    plain, bootstrap = (np.array([table.p_value.iloc[-2:] for table in tables]) < 0.05).mean(axis=0)
    assert bootstrap >= 0.7
    assert plain <= bootstrap - 0.3


@pytest.mark.parametrize(("family", "stress"), COMBINATIONS)
def test_residuals_are_the_cumulative_hazard(family, stress):
    model, truth, groups, _ = design(family, stress, n=300)
    fit = al.mle(model, al.simulate(model, truth, groups, seed=3))
    checks = check(fit, resamples=0)
    assert json.loads(json.dumps(checks.to_dict(), allow_nan=False))["notes"] == list(checks.notes)
    assert checks.levels.failures.sum() == fit.data.failures
    if fit.status == "ok":
        at = {"s": fit.data.stresses["s"][-1]} if model.stress.columns else None
        last = checks.residuals.iloc[-1]
        assert last.lower == pytest.approx(-fit.distribution(at, tested=True).logsf(fit.data.lower[-1]))
        assert np.isinf(checks.residuals.upper).tolist() == np.isinf(fit.data.upper).tolist()


def test_spacings_fit_is_refitted_for_the_ratio_tests():
    model, data = al.Model("weibull", ARRHENIUS), al.read("motorettes")
    by_mps, by_mle = (check(fitter(model, data), resamples=99) for fitter in (al.mps, al.mle))
    assert by_mps.tests.statistic[:2].tolist() == pytest.approx(by_mle.tests.statistic[:2].tolist())
    assert by_mps.tests.statistic[2] != pytest.approx(by_mle.tests.statistic[2])
    assert "maximum likelihood" in by_mps.notes[0]


def test_the_bootstrap_is_bounded_and_counts_its_failures():
    large = al.mle(al.Model(), al.LifeData.from_times([1, 2, 3, 4], [1, 1, 1, 0], [1, 1, 1, 1e6]))
    assert "too slow" in check(large).notes[-1]
    sparse = al.mle(al.Model("exponential"), al.LifeData.from_times([1, 4], [1, 0], [1, 30]))
    assert "of 200 resamples gave no estimate" in check(sparse, resamples=200).notes[-1]


def test_a_fit_without_an_estimate_still_has_its_levels():
    checks = paper_checks("hjorth-csalt", "transformer_s1", "kv")
    assert checks.tests.empty
    assert len(checks.levels) == 2
    assert "no_maximum" in repr(checks)


def test_awkward_names_stay_text():
    data = al.read("motorettes")
    for name in ("<script>x", "status"):
        renamed = al.LifeData(data.lower, data.upper, data.count, {name: data.stresses["temp_c"]})
        checks = check(al.mle(al.Model("weibull", al.ConstantStress({name: "linear"})), renamed), resamples=0)
        assert "<script>" not in checks._repr_html_()
        assert name in repr(checks)
        assert checks.to_dict()["levels"][0]["at"] == {name: 150}


@pytest.mark.parametrize("options", [{"resamples": 5}, {"resamples": -1}, {"seed": 1.5}])
def test_refusals(options):
    with pytest.raises(al.InputError, match="whole number"):
        check(weibull_test(np.repeat([0.0, 1], 5), 0), **options)


def test_the_quick_checks_do_not_import_scipy_stats():
    code = (
        "import sys, accelife as al; from accelife.frequentist.checks.check import check; "
        "check(al.mle(al.Model(), al.read('fibre_complete')), resamples=0).levels; print('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
