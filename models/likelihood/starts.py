"""Where a search starts: one point if the objective has one maximum, and one near each likely maximum otherwise."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.arrays import NUMPY, Tensor
from accelife.models.families.base import ScaleFamily, Start
from accelife.models.families.jets import CLOCK
from accelife.models.families.location_scale import Exponential
from accelife.models.likelihood.frame import POOLED_SAMPLES, Frame, stage_designs, typical_log_cumulative
from accelife.models.model import Model
from accelife.models.stress.core import Core

type Predictors = dict[str, Array | float]
"""The value of each predictor at each stage."""

# Trial strengths of a change of stress: a mild one, and steep ones at which the shape must be chosen afresh. They are
# in log speed per standard deviation of the stresses, or for a factor its logarithm.
_MILD_SLOPE, _STEEP_SLOPES = 1.0, [3.0, 12.0]
_MILD_FACTOR, _STEEP_FACTORS = 2.0, [5.0]
# With more levels than this, one part of a hazard can act at an extreme level alone, at slopes like these.
_FEW_LEVELS, _ONE_SIDED_SLOPES = 4, (-40, -8, 8, 40)
# Survivors count this little, so that they matter only if nothing failed.
_SURVIVOR_WEIGHT = 1e-9
_LEAST_SPREAD = 1e-3


def find_starts(model: Model, samples: Samples, levels: Array, frame: Frame) -> Array:
    """Internal points, (starts, parameters). The first is the plainest."""
    family, line = model.family, frame.line
    designs = {name: frame.in_internal(design) for name, design in stage_designs(model, levels).items()}
    own, columns, _ = designs[CLOCK if isinstance(family, ScaleFamily) else family.stressed[0]]
    standardised = columns[model.table.has_role("slope", "effect")[own]]
    standardised = standardised / np.maximum(standardised.std(axis=1, keepdims=True), np.finfo(float).tiny)

    def nearest(wanted: Mapping[str, Array | float]) -> Array:
        point = np.zeros(len(model.general))
        for name, values in wanted.items():
            own, matrix, known = designs[name]
            if len(matrix):
                point[own] = np.linalg.lstsq(matrix @ matrix.T, matrix @ (values - known), rcond=1e-12)[0]
        return point

    rough = family.starts(line.at_stages, standardised.sum(axis=0), typical_log_cumulative(line), line.spread)
    plain = [_predictors(model, start) for start in rough]
    wanted = list(plain)
    if model.stress.varies_in_time:
        # A change of stress can pass for a change of shape, which leaves room for a second maximum.
        if model.stress.has_factor:
            speed_up, mild, steep = model.stress.stages(levels)[:, 0], _MILD_FACTOR, _STEEP_FACTORS
        else:
            speed_up, mild, steep = standardised.sum(axis=0) / max(len(standardised), 1), _MILD_SLOPE, _STEEP_SLOPES
        wanted += [start | {CLOCK: start.get(CLOCK, 0.0) + mild * speed_up} for start in plain]
        for strength in steep if isinstance(family, ScaleFamily) else ():
            trial = frame.general(nearest({CLOCK: strength * speed_up - line.log_time}))
            wanted.append(_from_ages(model, samples.take(slice(POOLED_SAMPLES)), levels, trial, frame))
    if len(family.stressed) > 1 and len(levels) > _FEW_LEVELS:
        wanted += _one_sided(plain[0], family.stressed, standardised)
    return np.array([nearest(start) for start in wanted])


def _predictors(model: Model, start: Start) -> Predictors:
    family, (shapes, stressed) = model.family, start
    found: Predictors = dict(zip(family.shapes, np.log(shapes), strict=True))
    if isinstance(family, ScaleFamily):
        return found | {CLOCK: -stressed[0]}
    return found | dict(zip(family.stressed, stressed, strict=True))


def _from_ages(model: Model, samples: Samples, levels: Array, trial: Array, frame: Frame) -> Predictors:
    """The trial's slopes, with the shapes and the scale that suit the ages that those slopes give the units."""
    sample, row = np.nonzero(samples.units)
    lower, upper, units = (values[sample, row] for values in samples[:3])
    times, weights = (
        np.where(upper < np.inf, (lower + upper) / 2, lower),
        np.where(upper < np.inf, 1, _SURVIVOR_WEIGHT) * units,
    )
    # Under an exponential, H is the age itself.
    core = Core(NUMPY, Exponential(), model.table.summands(list(trial[:, None])))
    log_age = model.stress.exposure(times, levels, samples.level[row]).log_hazards(core)[0]
    mean = np.average(log_age, weights=weights, keepdims=True)
    spread = max(float(np.average((log_age - mean) ** 2, weights=weights)) ** 0.5, _LEAST_SPREAD)
    start = _predictors(model, model.family.starts(mean, np.zeros(1), typical_log_cumulative(frame.line), spread)[0])
    clock: Tensor = core.predictor(CLOCK, model.stress.covariates(model.stress.stages(levels)))
    return start | {CLOCK: start[CLOCK] + clock}


def _one_sided(start: Predictors, rates: tuple[str, ...], standardised: Array) -> Iterator[Predictors]:
    """Starts at which one part of the hazard acts only at one end of a stress: each can lead to a peak of its own."""
    for name, column, slope in product(rates, standardised, _ONE_SIDED_SLOPES):
        yield start | {name: start[name] + slope * column - (slope * column).max() + 1}
