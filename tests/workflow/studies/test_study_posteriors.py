"""Batched posteriors: against single fits, exact results and ArviZ."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats
from test_study import EXAMPLE, EXPONENTIAL, samples_of

import accelife as al
from accelife.bayesian.samplers import batch
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.independence import first_proposal, mixture_proposal, pareto_k, run_chains
from accelife.frequentist.search.problem import Problem
from accelife.studies.spec import read_cells

KUMARASWAMY = {
    "model": "kumaraswamy-iw-cspalt",
    "truth": {"a": 2, "b": 2, "c": 2.5, "d": 3, "lambda": 2},
    "priors": "paper-bounded",
    "methods": "bayes",
    "scheme": "type-ii",
    "n": 50,
    "r": 30,
    "group": [{"accelerated": False}, {"accelerated": True}],
}


def density_of(spec, count):
    cell = read_cells(spec)[0]
    return Density(Problem(cell.design.model, *cell.design.samples(cell.seed, 0, count), False), cell.priors)


@pytest.mark.parametrize("method", ["bayes", "bayes-mps"])
def test_batched_posteriors_are_what_single_fits_give(method):
    spec = EXAMPLE | {"methods": method, "interval": ["eti", "hdi"]}
    rows = al.study(spec, replicates=40).replicates()
    assert rows["effective_size"].min() >= 1000
    assert set(rows["sampler"]) == {"independence"}
    rows = rows.set_index(["replicate", "interval", "quantity"])
    cell, samples = samples_of(spec, 3)
    for number, data in enumerate(samples, 1):
        options = {"priors": spec["priors"], "spacings": method == "bayes-mps", "sampler": "independence"}
        single = al.bayes(cell.design.model, data, **options)
        for interval in spec["interval"]:
            for one in single.answer(cell.questions.quantities(cell.design), interval=interval):
                row = rows.loc[number, interval, one.name]
                assert row["estimate"] == pytest.approx(one.estimate, abs=0.13 * one.se)
                assert row["se"] == pytest.approx(one.se, rel=0.15)
                assert [row["lower"], row["upper"]] == pytest.approx([one.lower, one.upper], abs=0.6 * one.se)


@pytest.mark.parametrize("ladder", [batch._LADDER, batch._LADDER[2:]], ids=["one t", "mixture"])
def test_exact_posterior_of_the_exponential(ladder, monkeypatch):
    monkeypatch.setattr(batch, "_LADDER", ladder)
    spec = EXPONENTIAL | {"methods": ["mle", "bayes"], "priors": {"scale": "jeffreys(0)"}}
    rows = al.study(spec, replicates=60, jobs=1).replicates()
    mle, bayes = (rows[rows["method"] == method] for method in spec["methods"])
    ratios = bayes[["estimate", "lower", "upper"]].to_numpy() / mle[["estimate"]].to_numpy()
    exact = stats.invgamma(8, scale=8)
    assert ratios.mean(axis=0) == pytest.approx([exact.mean(), *exact.ppf([0.025, 0.975])], rel=0.015)


def test_a_bent_posterior_needs_no_nuts_and_agrees_with_importance_sampling():
    density, rng = density_of(KUMARASWAMY, 3), np.random.default_rng(1)
    for draws in batch.sample_batch(density, np.arange(3), rng):
        assert draws.sampler == "independence"
        for member, general in zip(draws.members, draws.general, strict=True):
            # SciPy's density of a very wide t is a check that shares no code with the mixture.
            members = np.array([member])
            rough = mixture_proposal(density, members, first_proposal(density, members, 300, rng), 8, [2000] * 6, rng)
            spread = run_chains(density, members, rough, 4, 1000, rng).free.reshape(4000, -1)
            wide = stats.multivariate_t(spread.mean(axis=0), np.cov(spread.T), df=3, seed=rng)
            free = wide.rvs(200_000)
            with np.errstate(all="ignore"):
                log_weights = density(free[None], members)[0] - wide.logpdf(free)
                kept = log_weights > log_weights.max() - 30
                weights = np.exp(log_weights[kept] - log_weights.max())
                expected = np.average(density.target.at(free[kept])[1], axis=0, weights=weights)
            assert (np.abs(general.mean(axis=0) - expected) < 0.2 * general.std(axis=0)).all()


def test_pareto_k_is_arviz_s():
    rng = np.random.default_rng(1)
    log_weights = np.array([np.log(stats.genpareto(k).rvs(3000, random_state=rng)) for k in (-0.3, 0.2, 0.5, 0.9)])
    expected = [array_stats.pareto_khat(np.exp(row)[None], r_eff=1, tail="right") for row in log_weights]
    assert pareto_k(log_weights - log_weights.max(axis=1, keepdims=True)) == pytest.approx(np.ravel(expected), abs=1e-9)


@pytest.mark.parametrize("priors", ["paper-simulation", "default"])
def test_the_holding_time_effective_size_is_close_to_arviz_s(priors):
    density, members, rng = density_of(EXAMPLE | {"priors": priors}, 20), np.arange(20), np.random.default_rng(1)
    chains = run_chains(density, members, first_proposal(density, members, 300, rng), 8, 1000, rng)
    expected = array_stats.ess(np.moveaxis(chains.free, -1, 1), method="mean").min(axis=1)
    assert np.median(chains.effective_size / expected) == pytest.approx(1, abs=0.1)


def test_a_posterior_that_fails_under_nuts_too_is_counted(monkeypatch):
    def failed(density, member, rng, sampler):
        return batch.Draws(np.array([member]), np.zeros((1, 10, 1)), np.array([3.0]), "nuts", False)

    monkeypatch.setattr(batch, "_LADDER", (batch._Rung(20, (100,)),))
    monkeypatch.setattr(batch, "_by_pymc", failed)
    found = al.study(EXPONENTIAL | {"methods": "bayes"}, replicates=4)
    assert found.failures[["status", "count"]].to_numpy().tolist() == [["not_converged", 4]]
    assert found.replicates()["estimate"].isna().all()


def test_nuts_takes_what_the_independence_sampler_leaves(monkeypatch):
    monkeypatch.setattr(batch, "_LADDER", ())
    spec = EXPONENTIAL | {"methods": ["mle", "bayes"], "priors": {"scale": "jeffreys(0)"}}
    rows = al.study(spec, replicates=2).replicates()
    mle, bayes = (rows[rows["method"] == method] for method in spec["methods"])
    assert bayes["sampler"].tolist() == ["nuts"] * 2
    assert bayes["estimate"].tolist() == pytest.approx((mle["estimate"] * 8 / 7).tolist(), rel=0.03)


def test_a_prior_piled_against_zero_gives_no_confident_answer():
    spec = EXAMPLE | {"methods": "bayes", "priors": EXAMPLE["priors"] | {"beta1": "gamma(0.001,0.001)"}}
    found = al.study(spec, replicates=3)
    assert found.failures[["status", "count"]].to_numpy().tolist() == [["piled_prior", 3]]


def test_the_papers_metropolis_sampler_agrees_with_the_default():
    spec = {"family": "weibull", "truth": {"shape": 2, "scale": 1}, "scheme": "complete", "n": 30, "methods": "bayes"}
    found = al.study(spec | {"grid": {"sampler": ["independence", "metropolis"]}}, replicates=1, jobs=1)
    usual, papers = (found.replicates(f"sampler={name}") for name in ("independence", "metropolis"))
    assert (set(usual["sampler"]), set(papers["sampler"])) == ({"independence"}, {"metropolis"})
    # With 1000 effective draws on each side, the estimates differ by a standard error of 0.045 posterior sd.
    assert ((papers["estimate"] - usual["estimate"]).abs() < 0.2 * usual["se"]).all()
