"""ArviZ's layout for censored data, LOO where a unit tells nothing, and whose prior moves a parameter."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import numpy as np
import pytest
from arviz_stats.survival import kaplan_meier
from matplotlib import pyplot
from scipy import stats
from support import ARRHENIUS, REFERENCE, USE

import accelife as al


def quick(model, data, **options):
    return al.bayes(model, data, sampler="independence", **options)


@pytest.fixture(scope="module")
def motorettes():
    priors = {"shape": "gamma(3,1)", "activation_energy": "between(0.6,0.7)"}
    return quick(al.Model("weibull", ARRHENIUS), al.read("motorettes"), priors=priors)


def test_proper_priors_give_a_prior_group(motorettes):
    assert stats.kstest(motorettes.idata.prior["shape"][0], stats.gamma(3).cdf).pvalue > 0.01
    improper = quick(al.Model("weibull"), al.read("fibre_complete"), priors={"scale": "jeffreys(0)"})
    assert "prior" not in improper.idata.children


def test_arviz_reads_the_survivors_as_censored(motorettes):
    seen = motorettes.idata.observed_data
    expected = stats.ecdf(stats.CensoredData.right_censored(seen["time"].values, seen["failed"].values == 0)).sf
    times, shares = kaplan_meier(motorettes.idata, "time")["time"].values
    assert shares == pytest.approx(expected.evaluate(times))


@pytest.mark.parametrize("plot", ["plot_prior_posterior", "plot_ppc_censored", "plot_ppc_dist"])
def test_arviz_plots_draw(motorettes, plot):
    few = {} if plot == "plot_prior_posterior" else {"num_samples": 5}
    figure = getattr(az, plot)(motorettes.idata, backend="matplotlib", **few).viz["figure"].item()
    assert any(len(ax.lines) >= 2 for ax in figure.axes)
    pyplot.close(figure)


@pytest.mark.parametrize("withdrawn", [1e-3, 20, 300, 500])
@pytest.mark.parametrize("family", ["inverse-weibull", "lognormal", "weibull"])
def test_a_unit_that_is_sure_to_survive_changes_nothing_in_loo(family, withdrawn):
    lives = stats.lognorm(0.12, scale=1000).ppf((np.arange(30) + 0.5) / 30)
    without = quick(al.Model(family), al.LifeData.from_times(lives)).loo()
    found = quick(al.Model(family), al.LifeData.from_times([*lives, withdrawn], [1] * 30 + [0])).loo()
    assert found.elpd == pytest.approx(without.elpd, abs=0.15)
    assert found.pareto_k_max < 0.7


def test_a_comparison_ranks_every_family_despite_an_early_withdrawal():
    data = al.read(REFERENCE / "lab" / "early_withdrawal.csv")
    table = al.compare(al.Model("weibull"), data, families=["weibull", "inverse-weibull"], method="bayes").table
    assert table["model"].tolist() == ["inverse-weibull", "weibull"]
    # The last failure is a true outlier for a Weibull.
    assert ["Pareto k" in note for note in table["note"]] == [False, True]


def test_threads_leave_the_warning_filters_alone(motorettes):
    def work(seed):
        return quick(motorettes.model, motorettes.data, draws=1000, seed=seed).loo().elpd

    alone = work(0)
    before, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(work, [0] * 8)) == {alone}
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before


def test_sensitivity_names_the_prior_that_moves_an_intercept(motorettes):
    reading = al.sensitivity(motorettes, USE, priors=["default"]).power_scaling["reading"]
    assert "prior on activation_energy" in reading["intercept"]
    assert "prior on" not in reading["activation_energy"]
