"""The families in which log time has a location and a spread. In the formulas, x = t / scale."""

# mypy: disable-error-code="override"
# (each family names its own shapes where the base class takes *shapes)

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.models.arrays import (
    LOG_HUGE,
    NUMPY,
    Namespace,
    Tensor,
    both_tails,
    log_cdf,
    log_expm1,
    log_log1p,
    other_tail,
)
from accelife.models.families.base import ScaleFamily
from accelife.models.families.jets import CLOCK, LOG_LARGE, Hazards, Jet

type Pair = tuple[Tensor, Tensor]


class Standard(NamedTuple):
    """The distribution of standardised log time w, at some values: H, h, log h, and log h's two derivatives."""

    cumulative: Tensor
    hazard: Tensor
    log_hazard: Tensor
    slope: Tensor
    bend: Tensor

    @classmethod
    def from_density(cls, cumulative: Tensor, log_density: Tensor, slope: Tensor, bend: Tensor) -> "Standard":
        """From H, and log f with its two derivatives: log h = log f + H, and H′ = h."""
        hazard = np.exp(log_density + cumulative)
        return cls(cumulative, hazard, log_density + cumulative, slope + hazard, bend + hazard * (slope + hazard))


class LogLocationScale(ScaleFamily):
    """w = log x / σ has a fixed distribution, with σ = shape^−`shape_power`, or 1 where there is no shape."""

    shapes: ClassVar[tuple[str, ...]] = ("shape",)
    shape_power: ClassVar[int] = 1
    log_concave = True

    @abstractmethod
    def standard(self, w: Array) -> Standard: ...

    def local_hazards(self, local: Mapping[str, Tensor]) -> Hazards:
        z, power = local[CLOCK], self.shape_power
        log_precision = power * local.get("shape", 0.0)
        precision = np.exp(log_precision)
        w, linear = Jet(precision * z, {CLOCK: precision}, {}), {CLOCK: -1.0}
        if self.shapes:
            second = {("shape", "shape"): w.value, ("shape", CLOCK): power * precision}
            w, linear = Jet(w.value, {"shape": power * w.value} | w.first, second), linear | {"shape": power}
        at = self.standard(w.value)
        log_hazard = w.through(at.log_hazard, at.slope, at.bend).plus(log_precision - z, linear)
        return Hazards(w.through(at.cumulative, at.hazard, at.hazard * at.slope), log_hazard)

    def shape_starts(self, spread: float) -> list[tuple[float, ...]]:
        return [(spread**-self.shape_power,) * len(self.shapes)]


class DensityFamily(LogLocationScale):
    """A family whose density is much cheaper than its hazard."""

    @abstractmethod
    def log_density(self, w: Array) -> Array: ...


def _smallest_extreme_value(w: Array) -> Standard:
    hazard = np.exp(np.minimum(w, LOG_LARGE))
    return Standard(hazard, hazard, w, 1.0, 0.0)


class Exponential(LogLocationScale):
    """S = exp(−x)."""

    name = "exponential"
    shapes = ()

    def standard(self, w: Array) -> Standard:
        return _smallest_extreme_value(w)

    def standard_log_hazards(self, xp: Namespace, z: Tensor) -> Pair:
        return z, xp.zeros_like(z)

    def standard_log_time(self, log_cumulative: Tensor) -> Array:
        return np.asarray(log_cumulative)

    def standard_log_mean(self) -> Array:
        return np.zeros(())


class Weibull(LogLocationScale):
    """S = exp(−x^shape)."""

    name = "weibull"

    def standard(self, w: Array) -> Standard:
        return _smallest_extreme_value(w)

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        return shape * z, xp.log(shape) + (shape - 1) * z

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return log_cumulative / shape

    def standard_log_mean(self, shape: Tensor) -> Array:
        return special.gammaln(1 + 1 / shape)


class Lognormal(DensityFamily):
    """F = Φ(log x / shape): the shape is the standard deviation of log time, and the scale is the median."""

    name = "lognormal"
    shape_power = -1

    def log_density(self, w: Array) -> Array:
        return -(w * w + math.log(2 * math.pi)) / 2

    def standard(self, w: Array) -> Standard:
        return Standard.from_density(-special.log_ndtr(-w), self.log_density(w), -w, -1.0)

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


class Loglogistic(LogLocationScale):
    """S = 1 / (1 + x^shape). The mean is infinite unless shape > 1."""

    name = "loglogistic"

    def standard(self, w: Array) -> Standard:
        cumulative = NUMPY.softplus(w)
        hazard, surviving = np.exp(w - cumulative), np.exp(-cumulative)
        return Standard(cumulative, hazard, w - cumulative, surviving, -hazard * surviving)

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        return log_log1p(xp, shape * z), xp.log(shape) - z - xp.softplus(-shape * z)

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return log_expm1(NUMPY, log_cumulative) / shape

    def standard_log_mean(self, shape: Tensor) -> Array:
        return np.where(shape > 1, -np.log(np.sinc(1 / shape)), np.inf)


class InverseWeibull(DensityFamily):
    """F = exp(−x^−shape). The mean is infinite unless shape > 1."""

    name = "inverse-weibull"

    def log_density(self, w: Array) -> Array:
        exponent = np.minimum(-w, LOG_HUGE)
        return exponent - np.exp(exponent)

    def standard(self, w: Array) -> Standard:
        exponent = np.minimum(-w, LOG_LARGE)
        power = np.exp(exponent)
        return Standard.from_density(-log_cdf(NUMPY, exponent), -w - power, power - 1, -power)

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        exponent = xp.minimum(-shape * z, LOG_HUGE)
        power, cumulative, log_cumulative = both_tails(xp, exponent)
        return log_cumulative, xp.log(shape) - z + exponent - power + cumulative

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return -other_tail(NUMPY, log_cumulative) / shape

    def standard_log_mean(self, shape: Tensor) -> Array:
        return np.where(shape > 1, special.gammaln(1 - 1 / shape), np.inf)
