"""The eight reference posteriors, by each sampler."""

import numpy as np
import pytest
from support import PAPERS, paper_case

import accelife as al
from accelife.bayesian.samplers.batch import sample_batch
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.run import LADDERS
from accelife.censoring.data import Samples
from accelife.frequentist.search.problem import Problem
from accelife.models.likelihood.points import as_samples
from accelife.models.priors.prior_set import resolve_priors

CASES = [(sample, method) for sample, case in PAPERS.items() for method in ("bayes", "bayes-mps") if method in case]
ONE_FOR_EACH_PAPER = list({PAPERS[sample]["model"]: (sample, method) for sample, method in reversed(CASES)}.values())


def fitted(sample, method, sampler, **settings):
    model, data, _ = paper_case(sample)
    priors = PAPERS[sample][method]["priors"]
    return al.bayes(model, data, priors=priors, spacings=method == "bayes-mps", sampler=sampler, **settings)


def assert_matches(posterior, sample, method):
    table, slack = posterior.summary(), 2 if sample == "oil_s2" else 1
    for name, expected in PAPERS[sample][method]["posterior"].items():
        sd = expected["sd"]
        assert table.estimate[name] == pytest.approx(expected["mean"], abs=0.1 * slack * sd)
        assert table.se[name] == pytest.approx(sd, rel=0.1 * slack)
        assert table.lower[name] == pytest.approx(expected["lower"], abs=0.25 * slack * sd)
        assert table.upper[name] == pytest.approx(expected["upper"], abs=0.25 * slack * sd)


def test_all_reference_posteriors_are_covered():
    assert len(CASES) == 8


@pytest.mark.parametrize(("sample", "method"), CASES)
def test_nuts(sample, method, monkeypatch):
    # One stray divergence would send oil_s2 on to the third run, which takes over a minute.
    monkeypatch.setitem(LADDERS, "nuts", LADDERS["nuts"][:2])
    posterior = fitted(sample, method, "nuts")
    checks = posterior.diagnostics
    assert posterior.status == "ok"
    assert checks.r_hat_max <= 1.01
    assert checks.ess_bulk_min >= 1000
    assert checks.divergences < (0.001 * checks.draws if sample == "oil_s2" else 1)
    assert_matches(posterior, sample, method)
    if sample == "oil_s2":
        assert posterior.settings.target_accept > 0.9
        assert "repeated with more effort" in posterior.history[0]


@pytest.mark.parametrize(("sample", "method"), CASES)
def test_independence_matches_or_hands_over(sample, method):
    # After a hand-over, the long runs that oil_s2 needs would only repeat those of test_nuts.
    posterior = fitted(sample, method, "independence", **({"draws": 5000} if sample == "oil_s2" else {}))
    if sample == "oil_s2":
        assert (posterior.sampler, posterior.status) == ("nuts", "not_converged")
    else:
        assert posterior.status == "ok"
        assert_matches(posterior, sample, method)
    assert any("handed over to NUTS" in text for text in posterior.warnings) == (posterior.sampler == "nuts")
    if sample not in ("oil_s2", "kumaraswamy_example"):
        assert posterior.sampler == "independence"


@pytest.mark.parametrize("sample", ["oil_s2", "kumaraswamy_example"])
def test_a_mixture_of_proposals_follows_the_hard_posteriors(sample):
    posterior = fitted(sample, "bayes", "independence")
    assert (posterior.sampler, posterior.status) == ("independence", "ok")
    assert_matches(posterior, sample, "bayes")


@pytest.mark.parametrize(("sample", "method"), ONE_FOR_EACH_PAPER)
def test_metropolis_matches_or_says_it_has_not_converged(sample, method, monkeypatch):
    # With its arms left at full length, oil_s2 is a posterior on which Metropolis fails without a sign.
    monkeypatch.setattr("accelife.bayesian.samplers.whitening._ARM_LENGTH", np.inf)
    hard = sample in ("oil_s2", "kumaraswamy_example")
    posterior = fitted(sample, method, "metropolis", **({"draws": 2500} if hard else {}))
    if sample == "oil_s2":
        assert posterior.status == "not_converged"
        assert "cannot be trusted" in posterior.warnings[0]
        # Here the chains agree with each other, and only a second opinion shows what they all missed.
        assert "fall short of a long tail" in posterior.warnings[0]
    else:
        assert posterior.status == "ok"
        assert_matches(posterior, sample, method)


@pytest.mark.parametrize("sampler", ["nuts", "independence", "metropolis"])
def test_a_prior_piled_against_zero_is_named(sampler):
    model, data, _ = paper_case("oled")
    priors = {"theta": "gamma(1,0.1)", "beta0": "normal(0,10)", "beta1": "gamma(0.001,0.001)"}
    posterior = al.bayes(model, data, priors=priors, sampler=sampler, draws=250, tune=250)
    assert any(
        "gamma(0.001,0.001) on beta1 is piled against zero, and is not vague" in text for text in posterior.warnings
    )
    assert posterior.status == "not_converged" or (posterior.draws["beta1"] < 0.01).mean() > 0.97


def test_stated_settings_are_respected_and_a_short_run_is_not_ok():
    model, data, _ = paper_case("oled")
    posterior = al.bayes(model, data, draws=50, chains=2, tune=200, target_accept=0.8)
    assert (posterior.draws["theta"].shape, posterior.settings.target_accept, posterior.history) == ((2, 50), 0.8, ())
    assert posterior.status == "not_converged"
    assert "do not rely" in posterior.b_life(10, at={"current": 5}).notes[-1]


@pytest.mark.parametrize("sampler", ["nuts", "metropolis", "independence"])
def test_the_seed_fixes_the_draws(sampler):
    model, data, _ = paper_case("oled")
    run = {"draws": 500} if sampler == "independence" else {"draws": 50, "tune": 50}
    first, again, other = (al.bayes(model, data, sampler=sampler, seed=seed, **run).working for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize(("sample", "name"), [("oil_s2", "b0"), ("kumaraswamy_example", "b")])
def test_batched_draws_reach_the_arms_of_the_hard_posteriors(sample, name, monkeypatch):
    model, data, _ = paper_case(sample)
    model, expected = model.for_data(data), PAPERS[sample]["bayes"]
    one, levels = as_samples(model, data)
    problem = Problem(model, Samples(*(part.repeat(6, axis=0) for part in one[:3]), one.level), levels, spacings=False)
    density = Density(problem, resolve_priors(model, problem.frame, expected["priors"]))
    position = model.parameter_names.index(name)
    monkeypatch.setattr("accelife.bayesian.samplers.batch._by_pymc", lambda *_: None)
    blocks = list(filter(None, sample_batch(density, np.arange(6), np.random.default_rng(1))))
    assert sum(len(block.members) for block in blocks) >= 4
    for block in blocks:
        working = model.from_general(block.general)[..., position]
        values = np.exp(working) if model.parameters[position].positive else working
        assert values.std(axis=1) == pytest.approx(expected["posterior"][name]["sd"], rel=0.2)
