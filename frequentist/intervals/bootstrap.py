"""The parametric bootstrap: refit tests simulated from the fit, under the test's own censoring."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import Group
from accelife.frequentist.intervals.wald import delta
from accelife.frequentist.search.maximum import Maxima, maximise_batch
from accelife.frequentist.search.problem import Problem
from accelife.models.model import Model
from accelife.models.results.quantities import Quantity
from accelife.models.simulation import batch_sizes, simulate_samples

DEFAULT_RESAMPLES = 2000
STATUS_IN_WORDS = {
    "no_maximum": "had no maximum, for too few failures or a parameter at its boundary",
    "not_identifiable": "had failures at too few stress levels to determine the model",
    "not_converged": "did not converge",
}


class Resamples(NamedTuple):
    """The refits that gave an estimate, and how many of each status there were."""

    general: Array
    root: Array
    statuses: Counter[str]

    @property
    def too_few(self) -> bool:
        return 2 * len(self.general) < self.statuses.total()

    @property
    def notes(self) -> list[str]:
        total, failed = self.statuses.total(), self.statuses.total() - self.statuses["ok"]
        if not failed:
            return []
        causes = "; ".join(
            f"{self.statuses[key]} {text}" for key, text in STATUS_IN_WORDS.items() if self.statuses[key]
        )
        effect = "the limits rest on the others"
        if failed > 0.02 * total:
            effect += " and may be too narrow, so prefer a profile interval"
        if self.too_few:
            effect = "that is too many for an interval, so use a profile interval"
        return [f"{failed} of {total} resamples gave no estimate ({causes}); {effect}."]


def refits(
    model: Model,
    general: Array,
    groups: Sequence[Group],
    spacings: bool,
    count: int,
    rng: np.random.Generator,
    causes: bool = True,
) -> Iterator[tuple[Problem, Maxima]]:
    """`count` simulated tests and their fits, a batch at a time."""
    for size in batch_sizes(groups, count):
        problem = Problem(model, *simulate_samples(model, general, groups, size, rng), spacings)
        yield problem, maximise_batch(problem, general, causes)


def resample(
    model: Model, general: Array, groups: Sequence[Group], spacings: bool, count: int, rng: np.random.Generator
) -> Resamples:
    batches = [fits for _, fits in refits(model, general, groups, spacings, count, rng)]
    fits = Maxima(*map(np.concatenate, zip(*batches, strict=True)))
    is_ok = ~np.isnan(fits.value)
    statuses = Counter({"ok": int(is_ok.sum())}) + Counter(fits.status[~is_ok])
    return Resamples(fits.general[is_ok], fits.root[is_ok], statuses)


def bootstrap_limit(
    quantity: Quantity, working: float, error: float, resamples: Resamples, probability: float, studentised: bool
) -> float:
    """The working limit: the resamples' quantile, or estimate − t(1 − probability) · se."""
    if resamples.too_few:
        return math.nan
    if not studentised:
        return _quantile(quantity.working(resamples.general), probability)
    values, errors = delta(quantity, resamples.general, resamples.root)
    # Only an infinite mean has no standard error. It lies beyond every finite one.
    return working - error * _quantile(
        np.where(np.isfinite(errors), (values - working) / errors, np.inf), 1 - probability
    )


def _quantile(values: Array, probability: float) -> float:
    """The (count + 1) · probability-th smallest, which infinite values do not disturb."""
    rank = (len(values) + 1) * probability
    rank = math.floor(rank + 1e-9) if probability < 0.5 else math.ceil(rank - 1e-9)
    return float(np.partition(values, rank - 1)[rank - 1]) if 1 <= rank <= len(values) else math.nan
