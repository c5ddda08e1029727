"""Simulation-based calibration (Talts et al., 2018) of each paper's model.

Draw parameters from the prior, simulate a test, sample the posterior, and rank the truth among the draws. The ranks
are uniform only if the prior, the Jacobian, the likelihood, the simulation and the sampler are all right.

    python benchmarks/calibration.py [REPLICATES [NUTS_REPLICATES]]
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import accelife as al
from accelife.bayesian.samplers.batch import sample_batch
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.pymc_samplers import PymcSampler
from accelife.bayesian.samplers.run import Settings
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.priors.prior_set import resolve_priors
from accelife.models.simulation import simulate_samples

RANKS = 99
BINS = 10
_ADAPTIVE = al.scheme("improved-adaptive", n=40, removals="1*20", t1=0.3, t2=1.2)
_PROGRESSIVE = al.scheme("progressive", n=50, removals="20, 0*29")
_LINEAR = al.ConstantStress({"s": "linear"})
DESIGNS = {
    "weibull-csalt": (
        _LINEAR,
        [al.Group(_ADAPTIVE, {"s": 0.25}), al.Group(_ADAPTIVE, {"s": 0.75})],
        {"theta": "gamma(8,10)", "beta0": "normal(0.5,0.5)", "beta1": "gamma(2,10)"},
    ),
    "hjorth-csalt": (
        _LINEAR,
        [al.Group(_ADAPTIVE, {"s": 0.25}), al.Group(_ADAPTIVE, {"s": 0.75})],
        {"a0": "normal(0.2,0.5)", "a1": "gamma(5,10)", "b0": "normal(0.4,0.5)", "b1": "gamma(3,10)"},
    ),
    "inverse-weibull-sspalt": (
        al.StepStress(1.0),
        [al.Group(al.scheme("unified-hybrid", n=50, k=25, r=40, t1=1.5, t2=3))],
        {"theta": "gamma(10,10)", "alpha": "gamma(10,5)", "beta": "jeffreys(1,8)"},
    ),
    "nadarajah-haghighi-sspalt": (
        al.StepStress(1.0),
        [al.Group(al.scheme("type-ii", n=60, r=50))],
        {"alpha": "gamma(12,15)", "beta": "gamma(12,15)", "theta": "jeffreys(1,8)"},
    ),
    "kumaraswamy-iw-cspalt": (
        al.AcceleratedGroup("s"),
        [al.Group(_PROGRESSIVE, {"s": 0}), al.Group(_PROGRESSIVE, {"s": 1})],
        {"ac": "jeffreys(1,6)", "b": "gamma(10,6)", "d": "gamma(12,5)", "lambda": "jeffreys(1,6)"},
    ),
}


def ranks(name, replicates, sampler="independence", seed=1):
    """(replicates, parameters): how many of 99 well-spaced draws lie below the truth."""
    stress, groups, stated = DESIGNS[name]
    model, rng = al.Model(name, stress), np.random.default_rng(seed)
    truth = np.column_stack([al.Prior.parse(stated[p]).random(replicates, rng) for p in model.parameter_names])
    truth = np.column_stack([np.log(x) if p.positive else x for p, x in zip(model.parameters, truth.T, strict=True)])
    general = np.concatenate(model.to_general(NUMPY, split(truth)), axis=-1)
    problem = Problem(model, *simulate_samples(model, general, groups, replicates, rng), spacings=False)
    density = Density(problem, resolve_priors(model, problem.frame, stated))
    found = np.empty(truth.shape, dtype=int)
    for members, draws in _draws(density, replicates, sampler, rng):
        spaced = draws[:, np.linspace(0, draws.shape[1] - 1, RANKS).astype(int)]
        found[members] = (model.from_general(spaced) < truth[members, None]).sum(axis=1)
    return found


def _draws(density, replicates, sampler, rng):
    if sampler == "independence":
        yield from ((block.members, block.general) for block in sample_batch(density, np.arange(replicates), rng))
        return
    for member in range(replicates):
        run = PymcSampler(density, member, progress=False).nuts(Settings(1, 800, 400, 0.9), rng)
        yield np.array([member]), density.target.at(run.free)[1]


def histograms(found):
    return np.array([np.bincount(column * BINS // (RANKS + 1), minlength=BINS) for column in found.T])


def p_values(found):
    """A χ² test of uniformity for each parameter."""
    return stats.chisquare(histograms(found), axis=1).pvalue


def main(replicates=2000, nuts_replicates=500):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 9), layout="constrained")
    print("| model | sampler | replicates | p-value of uniform ranks |\n|---|---|---|---|")
    for name, row in zip(DESIGNS, figure.subplots(len(DESIGNS), 4, sharey=True), strict=True):
        names = al.Model(name, DESIGNS[name][0]).parameter_names
        for sampler, count, colour in (("independence", replicates, "#0072B2"), ("nuts", nuts_replicates, "#D55E00")):
            found = ranks(name, count, sampler)
            shown = ", ".join(f"{one} {p:.2f}" for one, p in zip(names, p_values(found), strict=True))
            print(f"| `{name}` | {sampler} | {count} | {shown} |", flush=True)
            low, high = stats.binom.interval(0.99, count, 1 / BINS)
            for ax, one, counts in zip(row, names, histograms(found), strict=False):
                ax.stairs(
                    counts * BINS / count, np.linspace(0, 1, BINS + 1), color=colour, baseline=None, label=sampler
                )
                ax.axhspan(low * BINS / count, high * BINS / count, color=colour, alpha=0.1, linewidth=0)
                ax.set(title=one, ylim=(0.4, 1.6))
        row[0].set_ylabel(name, fontsize=8)
        row[3].set_visible(len(names) == 4)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="upper right", bbox_to_anchor=(0.97, 0.95))
    figure.supxlabel("rank of the truth among the draws; shaded: the 99% range of each bin under uniformity")
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "calibration.png", dpi=80)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
