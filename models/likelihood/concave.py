"""The objective of a log-location-scale family at steady stress, in coordinates that make it concave.

Standardised log time is w = (log t − x·β) / σ, which is linear in (1/σ, β/σ). With a log-concave distribution of w, the
log-likelihood and the log product of spacings are then concave there (Pratt, 1981), so a point where the gradient
vanishes is the one maximum, and Newton's method reaches it in few steps.
"""

import math

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.arrays import BLOCK
from accelife.models.families.jets import CLOCK
from accelife.models.families.location_scale import LogLocationScale
from accelife.models.likelihood.derivatives import Derivatives, Weighted, gram, total
from accelife.models.likelihood.frame import Frame
from accelife.models.likelihood.points import Points
from accelife.models.model import Model
from accelife.models.parameters import RATIO, Covariates
from accelife.models.stress.exposure import Steady


def is_concave(model: Model, samples: Samples) -> bool:
    stress = model.stress
    one_shape = not stress.shape_by and RATIO not in model.table.predictors
    return (
        isinstance(model.family, LogLocationScale) and one_shape and not stress.varies_in_time and samples.entry is None
    )


class Concave:
    """w = precision · y + Σ coefficient · x, with log time y and the covariates x centred and scaled by the frame.

    A point holds the precision, unless the shape is fixed, and then the coefficients.
    """

    def __init__(self, model: Model, frame: Frame, points: Points) -> None:
        assert isinstance(model.family, LogLocationScale)
        assert isinstance(points.exposure, Steady)
        self.family, self.frame = model.family, frame
        clock = frame.in_internal(model.table.design(CLOCK, points.exposure.covariates, (points.size,)))
        self.coefficients, self.x = clock.positions, clock.matrix / frame.spread
        self.has_precision = bool(model.table.has_role("shape").any())
        self.fixed_precision = float(self._precision(model.table.design("shape", Covariates(), (1,)).known)[0])
        log_time, hazard_weight = points.exposure.log_time, points.hazard_weight
        self.failures = hazard_weight[:, 0].sum(axis=-1)
        constant = (
            points.constant - np.vecdot(log_time, hazard_weight) - self.failures[:, None] * math.log(frame.spread)
        )
        y = (log_time + clock.known) / frame.spread
        self.points = points._replace(exposure=Steady(y, Covariates()), constant=constant)

    def _precision(self, log_shape: Array) -> Array:
        return self.frame.spread * np.exp(self.family.shape_power * log_shape)

    def precision(self, point: Array) -> Array:
        """(..., 1): the frame's spread over σ."""
        return point[..., :1] if self.has_precision else np.full((*point.shape[:-1], 1), self.fixed_precision)

    def from_internal(self, internal: Array) -> Array:
        if not self.has_precision:
            return internal * self.fixed_precision
        precision = self._precision(internal[..., :1])
        return np.concatenate([precision, precision * internal[..., 1:]], axis=-1)

    def internal(self, point: Array) -> Array:
        internal = point / self.precision(point)
        if self.has_precision:
            internal[..., 0] = self.family.shape_power * np.log(point[..., 0] / self.frame.spread)
        return internal

    def jacobian(self, point: Array) -> Array:
        """∂ internal / ∂ point, (..., parameters, parameters)."""
        precision = self.precision(point)
        jacobian = np.eye(point.shape[-1]) / precision[..., None]
        if self.has_precision:
            jacobian[..., 0, 0] *= self.family.shape_power
            jacobian[..., 1:, 0] = -point[..., 1:] / precision**2
        return jacobian

    def derivatives(self, point: Array, members: Array) -> Derivatives:
        step = max(1, BLOCK // self.points.size)
        blocks = (slice(first, first + step) for first in range(0, len(members), step))
        value, gradient, hessian = Derivatives.joined([self._block(point[one], members[one]) for one in blocks])
        # Each density also has the factor 1/σ.
        failures, precision = self.failures[members % len(self.failures)], self.precision(point)[:, 0]
        value = value + failures * np.log(precision)
        if self.has_precision:
            gradient[:, 0] += failures / precision
            hessian[:, 0, 0] -= failures / precision**2
        return Derivatives(np.where(value < np.inf, value, -np.inf), gradient, hessian)

    def _block(self, point: Array, members: Array) -> Derivatives:
        points = self.points.take(members)
        if points.size <= BLOCK or points.gap_weight is not None:
            return self._sums(point, points, self.x)
        # A very large sample is summed in stretches that stay in the cache.
        parts = []
        for first in range(0, points.size, BLOCK):
            these = (..., slice(first, first + BLOCK))
            y = Steady(points.exposure.log_time[these], Covariates())  # type: ignore[union-attr]
            part = Points(
                y, points.hazard_weight[these], points.cumulative_weight[these], points.constant * (first == 0)
            )
            parts.append(self._sums(point, part, self.x[these]))
        return Derivatives(*(np.sum(field, axis=0) for field in zip(*parts, strict=True)))

    def _sums(self, point: Array, points: Points, x: Array) -> Derivatives:
        y, hazard_weight, own = points.exposure.log_time[:, 0], points.hazard_weight[:, 0], self.coefficients  # type: ignore[union-attr]
        at = self.family.standard(self.precision(point) * y + point[:, own] @ x)
        weighted = Weighted.of(at.cumulative, at.log_hazard, points)
        pull = weighted.effective * at.hazard
        first, second = hazard_weight * at.slope + pull, hazard_weight * at.bend + pull * at.slope
        gradient, hessian = np.empty(point.shape), np.empty((*point.shape, point.shape[-1]))
        gradient[:, own], hessian[:, own, own] = total(first, x), gram(second, x, x)
        if self.has_precision:
            second *= y
            gradient[:, 0], hessian[:, 0, 0] = np.vecdot(first, y), np.vecdot(second, y)
            hessian[:, 0, own] = hessian[:, own, 0] = total(second, x)
        if weighted.gap_scale is not None:
            cumulative_gradient = np.empty((*point.shape, points.size))
            cumulative_gradient[:, 0] = at.hazard * y
            cumulative_gradient[:, own] = at.hazard[:, None] * x
            hessian += weighted.gap_hessian(cumulative_gradient, points)
        return Derivatives(weighted.value, gradient, hessian)
