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
    """The inverses of symmetric matrices, and the pivots, which are all positive for a positive definite one.

    This is the sweep operator (Goodnight, 1979). On many small matrices it is several times faster than LAPACK.
    """
    swept = matrices.transpose(1, 2, 0).copy()
    pivots = np.empty(swept.shape[1:])
    for k in range(len(swept)):
        column, pivots[k] = swept[k].copy(), swept[k, k]
        scaled = column / pivots[k]
        swept -= column[:, None] * scaled
        swept[k] = swept[:, k] = scaled
        swept[k, k] = -1 / pivots[k]
    return -swept.transpose(2, 0, 1), pivots


def maximise_concave(
    objective: Concave, start: Array, members: Array, normals: Array | None = None, tolerance: float = BATCH_TOLERANCE
) -> Peak:
    """Maximise each member's objective from its start; with `normals`, within the plane through that start."""
    count, size = start.shape
    peak = Peak(
        start.copy(),
        np.full(count, -np.inf),
        np.full((count, size, size), np.nan),
        np.zeros(count),
        *np.zeros((2, count), dtype=bool),
    )
    active, here, height, step = np.arange(count), start, peak.value.copy(), np.zeros_like(start)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        value, gradient, hessian = objective.derivatives(here + step, members[active])
        covariance, pivots = inverted(-hessian)
        newton, multiplier = np.einsum("mij,mj->mi", covariance, gradient), np.zeros(len(active))
        if normals is not None:
            across = np.einsum("mij,mj->mi", covariance, normals[active])
            multiplier = np.vecdot(normals[active], newton) / np.vecdot(normals[active], across)
            newton, gradient = newton - multiplier[:, None] * across, gradient - multiplier[:, None] * normals[active]
        promise = np.vecdot(gradient, newton)
        helped = (value >= height - noise(height)) & np.isfinite(value + promise) & (pivots.min(axis=0) > 0)
        here, height = np.where(helped[:, None], here + step, here), np.where(helped, value, height)
        step = np.where(helped[:, None], newton, step / 2)

        done = helped & (promise < tolerance + 10 * noise(value))
        stuck = height == -np.inf
        if done.any():
            rows, last, pivots = active[done], step[done], pivots[:, done]
            peak.point[rows], peak.value[rows] = here[done] + last, value[done] + promise[done] / 2
            peak.covariance[rows], peak.multiplier[rows], peak.converged[rows] = (
                covariance[done],
                multiplier[done],
                True,
            )
            curved = pivots.min(axis=0) > np.maximum(_LEAST_PIVOT, _LEAST_PIVOT_SHARE * pivots.max(axis=0))
            peak.attained[rows] = curved & (np.abs(last).max(axis=1) < _LONGEST_LAST_STEP)
        if (done | stuck).any():
            active, here, height, step = (values[~(done | stuck)] for values in (active, here, height, step))
    peak.point[active], peak.value[active] = here, height
    return peak
