"""Profile-likelihood limits for any smooth quantity, for a whole batch at once.

A limit is where the likelihood root r = √(2 · (maximum − profile)) reaches a normal quantile z. Since r is nearly
linear in the quantity, Newton's method finds it in two or three steps; a bracket guards the rest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.frequentist.intervals.constrained import Held, Profile, profile_of
from accelife.frequentist.search.maximum import LONE, Maxima, Maximum
from accelife.frequentist.search.problem import Problem
from accelife.models.results.quantities import Quantity

# Once r is this close to z, one more Newton step, taken unchecked, leaves a millionth of a standard error.
_CLOSE = 1e-3
# A bracket this narrow, in standard errors, holds a jump of the profile.
_NARROW = 1e-6
# Below this standard error the quantity does not depend on the parameters.
_CONSTANT = 1e-12
# A profile that is still high this far out is open: 2,000 standard errors, or for a logarithm ten and at least exp(40).
_FAR_ERRORS, _FAR_LOG_ERRORS, _FAR_LOG = 2000, 10, 40.0
# A constrained fit whose r is below minus this beats the maximum, which was then not the highest.
_ABOVE_MAXIMUM = 0.05
_MOST_STEPS, _MOST_UNFINISHED, _MOST_BRANCHES = 80, 12, 4


def likelihood_root(drop: Array) -> Array:
    """√(2 · drop), and negative above the maximum."""
    return np.sign(drop) * np.sqrt(2 * np.abs(drop))


def profile_limits(problem: Problem, peaks: Maxima, quantity: Quantity, members: Array, probabilities: Array) -> Array:
    """Working limits, (members, probabilities), each with that probability below it.

    A limit is ±inf where the profile never falls far enough, and NaN where the search cannot be trusted.
    """
    z = np.tile(special.ndtri(probabilities), len(members))
    limits, _ = limits_at(profile_of(problem, peaks, quantity), members.repeat(len(probabilities)), z)
    return limits.reshape(len(members), len(probabilities))


def limits_at(profile: Profile, members: Array, z: Array) -> tuple[Array, Array]:
    """The working value at which each member's likelihood root is |z|, above the estimate for a positive z.

    Also the internal parameters of the best fit that has that value.
    """
    estimate, error = profile.estimate[members], profile.error[members]
    limits, fits = np.where(error >= 0, estimate, np.nan), profile.centre[members]
    rows = np.flatnonzero((error > _CONSTANT) & (error < np.inf) & (z != 0))
    limits[error == np.inf] = np.nan
    if len(rows):
        search = _Search(profile, members[rows], z[rows])
        distance = search.run()
        limits[rows], fits[rows] = estimate[rows] + np.sign(z[rows]) * distance, search.last.internal
    return limits, fits


@dataclass
class _Inside:
    """The furthest point of each profile that is known to lie inside the limit."""

    distance: Array
    root: Array
    slope: Array
    internal: Array


class _Search:
    """Distances and slopes are measured outwards from the estimate. `rows` are positions in `members`."""

    def __init__(self, profile: Profile, members: Array, z: Array) -> None:
        self.profile, self.members, self.sign, self.z = profile, members, np.sign(z), np.abs(z)
        self.estimate, self.error, count = profile.estimate[members], profile.error[members], len(members)
        in_logs = np.maximum(_FAR_LOG, _FAR_LOG_ERRORS * self.error)
        self.far = _FAR_ERRORS * self.error if profile.quantity.link == "identity" else in_logs
        self.inside = _Inside(np.zeros(count), np.zeros(count), np.zeros(count), profile.centre[members])
        self.outside, self.unfinished, self.limit = np.full(count, np.inf), np.zeros(count, int), np.full(count, np.nan)
        # What to try next, and what is expected there.
        working, self.start = profile.first_start(members, self.estimate + z * self.error)
        self.wanted = self.sign * (working - self.estimate)
        self.slope, self.width = self.wanted / self.error**2, self.error.copy()
        self.last = Held(
            np.zeros(count), np.zeros(count), np.zeros(count), self.start.copy(), np.zeros(count, dtype=bool)
        )

    def run(self) -> Array:
        """Each limit's distance. A profile can have several branches, and the limit is that of the highest."""
        rows = np.arange(len(self.members))
        for _ in range(_MOST_BRANCHES):
            for _ in range(_MOST_STEPS):
                if not len(rows):
                    break
                working = self.estimate[rows] + self.sign[rows] * self.wanted[rows]
                slope = self.sign[rows] * self.slope[rows]
                rows = self._advance(
                    rows, self.profile.hold(self.members[rows], working, self.start[rows], slope, self.width[rows])
                )
            rows = self._onto_higher_branches()
            if not len(rows):
                break
        return self.limit

    def _outwards(self, rows: Array, held: Held) -> tuple[Array, Array, Array]:
        """The distance, the likelihood root and the slope of the drop."""
        sign = self.sign[rows]
        return sign * (held.working - self.estimate[rows]), likelihood_root(held.drop), sign * held.slope

    def _advance(self, rows: Array, held: Held) -> Array:
        """Take in new points of the profiles, and choose the next. Gives the rows that go on."""
        distance, root, slope = self._outwards(rows, held)
        z, error, inside, converged = self.z[rows], self.error[rows], self.inside, held.converged
        for field, values in zip(self.last, held, strict=True):
            field[rows] = values
        bracketed = self.outside[rows] < np.inf
        narrow = self.outside[rows] - inside.distance[rows] < _NARROW * error
        found = converged & ((np.abs(root - z) < _CLOSE) | narrow)

        # An unfinished search overstates r, so it can show that a point is inside the limit, but never outside.
        advanced = distance > (inside.distance[rows] + self.wanted[rows]) / 2
        is_inside = np.where(converged, root < z, (root < 0.75 * z) & advanced & ~bracketed)
        moved = rows[is_inside]
        inside.distance[moved], inside.root[moved] = distance[is_inside], root[is_inside]
        inside.slope[moved], inside.internal[moved] = np.maximum(slope[is_inside], 0), held.internal[is_inside]
        self.outside[rows] = outside = np.where(converged & ~is_inside, distance, self.outside[rows])
        self.unfinished[rows] += ~converged
        inner, bracketed = inside.distance[rows], outside < np.inf

        # d distance / d r, which is the standard error where the profile is a parabola.
        rate = np.where((slope > 0) & (root > 0), root / slope, np.inf)
        newton = distance + (z - root) * rate
        within = (inner < newton) & (newton < outside)
        wanted = np.where(
            bracketed,
            np.where(within, newton, (inner + outside) / 2),
            np.minimum(newton, 2 * inner + np.minimum(error, 1.0)),
        )
        resumed = ~converged & ~is_inside & (root < z) & (distance > inner)
        retreat = np.where(resumed, self.wanted[rows], (inner + self.wanted[rows]) / 2)
        self.wanted[rows] = np.where(converged, wanted, np.where(is_inside, 2 * inner, retreat))
        is_near = converged & (np.abs(root - z) < 1)
        self.start[rows] = np.where((is_near | resumed)[:, None], held.internal, inside.internal[rows])
        self.slope[rows] = np.where(is_near, slope, inside.slope[rows])
        self.width[rows] = np.where(converged, np.minimum(rate, np.maximum(error, wanted / z)), self.width[rows])

        # Arithmetic gives out far along a plateau, on which the profile would not have fallen enough anyway.
        too_gentle = 2 * inside.slope[rows] * self.far[rows] < z**2 - inside.root[rows] ** 2
        is_open = ~bracketed & (
            (inner > self.far[rows]) | (~converged & ~is_inside & (inner > 2 * z * error) & too_gentle)
        )
        is_open |= found & self.profile.is_unbounded(self.members[rows], held)
        untrusted = root < -_ABOVE_MAXIMUM
        limit = np.where(narrow | (rate == np.inf), distance, newton)
        self.limit[rows] = np.select([untrusted, is_open, found], [np.nan, np.inf, limit], np.nan)
        return rows[~(found | is_open | untrusted | (self.unfinished[rows] > _MOST_UNFINISHED))]

    def _onto_higher_branches(self) -> Array:
        """Move the rows whose limit lies below another branch onto that branch, and give them."""
        rows = np.flatnonzero(np.isfinite(self.limit))
        last = Held(*(field[rows] for field in self.last))
        other = self.profile.other_branch(self.members[rows], last, self.width[rows]) if len(rows) else None
        if other is None:
            return rows[:0]
        (distance, root, _), (own_distance, own_root, _) = self._outwards(rows, other), self._outwards(rows, last)
        higher = (distance > own_distance - _CLOSE * self.width[rows]) & (root < own_root - 2 * _CLOSE)
        rows = rows[higher]
        self.outside[rows] = np.inf
        return self._advance(
            rows, Held(*(field[higher] for field in other))._replace(converged=np.ones(len(rows), bool))
        )


def profile_curve(problem: Problem, peak: Maximum, quantity: Quantity, height: float = 3.0) -> tuple[Array, Array]:
    """Natural values in rising order, and the objective's drop at each, out to a likelihood root of `height`."""
    with np.errstate(all="ignore"):
        profile = profile_of(problem, peak.as_batch(), quantity)
        found, error = [(profile.estimate[0], 0.0)], profile.error
        for sign in (-1, 1):
            held = Held(profile.estimate, np.zeros(1), np.zeros(1), profile.centre, np.ones(1, dtype=bool))
            # Six points to a standard error draw a smooth curve.
            for _ in range(40):
                rate = likelihood_root(held.drop) / (sign * held.slope)
                width = np.minimum(1.5 * error, rate) if rate > 0 else error
                held = profile.hold(LONE, held.working + sign * width / 6, held.internal, held.slope, width)
                if not held.converged[0]:
                    break
                found.append((held.working[0], abs(held.drop[0])))
                if likelihood_root(held.drop) > height:
                    break
        working, drop = np.array(sorted(found)).T
        return quantity.natural(working), drop
