"""The share failed by each time, estimated without a family: Kaplan–Meier, and Turnbull for intervals."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from accelife.censoring.data import Array

# The hybrid algorithm needs tens of rounds, and plain self-consistency at worst hundreds.
_MOST_ROUNDS, _MOST_HALVINGS, _SETTLED = 2000, 8, 1e-8
# Less than this share of one unit is what the iteration has left of no mass at all.
_NO_MASS = 1e-7
# Keeps the share running positive, for units that enter after all others may have failed.
_MOST_HAZARD = 1 - 1e-9


class Empirical(NamedTuple):
    """A distribution function that rises only between each `left` and its `right`, where it reaches `failed`.

    The two are equal for a failure seen as it happened. The data do not say how it rises between them, or after `end`.
    """

    left: Array
    right: Array
    failed: Array
    end: float
    start: float = 0.0
    """The age from which units were watched without a break."""
    at_start: float = 0.0
    """The share failed by `start`, of which the data say nothing."""

    def given(self, at_start: float) -> "Empirical":
        """The estimate if this share had failed by `start`, from one among the units that reached it."""
        return self._replace(failed=at_start + (1 - at_start) * self.failed, at_start=at_start)

    @property
    def before(self) -> Array:
        """The share failed before each rise."""
        return np.r_[self.at_start, self.failed][:-1]

    def cdf(self, time: Array) -> Array:
        """The share failed, counting each rise at its right end."""
        return np.r_[self.at_start, self.failed][np.searchsorted(self.right, time, side="right")]

    def positions(self) -> tuple[Array, Array]:
        """Points to plot: the middle of each jump, and the top of each rise over an interval, unless that is 1."""
        share = np.where(self.left == self.right, (self.before + self.failed) / 2, self.failed)
        return self.right[share < 1], share[share < 1]


def empirical(lower: Array, upper: Array, count: Array, entry: Array | None = None) -> Empirical:
    """The nonparametric maximum-likelihood estimate from rows as in `LifeData`.

    With late entry, a unit is at risk only from its `entry`, and the estimate is among units that reached `start`.

    >>> empirical(np.array([1.0, 2.0, 3.0]), np.array([1.0, np.inf, 3.0]), np.array([1, 2, 1])).failed.tolist()
    [0.25, 1.0]
    """
    if entry is not None and entry.any():
        return _with_late_entry(*(values[count > 0] for values in (np.maximum(lower, entry), upper, count, entry)))
    lower, upper, count = lower[count > 0], upper[count > 0], count[count > 0]
    failed = np.isfinite(upper)
    end = float(np.where(failed, upper, lower).max())
    if np.any(failed & (lower < upper)):
        return Empirical(*_turnbull(lower, upper, count), end)
    times, position = np.unique(lower, return_inverse=True)
    failures, at_risk = np.bincount(position, count * failed), np.bincount(position, count)[::-1].cumsum()[::-1]
    rises = failures > 0
    return Empirical(times[rises], times[rises], 1 - np.cumprod(1 - failures / at_risk)[rises], end)


def _support(lower: Array, upper: Array, entry: Array) -> tuple[Array, Array, Array, Array, Array]:
    """The intervals in which mass can lie; the first in each row and the first beyond it; the first after entry."""
    # Ranks leave room between times, so that (a, b] starts just after a and an exact time is one point.
    times = np.unique(np.r_[lower, upper, entry])
    starts, stops = 2 * np.searchsorted(times, lower) + (lower < upper), 2 * np.searchsorted(times, upper)
    entered = 2 * np.searchsorted(times, entry)
    # Mass can lie only where a start is followed by a stop, or an entry (Frydman, 1994), with no other start between.
    all_starts, all_stops = np.unique(starts), np.unique(np.r_[stops, entered])
    next_stop = all_stops[np.searchsorted(all_stops, all_starts)]
    innermost = next_stop < np.r_[all_starts[1:], np.inf]
    left, right = all_starts[innermost], next_stop[innermost]
    beyond, after_entry = (np.searchsorted(right, ranks, side="right") for ranks in (stops, entered))
    return times[left // 2], times[right // 2], np.searchsorted(left, starts), beyond, after_entry


def _turnbull(lower: Array, upper: Array, count: Array) -> tuple[Array, Array, Array]:
    left, right, first, beyond, _ = _support(lower, upper, np.empty(0))
    spans, span = np.unique(first * (len(left) + 1) + beyond, return_inverse=True)
    first, beyond = np.divmod(spans, len(left) + 1)
    cumulative = _most_likely(first, beyond, np.bincount(span, count) / count.sum(), len(left))
    kept = (np.diff(cumulative) > _NO_MASS / count.sum()) & np.isfinite(right)
    return left[kept], right[kept], cumulative[1:][kept]


def _with_late_entry(lower: Array, upper: Array, count: Array, entry: Array) -> Empirical:
    """The product of (1 − failures / units at risk), with failures in intervals shared out by self-consistency."""
    rows = _unbroken(entry, np.where(lower == upper, np.nextafter(lower, 0), lower), count * np.isfinite(upper))
    lower, upper, count, entry = lower[rows], upper[rows], count[rows], entry[rows]
    failed = np.isfinite(upper)
    left, right, first, beyond, after_entry = _support(lower, upper, entry)

    def up_to(positions: Array, weights: Array) -> Array:
        return np.bincount(positions, weights, len(left) + 1).cumsum()[:-1]

    watched = up_to(after_entry, count) - up_to(first[~failed], count[~failed])
    first, beyond, running = first[failed], beyond[failed], np.linspace(1, 0, len(left) + 1)
    for _ in range(_MOST_ROUNDS):
        weights = count[failed] / (running[first] - running[beyond])
        failures = -np.diff(running) * (up_to(first, weights) - up_to(beyond, weights)).clip(0)
        hazard = failures / np.maximum(watched - failures.cumsum() + failures, _NO_MASS)
        previous, running = running, np.r_[1.0, np.cumprod(1 - hazard.clip(0, _MOST_HAZARD))]
        if np.abs(running - previous).max() < _SETTLED:
            break
    kept = failures > _NO_MASS
    shares = np.where(running[1:] < _SETTLED, 1.0, 1 - running[1:])
    end = float(np.where(failed, upper, lower).max())
    return Empirical(left[kept], right[kept], shares[kept], end, float(entry.min()))


def _unbroken(entry: Array, running_until: Array, failures: Array) -> Array:
    """The rows of the stretch of ages with most failures in which some unit was always known to be running.

    Across a break the data cannot say what share failed, and a lone unit's failure before it would count as all.
    """
    order = np.argsort(entry, kind="stable")
    known_until = np.maximum.accumulate(running_until[order])
    breaks = (entry[order][1:] > known_until[:-1]) & (np.diff(entry[order]) > 0)
    stretch = np.r_[0, breaks.cumsum()]
    return order[stretch == np.bincount(stretch, failures[order]).argmax()]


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
    for _ in range(_MOST_ROUNDS if size > 1 else 0):
        growth = -at_ends(weight / (cumulative[beyond] - cumulative[first]), -1).cumsum()[:-1]
        if growth.max() < 1 + _SETTLED:
            break
        cumulative = np.r_[0.0, (np.diff(cumulative) * growth).cumsum()]
        cumulative /= cumulative[-1]
        shares = cumulative[beyond] - cumulative[first]
        slope, bend = at_ends(weight / shares, -1)[1:-1], at_ends(weight / shares**2, 1)[1:-1]
        target = optimize.isotonic_regression(cumulative[1:-1] + slope / bend, weights=bend).x
        proposal, floor = np.r_[0.0, target.clip(0, 1), 1.0], log_likelihood(cumulative)
        for _ in range(_MOST_HALVINGS):
            if log_likelihood(proposal) >= floor:
                cumulative = proposal
                break
            proposal = (proposal + cumulative) / 2
    return cumulative
