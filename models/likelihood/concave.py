"""The objective of a log-location-scale family at steady stress, in coordinates that make it concave.

Standardised log time is w = (log t − x·β) / σ, which is linear in (1/σ, β/σ). With a log-concave distribution of w, the
log-likelihood and the log product of spacings are then concave there (Pratt, 1981), so a point where the gradient
vanishes is the one maximum, and Newton's method reaches it in few steps.
"""

import math
from collections.abc import Iterator

import numpy as np

from accelife.censoring.data import Array, Samples
from accelife.models.arrays import BLOCK
from accelife.models.families.jets import CLOCK, LOG_LARGE
from accelife.models.families.location_scale import Exponential, LogLocationScale, Weibull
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


def concave_form(model: Model, frame: Frame, points: Points) -> "Concave":
    is_extreme_value = isinstance(model.family, Exponential | Weibull) and points.gap_weight is None
    return (_ExtremeValue if is_extreme_value else Concave)(model, frame, points)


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
        count, size = point.shape
        # The members lie along the last axis of memory, where Newton's method wants them.
        found = Derivatives(np.zeros(count), np.zeros((size, count)).T, np.zeros((size, size, count)).T)
        step, is_all = max(1, BLOCK // self.points.size), np.array_equal(members, np.arange(len(self.failures)))
        for first in range(0, count, step):
            block = slice(first, first + step)
            for points, x in self._stretches(self.points.take(block if is_all else members[block])):
                self._add(Derivatives(*(field[block] for field in found)), point[block], points, x)
        # Each density also has the factor 1/σ.
        failures, precision = self.failures[members % len(self.failures)], self.precision(point)[:, 0]
        value = found.value + failures * np.log(precision)
        if self.has_precision:
            found.gradient[:, 0] += failures / precision
            found.hessian[:, 0, 0] -= failures / precision**2
        return found._replace(value=np.where(value < np.inf, value, -np.inf))

    def _stretches(self, points: Points) -> Iterator[tuple[Points, Array]]:
        """A very large sample is summed in stretches that stay in the cache."""
        if points.size <= BLOCK or points.gap_weight is not None:
            yield points, self.x
            return
        for first in range(0, points.size, BLOCK):
            these = (..., slice(first, first + BLOCK))
            y = Steady(points.exposure.log_time[these], Covariates())  # type: ignore[union-attr]
            weights = points.hazard_weight[these], points.cumulative_weight[these]
            yield Points(y, *weights, points.constant * (first == 0)), self.x[these]

    def _standardised(self, point: Array, points: Points, x: Array) -> tuple[Array, Array]:
        """y and w."""
        y, w = points.exposure.log_time[:, 0], point[:, self.coefficients] @ x  # type: ignore[union-attr]
        w += self.precision(point) * y
        return y, w

    def _add(self, sums: Derivatives, point: Array, points: Points, x: Array) -> None:
        (y, w), hazard_weight, own = self._standardised(point, points, x), points.hazard_weight[:, 0], self.coefficients
        at = self.family.standard(w)
        weighted = Weighted.of(at.cumulative, at.log_hazard, points)
        pull = weighted.effective * at.hazard
        first, second = hazard_weight * at.slope + pull, hazard_weight * at.bend + pull * at.slope
        value, gradient, hessian = sums
        value += weighted.value
        gradient[:, own] += total(first, x)
        hessian[:, own, own] += gram(second, x, x)
        if self.has_precision:
            second *= y
            gradient[:, 0] += np.vecdot(first, y)
            hessian[:, 0, 0] += np.vecdot(second, y)
            hessian[:, 0, own] += (mixed := total(second, x))
            hessian[:, own, 0] += mixed
        if weighted.gap_scale is not None:
            cumulative_gradient = np.empty((*point.shape, points.size))
            cumulative_gradient[:, 0] = at.hazard * y
            cumulative_gradient[:, own] = at.hazard[:, None] * x
            hessian += weighted.gap_hessian(cumulative_gradient, points)


class _ExtremeValue(Concave):
    """The Weibull likelihood of failures and survivors, which most simulated refits are, in half the arithmetic.

    Here log h = w is linear in the point, and H = exp(w) is its own derivative, so all sums are moments of H.
    """

    def __init__(self, model: Model, frame: Frame, points: Points) -> None:
        super().__init__(model, frame, points)
        y, hazard_weight = self.points.exposure.log_time[:, 0], points.hazard_weight[:, 0]  # type: ignore[union-attr]
        self._failure_sums = np.vstack([np.vecdot(y, hazard_weight), self.x @ hazard_weight.T])

    def derivatives(self, point: Array, members: Array) -> Derivatives:
        value, gradient, hessian = super().derivatives(point, members)
        sums = self._failure_sums.take(members, axis=1, mode="wrap")
        value += self.precision(point)[:, 0] * sums[0] + (point.T[self.coefficients] * sums[1:]).sum(axis=0)
        gradient += sums[0 if self.has_precision else 1 :].T
        return Derivatives(np.where(value < np.inf, value, -np.inf), gradient, hessian)

    def _add(self, sums: Derivatives, point: Array, points: Points, x: Array) -> None:
        (y, w), own, (value, gradient, hessian) = self._standardised(point, points, x), self.coefficients, sums
        weighted = np.exp(w if w.max() < LOG_LARGE else np.minimum(w, LOG_LARGE), out=w)
        weighted *= points.cumulative_weight[:, 0]
        columns = np.vstack([np.ones(points.size), x])
        moments = gram(weighted, columns, columns)
        value += points.constant[:, 0] - moments[:, 0, 0]
        gradient[:, own] -= moments[:, 0, 1:]
        hessian[:, own, own] -= moments[:, 1:, 1:]
        if self.has_precision:
            weighted *= y
            moments = total(weighted, columns)
            gradient[:, 0] -= moments[:, 0]
            hessian[:, 0, 0] -= np.vecdot(weighted, y)
            hessian[:, 0, own] -= moments[:, 1:]
            hessian[:, own, 0] -= moments[:, 1:]
