"""Priors: their text, their densities, their defaults, and the ones that are refused or warned of."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import ARRHENIUS, USE, paper_case

import accelife as al
from accelife.models.priors.prior import ProductPrior


def quick(model, data, **options):
    return al.bayes(model, data, sampler="independence", **options)


def motorettes(**options):
    return quick(al.Model("weibull", ARRHENIUS), al.read("motorettes"), **options)


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("gamma(2, 10)", stats.gamma(2, scale=0.1)),
        (" Normal(0.5,2) ", stats.norm(0.5, 2)),
        ("lognormal(-1,0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
        ("uniform(0.1,3)", stats.uniform(0.1, 2.9)),
        ("jeffreys(1e-1,30)", stats.loguniform(0.1, 30)),
    ],
)
def test_density_and_quantiles_match_scipy(text, reference):
    prior, shares = al.Prior.parse(text), np.array([0.01, 0.3, 0.9])
    assert prior.quantile(shares) == pytest.approx(reference.ppf(shares))
    assert prior.log_density(reference.ppf(shares)) == pytest.approx(reference.logpdf(reference.ppf(shares)))


@given(st.floats(-50, 50), st.floats(0.01, 100), st.floats(0.5, 0.999))
def test_a_statement_holds_its_probability(low, width, probability):
    low = round(low, 3)
    ends = al.Prior.between(low, low + width, probability).quantile(np.array([1 - probability, 1 + probability]) / 2)
    assert ends == pytest.approx([low, low + width], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    ["gamma(1)", "gamma(-1,1)", "normal(0,0)", "uniform(2,1)", "cauchy(0,1)", "gamma(nan,1)", "normal(inf,1)",
     "gamma(1+1,2)", "__import__('os').getcwd()", "", "jeffreys(-1)", "between(2,1)", "between(1,2,95)"],
)  # fmt: skip
def test_bad_text_is_refused(text):
    with pytest.raises(al.InputError):
        al.Prior.parse(text)


def test_a_product_of_lognormals_is_lognormal():
    product, values = ProductPrior(al.Prior("lognormal", 1, 0.3), al.Prior("lognormal", 0, 0.4)), np.array([1.0, 3, 8])
    assert product.log_density(values) == pytest.approx(stats.lognorm(0.5, scale=np.e).logpdf(values), abs=1e-6)


def test_priors_on_a_and_c_inform_their_product():
    model, data, _ = paper_case("kumaraswamy_example")
    rest = {"b": "gamma(20,10)", "d": "gamma(20,7)"}
    apart = quick(model, data, priors={"a": "lognormal(1,0.3)", "c": "lognormal(0.5,0.4)", **rest})
    joined = quick(model, data, priors={"ac": "lognormal(1.5,0.5)", **rest})
    assert apart.summary().estimate.to_numpy() == pytest.approx(joined.summary().estimate.to_numpy(), rel=0.01)
    assert any("only the product ac" in text for text in apart.warnings)


@pytest.mark.parametrize(
    ("sample", "priors", "reason"),
    [
        ("kumaraswamy_example", {"b": "jeffreys(0)"}, "improper posterior.*Weibull"),
        ("kumaraswamy_example", {"b": "jeffreys(0.1)"}, "improper posterior"),
        ("kumaraswamy_example", {"a": "jeffreys(0)", "c": "jeffreys(0)"}, "improper posterior along a·c"),
        ("kumaraswamy_example", {"a": "gamma(1,1)"}, "both a and c"),
        ("oled", {"beta1": "jeffreys(0)"}, "improper posterior"),
        ("oled", {"theta": "normal(2,1)"}, "theta is positive"),
        ("oled", {"theta": "uniform(-1,5)"}, "theta is positive"),
        ("oled", {"thetta": "gamma(1,1)"}, "Did you mean 'theta'"),
        ("oled", "paper", "unknown prior set"),
    ],
)
def test_refusals(sample, priors, reason):
    with pytest.raises(al.InputError, match=reason):
        quick(*paper_case(sample)[:2], priors=priors)


def test_a_named_set_can_be_amended():
    described = quick(
        *paper_case("oled")[:2], priors={"set": "paper-simulation", "beta0": "normal(0,9)"}
    ).priors.describe()
    assert described == {"theta": "gamma(8,10)", "beta0": "normal(0,9)", "beta1": "gamma(2,10)"}


def test_a_stretched_default_is_not_called_the_default():
    assert motorettes(priors="wide").priors.describe()["shape"] == "lognormal(0,6) (3 times the default's width)"


def test_a_conflicting_prior_is_named_and_a_compatible_one_is_not():
    [warning] = motorettes(priors={"activation_energy": "between(0.3,0.4)"}).warnings
    assert "on activation_energy conflicts with the data" in warning
    assert motorettes(priors={"activation_energy": "between(0.5,0.9)"}).warnings == ()


def test_a_harmless_pile_is_called_harmless():
    [warning] = quick(*paper_case("fibre_case1")[:2], priors={"alpha": "gamma(0.001,0.001)"}).warnings
    assert "on alpha is piled against zero; these data rule that region out" in warning


@pytest.mark.parametrize(("relation", "stress_unit"), [("power", 1000.0), ("linear", 1e-3), ("eyring", 1.0)])
@pytest.mark.parametrize("time_unit", [1e-6, 1e6])
def test_default_priors_follow_the_units(relation, stress_unit, time_unit):
    data, model = al.read("motorettes"), al.Model("weibull", al.ConstantStress({"temp_c": relation}))
    scaled = al.LifeData(
        data.lower * time_unit, data.upper * time_unit, stresses={"temp_c": data.stresses["temp_c"] * stress_unit}
    )
    here, there = (
        quick(model, data).b_life(10, at=USE),
        quick(model, scaled).b_life(10, at={"temp_c": 130 * stress_unit}),
    )
    assert [there.lower / time_unit, there.upper / time_unit] == pytest.approx([here.lower, here.upper], rel=1e-4)


@pytest.mark.parametrize("time_unit", [1e-4, 1e4])
@pytest.mark.parametrize("sample", ["oled", "fibre_case1", "aircon_tau57_cl20"])
def test_a_papers_default_priors_are_wide_in_any_unit(sample, time_unit):
    model, data, use = paper_case(sample)
    stress = model.stress if use else al.StepStress(model.stress.change_time * time_unit)
    model, data = (
        al.Model(model.name, stress),
        al.LifeData(data.lower * time_unit, data.upper * time_unit, data.count, data.stresses),
    )
    posterior, life = quick(model, data), al.mle(model, data).b_life(50, at=use)
    assert posterior.warnings == ()
    assert posterior.b_life(50, at=use).estimate == pytest.approx(life.estimate, abs=0.4 * life.se)


def test_one_level_needs_the_users_own_prior_on_the_slope():
    data = al.read("motorettes")
    model, data = al.Model("weibull", ARRHENIUS), data.select(data.stresses["temp_c"] == 170)
    assert quick(model, data).status == "not_identifiable"
    informed = quick(model, data, priors={"activation_energy": "between(0.5,0.9)"})
    assert informed.status == "ok"
    assert "rests on your priors" in informed.warnings[0]
    assert informed.summary().loc["activation_energy", ["lower", "upper"]].tolist() == pytest.approx(
        [0.5, 0.9], abs=0.01
    )


def test_prior_predictive_tells_a_prior_that_cannot_give_the_data():
    model, data, _ = paper_case("oled")
    assert (
        "unlike"
        in al.prior_predictive(model, data, priors={"set": "paper-simulation", "beta1": "between(1,2)"}).verdict
    )
    assert "look like" in al.prior_predictive(model, data).verdict
    with pytest.raises(al.InputError, match="improper"):
        al.prior_predictive(*paper_case("fibre_case1")[:2], priors="paper-data")
