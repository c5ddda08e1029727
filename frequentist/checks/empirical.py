"""The share failed by each time, estimated without a family: Kaplan–Meier, and Turnbull for intervals."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from accelife.censoring.data import Array


class Empirical(NamedTuple):
    """A distribution function that rises only between each `left` and its `right`, where it reaches `failed`.

    The two are equal for a failure seen as it happened. The data do not say how it rises between them, or after `end`.
    """

    left: Array
    right: Array
    failed: Array
    end: float

    @property
    def before(self) -> Array:
        """The share failed before each rise."""
        return np.r_[0.0, self.failed][:-1]

    def cdf(self, time: Array) -> Array:
        """The share failed, counting each rise at its right end."""
        return np.r_[0.0, self.failed][np.searchsorted(self.right, time, side="right")]

    def positions(self) -> tuple[Array, Array]:
        """Points to plot: the middle of each jump, and the top of each rise over an interval, unless that is 1."""
        share = np.where(self.left == self.right, (self.before + self.failed) / 2, self.failed)
        return self.right[share < 1], share[share < 1]


def empirical(lower: Array, upper: Array, count: Array) -> Empirical:
    """The nonparametric maximum-likelihood estimate from rows as in `LifeData`.

    >>> empirical(np.array([1.0, 2.0, 3.0]), np.array([1.0, np.inf, 3.0]), np.array([1, 2, 1])).failed.tolist()
    [0.25, 1.0]
    """
    lower, upper, count = lower[count > 0], upper[count > 0], count[count > 0]
    failed = np.isfinite(upper)
    end = float(np.where(failed, upper, lower).max())
    if np.any(failed & (lower < upper)):
        return Empirical(*_turnbull(lower, upper, count), end)
    times, position = np.unique(lower, return_inverse=True)
    failures, at_risk = np.bincount(position, count * failed), np.bincount(position, count)[::-1].cumsum()[::-1]
    rises = failures > 0
    return Empirical(times[rises], times[rises], 1 - np.cumprod(1 - failures / at_risk)[rises], end)


def _turnbull(lower: Array, upper: Array, count: Array) -> tuple[Array, Array, Array]:
    # Ranks leave room between times, so that (a, b] starts just after a and an exact time is one point.
    times = np.unique(np.r_[lower, upper])
    starts, stops = 2 * np.searchsorted(times, lower) + (lower < upper), 2 * np.searchsorted(times, upper)
    all_starts, all_stops = np.unique(starts), np.unique(stops)
    # Mass can lie only where a start is followed by a stop with no other start between.
    next_stop = all_stops[np.searchsorted(all_stops, all_starts)]
    innermost = next_stop < np.r_[all_starts[1:], np.inf]
    left, right = all_starts[innermost], next_stop[innermost]
    first, beyond = np.searchsorted(left, starts), np.searchsorted(right, stops, side="right")
    spans, span = np.unique(first * (len(left) + 1) + beyond, return_inverse=True)
    first, beyond = np.divmod(spans, len(left) + 1)
    cumulative = _most_likely(first, beyond, np.bincount(span, count) / count.sum(), len(left))
    kept = (np.diff(cumulative) > 1e-7 / count.sum()) & np.isfinite(times[right // 2])
    return times[left // 2][kept], times[right // 2][kept], cumulative[1:][kept]


def _most_likely(first: Array, beyond: Array, weight: Array, size: int) -> Array:
    """The rising F, from 0 to 1, that maximises Σ weight · log(F[beyond] − F[first]).

    Self-consistency steps alone crawl, so they alternate with isotonic Newton steps (Wellner and Zhan's hybrid).
    """

    def at_ends(values: Array, sign: int) -> Array:
        return np.bincount(beyond, values, size + 1) + sign * np.bincount(first, values, size + 1)

    def log_likelihood(cumulative: Array) -> float:
        shares = cumulative[beyond] - cumulative[first]
        return float(weight @ np.log(shares)) if shares.min() > 0 else -np.inf

    cumulative = np.linspace(0, 1, size + 1)
    for _ in range(2000 if size > 1 else 0):
        growth = -at_ends(weight / (cumulative[beyond] - cumulative[first]), -1).cumsum()[:-1]
        if growth.max() < 1 + 1e-8:
            break
        cumulative = np.r_[0.0, (np.diff(cumulative) * growth).cumsum()]
        cumulative /= cumulative[-1]
        shares = cumulative[beyond] - cumulative[first]
        slope, bend = at_ends(weight / shares, -1)[1:-1], at_ends(weight / shares**2, 1)[1:-1]
        target = optimize.isotonic_regression(cumulative[1:-1] + slope / bend, weights=bend).x
        proposal, floor = np.r_[0.0, target.clip(0, 1), 1.0], log_likelihood(cumulative)
        for _ in range(8):
            if log_likelihood(proposal) >= floor:
                cumulative = proposal
                break
            proposal = (proposal + cumulative) / 2
    return cumulative
