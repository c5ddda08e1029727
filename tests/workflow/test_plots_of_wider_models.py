"""What the plots draw for categories, failure modes, several profiles, ramps, late entry, missions and readouts."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from real_tests import real_test
from scipy import stats

import accelife as al
from accelife import plots


def fitted(kind, n=30):
    model, truth, groups, use = real_test(kind, n=n)
    return al.mle(model, al.simulate(model, truth, groups, seed=1), interval="wald"), use


def curves(ax, style):
    return [line.get_xydata() for line in ax.lines if line.get_linestyle() == style and len(line.get_xdata()) > 2]


def legend(figure):
    return [" ".join(text.get_text().split()) for text in figure.axes[0].get_legend().get_texts()]


def weibull(fit, at):
    shape, scale = fit.family_parameters(at)["estimate"]
    return stats.weibull_min(shape, scale=scale)


def test_a_levels_own_line_is_its_own_fit():
    fit, use = fitted("category")
    figure, data = plots.probability(fit, use, only={"maker": "B"}), fit.data
    rows = data.select((data.values("maker") == 1) & (data.values("s") == 0.5))
    times, failed = rows.lower.repeat(rows.count.astype(int)), np.isfinite(rows.upper).repeat(rows.count.astype(int))
    own = stats.weibull_min(*stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0))
    time, percent = curves(figure.axes[0], ":")[0].T
    assert percent == pytest.approx(100 * own.cdf(time), rel=1e-3)
    time, percent = curves(figure.axes[0], "-")[0].T
    assert percent == pytest.approx(100 * weibull(fit, {"s": 0.5, "maker": "B"}).cdf(time))
    assert figure.axes[0].get_title("left") == "Weibull probability plot: maker = B"


def test_each_category_has_its_own_lines_against_stress():
    fit, use = fitted("interaction")
    for maker, line in zip("AB", curves(plots.life_stress(fit, use).axes[0], "-"), strict=True):
        assert line[5, 1] == pytest.approx(weibull(fit, {"s": line[5, 0], "maker": maker}).ppf(0.1))


def test_the_whole_unit_fails_by_either_mode():
    fit, use = fitted("modes")
    figure = plots.probability(fit, use)
    time, percent = curves(figure.axes[0], "-")[0].T
    running = [weibull(own, {"s": 0.5}).sf(time) for own in fit.modes.values()]
    assert percent == pytest.approx(100 * (1 - running[0] * running[1]))
    assert {"Crack alone at use", "Wear alone at use"} <= set(legend(figure))


def test_a_mode_designed_out_leaves_the_points():
    fit, use = fitted("modes")
    failures = fit.modes["Crack"].data.level_counts(["s"])[2]
    assert legend(plots.probability(fit.without("Wear"), use))[0] == f"s = 0.5: {failures[0]} of 30 failed"


def test_a_mission_adds_up_damage():
    fit, _ = fitted("sqrt")
    figure = plots.probability(fit, al.Mission({"s": [2, 0.25], "share": [0.2, 0.8]}))
    hot, cool = (weibull(fit, {"s": s}) for s in (2, 0.25))
    time, percent = curves(figure.axes[0], "--")[0].T
    assert time == pytest.approx(1 / (0.2 / hot.ppf(percent / 100) + 0.8 / cool.ppf(percent / 100)))


def test_ramps_are_drawn_with_their_own_curves():
    fit, use = fitted("two ramps")
    shape, intercept, exponent = fit.summary()["estimate"]
    ax = plots.step_stress(fit, use).axes[0]
    for rate, curve, ramp in zip((6, 0.6), curves(ax, "-"), curves(ax.child_axes[0], "-"), strict=False):
        time, percent = curve.T
        damage = rate**exponent * time ** (exponent + 1) / (exponent + 1) / np.exp(intercept)
        assert percent == pytest.approx(-100 * np.expm1(-(damage**shape)), abs=1e-5)
        assert ramp[-1, 1] == pytest.approx(rate * ramp[-1, 0])


def test_late_entrants_points_follow_the_true_curve():
    model, truth, _, _ = real_test("late entry")
    ax = plots.probability(fitted("late entry", n=3000)[0]).axes[0]
    time, percent = next(line.get_xydata() for line in ax.lines if line.get_marker() == "^").T
    assert time.min() > 0.3
    assert percent == pytest.approx(100 * model.distribution(truth, {"s": 2}).cdf(time), abs=3)


def test_counts_on_readouts_neither_overprint_nor_leave_the_plot():
    fit, _ = fitted("readouts", n=500)
    figure = plots.life_stress(fit, {"s": -8})
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_text().startswith("×")]
    assert len(boxes) >= 10
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert max(box.x1 for box in boxes) <= figure.axes[0].bbox.x1


def test_a_failure_just_after_a_change_makes_no_spike_of_hazard():
    times = np.r_[np.linspace(20, 99, 14), 100.01]
    fit = al.mle(al.Model("weibull", al.StepStress(100), fixed={"factor": 2}), al.LifeData.from_times(times))
    assert plots.hazard(fit).axes[0].get_ylim()[1] < 5
