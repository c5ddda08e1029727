"""The array namespace `xp` on PyTensor."""

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from accelife.censoring.data import Array
from accelife.models.arrays import Namespace, Tensor


class _PyTensorNamespace:
    """PyTensor's functions under NumPy's names. Here parameters are scalars, and points are vectors."""

    def __getattr__(self, name: str) -> Any:
        return getattr(pt, name)

    @staticmethod
    def gather(values: Tensor, index: Tensor) -> Tensor:
        return pt.as_tensor(values)[index]

    @staticmethod
    def grouped(values: Tensor, size: int) -> Tensor:
        return pt.reshape(values, (-1, size))

    @staticmethod
    def ungrouped(values: Tensor) -> Tensor:
        return values.ravel()

    @staticmethod
    def weighted_sum(values: Tensor, weights: Tensor) -> Tensor:
        return (values * weights).sum()


PYTENSOR: Namespace = _PyTensorNamespace()
_INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)


def value_of(expression: Tensor) -> Array:
    """The numbers that an expression in data and constants stands for, without compiling."""
    return np.asarray(expression.eval(mode=_INTERPRETED))
