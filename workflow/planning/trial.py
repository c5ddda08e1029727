"""A plan tried out: tests simulated at their real size, and fitted as the real one will be."""

import math
from dataclasses import dataclass, field

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import Group
from accelife.frequentist.search.maximum import maximise_batch
from accelife.frequentist.search.problem import Problem
from accelife.models.model import Model
from accelife.models.results.progress import progress_bar
from accelife.models.simulation import batch_sizes, group_values, simulate_samples
from accelife.planning.information import Gauge

# Fewer estimates than this say too little of their own spread, as do those of a lucky minority of the tests.
_FEWEST_ESTIMATES = 20
_KEPT_FITS = 60
# A progress bar moves after this many tests, unless they are fitted in microseconds.
_SLOW_BATCH = 200
_USUAL_TESTS, _FEWEST_TESTS = 2000, 100
# The lives that are simulated and fitted in about ten seconds: by the concave search, by the general one, and on ramps.
_LIVES, _SLOW_LIVES, _RAMPED_LIVES = 20_000_000, 600_000, 50_000


@dataclass(frozen=True)
class Trial:
    """How simulated tests went. The estimate's figures describe the tests that gave one; if few did, they are NaN."""

    tests: int
    no_estimate: float
    """The share of the tests that gave no estimate."""
    sd_log: float
    """The standard deviation of log(estimate / truth)."""
    lower: float
    """The estimate over the truth: `lower` and `upper` enclose the share `level` of the estimates."""
    median: float
    upper: float
    mean_duration: float
    long_duration: float
    """Nineteen tests in twenty have ended by then."""
    no_failures: tuple[float, ...]
    """For each group, the share of the tests without a failure at its level."""
    fits: Array = field(repr=False, compare=False)
    """Some of the fits, as general working vectors."""

    @property
    def factor(self) -> float:
        """Half the range of the estimates, as a factor."""
        return math.sqrt(self.upper / self.lower) if self.lower else math.inf


def _is_slow(model: Model) -> bool:
    return not model.family.log_concave or model.stress.varies_in_time


def affordable_tests(model: Model, groups: tuple[Group, ...]) -> int:
    """How many tests to simulate unasked: fewer of a large or slow one, and none where too few would tell nothing."""
    has_ramp = model.stress.timeline(group_values(model, groups)).is_ramp.any()
    lives = _RAMPED_LIVES if has_ramp else _SLOW_LIVES if _is_slow(model) else _LIVES
    tests = min(_USUAL_TESTS, lives // sum(group.scheme.n for group in groups))
    return tests if tests >= _FEWEST_TESTS else 0


def tried(gauge: Gauge, groups: tuple[Group, ...], tests: int, level: float, seed: int, near: Array) -> Trial:
    """Simulate and fit the tests, with the gauge's truths in turn. `near` is where each search starts."""
    model, rng, done = gauge.model, np.random.default_rng(seed), 0
    truths, values = np.resize(gauge.truths, (tests, len(near))), group_values(model, groups)
    # The model often fits a tiny test exactly, and it takes long to show that the likelihood then has no maximum.
    is_slow = _is_slow(model) or sum(group.scheme.n for group in groups) <= 2 * len(near)
    sizes = batch_sizes(groups, tests)
    if is_slow and sizes[0] > _SLOW_BATCH:
        sizes = [min(_SLOW_BATCH, tests - first) for first in range(0, tests, _SLOW_BATCH)]
    fits, durations, failures = [], [], []
    with progress_bar("Simulating the plan", tests, is_slow or len(sizes) > 10) as advance:
        for size in sizes:
            truth = truths[done : done + size] if len(gauge.truths) > 1 else truths[0]
            samples, levels = simulate_samples(model, truth, groups, size, rng)
            fits.append(maximise_batch(Problem(model, samples, levels, False), near).general)
            failed = samples.upper < np.inf
            seen = np.where(failed, samples.upper, samples.lower) - (0 if samples.entry is None else samples.entry)
            durations.append(np.max(seen, axis=1, where=samples.units > 0, initial=0))
            of_group = (levels[samples.level][:, None] == values).all(axis=-1)
            failures.append((samples.units * failed) @ of_group)
            done += size
            advance(done)
    general, duration = np.concatenate(fits), np.concatenate(durations)
    errors = np.full(tests, np.nan)
    fitted = ~np.isnan(general).any(axis=1)
    if fitted.any():
        errors[fitted] = gauge.target.working(general[fitted]) - gauge.target.working(truths[fitted])
    kept = errors[np.isfinite(errors)]
    spread = kept if len(kept) >= max(_FEWEST_ESTIMATES, tests / 2) else np.full(2, np.nan)
    lower, median, upper = np.exp(np.quantile(spread, [(1 - level) / 2, 0.5, (1 + level) / 2])).tolist()
    return Trial(
        tests,
        1 - len(kept) / tests,
        float(spread.std(ddof=1)),
        lower,
        median,
        upper,
        float(duration.mean()),
        float(np.quantile(duration, 0.95)),
        tuple((np.concatenate(failures) == 0).mean(axis=0).tolist()),
        general[np.isfinite(errors)][:_KEPT_FITS],
    )
