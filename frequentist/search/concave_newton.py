"""Damped Newton's method for a batch of concave objectives, each with at most one linear constraint.

See Boyd and Vandenberghe (2004), sections 9.5 and 10.2. A step that does not help is halved.
"""

from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.frequentist.search.newton import noise
from accelife.models.likelihood.concave import Concave

# Convergence is quadratic, so the last step, which is taken unchecked, ends about this many standard errors from the
# maximum. The Hessian, from before that step, is right to about the square root of this.
BATCH_TOLERANCE = 1e-6
_MOST_STEPS = 80
# Towards a supremum at infinity the gain vanishes too, but the steps stay about 0.1 or longer.
_LONGEST_LAST_STEP = 0.01
# Less curvature than this, or than this share of the largest, is left to the general search to judge.
_LEAST_PIVOT, _LEAST_PIVOT_SHARE = 1e-6, 1e-11


class Peak(NamedTuple):
    point: Array
    value: Array
    covariance: Array
    """The inverse of minus the Hessian, without the constraint."""
    multiplier: Array
    """The gradient is this multiple of the constraint's normal."""
    converged: Array
    """Whether nothing more was to be gained."""
    attained: Array
    """Whether that is so at a finite point, which is then the one maximum."""


def inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverses of symmetric (size, size, members), and the pivots, which a positive definite one has all positive.

    This is the sweep operator (Goodnight, 1979). On many small matrices it is several times faster than LAPACK.
    """
    swept, pivots = matrices.copy(), np.empty(matrices.shape[1:])
    for k in range(len(swept)):
        column, pivots[k] = swept[k].copy(), swept[k, k]
        scaled = column / pivots[k]
        swept -= column[:, None] * scaled
        swept[k] = swept[:, k] = scaled
        swept[k, k] = -1 / pivots[k]
    return np.negative(swept, out=swept), pivots


def maximise_concave(
    objective: Concave, start: Array, members: Array, normals: Array | None = None, tolerance: float = BATCH_TOLERANCE
) -> Peak:
    """Maximise each member's objective from its start; with `normals`, within the plane through that start."""
    count, size = start.shape
    # In here the members lie along the last axis, because NumPy is slow on many short rows.
    point, covariances = start.T.copy(), np.full((size, size, count), np.nan)
    values, multipliers, (converged, attained) = np.full(count, -np.inf), np.zeros(count), np.zeros((2, count), bool)
    active, here, height, step = np.arange(count), point.copy(), values.copy(), np.zeros((size, count))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        trial = here + step
        value, gradient, hessian = objective.derivatives(trial.T, members[active])
        gradient, (covariance, pivots) = gradient.T, inverted(-hessian.T)
        newton, multiplier = (covariance * gradient).sum(axis=1), np.zeros(len(active))
        if normals is not None:
            normal = normals.T[:, active]
            across = (covariance * normal).sum(axis=1)
            multiplier = (normal * newton).sum(axis=0) / (normal * across).sum(axis=0)
            newton, gradient = newton - multiplier * across, gradient - multiplier * normal
        promise, least_pivot = (gradient * newton).sum(axis=0), pivots.min(axis=0)
        helped = (value >= height - noise(height)) & np.isfinite(value + promise) & (least_pivot > 0)
        here, height = np.where(helped, trial, here), np.where(helped, value, height)
        step = np.where(helped, newton, step / 2)

        is_done = helped & (promise < tolerance + 10 * noise(value))
        if len(done := np.flatnonzero(is_done)):
            rows, curved = active[done], least_pivot > np.maximum(_LEAST_PIVOT, _LEAST_PIVOT_SHARE * pivots.max(axis=0))
            point[:, rows], covariances[..., rows] = (here + step).take(done, -1), covariance.take(done, -1)
            values[rows], multipliers[rows], converged[rows] = (value + promise / 2)[done], multiplier[done], True
            attained[rows] = (curved & (np.abs(step).max(axis=0) < _LONGEST_LAST_STEP))[done]
        if len(going := np.flatnonzero(~is_done & (height > -np.inf))) < len(active):
            active, height, here, step = active[going], height[going], here.take(going, -1), step.take(going, -1)
    point[:, active], values[active] = here, height
    return Peak(point.T, values, covariances.T, multipliers, converged, attained)
