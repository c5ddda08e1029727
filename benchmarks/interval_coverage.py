"""How often the limits of 95% intervals miss, in small simulated tests. It prints the table in docs/methods.md.

Usage: python benchmarks/interval_coverage.py FOLDER [--tests 4000] [--only MEASURE ...] [--design NAME ...]

Each finished block of tests is kept in FOLDER, so a run can be stopped and resumed; `--tests 0` only prints.

A calibrated limit misses exactly when the calibrated p-value at the true value is in the tail, so one simulation for
each test, at the best fit that has the true value, serves both tails. The measure `limits` checks that shortcut against
the limits as a user gets them, in the first tests of each design.
"""

import argparse
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import accelife as al
from accelife.bayesian.samplers.batch import sample_batch
from accelife.bayesian.samplers.density import Density
from accelife.censoring.data import Array
from accelife.censoring.plan import parse_group
from accelife.frequentist.fit import quiet_fit
from accelife.frequentist.intervals.bootstrap import DEFAULT_RESAMPLES, refits
from accelife.frequentist.intervals.calibrated import Tail, count_beyond
from accelife.frequentist.intervals.constrained import profile_of
from accelife.frequentist.intervals.wald import delta, wald_limit
from accelife.frequentist.search.maximum import Maxima, maximise_batch
from accelife.frequentist.search.problem import Problem
from accelife.models.priors.prior_set import resolve_priors
from accelife.models.results import quantities
from accelife.models.results.quantities import Quantity
from accelife.models.simulation import replayed_plan, simulate_samples

TAIL, BLOCK = 0.025, 250
# A true value with a smaller root than this lies well inside any calibrated interval, and is not simulated.
INSIDE = 0.75
# Simulation stops at the first of these sizes at which the count is this improbable for a p-value on the limit.
STAGES, DECIDED = (60, 200, 600, DEFAULT_RESAMPLES), 1e-3
# The limits themselves are computed in this many tests of the first block, and in all of it that come near a miss.
CHECKED, NEAR = 20, 1.6


class Design(NamedTuple):
    words: str
    model: al.Model
    truth: dict[str, float]
    groups: Sequence[str]
    use: dict[str, float] | None
    time: float | None = None
    """That of the reliability, which is asked for in place of B10."""

    @property
    def quantity(self) -> Quantity:
        if self.time:
            return quantities.reliability(self.model, self.time, self.use)
        return quantities.b_life(self.model, 10, self.use)


def heated(words: str, family: str, schemes: str | dict[int, str], time: float | None = None) -> Design:
    """Arrhenius life like the motorettes', used at 130 °C. One scheme stands for 170, 190 and 220 °C."""
    levels = dict.fromkeys((170, 190, 220), schemes) if isinstance(schemes, str) else schemes
    truth = {"intercept": -13.35, "activation_energy": 0.838} | {"shape": 3 if family == "weibull" else 0.6}
    groups = [f"temp_c={temp}: {scheme}" for temp, scheme in levels.items()]
    return Design(words, al.Model(family, al.ConstantStress({"temp_c": "arrhenius"})), truth, groups, USE, time)


def stopped(n: int, ends: dict[int, int]) -> dict[int, str]:
    return {temp: f"type-i(n={n}, t={end})" for temp, end in ends.items()}


