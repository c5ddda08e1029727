"""Maximum likelihood and the bootstrap, beside lifelines and surpyval."""

import json
import resource
import subprocess
import sys
import warnings
from pathlib import Path

from samples import MOTORETTES, large, motorettes, row, timed

import accelife as al

MODEL = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
RESAMPLES = 4000


def fitted(times, status, celsius, **options):
    fit = al.mle(MODEL, al.LifeData.from_times(times, status, stresses={"temp_c": celsius}), **options)
    assert fit.status == "ok"
    return fit


def output(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def run(peers_python):
    warnings.simplefilter("ignore", al.AccelifeWarning)
    peers = json.loads(output(peers_python, Path(__file__).with_name("peers.py")))
    print(f"Peers: {peers['versions']}", file=sys.stderr)
    small = motorettes()
    seconds, fit = timed(lambda: fitted(*small), 1000)
    million, objective, megabytes = json.loads(output(sys.executable, __file__, "1000000"))
    tenth = json.loads(output(sys.executable, __file__, "100000"))[0]
    rows = []
    for size, ours, value in (("motorettes", seconds, fit.objective), ("million", million, objective)):
        for peer in ("lifelines", "surpyval"):
            theirs, their_value = peers[f"{peer} {size}"]
            assert value > their_value - 1e-4, "a faster fit counts only if it reaches as high"
            name = f"one fit of {'the motorettes' if size == 'motorettes' else 'a million rows'} against {peer}"
            rows.append(row(name, 1000 * ours, 1000 * theirs, "ms"))
    rows.append(row("a million rows: peak memory", megabytes, None, "MB"))
    rows.append(row("100,000 rows against a million", 1000 * tenth, 1000 * million, "ms"))

    each = (
        timed(lambda: fitted(*small, resamples=RESAMPLES).b_life(10, {"temp_c": 130}, interval="bootstrap-t"), 3)[0]
        / RESAMPLES
    )
    rows.append(row("one bootstrap resample against surpyval", 1000 * each, 1000 * peers["resample"], "ms"))

    command = ("-m", "accelife", "fit", MOTORETTES, "--stress", "temp_c:arrhenius", "--use", "temp_c=130")
    whole = timed(lambda: output(sys.executable, *command), 7)[0]
    imports = timed(lambda: output(sys.executable, "-c", "import numpy, scipy.optimize, pandas"), 7)[0]
    name = "the whole MLE command against importing numpy, scipy.optimize and pandas"
    return [*rows, row(name, whole, imports, "s")]


if __name__ == "__main__":
    data = large(int(sys.argv[1]))
    seconds, objective = timed(lambda: fitted(*data).objective, 6)
    print(json.dumps([seconds, objective, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
