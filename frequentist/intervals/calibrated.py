"""Calibrated limits: the signed likelihood root, judged against tests simulated at the limit itself.

A profile limit takes the root to be standard normal, which it is not in a small test. A calibrated limit is the value
of the quantity at which the root is as extreme as the level allows, among tests simulated from the best fit that has
that value (DiCiccio, Martin and Stern, 2001). Simulating from the estimate instead fails under heavy time censoring.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import Group
from accelife.frequentist.intervals.bootstrap import refits
from accelife.frequentist.intervals.constrained import Profile, profile_of
from accelife.frequentist.intervals.profile import limits_at
from accelife.frequentist.intervals.wald import scaled_gradient
from accelife.frequentist.search.maximum import LONE, Maxima
from accelife.frequentist.search.problem import Problem
from accelife.models.results.quantities import Quantity

SMALL_TEST = 50
"""Up to this many failures, a profile limit can miss half as often again as its level says (docs/methods.md)."""
# A tail is judged from at least this many simulated tests in it, but from no more than this many in all.
_LEAST_IN_TAIL, _MOST_TESTS = 10, 200_000
# Where a smaller share of the simulated tests has an estimate, the real test is no longer one like them.
_LEAST_KEPT = 0.1
# Roots this close are equal but for the searches' tolerances, as when two tests' readouts agree.
_TIE = 2e-3
# Within this many Monte Carlo errors of the level, one more step is taken unchecked.
_SETTLED = 2.0
# The calibrated root rises at about the rate of the plain one. A secant outside this range is noise.
_RATES = (0.4, 2.0)
_MOST_ROUNDS = 10
# This many moves, each aimed this many standard errors too far, take nearly every simulated estimate past a value.
_MOVES, _OVERSHOOT = 2, 0.05
# A limit with a smaller tail than this cannot sensibly lie on the wrong side of the estimate.
_OUTER_TAIL = 0.1


class Tail(NamedTuple):
    """Counts of simulated tests."""

    simulated: int = 0
    kept: int = 0
    """Those that have a root: the others gave no estimate."""
    beyond: int = 0
    """Those whose root is at least as extreme as the real test's."""
    unsolved: int = 0
    """Those that are counted as beyond, to be safe, because their constrained search failed."""

    def plus(self, other: "Tail") -> "Tail":
        return Tail(*(own + more for own, more in zip(self, other, strict=True)))

    @property
    def p_value(self) -> float:
        return (self.beyond + 0.5) / (self.kept + 1)


class Calibrated(NamedTuple):
    """One limit, on the working scale: ±inf if it is open, and NaN if there is a `refusal`."""

    working: float
    error: float = math.nan
    """Its Monte Carlo standard error."""
    root: float = math.nan
    """The likelihood root there, which is positive above the estimate."""
    tail: Tail = Tail()
    refusal: str = ""


def count_beyond(problem: Problem, peaks: Maxima, quantity: Quantity, general: Array, side: int, root: float) -> Tail:
    """Of tests simulated from `general`, how many put its value of the quantity at least `root` out on this side.

    `side` is +1 for above their estimates and −1 for below.
    """
    members, tail = np.flatnonzero(peaks.status == "ok"), _without_failures(problem, quantity, general, side, root)
    if not len(members):
        return tail
    doubtful = members[_root_at_most(problem, peaks, members, quantity, general, side) >= root - _TIE]
    roots = np.empty(0)
    if len(doubtful):
        few = replace(problem, samples=problem.samples.take(doubtful))
        roots = -side * _signed_roots(profile_of(few, Maxima(*(field[doubtful] for field in peaks)), quantity), general)
    unsolved = int(np.isnan(roots).sum())
    return tail.plus(Tail(0, len(members), int((roots >= root - _TIE).sum()) + unsolved, unsolved))


def _root_at_most(
    problem: Problem, peaks: Maxima, members: Array, quantity: Quantity, general: Array, side: int
) -> Array:
    """A bound on each test's root, which spares most tests the constrained search.

    The likelihood of any fit that has the value, or one further out, gives such a bound. A close one comes from moving
    the estimate as a quadratic likelihood would have it.
    """
    true, gradient = scaled_gradient(quantity, general, problem.frame.matrix)
    short = side * (true - quantity.working(peaks.general[members]))
    bounds, rows = np.zeros(len(members)), np.flatnonzero(short > 0)
    if not len(rows):
        return bounds
    members, short = members[rows], short[rows]
    point, scaled = peaks.general[members], gradient @ problem.frame.inverse @ peaks.root[members]
    error = np.linalg.norm(scaled, axis=-1)
    direction = side * np.einsum("mij,mj->mi", peaks.root[members], scaled) / error[:, None] ** 2
    for _ in range(_MOVES):
        point = point + (short + _OVERSHOOT * error)[:, None] * direction
        short = side * (true - quantity.working(point))
    point = np.where(short[:, None] <= 0, point, general)
    drop = peaks.value[members] - problem(problem.frame.internal(point)[:, None], members)[:, 0]
    bounds[rows] = np.sqrt(2 * np.maximum(np.nan_to_num(drop, nan=np.inf), 0))
    return bounds


