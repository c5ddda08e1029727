"""A study's numbers: against references, exact results and single fits."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import accelife as al
from accelife.frequentist.search.problem import Problem
from accelife.studies.chunk import replicate_data
from accelife.studies.spec import read_cells
from accelife.studies.tables import with_error

REFERENCE = Path(__file__).parents[2] / "reference"
EXAMPLE = tomllib.loads((REFERENCE / "study_example.toml").read_text())
EXPONENTIAL = {"family": "exponential", "truth": {"scale": 5}, "scheme": "type-ii", "n": 20, "r": 8, "b_lives": []}


def samples_of(spec, count):
    cell = read_cells(spec)[0]
    problem = Problem(cell.design.model, *cell.design.samples(cell.seed, 0, count), False)
    return cell, [replicate_data(cell, problem, member) for member in range(count)]


def test_the_example_agrees_with_a_unit_by_unit_simulation():
    expected = json.loads((REFERENCE / "study_expected.json").read_text())["weibull-csalt design 1"]
    summary = al.study(EXAMPLE | {"methods": ["mle", "mps"]}, replicates=5000, jobs=1).summary
    assert list(summary)[:14] == (
        "cell method quantity truth mean bias mse rmse mab mrab length coverage replicates failed".split()  # noqa: SIM905
    )
    rows = summary.set_index(["method", "quantity"])
    assert rows.loc[("mle", "R(0.1)"), "truth"] == pytest.approx(0.7660, abs=5e-5)
    for method in ("mle", "mps"):
        for name, measures in expected[method].items():
            row = rows.loc[method, name]
            for measure, value in measures.items():
                # The reference has as many replicates, and so the same Monte Carlo error.
                assert abs(row[measure] - value) < 4 * np.sqrt(2) * row[f"{measure}_se"], (method, name, measure)


def test_exact_results_of_the_exponential():
    row = al.study(EXPONENTIAL | {"interval": "wald-plain"}, replicates=4000).summary.iloc[0]
    estimate, reach = stats.gamma(8, scale=5 / 8), stats.norm.ppf(0.975) / np.sqrt(8)
    exact = {
        "bias": 0,
        "mse": 25 / 8,
        "mab": estimate.expect(lambda x: abs(x - 5)),
        "length": 10 * reach,
        "coverage": estimate.cdf(5 / (1 - reach)) - estimate.cdf(5 / (1 + reach)),
    }
    for measure, value in exact.items():
        assert abs(row[measure] - value) < 4 * row[f"{measure}_se"], measure
    assert row["mean_se"] == pytest.approx(np.sqrt(25 / 8 / 4000), rel=0.06)


def test_the_summary_follows_from_the_replicates():
    found = al.study(EXAMPLE | {"methods": ["mle", "mps"], "interval": ["wald", "wald-plain"]}, replicates=1130)
    summary = found.summary.set_index(["method", "interval", "quantity"])
    for key, rows in found.replicates().groupby(["method", "interval", "quantity"]):
        miss = rows["estimate"] - rows["truth"]
        series = {
            "mean": rows["estimate"],
            "bias": miss,
            "mse": miss**2,
            "mab": miss.abs(),
            "mrab": miss.abs() / rows["truth"],
            "length": rows["upper"] - rows["lower"],
            "coverage": rows["truth"].between(rows["lower"], rows["upper"]),
        }
        row = summary.loc[key]
        assert rows["replicate"].tolist() == list(range(1, 1131))
        for measure, values in series.items():
            assert [row[measure], row[f"{measure}_se"]] == pytest.approx([values.mean(), values.sem()], rel=1e-9)
        assert [row["rmse"] ** 2, 2 * row["rmse"] * row["rmse_se"]] == pytest.approx([row["mse"], row["mse_se"]])


@pytest.mark.parametrize("interval", ["wald", "wald-plain", "profile"])
def test_replicates_are_what_single_fits_give(interval):
    spec = EXAMPLE | {"methods": ["mle", "mps"], "interval": interval, "mean_life": True, "hazards": 0.2}
    rows = al.study(spec, replicates=2).replicates().set_index(["replicate", "method", "quantity"])
    cell, samples = samples_of(spec, 2)
    for method in ("mle", "mps"):
        fit = getattr(al, method)(cell.design.model, samples[1], interval=interval)
        for one in fit.answer(cell.questions.quantities(cell.design)):
            stored = rows.loc[(2, method, one.name), ["estimate", "se", "lower", "upper"]].tolist()
            assert stored == pytest.approx([one.estimate, one.se, one.lower, one.upper], rel=2e-3, abs=1e-4)


def test_bootstrap_intervals_of_the_exponential():
    spec = EXPONENTIAL | {"interval": ["bootstrap-p", "bootstrap-t"], "resamples": 1999}
    rows = al.study(spec, replicates=12, jobs=1).replicates()
    # The estimate over the truth is a gamma pivot, which gives both intervals exactly.
    low, high = stats.gamma(8, scale=1 / 8).ppf([0.025, 0.975])
    ratios = rows[["lower", "upper"]].div(rows["estimate"], axis=0).groupby(rows["interval"]).mean()
    assert ratios.loc["bootstrap-p"].tolist() == pytest.approx([low, high], rel=0.03)
    assert ratios.loc["bootstrap-t"].tolist() == pytest.approx([1 / high, 1 / low], rel=0.03)


def test_results_depend_on_the_seed_and_the_cell_alone():
    spec = EXPONENTIAL | {"methods": ["mle", "bayes"], "replicates": 30, "grid": {"n": [10, 20]}}
    both = al.study(spec)
    alone = al.study(spec, cells="n=20").replicates()
    pd.testing.assert_frame_equal(both.replicates("n=20"), alone, check_exact=True)
    pd.testing.assert_frame_equal(al.study(spec | {"grid": {"n": [20]}}).replicates(), alone, check_exact=True)
    longer = al.study(EXPONENTIAL, replicates=700).replicates()["estimate"]
    np.testing.assert_allclose(longer[:30], alone.loc[alone["method"] == "mle", "estimate"], rtol=1e-6)
    assert longer.nunique() == 700
    other_seed = al.study(spec | {"seed": 2})
    assert not np.isin(other_seed.replicates()["estimate"], alone["estimate"]).any()
    assert other_seed.cells["priors"].tolist() == both.cells["priors"].tolist()


def test_samples_without_failures_are_counted_and_explained():
    spec = {"family": "exponential", "truth": {"scale": 5}, "scheme": "type-i", "n": 5, "t": 1, "replicates": 200}
    spec |= {"methods": ["mle", "bayes"], "cell": [{"name": "own", "priors": {"scale": "gamma(5,1)"}}]}
    with pytest.warns(al.AccelifeWarning, match="gave no estimate in cell 'own'"):
        found = al.study(spec)
    rows = found.replicates().query("quantity == 'scale' and method == 'mle'")
    empty = int((rows["failures"] == 0).sum())
    assert abs(empty - 200 * np.exp(-1)) < 4 * 7
    assert rows["estimate"].isna().sum() == empty
    assert found.failures[["method", "status", "count"]].to_numpy().tolist() == [["mle", "no_failures", empty]]
    assert found.summary.groupby("method")["failed"].max().to_dict() == {"bayes": 0, "mle": empty}


def test_a_cell_in_which_every_replicate_fails(tmp_path):
    spec = {"family": "weibull", "truth": {"shape": 2, "scale": 1e6}, "scheme": "type-i", "n": 5, "t": 1}
    found = al.study(spec | {"methods": ["mle", "mps", "bayes"], "b_lives": []}, tmp_path, replicates=20)
    assert (found.summary["failed"] == 20).all()
    assert found.summary[["mean", "rmse", "coverage", "coverage_se"]].isna().all(axis=None)
    assert set(found.failures["status"]) == {"no_failures"}


def test_zero_and_infinite_truths():
    spec = {
        "family": "loglogistic",
        "truth": {"shape": 0.9, "intercept": 1, "slope": 0},
        "use": {"stress": 0},
        "mean_life": True,
        "scheme": "complete",
        "group": [{"stress": 1, "n": 20}, {"stress": 2, "n": 20}],
    }
    found = al.study(spec, replicates=60)
    rows = found.summary.set_index("quantity")
    assert np.isnan(rows.loc["slope", "mrab"])
    assert rows.loc["slope", "mab"] > 0
    assert rows.loc["mean_life", "truth"] == rows.loc["mean_life", "mean"] == np.inf
    assert rows.loc["mean_life", ["bias", "mse", "mrab"]].isna().all()
    assert rows.loc["mean_life", "coverage"] > 0.8
    for words in ("'slope' is 0", "'mean_life' is infinite", "open limit"):
        assert any(words in warning for warning in found.warnings), words


def test_quantities_of_the_weibull_paper():
    spec = EXAMPLE | {"methods": "mle", "family_parameters": True, "acceleration_factor": True}
    truth = al.study(spec, replicates=2).summary.set_index("quantity")["truth"]
    assert truth[["lambda(0.25)", "lambda(0.75)"]].tolist() == pytest.approx([1.7333, 1.9155], abs=1e-4)
    assert truth["AF(0.75)"] == pytest.approx(np.exp(0.2 * 0.65 / 0.8))


def test_the_plot_names_designs_of_one_size_and_shows_their_failed_fits():
    cells = [{"name": "long", "t": 20}, {"name": "$short", "t": 0.05}]
    spec = {"family": "exponential", "truth": {"scale": 5}, "scheme": "type-i", "n": 10, "cell": cells}
    found = al.study(spec, replicates=100)
    [ax] = found.plot("scale").axes
    rows = found.summary.query("quantity == 'scale'")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["long", "$short"]
    assert ax.lines[0].get_xdata().tolist() == rows["rmse"].tolist()
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts if text.get_text()] == [
        (f"{rows['failed'].max()}% failed", 1)
    ]


def test_plot_and_reprs():
    spec = EXPONENTIAL | {"methods": ["mle", "mps"], "cell": [{"name": "<b>"}], "grid": {"n": [10, 20, 40]}}
    found = al.study(spec, replicates=50)
    [ax] = found.plot("scale", "coverage").axes
    drawn = next(line for line in ax.lines if line.get_label() == "mps, wald")
    assert drawn.get_ydata().tolist() == found.summary.query("method == 'mps'")["coverage"].tolist()
    assert drawn.get_xdata() == pytest.approx([10, 20, 40], abs=0.5)
    assert "<b>, n=10" in repr(found)
    assert "<b>" not in found._repr_html_()
    with pytest.raises(al.InputError, match="Did you mean 'rmse'"):
        found.plot("scale", "rsme")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.83127, 0.0046, "0.831 (0.005)"), (22797.3, 310, "22797 (310)"), (3e-9, 1e-10, "3.00e-09 (1e-10)")],
)
def test_digits_follow_the_monte_carlo_error(value, error, text):
    assert with_error(value, error) == text
