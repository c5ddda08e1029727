"""The eight built-in families. In the formulas, x = t / scale."""

# mypy: disable-error-code="override"
# (each family names its own shapes where the base class takes *shapes)

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.models.arrays import LOG_HUGE, NUMPY, Namespace, Tensor, log_cdf, log_expm1, log_log1p, other_tail
from accelife.models.families.base import Family, ScaleFamily, Start

type Pair = tuple[Tensor, Tensor]


class Exponential(ScaleFamily):
    """S = exp(−x)."""

    name = "exponential"
    log_concave = True

    def standard_log_hazards(self, xp: Namespace, z: Tensor) -> Pair:
        return z, xp.zeros_like(z)

    def standard_log_time(self, log_cumulative: Tensor) -> Array:
        return np.asarray(log_cumulative)

    def standard_log_mean(self) -> Array:
        return np.zeros(())


class _LogLocationScale(ScaleFamily):
    """A family whose one shape only stretches log time."""

    shapes = ("shape",)
    log_concave = True

    def shape_starts(self, spread: float) -> list[tuple[float, ...]]:
        return [(1 / spread,)]


class Weibull(_LogLocationScale):
    """S = exp(−x^shape)."""

    name = "weibull"

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        return shape * z, xp.log(shape) + (shape - 1) * z

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return log_cumulative / shape

    def standard_log_mean(self, shape: Tensor) -> Array:
        return special.gammaln(1 + 1 / shape)


class Lognormal(_LogLocationScale):
    """F = Φ(log x / shape): the shape is the standard deviation of log time, and the scale is the median."""

    name = "lognormal"

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        w = z / shape
        late = w > 0
        log_mills = xp.log(xp.erfcx(xp.where(late, w, -w) / math.sqrt(2)) / 2)
        log_near_tail = log_mills - w * w / 2
        from_near_tail = xp.log(-log_near_tail)
        log_cumulative = xp.where(late, from_near_tail, other_tail(xp, from_near_tail))
        log_ratio = xp.where(late, -log_mills, -w * w / 2 - xp.log1p(-xp.exp(log_near_tail)))
        return log_cumulative, log_ratio - xp.log(shape * math.sqrt(2 * math.pi)) - z

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        early = special.ndtri_exp(log_cdf(NUMPY, log_cumulative))
        return shape * np.where(log_cumulative < 0, early, -special.ndtri_exp(-np.exp(log_cumulative)))

    def standard_log_mean(self, shape: Tensor) -> Array:
        return np.square(shape) / 2

    def shape_starts(self, spread: float) -> list[tuple[float, ...]]:
        return [(spread,)]


class Loglogistic(_LogLocationScale):
    """S = 1 / (1 + x^shape). The mean is infinite unless shape > 1."""

    name = "loglogistic"

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        return log_log1p(xp, shape * z), xp.log(shape) - z - xp.softplus(-shape * z)

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return log_expm1(NUMPY, log_cumulative) / shape

    def standard_log_mean(self, shape: Tensor) -> Array:
        return np.where(shape > 1, -np.log(np.sinc(1 / shape)), np.inf)


class InverseWeibull(_LogLocationScale):
    """F = exp(−x^−shape). The mean is infinite unless shape > 1."""

    name = "inverse-weibull"

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        exponent = xp.minimum(-shape * z, LOG_HUGE)
        log_cumulative = other_tail(xp, exponent)
        return log_cumulative, xp.log(shape) - z + exponent - xp.exp(exponent) + xp.exp(log_cumulative)

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return -other_tail(NUMPY, log_cumulative) / shape

    def standard_log_mean(self, shape: Tensor) -> Array:
        return np.where(shape > 1, special.gammaln(1 - 1 / shape), np.inf)


class NadarajahHaghighi(ScaleFamily):
    """S = exp(1 − (1 + x)^shape)."""

    name = "nadarajah-haghighi"
    shapes = ("shape",)

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        log_growth = log_log1p(xp, z)
        return log_expm1(xp, xp.log(shape) + log_growth), xp.log(shape) + (shape - 1) * xp.exp(log_growth)

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return log_expm1(NUMPY, log_log1p(NUMPY, log_cumulative) - np.log(shape))

    def shape_starts(self, spread: float) -> list[tuple[float, ...]]:
        # The last lies near the Gompertz limit.
        return [(1.0,), (0.15,), (8.0,), (1000.0,)]