def _signed_roots(profile: Profile, general: Array) -> Array:
    members, true = np.arange(len(profile.problem)), profile.quantity.working(general)
    start = profile.problem.frame.internal(general)
    working, starts = np.full(len(members), true), np.tile(start, (len(members), 1))
    roots = profile.signed_root(members, working, starts)
    errors = profile.error[np.isfinite(profile.error)]
    if len(again := np.flatnonzero(np.isnan(roots))) and len(errors):
        # A test's own standard error misleads the search where it is wild, as for an infinite mean life.
        width = np.full(len(again), np.median(errors))
        held = profile.hold(members[again], working[again], starts[again], np.zeros(len(again)), width)
        size = np.sqrt(2 * np.maximum(held.drop + held.slope * (true - held.working), 0))
        roots[again] = np.where(held.converged, np.sign(profile.estimate[members[again]] - true) * size, np.nan)
    return roots


def _without_failures(problem: Problem, quantity: Quantity, general: Array, side: int, root: float) -> Tail:
    """With one free parameter, a test without failures bounds it, and so has a root: its likelihood tends to 1."""
    members = np.flatnonzero((problem.samples.failures == 0) & (len(general) == 1))
    if not len(members):
        return Tail(len(problem))
    nudged = np.array([general, general + 0.01])
    values = problem(np.tile(problem.frame.internal(nudged), (len(members), 1, 1)), members)
    towards_estimate = np.sign(np.diff(values)[:, 0] * np.diff(quantity.working(nudged)))
    roots = -side * towards_estimate * np.sqrt(-2 * values[:, 0])
    return Tail(len(problem), len(members), int((roots >= root - _TIE).sum()))


@dataclass(frozen=True)
class Calibration:
    """The limits of one quantity in one test, whose censoring `groups` replay. `tick` is called as work goes on."""

    profile: Profile
    groups: Sequence[Group]
    resamples: int
    seed: int
    tick: Callable[[], None] = lambda: None

    def limit(self, probability: float) -> Calibrated:
        """The limit with this probability below it, by secant steps on the root, with the same random numbers."""
        side, share = (1, 1 - probability) if probability > 0.5 else (-1, probability)
        count = max(self.resamples, math.ceil(round(_LEAST_IN_TAIL / share, 6)))
        if count > max(self.resamples, _MOST_TESTS):
            return Calibrated(math.nan, refusal=f"so high a level needs {count:,} resamples")
        wanted = root = float(-special.ndtri(share))
        inner, outer, last, rate = -math.inf, math.inf, None, 1.0
        for _ in range(_MOST_ROUNDS):
            limits, fits = limits_at(self.profile, LONE, np.array([side * root]))
            if not np.isfinite(limits[0]):
                return self._at(side, root, math.nan, Tail())
            tail = self._simulate(self.profile.problem.frame.general(fits[0]), side, root, count)
            if refusal := _unusable(tail, share):
                return Calibrated(math.nan, tail=tail, refusal=refusal)
            gap = wanted + float(special.ndtri(tail.p_value))
            # The binomial error of the tail's share, as a normal quantile.
            noise = math.sqrt(share * (1 - share) / tail.kept * 2 * math.pi) * math.exp(wanted**2 / 2)
            if last:
                rate = float(np.clip((last[1] - gap) / (root - last[0]), *_RATES))
            inner, outer = (root, outer) if gap > 0 else (inner, root)
            last, root = (root, gap), root + gap / rate
            if not inner <= root <= outer:
                root = (inner + outer) / 2
            if root < 0 and share < _OUTER_TAIL:
                break
            if abs(gap) < _SETTLED * noise or outer - inner < noise:
                return self._at(side, root, noise / rate, tail)
        return Calibrated(math.nan, tail=tail, refusal="the simulations did not settle on one")

    def _at(self, side: int, root: float, error: float, tail: Tail) -> Calibrated:
        roots = side * np.array([root, root - np.nan_to_num(error)])
        limit, near = limits_at(self.profile, LONE.repeat(2), roots)[0].tolist()
        refusal = "the profile likelihood could not be followed that far" * math.isnan(limit)
        return Calibrated(limit, abs(limit - near) if math.isfinite(limit) else math.nan, side * root, tail, refusal)

    def _simulate(self, general: Array, side: int, root: float, count: int) -> Tail:
        """`count` tests, and as many again until half that number have an estimate."""
        problem, rng, tail = self.profile.problem, np.random.default_rng(self.seed), Tail()
        while 2 * tail.kept < count and tail.kept >= _LEAST_KEPT * tail.simulated:
            for batch, peaks in refits(problem.model, general, self.groups, problem.spacings, count, rng, causes=False):
                tail = tail.plus(count_beyond(batch, peaks, self.profile.quantity, general, side, root))
                self.tick()
        return tail


def _unusable(tail: Tail, share: float) -> str:
    if tail.kept < _LEAST_KEPT * tail.simulated:
        return f"{tail.simulated - tail.kept:,} of {tail.simulated:,} tests simulated there gave no estimate"
    if tail.unsolved > share * tail.kept / 2:
        return f"the search failed in {tail.unsolved:,} of the tests simulated there"
    return ""
