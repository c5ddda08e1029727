"""How often a profile limit is missing or too narrow in hard samples, for each family.

Each limit of B10 is checked by Nelder–Mead from several starts, with B10 held there by solving for the intercept.
"""

import argparse

import numpy as np
from scipy import optimize, special

import accelife as al
from accelife.frequentist.intervals.profile import profile_limits
from accelife.frequentist.search.maximum import maximise_batch
from accelife.frequentist.search.problem import Problem
from accelife.models.results import quantities
from accelife.models.simulation import simulate_samples

FAMILIES = "exponential weibull lognormal loglogistic inverse-weibull nadarajah-haghighi kumaraswamy-iw".split()  # noqa: SIM905
TRUTH = {"shape": 1.5, "outer_shape": 1.5, "intercept": 2.0, "slope": 1.0}
LEVELS = (1, 1.5, 2)  # use is at 0, where the intercept is the log scale
SCHEMES = [
    al.scheme("type-ii", n=5, r=2),
    al.scheme("type-i", n=8, t=0.8),
    al.scheme("inspection", n=8, times=[0.3, 1, 2]),
]
TAILS = np.array([0.025, 0.975])
DROP = special.ndtri(TAILS[1]) ** 2 / 2
# A limit is too narrow if the profile there lies this far above the cut: an error of 0.005 in the likelihood root.
NARROW = 0.01


def highest_at(problem, member, general, log_life):
    """The objective's maximum over the log shapes and the slope, which stand before and after the intercept."""
    family = problem.model.family

    def negated(free):
        z = family.standard_log_time(np.log(-np.log(0.9)), *np.exp(free[:-1]))
        point = problem.frame.internal(np.r_[free[:-1], log_life - z, free[-1]])
        value = problem(point[None, None], np.array([member]))[0, 0]
        return -value if np.isfinite(value) else np.inf

    shapes, slope = general[:-2], general[-1]
    through_data = (
        slope + (log_life - general[-2] - family.standard_log_time(np.log(-np.log(0.9)), *np.exp(shapes))) / LEVELS[1]
    )
    starts = [np.r_[shapes + change, through_data] for change in (0, -1, 1)]
    return -min(
        optimize.minimize(negated, start, method="Nelder-Mead", options={"xatol": 1e-2}).fun for start in starts
    )


def measure(family, tests, checked):
    model = al.Model(family, al.ConstantStress({"s": "linear"}))
    truth, rng = model.vector({name: TRUTH[name] for name in model.parameter_names}), np.random.default_rng(1)
    b10, reliability = quantities.b_life(model, 10, {"s": 0}), quantities.reliability(model, 2.0, {"s": 0})
    missing, narrow = [], []
    for scheme in SCHEMES:
        groups = [al.Group(scheme, {"s": level}) for level in LEVELS]
        problem = Problem(model, *simulate_samples(model, truth, groups, tests, rng), False)
        fits = maximise_batch(problem, truth)
        members = np.flatnonzero(fits.status == "ok")
        lives, chances = (profile_limits(problem, fits, asked, members, TAILS) for asked in (b10, reliability))
        missing += [*np.isnan(lives).ravel(), *np.isnan(chances).ravel()]
        for member, limits in zip(members[:checked], lives, strict=False):
            heights = [highest_at(problem, member, fits.general[member], one) for one in limits[np.isfinite(limits)]]
            narrow += [height > fits.value[member] - DROP + NARROW for height in heights]
    return f"| {family} | {sum(missing)} of {len(missing):,} | {sum(narrow)} of {len(narrow):,} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=FAMILIES)
    parser.add_argument("--tests", type=int, default=1000, help="simulated tests under each scheme")
    parser.add_argument("--checked", type=int, default=50, help="how many of them Nelder–Mead checks")
    arguments = parser.parse_args()
    print("| family | limits missing | limits too narrow |\n|---|---|---|")
    with np.errstate(all="ignore"):
        for name in arguments.families:
            print(measure(name, arguments.tests, arguments.checked), flush=True)
