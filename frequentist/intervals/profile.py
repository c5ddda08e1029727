"""Profile intervals for any smooth quantity.

The profile at c is the maximum of the objective among parameters at which the quantity equals c. Maximising
objective − stiffness · (quantity − target)² / 2 lands exactly on the profile, close to the target, and gives its
slope there. So no quantity needs a parametrisation of its own.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.frequentist.intervals.wald import scaled_gradient
from accelife.frequentist.search.maximum import Maximum
from accelife.frequentist.search.newton import Ascent, best_of, climb
from accelife.frequentist.search.problem import Problem
from accelife.models.results.quantities import Quantity

_FIRST = np.zeros(1, dtype=int)
_STIFFNESS = 50
_MANY_ROWS = 20_000
# A shape or factor that the data let move by exp(17) is unbounded for every purpose, unless it leads to a limit family.
_WALL, _FAR_WALL = 17.0, 200.0
_MOST_STUMBLES = 8


class _Station(NamedTuple):
    """A point on the profile, `distance` outwards from the estimate."""

    distance: float
    height: float
    """sqrt(2 · (maximum − profile)), which is a z-value; negative above the maximum."""
    slope: float
    """How fast the profile falls with distance."""
    point: Array
    ascent: Ascent | None = None

    @property
    def finished(self) -> bool:
        """An unfinished climb understates the profile, and would make the interval too narrow."""
        assert self.ascent is not None
        bends = self.ascent.curvatures[0]
        return bool(self.ascent.settled[0] and bends[0] > -1e-3 - 1e-6 * bends[-1] and math.isfinite(self.height))


@dataclass(frozen=True)
class _Side:
    """One side of one quantity's profile."""

    problem: Problem
    peak: Maximum
    quantity: Quantity
    estimate: float
    sign: int

    def distance(self, internal: Array) -> Array:
        return self.sign * (self.quantity.working(self.problem.frame.general(internal)) - self.estimate)

    @cached_property
    def centre(self) -> Array:
        return self.problem.frame.internal(self.peak.general)

    @cached_property
    def walls(self) -> tuple[Array, Array]:
        """How far each internal coordinate may fall and rise. They keep every climb where arithmetic is accurate."""
        model = self.problem.model
        below = np.array([_WALL if role in ("shape", "factor") else np.inf for _, role, _ in model.general])
        above = below.copy()
        if model.family.limit:
            above[len(model.family.shapes) - 1] = _FAR_WALL
        return below, above

    def barrier(self, internal: Array) -> Array:
        """A smooth penalty on each coordinate: 1 at a wall, and negligible a little inside it."""
        moved = internal - self.centre
        return np.exp(2 * np.maximum(-moved - self.walls[0], moved - self.walls[1]))

    def held_by_walls(self, station: _Station) -> bool:
        """Whether this limit is the walls' doing: with them twice as far away, it would move by over a tenth."""
        spans = np.where(station.point > self.centre, self.walls[1], self.walls[0])
        gain = np.nansum(2 * self.barrier(station.point) * spans)
        return bool(gain > 0.1 * max(station.slope * station.distance, 1.0))

    @property
    def tolerance(self) -> float:
        """With many rows a small step is also the last; towards a limit family, small steps never end."""
        return 1e-3 if self.is_large else 3e-5 if self.problem.model.family.limit else 1e-8

    def station(self, starts: Array, wanted: float, slope: float, width: float, near: Ascent | None = None) -> _Station:
        """The profile near a distance, where it is expected to have this slope and to bend over this width."""
        stiffness = _STIFFNESS / width**2
        target = wanted + slope / stiffness

        def penalised(points: Array, members: Array) -> Array:
            penalty = stiffness * (self.distance(points) - target) ** 2 / 2 + self.barrier(points).sum(axis=-1)
            values = self.problem(points, members) - penalty
            return np.where(np.isnan(values), -np.inf, values)

        box = self.problem.box + _FAR_WALL + _WALL
        if len(starts) > 1:
            ascent = best_of(penalised, starts[None], box, self.tolerance)
        else:
            ascent = climb(penalised, starts, box, near=near, tolerance=self.tolerance)
        reached = float(self.distance(ascent.point)[0])
        drop = self.peak.value - ascent.value[0] - stiffness * (reached - target) ** 2 / 2
        height = math.copysign(math.sqrt(2 * abs(drop)), drop)
        return _Station(reached, height, stiffness * (target - reached), ascent.point, ascent)

    @property
    def is_large(self) -> bool:
        return self.problem.samples.lower.shape[1] > _MANY_ROWS

    def at_peak(self, outwards: Array, error: float) -> Ascent:
        """The first station's Hessian as the peak predicts it, which spares a round of blind differences."""
        whitening = np.linalg.solve(self.peak.root, self.problem.frame.matrix)
        information = whitening.T @ whitening
        normal = information @ outwards * error
        curvatures, directions = np.linalg.eigh((information + _STIFFNESS * np.outer(normal, normal))[None])
        return Ascent(self.centre[None], np.array([self.peak.value]), curvatures, directions, np.ones(1, dtype=bool))


