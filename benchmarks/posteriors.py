"""Samplers on `fibre_case1`, beside the same model written directly in PyMC.

Each figure comes from a fresh process, with compiling included and imports excluded. PyTensor's disk cache is warm.
"""

import json
import subprocess
import sys
import time
import warnings

import numpy as np
from samples import row

import accelife as al

CHANGE = 2.36
MODEL = al.Model("inverse-weibull-sspalt", al.StepStress(CHANGE))
PRIORS = {"theta": "gamma(0.001,0.001)", "alpha": "gamma(0.001,0.001)", "beta": "jeffreys(1)"}
DATA = al.read("fibre_case1")


def direct():
    import arviz as az
    import pymc as pm

    times, failed = DATA.lower, np.isfinite(DATA.upper)
    with pm.Model():
        theta, alpha = pm.Gamma("theta", 0.001, 0.001), pm.Gamma("alpha", 0.001, 0.001)
        beta = pm.Deterministic("beta", pm.math.exp(pm.HalfFlat("log_beta")))
        age = np.minimum(times, CHANGE) + beta * np.maximum(times - CHANGE, 0)
        log_cdf = -theta * age**-alpha
        log_density = pm.math.log(theta * alpha) - (alpha + 1) * pm.math.log(age) + log_cdf
        log_density += (times > CHANGE) * pm.math.log(beta)
        survivors = DATA.count[~failed] * pm.math.log1mexp(log_cdf[~failed])
        pm.Potential("likelihood", (DATA.count[failed] * log_density[failed]).sum() + survivors.sum())
        trace = pm.sample(random_seed=1, progressbar=False)
    return min(float(az.ess(trace)[name]) for name in PRIORS)


def ours(sampler):
    return al.bayes(MODEL, DATA, priors=PRIORS, sampler=sampler).diagnostics.ess_bulk_min


def sweep():
    posterior = al.bayes(MODEL, DATA, priors=PRIORS, sampler="independence")
    found = al.sensitivity(posterior, grid={"alpha": "gamma([1,2,4,8,16],[0.1,0.5,1,3])"})
    assert (found.table["status"] == "ok").all()


JOBS = {
    "direct": [direct],
    "independence": [lambda: ours("independence")],
    "nuts": [lambda: ours("nuts")] * 2,
    "sweep": [sweep],
}


def measured(job):
    done = subprocess.run([sys.executable, __file__, job], check=True, capture_output=True, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def run():
    for job in ("direct", "nuts"):
        measured(job)
    [(theirs, their_size)], [(quick, quick_size)] = measured("direct"), measured("independence")
    [(first, size), (again, _)], [(swept, _)] = measured("nuts"), measured("sweep")
    return [
        row("a posterior by NUTS, the default, against plain PyMC", first, theirs, "s"),
        row("its effective draws", size, their_size, ""),
        row("a further one in the same process", again, None, "s"),
        row("a posterior by the independence sampler against plain PyMC", quick, theirs, "s"),
        row("its effective draws", quick_size, their_size, ""),
        row("a sweep of 20 priors", swept, None, "s"),
    ]


if __name__ == "__main__":
    import arviz  # noqa: F401  (imports are not timed)
    import nutpie  # noqa: F401
    import pymc  # noqa: F401

    warnings.simplefilter("ignore")
    results = []
    for step in JOBS[sys.argv[1]]:
        start = time.perf_counter()
        value = step()
        results.append([time.perf_counter() - start, value])
    print(json.dumps(results))
