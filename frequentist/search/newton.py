"""Newton's method on a whole batch at once, with central differences and a safeguarded step."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array

type Function = Callable[[Array, Array], Array]
"""(members, trials, parameters) and the members' positions in the batch → (members, trials); −inf where undefined."""

_SHORTER = np.array([0.4, 0.15, 0.04, 1e-2, 1e-3, 1e-5])


class Ascent(NamedTuple):
    """Where each member's climb ended, with the eigenvalues and eigenvectors of minus the Hessian there."""

    point: Array
    value: Array
    curvatures: Array
    directions: Array
    settled: Array
    """Whether the climb ended because nothing more was to be gained."""

    def take(self, members: Array) -> "Ascent":
        return Ascent(*(field[members] for field in self))

    @property
    def sharp(self) -> Array:
        """Whether the function bends so sharply that its differences are rounding noise."""
        return np.abs(self.curvatures).max(axis=-1) > 1e13

    @property
    def root(self) -> Array:
        """R with R·Rᵀ equal to the inverse of minus the Hessian."""
        return self.directions / np.sqrt(self.curvatures)[..., None, :]


@cache
def _stencil(size: int) -> tuple[Array, Array]:
    """Offsets to evaluate at, and the matrix that turns their values into a gradient and a flattened Hessian."""
    axes = np.eye(size)
    pairs = [(i, j) for i in range(size) for j in range(i)]
    half = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    pick = np.eye(1 + 2 * len(half))
    forward, backward = pick[1 : 1 + len(half)], pick[1 + len(half) :]
    second = forward + backward - 2 * pick[0]
    hessian = np.zeros((size, size, len(pick)))
    hessian[range(size), range(size)] = second[:size]
    for position, (i, j) in enumerate(pairs, size):
        hessian[i, j] = hessian[j, i] = (second[position] - second[i] - second[j]) / 2
    weights = np.concatenate([(forward - backward)[:size] / 2, hessian.reshape(size * size, -1)])
    return np.concatenate([np.zeros((1, size)), half, -half]), weights.T


