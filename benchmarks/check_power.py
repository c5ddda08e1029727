"""How often each model check gives p < 0.05, in simulated Weibull tests where the model is true and where it is false.

Usage: python benchmarks/check_power.py [REPLICATES]. It prints the table in docs/checks.md.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import accelife as al

type Truth = tuple[al.Model, dict[str, float]]


class Case(NamedTuple):
    test: str
    design: str
    fault: str
    groups: list[al.Group]
    sound: Truth
    """The model that is fitted, with its true values."""
    faulty: Truth


def truth(stress: al.ConstantStress | al.StressProfile | al.StepStress, **values: float) -> Truth:
    return al.Model("weibull", stress), values


def steady_cases() -> Iterator[Case]:
    line, plain = {"s": "linear"}, {"shape": 2.0, "intercept": 0.0, "slope": 1.0}
    stopped = al.scheme("type-i", n=15, t=1.0)
    levels = [al.Group(stopped, {"s": s}) for s in (0, 1, 2)]
    both = [al.Group(stopped, {"s": s, "lot": lot}) for s in (0, 1, 2) for lot in "AB"]
    lots, of_lots = line | {"lot": ["A", "B"]}, plain | {"effect_lot_b": 0.3}
    parallel, square = truth(al.ConstantStress(lots), **of_lots), [("s", "s")]
    crossed = truth(al.ConstantStress(lots, interactions=[("s", "lot")]), **of_lots, slope_x_lot_b=0.4)
    yield Case("common slope in s across lot", "2 lots × 3 levels × 15", "slopes 1 and 1.4", both, parallel, crossed)
    bent = truth(al.ConstantStress(lots, interactions=square), **of_lots, slope_squared=0.35)
    yield Case("lack of fit", "the same", "a square of 0.35", both, parallel, bent)
    moving = {"shape_intercept": math.log(2), "intercept": 0.0, "slope": 1.0, "effect_lot_b": 0.3}
    by_lot = truth(al.ConstantStress(lots, shape_by="lot"), **moving, shape_effect_lot_b=0.4)
    by_both = truth(al.ConstantStress(lots, shape_by=["s", "lot"]), **by_lot[1], shape_slope=0.4)
    yield Case("common shape", "the same, shape by lot", "log shape rises 0.4 a level", both, by_lot, by_both)
    for name, other in (("slope", 1.3), ("shape", 3.0)):
        assuming = al.Model("weibull", al.ConstantStress(line), fixed={name: plain[name]}), plain
        wrong = truth(al.ConstantStress(line), **plain | {name: other})
        yield Case(f"assumed {name}", "3 levels × 15", f"{other:g} for {plain[name]:g}", levels, assuming, wrong)
    late = levels + [al.Group(stopped, {"s": s}, entry=0.5 * math.exp(-s)) for s in (0, 1, 2)]
    straight = truth(al.ConstantStress(line), **plain)
    bent = truth(al.ConstantStress(line, interactions=square), **plain, slope_squared=0.35)
    yield Case("lack of fit", "3 levels × 30, half enter late", "a square of 0.35", late, straight, bent)
    lognormal = al.Model("lognormal", al.ConstantStress(line)), plain | {"shape": 0.6}
    yield Case("Kolmogorov-Smirnov, bootstrap", "the same", "lognormal lives", late, straight, lognormal)


def changing_cases() -> Iterator[Case]:
    line, plain = {"s": "linear"}, {"shape": 2.0, "intercept": 0.0, "slope": 0.7}
    steps = {"start": [0, 0.5, 0.7, 0.8], "end": [0.5, 0.7, 0.8, math.inf], "s": [0, 1, 2, 3]}
    sound, watched = truth(al.StressProfile(steps, line), **plain), [al.Group(al.scheme("type-i", n=60, t=0.9))]
    bent = truth(al.StressProfile(steps, line, interactions=[("s", "s")]), **plain | {"slope": -0.5}, slope_squared=0.4)
    yield Case("lack of fit", "4 steps, 60 units", "a square of 0.4", watched, sound, bent)
    looks = [al.Group(al.scheme("inspection", n=60, times=[0.25, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9]))]
    yield Case("lack of fit", "the same, 8 inspections", "a square of 0.4", looks, sound, bent)

    ramps = {"rate": ["slow", "fast"], "start": [0, 0], "end": [4, 0.4], "s": [0, 0], "s_end": [2, 4]}
    rates = [al.Group(al.scheme("type-i", n=30, t=end), {"rate": name}) for name, end in (("slow", 4), ("fast", 0.4))]
    power = truth(al.StressProfile(ramps, {"s": "power"}, by="rate"), shape=2.0, intercept=0.0, exponent=3.0)
    linear = truth(al.StressProfile(ramps, line, by="rate"), shape=2.0, intercept=2.0, slope=1.7)
    yield Case("lack of fit", "2 ramps × 30", "log-linear for a power law", rates, power, linear)

    stepped, stopped = truth(al.StepStress(0.6), shape=2.0, scale=1.0, factor=3.0), al.scheme("type-i", n=60, t=1.0)
    shock = {"start": [0, 0.6, 0.63], "end": [0.6, 0.63, math.inf], "s": [0, math.log(12), math.log(3)]}
    shocked = truth(al.StressProfile(shock, line), **plain | {"slope": 1.0})
    fault = "4 times the pace just after the change"
    yield Case("cumulative exposure", "2 steps, 60 units", fault, [al.Group(stopped)], stepped, shocked)


def alarms(case: Case, actual: Truth, replicates: int) -> str:
    """The share of p-values below 0.05, among the tests that gave one."""
    p_values = []
    for seed in range(replicates):
        data = replace(al.simulate(*actual, case.groups, seed), plan=())
        fit = al.mle(case.sound[0], data, seed=replicates + seed)
        tests = al.check(fit, resamples=99 * case.test.endswith("bootstrap")).tests
        p_values += tests.p_value[tests.test == case.test].tolist()
    missing = f" (no test in {1 - len(p_values) / replicates:.0%})" * (len(p_values) < 0.99 * replicates)
    return f"{sum(p < 0.05 for p in p_values) / len(p_values):.1%}{missing}"


def main(replicates: int) -> None:
    warnings.simplefilter("ignore", al.AccelifeWarning)
    print("| test | design | false alarms | fault | found |\n|---|---|---|---|---|")
    for case in (*changing_cases(), *steady_cases()):
        size, power = alarms(case, case.sound, replicates), alarms(case, case.faulty, replicates // 4)
        print(f"| {case.test} | {case.design} | {size} | {case.fault} | {power} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
