"""Schemes that withdraw nobody until the test ends, at max(k-th failure, min(max(r-th failure, t1), t2))."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import DrawLives, Observed, PlannedStops, drawn, latest_finite

_AT_K, _AT_R = "the test ended at failure {k}", "the test ended at failure {r}"
_AT_T, _AT_T1, _AT_T2 = (f"the test ended at time {{{key}}}" for key in ("t", "t1", "t2"))


class _Stop(NamedTuple):
    r: int
    k: int = 0
    t1: float = 0.0
    t2: float = np.inf


def _count_by(ordered: Array, time: float) -> Array:
    # A matrix product sums many short rows several times faster than `sum` does.
    return ((ordered <= time) @ np.ones(ordered.shape[1])).astype(int)


@dataclass(frozen=True)
class StoppingRule(PlannedStops):
    """The unified hybrid rule, of which each subclass fixes some settings."""

    _own_case: ClassVar[tuple[int, ...]] = (0,) * 6
    """This scheme's number for each of the unified rule's six cases."""

    @property
    @abstractmethod
    def _stop(self) -> _Stop: ...

    @property
    def _failure_range(self) -> tuple[int, int]:
        r, k, t1, t2 = self._stop
        return k if t2 < np.inf else r, self.n if t1 > 0 else r

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        ordered = np.sort(drawn(draw_lives, samples, self.n), axis=1)
        return self._from_failures(ordered[:, : self._failure_range[1]])

    def _from_failures(self, ordered: Array) -> Observed:
        r, k, t1, t2 = self._stop
        by_t1 = _count_by(ordered, t1)
        by_t2 = by_t1 if t2 == t1 else _count_by(ordered, t2)
        # Counted by rank and not by time, so that a tie with the r-th failure does not add a failure.
        failures = np.maximum(k, np.minimum(np.maximum(r, by_t1), by_t2))
        end = np.maximum(ordered[:, k - 1] if k else 0, np.clip(ordered[:, r - 1], t1, t2))
        if np.isinf(end).any():
            failures = np.minimum(failures, np.isfinite(ordered).sum(axis=1))
            end = np.where(np.isinf(end), latest_finite(ordered, t2 if t2 < np.inf else t1), end)
        # Each time limit that the k-th or the r-th failure misses moves the test on by one case.
        unified = (by_t1 < r) * (1 + 2 * (by_t1 < k) + (by_t2 < r) + (by_t2 < k))
        nobody = np.zeros((len(ordered), 0), dtype=int)
        return self._rows(ordered, failures, end, nobody, np.arange(0), np.array(self._own_case)[unified])


@dataclass(frozen=True)
class Complete(StoppingRule):
    """The test runs until every unit has failed."""

    name = "complete"
    _rule = "runs until all {n} units have failed"

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.n)


@dataclass(frozen=True)
class TypeI(StoppingRule):
    """The test ends at time `t`."""

    t: float

    name = "type-i"
    _rule = "ends at time {t}"

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.n, t1=self.t, t2=self.t)


@dataclass(frozen=True)
class TypeII(StoppingRule):
    """The test ends at the `r`-th failure."""

    r: int

    name = "type-ii"
    _rule = "ends at failure {r}"

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.r)


@dataclass(frozen=True)
class HybridI(StoppingRule):
    """The test ends at the `r`-th failure or at time `t`, whichever comes first."""

    r: int
    t: float

    name = "hybrid-i"
    _rule = "ends at the earlier of failure {r} and time {t}"
    _cases = (_AT_R, _AT_T)
    _own_case = (0, 1, 2, 0, 0, 0)

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.r, t2=self.t)


@dataclass(frozen=True)
class HybridII(StoppingRule):
    """The test ends at the `r`-th failure or at time `t`, whichever comes last."""

    r: int
    t: float

    name = "hybrid-ii"
    _rule = "ends at the later of failure {r} and time {t}"
    _cases = (_AT_T, _AT_R)
    _own_case = (1, 2, 0, 0, 0, 0)

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.r, t1=self.t)


@dataclass(frozen=True)
class GeneralizedHybridI(StoppingRule):
    """The test ends at the earlier of the `r`-th failure and time `t`, but not before the `k`-th failure."""

    k: int
    r: int
    t: float

    name = "generalized-hybrid-i"
    _rule = "ends at the earlier of failure {r} and time {t}, though not before failure {k}"
    _cases = (_AT_R, _AT_T, _AT_K)
    _own_case = (0, 0, 0, 1, 2, 3)

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.r, self.k, t2=self.t)


@dataclass(frozen=True)
class GeneralizedHybridII(StoppingRule):
    """The test ends at the `r`-th failure, but not before time `t1` nor after time `t2`."""

    r: int
    t1: float
    t2: float

    name = "generalized-hybrid-ii"
    _rule = "ends at failure {r}, though not before time {t1} nor after time {t2}"
    _cases = (_AT_T1, _AT_R, _AT_T2)
    _own_case = (1, 2, 3, 0, 0, 0)

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.r, t1=self.t1, t2=self.t2)


@dataclass(frozen=True)
class UnifiedHybrid(StoppingRule):
    """The generalized Type-II hybrid, run on if need be until the `k`-th failure; cases as in Hassan et al. (2025)."""

    k: int
    r: int
    t1: float
    t2: float

    name = "unified-hybrid"
    _rule = "ends at failure {r}, held between times {t1} and {t2}, though never before failure {k}"
    _cases = (
        "failure {r} came by time {t1}, and " + _AT_T1,
        "failure {k} came by time {t1}, and " + _AT_R,
        "failure {k} came by time {t1}, and " + _AT_T2,
        "failure {k} came after time {t1}, and " + _AT_R,
        "failure {k} came after time {t1}, and " + _AT_T2,
        "failure {k} came after time {t2}, and the test ended there",
    )
    _own_case = (1, 2, 3, 4, 5, 6)

    @property
    def _stop(self) -> _Stop:
        return _Stop(self.r, self.k, self.t1, self.t2)
