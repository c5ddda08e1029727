"""The numbers that the plots draw, and their manners towards matplotlib."""

from io import BytesIO

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.contour import ContourSet
from scipy import optimize, stats
from support import ARRHENIUS, FAMILIES, USE, design, paper_case

import accelife as al
from accelife import plots

INF = np.inf
PLAIN = (plots.probability, plots.reliability, plots.hazard, plots.density, plots.pp, plots.qq, plots.residuals)


@pytest.fixture(scope="module")
def motors():
    data = al.read("motorettes")
    return al.mle(
        al.Model("weibull", ARRHENIUS), al.LifeData(data.lower, data.upper, data.count, data.stresses, time_unit="h")
    )


@pytest.fixture(scope="module")
def censored():
    """Kaplan–Meier gives F = 0.2, 0.4 and 0.7 at the times 1, 2 and 5."""
    return al.mle(al.Model("exponential"), al.LifeData.from_times([1, 2, 3, 5, 6], [1, 1, 0, 1, 0], 2))


@pytest.fixture(scope="module")
def inspected():
    return al.mle(al.Model("weibull"), al.LifeData([0, 10, 20, 40], [10, 20, 40, INF], [10, 30, 40, 20]))


def drawn(figure, marker=None, style=None):
    """The (x, y) rows of every line that has points, and this marker or line style."""
    lines = [line for line in figure.axes[0].lines if len(line.get_xdata())]
    return [line.get_xydata() for line in lines if marker == line.get_marker() or style == line.get_linestyle()]


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def collections(figure, kind):
    return [one for one in figure.axes[0].collections if isinstance(one, kind)]


def simulated(family, stress):
    model, truth, groups, use = design(family, stress, n=150)
    return al.mle(model, al.simulate(model, truth, groups, seed=3)), use


def test_probability_points_line_and_band(motors):
    figure = plots.probability(motors, USE, level=0.9)
    assert drawn(figure, "^")[0] == pytest.approx(np.array([[408, 10], [1344, 30], [1440, 45]]))
    assert 8064 in [rows[0, 0] for rows in drawn(figure, ">")]
    time, percent = drawn(figure, style="--")[0][7]
    expected = motors.b_life(percent, USE, interval="wald", level=0.9)
    outline = collections(figure, PolyCollection)[0].get_paths()[0].vertices
    assert time == pytest.approx(expected.estimate)
    assert sorted(outline[outline[:, 1] == percent, 0]) == pytest.approx([expected.lower, expected.upper])
    assert {"150 °C: 0 of 10 failed", "Use: 130 °C", "90% wald band at use"} <= set(legend(figure))
    assert figure.axes[0].get_xlabel() == "Time (h)"


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "hjorth"])
def test_each_family_is_straight_on_its_own_paper(family):
    fit, use = simulated(family, "constant")
    figure = plots.probability(fit, use)
    x, y = figure.axes[0].transScale.transform(drawn(figure, style="--")[0]).T
    assert y == pytest.approx(np.polyval(np.polyfit(x, y, 1), x), abs=1e-6)


def test_inspections_stand_at_their_own_times(inspected):
    assert drawn(plots.probability(inspected), "o")[0] == pytest.approx(np.array([[10, 10], [20, 40], [40, 80]]))
    assert drawn(plots.reliability(inspected), "o")[0] == pytest.approx(np.array([[10, 0.9], [20, 0.6], [40, 0.2]]))
    heights, edges, _ = plots.density(inspected).axes[0].patches[0].get_data()
    assert edges.tolist() == [0, 10, 20, 40]
    assert heights == pytest.approx([0.01, 0.03, 0.02])
    rates = [segment[0, 1] for segment in collections(plots.hazard(inspected), LineCollection)[0].get_segments()]
    assert rates == pytest.approx(np.log([1 / 0.9, 0.9 / 0.6, 3]) / [10, 10, 20])


def test_agreement_plots_under_censoring(censored):
    time, share, scale = np.array([1, 2, 5]), np.array([0.1, 0.3, 0.55]), 34 / 6
    assert pytest.approx(np.array([share, -np.expm1(-time / scale)])) == drawn(plots.pp(censored), "o")[0].T
    assert pytest.approx(np.array([-scale * np.log1p(-share), time])) == drawn(plots.qq(censored), "o")[0].T
    assert pytest.approx(np.array([time / scale, -np.log1p(-share)])) == drawn(plots.residuals(censored), "o")[0].T


