"""Posteriors of many simulated samples at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.independence import (
    COMPONENTS,
    MOST_PARETO_K,
    first_proposal,
    mixture_proposal,
    run_chains,
)
from accelife.bayesian.samplers.proposal import Proposal
from accelife.bayesian.samplers.run import side_by_side
from accelife.bayesian.samplers.sampling import WANTED_EFFECTIVE_SIZE, Sampler
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError


class _Rung(NamedTuple):
    """Draws for each chain, after the proposal has become a mixture and been fitted to pilots of these sizes."""

    draws: int
    pilots: tuple[int, ...] = ()


_CHAINS, _PILOT = 8, 300
_LADDER = (
    _Rung(270),
    _Rung(700),
    _Rung(600, (1000,) * 6),
    _Rung(1200, (3000,) * 2),
    _Rung(2500, (6000,) * 2),
    _Rung(5000, (12_000,) * 2),
)
# Proposals held at once; it bounds memory.
_MOST_PROPOSALS = 200_000


class Draws(NamedTuple):
    """Posterior draws of some members of a batch."""

    members: Array
    general: Array
    """(members, draws, parameters)"""
    effective_size: Array
    sampler: str
    converged: bool


def sample_batch(
    density: Density, members: Array, rng: np.random.Generator, sampler: str = "independence"
) -> Iterator[Draws]:
    """Every member's draws, a block at a time and in no fixed order, each with 1000 effective draws or flagged.

    Members that fail the independence sampler's checks get longer runs, then a mixture as their proposal, and at
    last NUTS, which is compiled once. One of PyMC's samplers, if it is named, takes each member on its own.
    """
    if not len(members):
        return
    if density.parts:
        yield from _by_mode(density, members, rng, sampler)
        return
    if sampler != "independence":
        yield from (_by_pymc(density, member, rng, sampler) for member in members)
        return
    proposal = _joined([first_proposal(density, block, _PILOT, rng) for block in _blocks(members, _PILOT)])
    efficiency = np.ones(len(members))
    for draws, pilots in _LADDER:
        # A longer run on the same kind of proposal is made only where it can be expected to suffice.
        hopeful = bool(pilots) | (efficiency * _CHAINS * draws > 1.1 * WANTED_EFFECTIVE_SIZE)
        left = [(members[~hopeful], proposal.take(~hopeful), efficiency[~hopeful])] if not hopeful.all() else []
        for block in _blocks(np.flatnonzero(hopeful), _CHAINS * draws * (COMPONENTS if pilots else 1)):
            fitted = mixture_proposal(density, members[block], proposal.take(block), COMPONENTS, pilots, rng)
            chains = run_chains(density, members[block], fitted, _CHAINS, draws, rng)
            free = chains.free.reshape(len(block), _CHAINS * draws, -1)
            with np.errstate(all="ignore"):
                good = (chains.effective_size >= WANTED_EFFECTIVE_SIZE) & (chains.pareto_k <= MOST_PARETO_K)
                good &= ~density.missed_mode(free, members[block])
                general = density.target.at(free)[1]
            if good.any():
                yield Draws(members[block][good], general[good], chains.effective_size[good], "independence", True)
            if not good.all():
                rate = chains.effective_size[~good] / (_CHAINS * draws)
                left.append((members[block][~good], chains.adapted_for(~good), rate))
        if not left:
            return
        remaining, proposals, rates = zip(*left, strict=True)
        members, proposal, efficiency = np.concatenate(remaining), _joined(proposals), np.concatenate(rates)
    for member in members:
        yield _by_pymc(density, member, rng, "nuts")


def _by_mode(density: Density, members: Array, rng: np.random.Generator, sampler: str) -> Iterator[Draws]:
    found: dict[int, list[tuple[Array, float, str, bool]]] = {member: [] for member in members.tolist()}
    for own in density.parts:
        for draws in sample_batch(own, members, rng, sampler):
            for member, general, size in zip(draws.members.tolist(), draws.general, draws.effective_size, strict=True):
                found[member].append((general, size, draws.sampler, draws.converged))
    for member, each in found.items():
        general, sizes, samplers, converged = zip(*each, strict=True)
        used = "nuts" if "nuts" in samplers else sampler
        yield Draws(np.array([member]), side_by_side(general)[None], np.array([min(sizes)]), used, all(converged))


def _by_pymc(density: Density, member: int, rng: np.random.Generator, sampler: str) -> Draws:
    members = np.array([member])
    try:
        run, _, diagnostics, _ = Sampler(density, member, rng).sample(sampler, {})
    except InputError:
        # The priors give this one sample no probability, which must not end the work on the others.
        return Draws(members, np.empty((1, 0, len(density.target.unit))), np.zeros(1), sampler, False)
    with np.errstate(all="ignore"):
        general = density.target.at(run.free.reshape(1, diagnostics.draws, -1))[1]
    converged = not diagnostics.faults and diagnostics.ess_bulk_min >= WANTED_EFFECTIVE_SIZE
    return Draws(members, general, np.array([diagnostics.ess_bulk_min]), sampler, converged)


def _joined(proposals: Sequence[Proposal]) -> Proposal:
    return Proposal(*map(np.concatenate, zip(*proposals, strict=True)))


def _blocks(members: Array, proposals: int) -> list[Array]:
    size = max(1, _MOST_PROPOSALS // proposals)
    return [members[first : first + size] for first in range(0, len(members), size)]
