"""What a family of life distributions provides, and what it gets for free."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.models.arrays import NUMPY, Namespace, Tensor
from accelife.models.families.jets import CLOCK, Hazards, by_differences

type Start = tuple[Sequence[float], Sequence[Array]]

_REGISTERED: dict[str, type["Family"]] = {}

# Log times, with no special value among them, at which a user's formulas are tried.
_PROBE_TIMES = np.array([-1.3, -0.4, 0.6])
# Two families may differ in one tail alone, so they are compared from far below the scale to far above it.
_FINGERPRINT_TIMES = np.linspace(-12.1, 5.9, 37)


class Family(ABC):
    """A life distribution with positive parameters: `shapes`, which all units share, and those that stress moves.

    Methods take the shapes as they are and the stressed parameters as logarithms (`log_stressed`), and work with
    log H, the logarithm of the cumulative hazard, which keeps its precision in both tails.
    """

    name: ClassVar[str]
    shapes: ClassVar[tuple[str, ...]] = ()
    stressed: ClassVar[tuple[str, ...]]
    log_concave: ClassVar[bool] = False
    """Whether the density of log time is log-concave with a free location, so that one start finds the maximum."""
    limit: ClassVar[str | None] = None
    """The family that this one tends to as its last shape grows, so slowly that no search arrives there."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            taken = _REGISTERED.get(cls.name)
            if taken is not None and taken.__module__.startswith("accelife."):
                raise InputError(f"'{cls.name}' is a built-in family. Give yours another name.")
            _REGISTERED[cls.name] = cls

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("accelife.")

    @abstractmethod
    def log_hazards(
        self, xp: Namespace, log_time: Tensor, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        """log H(t) and log h(t)."""

    @abstractmethod
    def starts(self, log_time: Array, harshness: Array, log_cumulative: float, spread: float) -> list[Start]:
        """Rough (shapes, log_stressed) under which log H is about `log_cumulative` at each condition's log time.

        `harshness` ranks the conditions, in standard deviations of the stresses.
        """

    def local_hazards(self, local: Mapping[str, Tensor]) -> Hazards:
        """H and log h with their derivatives in the local values. Differences serve unless a subclass has formulas."""

        def log_hazards(at: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
            shapes = [np.exp(at[name]) for name in self.shapes]
            return self.log_hazards(NUMPY, at[CLOCK], shapes, [at.get(name, 0.0) for name in self.stressed])

        return by_differences(log_hazards, local)

    def log_time(self, log_cumulative: Tensor, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]) -> Array:
        """The log time at which log H reaches a value: Newton's method, kept inside a bracket."""
        shape = np.broadcast(log_cumulative, *shapes, *log_stressed).shape
        guess, reach = np.zeros(shape), np.full(shape, 2.0)
        low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
        for _ in range(120):
            reached, log_hazard = self.log_hazards(NUMPY, guess, shapes, log_stressed)
            miss = reached - log_cumulative
            early = (miss < 0) | (np.isnan(miss) & (guess < 0))
            low, high = np.where(early, guess, low), np.where(early, high, guess)
            step = -miss / np.exp(guess + log_hazard - reached)
            trusted = (np.abs(step) < reach) & (guess + step >= low) & (guess + step <= high)
            bracketed = np.isfinite(high - low)
            fallback = np.where(bracketed, (low + high) / 2 - guess, np.where(early, reach, -reach))
            step = np.where(trusted, step, fallback)
            # Inside a bracket each Newton step must halve the last, or bisection takes over.
            reach = np.where(bracketed, np.abs(step) / 2 + 1e-9, 2 * reach)
            guess = guess + step
            if not np.any((np.abs(step) > 1e-13 * (1 + np.abs(guess))) & (np.abs(guess) < 1e12)):
                break
        return np.where(np.abs(guess) < 1e12, guess, np.copysign(np.inf, guess))

    def check_formulas(self) -> None:
        """Refuse an h that is not the derivative of H, or a quantile that is not its inverse."""
        shapes, log_stressed = self._probe_shapes, [0.0] * len(self.stressed)
        log_time = _PROBE_TIMES + np.array([[0.0], [1e-5], [-1e-5]])
        with np.errstate(all="ignore"):
            log_cumulative, log_hazard = np.broadcast_arrays(*self.log_hazards(NUMPY, log_time, shapes, log_stressed))
            slope = (log_cumulative[1] - log_cumulative[2]) / 2e-5
            miss = np.log(slope) + log_cumulative[0] - log_time[0] - log_hazard[0]
            inverse = self.log_time(log_cumulative[0], shapes, log_stressed) - log_time[0]
        if (slope < 0).any() or (np.abs(miss) > 1e-4).any():
            raise InputError(
                f"in the family '{self.name}', h is not the derivative of H. standard_log_hazards must return "
                "log H(t) and log h(t), with h = dH/dt, at t = exp(z)."
            )
        if (np.abs(inverse) > 1e-6).any():
            raise InputError(f"in the family '{self.name}', standard_log_time is not the inverse of log H. Correct it.")

    def fingerprint(self) -> tuple[float, ...]:
        """log H at many times, which tells apart a user's families of one name, whatever state they keep."""
        if self.is_built_in:
            return ()
        with np.errstate(all="ignore"):
            values = self.log_hazards(NUMPY, _FINGERPRINT_TIMES, self._probe_shapes, [0.0] * len(self.stressed))[0]
        return tuple(np.nan_to_num(values).tolist())

    @property
    def _probe_shapes(self) -> list[float]:
        return [0.7 + 0.6 * position for position in range(len(self.shapes))]

    def log_mean(self, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]) -> Array | None:
        """log of the mean life, where the family has its own way to it."""
        return None

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.fingerprint() == self.fingerprint()

    def __hash__(self) -> int:
        return hash((type(self), self.fingerprint()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class ScaleFamily(Family):
    """A family in which stress stretches time: S(t) = S₁(t / scale). Subclass it to add your own.

    Give `name`, `shapes` and `standard_log_hazards`. Every method, stress model and plot then works with it.

    >>> class Gompertz(ScaleFamily):
    ...     name = "gompertz"
    ...     shapes = ("shape",)
    ...
    ...     def standard_log_hazards(self, xp, z, shape):
    ...         t = xp.exp(z)
    ...         return xp.log(shape * xp.expm1(t)), xp.log(shape) + t
    """

    stressed = ("scale",)

    @abstractmethod
    def standard_log_hazards(self, xp: Namespace, z: Tensor, *shapes: Tensor) -> tuple[Tensor, Tensor]:
        """log H and log h at time exp(z), for a scale of 1. Use `xp.exp`, `xp.log` and so on."""

    def standard_log_time(self, log_cumulative: Tensor, *shapes: Tensor) -> Array:
        """The z at which log H reaches a value. Found numerically unless a subclass gives the formula."""
        return super().log_time(log_cumulative, shapes, [0.0])

    def standard_log_mean(self, *shapes: Tensor) -> Array | None:
        """log of the mean for a scale of 1. Integrated numerically unless a subclass gives the formula."""
        return None

    def shape_starts(self, spread: float) -> list[tuple[float, ...]]:
        """Shapes to start a search from, given the standard deviation of log time."""
        return [(value,) * len(self.shapes) for value in (1.0, 1 / spread, 0.05, 10.0)] if self.shapes else [()]

    def log_hazards(
        self, xp: Namespace, log_time: Tensor, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        log_cumulative, log_hazard = self.standard_log_hazards(xp, log_time - log_stressed[0], *shapes)
        return log_cumulative, log_hazard - log_stressed[0]

    def log_time(self, log_cumulative: Tensor, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]) -> Array:
        return log_stressed[0] + self.standard_log_time(log_cumulative, *shapes)

    def log_mean(self, shapes: Sequence[Tensor], log_stressed: Sequence[Tensor]) -> Array | None:
        standard = self.standard_log_mean(*shapes)
        return None if standard is None else log_stressed[0] + standard

    def starts(self, log_time: Array, harshness: Array, log_cumulative: float, spread: float) -> list[Start]:
        return [
            (shapes, [log_time - self.standard_log_time(log_cumulative, *shapes)])
            for shapes in self.shape_starts(spread)
        ]


class AdditiveFamily(Family):
    """A family without shapes whose hazard is the sum of its stressed parameters, each times a function of time."""

    @abstractmethod
    def unit_hazards(self, time: Array) -> tuple[Sequence[Array], Sequence[Array]]:
        """Each part's H, and each part's h, where its parameter is 1."""


def family_names() -> list[str]:
    """The built-in families, then any that the running program has defined."""
    return list(_REGISTERED)


def family_class(name: str, also: Sequence[str] = ()) -> type[Family]:
    """`also` lists other names that the caller would have accepted."""
    if name not in _REGISTERED:
        raise unknown("family or model" if also else "family", name, [*_REGISTERED, *also])
    return _REGISTERED[name]


def family_named(name: str, also: Sequence[str] = ()) -> Family:
    kind = family_class(name, also)
    try:
        return kind()
    except TypeError:
        raise InputError(f"the family '{name}' takes arguments. Give Model an instance of it.") from None
