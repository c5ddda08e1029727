"""Schemes that withdraw working units at failures: until one threshold, in a test that ends by another."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import DrawLives, Observed, PlannedStops, drawn, latest_finite


@dataclass(frozen=True)
class Progressive(PlannedStops):
    """At the j-th failure, `removals[j]` working units are withdrawn at random; the m-th failure ends the test."""

    removals: tuple[int, ...]

    name = "progressive"
    _rule = "ends at failure {m}"
    _own_case: ClassVar[tuple[int, int, int]] = (0, 0, 0)
    """This scheme's case when the m-th failure comes before, between and after the two thresholds."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.m <= self.n:
            raise InputError(f"'removals' has {self.m} entries; give one for each planned failure, 1 to n = {self.n}.")
        if sum(self.removals) != self.n - self.m:
            raise InputError(
                f"'removals' sum to {sum(self.removals)}; with n = {self.n} units and m = {self.m} failures "
                f"they must sum to n − m = {self.n - self.m}."
            )

    @property
    def m(self) -> int:
        """The planned number of failures."""
        return len(self.removals)

    @property
    def _thresholds(self) -> tuple[float, float]:
        """The time after which nobody is withdrawn, and the time by which the test ends."""
        return np.inf, np.inf

    @property
    def _failure_range(self) -> tuple[int, int]:
        return 0 if self._thresholds[1] < np.inf else self.m, self.m

    def _wording(self) -> dict[str, str]:
        return {**super()._wording(), "m": str(self.m)}

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        lives = np.sort(drawn(draw_lives, samples, self.n), axis=1)
        t1, t2 = self._thresholds
        ordered = np.full((samples, self.m), np.inf)
        sample = np.arange(samples)
        rank = np.zeros(samples, dtype=int)
        withdrawn = np.zeros(samples, dtype=int)  # among the lives from `rank` on
        for failure, removal in enumerate(self.removals):
            # The running units are a random subset of the longer lives, so the number of withdrawn lives before
            # the next failure is beta-binomial. This spares following each unit.
            if withdrawn.any():
                passed = rng.binomial(withdrawn, rng.beta(1, self.n - rank - withdrawn))
                rank += passed
                withdrawn -= passed
            ordered[:, failure] = times = lives[sample, rank]
            if np.all(times > t2):
                break
            rank += 1
            withdrawn += removal * (times <= t1)
        return self._from_failures(ordered)

    def _from_failures(self, ordered: Array) -> Observed:
        t1, t2 = self._thresholds
        seen = (ordered <= t2) & np.isfinite(ordered)
        at = np.flatnonzero(self.removals[:-1])
        removed = np.array(self.removals)[at] * (seen[:, at] & (ordered[:, at] <= t1))
        last = ordered[:, -1]
        end = np.minimum(last, t2)
        if np.isinf(end).any():
            end = np.where(np.isinf(end), latest_finite(ordered, t1 if t1 < np.inf else 0), end)
        case = np.array(self._own_case)[(last > t1).astype(int) + (last > t2)]
        return self._rows(ordered, seen.sum(axis=1), end, removed, at, case)


@dataclass(frozen=True)
class ProgressiveHybrid(Progressive):
    """Progressive removals in a test that ends at the m-th failure or at time `t`, whichever comes first."""

    t: float

    name = "progressive-hybrid"
    _rule = "ends at the earlier of failure {m} and time {t}"
    _cases = ("the test ended at failure {m}", "the test ended at time {t}")
    _own_case = (1, 0, 2)

    @property
    def _thresholds(self) -> tuple[float, float]:
        return self.t, self.t


@dataclass(frozen=True)
class Adaptive(Progressive):
    """Progressive removals until time `t`; after it nobody is withdrawn until the m-th failure ends the test."""

    t: float

    name = "adaptive"
    _cases = (
        "failure {m} came by time {t}, so every removal was made as planned",
        "removals stopped at time {t}, and the test ended at failure {m}",
    )
    _own_case = (1, 2, 0)

    @property
    def _thresholds(self) -> tuple[float, float]:
        return self.t, np.inf


@dataclass(frozen=True)
class ImprovedAdaptive(Progressive):
    """Progressive removals until time `t1`, in a test that ends by time `t2`; cases as in Nassar et al. (2024)."""

    t1: float
    t2: float

    name = "improved-adaptive"
    _rule = "withdraws units until time {t1} and ends at the earlier of failure {m} and time {t2}"
    _cases = (
        "failure {m} came by time {t1}, so every removal was made as planned",
        "removals stopped at time {t1}, and the test ended at failure {m}",
        "removals stopped at time {t1}, and the test ended at time {t2}",
    )
    _own_case = (1, 2, 3)

    @property
    def _thresholds(self) -> tuple[float, float]:
        return self.t1, self.t2
