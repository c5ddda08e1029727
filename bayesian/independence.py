"""Independence Metropolis–Hastings in NumPy: heavy-tailed proposals around the mode, scored in batches.

Proposals do not depend on the chain, so all of them are scored in one call, and only the cheap accept step is a loop.
"""

import math
from typing import NamedTuple

import numpy as np

from accelife.bayesian.density import Density
from accelife.censoring.data import Array

MOST_PARETO_K = 0.5
_DEGREES = 6
# A few proposals from far out find mass that the rest would never see.
_WIDE_SHARE, _WIDE_SCALE = 0.04, 3.0
_BURN_IN = 25


class Proposal(NamedTuple):
    """A Student t for each member: centre + root · t."""

    centre: Array
    root: Array

    def take(self, members: Array) -> "Proposal":
        return Proposal(self.centre[members], self.root[members])


class Chains(NamedTuple):
    """Each field has one entry for each member."""

    free: Array
    """(members, chains, draws, parameters)"""
    acceptance: Array
    effective_size: Array
    """The least over the coordinates, from how long each accepted proposal was held."""
    pareto_k: Array
    adapted: Proposal
    """A better proposal for another run."""


def _scored(
    density: Density, members: Array, proposal: Proposal, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Proposals and their log importance weights."""
    size = proposal.centre.shape[-1]
    normal = rng.standard_normal((len(members), size, count))
    stretch = np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (len(members), count)))
    standard = normal * np.where(rng.random(stretch.shape) < _WIDE_SHARE, _WIDE_SCALE * stretch, stretch)[:, None]
    distance, power = (standard**2).sum(axis=1) / _DEGREES, -(_DEGREES + size) / 2
    wide = _WIDE_SHARE / _WIDE_SCALE**size * (1 + distance / _WIDE_SCALE**2) ** power
    log_proposal = np.log((1 - _WIDE_SHARE) * (1 + distance) ** power + wide)
    free = (proposal.centre[..., None] + proposal.root @ standard).mT
    log_weights = density(free, members) - log_proposal
    return free, np.nan_to_num(log_weights - log_weights.max(axis=1, keepdims=True), nan=-1e300, neginf=-1e300)


def _matched(proposal: Proposal, free: Array, log_weights: Array) -> Proposal:
    """The proposal moved to the weighted mean and covariance, as far as the weights can be trusted."""
    weights = np.exp(log_weights)
    weights = np.minimum(weights, weights.mean(axis=1, keepdims=True) * math.sqrt(weights.shape[1]))
    weights = np.nan_to_num(weights / weights.sum(axis=1, keepdims=True), nan=1 / weights.shape[1])
    trust = (1 / (1 + 10 * (weights**2).sum(axis=1)))[:, None, None]
    standard = np.linalg.inv(proposal.root) @ (free.mT - proposal.centre[..., None])
    mean = standard @ weights[..., None]
    covariance = (standard * weights[:, None]) @ standard.mT - mean * mean.mT
    # A t with this scale has a little more than the posterior's variance.
    scale = trust * 0.85 * covariance + (1 - trust) * np.eye(free.shape[-1])
    return Proposal(
        proposal.centre + (proposal.root @ (trust * mean))[..., 0], proposal.root @ np.linalg.cholesky(scale)
    )


def first_proposal(density: Density, members: Array, pilot: int, rng: np.random.Generator) -> Proposal:
    """The Laplace approximation, corrected by a pilot sample for the skew that it cannot see."""
    proposal = Proposal(density.modes.centre[members, 0], density.modes.root[members, 0])
    with np.errstate(all="ignore"):
        return _matched(proposal, *_scored(density, members, proposal, pilot, rng))


def run_chains(
    density: Density, members: Array, proposal: Proposal, chains: int, draws: int, rng: np.random.Generator
) -> Chains:
    steps, count = draws + _BURN_IN, len(members)
    with np.errstate(all="ignore"):
        free, log_weights = _scored(density, members, proposal, chains * steps, rng)
        offered = np.ascontiguousarray(log_weights.reshape(-1, steps).T)
        bars = offered + rng.standard_exponential(offered.shape)
        accepted, held = np.ones(offered.shape, dtype=bool), offered[0].copy()
        for step in range(1, steps):
            np.greater(bars[step], held, out=accepted[step])
            np.copyto(held, offered[step], where=accepted[step])
        position = np.arange(count * chains * steps).reshape(-1, steps)
        state = np.maximum.accumulate(position * accepted.T, axis=1)[:, _BURN_IN:]
        columns = np.moveaxis(free, -1, 0).reshape(free.shape[-1], -1).take(state.reshape(count, -1), axis=1)
        holding = np.bincount(state.ravel()).take(state).reshape(count, -1)
        squares = (columns - columns.mean(axis=-1, keepdims=True)) ** 2
        effective_size = chains * draws * (squares.sum(axis=-1) / (squares * holding).sum(axis=-1)).min(axis=0)
        return Chains(
            np.moveaxis(columns, 0, -1).reshape(count, chains, draws, -1),
            accepted[_BURN_IN:].mean(axis=0).reshape(count, chains).mean(axis=1),
            np.nan_to_num(effective_size),
            pareto_k(log_weights),
            _matched(proposal, free, log_weights),
        )


def pareto_k(log_weights: Array) -> Array:
    """The shape of a generalised Pareto fitted to each row's largest weights (Zhang and Stephens, 2009).

    It is ArviZ's estimate, for thousands of rows at once. Above 0.5 the weights have no variance.
    """
    tail = math.ceil(min(log_weights.shape[1] / 5, 3 * math.sqrt(log_weights.shape[1])))
    largest = np.exp(np.sort(np.partition(log_weights, -tail - 1, axis=1)[:, -tail - 1 :], axis=1))
    excess = largest[:, 1:] - largest[:, :1]
    grid = 30 + int(math.sqrt(tail))
    offsets = 1 - np.sqrt(grid / (np.arange(grid) + 0.5))
    rates = 1 / excess[:, -1:] + offsets / (3 * excess[:, int(tail / 4 + 0.5) - 1, None])
    shapes = np.log1p(-rates[..., None] * excess[:, None]).mean(axis=-1)
    log_likelihood = tail * (np.log(-rates / shapes) - shapes - 1)
    weights = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    rate = (rates * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return np.nan_to_num((np.log1p(-rate * excess).sum(axis=1) + 5) / (tail + 10), nan=np.inf)
