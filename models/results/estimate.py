"""One answer with its interval."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypedDict

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.models.stress.terms import number

DEFAULT_SEED = 20240101
BOUNDS = ("two-sided", "lower", "upper")
_MILLION = 1e6


class IntervalOptions(TypedDict, total=False):
    """What every question takes. Whatever is left out is as in the fit."""

    level: float
    interval: str
    bound: str


class Request(NamedTuple):
    """A checked request for an interval."""

    level: float
    interval: str
    bound: str

    @property
    def probabilities(self) -> tuple[float, float]:
        """The probability below each limit: 0 or 1 on a side that is not asked for."""
        if self.bound == "two-sided":
            return (1 - self.level) / 2, (1 + self.level) / 2
        return (1 - self.level, 1.0) if self.bound == "lower" else (0.0, self.level)


def checked_request(level: float, interval: str, bound: str, intervals: tuple[str, ...], method: str) -> Request:
    if bound not in BOUNDS:
        raise unknown("bound", bound, BOUNDS)
    least = 0.0 if bound == "two-sided" else 0.5
    if not least < number("the level", level) < 1:
        raise InputError(f"the level is {level:g}; it must lie between {least:g} and 1, as in 0.95.")
    if interval not in intervals:
        raise InputError(f"the interval '{interval}' does not exist for {method}. Choose from: {', '.join(intervals)}.")
    if interval == "hdi" and bound != "two-sided":
        raise InputError("a highest-density interval has no one-sided form. Use the interval eti for a bound.")
    return Request(float(level), interval, bound)


def whole_number(what: str, value: object, least: int, most: float = math.inf) -> int:
    """A user's count or seed, checked."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value.__index__() <= most:
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most:,.0f}"
        raise InputError(f"{what} is {value!r}; it must be a whole number {limits}.")
    return int(value.__index__())


class MonteCarlo(NamedTuple):
    """How far calibrated limits would move with another seed, and the simulated tests that they rest on."""

    lower_error: float
    upper_error: float
    tests: int
    without_estimate: int

    @property
    def error_text(self) -> str:
        errors = [float(f"{error:.2g}") for error in self[:2] if math.isfinite(error)]
        return ", ".join(f"±{error:,.0f}" if 10 <= error < 1e7 else f"±{error:.2g}" for error in errors) or "n/a"

    def times(self, factor: float) -> "MonteCarlo":
        return self._replace(lower_error=self.lower_error * factor, upper_error=self.upper_error * factor)


@dataclass(frozen=True)
class Estimate:
    """An estimate, its standard error (for Bayes, the posterior sd) and its interval.

    A limit that does not exist is open: it stands at the end of the quantity's range (0, 1 or ±inf), and its flag is
    set. A number that cannot be given is NaN. `notes` says why in both cases, and holds any caution.
    """

    name: str
    estimate: float
    se: float
    lower: float
    upper: float
    level: float
    method: str
    bound: str = "two-sided"
    open_lower: bool = False
    open_upper: bool = False
    notes: tuple[str, ...] = ()
    draws: Array | None = field(default=None, compare=False)
    """The quantity at each draw of a posterior, (chains, draws), or in each resample of a bootstrap."""
    statistic: str | None = None
    """For a posterior, whether the estimate is its "mean" or its "median"."""
    median: float | None = None
    """For a posterior, its median."""
    monte_carlo: MonteCarlo | None = None
    """For a calibrated interval, the standard error of each limit, and how many tests were simulated."""

    def __post_init__(self) -> None:
        if self.draws is not None:
            frozen = self.draws.view()
            frozen.flags.writeable = False
            object.__setattr__(self, "draws", frozen)

    def __float__(self) -> float:
        return self.estimate

    def as_ppm(self) -> "Estimate":
        """A fraction failed, in parts per million."""
        scaled: dict[str, Any] = {
            name: None if (value := getattr(self, name)) is None else value * _MILLION
            for name in ("estimate", "se", "lower", "upper", "draws", "median")
        }
        monte_carlo = self.monte_carlo and self.monte_carlo.times(_MILLION)
        return replace(self, name=f"{self.name} in ppm", monte_carlo=monte_carlo, **scaled)

    @property
    def mean_misleads(self) -> bool:
        """Whether this is a posterior mean that a long tail has pulled out of its interval or its quartiles."""
        if self.statistic != "mean" or self.draws is None:
            return False
        low, high = np.quantile(self.draws, [0.25, 0.75], method="inverted_cdf")
        # Figures that print alike cannot mislead, whatever rounding does to their order.
        differs = shown(self.estimate, self.name) != shown(self.median or 0.0, self.name)
        return differs and not max(low, self.lower) <= self.estimate <= min(high, self.upper)

    @property
    def statistic_text(self) -> str:
        """What a posterior's estimate is: "median", "mean", or "mean; median 0.9991" where the mean misleads."""
        beside = f"; median {shown(self.median or 0.0, self.name)}" if self.mean_misleads else ""
        return (self.statistic or "") + beside

    @property
    def interval_text(self) -> str:
        """The limits in words: "13,317 to 37,637", "at least 14,500"."""
        lower = "open" if self.open_lower else shown(self.lower, self.name)
        upper = "open" if self.open_upper else shown(self.upper, self.name)
        if math.isnan(self.lower) and math.isnan(self.upper):
            return "n/a"
        if self.bound == "two-sided":
            return f"{lower} to {upper}"
        limit, words = (lower, "at least") if self.bound == "lower" else (upper, "at most")
        return limit if limit in ("open", "n/a") else f"{words} {limit}"

    def __repr__(self) -> str:
        interval = f"{self.level * 100:g}% {self.method}: {self.interval_text}"
        interval += f"; Monte Carlo error {self.monte_carlo.error_text}" if self.monte_carlo else ""
        statistic = f"posterior {self.statistic_text}; " if self.statistic else ""
        return f"{self.name} = {shown(self.estimate, self.name)} ({statistic}{interval})"


def shown(value: float, name: str = "") -> str:
    """A number for people: four significant digits, whole numbers up to ten million, and a reliability never as 1."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if name.startswith("R(") and 0.999 < value <= 1:
        return f"{value:.{min(12, 1 - math.floor(math.log10(max(1 - value, 1e-12))))}f}"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:#.4g}" if value else "0"