def test_histogram_leaves_out_the_survivors_share(censored):
    heights, edges, _ = plots.density(censored).axes[0].patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(0.7)


def test_reliability_curve_band_and_steps(censored):
    figure = plots.reliability(censored)
    curve, steps = drawn(figure, style="-")
    assert curve[:, 1] == pytest.approx(np.exp(-curve[:, 0] * 6 / 34))
    assert steps[::2] == pytest.approx(np.array([[0, 1], [1, 0.8], [2, 0.6], [5, 0.3]]))
    assert drawn(figure, ">")[0] == pytest.approx(np.array([[3, 0.6], [6, 0.3]]))
    # For an exponential, log H has the standard error 1 / √failures.
    time, outline = curve[40, 0], collections(figure, PolyCollection)[0].get_paths()[0].vertices
    limits = np.exp(-time * 6 / 34 * np.exp(np.array([1, -1]) * stats.norm.ppf(0.975) / np.sqrt(6)))
    assert sorted(outline[outline[:, 0] == time, 1]) == pytest.approx(limits, rel=1e-4)


def test_observed_hazard_of_a_censored_exponential_sample():
    life, stop = np.random.default_rng(0).exponential(2, (2, 40_000))
    figure = plots.hazard(al.mle(al.Model("weibull"), al.LifeData.from_times(np.minimum(life, stop), life < stop)))
    assert drawn(figure, "o")[0][:8, 1] == pytest.approx(0.5, rel=0.15)


def test_life_stress(motors):
    figure = plots.life_stress(motors, USE)
    assert drawn(figure, "D")[0][0] == pytest.approx([130, 22797], rel=1e-4)
    assert drawn(figure, "_")[0][:, 1] == pytest.approx([13317, 37637], rel=1e-3)
    assert [150, 8064] in drawn(figure, "^")[0].tolist()
    median = drawn(figure, style="--")[0]
    assert median[5, 1] == pytest.approx(motors.distribution({"temp_c": median[5, 0]}).quantile(0.5))
    x, y = figure.axes[0].transScale.transform(median).T
    assert y == pytest.approx(np.polyval(np.polyfit(x, y, 1), x))


def test_life_stress_converts_times_to_the_held_stress():
    a, b = np.tile([1.0, 2], 20), np.repeat([0.0, 1], 20)
    time = np.exp(-b) / a * np.random.default_rng(0).weibull(2, 40)
    model = al.Model("weibull", al.ConstantStress({"b": "linear", "a": "power"}))
    fit = al.mle(model, al.LifeData.from_times(time, stresses={"a": a, "b": b}))
    factor = fit.acceleration_factor({"a": 1, "b": 1}, {"a": 1, "b": 0}).estimate
    points = drawn(plots.life_stress(fit, {"a": 1, "b": 0}, against="a"), "o")[0]
    assert points[:, 1] == pytest.approx(np.sort(time * factor**b))


@pytest.mark.parametrize(("stress", "changes"), [("step", [1.0]), ("profile", [0.7, 1.2])])
def test_step_stress(stress, changes):
    fit, use = simulated("weibull", stress)
    figure = plots.step_stress(fit, use)
    tested, steady = drawn(figure, style="-")[0], drawn(figure, style="--")[0]
    assert tested[:, 1] == pytest.approx(100 * fit.distribution(tested=True).cdf(tested[:, 0]))
    assert steady[:, 1] == pytest.approx(100 * fit.distribution(use).cdf(steady[:, 0]))
    assert [segment[0, 0] for segment in collections(figure, LineCollection)[0].get_segments()] == changes
    rate = drawn(plots.hazard(fit), style="-")[0]
    assert rate[:, 1] == pytest.approx(fit.distribution(tested=True).hazard(rate[:, 0]))