def derivatives(
    function: Function, members: Array, point: Array, directions: Array, steps: Array
) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian, from steps of these lengths along orthonormal directions."""
    size = point.shape[-1]
    offsets, weights = _stencil(size)
    values = function(point[:, None] + offsets @ (directions * steps[:, None]).mT, members)
    differences = (values - values[:, :1]) @ weights
    back = directions / steps[:, None]
    gradient = (back @ differences[:, :size, None])[..., 0]
    return values[:, 0], gradient, back @ differences[:, size:].reshape(-1, size, size) @ back.mT


def difference_steps(value: Array, curvatures: Array) -> Array:
    """The fraction of a standard error that balances rounding against truncation."""
    return 2.4e-4 * (np.abs(value)[:, None] + 100) ** 0.25 / np.sqrt(np.maximum(np.abs(curvatures), 1e-2))


def climb(
    function: Function,
    start: Array,
    box: Array,
    iterations: int = 150,
    near: Ascent | None = None,
    tolerance: float = 1e-10,
    rivals: int = 1,
) -> Ascent:
    """Maximise from each start. A member stops when a step promises less than `tolerance`, stalls or leaves ±box.

    Differences are taken along the last Hessian's eigenvectors, or at first along those of `near`, so that they stay
    accurate however the problem is conditioned. Among each `rivals` neighbours, those that cannot catch up stop early.
    """
    count, size = start.shape
    point, value = start.copy(), np.full(count, -np.inf)
    curvatures = np.full((count, size), 10.0) if near is None else near.curvatures.copy()
    directions = np.tile(np.eye(size), (count, 1, 1)) if near is None else near.directions.copy()
    steps = difference_steps(np.zeros(count) if near is None else near.value, curvatures)
    settled, radius, active = np.zeros(count, dtype=bool), np.full(count, 2.0), np.arange(count)
    for iteration in range(iterations):
        if not len(active):
            break
        here = point[active]
        height, gradient, hessian = derivatives(function, active, here, directions[active], steps[active])
        value[active] = height
        usable = np.isfinite(hessian).all(axis=(1, 2))
        retry = active[:0]
        if not usable.all():
            retry = active[~usable & np.isfinite(height) & (steps[active].max(axis=1) > 1e-10)]
            steps[retry] *= 0.01
            active, here, height, gradient, hessian = (a[usable] for a in (active, here, height, gradient, hessian))
        bend, axes = np.linalg.eigh(-hessian)
        curvatures[active], directions[active], steps[active] = bend, axes, difference_steps(height, bend)
        slope = (gradient[:, None] @ axes)[:, 0]
        # Dividing by |curvature| climbs away from saddles as well.
        along = slope / np.maximum(np.abs(bend), 1e-10)
        noise = 1e-14 * np.abs(height) + 1e-13
        promise = (slope * along).sum(axis=1)
        flat = promise < tolerance + 10 * noise
        reach = radius[active][:, None]
        step = (axes @ np.clip(along, -reach, reach)[..., None])[..., 0]
        share, reached = _line_search(function, active, here, step, height - noise)
        moved = share > 0
        point[active] = here + share[:, None] * step
        value[active] = np.where(moved, reached, height)
        radius[active] = np.clip(np.abs(step).max(axis=1) * np.where(share == 1, 2.0, share), 0.5, 1e3)
        # The first Hessian came from blind steps, and is not the one to report.
        informed = iteration > 0 or near is not None
        settled[active] = flat & informed
        going = (moved & ~flat | (not informed)) & (np.abs(point[active]) < box).all(axis=1)
        if rivals > 1 and iteration >= 8:
            going &= value[active] + 30 * promise + 0.5 > value.reshape(-1, rivals).max(axis=1)[active // rivals]
        active = np.concatenate([active[going], retry])
    return Ascent(point, value, curvatures, directions, settled)


def _line_search(function: Function, members: Array, here: Array, step: Array, floor: Array) -> tuple[Array, Array]:
    """The share of each step to take (0 if none helps), and the value there."""
    share, reached = np.ones(len(members)), function((here + step)[:, None], members)[:, 0]
    worse = np.flatnonzero(reached < floor)
    if len(worse):
        tried = function(here[worse, None] + _SHORTER[:, None] * step[worse, None], members[worse])
        reached[worse] = tried.max(axis=1)
        share[worse] = np.where(reached[worse] >= floor[worse], _SHORTER[tried.argmax(axis=1)], 0.0)
    return share, reached


def is_maximum(function: Function, ascent: Ascent) -> Array:
    """Whether each member stands on a true peak: the function falls on every side as its Hessian predicts.

    A search that runs off to a boundary also ends with a tiny gradient, but fails this test.
    """
    verified = ascent.settled & (ascent.curvatures[:, 0] > 1e-9)
    members = np.flatnonzero(verified)
    if len(members):
        peak = ascent.take(members)
        expected = 5e-5 + 1e-11 * np.abs(peak.value)[:, None]
        probes = peak.root.mT * np.sqrt(2 * expected)[..., None]
        drop = peak.value[:, None] - function(peak.point[:, None] + np.concatenate([probes, -probes], axis=1), members)
        verified[members] = ((drop > expected / 3) & (drop < 30 * expected)).all(axis=1)
    return verified


def best_of(function: Function, starts: Array, box: Array, tolerance: float = 1e-10) -> Ascent:
    """Climb from (members, starts, parameters), and keep each member's highest end."""
    count, each, size = starts.shape
    ascent = climb(
        lambda points, members: function(points, members // each),
        starts.reshape(-1, size),
        box,
        tolerance=tolerance,
        rivals=each,
    )
    # Between equal ends, prefer one that settled.
    score = (ascent.value + 1e-9 * ascent.settled).reshape(count, each)
    return ascent.take(np.arange(count) * each + score.argmax(axis=1))
