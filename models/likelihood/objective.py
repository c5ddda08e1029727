"""The value of the log-likelihood or the log product of spacings, as the weighted sum that `points` describes."""

from collections.abc import Sequence

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.models.arrays import BLOCK, LOG_HUGE, NUMPY, Namespace, Tensor, split
from accelife.models.likelihood.additive import additive_form
from accelife.models.likelihood.by_density import density_form
from accelife.models.likelihood.points import Points
from accelife.models.model import Model

# Preparing a sample's shorter form costs about as much as this many trials of the general formula.
_WORTH_PREPARING = 4


def log_objective(xp: Namespace, model: Model, general: Sequence[Tensor], points: Points) -> Tensor:
    """The objective at general working parameters, on NumPy or PyTensor."""
    log_cumulative, log_hazard = points.exposure.log_hazards(model.core(xp, general))
    cumulative = xp.exp(xp.minimum(log_cumulative, LOG_HUGE))
    total = xp.weighted_sum(log_hazard, points.hazard_weight) - xp.weighted_sum(cumulative, points.cumulative_weight)
    if points.gap_weight is not None:
        total = total + xp.weighted_sum(xp.log(-xp.expm1(-gaps(xp, cumulative, points))), points.gap_weight)
    return total + points.constant


def before(xp: Namespace, values: Tensor) -> Tensor:
    """Each point's predecessor. The first point stands for its own."""
    return xp.concatenate([values[..., :1], values[..., :-1]], axis=-1)


def gaps(xp: Namespace, cumulative: Tensor, points: Points) -> Tensor:
    """The rise of H over each gap. Other points get at least 1, so that a weight of 0 never meets log 0."""
    return cumulative - before(xp, cumulative) * points.follows + (1 - xp.sign(points.gap_weight))


def evaluate(model: Model, general: Array, points: Points, samples: Array | None = None) -> Array:
    """The objective at (samples, trials, parameters), in blocks that stay in the cache. NaN becomes −inf.

    `samples` picks a sample of `points` for each entry of the first axis; a lone sample serves them all.
    """
    count, trials, size = general.shape
    if len(points.constant) == 1 and count > 1:
        return evaluate(model, general.reshape(1, -1, size), points).reshape(count, trials)
    values = np.empty((count, trials))
    trial_step = max(1, BLOCK // points.size)
    sample_step = max(1, trial_step // trials)
    for first in range(0, count, sample_step):
        these = slice(first, first + sample_step)
        part = points.take(these if samples is None else samples[these])
        shorter = (additive_form(model, part) or density_form(model, part)) if trials >= _WORTH_PREPARING else None
        for trial in range(0, trials, trial_step):
            block = (these, slice(trial, trial + trial_step))
            trying = general[block]
            values[block] = shorter(trying) if shorter else log_objective(NUMPY, model, split(trying), part)
    return np.where(values < np.inf, values, -np.inf)


def unit_log_likelihood(model: Model, general: Array, data: LifeData) -> Array:
    """The log-likelihood of one unit of each row, (draws, rows), at (draws, parameters)."""
    if model.parts:
        each = [unit_log_likelihood(part, general[:, own], data.of_modes([name])) for name, part, own in model.parts]
        return np.sum(each, axis=0)
    levels, level = data.levels(model.stress.columns)
    entry = np.zeros(len(level)) if data.entry is None else data.entry
    lower = np.maximum(data.lower, entry)
    last = np.where(data.upper < np.inf, data.upper, lower)
    times = np.array([lower, last, entry][: 2 if data.entry is None else 3])
    exposure = model.stress.exposure(np.where(times > 0, times, last)[:, None], levels, level)
    result = np.empty((len(general), len(level)))
    step = max(1, BLOCK // len(level))
    for first in range(0, len(general), step):
        log_cumulative, log_hazard = exposure.log_hazards(model.core(NUMPY, split(general[None, first : first + step])))
        at_lower, at_last, *at_entry = np.exp(np.minimum(log_cumulative, LOG_HUGE)) * (times > 0)[:, None]
        log_gap = np.log(-np.expm1(np.where(lower < last, at_lower - at_last, -np.inf)))
        result[first : first + step] = np.where(lower == data.upper, log_hazard[0], log_gap) - at_lower + sum(at_entry)
    return result
