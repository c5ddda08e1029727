"""The small array namespace that formulas are written against, and log-space helpers built on it.

Formulas take the namespace as `xp`: `NUMPY` here, or its PyTensor twin. The helpers clip where a
`where` would do, because an unused branch that is not finite still poisons a gradient.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from accelife.censoring.data import Array

type Namespace = Any
type Tensor = Any  # a float, a NumPy array or a PyTensor variable

# Below exp(-40), x, log(1 + x) and 1 - exp(-x) are the same double.
_TINY = -40.0
# The exponential of this is still finite, so that a weight of 0 can cancel it.
LOG_HUGE = 690.0
# Arrays of this many doubles stay in the processor's cache.
BLOCK = 32_768
# glibc hands freed memory back to the system, and faults it in again for the next array, unless it has once freed a
# larger block. That doubled the cost of a batch of fits. This block is never touched, so it costs nothing itself.
np.empty(30 * 2**20, dtype=np.uint8)


class _NumPyNamespace:
    """NumPy's functions, and the few that NumPy lacks or computes slowly."""

    erfcx = staticmethod(special.erfcx)

    def __getattr__(self, name: str) -> Any:
        function = getattr(np, name)
        setattr(self, name, function)
        return function

    @staticmethod
    def logaddexp(a: Tensor, b: Tensor) -> Tensor:
        return np.maximum(a, b) + np.log1p(np.exp(-np.abs(a - b)))

    def softplus(self, x: Tensor) -> Tensor:
        return self.logaddexp(x, 0.0)

    @staticmethod
    def log1mexp(x: Tensor) -> Tensor:
        # 1 / (1 − exp(x)) = 1 + 1 / expm1(−x), which keeps its digits at both ends without a second branch.
        with np.errstate(over="ignore"):
            return -np.log1p(1 / np.expm1(0.0 - x))

    @staticmethod
    def gather(values: Array, index: Array) -> Array:
        """`values[index]` along the last axis, broadcast over the others."""
        if index.size == index.shape[-1]:
            return values[..., index.ravel()]
        if values.ndim == 1:
            return values[index]
        # One flat index is three times as quick as `take_along_axis`.
        row_starts = np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
        return values.take(row_starts + index)

    @staticmethod
    def grouped(values: Array, size: int) -> Array:
        """The last axis split into groups of this size."""
        return values.reshape(*values.shape[:-1], -1, size)

    @staticmethod
    def ungrouped(values: Array) -> Array:
        return values.reshape(*values.shape[:-2], -1)

    @staticmethod
    def weighted_sum(values: Array, weights: Array) -> Array:
        """Sum (samples, points, rows) over rows, with (samples, 1, rows) weights."""
        return (values @ weights.swapaxes(-1, -2))[..., 0]


NUMPY: Namespace = _NumPyNamespace()


def log_cdf(xp: Namespace, log_cumulative: Tensor) -> Tensor:
    """log F = log(1 − exp(−H)), from log H."""
    return xp.log1mexp(-xp.exp(xp.maximum(log_cumulative, _TINY))) + xp.minimum(log_cumulative - _TINY, 0.0)


def other_tail(xp: Namespace, x: Tensor) -> Tensor:
    """log(−log(1 − p)) from x = log(−log p). It is its own inverse."""
    return both_tails(xp, x)[2]


def both_tails(xp: Namespace, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """From x = log(−log p): −log p, then −log(1 − p) to within exp(−40), and its exact logarithm."""
    own = xp.exp(x)
    other = -xp.log1mexp(-xp.clip(own, math.exp(_TINY), -_TINY)) - xp.minimum(x - _TINY, 0.0)
    return own, other, xp.log(other) - xp.maximum(own + _TINY, 0.0)


def log_log1p(xp: Namespace, log_x: Tensor) -> Tensor:
    """log(log(1 + x)), from log x."""
    return xp.log(xp.softplus(xp.maximum(log_x, _TINY))) + xp.minimum(log_x - _TINY, 0.0)


def log_expm1(xp: Namespace, log_x: Tensor) -> Tensor:
    """log(exp(x) − 1), from log x."""
    return xp.exp(log_x) + log_cdf(xp, log_x)


def split(vectors: Array) -> list[Array]:
    """(..., parameters) as one (..., 1) array per parameter, ready to broadcast against rows."""
    return [vectors[..., i : i + 1] for i in range(vectors.shape[-1])]
