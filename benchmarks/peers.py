"""Time lifelines and surpyval, in an environment that has them. Prints JSON: name -> [seconds, log-likelihood]."""

import json
import warnings

import lifelines
import pandas as pd
import surpyval
from samples import inverse_kt, large, motorettes, timed

RESAMPLES = 40


def by_lifelines(times, status, celsius):
    frame = pd.DataFrame({"time": times, "status": status, "x": inverse_kt(celsius)})
    return lifelines.WeibullAFTFitter().fit(frame, "time", "status")


def by_surpyval(times, status, celsius):
    return surpyval.WeibullAFT.fit(x=times, Z=inverse_kt(celsius)[:, None], c=1 - status.astype(int))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = {"versions": f"lifelines {lifelines.__version__}, surpyval {surpyval.__version__}"}
    for size, data, repeats in (("motorettes", motorettes(), 25), ("million", large(1_000_000), 2)):
        found[f"lifelines {size}"] = timed(lambda data=data: float(by_lifelines(*data).log_likelihood_), repeats)
        found[f"surpyval {size}"] = timed(lambda data=data: -float(by_surpyval(*data).neg_ll()), repeats)
    fit = by_surpyval(*motorettes())
    seconds, _ = timed(
        lambda: fit.param_cb(fit.parameter_names[1], method="bootstrap", n_boot=RESAMPLES, random_state=1), 1
    )
    print(json.dumps(found | {"resample": seconds / RESAMPLES}))
