"""The life distribution at one steady condition, for any batch of parameters."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from accelife.censoring.data import Array
from accelife.models.arrays import NUMPY, Namespace, Tensor
from accelife.models.families.base import Family, ScaleFamily

_QUARTILES = np.log(-np.log([0.75, 0.5, 0.25]))
# The trapezoid rule after a sinh map converges exponentially, and reaches the slowest tails.
_STEP = 0.06
_NODES = np.arange(-5.5, 10.5, _STEP)
# This far beyond the median, in log time, only the limiting form of a tail is left.
_FAR_TAIL = 300.0


class Aging(Protocol):
    """How hazard builds up with time."""

    def log_hazards(self, xp: Namespace, log_time: Tensor) -> tuple[Tensor, Tensor]: ...

    def log_time(self, log_cumulative: Tensor) -> Array: ...


class Lifetime(Aging, Protocol):
    """What questions about life are put to: a `Life`, or a series of them."""

    def log_tail_index(self) -> Array: ...

    def log_mean(self) -> Array: ...


def log_tail_index(life: Aging) -> Array:
    """log a, where S falls like t^−a in the far tail. The mean is finite only if a > 1."""
    far = life.log_time(_QUARTILES[1]) + _FAR_TAIL
    index = far + life.log_hazards(NUMPY, far)[1]
    return np.where(np.isnan(index), np.inf, index)


class Life(NamedTuple):
    """A family with its parameters, which end in an axis of length 1.

    `log_ratio` multiplies the hazard, and `log_speed` makes the clock run faster.
    """

    family: Family
    shapes: Sequence[Tensor]
    log_stressed: Sequence[Tensor]
    log_ratio: Tensor | None = None
    log_speed: Tensor | None = None

    def sped_up(self, log_speed: Tensor) -> "Life":
        """This life on a clock that runs faster."""
        if isinstance(self.family, ScaleFamily):
            return self._replace(log_stressed=[self.log_stressed[0] - log_speed])
        return self._replace(log_speed=_or_zero(self.log_speed) + log_speed)

    def log_hazards(self, xp: Namespace, log_time: Tensor) -> tuple[Tensor, Tensor]:
        """log H(t) and log h(t)."""
        if self.log_speed is not None:
            log_cumulative, log_hazard = self._replace(log_speed=None).log_hazards(xp, log_time + self.log_speed)
            return log_cumulative, log_hazard + self.log_speed
        log_cumulative, log_hazard = self.family.log_hazards(xp, log_time, self.shapes, self.log_stressed)
        if self.log_ratio is None:
            return log_cumulative, log_hazard
        return log_cumulative + self.log_ratio, log_hazard + self.log_ratio

    def log_time(self, log_cumulative: Tensor) -> Array:
        """The log time at which log H reaches a value."""
        log_age = self.family.log_time(log_cumulative - _or_zero(self.log_ratio), self.shapes, self.log_stressed)
        return log_age - _or_zero(self.log_speed)

    def log_tail_index(self) -> Array:
        return log_tail_index(self)

    def log_mean(self) -> Array:
        """log ∫ t f(t) dt."""
        if self.log_ratio is not None and not isinstance(self.family, ScaleFamily):
            # Multiplying the hazard multiplies each of its rates.
            return self._replace(
                log_stressed=[rate + self.log_ratio for rate in self.log_stressed], log_ratio=None
            ).log_mean()
        closed = self.family.log_mean(self.shapes, self.log_stressed) if self.log_ratio is None else None
        if closed is not None:
            return closed - _or_zero(self.log_speed)
        quartiles = self.log_time(_QUARTILES)
        median, width = quartiles[..., 1:2], (quartiles[..., 2:] - quartiles[..., :1]) / 2
        log_time = median + width * np.sinh(_NODES)
        log_cumulative, log_hazard = self.log_hazards(NUMPY, log_time)
        terms = 2 * log_time + log_hazard - np.exp(log_cumulative) + np.log(width * _STEP * np.cosh(_NODES))
        terms = np.where(np.isnan(terms), -np.inf, terms)
        top = terms.max(axis=-1, keepdims=True)
        integral = top + np.log(np.exp(terms - top).sum(axis=-1, keepdims=True))
        return np.where(self.log_tail_index() > 1e-9, integral, np.inf)


def _or_zero(value: Tensor | None) -> Tensor:
    return 0.0 if value is None else value
