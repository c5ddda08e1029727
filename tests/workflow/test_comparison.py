"""Ranking families and relations."""

import math

import pytest
from real_tests import STRESS_MODELS, real_test
from support import ARRHENIUS, FAMILIES, USE, design, paper_case

import accelife as al


@pytest.fixture(scope="module")
def ranked():
    return al.compare(al.Model("weibull", ARRHENIUS), al.read("motorettes"), USE, families=list(FAMILIES))


def test_scores_and_lives_are_survregs(ranked):
    rows = ranked.table.set_index(["model", "stress"])
    best, other = rows.iloc[0], rows.loc["lognormal", "arrhenius"]
    assert best.name == ("weibull", "arrhenius")
    assert best.aicc == pytest.approx(2 * 146.2543 + 6 + 24 / 36, abs=1e-3)
    assert other.bic == pytest.approx(2 * 148.53731 + 3 * math.log(40), abs=1e-3)
    assert [best.estimate, best.lower, other.estimate] == pytest.approx([22796.95, 13317.18, 21937.66], rel=1e-4)
    assert ranked.fits[0].objective == best.log_likelihood


def test_a_candidate_that_fails_is_a_row(ranked):
    rows = ranked.table.set_index(["model", "stress"])
    assert len(rows) == 24
    assert rows.status["hjorth", "eyring"] == "refused"
    assert rows.status["kumaraswamy-iw", "arrhenius"] == "no_maximum"
    assert rows.status["hjorth", "linear"] == "no_maximum"
    assert math.isnan(rows.estimate["kumaraswamy-iw", "arrhenius"])
    assert "time scale" in rows.note["hjorth", "eyring"]


@pytest.mark.parametrize("stress", ["none", "step", "group", "profile"])
def test_the_true_family_wins_with_enough_data(stress):
    model, truth, groups, use = design("weibull", stress, n=600)
    found = al.compare(model, al.simulate(model, truth, groups), use, families=["inverse-weibull", "weibull"])
    assert found.table.model[0] == "weibull"


def test_bayes_ranks_by_loo():
    models = [al.Model(name, ARRHENIUS) for name in ("exponential", "weibull")]
    found = al.compare(models, al.read("motorettes"), USE, method="bayes")
    assert found.table.model.tolist() == ["weibull", "exponential"]
    assert found.table.elpd_loo[0] == found.fits[0].loo().elpd
    assert found.table.delta[1] > found.table.delta_se[1] > found.table.delta_se[0] == 0


def test_spacings_are_no_likelihood():
    with pytest.raises(al.InputError, match="mle or bayes"):
        al.compare(*paper_case("oled"), method="mps")


@pytest.mark.parametrize("kind", STRESS_MODELS)
def test_wider_models_keep_their_terms(kind):
    model, truth, groups, use = real_test(kind, n=20)
    data, relation = al.simulate(model, truth, groups), model.stress.terms[0].relation
    found = al.compare(model, data, use, families=["weibull", "lognormal"], relations=[relation])
    fit, row = al.mle(model, data), found.table.set_index("model").loc["weibull"]
    assert found.table.status.tolist() == ["ok", "ok"]
    assert [row.log_likelihood, row.estimate] == pytest.approx([fit.objective, fit.b_life(10, use).estimate])
    assert row.bic == pytest.approx(len(model.parameters) * math.log(data.units) - 2 * fit.objective)


def test_an_assumed_shape_stays_with_its_family_and_a_slope_with_its_relation():
    model, data = al.Model("weibull", ARRHENIUS, fixed={"shape": 3, "activation_energy": 0.8}), al.read("motorettes")
    found = al.compare(model, data, USE, families=["lognormal", "weibull"])
    assert {fit.model.name: fit.model.fixed for fit in found.fits} == {
        "weibull": model.fixed,
        "lognormal": {"activation_energy": 0.8},
    }
    assert found.table.stress.tolist() == ["arrhenius"] * 2
    assert any("shape holds for weibull only" in sentence for sentence in found.warnings)
    assert al.compare(model, data, USE, families=["loglogistic"]).fits[0].model.fixed == model.fixed
    with pytest.raises(al.InputError, match="belongs to the arrhenius relation"):
        al.compare(model, data, USE, relations=["linear"])


def test_listed_models_are_told_apart():
    model, truth, groups, use = real_test("category", n=20)
    models = [model, real_test("interaction")[0], real_test("shape by category")[0], model.assuming({"slope": 0.6})]
    endings = al.compare(models, al.simulate(model, truth, groups), use).table.stress.str.removeprefix(
        "linear, category"
    )
    assert set(endings) == {"", "; s × maker", "; shape by maker", "; slope = 0.6"}


def test_the_verdict_names_what_one_ramp_cannot_determine():
    ramp = al.StressProfile({"start": [0], "end": [50], "s": [0], "s_end": [30]}, {"s": "linear"})
    model, groups = al.Model("weibull", ramp), [al.Group(al.scheme("complete", n=200), {})]
    data = al.simulate(model, {"shape": 1.5, "intercept": 5, "slope": 0.3}, groups)
    found = al.compare(model, data, {"s": 2}, families=["weibull"])
    assert found.table.status.tolist() == ["ok", "not_identifiable"]
    assert "cannot determine 1 of the candidates" in found.verdict