class KumaraswamyInverseWeibull(ScaleFamily):
    """S = (1 − exp(−x^−shape))^outer_shape: an inverse Weibull whose hazard is multiplied by `outer_shape`."""

    name = "kumaraswamy-iw"
    shapes = ("shape", "outer_shape")
    limit = "weibull"
    _inner = InverseWeibull()

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor, outer_shape: Tensor) -> Pair:
        log_cumulative, log_hazard = self._inner.standard_log_hazards(xp, z, shape)
        return log_cumulative + xp.log(outer_shape), log_hazard + xp.log(outer_shape)

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor, outer_shape: Tensor) -> Array:
        return self._inner.standard_log_time(log_cumulative - np.log(outer_shape), shape)

    def shape_starts(self, spread: float) -> list[tuple[float, ...]]:
        quartiles = np.log(-np.log([0.75, 0.25]))
        return [
            (float(np.ptp(self.standard_log_time(quartiles, 1.0, outer))) / (1.35 * spread), outer)
            for outer in (1.0, 0.2, 30.0)
        ]

    def starts(self, log_time: Array, log_cumulative: float, spread: float) -> list[Start]:
        # As outer_shape tends to 0, this is a Pareto from just before the first failure, which can beat any peak.
        pareto = ((300 / spread, 0.001), [log_time - 4 * spread])
        return [*super().starts(log_time, log_cumulative, spread), pareto]


class Hjorth(Family):
    """S = (1 + t)^−early · exp(−wearout · t² / 2): a falling hazard plus a rising one (Hjorth, 1980).

    It has no scale: the 1 in 1 + t is one unit of time, so another unit of time gives another model.
    """

    name = "hjorth"
    stressed = ("wearout", "early")
    direction = 1

    def log_hazards(self, xp: Namespace, log_time: Tensor, shapes: Sequence[Tensor], levels: Sequence[Tensor]) -> Pair:
        log_wearout, log_early = levels
        log_cumulative = xp.logaddexp(log_early + log_log1p(xp, log_time), log_wearout + (2 * log_time - math.log(2)))
        return log_cumulative, xp.logaddexp(log_early - xp.softplus(log_time), log_wearout + log_time)

    def log_mean(self, shapes: Sequence[Tensor], levels: Sequence[Tensor]) -> Array:
        # ∫ S dt can lie far beyond the median, so the nodes are densest where either part finally cuts S off.
        log_wearout, log_early = levels
        early_end = log_expm1(NUMPY, math.log(40) - np.log(np.maximum(np.expm1(log_early), 1e-300)))
        end = np.minimum((math.log(100) - log_wearout) / 2, early_end)
        span, nodes = np.maximum(end, 0) + 28, np.linspace(0, 1, 300)
        log_time = end - span * (nodes + 3 * nodes**2) / 4
        log_area = log_time - np.exp(self.log_hazards(NUMPY, log_time, shapes, levels)[0])
        log_area += np.log(span * (1 + 6 * nodes) / 4 * nodes[1])
        top = log_area.max(axis=-1, keepdims=True)
        return top + np.log(np.exp(log_area - top).sum(axis=-1, keepdims=True))

    def starts(self, log_time: Array, log_cumulative: float, spread: float) -> list[Start]:
        # Either part can explain the failures at either end of the stresses, so every split is tried.
        stepped = np.arange(len(log_time)) > 0
        found: list[Start] = []
        for odds, tilt in product((0.0, -3.0, 3.0), (0.0, -3.0, 3.0) if stepped.any() else (0.0,)):
            log_odds = odds + tilt * stepped
            wearout = log_cumulative - NUMPY.softplus(-log_odds) + math.log(2) - 2 * log_time
            early = log_cumulative - NUMPY.softplus(log_odds) - log_log1p(NUMPY, log_time)
            found.append(((), [wearout, early]))
        return found
