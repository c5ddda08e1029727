"""Profile intervals for any smooth quantity.

The profile at c is the maximum of the objective among parameters at which the quantity equals c. Maximising
objective − stiffness · (quantity − target)² / 2 lands exactly on the profile, close to the target, and gives its
slope there. So no quantity needs a parametrisation of its own.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.frequentist.newton import Ascent, best_of, climb
from accelife.frequentist.problem import Problem
from accelife.frequentist.search import Maximum
from accelife.frequentist.wald import scaled_gradient
from accelife.models.quantities import Quantity

_FIRST = np.zeros(1, dtype=int)


class _Station(NamedTuple):
    """A point on the profile, `distance` outwards from the estimate."""

    distance: float
    height: float
    """sqrt(2 · (maximum − profile)), which is a z-value; negative above the maximum."""
    slope: float
    """How fast the profile falls with distance."""
    point: Array
    ascent: Ascent | None = None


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

    def station(self, starts: Array, wanted: float, slope: float, width: float, near: Ascent | None = None) -> _Station:
        """The profile near a distance, where it is expected to have this slope and to bend over this width."""
        stiffness = 50 / width**2
        target = wanted + slope / stiffness

        def penalised(points: Array, members: Array) -> Array:
            values = self.problem(points, members) - stiffness * (self.distance(points) - target) ** 2 / 2
            return np.where(np.isnan(values), -np.inf, values)

        box = self.problem.box + 1
        ascent = climb(penalised, starts, box, near=near) if len(starts) == 1 else best_of(penalised, starts[None], box)
        reached = float(self.distance(ascent.point)[0])
        drop = self.peak.value - ascent.value[0] - stiffness * (reached - target) ** 2 / 2
        height = math.copysign(math.sqrt(2 * abs(drop)), drop)
        return _Station(reached, height, stiffness * (target - reached), ascent.point, ascent)

    def finished(self, station: _Station) -> bool:
        """An unfinished climb understates the profile, and would make the interval too narrow."""
        assert station.ascent is not None
        return bool(station.ascent.settled[0] or (np.abs(station.point) >= self.problem.box).any())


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
    inner, outer = _Station(0.0, 0.0, 0.0, problem.frame.internal(peak.general)[None]), None
    wanted = z * error
    while (
        wanted > 1e-4 * error and not problem((inner.point + wanted * outwards)[None], _FIRST) > peak.value - 4 * z**2
    ):
        wanted /= 2
    start, slope, width, near = inner.point + wanted * outwards, wanted / error**2, error, None
    for _ in range(80):
        station = side.station(start, wanted, slope, width, near)
        if station.height < -0.05:
            return math.nan
        if not station.height < z and not side.finished(station):
            wanted, start, slope, near = (inner.distance + wanted) / 2, inner.point, inner.slope, None
            if wanted - inner.distance < 1e-3 * error:
                return math.nan
            continue
        closed = outer is not None and outer.distance - inner.distance < 1e-6 * error
        if abs(station.height - z) < 1e-3 or closed:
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
            break
        bend = station.height / station.slope if station.slope > 0 and station.height > 0 else math.inf
        wanted = station.distance + (z - station.height) * bend
        if outer is None:
            wanted = min(wanted, 2 * inner.distance + min(error, 1.0))
        elif not inner.distance < wanted < outer.distance:
            wanted = (inner.distance + outer.distance) / 2
        origin = station if abs(station.height - z) < 1 else inner
        start, slope, near = origin.point, origin.slope, origin.ascent
        width = min(bend, max(error, wanted / z))
    return side.sign * math.inf if outer is None else math.nan


def _rival(side: _Side, station: _Station, width: float) -> _Station | None:
    """A higher branch of the profile at the same place, which a model with several maxima may have."""
    starts = side.problem.frame.starts
    if len(starts) == 1 or side.problem.samples.lower.shape[1] > 20_000:
        return None
    other = side.station(starts, station.distance, station.slope, width)
    return other if other.distance > station.distance - 1e-3 * width and other.height < station.height - 2e-3 else None


def profile_curve(problem: Problem, peak: Maximum, quantity: Quantity, height: float = 3.0) -> tuple[Array, Array]:
    """Natural values in rising order, and the objective's drop at each, out to a z-value of `height`."""
    found = []
    with np.errstate(all="ignore"):
        for sign in (-1, 1):
            side, error, _ = _side(problem, peak, quantity, sign)
            station = _Station(0.0, 0.0, 0.0, problem.frame.internal(peak.general)[None])
            found.append((side.estimate, 0.0))
            for _ in range(40):
                width = min(1.5 * error, station.height / station.slope) if station.slope > 0 else error
                station = side.station(station.point, station.distance + width / 6, station.slope, width)
                if not side.finished(station):
                    break
                found.append((side.estimate + sign * station.distance, station.height**2 / 2))
                if station.height > height:
                    break
        working, drop = np.array(sorted(found[1:])).T
        return quantity.natural(working), drop
