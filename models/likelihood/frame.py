"""Internal coordinates: centred on the data and scaled by them, so that no search depends on the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from accelife.censoring.data import Array, Samples
from accelife.models.families.base import ScaleFamily
from accelife.models.families.jets import CLOCK
from accelife.models.model import Model
from accelife.models.parameters import Design

# This many samples show a batch's sizes well enough.
POOLED_SAMPLES = 100
# A column whose spread is below this share of its size is constant, but for rounding.
_CONSTANT = 1e-11
# Log times with less variance than this lie exactly on a line, and give no unit of spread.
_NO_VARIANCE = 1e-14


class Line(NamedTuple):
    """Least squares of log time on the stresses: a rough picture of the data."""

    at_stages: Array
    """The fitted log time of each stage."""
    log_time: float
    """The mean log time of the failures."""
    spread: float
    """The standard deviation of log time about the line."""
    failed_share: float


@dataclass(frozen=True)
class Frame:
    """general = origin + matrix · internal.

    An internal intercept is the predictor at the centre of the tested stresses, and an internal slope its change over
    one standard deviation of its column. For a scale, both are in units of `spread`.
    """

    origin: Array
    matrix: Array
    line: Line
    centres: Array
    """For each parameter, the mean of its column over the tested conditions."""
    spreads: Array
    """The standard deviation of that column; 1 for an intercept, a shape or a factor."""
    parts: tuple["Frame", ...] = ()
    """Each failure mode's own frame, where this one joins them."""

    @classmethod
    def joining(cls, parts: Sequence["Frame"]) -> "Frame":
        origin, centres, spreads = map(
            np.concatenate, zip(*((p.origin, p.centres, p.spreads) for p in parts), strict=True)
        )
        matrix = linalg.block_diag(*(part.matrix for part in parts))
        return cls(origin, matrix, parts[0].line, centres, spreads, tuple(parts))

    @property
    def spread(self) -> float:
        return self.line.spread

    @cached_property
    def inverse(self) -> Array:
        return np.linalg.inv(self.matrix)

    def general(self, internal: Array) -> Array:
        return self.origin + internal @ self.matrix.T

    def internal(self, general: Array) -> Array:
        return (general - self.origin) @ self.inverse.T

    def in_internal(self, design: Design) -> Design:
        """A predictor as a function of the internal coordinates."""
        own = design.positions
        return Design(own, self.matrix[own, own].T @ design.matrix, design.known + self.origin[own] @ design.matrix)


def stage_designs(model: Model, levels: Array) -> dict[str, Design]:
    """Each predictor at the test's steady conditions."""
    stages = model.stress.stages(levels)
    covariates = model.stress.covariates(stages)
    return {name: model.table.design(name, covariates, (len(stages),)) for name in model.table.predictors}


def build_frame(model: Model, samples: Samples, levels: Array) -> Frame:
    """One frame for all samples of a batch, from their pooled rows."""
    if model.parts:
        return Frame.joining([build_frame(p.model, samples.of_mode(i), levels) for i, p in enumerate(model.parts)])
    table, size, designs = model.table, len(model.general), stage_designs(model, levels)
    is_slope = table.has_role("slope", "effect", "shape_slope")
    matrix, centres = np.eye(size), np.zeros(size)
    for own, columns, _ in designs.values():
        matrix[own, own] = _standardising(columns, is_slope[own], decorrelate=bool(model.stress.interactions))
        centres[own] = columns.mean(axis=1)
    spreads = 1 / np.diag(matrix)

    has_scale = isinstance(model.family, ScaleFamily)
    own, columns, known = designs[CLOCK if has_scale else model.family.stressed[0]]
    regressors, offset = (matrix[own, own].T @ columns)[is_slope[own]], -(known - known.mean()) * has_scale
    if model.stress.varies_in_time:
        regressors, offset = np.empty((0, len(levels))), np.zeros(len(levels))
    line = _straight_line(samples.take(slice(POOLED_SAMPLES)), regressors, offset)
    line = line._replace(at_stages=np.resize(line.at_stages, len(known)))

    origin, is_intercept = np.zeros(size), table.has_role("intercept")
    if has_scale:
        # A factor keeps the unit 1, because its limits are stated in its own logarithm.
        matrix[:, own] *= np.where(table.has_role("factor")[own], 1.0, line.spread)
        origin[is_intercept] = line.log_time + known.mean()
    else:
        centre = line.at_stages.mean(keepdims=True)
        rates = model.family.starts(centre, np.zeros(1), typical_log_cumulative(line), line.spread)[0][1]
        for name, rate in zip(model.family.stressed, rates, strict=True):
            origin[designs[name].positions] = (rate[0] - designs[name].known.mean()) * is_intercept[
                designs[name].positions
            ]
    return Frame(origin, matrix, line, centres, spreads)


