"""The family fitted to each stress level: on its own, and with the shapes that the model gives it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from accelife.censoring.data import Array, LifeData, Samples
from accelife.frequentist.search.maximum import Maxima, maximise, maximise_batch
from accelife.frequentist.search.problem import Problem
from accelife.models.likelihood.derivatives import Derivatives
from accelife.models.model import Model

# Up to this many levels get a search each; more are fitted as a batch.
_FEW_LEVELS = 12
_NO_STRESS = np.empty((1, 0))
# Padding levels to this many rows costs less than a batch of their own.
_SMALL_LEVEL = 64
# Columns whose least singular value is below this share of the greatest are collinear.
_COLLINEAR = 1e-9
# Newton's method needs about six steps. It stops when one promises less than this, or than rounding can show.
_MOST_STEPS, _MOST_HALVINGS, _LEAST_GAIN, _ROUNDING = 100, 30, 1e-7, 1e-12
# One step changes a log shape, and a log scale in spreads of the lives, by at most this.
_SHAPE_STEP, _SCALE_STEP = 1.0, 5.0
# A log shape that has moved this far is on its way to a boundary.
_RUNAWAY = 12
_LEAST_CURVATURE = 1e-8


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
        size_class = np.ceil(np.log2(self._layout[2][chosen].clip(_SMALL_LEVEL)))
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

    def shape_moves(self, chosen: Array, also_by: Sequence[Array] = ()) -> Array:
        """The independent ways in which the model can change these levels' log shapes: (levels, shapes, ways).

        With `also_by`, the first shape may follow these columns too.
        """
        model, covariates = self.model, self.model.stress.covariates(self.values[chosen])
        blocks = [model.table.design(name, covariates, (len(chosen),)).matrix for name in model.family.shapes]
        blocks[0] = np.vstack([blocks[0], *also_by])
        columns = linalg.block_diag(*blocks).T
        sizes = np.linalg.norm(columns, axis=0)
        basis = linalg.orth(columns[:, sizes > 0] / sizes[sizes > 0], _COLLINEAR) * np.sqrt(len(chosen))
        return basis.reshape(len(blocks), len(chosen), basis.shape[1]).swapaxes(0, 1)

    def with_own_scales(self, chosen: Array, start: Array, shape_moves: Array) -> float:
        """The greatest log-likelihood of these levels with a scale each, or NaN if none is found.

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
        for _ in range(_MOST_STEPS):
            value, slope, hessian = each(point)
            if not np.isfinite(hessian).all() or np.abs(point[:, :-1]).max() > _RUNAWAY:
                break
            step = _newton_step(slope, hessian, shape_moves)
            if (slope * step).sum() < _LEAST_GAIN + _ROUNDING * abs(value.sum()):
                return float(value.sum())
            step = (step / max(1.0, np.abs(step[:, :-1]).max() / _SHAPE_STEP)).clip(-_SCALE_STEP, _SCALE_STEP)
            for _ in range(_MOST_HALVINGS):
                if each(point + step).value.sum() > value.sum():
                    break
                step /= 2
            else:
                break
            point += step
        return np.nan


def _newton_step(slope: Array, hessian: Array, shape_moves: Array) -> Array:
    """Each level's step in (log shapes, log scale), by the Schur complement of the scales."""
    own = np.abs(hessian[:, -1, -1:]).clip(_LEAST_CURVATURE)
    cross = np.einsum("ls,lsw->lw", hessian[:, :-1, -1], shape_moves)
    among_shapes = np.einsum("lsv,lst,ltw->vw", shape_moves, hessian[:, :-1, :-1], shape_moves)
    bend, directions = np.linalg.eigh(-among_shapes - (cross / own).T @ cross)
    pull = np.einsum("ls,lsw->w", slope[:, :-1], shape_moves) + (cross * slope[:, -1:] / own).sum(axis=0)
    shared = directions @ (pull @ directions / np.abs(bend).clip(_LEAST_CURVATURE))
    return np.column_stack([shape_moves @ shared, (slope[:, -1] + cross @ shared) / own[:, 0]])
