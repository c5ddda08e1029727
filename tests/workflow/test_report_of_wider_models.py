"""Reports on categories, failure modes, assumed values, several profiles, late entry and missions."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from pages import in_order, printed_reliability, writer
from real_tests import STRESS_MODELS, real_test

import accelife as al
from accelife import plots
from accelife.answers import answer_questions
from accelife.models.results.estimate import shown
from accelife.reporting import blocks, figures
from accelife.reporting.families import families_sections
from accelife.reporting.reproduction import reproduction_section

MISSION = al.Mission({"s": [2, 0.25], "share": [0.2, 0.8]})


@cache
def fitted(kind, family="weibull", n=20):
    model, truth, groups, use = real_test(kind, family, n)
    return al.mle(model, al.simulate(model, truth, groups, seed=1), interval="wald"), use


def estimates(fit):
    return fit.summary()["estimate"]


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """The text of a report whose checks skip the bootstrap."""
    monkeypatch.setattr("accelife.reporting.checks.check", partial(al.check, resamples=0))
    return writer(tmp_path, monkeypatch)


@pytest.fixture
def written(drawn, monkeypatch):
    """The same without its plots, but with their captions."""
    monkeypatch.setattr(figures, "plotted", lambda name, draw, alt, caption: [blocks.Text(caption)])
    return drawn


@pytest.mark.parametrize("kind", ["interaction", "two ramps", "late entry", "modes on profiles"])
def test_every_plot_can_be_made(drawn, kind):
    fit, use = fitted(kind)
    mission = MISSION.with_constants({name: value for name, value in use.items() if name != "s"})
    assert "is left out:" not in drawn(fit, mission)


@pytest.mark.parametrize("kind", STRESS_MODELS)
def test_the_answer_leads_and_the_rows_come_last(written, kind):
    fit, use = fitted(kind)
    life, text = fit.b_life(10, use), written(fit, use)
    own = fit.modes.get("Crack", fit).b_life(100 * (1 - 1 / math.e), use)
    assert in_order(
        text,
        f"is estimated at {shown(life.estimate)}, with a 95% confidence interval of {life.interval_text}",
        "Points should scatter",
        f"63.2% fail {shown(own.estimate)} {own.interval_text}",
        f"weibull (this model) {shown(life.estimate)} {life.interval_text} 1.00",
        "Data as read",
        "Checks of the model",
        "Reproducing this report",
        "The rows",
    )


def test_categories(written):
    fit, use = fitted("category")
    ratio, text = math.exp(-estimates(fit)["effect_maker_b"]), written(fit, use)
    slopes = al.check(fit, resamples=0).tests.iloc[0]
    assert in_order(
        text,
        f"maker B lasts {shown(ratio)} times as long as A",
        "the same for every B-life and at every stress",
        f"maker = A {shown(fit.b_life(10, use).estimate / ratio)}",
        f"Common slope in s across maker {shown(slopes.statistic)}",
        "The units with maker = B.",
        "0.5 A 20 17 3",
    )
    assert "at this use condition only" in written(*fitted("interaction"))


@pytest.mark.parametrize(("ratio", "reading"), [(0.5, "so A lasts longer"), (2, "so B lasts"), (1.1, "do not show")])
def test_which_category_lasts_longer(written, ratio, reading):
    lives = np.linspace(1, 5, 20)
    data = al.LifeData.from_times(np.r_[lives, ratio * lives], stresses={"maker": ["A"] * 20 + ["B"] * 20})
    fit = al.mle(al.Model("weibull", al.ConstantStress({"maker": "category"})), data, interval="wald")
    assert in_order(written(fit, {"maker": "A"}), f"B lasts {ratio:#.4g} times as long as A", reading)


def test_crossing_lines_are_compared_at_the_life_asked(written):
    model, truth, groups, use = real_test("shape by category", n=40)
    data = al.simulate(model, truth | {"shape_effect_maker_b": 1.0, "effect_maker_b": 0.7}, groups, seed=1)
    text = written(al.mle(model, data, interval="wald"), use, b_lives=[1])
    assert in_order(text, "The fitted lines cross", "By B1 at", "so B lasts longer", "By median", "so A lasts longer")


def test_modes(written):
    fit, use = fitted("modes")
    text, crack = written(fit, use), fit.modes["Crack"]
    shares = [fit.mode_shares(use, percent).loc["Crack"] for percent in (10, 100)]
    assert in_order(
        text,
        "assumed to be independent",
        f"Crack ok {crack.data.failures} "
        + " ".join(f"{one.estimate:.1%} ({one.lower:.1%} to {one.upper:.1%})" for one in shares),
        f"'Crack' alone, as with 'Wear' designed out {shown(crack.b_life(10, use).estimate)}",
        "The mode 'Wear' alone.",
        "Failed by Crack Failed by Wear",
        "Wear: common shape",
        "failed by Wear",
    )
    text = written(fit.without("Wear"), use)
    assert in_order(
        text, f"without 'Wear' is estimated at {shown(crack.b_life(10, use).estimate)}", "Wear designed out"
    )


def with_a_third_mode(count):
    fit, use = fitted("modes")
    data, causes = fit.data, fit.data.mode.cells()
    causes[np.flatnonzero(np.isfinite(data.upper))[:: data.failures // count + 1]] = "Arc"
    data = al.LifeData(data.lower, data.upper, data.count, data.stresses, mode=causes)
    return al.mle(fit.modes["Crack"].model, data, interval="wald"), use


def test_each_of_three_modes_is_designed_out(written):
    fit, use = with_a_third_mode(12)
    assert f"'Arc' designed out {shown(fit.without('Arc').b_life(10, use).estimate)}" in written(fit, use)


def test_a_mode_without_an_estimate_is_shown_and_no_life(written):
    fit, use = with_a_third_mode(1)
    text = written(fit, use)
    assert in_order(text, "No answer", "The mode 'Arc' (1 failure)", f"Arc {fit.modes['Arc'].status} 1")
    assert "B10" not in text


def test_a_mission(written):
    fit = fitted("readouts")[0]
    damage = np.array(MISSION.shares) * np.exp(estimates(fit)["slope"] * np.array([2, 0.25]))
    assert in_order(
        written(fit, MISSION),
        "B10 on the mission (20% at s = 2; 80% at s = 0.25) is estimated",
        f"s = 2 20% {damage[0] / damage.sum():.1%} (",
        f"{shown(fit.b_life(10, {'s': 2}).estimate)} s = 0.25 80%",
    )


def test_what_is_assumed_has_no_interval(written):
    fit, _ = fitted("assumed slope")
    text = written(al.mle(fit.model.assuming({"shape": 2}), fit.data, interval="wald"), MISSION)
    assert in_order(
        text,
        "leave out that uncertainty",
        "(beta) 2 assumed, not estimated",
        "% (as assumed)",
        "The assumed shape holds for weibull only",
        "slope 0.6 assumed, not estimated",
        "follows from what is assumed",
    )
    assert text.count("follows from what is assumed") == 1


def test_profiles_ramps_and_late_entry_in_the_data(written):
    assert in_order(written(*fitted("two profiles")), "a 0 0 0.7 20", "b 0.5 0 0.3 20", "b 2 0.3 end of test")
    assert "slow 0 → 30 0 50 20 17 3" in written(*fitted("two ramps"))
    assert in_order(written(*fitted("late entry")), "60 entered the test late", "Entry Time State")


def test_a_family_that_fits_better_is_a_warning():
    model, truth, groups, use = real_test("readouts", "lognormal", n=1000)
    data = al.simulate(model, truth | {"shape": 0.6}, groups, seed=1)
    right, wrong = (al.mle(al.Model(name, model.stress), data, interval="wald") for name in ("lognormal", "weibull"))
    found = [families_sections(fit, answer_questions(fit, use), {})[0].warnings for fit in (right, wrong)]
    gain, life = 2 * (right.objective - wrong.objective), shown(right.b_life(10, use).estimate)
    assert found == [[], [f"The lognormal family fits clearly better (by {gain:.1f} in AICc), and gives B10 = {life}."]]


def test_other_families_are_held_against_the_quoted_limits():
    model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
    fit = al.mle(model, al.read("motorettes"), interval="wald")
    answers = answer_questions(fit, {"temp_c": 130})
    assert families_sections(fit, answers, {})[0].warnings == []
    narrow = answers._replace(calibrated=[replace(answers.use[0], lower=22_500)])
    assert families_sections(fit, narrow, {})[0].warnings[0].endswith("given here: 22,400 (loglogistic).")


def test_one_failure_compares_no_families():
    fit = al.mle(al.Model("exponential"), al.LifeData.from_times([500, 1000], [1, 0], [1, 230]), interval="wald")
    assert families_sections(fit, answer_questions(fit), {}) == []


def test_every_band_follows_the_bound(drawn, monkeypatch):
    bounds = {}

    def record(name, *_, bound, only=None):
        bounds[name] = bound

    for name in ("probability", "life_stress", "reliability", "step_stress", "hazard"):
        monkeypatch.setattr(plots, name, partial(record, name))
    for kind in ("sqrt", "two profiles"):
        assert "every band is one-sided" in drawn(*fitted(kind), bound="lower")
    assert bounds.pop("hazard") == "upper"
    assert list(bounds.values()) == ["lower"] * 4


@pytest.mark.parametrize("family", ["weibull", "hjorth"])
@pytest.mark.parametrize("kind", [kind for kind, (one, _) in STRESS_MODELS.items() if not one.varies_in_time][:8])
def test_the_printed_formulas_give_the_models_reliability(kind, family):
    if family == "hjorth" and kind.startswith("shape"):
        family = "lognormal"
    model, _, _, use = real_test(kind, family)
    values = {name: 0.1 * (2 + i) for i, name in enumerate(model.parameter_names)}
    time = float(model.distribution(values, use).quantile(0.3))
    assert printed_reliability(model, values, use, time) == pytest.approx(0.7)


def test_the_printed_formula_of_two_temperatures_and_a_percentage():
    pairs = [("a_c", "b_k"), ("a_c", "rh")]
    stress = al.ConstantStress({"a_c": "eyring", "b_k": "arrhenius", "rh": "logit"}, interactions=pairs, shape_by="a_c")
    at = {"a_c": 80, "b_k": 300, "rh": 60}
    model = al.Model("weibull", stress).for_data(al.LifeData.from_times([1], stresses=at))
    values = {name: 0.001 * (1 + i) for i, name in enumerate(model.parameter_names)}
    time = float(model.distribution(values, at).quantile(0.3))
    assert printed_reliability(model, values, at, time) == pytest.approx(0.7, abs=1e-5)


def repeated(fit, at, monkeypatch):
    calls = []
    monkeypatch.setattr(al, "report", lambda fit, path, **asked: calls.append((fit, asked)), raising=False)
    exec(reproduction_section(fit, None, {"at": at}).blocks[1].text, {})
    return calls[0][0].b_life(10, **calls[0][1])


@pytest.mark.parametrize("kind", STRESS_MODELS)
def test_the_printed_code_repeats_the_fit(kind, monkeypatch):
    fit, use = fitted(kind)
    assert repeated(fit, use, monkeypatch) == fit.b_life(10, use)


def test_the_printed_code_repeats_a_posterior_without_a_mode_on_a_mission(monkeypatch):
    fit, _ = fitted("modes")
    modes = {"Crack": al.Model("lognormal", fit.model.stress), "Wear": fit.modes["Wear"].model.assuming({"shape": 3})}
    priors = {"set": "narrow", "Wear.slope": "normal(0.2,0.1)"}
    whole = al.bayes(al.CompetingModes(modes), fit.data, priors=priors, sampler="independence", draws=1000)
    for posterior in (whole, whole.without("Crack")):
        assert repeated(posterior, MISSION, monkeypatch) == posterior.b_life(10, MISSION)
