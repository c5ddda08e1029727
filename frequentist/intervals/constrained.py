"""The best fit among those at which a quantity has a given value, for a whole batch at once.

That value of the objective is the profile. Where holding the quantity is a linear constraint on a concave objective it
is met exactly. Any other smooth quantity is held by a quadratic penalty.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.frequentist.intervals.wald import scaled_gradient
from accelife.frequentist.search.concave_newton import maximise_concave
from accelife.frequentist.search.differences import differences
from accelife.frequentist.search.maximum import Maxima
from accelife.frequentist.search.newton import best_of
from accelife.frequentist.search.problem import Problem
from accelife.models.likelihood.concave import Concave
from accelife.models.likelihood.derivatives import Derivatives
from accelife.models.results.quantities import Quantity

# The penalty bends this many times more sharply than the profile, so a fit lands within 2% of where it was aimed.
_STIFFNESS = 50
# A shape or factor that the data let move by exp(17) is unbounded for every purpose, and arithmetic is still accurate
# there. Towards a limit family, convergence is so slow that it takes exp(200).
_BOUND, _LIMIT_BOUND = 17.0, 200.0
# A limit is the bounds' doing if, with them twice as far away, it would move by over this share.
_MOVED_BY_BOUNDS = 0.1
# The gain at which a constrained search stops. Towards a limit family, small gains never end.
_TOLERANCE, _LIMIT_TOLERANCE = 1e-8, 3e-5
# A curvature below minus this (or this share of the largest) is a saddle, and not rounding error.
_SADDLE, _SADDLE_SHARE = 1e-3, 1e-6
# A function is linear if it departs from a plane by less than this share of its rise.
_LINEAR = 1e-9
# With more rows, the profile has one branch for all practical purposes, and a search from every start is costly.
_MANY_ROWS = 20_000


class Held(NamedTuple):
    """Points on the profile."""

    working: Array
    """The quantity's value, which under a penalty is only close to the one that was asked for."""
    drop: Array
    """How far the objective lies below its maximum. An unfinished search overstates it."""
    slope: Array
    """d drop / d working."""
    internal: Array
    converged: Array


@dataclass(frozen=True)
class Profile(ABC):
    """One quantity's profile, for each sample of a batch that has a maximum. `members` are positions in the batch."""

    problem: Problem
    peaks: Maxima
    quantity: Quantity

    @cached_property
    def centre(self) -> Array:
        return self.problem.frame.internal(self.peaks.general)

    @cached_property
    def _delta(self) -> tuple[Array, Array]:
        return scaled_gradient(self.quantity, self.peaks.general, self.peaks.root)

    @property
    def estimate(self) -> Array:
        return self._delta[0]

    @cached_property
    def error(self) -> Array:
        return np.linalg.norm(self._delta[1], axis=-1)

    def working(self, internal: Array) -> Array:
        return self.quantity.working(self.problem.frame.general(internal))

    @abstractmethod
    def hold(self, members: Array, working: Array, start: Array, slope: Array, width: Array) -> Held:
        """The profile at these working values, from internal starts.

        It is expected to have about this `slope` there, and to bend over about this `width`.
        """

    def first_start(self, members: Array, working: Array) -> tuple[Array, Array]:
        """Working values no further out than these that are safe to go to at once, and a start for each."""
        return working, self.centre[members]

    def other_branch(self, members: Array, held: Held, width: Array) -> Held | None:
        """The best fits at the same places from other starts, where a higher branch may exist."""
        return None

    def is_unbounded(self, members: Array, held: Held) -> Array:
        """Whether the profile fell this far only because a parameter was kept from running further."""
        return np.zeros(len(members), dtype=bool)

    def signed_root(self, members: Array, working: Array, start: Array) -> Array:
        """sign(estimate − working) · √(2 · drop), or NaN where the search failed. A start should have that value."""
        away, error = working - self.estimate[members], self.error[members]
        held = self.hold(members, working, start, away / error**2, error)
        drop = held.drop + held.slope * (working - held.working)
        return np.where(held.converged, -np.sign(away) * np.sqrt(2 * np.maximum(drop, 0)), np.nan)


def profile_of(problem: Problem, peaks: Maxima, quantity: Quantity) -> Profile:
    ratio = problem.concave and _as_ratio(problem, problem.concave, quantity, peaks)
    return _Linear(problem, peaks, quantity, ratio) if ratio else _Penalised(problem, peaks, quantity)


class _Ratio(NamedTuple):
    """transform(quantity) = numerator / denominator, each linear in (point, 1) for a point of a concave objective."""

    transform: Callable[[Array], Array]
    numerator: Array
    denominator: Array