USE = {"temp_c": 130.0}
READOUTS = {170: "1000, 2000, 3000, 4000", 190: "500, 1000, 1500, 2000", 220: "168, 336, 500, 668"}
DESIGNS = {
    "early": heated("3 × 50, stopped early", "weibull", stopped(50, {170: 1500, 190: 750, 220: 230})),
    "six": heated("3 × 2, all to failure", "lognormal", "complete(n=2)"),
    "third-of-5": heated("3 × 5, each to its third failure", "weibull", "type-ii(n=5, r=3)"),
    "third-of-20": heated("3 × 20, each to its third failure", "weibull", "type-ii(n=20, r=3)", 10_000),
    "progressive": heated("3 × 10, progressive", "lognormal", "progressive(n=10, removals=[2, 2, 1, 1])"),
    "together": heated("3 × 10, stopped together", "lognormal", stopped(10, {170: 2000, 190: 2000, 220: 2000}), 20_000),
    "readouts": heated(
        "3 × 12, four readouts", "weibull", {temp: f"inspection(n=12, times=[{at}])" for temp, at in READOUTS.items()}
    ),
    "motorettes": heated("the motorettes", "weibull", stopped(10, {150: 8064, 170: 5448, 190: 1680, 220: 528})),
    "two-stresses": Design(
        "two stresses, 4 × 6, each to its fourth failure",
        al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius", "volts": "power"})),
        {"shape": 2, "intercept": -5, "activation_energy": 0.6, "exponent": 2},
        [f"temp_c={t}, volts={v}: type-ii(n=6, r=4)" for t, v in itertools.product((105, 125), (20, 30))],
        {"temp_c": 70, "volts": 12},
    ),
    "step": Design(
        "step stress, 25 units, stopped at a time",
        al.Model("weibull", al.StepStress(60)),
        {"shape": 1.5, "scale": 120, "factor": 3},
        ["type-i(n=25, t=85)"],
        None,
    ),
    "thirty": heated("3 × 20, stopped at a time", "lognormal", stopped(20, {170: 3500, 190: 2000, 220: 800})),
    "thirty-progressive": heated("3 × 20, progressive", "weibull", "progressive(n=20, removals=[1*10])", 20_000),
    "fifty": heated("3 × 25, each to its 16th or 17th", "weibull", {
        170: "type-ii(n=25, r=16)", 190: "type-ii(n=25, r=17)", 220: "type-ii(n=25, r=17)"
    }),
    "hundred": heated("3 × 50, each to its 33rd or 34th", "weibull", {
        170: "type-ii(n=50, r=33)", 190: "type-ii(n=50, r=33)", 220: "type-ii(n=50, r=34)"
    }),
}  # fmt: skip


@dataclass(frozen=True)
class Block:
    """Some tests of one design. Each measure gives rows of whether (the lower limit is too high, the upper too low)."""

    name: str
    number: int

    @property
    def design(self) -> Design:
        return DESIGNS[self.name]

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([*self.name.encode(), self.number, *purpose])

    @cached_property
    def truth(self) -> Array:
        return self.design.model.vector(self.design.truth)

    @cached_property
    def problem(self) -> Problem:
        model, groups = self.design.model, [parse_group(text) for text in self.design.groups]
        return Problem(model, *simulate_samples(model, self.truth, groups, BLOCK, self.rng(0)), False)

    @cached_property
    def peaks(self) -> Maxima:
        return maximise_batch(self.problem, self.truth)

    @cached_property
    def members(self) -> Array:
        return np.flatnonzero(self.peaks.status == "ok")

    def data(self, member: int) -> al.LifeData:
        """As a lab would record it: without the scheme, which the calibration must infer."""
        lower, upper, units, level = self.problem.samples[:4]
        rows = units[member] > 0
        stresses = dict(zip(self.design.model.stress.columns, self.problem.levels[level[rows]].T, strict=True))
        return al.LifeData(lower[member, rows], upper[member, rows], units[member, rows], stresses)

    def misses(self, lower: Array, upper: Array) -> Array:
        true = self.design.quantity.natural(self.design.quantity.working(self.truth))
        return np.where(np.isnan([lower, upper]), np.nan, [lower > true, upper < true]).T

    @cached_property
    def at_truth(self) -> tuple[Array, Array]:
        """The best fits that have the true value, and their roots, positive if that value is above the estimate."""
        profile, count = profile_of(self.problem, self.peaks, self.design.quantity), len(self.members)
        true, error = np.full(count, profile.quantity.working(self.truth)), profile.error[self.members]
        away, start = (
            true - profile.estimate[self.members],
            np.tile(self.problem.frame.internal(self.truth), (count, 1)),
        )
        held = profile.hold(self.members, true, start, away / error**2, error)
        held = profile.hold(self.members, true, held.internal, held.slope, error)
        return self.problem.frame.general(held.internal), np.sign(away) * np.sqrt(2 * np.maximum(held.drop, 0))

    def failures(self) -> Array:
        return self.problem.samples.failures[self.members, None]

    def wald(self) -> Array:
        quantity = self.design.quantity
        estimates = delta(quantity, self.peaks.general[self.members], self.peaks.root[self.members])
        return self.misses(*(wald_limit(quantity, *estimates, one, False) for one in (TAIL, 1 - TAIL)))

    def profile(self) -> Array:
        return self.at_truth[1][:, None] * [-1, 1] > -special.ndtri(TAIL)

    def calibrated(self) -> Array:
        missed = [self._in_tail(*test) for test in zip(self.members, *self.at_truth, strict=True)]
        return (self.at_truth[1][:, None] * [-1, 1] > 0) & np.array(missed)[:, None]

    def _in_tail(self, member: int, general: Array, root: float) -> bool:
        if abs(root) < INSIDE:
            return False
        model, quantity, rng, tail = self.design.model, self.design.quantity, self.rng(1, member), Tail()
        groups = replayed_plan(model, self.data(member))[0]
        for size in STAGES:
            for batch in refits(model, general, groups, False, size - tail.simulated, rng, causes=False):
                tail = tail.plus(count_beyond(*batch, quantity, general, int(np.sign(root)), abs(root)))
            counts = np.array([tail.beyond, tail.kept - tail.beyond])
            if stats.binom.cdf(counts, tail.kept, [TAIL, 1 - TAIL]).min() < DECIDED:
                break
        return tail.p_value < TAIL

    def bayes(self) -> Array:
        """As in a study, the default priors are centred on the pooled tests."""
        priors, quantity = resolve_priors(self.design.model, self.problem.frame, "default"), self.design.quantity
        limits = np.full((2, BLOCK), np.nan)
        for draws in sample_batch(Density(self.problem, priors), self.members, self.rng(2)):
            if draws.converged:
                limits[:, draws.members] = np.quantile(quantity.working(draws.general), [TAIL, 1 - TAIL], axis=-1)
        return self.misses(*quantity.natural(limits[:, self.members]))

    def limits(self) -> Array:
        """The misses of the calibrated limits themselves, after each test's position in the block."""
        rows = np.flatnonzero((np.arange(len(self.members)) < CHECKED) | (np.abs(self.at_truth[1]) > NEAR))
        fit = [quiet_fit("mle", self.design.model, self.data(member)) for member in self.members[rows]]
        found = [
            replace(one, seed=seed).answer([self.design.quantity], interval="calibrated")[0]
            for seed, one in enumerate(fit)
        ]
        return np.column_stack([rows, self.misses(*np.array([[one.lower, one.upper] for one in found]).T)])


