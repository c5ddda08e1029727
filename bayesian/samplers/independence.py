"""Independence Metropolis–Hastings in NumPy: heavy-tailed proposals around the mode, scored in batches.

Proposals do not depend on the chain, so all of them are scored in one call, and only the cheap accept step is a loop.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.proposal import Proposal
from accelife.censoring.data import Array

MOST_PARETO_K = 0.5
_BURN_IN = 25
# Enough components for a bent core and two for each arm. Small pilots place them, and large ones tune them.
COMPONENTS, _PILOTS = 8, (2000,) * 4 + (6000,) * 4


class Chains(NamedTuple):
    """Each field has one entry for each member."""

    free: Array
    """(members, chains, draws, parameters)"""
    effective_size: Array
    """The least over the coordinates, from how long each accepted proposal was held."""
    pareto_k: Array
    proposal: Proposal
    points: Array
    log_weights: Array

    @property
    def adapted(self) -> Proposal:
        """A better proposal for another run."""
        return self.adapted_for(np.arange(len(self.points)))

    def adapted_for(self, members: Array) -> Proposal:
        with np.errstate(all="ignore"):
            return self.proposal.take(members).matched(self.points[members], self.log_weights[members])


def _scored(
    density: Density, members: Array, proposal: Proposal, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Proposals, (members, parameters, count), and their log importance weights."""
    points, log_proposal = proposal.draw(count, rng)
    log_weights = density(points.mT, members) - log_proposal
    log_weights[~(log_weights < np.inf)] = -np.inf
    return points, np.fmax(log_weights - log_weights.max(axis=1, keepdims=True), -1e300)


def first_proposal(density: Density, members: Array, pilot: int, rng: np.random.Generator) -> Proposal:
    """The Laplace approximation, corrected by a pilot sample for the skew that it cannot see."""
    proposal = Proposal(density.modes.centre[members, :1], density.modes.root[members, :1], np.ones((len(members), 1)))
    with np.errstate(all="ignore"):
        return proposal.matched(*_scored(density, members, proposal, pilot, rng))


def mixture_proposal(
    density: Density,
    members: Array,
    proposal: Proposal,
    components: int,
    pilots: Sequence[int],
    rng: np.random.Generator,
) -> Proposal:
    """A mixture that follows a bent or long-armed posterior further with each pilot sample (Cappé et al., 2008)."""
    with np.errstate(all="ignore"):
        for pilot in pilots:
            scored = _scored(density, members, proposal, pilot, rng)
            if proposal.share.shape[1] == 1:
                proposal = proposal.split(*scored, components, rng)
                if len(density.problem.model.family.stressed) > 1:
                    centre, root = density.arms(members)
                    proposal.centre[:, -centre.shape[1] :], proposal.root[:, -centre.shape[1] :] = centre, root
                    scored = _scored(density, members, proposal, pilot, rng)
            proposal = proposal.matched(*scored)
    return proposal


def thorough_proposal(density: Density, members: Array, proposal: Proposal, rng: np.random.Generator) -> Proposal:
    """The mixture for a single fit, which can afford more pilots than a study's replicates."""
    return mixture_proposal(density, members, proposal, COMPONENTS, _PILOTS, rng)


def weighted_draws(density: Density, members: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Importance draws of one member, (parameters, count), and their weights. No chain has to find its way to them."""
    proposal = thorough_proposal(density, members, first_proposal(density, members, _PILOTS[0], rng), rng)
    with np.errstate(all="ignore"):
        points, log_weights = _scored(density, members, proposal, 60_000, rng)
    return points[0], np.exp(log_weights[0]) / np.exp(log_weights[0]).sum()


def run_chains(
    density: Density, members: Array, proposal: Proposal, chains: int, draws: int, rng: np.random.Generator
) -> Chains:
    steps, count = draws + _BURN_IN, len(members)
    with np.errstate(all="ignore"):
        points, log_weights = _scored(density, members, proposal, chains * steps, rng)
        offered = np.ascontiguousarray(log_weights.reshape(-1, steps).T)
        bars = offered + rng.standard_exponential(offered.shape)
        accepted, held = np.ones(offered.shape, dtype=bool), offered[0].copy()
        for step in range(1, steps):
            np.greater(bars[step], held, out=accepted[step])
            np.copyto(held, offered[step], where=accepted[step])
        position = np.arange(count * chains * steps).reshape(-1, steps)
        state = np.maximum.accumulate(position * accepted.T, axis=1)[:, _BURN_IN:]
        columns = points.swapaxes(0, 1).reshape(points.shape[1], -1).take(state.reshape(count, -1), axis=1)
        holding = np.bincount(state.ravel()).take(state).reshape(count, -1)
        squares = (columns - columns.mean(axis=-1, keepdims=True)) ** 2
        effective_size = chains * draws * (squares.sum(axis=-1) / (squares * holding).sum(axis=-1)).min(axis=0)
        return Chains(
            np.moveaxis(columns, 0, -1).reshape(count, chains, draws, -1),
            np.nan_to_num(effective_size),
            pareto_k(log_weights),
            proposal,
            points,
            log_weights,
        )


def pareto_k(log_weights: Array) -> Array:
    """The shape of a generalised Pareto fitted to each row's largest weights (Zhang and Stephens, 2009).

    It is ArviZ's estimate, for thousands of rows at once. Above 0.5 the weights have no variance.
    """
    tail = math.floor(min(log_weights.shape[1] / 5, 3 * math.sqrt(log_weights.shape[1])))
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
