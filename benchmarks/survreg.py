"""A Weibull fit of 5,000 rows with 1, 4 and 16 stresses, beside survreg of R's survival package."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from samples import row, timed

import accelife as al

ROWS, REPEATS, END = 5000, 15, 1.5
IN_R = f"""
library(survival)
rows <- read.csv(commandArgs(TRUE)[1])
fitted <- function() survreg(Surv(time, failed) ~ ., rows, dist = "weibull")
seconds <- replicate({REPEATS}, {{start <- Sys.time(); fitted(); as.numeric(Sys.time() - start, units = "secs")}})
cat(min(seconds), format(fitted()$loglik[2], digits = 15))
"""


def sample(stresses):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(stresses, ROWS))
    life = np.exp(-0.3 * x.sum(axis=0)) * rng.weibull(2, ROWS)
    return np.minimum(life, END), life < END, {f"s{j}": column for j, column in enumerate(x)}


def by_accelife(times, failed, stresses):
    model = al.Model("weibull", al.ConstantStress(dict.fromkeys(stresses, "linear")))
    return al.mle(model, al.LifeData.from_times(times, failed, stresses=stresses)).objective


def by_survreg(times, failed, stresses):
    with tempfile.TemporaryDirectory() as folder:
        path, header = Path(folder, "rows.csv"), ",".join(["time", "failed", *stresses])
        np.savetxt(path, np.column_stack([times, failed, *stresses.values()]), "%.17g", ",", header=header, comments="")
        done = subprocess.run(["Rscript", "-e", IN_R, path], check=True, capture_output=True, text=True)
    return map(float, done.stdout.split())


def has_survreg():
    command = ["Rscript", "-e", "library(survival)"]
    return shutil.which("Rscript") and subprocess.run(command, capture_output=True).returncode == 0


def run():
    if not has_survreg():
        print("Skipped survreg: R with its survival package is not installed.", file=sys.stderr)
        return
    for count in (1, 4, 16):
        data = sample(count)
        (ours, value), (theirs, their_value) = timed(partial(by_accelife, *data), REPEATS), by_survreg(*data)
        assert abs(value - their_value) < 1e-4, "both must reach the same maximum"
        name = f"5,000 rows with {count} stress{'es' * (count > 1)} against R's survreg"
        yield row(name, 1000 * ours, 1000 * theirs, "ms")
