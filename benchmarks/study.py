"""How fast Monte Carlo studies run, against the papers' way. Run it as a script, or call `run()`."""

import json
import math
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from samples import row
from scipy import optimize

import accelife as al
from accelife.frequentist.fit import quiet_fit

EXAMPLE = tomllib.loads((Path(__file__).parents[1] / "tests" / "reference" / "study_example.toml").read_text())
OTHER_DESIGNS: dict[str, dict[str, Any]] = {
    "hjorth-csalt": {
        "truth": {"a0": 0.2, "a1": 0.5, "b0": 0.4, "b1": 0.3},
        "priors": "paper-simulation",
        "methods": ["mle", "bayes"],
        "use": {"stress": 0.1},
        "times": [0.1],
        "scheme": "improved-adaptive",
        "t1": 0.4,
        "t2": 0.8,
        "group": [
            {"stress": 0.25, "n": 30, "removals": "3*5, 0*10"},
            {"stress": 0.75, "n": 40, "removals": "4*5, 0*15"},
        ],
    },
    "inverse-weibull-sspalt": {
        "truth": {"theta": 1.5, "alpha": 0.5, "beta": 2},
        "priors": "paper-simulation",
        "methods": ["mle", "mps", "bayes"],
        "change_time": 3,
        "group": [{"scheme": "unified-hybrid", "n": 50, "k": 15, "r": 35, "t1": 30, "t2": 40}],
    },
    "nadarajah-haghighi-sspalt": {
        "truth": {"alpha": 0.2, "beta": 1.6, "theta": 2.5},
        "methods": ["mle", "bayes"],
        "change_time": 5,
        "group": [{"scheme": "relabelled", "n": 100, "fraction": 0.2}],
    },
    "kumaraswamy-iw-cspalt": {
        "truth": {"a": 2, "b": 2, "c": 2.5, "d": 3, "lambda": 2},
        "priors": "paper-bounded",
        "methods": ["mle", "bayes"],
        "scheme": "progressive",
        "n": 50,
        "group": [
            {"accelerated": 0, "removals": "5,0,0,5,0,0,3,0,0,5,2*3,1*5,0,1"},
            {"accelerated": 1, "removals": "3,0*3,2,0*3,2,0,0,2,0,0,3,0,1,0,1,0,1,0,2,0,1,0,2,0*3"},
        ],
    },
}
_STEPS, _BURN_IN = 12_000, 2000
_TIMED_BY_HAND, _OTHER_REPLICATES = 5, 100

type Objective = Callable[[float, float, float], float]


def _objectives(data: al.LifeData) -> tuple[Objective, Objective]:
    """The log-likelihood and log product of spacings of Nassar et al. (2024), with all sums that can be taken once."""
    order = np.lexsort((data.lower, data.stresses["stress"]))
    log_time, stress, count = np.log(data.lower)[order], data.stresses["stress"][order], data.count[order]
    failed = np.isfinite(data.upper)[order]
    failures, log_times, stresses = failed.sum(), log_time[failed].sum(), stress[failed].sum()
    survivors, positions = count * ~failed, np.flatnonzero(failed)
    first = np.flatnonzero(np.diff(stress[failed], prepend=np.nan) != 0)

    def likelihood(theta: float, beta0: float, beta1: float) -> float:
        cumulative = np.exp(theta * log_time + beta1 * stress + beta0)
        return failures * (math.log(theta) + beta0) + beta1 * stresses + (theta - 1) * log_times - count @ cumulative

    def spacings(theta: float, beta0: float, beta1: float) -> float:
        cumulative = np.exp(theta * log_time + beta1 * stress + beta0)
        at_failures = cumulative[positions]
        survival = np.exp(-at_failures)
        before = np.concatenate(([1.0], survival[:-1]))
        before[first] = 1.0
        return np.log(before - survival).sum() - at_failures[first - 1].sum() - survivors @ cumulative

    return likelihood, spacings


