"""Plain `pm.sample()` on each paper's `al.pymc_model`, against the reference posteriors, as a Markdown table.

`python benchmarks/plain_pymc.py [SAMPLE ...]`. It fails if a posterior is off, or over 0.1% of its draws diverge.
"""

import logging
import sys
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm

import accelife as al

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import PAPERS, paper_case

# The two hard posteriors get the settings that their models' docstrings give.
SETTINGS = {
    "oled": {},
    "pump": {},
    "fibre_case1": {},
    "aircon_tau57_cl20": {},
    "oil_s2": {"draws": 15_000, "tune": 2000, "chains": 4, "target_accept": 0.99},
    "kumaraswamy_example": {"draws": 5000, "chains": 4, "target_accept": 0.99},
}
# In posterior sds. As in the tests of `bayes`, the long arms of oil_s2 get twice as much.
MOST_OFF = {"mean": 0.1, "sd": 0.1, "lower": 0.25, "upper": 0.25}
MOST_DIVERGENT = 0.001


def is_matched(sample):
    expected = PAPERS[sample]["bayes"]
    with al.pymc_model(*paper_case(sample)[:2], priors=expected["priors"]):
        trace = pm.sample(**SETTINGS[sample], random_seed=1, progressbar=False)
    off = dict.fromkeys(MOST_OFF, 0.0)
    for name, summary in expected["posterior"].items():
        values = trace.posterior[name].values
        found = values.mean(), values.std(), *np.quantile(values, [0.025, 0.975])
        for key, value in zip(MOST_OFF, found, strict=True):
            off[key] = max(off[key], abs(value - summary[key]) / summary["sd"])
    diverged = trace.sample_stats["diverging"].values
    size = min(float(one) for one in az.ess(trace, var_names=list(expected["posterior"])).data_vars.values())
    cells = [f"`{sample}`", f"{diverged.sum()} of {diverged.size:,}", f"{size:,.0f}"]
    cells += [f"{value:.2f}" for value in (off["mean"], off["sd"], max(off["lower"], off["upper"]))]
    print(f"| {' | '.join(cells)} |", flush=True)
    slack = 2 if sample == "oil_s2" else 1
    return diverged.mean() <= MOST_DIVERGENT and all(off[key] <= slack * MOST_OFF[key] for key in off)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    print("| sample | divergences | least effective size | mean off by | sd off by | 95% limits off by |")
    print("|---|---|---|---|---|---|")
    missed = [sample for sample in sys.argv[1:] or SETTINGS if not is_matched(sample)]
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)
