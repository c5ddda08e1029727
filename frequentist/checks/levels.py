"""The family fitted to each stress level: on its own, and with shapes that all levels share."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accelife.censoring.data import Array, LifeData, Samples
from accelife.frequentist.search.maximum import Maxima, maximise, maximise_batch
from accelife.frequentist.search.problem import Problem
from accelife.models.likelihood.derivatives import Derivatives
from accelife.models.model import Model

# Up to this many levels get a search each; more are fitted as a batch.
_FEW_LEVELS = 12
_NO_STRESS = np.empty((1, 0))


@dataclass(frozen=True)
class Levels:
    """The data of a test whose units each stay at one condition, level by level."""

    model: Model
    data: LifeData
    values: Array
    index: Array

    @classmethod
    def of(cls, model: Model, data: LifeData) -> "Levels":
        return cls(model, data, *data.levels(model.stress.columns))

    @cached_property
    def bare(self) -> Model:
        """The family without a stress model."""
        return Model(self.model.family)

    def total(self, per_unit: Array | float) -> Array:
        """The sum over each level's units."""
        return np.bincount(self.index, self.data.count * per_unit, len(self.values))

    @cached_property
    def failures(self) -> Array:
        return self.total(np.isfinite(self.data.upper))

    @cached_property
    def bounded(self) -> Array:
        """Whether a level's scale has an estimate: some unit failed, and some unit is known to have lived a while."""
        return (self.failures > 0) & (
            self.total(self.data.lower > (0 if self.data.entry is None else self.data.entry)) > 0
        )

    @cached_property
    def _layout(self) -> tuple[Array, Array, Array]:
        sizes = np.bincount(self.index)
        return np.argsort(self.index, kind="stable"), np.cumsum(sizes) - sizes, sizes

    def rows(self, level: int) -> Array:
        order, first, sizes = self._layout
        return order[first[level] : first[level] + sizes[level]]

    def _problem(self, chosen: Array) -> Problem:
        order, first, sizes = self._layout
        place = np.arange(sizes[chosen].max())
        rows = order[first[chosen, None] + np.minimum(place, sizes[chosen, None] - 1)]
        units = self.data.count[rows] * (place < sizes[chosen, None])
        samples = Samples(
            self.data.lower[rows],
            self.data.upper[rows],
            units,
            np.zeros(len(place), dtype=int),
            None if self.data.entry is None else self.data.entry[rows],
        )
        return Problem(self.bare, samples, _NO_STRESS, False)

    def batches(self, chosen: Array) -> Iterator[tuple[Array, Problem]]:
        """Positions in `chosen` and those levels as a batch. Levels of like size go together, to spare padding."""
        size_class = np.ceil(np.log2(self._layout[2][chosen].clip(64)))
        for one in np.unique(size_class):
            positions = np.flatnonzero(size_class == one)
            yield positions, self._problem(chosen[positions])

    @cached_property
    def separate(self) -> Maxima:
        """Each level's own maximum-likelihood fit, where it has as many failures as the family has parameters."""
        count, size = len(self.values), len(self.bare.general)
        status = np.where(self.failures > 0, "too_few_failures", "no_failures").astype(object)
        found = Maxima(status, *(np.full((count, *shape), np.nan) for shape in ((), (size,), (size, size))))
        chosen = np.flatnonzero(self.failures >= size)
        if len(chosen) <= _FEW_LEVELS:
            for level in chosen:
                for field, value in zip(found, maximise(self._problem(level[None])), strict=False):
                    field[level] = value
        else:
            for positions, problem in self.batches(chosen):
                fits = maximise_batch(problem, problem.frame.general(problem.starts[0]))
                for field, values in zip(found, fits, strict=True):
                    field[chosen[positions]] = values
        found.general[status != "ok"] = np.nan
        return found

    def common_shape(self, chosen: Array, start: Array) -> float:
        """The greatest log-likelihood of these levels with common shapes and a scale each, or NaN if none is found.

        `start` holds (log shapes, log scale) for each. The scales are eliminated from every Newton step, so that the
        work grows only in proportion to the number of levels.
        """
        batches = list(self.batches(chosen))
        count, size = start.shape
        quartiles = self.bare.family.log_time(np.log(-np.log([0.75, 0.25])), np.exp(start[0, :-1]).tolist(), [0.0])
        unit = np.r_[np.ones(size - 1), min(float(np.ptp(quartiles)), 1.0)]

        def each(moves: Array) -> Derivatives:
            found = Derivatives(np.empty(count), np.empty((count, size)), np.empty((count, size, size)))
            for positions, problem in batches:
                internal = problem.frame.internal(start[positions] + unit * moves[positions])
                value, gradient, hessian = problem.derivatives(internal, np.arange(len(positions)))
                scaling = problem.frame.inverse * unit
                found.value[positions], found.gradient[positions] = value, gradient @ scaling
                found.hessian[positions] = scaling.T @ hessian @ scaling
            return found

        point = np.zeros((count, size))
        for _ in range(100):
            value, slope, hessian = each(point)
            if not np.isfinite(hessian).all() or np.abs(point[0, :-1]).max(initial=0) > 12:
                break
            own, cross = np.abs(hessian[:, -1, -1:]).clip(1e-8), hessian[:, :-1, -1]
            bend, directions = np.linalg.eigh(-hessian[:, :-1, :-1].sum(axis=0) - (cross / own).T @ cross)
            pull = (slope[:, :-1] + cross * slope[:, -1:] / own).sum(axis=0)
            shared = directions @ (pull @ directions / np.abs(bend).clip(1e-8))
            step = np.column_stack([np.tile(shared, (count, 1)), (slope[:, -1] + cross @ shared) / own[:, 0]])
            if (slope * step).sum() < 1e-7 + 1e-12 * abs(value.sum()):
                return float(value.sum())
            step *= min(1.0, 1 / np.abs(shared).max(initial=1e-9))
            step = step.clip(-5, 5)
            for _ in range(30):
                if each(point + step).value.sum() > value.sum():
                    break
                step /= 2
            else:
                break
            point += step
        return np.nan
