"""The stresses that each group of units lives through, as steps and linear ramps."""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array

# Gauss–Legendre nodes, crowded towards a ramp's ends, where a power law that starts from zero is not smooth. This many
# integrate exponents from 0.5 to 60, and a speed that grows by exp(40), to 1e-8.
_RAMP_NODES = 32
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(_RAMP_NODES)
_RAMP_RULE = (1 + np.sin(np.pi * _ROOTS / 2)) / 2, _WEIGHTS * np.pi / 4 * np.cos(np.pi * _ROOTS / 2)
_FLAT_RULE = np.array([0.5]), np.array([1.0])
# A ramp may start or end where its relation is not defined, so stresses are taken this share inside it.
_INSIDE = 1e-12


class Timeline(NamedTuple):
    """Steps, (levels, steps, ...). A level with fewer steps is padded with steps that start at infinity."""

    starts: Array
    ends: Array
    first: Array
    """The stresses at each step's start."""
    last: Array

    @property
    def is_ramp(self) -> Array:
        return (self.first != self.last).any(axis=-1)

    @property
    def rule(self) -> tuple[Array, Array]:
        """Shares of a stretch of time, and weights, that integrate over it."""
        return _RAMP_RULE if self.is_ramp.any() else _FLAT_RULE

    def step(self, time: Array, level: Array, after_change: bool = False) -> Array:
        """The step of each time, counted through all levels. A time on a change belongs before it, by default."""
        count, steps = self.starts.shape
        if count == 1:
            return np.searchsorted(self.starts[0, 1:], time, side="right" if after_change else "left")
        # Complex numbers sort by their real part first.
        changes, wanted = np.empty((count, steps), complex), np.empty(np.broadcast(time, level).shape, complex)
        changes.real, changes.imag = np.arange(count)[:, None], np.where(self.starts > 0, self.starts, -1.0)
        wanted.real, wanted.imag = level, time
        return np.searchsorted(changes.ravel(), wanted, side="right" if after_change else "left") - 1

    def stresses(self, step: Array, time: Array) -> Array:
        """The stresses, (..., names), at times within these steps."""
        first, last = (values.reshape(self.starts.size, -1)[step] for values in (self.first, self.last))
        if not self.is_ramp.any():
            return first
        start, end = self.starts.ravel()[step], self.ends.ravel()[step]
        with np.errstate(invalid="ignore"):
            share = np.nan_to_num((time - start) / (end - start)).clip(_INSIDE, 1 - _INSIDE)
        return first + share[..., None] * (last - first)

    def stages(self) -> tuple[Array, Array]:
        """Steady conditions that stand for the steps, with each one's step: a ramp has its middle and its top."""
        real, ramp = np.isfinite(self.starts).ravel(), self.is_ramp.ravel()
        step = np.repeat(np.arange(len(real)), real * (1 + ramp))
        first, last = (values.reshape(len(real), -1)[step] for values in (self.first, self.last))
        is_top = np.r_[False, step[1:] == step[:-1]][:, None]
        return np.where(is_top, np.maximum(first, last), (first + last) / 2), step

    def cut(self, times: Array) -> tuple["Timeline", Array]:
        """The same stresses with each step cut in two at its time, unless that is NaN; and which are first halves."""
        is_cut = ~np.isnan(times)
        at_cut = self.stresses(np.arange(times.size).reshape(times.shape), np.where(is_cut, times, self.starts))
        early = (
            self.starts,
            np.fmin(times, self.ends),
            self.first,
            np.where(is_cut[..., None], at_cut, self.last),
            is_cut,
        )
        late = np.where(is_cut, times, np.inf), np.where(is_cut, self.ends, np.inf), at_cut, self.last, is_cut & False
        halves = [np.concatenate(pair, axis=1) for pair in zip(early, late, strict=True)]
        order = np.argsort(halves[0], axis=1, kind="stable")[:, : np.isfinite(halves[0]).sum(axis=1).max()]
        *fields, is_early = (values[np.arange(len(times))[:, None], order] for values in halves)
        return Timeline(*fields), is_early
