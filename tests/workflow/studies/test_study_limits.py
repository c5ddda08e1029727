"""Each limit's misses and mean in a study, against the exact laws of an exponential estimate."""

import numpy as np
import pytest
from scipy import stats

import accelife as al

SPEC = {"family": "exponential", "truth": {"scale": 5}, "b_lives": []}


def rows_of(study):
    return study.summary.query("quantity == 'scale'").set_index("interval")


def test_each_limit_follows_the_gamma_law(tmp_path):
    study = al.study(SPEC | {"scheme": "complete", "n": 4}, tmp_path, replicates=4000, jobs=1)
    row, estimate, stretch = rows_of(study).loc["wald"], stats.gamma(4, scale=5 / 4), np.exp(stats.norm.ppf(0.975) / 2)
    exact = {
        "lower_misses": estimate.sf(5 * stretch),
        "upper_misses": estimate.cdf(5 / stretch),
        "mean_lower": 5 / stretch,
        "mean_upper": 5 * stretch,
    }
    for measure, value in exact.items():
        assert row[measure] == pytest.approx(value, abs=3.5 * row[f"{measure}_se"])
    assert row["coverage"] + row["lower_misses"] + row["upper_misses"] == pytest.approx(1)
    for suffix in ("md", "tex"):
        assert "upper too low" in (tmp_path / f"summary.{suffix}").read_text()
    [ax] = study.plot("scale", "upper_misses").axes
    assert ax.lines[-1].get_ydata() == pytest.approx([0.025, 0.025])


def test_calibrated_limits_are_the_exact_ones_under_type_ii():
    spec = SPEC | {"scheme": "type-ii", "n": 8, "r": 3, "interval": ["calibrated", "chi-square"], "level": 0.8}
    rows = rows_of(al.study(spec | {"resamples": 1000}, replicates=8, jobs=1))
    exact = rows.loc["chi-square", "mean"] * 6 / stats.chi2(6).ppf([0.9, 0.1])
    assert rows.loc["chi-square", ["mean_lower", "mean_upper"]].tolist() == pytest.approx(exact)
    assert rows.loc["calibrated", ["mean_lower", "mean_upper"]].tolist() == pytest.approx(exact, rel=0.06)


def test_a_replicate_without_failures_has_a_chi_square_bound():
    study = al.study(SPEC | {"scheme": "type-i", "n": 5, "t": 0.5, "interval": ["chi-square", "wald"]}, replicates=30)
    empty = study.replicates().query("failures == 0 and quantity == 'scale'").set_index("interval")
    assert empty.loc["chi-square", "lower"].to_numpy() == pytest.approx(2.5 / -np.log(0.025))
    assert empty.loc["wald", "lower"].isna().all()
    row = rows_of(study).loc["chi-square"]
    assert (row["unbounded"], row["no_interval"]) == (row["failed"], 0)


def test_chi_square_is_refused_before_the_run_if_a_shape_is_free():
    spec = {"family": "weibull", "truth": {"scale": 5, "shape": 2}, "scheme": "complete", "n": 9}
    with pytest.raises(al.InputError, match="under 'fix'"):
        al.study(spec | {"interval": "chi-square"})
