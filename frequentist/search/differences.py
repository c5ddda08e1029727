"""Central differences, for the cheap functions of the parameters that involve no data: quantities, priors and maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from accelife.censoring.data import Array
from accelife.frequentist.search.newton import Smooth
from accelife.models.likelihood.derivatives import Derivatives

# In coordinates of about unit scale, this leaves errors of 1e-8 in both first and second derivatives.
_STEP = 2e-4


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
    weights = np.concatenate([(forward - backward)[:size] / (2 * _STEP), hessian.reshape(size * size, -1) / _STEP**2])
    return _STEP * np.concatenate([np.zeros((1, size)), half, -half]), weights.T


def differences(function: Callable[[Array], Array], point: Array) -> Derivatives:
    """At (members, parameters), for a function of (members, trials, parameters) that gives (..., members, trials)."""
    size = point.shape[-1]
    offsets, weights = _stencil(size)
    values = function(point[:, None] + offsets)
    found = (values - values[..., :1]) @ weights
    return Derivatives(values[..., 0], found[..., :size], found[..., size:].reshape(*found.shape[:-1], size, size))


@dataclass(frozen=True)
class Composed:
    """objective(inner(x)) + extra(x), such as a likelihood in a sampler's coordinates plus a log prior.

    `mapping` takes (members, trials, parameters) and the members' positions, and gives inner(x) and extra(x).
    `samples` holds each member's position in the objective's own batch.
    """

    objective: Smooth
    mapping: Callable[[Array, Array], tuple[Array, Array]]
    samples: Array

    def __call__(self, points: Array, members: Array) -> Array:
        inner, extra = self.mapping(points, members)
        values = self.objective(inner, self.samples[members]) + extra
        return np.where(values < np.inf, values, -np.inf)

    def derivatives(self, point: Array, members: Array) -> Derivatives:
        def stacked(points: Array) -> Array:
            inner, extra = self.mapping(points, members)
            return np.concatenate([np.moveaxis(inner, -1, 0), np.broadcast_to(extra, (1, *inner.shape[:-1]))])

        values, slopes, bends = differences(stacked, point)
        outer = self.objective.derivatives(values[:-1].T, self.samples[members])
        jacobian, value = slopes[:-1].swapaxes(0, 1), outer.value + values[-1]
        gradient = (outer.gradient[:, None] @ jacobian)[:, 0] + slopes[-1]
        hessian = jacobian.mT @ outer.hessian @ jacobian + np.einsum("mk,kmij->mij", outer.gradient, bends[:-1])
        return Derivatives(np.where(value < np.inf, value, -np.inf), gradient, hessian + bends[-1])


@dataclass(frozen=True)
class Sum:
    """Several objectives of the same parameters, added up."""

    parts: Sequence[Smooth]

    def __call__(self, points: Array, members: Array) -> Array:
        return np.sum([part(points, members) for part in self.parts], axis=0)

    def derivatives(self, point: Array, members: Array) -> Derivatives:
        found = [part.derivatives(point, members) for part in self.parts]
        return Derivatives(*(np.sum(field, axis=0) for field in zip(*found, strict=True)))
