"""A sampler's settings, and one run's draws."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array


class Settings(NamedTuple):
    """`draws` and `tune` are per chain."""

    chains: int
    draws: int
    tune: int
    target_accept: float | None = None

    def __str__(self) -> str:
        acceptance = f", target acceptance {self.target_accept:g}" if self.target_accept else ""
        return f"{self.chains} chains of {self.draws:,} draws{acceptance}"


class Run(NamedTuple):
    sampler: str
    settings: Settings
    free: Array
    """(chains, draws, parameters), in the sampler's coordinates."""
    statistics: Mapping[str, Array]
    """(chains, draws) each."""
    pareto_k: float | None = None


def side_by_side(each: Sequence[Array]) -> Array:
    """Independent runs on different parameters, (..., draws, parameters), as one. Longer runs are thinned evenly."""
    count = min(run.shape[-2] for run in each)
    return np.concatenate([run[..., np.arange(count) * run.shape[-2] // count, :] for run in each], axis=-1)


# Each sampler's runs at default settings: the next is made only if the one before fails its checks.
LADDERS = {
    "nuts": (Settings(4, 2500, 1000, 0.9), Settings(4, 15_000, 2000, 0.99), Settings(4, 40_000, 4000, 0.995)),
    "metropolis": (Settings(4, 5000, 1000), Settings(4, 25_000, 2000)),
    "independence": (Settings(4, 5000, 2000), Settings(4, 20_000, 0), Settings(4, 40_000, 0)),
}
