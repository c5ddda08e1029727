"""The log-likelihood and the log product of spacings, as one weighted sum over points in time.

Both objectives, under every kind of censoring, are

    Σ hazard_weight · log h − cumulative_weight · H + gap_weight · log(1 − exp(−(H − H of the point before)))

A failure has f = h·exp(−H), a survivor exp(−H), and both an inspection interval and a spacing are a gap between
two neighbouring points. Only the weights differ, and they depend on the data alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array, LifeData, Samples
from accelife.censoring.errors import InputError
from accelife.models.arrays import LOG_HUGE, NUMPY, Namespace, Tensor, split
from accelife.models.model import Model

# Arrays of this many doubles stay in the processor's cache.
_BLOCK = 32_768
_LEAST_ROWS = 500
# Closer than this, in standard deviations of log time, subtracting two H values loses more than the midpoint rule.
_NEAR_TIE = 3e-5


class Points(NamedTuple):
    """Times and their weights, each (samples, 1, points). Without any gap, the last two are None."""

    log_time: Tensor
    covariates: tuple[Tensor, ...]
    hazard_weight: Tensor
    cumulative_weight: Tensor
    constant: Tensor  # (samples, 1)
    gap_weight: Tensor | None
    follows: Tensor | None  # 1 where the gap starts at the point before, and 0 where it starts at time 0

    def take(self, samples: Array | slice) -> "Points":
        def pick(values: Array | None) -> Array | None:
            return None if values is None else values[samples]

        return Points(
            self.log_time[samples],
            tuple(values[samples] for values in self.covariates),
            *map(pick, self[2:]),
        )

    def between(self, first: int, stop: int) -> "Points":
        """A stretch of points that have no gaps. The stretches' objectives add up to the whole."""
        log_time, hazard, cumulative, *covariates = (
            values[..., first:stop]
            for values in (self.log_time, self.hazard_weight, self.cumulative_weight, *self.covariates)
        )
        return Points(log_time, tuple(covariates), hazard, cumulative, self.constant * (first == 0), None, None)


def log_objective(xp: Namespace, model: Model, general: Sequence[Tensor], points: Points) -> Tensor:
    """The objective at general working parameters, on NumPy or PyTensor."""
    log_hazard, cumulative, log_gap = _terms(xp, model, general, points)
    total = xp.weighted_sum(log_hazard, points.hazard_weight) - xp.weighted_sum(cumulative, points.cumulative_weight)
    if log_gap is not None:
        total = total + xp.weighted_sum(log_gap, points.gap_weight)
    return total + points.constant


def _terms(xp: Namespace, model: Model, general: Sequence[Tensor], points: Points) -> tuple[Tensor, Tensor, Tensor]:
    core = model.core(xp, general)
    log_cumulative, log_hazard = model.stress.log_hazards(xp, core, points.log_time, points.covariates)
    if points.gap_weight is None:
        return log_hazard, xp.exp(log_cumulative), None
    cumulative = xp.exp(xp.minimum(log_cumulative, LOG_HUGE))
    before = xp.concatenate([cumulative[..., :1], cumulative[..., :-1]], axis=-1)
    # Points without a gap get one of at least 1, so that a weight of 0 never meets log 0.
    minus_gap = before * points.follows - cumulative - (1 - xp.sign(points.gap_weight))
    return log_hazard, cumulative, xp.log(-xp.expm1(minus_gap))


