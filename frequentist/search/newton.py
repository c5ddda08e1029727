"""Newton's method on a whole batch at once, for objectives that need not be concave.

Each step divides the gradient by the absolute curvature along each eigenvector of the Hessian, is bounded by a trust
radius, and is shortened if it does not help (Nocedal and Wright, 2006, section 3.4).
"""

from typing import NamedTuple, Protocol

import numpy as np

from accelife.censoring.data import Array
from accelife.models.likelihood.derivatives import Derivatives

# A search ends when a full step promises less than this. Estimates are then within 1e-5 standard errors.
TOLERANCE = 1e-10
# Rounding makes an objective uncertain by this share of itself, and by this much at the least.
_RELATIVE_NOISE, _LEAST_NOISE = 1e-14, 1e-13
# Curvatures below the first are rounding error. Above the second, the distribution has collapsed onto the data.
_FLAT, _SHARP = 1e-10, 1e13
# A maximum needs this much curvature: a standard error below 30,000 times the spread of the data.
_LEAST_CURVATURE = 1e-9
# The trust radius starts at two spreads of the data, and stays within these limits.
_FIRST_RADIUS, _RADII = 2.0, (0.5, 1e3)
_SHORTER_STEPS = np.array([0.4, 0.15, 0.04, 1e-2, 1e-3, 1e-5])
# Where H is vast, the objective is a wall like −exp(x), on which a Newton step gains 63% of its promise (50% on a
# parabola) and moves x by only 1. Longer steps are tried where both the share and the promise exceed these.
_WALL_SHARE, _WALL_PROMISE, _LONGER_STEPS = 0.55, 1e3, np.array([3.0, 9.0, 27.0])
# After this many steps, a start is dropped if it would trail the best even after 30 more steps as good as its last.
_GRACE_STEPS, _STEPS_AHEAD, _TRAILING = 8, 30, 0.5
# Starts this close in every coordinate are on one hill, and the higher goes on for both.
_MET = 0.03
# A maximum is probed 0.01 standard errors away, where the objective should have fallen by this much (and by more
# than its rounding error). The true fall may be this many times smaller or larger.
_PROBE_FALL, _PROBE_NOISE, _FALL_RANGE = 5e-5, 1e-11, (1 / 3, 30)


class Smooth(Protocol):
    """A batch of functions. `members` says which function each row of points belongs to."""

    def __call__(self, points: Array, members: Array, /) -> Array:
        """(members, trials, parameters) → (members, trials), with −inf where it is not defined."""

    def derivatives(self, point: Array, members: Array, /) -> Derivatives: ...


class Ascent(NamedTuple):
    """Where each member's climb ended, with the eigenvalues and eigenvectors of minus the Hessian there."""

    point: Array
    value: Array
    curvatures: Array
    directions: Array
    converged: Array
    """Whether the climb ended because nothing more was to be gained."""

    def take(self, members: Array) -> "Ascent":
        return Ascent(*(field[members] for field in self))

    @property
    def sharp(self) -> Array:
        return np.abs(self.curvatures).max(axis=-1) > _SHARP

    @property
    def root(self) -> Array:
        """R with R·Rᵀ equal to the inverse of minus the Hessian."""
        return self.directions / np.sqrt(self.curvatures)[..., None, :]


def noise(value: Array) -> Array:
    return _RELATIVE_NOISE * np.abs(value) + _LEAST_NOISE