def typical_log_cumulative(line: Line) -> float:
    """log H at the middle one of the failures."""
    return float(np.log(-np.log1p(-line.failed_share / 2)))


def _standardising(columns: Array, is_slope: Array, decorrelate: bool) -> Array:
    """The triangular B for which the slopes' rows of Bᵀ · columns have mean 0 and standard deviation 1.

    A product of stresses is nearly collinear with the stresses themselves, so `decorrelate` also takes out of each row
    what the earlier ones explain (Gram–Schmidt).
    """
    basis, standard, count = np.eye(len(columns)), columns.copy(), columns.shape[1]
    for j in np.flatnonzero(is_slope):
        size = np.abs(columns[j]).mean()
        for k in range(j if decorrelate else int(not is_slope[0])):
            overlap = standard[j] @ standard[k] / count
            standard[j] -= overlap * standard[k]
            basis[:, j] -= overlap * basis[:, k]
        spread = np.sqrt(standard[j] @ standard[j] / count)
        if not spread > _CONSTANT * size:
            # The data say nothing of this slope. Its unit is then a tenth of the column's size.
            spread = size / 10 or 1.0
        standard[j] /= spread
        basis[:, j] /= spread
    return basis


def _straight_line(samples: Samples, regressors: Array, offset: Array) -> Line:
    """The line through the failures, or through all units where the failures alone do not determine one."""
    failed = samples.upper < np.inf
    log_time = np.log(np.where(samples.lower > 0, samples.lower, samples.upper / 2))
    between = failed & (samples.lower < samples.upper)
    if between.any():
        log_time[between] = (log_time[between] + np.log(samples.upper[between])) / 2
    shift, failures = float(np.vdot(log_time, samples.units) / samples.units.sum()), samples.units * failed
    log_time -= shift + (offset[samples.level] if offset.any() else 0.0)
    design = np.vstack([np.ones(len(offset)), regressors])

    def by_level(values: Array) -> Array:
        return np.bincount(samples.level, values.sum(axis=0) if len(values) > 1 else values[0], len(offset))

    def fitted(weights: Array) -> tuple[Array, float, bool]:
        moment, at_levels = weights * log_time, by_level(weights)
        moments = design @ by_level(moment)
        line, _, rank, _ = np.linalg.lstsq((design * at_levels) @ design.T, moments, rcond=1e-10)
        return line, max(np.vdot(moment, log_time) - line @ moments, 0.0) / at_levels.sum(), rank == len(design)

    (line, variance, _), mean, count = fitted(samples.units), 0.0, float(failures.sum())
    if count:
        mean = float(np.vdot(log_time, failures) + (by_level(failures) @ offset if offset.any() else 0.0)) / count
        of_failures, failure_variance, determined = fitted(failures)
        if determined:
            line, variance = of_failures, max(variance, failure_variance)
    spread = float(np.sqrt(variance)) if variance > _NO_VARIANCE else 1.0
    return Line(shift + line @ design + offset, shift + mean, spread, max(count, 0.5) / float(samples.units.sum()))