def _side(problem: Problem, peak: Maximum, quantity: Quantity, sign: int) -> tuple[_Side, float, Array]:
    """A side, the standard error, and the internal step that moves the quantity outwards by one."""
    estimate, gradient = scaled_gradient(quantity, peak.general, peak.root)
    error = float(np.linalg.norm(gradient))
    outwards = sign * np.linalg.solve(problem.frame.matrix, peak.root @ gradient) / error**2
    return _Side(problem, peak, quantity, float(estimate), sign), error, outwards


def profile_limit(problem: Problem, peak: Maximum, quantity: Quantity, probability: float) -> float:
    """The working value at which the signed root of the deviance is Φ⁻¹(probability).

    It is ±inf where the profile never falls that far, and NaN where the search cannot be trusted.
    """
    z = abs(special.ndtri(probability))
    side, error, outwards = _side(problem, peak, quantity, 1 if probability > 0.5 else -1)
    if not error > 1e-12:
        return side.estimate if error >= 0 else math.nan
    reach = 2000 * error if quantity.link == "identity" else max(40.0, 10 * error)
    inner, outer = _Station(0.0, 0.0, 0.0, side.centre[None]), None
    wanted, floor = z * error, peak.value - 4 * z**2
    while wanted > 1e-4 * error and not problem((inner.point + wanted * outwards)[None], _FIRST) > floor:
        wanted /= 2
    start, slope, width = inner.point + wanted * outwards, wanted / error**2, error
    near: Ascent | None = side.at_peak(outwards, error)
    stumbles = 0
    for _ in range(80):
        station = side.station(start, wanted, slope, width, near)
        if station.height < -0.05:
            return math.nan
        if not station.finished:
            # Arithmetic gives out far along a plateau, on which the profile would not have fallen enough anyway.
            if outer is None and inner.distance > 2 * z * error and 2 * inner.slope * reach < z**2 - inner.height**2:
                return side.sign * math.inf
            stumbles += 1
            if stumbles > _MOST_STUMBLES:
                break
            if outer is None and station.height < 0.75 * z and station.distance > (inner.distance + wanted) / 2:
                # The profile is at least this high, so the limit lies further out.
                inner = station._replace(slope=max(station.slope, 0.0))
                if inner.distance > reach:
                    return side.sign * math.inf
                wanted, start = 2 * inner.distance, inner.point
            elif station.height < z and station.distance > inner.distance:
                start = station.point
            else:
                wanted, start = (inner.distance + wanted) / 2, inner.point
            slope, near = inner.slope, None
            continue
        closed = outer is not None and outer.distance - inner.distance < 1e-6 * error
        if abs(station.height - z) < 1e-3 or closed:
            if side.held_by_walls(station):
                return side.sign * math.inf
            rival = _rival(side, station, width)
            if rival is None:
                correction = 0.0 if closed else (z - station.height) * station.height / station.slope
                return side.estimate + side.sign * (station.distance + correction)
            station, outer = rival, None
        if station.height < z:
            inner = station
        else:
            outer = station
        if outer is None and inner.distance > reach:
            return side.sign * math.inf
        bend = station.height / station.slope if station.slope > 0 and station.height > 0 else math.inf
        wanted = station.distance + (z - station.height) * bend
        if outer is None:
            wanted = min(wanted, 2 * inner.distance + min(error, 1.0))
        elif not inner.distance < wanted < outer.distance:
            wanted = (inner.distance + outer.distance) / 2
        origin = station if abs(station.height - z) < 1 else inner
        start, slope, near = origin.point, origin.slope, origin.ascent
        width = min(bend, max(error, wanted / z))
    return math.nan


def _rival(side: _Side, station: _Station, width: float) -> _Station | None:
    """A higher branch of the profile at the same place, which a model with several maxima may have."""
    starts = side.problem.frame.starts
    if side.quantity.folded:
        axes = 2 * np.linalg.solve(side.problem.frame.matrix, side.peak.root).T
        starts = np.concatenate([starts, side.centre + axes, side.centre - axes])
    if len(starts) == 1 or side.is_large:
        return None
    other = side.station(starts, station.distance, station.slope, width)
    return other if other.distance > station.distance - 1e-3 * width and other.height < station.height - 2e-3 else None


def profile_curve(problem: Problem, peak: Maximum, quantity: Quantity, height: float = 3.0) -> tuple[Array, Array]:
    """Natural values in rising order, and the objective's drop at each, out to a z-value of `height`."""
    found = []
    with np.errstate(all="ignore"):
        for sign in (-1, 1):
            side, error, _ = _side(problem, peak, quantity, sign)
            station = _Station(0.0, 0.0, 0.0, side.centre[None])
            found.append((side.estimate, 0.0))
            for _ in range(40):
                width = min(1.5 * error, station.height / station.slope) if station.slope > 0 else error
                station = side.station(station.point, station.distance + width / 6, station.slope, width)
                if not station.finished:
                    break
                found.append((side.estimate + sign * station.distance, station.height**2 / 2))
                if station.height > height:
                    break
        working, drop = np.array(sorted(found[1:])).T
        return quantity.natural(working), drop
