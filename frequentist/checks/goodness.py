"""Cox–Snell residuals, and the Kolmogorov–Smirnov distance with its two p-values."""

import math
from collections import Counter

import numpy as np
from scipy import special

from accelife.censoring.data import Array, LifeData, Samples
from accelife.censoring.errors import InputError
from accelife.frequentist.intervals.bootstrap import STATUS_IN_WORDS, refits
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.results.result import Result
from accelife.models.simulation import replayed_plan

# Units simulated and refitted in all, which takes some seconds.
_BUDGET = 3_000_000
FEWEST_RESAMPLES = 99
# A fit that needs several starts costs about this many plain ones, and a batch holds about this many tests.
_SEVERAL_STARTS, _BATCH = 5, 2000
# A range of F narrower than this is a point, and distances closer than this many standard errors are equal.
_POINT, _TIE = 1e-9, 1e-6
# R's ks.test is exact below this many units. Below this p-value, twice the one-sided one is exact to 12 digits.
_EXACT_UNITS, _FAR_TAIL = 100, 1e-4


def cox_snell(model: Model, general: Array, samples: Samples, levels: Array) -> tuple[Array, Array]:
    """H at each row's lower and upper time, less H at its entry: (samples, rows), for a vector per sample."""
    core = model.core(NUMPY, split(general[:, None]))

    def cumulative(times: Array) -> Array:
        inside = (times > 0) & (times < np.inf)
        safe = np.where(inside, times, 1.0)[:, None]
        with np.errstate(all="ignore"):
            found = model.stress.exposure(safe, levels, samples.level).log_hazards(core)[0]
            return np.where(inside, np.exp(found[:, 0]), times)

    if samples.entry is None:
        return cumulative(samples.lower), cumulative(samples.upper)
    entry = np.broadcast_to(samples.entry, samples.lower.shape)
    unseen = cumulative(entry)
    return cumulative(np.maximum(samples.lower, entry)) - unseen, cumulative(samples.upper) - unseen


def residuals_of(model: Model, general: Array, data: LifeData) -> tuple[Array, Array]:
    """The Cox–Snell residuals of one data set, as the lower and upper end for each row."""
    lower, upper = cox_snell(model, general[None], *as_samples(model, data))
    return lower[0], upper[0]


def distances(lower: Array, upper: Array, units: Array) -> Array:
    """sup |G(u) − u| for each sample of residuals, where G is the share of units with F(life) ≤ u.

    A censored unit is spread evenly over the values of F that it may have, as the model says it is. That is the usual
    distance for complete samples, and for one level that is stopped at one time or inspected at common times.
    """
    start, stop = -np.expm1(-lower), -np.expm1(-upper)
    weight, spread = units / units.sum(axis=1, keepdims=True), stop - start > _POINT
    place, jump, bend = start, weight * ~spread, weight * spread / np.where(spread, stop - start, 1.0)
    if spread.any():
        place, jump, bend = np.hstack([start, stop]), np.hstack([jump, 0 * jump]), np.hstack([bend, -bend])
    order = np.argsort(place, axis=1)
    place, jump, bend = (np.take_along_axis(values, order, axis=1) for values in (place, jump, bend))
    rise = (bend.cumsum(axis=1) - bend) * np.diff(place, axis=1, prepend=0.0)
    gap = (jump + rise).cumsum(axis=1) - place
    return np.maximum(gap, jump - gap).max(axis=1)


def distance_of(model: Model, general: Array, data: LifeData) -> float:
    """The Kolmogorov–Smirnov distance of one data set from a model."""
    return float(distances(*cox_snell(model, general[None], *as_samples(model, data)), data.count[None])[0])


def tied_failures(model: Model, data: LifeData) -> int:
    """How many exact failures repeat an earlier one's time at the same level."""
    exact = data.lower == data.upper
    time, level = data.lower[exact], data.levels(model.stress.columns)[1][exact]
    return int(data.count[exact].sum()) - len(np.unique(level + 1j * time))


def known_model_p(distance: float, units: int, tied: bool) -> float:
    """The p-value if no parameter had been estimated: exact below 100 units without ties, else Kolmogorov's limit.

    That is the rule of R's ks.test, which gives the papers' values.
    """
    if tied or units >= _EXACT_UNITS:
        return float(special.kolmogorov(math.sqrt(units) * distance))
    both_tails = 2 * float(special.smirnov(units, distance))
    if both_tails < _FAR_TAIL:
        return both_tails
    # Durbin's matrix formula spares the second that importing scipy.stats takes.
    k = int(units * distance) + 1
    size, excess = 2 * k - 1, k - units * distance
    lag = np.subtract.outer(np.arange(size), np.arange(size)) + 1
    matrix, powers = (lag >= 0).astype(float), excess ** np.arange(1, size + 1)
    matrix[:, 0] -= powers
    matrix[-1] -= powers[::-1]
    matrix[-1, 0] += max(2 * excess - 1, 0) ** size
    power = np.linalg.matrix_power(matrix / special.factorial(lag.clip(0)), units)
    return float(np.clip(1 - power[k - 1, k - 1] * (math.factorial(units) / units**units), 0, 1))


def bootstrap_p(fit: Result, distance: float, resamples: int, seed: int) -> tuple[float, list[str]]:
    """The share of refitted simulated tests that lie as far from their own fit, or NaN; and what a reader must know."""
    model, data = fit.model, fit.data
    searches = 1 if model.family.log_concave and not model.stress.varies_in_time else _SEVERAL_STARTS
    # Each level and age at entry is simulated on its own, once for each batch, and batches shrink as the test grows.
    entries = 0 if data.entry is None else len(np.unique(data.entry))
    cost = searches * data.units + (len(fit.stages) + entries) * (1 + data.units // _BATCH)
    count, notes = min(resamples, max(_BUDGET // cost, 0)), []
    if count < FEWEST_RESAMPLES:
        return math.nan, [f"The bootstrap was left out, because refitting tests of {data.units:,} units is too slow."]
    if count < resamples:
        notes.append(f"The bootstrap used {count:,} resamples instead of {resamples:,}, to bound its time.")
    try:
        groups, assumed = replayed_plan(model, data)
    except InputError as error:
        return math.nan, [f"The bootstrap was left out: {error}"]
    statuses: Counter[str] = Counter()
    as_far = 0
    for problem, fits in refits(model, fit.point, groups, fit.method == "mps", count, np.random.default_rng(seed)):
        statuses.update(fits.status)
        ok = fits.status == "ok"
        samples = problem.samples.take(ok)
        if ok.any():
            residuals = cox_snell(model, fits.general[ok], samples, problem.levels)
            # Counts at inspections repeat exactly, and rounding must not break those ties.
            as_far += int((distances(*residuals, samples.units) >= distance - _TIE / math.sqrt(data.units)).sum())
    notes.append(assumed)
    usable = statuses["ok"]
    enough = 2 * usable >= count
    if usable < count:
        causes = "; ".join(f"{statuses[key]} {text}" for key, text in STATUS_IN_WORDS.items() if statuses[key])
        effect = "the bootstrap p-value rests on the others" if enough else "that is too many for a p-value"
        notes.append(f"{count - usable} of {count} resamples gave no estimate ({causes}); {effect}.")
    return (as_far + 1) / (usable + 1) if enough else math.nan, notes
