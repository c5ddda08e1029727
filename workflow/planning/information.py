"""The expected information of a test, and from it the large-sample variance of what the test is run to find.

    I = Σ over expected failures of (∂ log h)(∂ log h)ᵀ          where failures are seen as they happen
    I = Σ over intervals of n·S·(∂ΔH)(∂ΔH)ᵀ / (exp(ΔH) − 1)      where they are found at readouts

Both hold for any model, since only its own hazards are used (Efron and Johnstone, 1990).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import Group, Scheme
from accelife.censoring.schemes.inspection import Inspection
from accelife.frequentist.intervals.wald import scaled_gradient
from accelife.models.arrays import LOG_HUGE, NUMPY, split
from accelife.models.model import Model
from accelife.models.results.quantities import Quantity
from accelife.models.simulation import group_values
from accelife.planning.at_risk import ALL_FAILED, Cumulative, failure_nodes

# Central differences along directions that move each predictor by about 1 are then good to nine digits.
_STEP = 1e-5
# Information whose least eigenvalue is below this share of its largest is singular, but for rounding.
_SINGULAR = 1e-11
# Added to a diagonal, in proportion and outright, so that a test without failures has a huge variance and no error.
_RIDGE, _FLOOR = 1e-14, 1e-100


class Information(NamedTuple):
    """Of one group at each of several levels: (truths, levels, ...)."""

    matrix: Array
    failures: Array
    """Expected in each step of the test; a steady stress has one step."""


@dataclass(frozen=True)
class Gauge:
    """What measures a plan: a model, the quantity wanted, and one or more truths as general working vectors."""

    model: Model
    target: Quantity
    truths: Array
    basis: Array
    """Columns are the directions in which parameters are varied; information is in these coordinates."""

    @classmethod
    def of(cls, model: Model, target: Quantity, truths: Array, conditions: Array) -> "Gauge":
        """The basis makes the predictors orthonormal over these conditions, so that no unit of stress matters."""
        table, basis = model.table, np.zeros((truths.shape[1],) * 2)
        for predictor in table.predictors:
            positions, matrix, _ = table.design(predictor, model.stress.covariates(conditions), (len(conditions),))
            size = np.linalg.norm(matrix, axis=1, keepdims=True)
            size[size == 0] = 1
            spread, directions = np.linalg.eigh((matrix / size) @ (matrix / size).T / len(conditions))
            basis[positions, positions] = directions / size / np.sqrt(np.where(spread > _RIDGE, spread, 1))
        return cls(model, target, truths, basis)

    def under(self, truths: Array) -> "Gauge":
        return replace(self, truths=np.atleast_2d(truths))

    @cached_property
    def gradient(self) -> Array:
        """Of the log of the target, (truths, 1, parameters, 1)."""
        return scaled_gradient(self.target, self.truths, self.basis)[1][:, None, :, None]

    def cumulative(self, levels: Array, entry: float = 0.0) -> Cumulative:
        """From a time to the H gained since entry, with a row for each truth and level."""
        general, level = self._rows(levels)

        def reached(time: float) -> Array:
            if time in (0, np.inf):
                return np.full((len(general), 1), time)
            log_cumulative = self._log_hazards(general[:, None], np.full((len(general), 1), time), levels, level)[0]
            return np.exp(np.minimum(log_cumulative[:, 0], LOG_HUGE))

        before = reached(entry)
        return lambda time: np.maximum(reached(time) - before, 0)

    def information(self, scheme: Scheme, levels: Array, entry: float = 0.0) -> Information:
        """Of a group at each of these levels, (levels, columns). A stress that varies takes one level at a time."""
        stress, (general, level) = self.model.stress, self._rows(levels)
        changes = stress.timeline(levels).starts[0, 1:]
        nodes, failures = failure_nodes(scheme, self.cumulative(levels, entry), changes)
        values = levels[0] if stress.varies_in_time else levels[level[:, 0]]
        log_cumulative = np.log(nodes + self.cumulative(levels)(entry))
        log_time = stress.log_time(self.model.core(NUMPY, split(general)), log_cumulative, values)
        time = np.exp(np.clip(log_time, -LOG_HUGE, LOG_HUGE))
        if isinstance(scheme, Inspection):
            scores, weights = self._at_readouts(scheme, levels, entry)
        else:
            scores, weights = self._slopes(self._log_hazards(self._varied(general), time, levels, level)[1]), failures
        scores = np.where(np.isfinite(scores), scores, 0.0)
        matrix = (scores * weights[:, None]) @ scores.mT
        step = np.searchsorted(changes, time)
        by_step = np.stack([(failures * (step == one)).sum(axis=1) for one in range(len(changes) + 1)], axis=1)
        shape = (len(self.truths), len(levels))
        return Information(matrix.reshape(*shape, *self.basis.shape), by_step.reshape(*shape, -1))

    def of_groups(self, groups: tuple[Group, ...]) -> list[Information]:
        levels = group_values(self.model, groups)
        return [self.information(one.scheme, at[None], one.entry) for one, at in zip(groups, levels, strict=True)]

    def inverse(self, matrix: Array) -> Array:
        ridge = _RIDGE * np.trace(matrix, axis1=-2, axis2=-1) + _FLOOR
        return np.linalg.inv(matrix + ridge[..., None, None] * np.eye(len(self.basis)))

    def se_log(self, matrix: Array) -> Array:
        """The delta method, for information of the shape (truths, plans, parameters, parameters)."""
        return np.sqrt((self.gradient.mT @ self.inverse(matrix) @ self.gradient)[..., 0, 0])

    def _rows(self, levels: Array) -> tuple[Array, Array]:
        level = np.tile(np.arange(len(levels)), len(self.truths))
        return self.truths.repeat(len(levels), axis=0), level[:, None, None]

    def _varied(self, general: Array) -> Array:
        return general[:, None] + _STEP * np.vstack([self.basis.T, -self.basis.T])

    @staticmethod
    def _slopes(varied: Array) -> Array:
        return np.subtract(*np.split(varied, 2, axis=1)) / (2 * _STEP)

    def _log_hazards(self, general: Array, time: Array, levels: Array, level: Array) -> list[Array]:
        """log H and log h, (rows, vectors, times), from (rows, vectors, parameters) and (rows, times)."""
        found = self.model.stress.exposure(time[:, None], levels, level).log_hazards(
            self.model.core(NUMPY, split(general))
        )
        return [np.broadcast_to(one, (*general.shape[:2], time.shape[1])) for one in found]

    def _at_readouts(self, scheme: Inspection, levels: Array, entry: float) -> tuple[Array, Array]:
        general, level = self._rows(levels)
        times = np.tile([entry] * (entry > 0) + [time for time in scheme.times if time > entry], (len(general), 1))
        varied = np.exp(self._log_hazards(self._varied(general), times, levels, level)[0]).clip(max=2 * ALL_FAILED)
        gained = np.diff(varied) if entry else np.diff(varied, prepend=0.0)
        middle = gained.mean(axis=1)
        starting = scheme.n * np.exp(middle - np.cumsum(middle, axis=1))
        return self._slopes(gained), np.where(middle > _FLOOR, starting / np.expm1(middle), 0.0)


def is_singular(matrix: Array) -> Array:
    """Whether each plan's information, (truths, plans, parameters, parameters), leaves some parameter unknown."""
    spread = np.linalg.eigvalsh(matrix.mean(axis=0))
    return ~(spread[:, 0] > _SINGULAR * spread[:, -1])
