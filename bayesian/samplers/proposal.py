"""The independence sampler's proposals: mixtures of Student t distributions, fitted to weighted draws."""

import math
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array

_DEGREES = 6
# A few proposals from far out find mass that the rest would never see.
_WIDE_SHARE, _WIDE_SCALE = 0.04, 3.0
_EM_STEPS, _TINY = 2, 1e-300
# A mixture is fitted to the weights raised to this power, which draws it to the places that it serves worst.
_EMPHASIS = 1.7
# Spread evenly over the components, this share keeps the thin ends of a posterior supplied.
_EVEN_SHARE = 0.15


class Proposal(NamedTuple):
    """A mixture for each member, whose components are centre + root · t."""

    centre: Array  # (members, components, parameters)
    root: Array  # (members, components, parameters, parameters)
    share: Array  # (members, components)

    def take(self, members: Array) -> "Proposal":
        return Proposal(*(field[members] for field in self))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws, (members, parameters, count), and their log density less a constant."""
        members, components, size = self.centre.shape
        standard = rng.standard_normal((members, size, count))
        uniform = rng.random((_DEGREES // 2 + 1, members, count))
        # A chi-square of 2k degrees is −2 log of a product of k uniforms, which is quicker than NumPy's gamma.
        stretch = np.sqrt(-_DEGREES / 2 / np.log(uniform[1:].prod(axis=0)))
        stretch[uniform[0] < _WIDE_SHARE] *= _WIDE_SCALE
        standard *= stretch[:, None]
        if components == 1:
            points = self.centre[:, 0, :, None] + self.root[:, 0] @ standard
            return points, np.log(_kernel(np.einsum("mpc,mpc->mc", standard, standard), size))
        points = np.empty_like(standard)
        for member, (centres, roots, shares) in enumerate(zip(*self, strict=True)):
            ends = np.cumsum(rng.multinomial(count, shares))
            parts = np.split(standard[member], ends[:-1], axis=1)
            grouped = [centre[:, None] + root @ part for centre, root, part in zip(centres, roots, parts, strict=True)]
            points[member] = np.concatenate(grouped, axis=1)[:, rng.permutation(count)]
        return points, np.log(self.densities(points).sum(axis=1))

    def densities(self, points: Array) -> Array:
        """Each component's part of the density, (members, components, count)."""
        members, components, size = self.centre.shape
        whitening, origin = np.linalg.inv(self.root), self.centre[:, :1]
        standard = whitening.reshape(members, -1, size) @ (points - origin.mT)
        standard = standard.reshape(members, components, size, -1)
        standard -= whitening @ (self.centre - origin)[..., None]
        log_volume = np.linalg.slogdet(self.root)[1]
        height = self.share * np.exp(log_volume.mean(axis=1, keepdims=True) - log_volume)
        return height[..., None] * _kernel(np.einsum("mkpc,mkpc->mkc", standard, standard), size)

    def matched(self, points: Array, log_weights: Array) -> "Proposal":
        """The proposal moved towards weighted draws, as far as the weights can be trusted."""
        if self.share.shape[1] == 1:
            # A t of 0.85 times the covariance has a little more than the posterior's variance.
            return self._moved(points, _capped(log_weights)[:, None], inertia=10, narrowing=0.85)
        fitted, weights = self, _capped(_EMPHASIS * log_weights)[:, None]
        for _ in range(_EM_STEPS):
            parts = fitted.densities(points)
            parts *= weights / (parts.sum(axis=1, keepdims=True) + _TINY)
            fitted = fitted._moved(points, parts, inertia=6, narrowing=1.0)
        return fitted

    def _moved(self, points: Array, weights: Array, inertia: float, narrowing: float) -> "Proposal":
        """Each component at the mean and covariance under its own weights; its old self counts as `inertia` draws."""
        totals = weights.sum(axis=-1) + _TINY
        weights = weights / totals[..., None]
        effective = weights.sum(axis=-1) ** 2 / ((weights**2).sum(axis=-1) + _TINY)
        trust = (effective / (effective + inertia))[..., None, None]
        standard = np.linalg.inv(self.root) @ (points[:, None] - self.centre[..., None])
        mean = standard @ weights[..., None]
        covariance = (standard * weights[:, :, None]) @ standard.mT - mean * mean.mT
        scale = trust * narrowing * covariance + (1 - trust) * np.eye(points.shape[1])
        return Proposal(
            self.centre + (self.root @ (trust * mean))[..., 0],
            self.root @ np.linalg.cholesky(scale),
            (1 - _EVEN_SHARE) * totals / totals.sum(axis=1, keepdims=True) + _EVEN_SHARE / totals.shape[1],
        )

    def split(self, points: Array, log_weights: Array, components: int, rng: np.random.Generator) -> "Proposal":
        """A mixture with narrower copies of a lone t, placed at draws that are picked by their weights."""
        race = np.log(_capped(log_weights)) + rng.gumbel(size=log_weights.shape)
        picked = np.argsort(-race, axis=1)[:, None, :components]
        share = np.full((len(points), components), 1 / components)
        return Proposal(
            np.take_along_axis(points, picked, axis=2).mT, 0.7 * self.root.repeat(components, axis=1), share
        )


def _kernel(distance: Array, size: int) -> Array:
    """The density of a t and its wide share, at a squared distance from the centre."""
    near = _falling(1 + distance / _DEGREES, size)
    wide = _falling(1 + distance / (_DEGREES * _WIDE_SCALE**2), size)
    return (1 - _WIDE_SHARE) * near + _WIDE_SHARE / _WIDE_SCALE**size * wide


def _falling(base: Array, size: int) -> Array:
    return np.exp(-(_DEGREES + size) / 2 * np.log(base))


def _capped(log_weights: Array) -> Array:
    """Weights that sum to 1, of which no few can decide everything (Ionides, 2008)."""
    weights = np.exp(log_weights)
    weights = np.minimum(weights, weights.mean(axis=1, keepdims=True) * math.sqrt(weights.shape[1]))
    return np.nan_to_num(weights / weights.sum(axis=1, keepdims=True), nan=1 / weights.shape[1])
