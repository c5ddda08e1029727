"""Posteriors of many simulated samples at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from accelife.bayesian.density import Density
from accelife.bayesian.independence import MOST_PARETO_K, Proposal, first_proposal, run_chains
from accelife.bayesian.sampling import WANTED_EFFECTIVE_SIZE, Sampler
from accelife.censoring.data import Array

_CHAINS, _PILOT = 8, 300
_DRAWS = (330, 1000, 5000)
# Proposals held at once; it bounds memory.
_MOST_PROPOSALS = 120_000


class Draws(NamedTuple):
    """Posterior draws of some members of a batch."""

    members: Array
    general: Array
    """(members, draws, parameters)"""
    effective_size: Array
    sampler: str
    converged: bool


def sample_batch(density: Density, members: Array, rng: np.random.Generator) -> Iterator[Draws]:
    """Every member's draws, a block at a time and in no fixed order, each with 1000 effective draws or flagged.

    Members that fail the independence sampler's checks get longer runs, and then NUTS, which is compiled once.
    """
    if not len(members):
        return
    pieces = [first_proposal(density, members[block], _PILOT, rng) for block in _blocks(len(members), _PILOT)]
    proposal = Proposal(*map(np.concatenate, zip(*pieces, strict=True)))
    for draws in _DRAWS:
        passed = np.zeros(len(members), dtype=bool)
        for block in _blocks(len(members), _CHAINS * draws):
            chains = run_chains(density, members[block], proposal.take(block), _CHAINS, draws, rng)
            proposal.centre[block], proposal.root[block] = chains.adapted
            free = chains.free.reshape(len(block), _CHAINS * draws, -1)
            with np.errstate(all="ignore"):
                good = (chains.effective_size >= WANTED_EFFECTIVE_SIZE) & (chains.pareto_k <= MOST_PARETO_K)
                passed[block] = good = good & ~density.missed_mode(free, members[block])
                general = density.target.at(free[good])[1]
            if good.any():
                yield Draws(members[block][good], general, chains.effective_size[good], "independence", True)
        members, proposal = members[~passed], proposal.take(~passed)
    for member in members:
        run, _, diagnostics, _ = Sampler(density, member, rng).sample("nuts", {})
        with np.errstate(all="ignore"):
            general = density.target.at(run.free.reshape(1, diagnostics.draws, -1))[1]
        yield Draws(np.array([member]), general, np.array([diagnostics.ess_bulk_min]), "nuts", not diagnostics.faults)


def _blocks(count: int, proposals: int) -> list[Array]:
    size = max(1, _MOST_PROPOSALS // proposals)
    return [np.arange(first, min(first + size, count)) for first in range(0, count, size)]