def climb(
    objective: Smooth,
    start: Array,
    box: Array,
    members: Array | None = None,
    iterations: int = 150,
    tolerance: float = TOLERANCE,
    starts_each: int = 1,
) -> Ascent:
    """Maximise from each start, until a step promises less than `tolerance`, none helps, or the point leaves ±box.

    `members` gives each start's function, by default its own position. Runs of `starts_each` starts compete.
    """
    count, size = start.shape
    members = np.arange(count) if members is None else members
    point, value = start.copy(), np.full(count, -np.inf)
    curvatures, directions = np.ones((count, size)), np.tile(np.eye(size), (count, 1, 1))
    converged, radius, active = np.zeros(count, dtype=bool), np.full(count, _FIRST_RADIUS), np.arange(count)
    for iteration in range(iterations):
        if not len(active):
            break
        height, gradient, hessian = objective.derivatives(point[active], members[active])
        value[active] = height
        usable = np.isfinite(height) & np.isfinite(hessian).all(axis=(1, 2))
        if not usable.all():
            active, height, gradient, hessian = (values[usable] for values in (active, height, gradient, hessian))
        bend, axes = curvatures[active], directions[active] = np.linalg.eigh(-hessian)
        slope = (gradient[:, None] @ axes)[:, 0]
        # Dividing by |curvature| climbs away from saddles as well.
        along = slope / np.maximum(np.abs(bend), _FLAT)
        promise, reach = (slope * along).sum(axis=1), radius[active][:, None]
        step = (axes @ np.clip(along, -reach, reach)[..., None])[..., 0]
        share, reached = _line_search(objective, members[active], point[active], step, height, promise)
        point[active] += share[:, None] * step
        value[active] = np.where(share > 0, reached, height)
        radius[active] = np.clip(np.abs(step).max(axis=1) * np.where(share == 1, 2.0, share), *_RADII)
        converged[active] = promise < tolerance + 10 * noise(height)
        going = (share > 0) & ~converged[active] & (np.abs(point[active]) < box).all(axis=1)
        if starts_each > 1 and iteration >= _GRACE_STEPS:
            best = value.reshape(-1, starts_each).max(axis=1)[active // starts_each]
            going &= value[active] + _STEPS_AHEAD * promise > best - _TRAILING
        active = active[going]
        if starts_each > 1:
            leads = converged.copy()
            leads[active] = True
            active = active[~_has_met(point, np.where(leads, value, -np.inf), active, starts_each)]
    return Ascent(point, value, curvatures, directions, converged)


def _has_met(point: Array, value: Array, active: Array, starts_each: int) -> Array:
    """Whether each active start has come up to a higher one of its run."""
    rivals = (active - active % starts_each)[:, None] + np.arange(starts_each)
    met = value[rivals] > value[active, None]
    for coordinate in point.T:
        met &= np.abs(coordinate[rivals] - coordinate[active, None]) < _MET
    return met.any(axis=1)


def _line_search(
    objective: Smooth, members: Array, here: Array, step: Array, height: Array, promise: Array
) -> tuple[Array, Array]:
    """The share of each step to take (0 if none helps), and the value there."""
    if not len(members):
        return height, height
    share, reached = np.ones(len(members)), objective((here + step)[:, None], members)[:, 0]
    floor, on_wall = height - noise(height), (promise > _WALL_PROMISE) & (reached - height > _WALL_SHARE * promise)
    for chosen, shares in ((reached < floor, _SHORTER_STEPS), (on_wall, _LONGER_STEPS)):
        if chosen.any():
            tried = objective(here[chosen, None] + shares[:, None] * step[chosen, None], members[chosen])
            share[chosen] = np.where(tried.max(axis=1) > reached[chosen], shares[tried.argmax(axis=1)], 1.0)
            reached[chosen] = np.maximum(reached[chosen], tried.max(axis=1))
    return np.where(reached >= floor, share, 0.0), reached


def best_of(
    objective: Smooth, starts: Array, box: Array, members: Array | None = None, tolerance: float = TOLERANCE
) -> Ascent:
    """Climb from (members, starts, parameters), and keep each member's highest end."""
    count, each, size = starts.shape
    members = np.arange(count) if members is None else members
    ascent = climb(
        objective, starts.reshape(-1, size), box, members.repeat(each), tolerance=tolerance, starts_each=each
    )
    # Between equal ends, prefer one that converged.
    score = (ascent.value + 10 * TOLERANCE * ascent.converged).reshape(count, each)
    return ascent.take(np.arange(count) * each + score.argmax(axis=1))


def is_maximum(objective: Smooth, ascent: Ascent, members: Array | None = None) -> Array:
    """Whether each member stands on a true peak: the function falls on every side as its Hessian predicts.

    A search that runs off to a boundary also ends with a tiny gradient, but fails this test.
    """
    verified = ascent.converged & (ascent.curvatures[:, 0] > _LEAST_CURVATURE)
    rows = np.flatnonzero(verified)
    if len(rows):
        peak = ascent.take(rows)
        expected = _PROBE_FALL + _PROBE_NOISE * np.abs(peak.value)[:, None]
        probes = peak.root.mT * np.sqrt(2 * expected)[..., None]
        around = peak.point[:, None] + np.concatenate([probes, -probes], axis=1)
        fall = (peak.value[:, None] - objective(around, rows if members is None else members[rows])) / expected
        verified[rows] = ((fall > _FALL_RANGE[0]) & (fall < _FALL_RANGE[1])).all(axis=1)
    return verified