def evaluate(model: Model, general: Array, points: Points, samples: Array | None = None) -> Array:
    """The objective at (samples, trials, parameters), in blocks that bound memory. NaN becomes −inf.

    `samples` picks a sample of `points` for each entry of the first axis; a lone sample serves them all.
    """
    count, trials, size = general.shape
    rows = points.log_time.shape[-1]
    if len(points.log_time) == 1 and count > 1:
        return evaluate(model, general.reshape(1, -1, size), points).reshape(count, trials)
    if count == 1 and len(points.log_time) == 1 and trials * rows <= _BLOCK:
        values = log_objective(NUMPY, model, split(general), points)
    elif len(points.log_time) == 1 and rows > _BLOCK and points.gap_weight is None and trials * _LEAST_ROWS <= _BLOCK:
        step = 4 * _BLOCK // trials
        parts = (points.between(first, first + step) for first in range(0, rows, step))
        values = np.sum([log_objective(NUMPY, model, split(general), part) for part in parts], axis=0)
    else:
        values = np.empty((count, trials))
        trial_step = max(1, _BLOCK // rows)
        sample_step = max(1, trial_step // trials)
        for first in range(0, count, sample_step):
            these = slice(first, first + sample_step)
            part = points if len(points.log_time) == 1 else points.take(these if samples is None else samples[these])
            for trial in range(0, trials, trial_step):
                block = (these, slice(trial, trial + trial_step))
                values[block] = log_objective(NUMPY, model, split(general[block]), part)
    return np.where(values < np.inf, values, -np.inf)


def as_samples(model: Model, data: LifeData) -> tuple[Samples, Array]:
    """One data set as a batch of one, and the stresses of its levels."""
    levels, level = data.levels(model.stress.columns)
    return Samples(data.lower[None], data.upper[None], data.count[None], level), levels


class _Flat(NamedTuple):
    """Points of all samples in one list."""

    sample: Array
    level: Array
    time: Array
    hazard_weight: Array
    cumulative_weight: Array
    gap_weight: Array
    follows: Array


def build_points(model: Model, samples: Samples, levels: Array, spacings: bool) -> Points:
    """The weights of the log-likelihood, or of the log product of spacings, for a batch of samples."""
    count = len(samples.lower)
    sample, row = np.nonzero(samples.units)
    lower, upper, units = samples.lower[sample, row], samples.upper[sample, row], samples.units[sample, row]
    level = samples.level[row]
    interval = (lower < upper) & (upper < np.inf)
    constant = np.zeros(count)
    if interval.any():
        if spacings:
            raise InputError(
                "the data hold interval- or left-censored rows, which have no spacings. "
                "Use maximum likelihood (--method mle) or --method bayes."
            )
        # A very narrow interval's probability is its width times the density at its middle.
        narrow = interval & _is_narrow(lower, upper, model.stress.changes)
        constant += np.bincount(sample[narrow], units[narrow] * np.log((upper - lower)[narrow]), count)
        lower[narrow] = upper[narrow] = (lower[narrow] + upper[narrow]) / 2
        interval &= ~narrow
        timed = ~interval
        merged = _merge(sample[timed], level[timed], lower[timed], (lower == upper)[timed], units[timed], len(levels))
        gaps = _intervals(*(values[interval] for values in (sample, level, lower, upper, units)))
        flat = _Flat(*map(np.concatenate, zip(merged, gaps, strict=True)))
        flat = _Flat(*(values[np.argsort(flat.sample, kind="stable")] for values in flat))
    else:
        flat = _merge(sample, level, lower, lower == upper, units, len(levels))
        if spacings:
            flat, constant = _with_spacings(flat, model.stress.changes, count)
    return _padded(model, flat, levels, constant, has_gaps=spacings or bool(interval.any()))


def _is_narrow(lower: Array, upper: Array, changes: Array) -> Array:
    spread = np.log(upper[upper < np.inf]).std().clip(1e-4, 1.0)
    in_one_step = np.searchsorted(changes, lower, side="right") == np.searchsorted(changes, upper)
    return (upper - lower < _NEAR_TIE * spread * lower) & in_one_step


def _merge(sample: Array, level: Array, time: Array, failed: Array, units: Array, level_count: int) -> _Flat:
    """One point for each distinct time of a level, in order."""
    group = sample * level_count + level
    order = np.argsort(time)
    # A narrow type lets NumPy use its radix sort.
    order = order[np.argsort(group.astype(np.min_scalar_type(group.max(initial=0)))[order], kind="stable")]
    group, time = group[order], time[order]
    first = np.ones(len(time), dtype=bool)
    first[1:] = (group[1:] != group[:-1]) | (time[1:] != time[:-1])
    point, kept = np.cumsum(first) - 1, order[first]
    failures, total = np.bincount(point, (units * failed)[order]), np.bincount(point, units[order])
    nothing = np.zeros(len(kept))
    return _Flat(sample[kept], level[kept], time[first], failures, total, nothing, nothing)


def _intervals(sample: Array, level: Array, lower: Array, upper: Array, units: Array) -> _Flat:
    """Two points for each interval: S(lower) − S(upper) = exp(−H(lower)) · (1 − exp(−gap))."""
    opened, nothing = lower > 0, np.zeros(len(units))

    def pairs(first: Array, second: Array) -> Array:
        return np.column_stack([first, second]).ravel()

    return _Flat(
        pairs(sample, sample),
        pairs(level, level),
        pairs(np.where(opened, lower, upper), upper),
        pairs(nothing, nothing),
        pairs(units * opened, nothing),
        pairs(nothing, units),
        pairs(nothing, opened),
    )


def _with_spacings(flat: _Flat, changes: Array, count: int) -> tuple[_Flat, Array]:
    """Trade one density at each failure time for the spacing that ends there; further tied failures keep theirs."""
    order = np.argsort(2 * flat.sample + (flat.hazard_weight == 0), kind="stable")
    sample, level, time, hazard, cumulative, _, _ = (values[order] for values in flat)
    failed = hazard > 0
    follows = failed & np.roll(failed, 1) & (sample == np.roll(sample, 1)) & (level == np.roll(level, 1))
    follows[0] = False
    log_time = np.log(time)
    in_sample = np.bincount(sample, minlength=count).clip(1)
    deviation = log_time - (np.bincount(sample, log_time, count) / in_sample)[sample]
    spread = np.sqrt(np.bincount(sample, deviation**2, count) / in_sample).clip(1e-4, 1.0)
    step = np.searchsorted(changes, time)
    near = follows & (log_time - np.roll(log_time, 1) < _NEAR_TIE * spread[sample]) & (step == np.roll(step, 1))
    # A near tie's spacing is its width times the geometric mean of the densities at its ends.
    near_next = np.roll(near, -1)
    hazard = hazard - failed + near / 2 + near_next / 2
    cumulative = cumulative + near / 2 - near_next / 2
    constant = np.bincount(sample[near], np.log((time - np.roll(time, 1))[near]), count)
    gap = failed & ~near
    return _Flat(sample, level, time, hazard, cumulative, gap.astype(float), (follows & gap).astype(float)), constant


def _padded(model: Model, flat: _Flat, levels: Array, constant: Array, has_gaps: bool) -> Points:
    sizes = np.bincount(flat.sample, minlength=len(constant))
    position = np.arange(sizes.max())
    real = (position < sizes[:, None])[:, None]
    # Padding repeats a sample's last point, with no weight.
    index = ((np.cumsum(sizes) - sizes)[:, None] + np.minimum(position, sizes[:, None] - 1))[:, None]
    time = flat.time[index]
    return Points(
        np.log(time),
        model.stress.covariates(time, levels[flat.level[index]]),
        flat.hazard_weight[index] * real,
        flat.cumulative_weight[index] * real,
        constant[:, None],
        flat.gap_weight[index] * real if has_gaps else None,
        flat.follows[index] * real if has_gaps else None,
    )


def unit_log_likelihood(model: Model, general: Array, data: LifeData) -> Array:
    """The log-likelihood of one unit of each row, (draws, rows), at (draws, parameters)."""
    levels, level = data.levels(model.stress.columns)
    rows = len(level)
    exact, bounded = data.lower == data.upper, data.upper < np.inf
    upper = np.where(bounded, data.upper, data.lower)
    flat = _intervals(np.zeros(rows, int), level, data.lower, upper, np.ones(rows))
    gapped = np.repeat(bounded & ~exact, 2)
    flat = flat._replace(gap_weight=flat.gap_weight * gapped, follows=flat.follows * gapped)
    points = _padded(model, flat, levels, np.zeros(1), has_gaps=True)
    result = np.empty((len(general), rows))
    step = max(1, _BLOCK // rows)
    for first in range(0, len(general), step):
        log_hazard, cumulative, log_gap = _terms(NUMPY, model, split(general[None, first : first + step]), points)
        survived = np.where(data.lower > 0, cumulative[0, :, ::2], 0.0)
        result[first : first + step] = np.where(exact, log_hazard[0, :, ::2], bounded * log_gap[0, :, 1::2]) - survived
    return result
