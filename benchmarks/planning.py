"""The adhesive bond plans of Meeker and Escobar (1998), beside surpyval's planner. Run as a script, it times that."""

import json
import math
import subprocess
import sys
import warnings

from samples import row, timed

VALUES = {"shape": 1.667, "activation_energy": 0.726, "intercept": -16.718}
USE, HIGHEST, UNITS, DAYS = 50, 120, 300, 183
LEVELS = {"optimum": 2, "compromise": 3}


def by_surpyval(levels):
    import surpyval
    from surpyval.test_planning import accelerated_test_plan

    life = {"a": VALUES["activation_energy"] / 8.617333262e-5, "b": math.exp(VALUES["intercept"])}
    test = {"use_stress": USE + 273.15, "high_stress": HIGHEST + 273.15, "n": UNITS, "censor_time": DAYS}
    model = surpyval.Weibull, surpyval.life_models.Arrhenius, life, VALUES["shape"]
    return accelerated_test_plan(*model, levels=levels, **test).precision


def by_accelife(design, simulations=0):
    import accelife as al

    model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
    test = {"highest": {"temp_c": HIGHEST}, "units": UNITS, "duration": DAYS}
    return al.plan(model, VALUES, {"temp_c": USE}, design=design, simulations=simulations, **test).factor


def output(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def run(peers_python):
    warnings.simplefilter("ignore")
    peers, rows = json.loads(output(peers_python, __file__)), []
    for design, (theirs, their_factor) in peers.items():
        ours, factor = timed(lambda design=design: by_accelife(design), 30)
        assert abs(factor / their_factor - 1) < 1e-3, "a faster plan counts only if it is as precise"
        rows.append(row(f"the {design} plan against surpyval", 1000 * ours, 1000 * theirs, "ms"))
    checked = timed(lambda: by_accelife("optimum", 2000), 10)[0]
    imports = timed(lambda: output(sys.executable, "-c", "import accelife"), 5)[0]
    name = "the optimum plan with 2,000 simulated tests against importing accelife"
    return [*rows, row(name, 1000 * checked, 1000 * imports, "ms")]


if __name__ == "__main__":
    print(json.dumps({design: timed(lambda n=levels: by_surpyval(n), 5) for design, levels in LEVELS.items()}))