COLUMNS = {"wald": "Wald", "profile": "profile", "calibrated": "calibrated", "bayes": "Bayes"}
MEASURES: dict[str, Callable[[Block], Array]] = {
    name: getattr(Block, name) for name in ("failures", *COLUMNS, "limits")
}


def stored(folder: Path, name: str, measure: str) -> Array:
    blocks = [np.load(path) for path in sorted(folder.glob(f"{name}.{measure}.*.npy"))]
    return np.concatenate(blocks).astype(float) if blocks else np.empty((0, 2))


def print_table(folder: Path, names: Sequence[str]) -> None:
    print(f"| test | family | of | failures | tests | {' | '.join(COLUMNS.values())} |\n" + "|---" * 9 + "|")
    for name in (name for name in names if len(stored(folder, name, "calibrated"))):
        design, count, cells = DESIGNS[name], len(stored(folder, name, "calibrated")), []
        for measure in COLUMNS:
            found = stored(folder, name, measure)
            shares = " / ".join(f"{100 * share:.1f}" for share in np.nanmean(found, axis=0)) if len(found) else ""
            cells.append(shares + f" ({len(found):,} tests)" * (len(found) < count))
        failures, asked = stored(folder, name, "failures").mean(), "R" if design.time else "B10"
        print(f"| {design.words} | {design.model.name} | {asked} | {failures:.0f} | {count:,} | {' | '.join(cells)} |")
    for name in (name for name in names if len(stored(folder, name, "limits"))):
        rows, real = np.split(stored(folder, name, "limits"), [1], axis=1)
        short = stored(folder, name, "calibrated")[rows[:, 0].astype(int)]
        print(
            f"{name}: of the limits in {len(real)} tests, {np.nansum(real):.0f} miss, {np.isnan(real).sum()} are not "
            f"given, {(real > short).sum()} miss against the shortcut, and {(real < short).sum()} hold against it."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tests", type=int, default=4000, help="that have an estimate, at least")
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=list(MEASURES))
    parser.add_argument("--design", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    # The designs advance together, so that a run that is stopped early has something on each.
    done, number = dict.fromkeys(options.design, 0), 0
    while unfinished := [name for name in done if done[name] < options.tests]:
        for block in (Block(name, number) for name in unfinished):
            for measure in options.only:
                path = options.folder / f"{block.name}.{measure}.{number:04}.npy"
                if not path.exists() and (measure != "limits" or number == 0):
                    np.save(draft := path.with_name("." + path.name), MEASURES[measure](block))
                    draft.replace(path)
            done[block.name] += len(block.members)
        number += 1
    print_table(options.folder, options.design)


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
