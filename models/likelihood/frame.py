"""Internal coordinates: centred on the data and scaled by them, so that no search depends on the user's units."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.arrays import NUMPY
from accelife.models.families.base import ScaleFamily
from accelife.models.families.built_in import Exponential
from accelife.models.model import Model
from accelife.models.stress.base import Core
from accelife.models.stress.log_linear import ConstantStress, StressProfile

_FEW_LEVELS = 4


@dataclass(frozen=True)
class Frame:
    """general = origin + matrix · internal, with starts for a search, and the sizes that they came from."""

    origin: Array
    matrix: Array
    starts: Array
    log_time: float
    """The mean log time of the failures."""
    spread: float
    """The standard deviation of log time about a straight line in the stresses."""
    centres: Array
    """The mean of each covariate over the tested conditions."""
    spreads: Array

    def general(self, internal: Array) -> Array:
        return self.origin + internal @ self.matrix.T

    def internal(self, general: Array) -> Array:
        return np.linalg.solve(self.matrix, (general - self.origin)[..., None])[..., 0]


def build_frame(model: Model, samples: Samples, levels: Array) -> Frame:
    """One frame for all samples of a batch, from their pooled rows."""
    stress, family, terms = model.stress, model.family, len(model.stress.terms)
    stages = stress.stages(levels)
    covariates = stress.design(stages)[:, :terms]
    centres, spreads = covariates.mean(axis=0), covariates.std(axis=0)
    spreads = np.where(spreads > 1e-12 * np.abs(centres), spreads, np.where(centres != 0, np.abs(centres) / 10, 1.0))
    offset = float(stress.offset(stages).mean()) if isinstance(stress, ConstantStress | StressProfile) else 0.0

    standardised = (
        (covariates - centres) / spreads if isinstance(stress, ConstantStress) else np.empty((len(levels), 0))
    )
    line, log_time, spread, failed_share = _straight_line(samples, standardised)
    anchors = line[0] + np.concatenate([[0.0], line[1:] if len(line) > 1 else np.zeros(terms)])
    log_cumulative = float(np.log(-np.log1p(-failed_share / 2)))
    rough = family.starts(anchors, log_cumulative, spread)

    size, first = len(model.general), len(family.shapes)
    origin, matrix = np.zeros(size), np.eye(size)
    unit = spread if isinstance(family, ScaleFamily) else 1.0
    starts = np.zeros((len(rough), size))
    starts[:, :first] = np.log([shapes for shapes, _ in rough])
    for position in range(len(family.stressed)):
        at = first + position * (1 + terms)
        slopes = slice(at + 1, at + 1 + terms)
        anchored = np.array([stressed[position] for _, stressed in rough])
        origin[at] = (log_time if isinstance(family, ScaleFamily) else anchored[0, 0]) - offset
        matrix[at, at] = unit
        matrix[at, slopes] = -family.direction * unit * centres / spreads
        matrix[slopes, slopes] = np.diag(unit / spreads)
        starts[:, at] = (anchored[:, 0] - offset - origin[at]) / unit
        starts[:, slopes] = family.direction * (anchored[:, 1:] - anchored[:, :1]) / unit
    if len(stress.changes):
        # A change of stress can pass for a change of shape, which leaves room for a second maximum.
        stronger = starts.copy()
        stronger[:, size - max(terms, 1) :] += 2.0 if stress.has_factor else 1.0 / unit
        starts = np.concatenate([starts, stronger])
        if isinstance(family, ScaleFamily):
            slopes_at = [strength / (spreads * terms) for strength in (3, 12)] if terms else [np.array([5.0])]
            aged = np.array([_start_from_ages(model, samples, effects, log_cumulative) for effects in slopes_at])
            starts = np.concatenate([starts, np.linalg.solve(matrix, (aged - origin).T).T])
    if len(family.stressed) > 1 and len(stages) > _FEW_LEVELS:
        starts = np.concatenate([starts, _one_sided(starts[0], first, standardised, family.direction)])
    return Frame(origin, matrix, starts, log_time, spread, centres, spreads)


def _start_from_ages(model: Model, samples: Samples, effects: Array, log_cumulative: float) -> Array:
    """A general vector with these slopes or this log factor, and the rest to suit the ages that they give the units."""
    counted = np.where(samples.upper < np.inf, samples.units, 1e-9 * samples.units)
    times = np.where(samples.upper < np.inf, (samples.lower + samples.upper) / 2, samples.lower)[counted > 0]
    weights, stress = counted[counted > 0], model.stress
    # Under an exponential of scale 1, H is the age itself.
    core = Core(Exponential(), [], [0.0], [list(effects)], effects[0])
    log_age = stress.log_hazards(NUMPY, core, np.log(times), stress.covariates(times, np.empty(0)))[0]
    mean = np.average(log_age, weights=weights)
    spread = max(float(np.average((log_age - mean) ** 2, weights=weights)) ** 0.5, 1e-3)
    shapes, (level,) = model.family.starts(np.array([mean]), log_cumulative, spread)[0]
    return np.concatenate([np.log(shapes), level, effects])


def _one_sided(start: Array, first: int, covariates: Array, direction: int) -> Array:
    """Starts at which one part of the hazard acts only at one end of a stress: each can lead to a peak of its own."""
    terms, found = covariates.shape[1], []
    for at, term, slope in product(range(first, len(start), 1 + terms), range(terms), (-40, -8, 8, 40)):
        found.append(start.copy())
        found[-1][at] -= (slope * covariates[:, term]).max() - 1
        found[-1][at + 1 + term] += direction * slope
    return np.array(found)


def _straight_line(samples: Samples, covariates: Array) -> tuple[Array, float, float, float]:
    """Least squares of log time on the covariates: its coefficients, the mean, the spread and the share failed."""
    failed = samples.upper < np.inf
    lower = np.where(samples.lower > 0, samples.lower, samples.upper / 2)
    log_time = (np.log(lower) + np.log(np.where(failed, samples.upper, lower))) / 2
    design = np.column_stack([np.ones(len(covariates)), covariates])
    shift = float(np.average(log_time, weights=samples.units))
    log_time = log_time - shift

    def fitted(weights: Array) -> tuple[Array, float, int]:
        by_level = [np.bincount(samples.level, (weights * log_time**k).sum(axis=0), len(design)) for k in range(3)]
        moments = design.T @ by_level[1]
        line, _, rank, _ = np.linalg.lstsq((design.T * by_level[0]) @ design, moments, rcond=1e-10)
        return line, max(by_level[2].sum() - line @ moments, 0.0) / by_level[0].sum(), int(rank)

    line, variance, _ = fitted(samples.units)
    failures = samples.units * failed
    mean = 0.0
    if failures.any():
        mean = float(np.average(log_time, weights=failures))
        of_failures, failure_variance, rank = fitted(failures)
        if rank == design.shape[1]:
            line, variance = of_failures, max(variance, failure_variance)
    line[0] += shift
    spread = float(np.sqrt(variance)) if variance > 1e-14 else 1.0
    return line, shift + mean, spread, max(float(failures.sum()), 0.5) / float(samples.units.sum())
