"""Priors as plain data, parsed from text and never evaluated."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.models.arrays import NUMPY, Namespace, Tensor

_FORMS = {
    "gamma": "gamma(shape,rate), both positive",
    "normal": "normal(mean,sd), with sd positive",
    "lognormal": "lognormal(mu,sigma), with sigma positive",
    "uniform": "uniform(a,b), with a below b",
    "jeffreys": "jeffreys(lower) or jeffreys(lower,upper), with 0 ≤ lower < upper",
    "between": "between(low,high) or between(low,high,probability), with low below high and probability below 1",
}
_CALL = re.compile(r"\s*([A-Za-z-]+)\s*(?:\(([^()]*)\))?\s*")
_USUALLY_SURE = 0.95
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Prior:
    """One parameter's prior: gamma(shape, rate), normal(mean, sd), lognormal(mu, sigma), uniform(a, b), or
    jeffreys(lower, upper), whose density is proportional to 1/x.

    >>> Prior.parse("gamma(2, 10)")
    Prior(kind='gamma', first=2.0, second=10.0)
    """

    kind: str
    first: float
    second: float
    given: str | None = field(default=None, compare=False, repr=False, kw_only=True)
    """The `between(…)` that this prior was given as, if it was."""

    def __post_init__(self) -> None:
        if self.kind not in _FORMS or self.kind == "between":
            raise unknown("prior", self.kind, _FORMS)
        a, b = float(self.first), float(self.second)
        vars(self).update(first=a, second=b)
        valid = {"gamma": a > 0 and b > 0, "uniform": a < b, "jeffreys": 0 <= a < b}.get(self.kind, b > 0)
        if not (valid and math.isfinite(a) and (math.isfinite(b) or self.kind == "jeffreys")):
            raise InputError(f"the prior {self} is not valid. Write {_FORMS[self.kind]}.")

    @classmethod
    def parse(cls, text: str) -> "Prior":
        """From text such as `gamma(1,0.1)`, `jeffreys(1)` or `between(0.5,0.9,0.95)`."""
        match = _CALL.fullmatch(text) if isinstance(text, str) else None
        if not match:
            raise InputError(f"cannot read the prior {text!r}. Write a name and numbers, as in gamma(2,10).")
        kind = match[1].lower().replace("-", "")
        if kind not in _FORMS:
            raise unknown("prior", kind, _FORMS)
        try:
            numbers = [float(part) for part in match[2].split(",")] if (match[2] or "").strip() else []
        except ValueError:
            raise InputError(f"the prior '{text}' holds something that is no number. Write {_FORMS[kind]}.") from None
        if kind == "between" and len(numbers) in (2, 3):
            return cls.between(*numbers)
        if kind == "jeffreys":
            numbers += [0.0, math.inf][len(numbers) :]
        if len(numbers) != 2:
            raise InputError(f"cannot read the prior '{text}'. Write {_FORMS[kind]}.")
        return cls(kind, *numbers)

    @classmethod
    def between(cls, low: float, high: float, probability: float = _USUALLY_SURE) -> "Prior":
        """The prior of "between low and high, this sure": lognormal if low is positive, and otherwise normal.

        >>> print(Prior.between(0.5, 0.9).text)
        between(0.5,0.9) = lognormal(-0.399254,0.149948)
        """
        if not (low < high and 0 < probability < 1):
            raise InputError(f"between({low:g},{high:g},{probability:g}) is not valid. Write {_FORMS['between']}.")
        kind, a, b = ("lognormal", math.log(low), math.log(high)) if low > 0 else ("normal", low, high)
        numbers = (low, high) if probability == _USUALLY_SURE else (low, high, probability)
        given = f"between({','.join(f'{number:.15g}' for number in numbers)})"
        return cls(kind, (a + b) / 2, (b - a) / (2 * special.ndtri((1 + probability) / 2)), given=given)

    @property
    def text(self) -> str:
        """For people: as it was given, and what that stands for. `str` gives the part that `parse` reads."""
        return f"{self.given} = {self}" if self.given else str(self)

    @property
    def numbers(self) -> tuple[float, ...]:
        return self.first, self.second

    @property
    def support(self) -> tuple[float, float]:
        if self.kind in ("uniform", "jeffreys"):
            return self.first, self.second
        return -math.inf if self.kind == "normal" else 0.0, math.inf

    @property
    def is_proper(self) -> bool:
        return self.kind != "jeffreys" or (self.first > 0 and self.second < math.inf)

    def log_kernel(self, xp: Namespace, value: Tensor, numbers: Sequence[Tensor]) -> Tensor:
        """The log density inside the support, less its constant. `numbers` may be symbolic."""
        a, b = numbers[0], numbers[1]
        if self.kind == "normal":
            return -(((value - a) / b) ** 2) / 2
        if self.kind == "uniform":
            return xp.zeros_like(value)
        log_value = xp.log(value)
        if self.kind == "gamma":
            return (a - 1) * log_value - b * value
        return -log_value - ((log_value - a) / b) ** 2 / 2 if self.kind == "lognormal" else -log_value

    @property
    def log_constant(self) -> float:
        a, b = self.numbers
        if self.kind == "gamma":
            return a * math.log(b) - math.lgamma(a)
        if self.kind == "jeffreys":
            return -math.log(math.log(b) - math.log(a)) if self.is_proper else 0.0
        return -math.log(b - a) if self.kind == "uniform" else -math.log(b) - _LOG_ROOT_TWO_PI

    def log_density(self, value: Array) -> Array:
        return self.log_kernel(NUMPY, value, self.numbers) + self.log_constant

    def quantile(self, probability: Array) -> Array:
        """The inverse CDF of a proper prior."""
        a, b = self.numbers
        if self.kind == "gamma":
            return special.gammaincinv(a, probability) / b
        if self.kind == "uniform":
            return a + (b - a) * probability
        if self.kind == "jeffreys":
            return np.exp(math.log(a) + (math.log(b) - math.log(a)) * probability)
        normal = a + b * special.ndtri(probability)
        return np.exp(normal) if self.kind == "lognormal" else normal

    def random(self, size: int, rng: np.random.Generator) -> Array:
        return self.quantile(rng.random(size))

    def stretched(self, factor: float) -> "Prior":
        """This prior made `factor` times as wide. Bounded priors are limits rather than beliefs, and stay."""
        if self.kind in ("normal", "lognormal"):
            return Prior(self.kind, self.first, self.second * factor)
        return Prior("gamma", self.first, self.second / factor) if self.kind == "gamma" else self

    def __str__(self) -> str:
        unbounded = self.kind == "jeffreys" and self.second == math.inf
        return f"{self.kind}({self.first:g})" if unbounded else f"{self.kind}({self.first:g},{self.second:g})"


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


@dataclass(frozen=True)
class ProductPrior:
    """The prior on x·y that independent proper priors on x and y imply: ∫ p(x) p(value / x) d log x."""

    left: Prior
    right: Prior
    is_proper = True

    @property
    def kind(self) -> str:
        return f"{self.left.kind} × {self.right.kind}"

    @property
    def numbers(self) -> tuple[float, ...]:
        """Both priors' numbers, then the range of log x and of log y that holds all but 1e-12 of each."""
        ends = np.array([1e-12, 1 - 1e-12])
        ranges = [np.log(np.maximum(prior.quantile(ends), 1e-26)) for prior in (self.left, self.right)]
        return *self.left.numbers, *self.right.numbers, *np.concatenate(ranges).tolist()

    @property
    def support(self) -> tuple[float, float]:
        x_low, x_high, y_low, y_high = self.numbers[4:]
        return math.exp(x_low + y_low), math.exp(x_high + y_high)

    def log_kernel(self, xp: Namespace, value: Tensor, numbers: Sequence[Tensor]) -> Tensor:
        log_value = xp.log(value)[..., None]
        low = xp.maximum(numbers[4], log_value - numbers[7])
        width = xp.minimum(numbers[5], log_value - numbers[6]) - low
        log_x = low + width * (_NODES + 1) / 2
        terms = self.left.log_kernel(xp, xp.exp(log_x), [numbers[0], numbers[1]])
        terms = terms + self.right.log_kernel(xp, xp.exp(log_value - log_x), [numbers[2], numbers[3]])
        top = xp.max(terms, axis=-1)
        return top + xp.log(xp.sum(xp.exp(terms - top[..., None]) * width * _WEIGHTS / 2, axis=-1))

    def log_density(self, value: Array) -> Array:
        return self.log_kernel(NUMPY, value, self.numbers) + self.left.log_constant + self.right.log_constant

    def quantile(self, probability: Array) -> Array:
        grid = (np.arange(300) + 0.5) / 300
        return np.quantile(np.outer(self.left.quantile(grid), self.right.quantile(grid)), probability)

    def random(self, size: int, rng: np.random.Generator) -> Array:
        return self.left.random(size, rng) * self.right.random(size, rng)

    @property
    def text(self) -> str:
        return " × ".join(f"({prior.text})" if prior.given else prior.text for prior in (self.left, self.right))

    def __str__(self) -> str:
        return f"{self.left} × {self.right}"
