"""A fit's limits by each method, and the sentences that go with them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import LifeData
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import Group
from accelife.frequentist.intervals.bootstrap import Resamples, bootstrap_limit, resample
from accelife.frequentist.intervals.calibrated import Calibrated, Calibration
from accelife.frequentist.intervals.chi_square import ChiSquare
from accelife.frequentist.intervals.constrained import profile_of
from accelife.frequentist.intervals.profile import limits_at, profile_limits
from accelife.frequentist.intervals.wald import delta, wald_limit
from accelife.frequentist.search.maximum import LONE, Maximum
from accelife.frequentist.search.problem import Problem
from accelife.models.results.progress import progress_when_slow
from accelife.models.results.quantities import Quantity
from accelife.models.simulation import replayed_plan

# A smaller standard error is rounding: the quantity depends on assumed values alone.
_CONSTANT = 1e-9
# The root at which a limit lies changes slowly along a curve, so it is calibrated at this many points of it.
_KNOTS = 4


class Limit(NamedTuple):
    """A limit in the quantity's own units."""

    value: float
    is_open: bool
    calibrated: Calibrated | None = None


@dataclass(frozen=True)
class Limits:
    """What the limits of one fit share: its refits, its replayed plan, and the calibrations made so far."""

    problem: Problem
    data: LifeData
    maximum: Maximum
    resamples: int
    seed: int
    _known: dict[tuple[object, ...], Calibrated] = field(default_factory=dict)

    @cached_property
    def plan(self) -> tuple[tuple[Group, ...], str]:
        return replayed_plan(self.problem.model, self.data)

    @cached_property
    def bootstrap(self) -> Resamples:
        problem, rng = self.problem, np.random.default_rng(self.seed)
        return resample(problem.model, self.maximum.general, self.plan[0], problem.spacings, self.resamples, rng)

    @cached_property
    def chi_square(self) -> ChiSquare:
        if parts := self.problem.model.parts:
            return ChiSquare(self.problem.parts[0], self.data.of_modes([parts[0].name]))
        return ChiSquare(self.problem, self.data)

    def of(
        self, quantity: Quantity, probabilities: Sequence[float], interval: str, tick: Callable[[], None] = lambda: None
    ) -> list[Limit]:
        """The limit with each probability below it."""
        working, error = map(float, delta(quantity, self.maximum.general, self.maximum.root))
        if interval.startswith("wald") or error < _CONSTANT:
            plain = interval == "wald-plain"
            values = [float(wald_limit(quantity, np.array(working), np.array(error), p, plain)) for p in probabilities]
            return [Limit(value, math.isinf(value)) for value in values]
        # A mirrored quantity takes its limits from the other, so that F is exactly 1 − R and costs nothing more.
        source, offset, sign, asked = quantity, 0.0, 1, np.array(probabilities)
        if quantity.mirrors and interval in ("profile", "calibrated"):
            source, sign, asked = quantity.mirrors, -1, 1 - asked
            offset = working + float(source.working(self.maximum.general))
        if interval == "calibrated":
            found = [self._calibrated(source, probability, tick) for probability in asked.tolist()]
            mirrored = [one._replace(working=offset + sign * one.working) for one in found]
            return [_limit(quantity, one.working, one) for one in mirrored]
        if interval == "profile":
            values = offset + sign * profile_limits(self.problem, self.maximum.as_batch(), source, LONE, asked)[0]
        elif interval == "chi-square":
            values = [self.chi_square.limit(quantity, probability) for probability in probabilities]
        else:
            studentised = interval == "bootstrap-t"
            values = [bootstrap_limit(quantity, working, error, self.bootstrap, p, studentised) for p in probabilities]
        return [_limit(quantity, value) for value in values]

    def _calibrated(self, quantity: Quantity, probability: float, tick: Callable[[], None]) -> Calibrated:
        profile = profile_of(self.problem, self.maximum.as_batch(), quantity)
        # A name does not say at which condition it is asked, but the estimate and its error do.
        key = quantity.name, profile.estimate[0], profile.error[0], round(probability, 12)
        if key not in self._known:
            try:
                self._known[key] = Calibration(profile, self.plan[0], self.resamples, self.seed, tick).limit(
                    probability
                )
            except InputError as error:
                cause = str(error).split(". ")[0].rstrip(".")
                self._known[key] = Calibrated(math.nan, refusal=f"the test cannot be simulated ({cause})")
        return self._known[key]

    def calibrated_curve(self, curve: Sequence[Quantity], probability: float) -> list[float]:
        """Calibrated limits at neighbouring points, with the root interpolated between a few of them.

        The curve has a gap on either side of a point that has no limit.
        """
        knots = np.unique(np.linspace(0, len(curve) - 1, _KNOTS).round().astype(int)).tolist()
        roots: list[float] = []
        with progress_when_slow("Calibrating a band", len(knots)) as update:
            for knot in knots:
                roots.append(self._calibrated(curve[knot], probability, lambda: update(len(roots))).root)
        found, peaks = [], self.maximum.as_batch()
        for quantity, root in zip(curve, np.interp(np.arange(len(curve)), knots, roots), strict=True):
            profile = profile_of(self.problem, peaks, quantity)
            working = limits_at(profile, LONE, np.array([root]))[0] if np.isfinite(root) else np.full(1, np.nan)
            found.append(float(quantity.natural(working[0])))
        return found


def _limit(quantity: Quantity, working: float, calibrated: Calibrated | None = None) -> Limit:
    value = float(quantity.natural(np.array(working)))
    return Limit(value, math.isinf(working) or math.isinf(value), calibrated)