def _by_hand(objective: Objective, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A SciPy fit, then a component-wise Metropolis chain from it: the estimate, and the posterior's summary."""
    fit = optimize.minimize(lambda p: -objective(math.exp(p[0]), p[1], p[2]), [math.log(0.8), 0.5, 0.2])
    estimate = np.array([math.exp(fit.x[0]), fit.x[1], fit.x[2]])

    def log_posterior(theta: float, beta0: float, beta1: float) -> float:
        if theta <= 0 or beta1 <= 0:
            return -math.inf
        prior = 7 * math.log(theta) - 10 * theta - (beta0 - 0.5) ** 2 / 2 + math.log(beta1) - 10 * beta1
        return prior + objective(theta, beta0, beta1)

    point = [estimate[0], estimate[1], max(estimate[2], 0.1)]
    height, chain = log_posterior(*point), []
    moves, bars = (rng.normal(0, (0.15, 0.3, 0.2), (_STEPS, 3)).tolist(), np.log(rng.random((_STEPS, 3))).tolist())
    for move, bar in zip(moves, bars, strict=True):
        for position in range(3):
            offered = point.copy()
            offered[position] += move[position]
            reached = log_posterior(*offered)
            if bar[position] < reached - height:
                point, height = offered, reached
        chain.append(point)
    kept = np.array(chain[_BURN_IN:])
    return estimate, np.vstack([kept.mean(axis=0), np.quantile(kept, [0.025, 0.975], axis=0)])


def papers_way_seconds() -> tuple[float, float]:
    """The clock and CPU time of one replicate of the example by all four methods, whose fits must be ours."""
    model, rng = al.Model("weibull-csalt", al.ConstantStress({"stress": "linear"})), np.random.default_rng(1)
    groups = [
        al.Group(
            al.scheme(g["scheme"], **{key: g[key] for key in ("n", "removals", "t1", "t2")}), {"stress": g["stress"]}
        )
        for g in EXAMPLE["cell"][0]["group"]
    ]
    samples = [al.simulate(model, EXAMPLE["truth"], groups, seed) for seed in range(_TIMED_BY_HAND)]
    clock, cpu = time.perf_counter(), time.process_time()
    with np.errstate(all="ignore"):
        found = [[_by_hand(objective, rng) for objective in _objectives(data)] for data in samples]
    seconds = (time.perf_counter() - clock) / len(samples), (time.process_time() - cpu) / len(samples)
    for (estimate, _), method in zip(found[0], ("mle", "mps"), strict=True):
        np.testing.assert_allclose(estimate, quiet_fit(method, model, samples[0]).summary()["estimate"], atol=1e-3)
    return seconds


def _in_fresh_process(spec: dict[str, Any], replicates: int, write: bool = False) -> dict[str, float]:
    """One study on all cores, with its workers' start. Memory is the most that it and they held at one time."""
    with tempfile.TemporaryDirectory() as folder:
        job = json.dumps({"spec": spec, "replicates": replicates, "out": folder if write else None})
        with psutil.Popen([sys.executable, "-W", "ignore", __file__, job], stdout=subprocess.PIPE) as process:
            peak = 0
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(True)]))
                time.sleep(0.1)
            return json.loads(process.stdout.read()) | {"megabytes": peak / 1e6}


def _timed(job: dict[str, Any]) -> dict[str, float]:
    start, own = time.perf_counter(), time.process_time()
    found = al.study(**job, progress=False)
    seconds = time.perf_counter() - start
    cpu = time.process_time() - own + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(True))
    rows = found.replicates().query("method in ('bayes', 'bayes-mps') and quantity == 'B10'")
    least = rows.loc[rows["status"] == "ok", "effective_size"].min()
    nuts = float((rows["sampler"] == "nuts").mean())
    return {"seconds": seconds, "cpu": cpu, "nuts": nuts, "effective_size": float(least)}


def run() -> list[str]:
    warnings.simplefilter("ignore", al.AccelifeWarning)
    count = EXAMPLE["replicates"]
    theirs, their_cpu = (count * seconds for seconds in papers_way_seconds())
    ours, tenfold = (_in_fresh_process(EXAMPLE, count * times, write=True) for times in (1, 10))
    seconds, least, memory = ours["seconds"], ours["effective_size"], max(ours["megabytes"], tenfold["megabytes"])
    rows = [
        row("example study against the papers' way", seconds, theirs, "s"),
        row("example study: CPU time with workers", ours["cpu"], their_cpu, "s"),
        row("example study: least effective size", least, None, "draws"),
        row("example study: peak memory with workers", memory, None, "MB"),
        row("example study against ten times the replicates", seconds, tenfold["seconds"], "s"),
    ]
    for model, design in OTHER_DESIGNS.items():
        found = _in_fresh_process({"model": model, **design}, _OTHER_REPLICATES)
        name = f"{model} ({', '.join(design['methods'])})"
        rows.append(row(f"{name}: CPU time of one replicate", 1000 * found["cpu"] / _OTHER_REPLICATES, None, "ms"))
        rows.append(row(f"{name}: posteriors left to NUTS", 100 * found["nuts"], None, "%"))
    return rows


if __name__ == "__main__":
    print(json.dumps(_timed(json.loads(sys.argv[1]))) if len(sys.argv) > 1 else "\n".join(run()))
