"""The numerical parts of a design: the best position on a grid, the best shares of the units, and rounding."""

import math
from collections.abc import Callable
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.planning.information import Gauge, is_singular

CRITERIA = ("variance", "determinant")
INFEASIBLE = 1e6
"""A loss above this is that of a plan that breaks a limit; it grows with the breach, which leads the search back."""
# By the number of dimensions: points on each axis of the grid, and the width of a cell at which to stop.
_GRIDS = {1: (17, 2e-5), 2: (9, 1e-3)}
# The loss is flat at its minimum, so shares that move less than this have it to about eight digits.
_SETTLED, _MOST_ROUNDS = 1e-4, 40


class Aim(NamedTuple):
    """What a design minimises, averaged over the truths: the log variance of the target, or −log det I."""

    gauge: Gauge
    criterion: str

    def loss(self, matrix: Array) -> Array:
        """For information of the shape (truths, plans, parameters, parameters)."""
        if self.criterion == "determinant":
            losses = np.linalg.slogdet(self.gauge.inverse(matrix))[1]
        else:
            losses = 2 * np.log(self.gauge.se_log(matrix))
        return np.where(is_singular(matrix), np.inf, np.nan_to_num(losses.mean(axis=0), nan=np.inf))

    def gains(self, each: Array, units: Array) -> Array:
        """How fast the loss falls with a further unit at each level, (plans, levels)."""
        inverse = self.gauge.inverse(total(each, units))
        if self.criterion != "determinant":
            direction = inverse @ self.gauge.gradient
            inverse = direction @ direction.mT / (self.gauge.gradient.mT @ direction)
        return np.einsum("tkij,tklij->kl", inverse, each)


def total(each: Array, units: Array) -> Array:
    """Information of plans, from that of one unit at each level, (truths, plans, levels, ...), and the units."""
    return np.einsum("tklij,kl->tkij", each, units)


def best_position(loss: Callable[[Array], Array], dimensions: int) -> Array:
    """The minimum over the unit cube, by ever finer grids, which steps and limits in the loss do not upset."""
    if not dimensions:
        return np.empty(0)
    points, finest = _GRIDS[dimensions]
    low, high = np.zeros(dimensions), np.ones(dimensions)
    while True:
        grid = np.array(list(product(*np.linspace(low, high, points).T)))
        best, cell = grid[np.argmin(loss(grid))], (high - low) / (points - 1)
        if cell.max() < finest:
            return best
        # In two dimensions a narrow valley can pass between the points, so more of the grid is kept.
        low, high = np.maximum(best - dimensions * cell, 0), np.minimum(best + dimensions * cell, 1)


def best_units(aim: Aim, each: Array, least: Array, free: Array, units: int) -> Array:
    """Real numbers of units, (plans, levels): `least` at each level, and the rest shared among the `free` ones.

    The multiplicative algorithm of Silvey, Titterington and Torsney (1978).
    """
    spare = np.maximum(units - least.sum(axis=1, keepdims=True), 0)
    shares = np.broadcast_to(free / free.sum(), least.shape)
    for _ in range(_MOST_ROUNDS if free.sum() > 1 else 0):
        moved = shares * np.sqrt(np.fmax(aim.gains(each, least + spare * shares), np.finfo(float).tiny))
        moved /= moved.sum(axis=1, keepdims=True)
        settled, shares = not np.abs(moved - shares).max() > _SETTLED, moved
        if settled:
            break
    return least + spare * np.nan_to_num(shares)


def whole_units(aim: Aim, each: Array, real: Array, least: Array, free: Array) -> Array:
    """One plan's units as whole numbers: rounded, and then moved between free levels while that helps."""
    units = np.floor(real)
    units[np.argsort(units - real)[: round(real.sum() - units.sum())]] += 1
    levels = np.eye(len(units))[free]
    moves = np.array([0 * units, *(to - source for to, source in permutations(levels, 2))])
    # Large moves first, since the real shares approach a limit only slowly.
    for size in 2 ** np.arange(int(math.log2(units.sum())), -1, -1):
        best = -1
        while best:
            tried = units + size * moves
            tried = tried[(tried >= least).all(axis=1)]
            best = int(np.argmin(aim.loss(np.einsum("tlij,kl->tkij", each, tried))))
            units = tried[best]
    return units.astype(int)


def neighbours(value: float, resolution: float) -> list[float]:
    """The round numbers on either side, in the largest power of ten that is no more than `resolution`."""
    digits = -math.floor(math.log10(resolution))
    return sorted({round(way(value * 10.0**digits) / 10.0**digits, digits) for way in (math.floor, math.ceil)})
