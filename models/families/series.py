"""The life of a unit that fails by the first of several independent failure modes: H = Σ H of each mode."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.models.arrays import LOG_HUGE, NUMPY, Namespace, Tensor
from accelife.models.families.life import Aging, log_tail_index

# Newton's method converges quadratically, so after a step this short the log time is exact to rounding.
_LAST_STEP = 1e-9
# Bisection alone would need about this many steps.
_MOST_STEPS = 60
# Integrals are cut into panels at the times where any one mode's log H has these values, so that a narrow mode is
# resolved beside a wide one. They run from a share failed of 1e-13 to a share surviving of 1e-289.
_PANEL_EDGES = np.r_[-30, -22, -16, -11, -7.5, -5, -3, -1.75, np.arange(-0.75, 6.6, 0.8)]
_NODES, _WEIGHTS = special.roots_sh_legendre(6)


class Series(NamedTuple):
    """One life for each mode, all at the same condition."""

    lives: Sequence[Aging]

    def _each(self, log_time: Tensor) -> tuple[Array, Array]:
        """log H and log h, with the modes on a new first axis."""
        each = np.array(np.broadcast_arrays(*(x for life in self.lives for x in life.log_hazards(NUMPY, log_time))))
        return each[::2], each[1::2]

    def log_hazards(self, xp: Namespace, log_time: Tensor) -> tuple[Tensor, Tensor]:
        """log H(t) and log h(t)."""
        log_cumulative, log_hazard = self._each(log_time)
        return np.logaddexp.reduce(log_cumulative), np.logaddexp.reduce(log_hazard)

    def _first_to_reach(self, log_cumulative: Tensor) -> Array:
        return np.min(np.broadcast_arrays(*(life.log_time(log_cumulative) for life in self.lives)), axis=0)

    def log_time(self, log_cumulative: Tensor) -> Array:
        """The log time at which log H reaches a value, by Newton's method within a bracket.

        That is after the first mode has reached its equal share of H, and before the first has reached all of it.
        """
        low = self._first_to_reach(log_cumulative - math.log(len(self.lives)))
        found = high = self._first_to_reach(log_cumulative)
        for _ in range(_MOST_STEPS):
            reached, log_hazard = self.log_hazards(NUMPY, found)
            early = reached < log_cumulative
            low, high = np.where(early, found, low), np.where(early, high, found)
            newton = found + (log_cumulative - reached) * np.exp(reached - log_hazard - found)
            is_inside = (newton >= low - _LAST_STEP) & (newton <= high + _LAST_STEP)
            found, before = np.where(is_inside, newton, (low + high) / 2), found
            if not (np.abs(found - before) > _LAST_STEP).any():
                break
        return found

    def log_tail_index(self) -> Array:
        return log_tail_index(self)

    def _failures(self, until: Tensor) -> tuple[Array, Array]:
        """Gauss–Legendre nodes up to a log time, and the log probability of failing at each by each mode: h·S·dt."""
        edges = np.concatenate(np.broadcast_arrays(*(life.log_time(_PANEL_EDGES) for life in self.lives)), axis=-1)
        # A slow mode's edges may lie long after the last unit has failed by another.
        last = np.minimum(until, self._first_to_reach(_PANEL_EDGES[-1]))
        edges = np.minimum(np.sort(edges, axis=-1), last)
        width = np.diff(edges, axis=-1)[..., None]
        log_time = NUMPY.ungrouped(edges[..., :-1, None] + width * _NODES)
        log_cumulative, log_hazard = self._each(log_time)
        cumulative = np.exp(np.minimum(log_cumulative, LOG_HUGE)).sum(axis=0)
        with np.errstate(divide="ignore"):
            return log_time, log_hazard - cumulative + log_time + np.log(NUMPY.ungrouped(width * _WEIGHTS))

    def log_mean(self) -> Array:
        """log ∫ t f(t) dt."""
        log_time, log_failing = self._failures(np.inf)
        integral = _log_sum(np.logaddexp.reduce(log_failing) + log_time)
        return np.where(self.log_tail_index() > 0, integral, np.inf)

    def log_failed_by_mode(self, until: Tensor) -> Array:
        """log ∫ h of a mode · S dt up to a log time, with the modes on the last axis."""
        return np.moveaxis(_log_sum(self._failures(until)[1])[..., 0], 0, -1)


def _log_sum(terms: Array) -> Array:
    top = terms.max(axis=-1, keepdims=True)
    return top + np.log(np.exp(terms - top).sum(axis=-1, keepdims=True))
