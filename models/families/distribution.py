"""A life distribution with known parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.arrays import NUMPY, log_cdf


@dataclass(frozen=True, repr=False)
class Distribution:
    """Density, probabilities, hazard, quantiles and random draws, under SciPy's names.

    Get one from `Model.distribution` or from a result's `distribution`.

    >>> import accelife as al
    >>> life = al.Model("weibull").distribution({"shape": 2, "scale": 100})
    >>> round(life.sf(100), 4), round(life.quantile(0.5), 2)
    (0.3679, 83.26)
    """

    _log_hazards: Callable[[Array], tuple[Array, Array]]
    _log_time: Callable[[Array], Array]

    def _evaluate(self, time: ArrayLike, formula: Callable[[Array, Array], Array], at_ends: tuple[float, float]) -> Any:
        times = np.asarray(time, dtype=float)
        inside = (times > 0) & (times < np.inf)
        with np.errstate(all="ignore"):
            values = formula(*self._log_hazards(np.where(inside, times, 1.0).ravel())).reshape(times.shape)
        outside = np.where(np.isnan(times), np.nan, np.where(times > 0, at_ends[1], at_ends[0]))
        return _plain(np.where(inside, values, outside))

    def logpdf(self, time: ArrayLike) -> Any:
        """log f = log h − H."""
        return self._evaluate(time, _log_density, (-np.inf, -np.inf))

    def pdf(self, time: ArrayLike) -> Any:
        """The density f."""
        return _plain(np.exp(self.logpdf(time)))

    def logcdf(self, time: ArrayLike) -> Any:
        """log F."""
        return self._evaluate(time, lambda log_cumulative, _: log_cdf(NUMPY, log_cumulative), (-np.inf, 0.0))

    def cdf(self, time: ArrayLike) -> Any:
        """The share failed, F = 1 − exp(−H)."""
        return _plain(np.exp(self.logcdf(time)))

    def logsf(self, time: ArrayLike) -> Any:
        """log S = −H."""
        return self._evaluate(time, lambda log_cumulative, _: -np.exp(log_cumulative), (0.0, -np.inf))

    def sf(self, time: ArrayLike) -> Any:
        """The share surviving, or reliability, S = exp(−H)."""
        return _plain(np.exp(self.logsf(time)))

    def hazard(self, time: ArrayLike) -> Any:
        """h = f / S, for positive finite times."""
        return self._evaluate(time, lambda _, log_hazard: np.exp(log_hazard), (0.0, np.nan))

    def quantile(self, probability: ArrayLike) -> Any:
        """The time by which this share has failed."""
        shares = np.asarray(probability, dtype=float)
        if not np.all((shares >= 0) & (shares <= 1)):
            raise InputError("a probability must lie between 0 and 1. For B10, ask for 0.1.")
        inside = (shares > 0) & (shares < 1)
        times = self._time_at(-np.log1p(-np.where(inside, shares, 0.5)))
        return _plain(np.where(inside, times, np.where(shares > 0, np.inf, 0.0)))

    def random(self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None) -> Array:
        """Independent lives."""
        return self._time_at(np.random.default_rng(seed).standard_exponential(size))

    def _time_at(self, cumulative: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(self._log_time(np.log(cumulative).ravel())).reshape(np.shape(cumulative))


def _log_density(log_cumulative: Array, log_hazard: Array) -> Array:
    cumulative = np.exp(log_cumulative)
    return np.where(np.isinf(cumulative), -np.inf, log_hazard - cumulative)


def _plain(values: Array) -> Any:
    return float(values) if np.ndim(values) == 0 else values
