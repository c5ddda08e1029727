"""What a family of life distributions provides, and what it gets for free."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.models.arrays import NUMPY, Namespace, Tensor

type Start = tuple[Sequence[float], Sequence[Array]]

_REGISTERED: dict[str, "Family"] = {}


class Family(ABC):
    """A life distribution with positive parameters: `shapes`, which all units share, and those that stress moves.

    Methods take the shapes as they are and the stressed parameters as logarithms (`levels`), and work with
    log H, the logarithm of the cumulative hazard, which keeps its precision in both tails.
    """

    name: ClassVar[str]
    shapes: ClassVar[tuple[str, ...]] = ()
    stressed: ClassVar[tuple[str, ...]]
    direction: ClassVar[int]
    """+1 where the stressed parameters rise as life shortens (rates), −1 where they fall (a scale)."""
    log_concave: ClassVar[bool] = False
    """Whether the density of log time is log-concave with a free location, so that one start finds the maximum."""
    limit: ClassVar[str | None] = None
    """The family that this one tends to as its last shape grows, so slowly that no search arrives there."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            taken = _REGISTERED.get(cls.name)
            if taken is not None and taken.is_built_in:
                raise InputError(f"'{cls.name}' is a built-in family. Give yours another name.")
            _REGISTERED[cls.name] = cls()

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("accelife.")

    @abstractmethod
    def log_hazards(
        self, xp: Namespace, log_time: Tensor, shapes: Sequence[Tensor], levels: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        """log H(t) and log h(t)."""

    @abstractmethod
    def starts(self, log_time: Array, log_cumulative: float, spread: float) -> list[Start]:
        """Rough (shapes, levels) under which H is about `log_cumulative` at each of these times."""

    def log_time(self, log_cumulative: Tensor, shapes: Sequence[Tensor], levels: Sequence[Tensor]) -> Array:
        """The log time at which log H reaches a value: Newton's method, kept inside a bracket."""
        shape = np.broadcast(log_cumulative, *shapes, *levels).shape
        guess, reach = np.zeros(shape), np.full(shape, 2.0)
        low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
        for _ in range(120):
            reached, log_hazard = self.log_hazards(NUMPY, guess, shapes, levels)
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
        shapes, levels = list(0.7 + 0.6 * np.arange(len(self.shapes))), [0.0] * len(self.stressed)
        log_time = np.array([-1.3, -0.4, 0.6]) + np.array([[0.0], [1e-5], [-1e-5]])
        with np.errstate(all="ignore"):
            log_cumulative, log_hazard = np.broadcast_arrays(*self.log_hazards(NUMPY, log_time, shapes, levels))
            slope = (log_cumulative[1] - log_cumulative[2]) / 2e-5
            miss = np.log(slope) + log_cumulative[0] - log_time[0] - log_hazard[0]
            inverse = self.log_time(log_cumulative[0], shapes, levels) - log_time[0]
        if (slope < 0).any() or (np.abs(miss) > 1e-4).any():
            raise InputError(
                f"in the family '{self.name}', h is not the derivative of H. standard_log_hazards must return "
                "log H(t) and log h(t), with h = dH/dt, at t = exp(z)."
            )
        if (np.abs(inverse) > 1e-6).any():
            raise InputError(f"in the family '{self.name}', standard_log_time is not the inverse of log H. Correct it.")

    def log_mean(self, shapes: Sequence[Tensor], levels: Sequence[Tensor]) -> Array | None:
        """log of the mean life, where the family has its own way to it."""
        return None

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other)

    def __hash__(self) -> int:
        return hash(type(self))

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
    direction = -1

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
        self, xp: Namespace, log_time: Tensor, shapes: Sequence[Tensor], levels: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        log_cumulative, log_hazard = self.standard_log_hazards(xp, log_time - levels[0], *shapes)
        return log_cumulative, log_hazard - levels[0]

    def log_time(self, log_cumulative: Tensor, shapes: Sequence[Tensor], levels: Sequence[Tensor]) -> Array:
        return levels[0] + self.standard_log_time(log_cumulative, *shapes)

    def log_mean(self, shapes: Sequence[Tensor], levels: Sequence[Tensor]) -> Array | None:
        standard = self.standard_log_mean(*shapes)
        return None if standard is None else levels[0] + standard

    def starts(self, log_time: Array, log_cumulative: float, spread: float) -> list[Start]:
        return [
            (shapes, [log_time - self.standard_log_time(log_cumulative, *shapes)])
            for shapes in self.shape_starts(spread)
        ]


def family_names() -> list[str]:
    """The built-in families, then any that the running program has defined."""
    return list(_REGISTERED)


def family_named(name: str, also: Sequence[str] = ()) -> Family:
    """The family of that name; `also` lists other names that the caller would have accepted."""
    if name not in _REGISTERED:
        raise unknown("family or model" if also else "family", name, [*_REGISTERED, *also])
    return _REGISTERED[name]
