"""The papers' families that have more than a location and a spread. In the formulas, x = t / scale."""

# mypy: disable-error-code="override"
# (each family names its own shapes where the base class takes *shapes)

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.models.arrays import NUMPY, Namespace, Tensor, log_expm1, log_log1p
from accelife.models.families.base import AdditiveFamily, ScaleFamily, Start
from accelife.models.families.jets import CLOCK, LOG_LARGE, Hazards, Jet
from accelife.models.families.location_scale import InverseWeibull, Pair


class NadarajahHaghighi(ScaleFamily):
    """S = exp(1 − (1 + x)^shape)."""

    name = "nadarajah-haghighi"
    shapes = ("shape",)

    def standard_log_hazards(self, xp: Namespace, z: Tensor, shape: Tensor) -> Pair:
        log_growth = log_log1p(xp, z)
        return log_expm1(xp, xp.log(shape) + log_growth), xp.log(shape) + (shape - 1) * xp.exp(log_growth)

    def standard_log_time(self, log_cumulative: Tensor, shape: Tensor) -> Array:
        return log_expm1(NUMPY, log_log1p(NUMPY, log_cumulative) - np.log(shape))

    def local_hazards(self, local: Mapping[str, Tensor]) -> Hazards:
        shape, growth, rise = np.exp(local["shape"]), NUMPY.softplus(local[CLOCK]), special.expit(local[CLOCK])
        bend = rise * np.exp(-growth)
        # log(1 + H) = shape · growth, and log h = log shape + (shape − 1) · growth.
        power, cross = shape * growth, shape * rise
        second = {("shape", "shape"): power, ("shape", CLOCK): cross}
        exponent = Jet(power, {"shape": power, CLOCK: cross}, second | {(CLOCK, CLOCK): shape * bend})
        first = {"shape": 1 + power, CLOCK: cross - rise}
        log_hazard = Jet(local["shape"] + power - growth, first, second | {(CLOCK, CLOCK): (shape - 1) * bend})
        return Hazards(exponent.exp()._replace(value=np.expm1(np.minimum(power, LOG_LARGE))), log_hazard)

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

    def local_hazards(self, local: Mapping[str, Tensor]) -> Hazards:
        return self._inner.local_hazards(local).multiplied("outer_shape", local["outer_shape"])

    def shape_starts(self, spread: float) -> list[tuple[float, ...]]:
        quartiles = np.log(-np.log([0.75, 0.25]))
        return [
            (float(np.ptp(self.standard_log_time(quartiles, 1.0, outer))) / (1.35 * spread), outer)
            for outer in (1.0, 0.2, 30.0)
        ]

    def starts(self, log_time: Array, harshness: Array, log_cumulative: float, spread: float) -> list[Start]:
        # As outer_shape tends to 0, this is a Pareto from just before the first failure, which can beat any peak.
        pareto = ((300 / spread, 0.001), [log_time - 4 * spread])
        return [*super().starts(log_time, harshness, log_cumulative, spread), pareto]


class Hjorth(AdditiveFamily):
    """S = (1 + t)^−early · exp(−wearout · t² / 2): a falling hazard plus a rising one (Hjorth, 1980).

    It has no scale: the 1 in 1 + t is one unit of time, so another unit of time gives another model.
    """

    name = "hjorth"
    stressed = ("wearout", "early")

    def log_hazards(
        self, xp: Namespace, log_time: Tensor, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]
    ) -> Pair:
        log_wearout, log_early = log_stressed
        log_cumulative = xp.logaddexp(log_early + log_log1p(xp, log_time), log_wearout + (2 * log_time - math.log(2)))
        return log_cumulative, xp.logaddexp(log_early - xp.softplus(log_time), log_wearout + log_time)

    def unit_hazards(self, time: Array) -> tuple[Sequence[Array], Sequence[Array]]:
        return (time * time / 2, np.log1p(time)), (time, 1 / (1 + time))

    def local_hazards(self, local: Mapping[str, Tensor]) -> Hazards:
        z = local[CLOCK]
        growth, rise = NUMPY.softplus(z), special.expit(z)
        bend = rise * np.exp(-growth)
        rate, wearout = (
            np.exp(np.minimum(local["early"], LOG_LARGE)),
            np.exp(np.minimum(local["wearout"] + 2 * z, LOG_LARGE)) / 2,
        )
        early, early_rise = rate * growth, rate * rise
        first = {"wearout": wearout, "early": early, CLOCK: early_rise + 2 * wearout}
        second = {("wearout", "wearout"): wearout, ("wearout", CLOCK): 2 * wearout, ("early", "early"): early}
        second |= {("early", CLOCK): early_rise, (CLOCK, CLOCK): rate * bend + 4 * wearout}
        # log h = log(early part) + softplus(log odds of the two parts).
        falling = local["early"] - growth
        odds = Jet(
            local["wearout"] + z - falling, {"wearout": 1.0, "early": -1.0, CLOCK: 1 + rise}, {(CLOCK, CLOCK): bend}
        )
        share, rest = special.expit(odds.value), special.expit(-odds.value)
        log_hazard = odds.through(NUMPY.logaddexp(falling, local["wearout"] + z), share, share * rest)
        log_hazard.first.update({"early": rest, CLOCK: share - rest * rise})
        log_hazard.second[CLOCK, CLOCK] -= bend
        return Hazards(Jet(early + wearout, first, second), log_hazard)

    def log_mean(self, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]) -> Array:
        # ∫ S dt can lie far beyond the median, so the nodes are densest where either part finally cuts S off.
        log_wearout, log_early = log_stressed
        early_end = log_expm1(NUMPY, math.log(40) - np.log(np.maximum(np.expm1(log_early), 1e-300)))
        end = np.minimum((math.log(100) - log_wearout) / 2, early_end)
        span, nodes = np.maximum(end, 0) + 28, np.linspace(0, 1, 300)
        log_time = end - span * (nodes + 3 * nodes**2) / 4
        log_area = log_time - np.exp(self.log_hazards(NUMPY, log_time, shapes, log_stressed)[0])
        log_area += np.log(span * (1 + 6 * nodes) / 4 * nodes[1])
        top = log_area.max(axis=-1, keepdims=True)
        return top + np.log(np.exp(log_area - top).sum(axis=-1, keepdims=True))

    def starts(self, log_time: Array, harshness: Array, log_cumulative: float, spread: float) -> list[Start]:
        # Either part can explain the failures at either end of the stresses, so every split is tried.
        found: list[Start] = []
        for odds, tilt in product((0.0, -3.0, 3.0), (0.0, -3.0, 3.0) if harshness.any() else (0.0,)):
            log_odds = odds + tilt * harshness
            wearout = log_cumulative - NUMPY.softplus(-log_odds) + math.log(2) - 2 * log_time
            early = log_cumulative - NUMPY.softplus(log_odds) - log_log1p(NUMPY, log_time)
            found.append(((), [wearout, early]))
        return found
