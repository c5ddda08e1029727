"""From rows of data to weighted points in time.

The log-likelihood and the log product of spacings, under every kind of censoring, are

    Σ hazard_weight · log h − cumulative_weight · H + gap_weight · log(1 − exp(−(H − H of the point before)))

A failure has f = h·exp(−H) and a survivor exp(−H). Late entry divides by exp(−H), which is a negative weight. An
inspection interval and a spacing are both a gap between two neighbouring points. The weights depend on the data alone.
"""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array, LifeData, Samples
from accelife.censoring.errors import InputError
from accelife.models.arrays import Tensor
from accelife.models.model import Model
from accelife.models.stress.exposure import Exposure

# Closer than this, in standard deviations of log time, subtracting two H values loses more than the midpoint rule.
_NEAR_TIE = 3e-5
# That standard deviation is kept within these limits, for samples of one time or of many decades.
_SPREAD_LIMITS = (1e-4, 1.0)


class Points(NamedTuple):
    """Weights are (samples, 1, points). Without any gap, the last two are None."""

    exposure: Exposure
    hazard_weight: Tensor
    cumulative_weight: Tensor
    constant: Tensor  # (samples, 1)
    gap_weight: Tensor | None = None
    follows: Tensor | None = None  # 1 where the gap starts at the point before, and 0 where it starts at time 0

    def take(self, samples: Array | slice) -> "Points":
        """Some samples of a batch. A lone sample stands for them all."""
        if len(self.constant) == 1:
            return self
        weights = (None if values is None else values[samples] for values in self[1:])
        return Points(self.exposure.take(samples), *weights)

    @property
    def size(self) -> int:
        """The number of points in a sample."""
        return int(self.hazard_weight.shape[-1])


def as_samples(model: Model, data: LifeData) -> tuple[Samples, Array]:
    """One data set as a batch of one, and the stresses of its levels."""
    levels, level = data.levels(model.stress.columns)
    mode = data.mode_positions([part.name for part in model.parts]) if model.parts else None
    return Samples(data.lower[None], data.upper[None], data.count[None], level, data.entry, mode), levels


class _Listed(NamedTuple):
    """The points of all samples in one list. `group` is sample · number of levels + level."""

    group: Array
    time: Array
    hazard_weight: Array
    cumulative_weight: Array
    gap_weight: Array
    follows: Array

    @classmethod
    def without_gaps(cls, group: Array, time: Array, hazard_weight: Array, cumulative_weight: Array) -> "_Listed":
        return cls(group, time, hazard_weight, cumulative_weight, np.zeros(len(time)), np.zeros(len(time)))

    def take(self, index: Array) -> "_Listed":
        return _Listed(*(values[index] for values in self))


def check_spacings(samples: Samples) -> None:
    """Refuse data that have no spacings."""
    if ((samples.lower < samples.upper) & (samples.upper < np.inf) & (samples.units > 0)).any():
        cause = "the data hold interval- or left-censored rows, which have no spacings"
    elif samples.entry is not None:
        cause = "with late entry each unit has a distribution of its own, so the failures have no spacings"
    else:
        return
    raise InputError(f"{cause}. Use maximum likelihood (--method mle) or --method bayes.")


def points_as_given(model: Model, samples: Samples, levels: Array) -> Points | None:
    """The likelihood with a point for each row, which needs no sorting; None unless all are failures or survivors."""
    lower, upper, units, level = samples[:4]
    exact = lower == upper
    if samples.entry is not None or not (exact | (upper == np.inf)).all():
        return None
    exposure = model.stress.exposure(lower[:, None], levels, level)
    return Points(exposure, (units * exact)[:, None], units[:, None], np.zeros((len(units), 1)))