def _as_ratio(problem: Problem, concave: Concave, quantity: Quantity, peaks: Maxima) -> _Ratio | None:
    """Quantiles, slopes and ratios of lives are linear once multiplied by 1/σ. So are 1/σ itself, and w at a time."""
    family, size = concave.family, peaks.general.shape[-1]
    base = concave.from_internal(problem.frame.internal(peaks.general[np.argmax(peaks.status == "ok")]))
    # Steps along each axis give the plane, and two in no special direction test it.
    steps = np.vstack([np.zeros(size), np.eye(size), 1 / np.arange(2, size + 2), -np.arange(1, size + 1) / (3 * size)])
    unit = concave.precision(base)[0] / 2
    points = base + unit * steps
    working, ones = quantity.working(problem.frame.general(concave.internal(points))), np.ones(len(points))

    def plane(values: Array) -> Array | None:
        rise = values[1 : size + 1] - values[0]
        if not np.abs(values[0] + steps @ rise - values).max() < _LINEAR * np.abs(rise).max():
            return None
        return np.r_[rise / unit, values[0] - base @ rise / unit]

    def standard_time(minus_log_cumulative: Array) -> Array:
        return family.standard_log_time(-minus_log_cumulative, *[1.0] * len(family.shapes))

    precision, constant = concave.precision(points)[:, 0], np.r_[np.zeros(size), 1.0]
    forms: list[tuple[Callable[[Array], Array], Array]] = [
        (np.asarray, precision),
        (np.asarray, ones),
        (standard_time, ones),
        (lambda log_shape: np.exp(family.shape_power * log_shape), ones),
    ]
    for transform, denominator in forms:
        numerator = plane(transform(working) * denominator)
        if numerator is not None:
            below = plane(denominator)
            return _Ratio(transform, numerator, denominator[0] * constant if below is None else below)
    return None


@dataclass(frozen=True)
class _Linear(Profile):
    ratio: _Ratio

    def hold(self, members: Array, working: Array, start: Array, slope: Array, width: Array) -> Held:
        concave, (transform, numerator, denominator) = self.problem.concave, self.ratio
        assert concave
        planes = numerator - transform(working)[:, None] * denominator
        peak = maximise_concave(
            concave, self._onto(planes, concave.from_internal(start), members), members, planes[:, :-1]
        )
        step = 1e-5 * width
        rate = (transform(working + step) - transform(working - step)) / (2 * step)
        # The envelope theorem gives the profile's slope from the Lagrange multiplier.
        slope = -peak.multiplier * (peak.point @ denominator[:-1] + denominator[-1]) * rate
        return Held(
            working, self.peaks.value[members] - peak.value, slope, concave.internal(peak.point), peak.converged
        )

    @cached_property
    def _covariance(self) -> Array:
        assert self.problem.concave
        concave, ok = self.problem.concave, self.peaks.status == "ok"
        root = np.full_like(self.peaks.root, np.nan)
        jacobian = concave.jacobian(concave.from_internal(self.centre[ok]))
        root[ok] = np.linalg.solve(jacobian, self.problem.frame.inverse @ self.peaks.root[ok])
        return root @ root.mT

    def _onto(self, planes: Array, point: Array, members: Array) -> Array:
        """The nearest point of each plane, measured by the information; where that would change 1/σ a great deal,
        the nearest one with the same 1/σ."""
        assert self.problem.concave
        normals = planes[:, :-1]
        miss = np.vecdot(normals, point) + planes[:, -1]
        if np.all(np.abs(miss) < _LINEAR * np.abs(normals).max(axis=1)):
            return point
        covariance = self._covariance[members]

        def along(direction: Array) -> Array:
            return point - direction * (miss / np.vecdot(normals, direction))[:, None]

        direction = np.einsum("mij,mj->mi", covariance, normals)
        nearest = along(direction)
        if not self.problem.concave.has_precision:
            return nearest
        same_precision = along(direction - covariance[:, 0] * direction[:, :1] / covariance[:, 0, :1])
        moves_others = np.abs(normals[:, 1:]).max(axis=1, initial=0) > _LINEAR * np.abs(normals[:, 0])
        is_drastic = np.abs(nearest[:, 0] / point[:, 0] - 1) > 0.5
        if not moves_others.any():
            # A shape: scaling the whole point keeps the location.
            return np.where(is_drastic[:, None], point * nearest[:, :1] / point[:, :1], nearest)
        return np.where(is_drastic[:, None], same_precision, nearest)


