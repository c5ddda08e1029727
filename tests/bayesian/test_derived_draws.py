"""Derived quantities as draws, and means that say what they are."""

import re

import numpy as np
import pytest
from support import REFERENCE, paper_case

import accelife as al
from accelife.answers import answer_questions
from accelife.cli.text import of_fit
from accelife.reporting.answer import headline, life_table


@pytest.fixture(scope="module")
def oled():
    return al.bayes(*paper_case("oled")[:2], sampler="independence")


def test_an_estimate_holds_its_draws_chain_by_chain(oled):
    theta, beta0, beta1 = oled.draws.values()
    life = oled.b_life(10, at={"current": 5})
    np.testing.assert_allclose(life.draws, (-np.log(0.9) / np.exp(beta0 + 5 * beta1)) ** (1 / theta), rtol=1e-9)
    assert life == oled.b_life(10, at={"current": 5})
    assert (life.statistic, life.median) == ("median", life.estimate)
    with pytest.raises(ValueError, match="read-only"):
        life.draws[0, 0] = 1


def test_a_mean_says_so_and_shows_the_median_where_it_misleads(oled):
    usual = oled.reliability(2, at={"current": 9})
    assert "(posterior mean; 95% eti" in repr(usual)
    few = al.bayes(al.Model("weibull"), al.LifeData.from_times([400, 700, 900], [1, 1, 0]), sampler="independence")
    early = few.reliability(0.1, level=0.8, bound="lower")
    assert early.estimate == pytest.approx(early.draws.mean())
    assert early.estimate < early.lower < early.median == pytest.approx(np.median(early.draws))
    assert "posterior mean; median 0.9999" in repr(early)
    assert "the median is 0.9999" in early.notes[0]
    assert re.search(r"^scale .* mean; median [\d,]+$", repr(few), re.MULTILINE)
    answers = answer_questions(few, times=[0.1], level=0.8, bound="lower")
    assert "(posterior mean; median 0.9999" in headline(few, answers).sentences[1]
    table = life_table(few, answers)[0]
    assert [row[-1][:19] for row in table.rows[:4]] == ["median"] * 3 + ["mean; median 0.9999"]
    assert all(row[-1].startswith("mean; median") for row in table.rows[4:])
    assert re.search(r"R\(0.1\) .* mean; median 0.9999", of_fit(few, answers, None))


def test_a_prior_keeps_the_text_that_it_was_given_as():
    prior = al.Prior.parse("between(0.5, 0.9, 0.8)")
    assert prior.text.startswith("between(0.5,0.9,0.8) = lognormal(")
    assert prior == al.Prior("lognormal", prior.first, prior.second)
    assert prior.stretched(2).text.startswith("lognormal(")


def test_a_posterior_prints_its_prior_as_given_also_after_saving(tmp_path):
    priors = {"scale": "between(1,5)"}
    fitted = al.bayes(al.Model("weibull"), al.read("fibre_complete"), priors=priors, sampler="independence", draws=1000)
    al.save(fitted, tmp_path / "fit.nc")
    loaded = al.load(tmp_path / "fit.nc")
    for text in (repr(fitted), repr(loaded), of_fit(loaded, answer_questions(loaded), None)):
        assert "~ between(1,5) = lognormal(0.804719,0.410578)" in text
    assert loaded.priors.describe()["scale"] == "lognormal(0.804719,0.410578)"


def test_a_predictive_check_names_categories_by_their_labels():
    model = al.Model("weibull", al.ConstantStress({"Alloy": "category"}))
    data = al.read(REFERENCE / "lab" / "solder.csv")
    levels = set(al.prior_predictive(model, data, tests=100).table["level"])
    assert levels == {f"Alloy = {label}" for label in data.categories["Alloy"].labels}


def test_derived_quantities_join_the_parameters_everywhere(oled):
    theta, beta0, beta1 = oled.draws.values()
    more = oled.with_derived({"current": 5}, b_lives=[1], times=[2])
    rates = {"lambda_use": 5, "lambda(9.46)": 9.46, "lambda(17.09)": 17.09}
    expected = {name: np.exp(beta0 + beta1 * current) for name, current in rates.items()}
    expected["B1"] = (-np.log(0.99) / expected["lambda_use"]) ** (1 / theta)
    expected["R(2)"] = np.exp(-expected["lambda_use"] * 2**theta)
    for name, values in expected.items():
        np.testing.assert_allclose(more.idata.posterior[name], values, rtol=1e-9)
        assert more.describe().loc[name, "median"] == pytest.approx(np.median(values))
    labels = [ax.get_xlabel().removesuffix(", log scale") for ax in al.plots.trace(more).axes[1::2]]
    assert labels == list(more.draws) == list(more.idata.prior)
    assert list(oled.describe().index) == ["theta", "beta0", "beta1"]


@pytest.mark.parametrize("at", [{"current": np.int64(5)}, al.Mission({"current": [4, 8], "share": [0.7, 0.3]})])
def test_derived_quantities_are_saved(oled, at, tmp_path):
    before = al.bayes(oled.model, oled.data, sampler="independence", draws=1000).with_derived(at, times=[2])
    al.save(before, tmp_path / "fit.nc")
    assert al.load(tmp_path / "fit.nc").describe().equals(before.describe())


def test_a_bad_question_is_refused_at_once(oled):
    with pytest.raises(al.InputError, match="no value for 'current'"):
        oled.with_derived()
    with pytest.raises(al.InputError, match="between 0 and 100"):
        oled.with_derived({"current": 5}, b_lives=[100])