def build_points(model: Model, samples: Samples, levels: Array, spacings: bool) -> Points:
    """The log-likelihood, or the log product of spacings, with one point for each distinct time of a level."""
    if spacings:
        check_spacings(samples)
    count = len(samples.lower)
    sample, row = np.nonzero(samples.units)
    lower, upper, units = samples.lower[sample, row], samples.upper[sample, row], samples.units[sample, row]
    group, constant, parts = sample * len(levels) + samples.level[row], np.zeros(count), []
    if samples.entry is not None:
        entry = np.broadcast_to(samples.entry, samples.units.shape)[sample, row]
        lower, late = np.maximum(lower, entry), entry > 0
        parts.append(_merged(group[late], entry[late], np.zeros(late.sum()), -units[late]))
    interval = (lower < upper) & (upper < np.inf)
    if interval.any():
        # A very narrow interval's probability is its width times the density at its middle.
        narrow = interval & _is_narrow(lower, upper, model.stress.changes)
        constant += np.bincount(sample[narrow], units[narrow] * np.log((upper - lower)[narrow]), count)
        lower[narrow] = upper[narrow] = (lower[narrow] + upper[narrow]) / 2
        interval &= ~narrow
        parts.append(_intervals(group[interval], lower[interval], upper[interval], units[interval]))
        group, lower, upper, units = (values[~interval] for values in (group, lower, upper, units))
    listed = _merged(group, lower, units * (lower == upper), units)
    if spacings:
        listed, constant = _with_spacings(listed, listed.group // len(levels), model.stress.changes, count)
    if parts:
        listed = _Listed(*map(np.concatenate, zip(listed, *parts, strict=True)))
        listed = listed.take(np.argsort(listed.group, kind="stable"))
    return _laid_out(model, listed, levels, constant)


def _is_narrow(lower: Array, upper: Array, changes: Array) -> Array:
    spread = np.log(upper[upper < np.inf]).std().clip(*_SPREAD_LIMITS)
    in_one_step = np.searchsorted(changes, lower, side="right") == np.searchsorted(changes, upper)
    return (upper - lower < _NEAR_TIE * spread * lower) & in_one_step


def _merged(group: Array, time: Array, failures: Array, units: Array) -> _Listed:
    """One point for each distinct time of a group, in order."""
    order = np.argsort(time)
    # A narrow type lets NumPy use its radix sort.
    order = order[np.argsort(group.astype(np.min_scalar_type(group.max(initial=0)))[order], kind="stable")]
    group, time = group[order], time[order]
    first = np.ones(len(time), dtype=bool)
    first[1:] = (group[1:] != group[:-1]) | (time[1:] != time[:-1])
    point = np.cumsum(first) - 1
    weights = np.bincount(point, failures[order]), np.bincount(point, units[order])
    return _Listed.without_gaps(group[first], time[first], *weights)


def _intervals(group: Array, lower: Array, upper: Array, units: Array) -> _Listed:
    """Two points for each interval: S(lower) − S(upper) = exp(−H(lower)) · (1 − exp(−gap))."""
    opened, nothing = lower > 0, np.zeros(len(units))
    start = _Listed.without_gaps(group, np.where(opened, lower, upper), nothing, units * opened)
    end = _Listed(group, upper, nothing, nothing, units, opened)
    return _Listed(*(np.column_stack(pair).ravel() for pair in zip(start, end, strict=True)))


def _with_spacings(listed: _Listed, sample: Array, changes: Array, count: int) -> tuple[_Listed, Array]:
    """The likelihood's points turned into those of the spacings, and each sample's constant.

    The spacing between failures is S(before) − S(this) = exp(−H(before)) · (1 − exp(−gap)). Each failure's exp(−H)
    thus starts the next spacing, or is the last one, and only its hazard is traded for a gap. Further failures tied
    with it keep their density (Cheng and Amin, 1983).
    """
    # Within each group, failures first: a gap reaches back to the point before it.
    listed = listed.take(np.argsort(2 * listed.group + (listed.hazard_weight == 0), kind="stable"))
    failed = listed.hazard_weight > 0
    follows_failure = failed & np.r_[False, listed.group[1:] == listed.group[:-1]]
    ends_near_tie = follows_failure & _is_near_previous(listed.time, sample, changes, count)
    starts_near_tie = np.r_[ends_near_tie[1:], False]

    # A near tie has no gap. Its spacing is its width times the geometric mean of the densities at its two ends.
    has_gap, width = failed & ~ends_near_tie, np.diff(listed.time, prepend=0.0)
    spaced = listed._replace(
        hazard_weight=listed.hazard_weight - failed + ends_near_tie / 2 + starts_near_tie / 2,
        cumulative_weight=listed.cumulative_weight + ends_near_tie / 2 - starts_near_tie / 2,
        gap_weight=has_gap.astype(float),
        follows=(has_gap & follows_failure).astype(float),
    )
    return spaced, np.bincount(sample[ends_near_tie], np.log(width[ends_near_tie]), count)


def _is_near_previous(time: Array, sample: Array, changes: Array, count: int) -> Array:
    """Whether each time is almost the one before it, with no change of stress between them."""
    log_time, sizes = np.log(time), np.bincount(sample, minlength=count).clip(1)
    deviation = log_time - (np.bincount(sample, log_time, count) / sizes)[sample]
    spread = np.sqrt(np.bincount(sample, deviation**2, count) / sizes).clip(*_SPREAD_LIMITS)
    same_step = np.diff(np.searchsorted(changes, time), prepend=-1) == 0
    return same_step & (np.diff(log_time, prepend=-np.inf) < _NEAR_TIE * spread[sample])


def _laid_out(model: Model, listed: _Listed, levels: Array, constant: Array) -> Points:
    """Every sample gives each level the same columns, so that the whole batch shares one design matrix."""
    sizes = np.bincount(listed.group, minlength=len(constant) * len(levels)).reshape(len(constant), len(levels))
    widths = sizes.max(axis=0)
    level = np.repeat(np.arange(len(levels)), widths)
    position = np.arange(len(level)) - (np.cumsum(widths) - widths)[level]
    starts = (np.cumsum(sizes) - sizes.ravel()).reshape(sizes.shape)
    # Padding repeats the last point before it, with no weight.
    index = (starts[:, level] + np.minimum(position, sizes[:, level] - 1)).clip(0)[:, None]
    real = (position < sizes[:, level])[:, None]
    weights = [listed.hazard_weight, listed.cumulative_weight]
    weights += [listed.gap_weight, listed.follows] if listed.gap_weight.any() else []
    hazard, cumulative, *gaps = (values[index] * real for values in weights)
    return Points(
        model.stress.exposure(listed.time[index], levels, level), hazard, cumulative, constant[:, None], *gaps
    )
