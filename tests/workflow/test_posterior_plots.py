"""The posterior plots draw the right numbers, and survive draws that are of no use."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support import ARRHENIUS, USE

import accelife as al
from accelife.bayesian.samplers.run import Settings

OF_DRAWS = ("trace", "rank", "autocorrelation", "pair", "gelman_rubin", "prior_posterior")


@pytest.fixture(scope="module")
def posterior():
    priors = {"activation_energy": "between(0.5,0.9)"}
    return al.bayes(al.Model("weibull", ARRHENIUS), al.read("motorettes"), priors=priors, sampler="independence")


@pytest.fixture(scope="module")
def wild(posterior):
    """As after a failed NUTS run: draws over hundreds of decades, a chain that never moved, and divergences."""
    rng, working = np.random.default_rng(1), posterior.working[:, :300].copy()
    working[..., 0] = rng.uniform(-800, 1, (4, 300))
    working[..., 2] = np.exp(rng.uniform(-680, 0, (4, 300)))
    working[3] = working[3, 0]
    return replace(
        posterior,
        working=working,
        status="not_converged",
        sampler="nuts",
        settings=Settings(4, 300, 100),
        diagnostics=replace(posterior.diagnostics, bfmi_min=0.1),
        statistics={"diverging": np.arange(1200).reshape(4, 300) % 100 == 0, "energy": rng.normal(size=(4, 300))},
    )


def drawn_texts(figure):
    figure.savefig(BytesIO(), format="raw", dpi=40)
    return [text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*OF_DRAWS, "energy"])
def test_wild_draws_are_drawn_and_called_unsound(wild, name):
    figure = getattr(al.plots, name)(wild)
    assert any("status: not_converged" in " ".join(text.split()) for text in drawn_texts(figure))
    assert all(np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all() for ax in figure.axes)


def test_piled_draws_get_a_log_scale(wild):
    labels = [ax.get_xlabel() for ax in al.plots.trace(wild).axes[1::2]]
    assert labels == ["shape, log scale", "intercept", "activation_energy (eV), log scale"]


def test_trace_shows_each_chain_and_a_density_of_area_one(posterior):
    path, density = al.plots.trace(posterior).axes[:2]
    for chain, line in enumerate(path.lines):
        assert line.get_ydata() == pytest.approx(posterior.draws["shape"][chain, line.get_xdata() - 1])
    areas = [np.trapezoid(line.get_ydata(), line.get_xdata()) for line in density.lines]
    assert areas == pytest.approx([1] * 4, abs=0.02)


def test_a_stray_chain_shows_in_ranks_and_gelman_rubin(posterior):
    working = posterior.working.copy()
    working[0, :, 1] += 100
    stray = replace(posterior, working=working)
    heights, _, foot = al.plots.rank(stray).axes[1].patches[0].get_data()
    assert (heights > foot).tolist() == [False] * 15 + [True] * 5
    ends = [line.get_ydata()[-1] for line in al.plots.gelman_rubin(stray).axes[0].lines[:3]]
    assert ends[1] > 10
    assert max(ends[0], ends[2]) < 1.01


def test_autocorrelation_agrees_with_numpy(posterior):
    values, line = posterior.draws["intercept"][0], al.plots.autocorrelation(posterior).axes[1].lines[1]
    assert line.get_ydata()[:2] == pytest.approx([1, np.corrcoef(values[1:], values[:-1])[0, 1]], abs=0.01)


def test_pair_marks_every_divergence(wild):
    marks = al.plots.pair(wild).axes[3].lines[1]
    assert marks.get_ydata() == pytest.approx(wild.draws["intercept"][wild.statistics["diverging"]])


def test_priors_are_drawn_to_scale_and_where_they_apply(posterior):
    _, intercept, energy = al.plots.prior_posterior(posterior).axes
    prior, (x, y) = posterior.priors.priors[2], energy.lines[0].get_data()
    assert y == pytest.approx(stats.lognorm.pdf(x, prior.second, scale=np.exp(prior.first)))
    assert "at the centre of the stresses" in " ".join(intercept.get_xlabel().split())
    # At the centre the intercept is the log of a tested life; at 1/T = 0 it is about −12.
    assert np.log(400) < np.mean(intercept.get_xlim()) < np.log(8000)


def test_a_prior_on_a_log_scale_has_its_jacobian(wild):
    x, y = al.plots.prior_posterior(wild).axes[0].lines[0].get_data()
    assert y[x > -10] == pytest.approx(stats.norm.pdf(x[x > -10], 0, 2 / np.log(10)))


def test_bounded_and_improper_priors():
    priors = {"shape": "uniform(1,5.5)", "scale": "jeffreys(0.1)"}
    found = al.bayes(al.Model("weibull"), al.read("fibre_complete"), priors=priors, sampler="independence")
    shape, scale = al.plots.prior_posterior(found).axes
    x, y = shape.lines[0].get_data()
    assert y == pytest.approx(stats.uniform.pdf(x, 1, 4.5))
    assert "improper" in scale.get_title()


def test_predictive_marks_the_observed_values(posterior):
    check, figure = posterior.predictive_check(200), Figure()
    al.plots.predictive(check, ax=figure.subplots(len(check.table)))
    for ax, observed in zip(figure.axes, check.table["observed"], strict=True):
        place = ax.lines[0].get_xdata()[0]
        assert (10**place if "log scale" in ax.get_xlabel() else place) == pytest.approx(observed)


@pytest.mark.filterwarnings("error")
def test_predictive_survives_vague_priors(posterior):
    check = al.prior_predictive(posterior.model, posterior.data, priors="wide", tests=300)
    assert "Observed" in drawn_texts(al.plots.predictive(check))


def test_sensitivity_marks_unsound_rows_and_keeps_labels_as_text(posterior):
    found = al.sensitivity(posterior, USE, priors={r"$\frac$": "default"})
    table = found.table.copy()
    table.iloc[2] = [1e30, 1e20, np.inf, 9.0, "not_converged"]
    table.iloc[3] = [np.nan] * 4 + ["refused"]
    figure = al.plots.sensitivity(replace(found, table=table))
    ax, texts = figure.axes[0], drawn_texts(figure)
    assert {r"$\frac$", "prior to the power 0.8 (not_converged)", "prior to the power 1.25 (refused)"} <= set(texts)
    assert ax.lines[1].get_xdata() == pytest.approx(table[["lower", "upper"]].to_numpy()[0])
    assert ax.get_xlim()[1] < 1e5


def test_plots_draw_on_given_axes(posterior):
    figure = Figure()
    axes = figure.subplots(3, 2)
    assert al.plots.trace(posterior, ax=axes) is figure
    assert [len(ax.lines) for ax in axes.ravel()] == [4] * 6
    with pytest.raises(al.InputError, match="array of 3 Axes"):
        al.plots.rank(posterior, ax=axes[0, 0])


@pytest.mark.parametrize("name", [*OF_DRAWS, "energy", "predictive", "sensitivity"])
def test_other_results_are_refused(posterior, name):
    with pytest.raises(al.InputError, match="not a Fit"):
        getattr(al.plots, name)(al.mle(posterior.model, posterior.data))


def test_plots_that_do_not_apply_say_why(posterior):
    with pytest.raises(al.InputError, match="only NUTS"):
        al.plots.energy(posterior)
    for plot in (al.plots.rank, al.plots.gelman_rubin):
        with pytest.raises(al.InputError, match="two or more"):
            plot(replace(posterior, working=posterior.working[:1]))