def test_contours_lie_on_the_profiled_likelihood():
    model, data, _ = paper_case("oled")
    fit = al.mle(model, data)
    outline = collections(plots.contour(fit, "beta1", "theta"), ContourSet)[-1].get_paths()[2].vertices
    for slope, shape in outline[::25]:

        def negated(intercept, slope=slope, shape=shape):
            log_rate = intercept + slope * data.stresses["current"]
            log_hazard = log_rate + np.log(shape) + (shape - 1) * np.log(data.lower)
            return data.count @ (np.exp(log_rate) * data.lower**shape - np.isfinite(data.upper) * log_hazard)

        deviance = 2 * (fit.objective + optimize.minimize_scalar(negated).fun)
        assert deviance == pytest.approx(stats.chi2.ppf(0.95, 2), abs=0.05)


def test_profile_crosses_the_line_at_the_limits(motors):
    figure = plots.profile(motors, "B10", USE)
    crossings = np.interp([13317, 37637], *drawn(figure, style="-")[0].T)
    assert crossings == pytest.approx(np.exp(-stats.chi2.ppf(0.95, 1) / 2), abs=0.005)
    assert figure.axes[0].get_xlabel() == "B10 (h) at 130 °C"


def test_a_posterior_gives_its_own_band(motors):
    posterior = al.bayes(motors.model, motors.data, sampler="independence")
    figure = plots.probability(posterior, USE)
    time, percent = drawn(figure, style="--")[0][7]
    assert time == pytest.approx(posterior.b_life(percent, USE).estimate)
    assert "95% eti band at use" in legend(figure)
    assert "95% profile: 13,317 to 37,637" in legend(plots.profile(posterior, "B10", USE))


def test_many_levels_are_pooled_and_many_points_thinned():
    rng = np.random.default_rng(0)
    stress = rng.uniform(0, 2, 8000)
    data = al.LifeData.from_times(np.exp(-stress) * rng.weibull(2, 8000), stresses={"s": stress})
    figure = plots.pp(al.mle(al.Model("weibull", al.ConstantStress({"s": "linear"})), data))
    pools = drawn(figure, style="None")
    assert len(pools) == 4
    for points in pools:
        assert len(points) < 500
        assert points[:, 1] == pytest.approx(points[:, 0], abs=0.04)


@pytest.mark.parametrize("name", ["<script>x", r"$\frac$", "_x", "=1+1"])
def test_awkward_names_stay_text(motors, name):
    data = motors.data
    data = al.LifeData(data.lower, data.upper, data.count, {name: data.stresses["temp_c"]}, time_unit=name)
    fit = al.mle(al.Model("weibull", al.ConstantStress({name: "linear"})), data)
    by_level, by_stress = plots.probability(fit), plots.life_stress(fit)
    for figure in (by_level, by_stress):
        figure.savefig(BytesIO(), dpi=30)
    assert legend(by_level)[0] == f"{name} = 150: 0 of 10 failed"
    assert by_stress.axes[0].get_xlabel() == name


def test_without_an_estimate_only_the_data_are_shown():
    fit = al.mle(*paper_case("transformer_s1")[:2])
    figure = plots.probability(fit)
    assert drawn(figure, "o")
    assert not drawn(figure, style="-")
    for plot in (*PLAIN[1:], plots.life_stress):
        with pytest.raises(al.InputError, match="no_maximum"):
            plot(fit)


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        (plots.step_stress, (), "never changes"),
        (plots.life_stress, (USE, "volts"), "no column 'volts'"),
        (plots.contour, ("shape", "shape"), "two different"),
        (plots.contour, ("shape", "slope"), "unknown parameter"),
        (plots.profile, ("B10",), "no value for 'temp_c'"),
        (plots.profile, ("life",), "unknown quantity"),
    ],
)
def test_refusals(motors, plot, arguments, message):
    with pytest.raises(al.InputError, match=message):
        plot(motors, *arguments)


def test_matplotlib_is_left_as_it_was(motors):
    own, axes = pyplot.subplots(2)
    settings, open_figures = dict(mpl.rcParams), pyplot.get_fignums()
    figures = [plot(motors) for plot in PLAIN]
    assert plots.probability(motors, ax=axes[1]) is own
    assert [bool(ax.lines) for ax in axes] == [False, True]
    assert (dict(mpl.rcParams), pyplot.get_fignums()) == (settings, open_figures)
    assert figures[0]._repr_png_().startswith(b"\x89PNG")
    pyplot.close(own)
