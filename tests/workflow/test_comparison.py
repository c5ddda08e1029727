"""Ranking families and relations."""

import math

import pytest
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