@dataclass(frozen=True)
class _Penalised(Profile):
    """Maximising objective − stiffness · (quantity − target)² / 2 lands exactly on the profile, close to the target,
    and gives its slope there (the quadratic penalty method; Nocedal and Wright, 2006, section 17.1)."""

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """How far each internal coordinate may fall and rise from the estimate."""
        below = np.where(self.problem.logarithmic, _BOUND, np.inf)
        return below, np.where(self.problem.towards_limit, _LIMIT_BOUND, below)

    def barriers(self, moved: Array) -> tuple[Array, Array]:
        """A smooth penalty at each bound: 1 there, and negligible a little inside it."""
        return np.exp(2 * (-moved - self.bounds[0])), np.exp(2 * (moved - self.bounds[1]))

    def hold(self, members: Array, working: Array, start: Array, slope: Array, width: Array) -> Held:
        stiffness = _STIFFNESS / width**2
        target = working + slope / stiffness
        ascent = best_of(
            _Penalty(self, members, target, stiffness),
            start.reshape(len(members), -1, start.shape[-1]),
            self.problem.box + _LIMIT_BOUND + _BOUND,
            tolerance=_LIMIT_TOLERANCE if self.problem.towards_limit.any() else _TOLERANCE,
        )
        reached, bends = self.working(ascent.point), ascent.curvatures
        drop = self.peaks.value[members] - ascent.value - stiffness * (reached - target) ** 2 / 2
        converged = ascent.converged & (bends[:, 0] > -_SADDLE - _SADDLE_SHARE * bends[:, -1]) & np.isfinite(drop)
        return Held(reached, drop, stiffness * (target - reached), ascent.point, converged)

    def first_start(self, members: Array, working: Array) -> tuple[Array, Array]:
        """The quadratic approximation's own constrained fit, drawn in until the objective there is no worse than twice
        as many standard errors would make it."""
        away, error, centre = working - self.estimate[members], self.error[members], self.centre[members]
        scaled = np.einsum("mij,mj->mi", self.peaks.root[members], self._delta[1][members])
        direction = scaled @ self.problem.frame.inverse.T / error[:, None] ** 2
        shares = 0.5 ** np.arange(14 if self.problem.samples.lower.shape[1] < _MANY_ROWS else 3)
        values = self.problem(centre[:, None] + (shares[:, None] * away[:, None, None]) * direction[:, None], members)
        acceptable = values > (self.peaks.value[members] - 4 * (away / error) ** 2)[:, None]
        away = away * np.where(acceptable.any(axis=1), shares[acceptable.argmax(axis=1)], shares[-1])
        return self.estimate[members] + away, centre + away[:, None] * direction

    def other_branch(self, members: Array, held: Held, width: Array) -> Held | None:
        starts = np.tile(self.problem.starts, (len(members), 1, 1))
        if self.quantity.folded:
            axes = 2 * (self.problem.frame.inverse @ self.peaks.root[members]).mT
            starts = np.concatenate(
                [starts, self.centre[members, None] + axes, self.centre[members, None] - axes], axis=1
            )
        if starts.shape[1] == 1 or self.problem.samples.lower.shape[1] > _MANY_ROWS:
            return None
        return self.hold(members, held.working, starts, held.slope, width)

    def is_unbounded(self, members: Array, held: Held) -> Array:
        pressures = self.barriers(held.internal - self.centre[members])
        gain = sum(
            2 * pressure @ np.nan_to_num(span, posinf=0.0)
            for pressure, span in zip(pressures, self.bounds, strict=True)
        )
        return gain > _MOVED_BY_BOUNDS * np.maximum(held.slope * (held.working - self.estimate[members]), 1.0)


@dataclass(frozen=True)
class _Penalty:
    """The penalised objective of each row of one call to `hold`."""

    profile: _Penalised
    members: Array
    target: Array
    stiffness: Array

    def __call__(self, points: Array, rows: Array) -> Array:
        profile, members = self.profile, self.members[rows]
        penalty = self.stiffness[rows, None] * (profile.working(points) - self.target[rows, None]) ** 2 / 2
        low, high = profile.barriers(points - profile.centre[members, None])
        values = profile.problem(points, members) - penalty - (low + high).sum(axis=-1)
        return np.where(np.isnan(values), -math.inf, values)

    def derivatives(self, point: Array, rows: Array) -> Derivatives:
        profile, members, stiffness = self.profile, self.members[rows], self.stiffness[rows]
        value, gradient, hessian = profile.problem.derivatives(point, members)
        working, normal, bend = differences(profile.working, point)
        miss, (low, high) = working - self.target[rows], profile.barriers(point - profile.centre[members])
        value = value - stiffness * miss**2 / 2 - (low + high).sum(axis=-1)
        gradient = gradient - (stiffness * miss)[:, None] * normal - 2 * (high - low)
        hessian = hessian - stiffness[:, None, None] * (
            normal[:, :, None] * normal[:, None] + miss[:, None, None] * bend
        )
        hessian -= 4 * (low + high)[:, None] * np.eye(point.shape[-1])
        return Derivatives(np.where(np.isnan(value), -math.inf, value), gradient, hessian)
