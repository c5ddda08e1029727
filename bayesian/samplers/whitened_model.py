"""The PyMC model: the same formulas as the NumPy fits, on PyTensor. Importing this module imports PyMC."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from accelife.bayesian.samplers.coordinates import Numbers, Target
from accelife.censoring.data import Array
from accelife.models.arrays import Namespace, Tensor
from accelife.models.likelihood.objective import log_objective
from accelife.models.likelihood.points import Points
from accelife.models.model import natural

COORDINATES = "coordinates"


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


def model_data(target: Target, points: Points, centre: Array, root: Array) -> dict[str, Array]:
    """Every number of one sample's posterior, so that a compiled model can be reused for another.

    They are packed in a few arrays, because each `pm.Data` adds about half a second of compiling.
    """
    numbers = [np.hstack(list(field)) for field in target.numbers]
    arrays: list[Array] = []
    map_arrays(points, lambda values: arrays.append(values.ravel()))
    return {
        "numbers": np.hstack([centre, root.ravel(), *numbers]),
        "points": np.concatenate(arrays, dtype=float),
        "edges": np.cumsum([0, *map(len, arrays)]),
    }


def map_arrays(tree: Any, function: Callable[[Array], Any]) -> Any:
    """The same nested tuples, with a function applied to each array in them."""
    if isinstance(tree, np.ndarray):
        return function(tree)
    if not isinstance(tree, tuple):
        return tree
    parts = [map_arrays(part, function) for part in tree]
    return type(tree)(*parts) if hasattr(tree, "_fields") else tuple(parts)


def build_pymc_model(target: Target, points: Points, centre: Array, root: Array) -> pm.Model:
    """The posterior of one sample. Its free variable is 0 at the mode, and has about unit variance in every direction.

    The user's parameters are deterministics; their priors, with the Jacobian, and the objective are potentials.
    """
    with pm.Model() as built:
        data = {name: pm.Data(name, values) for name, values in model_data(target, points, centre, root).items()}
        scalars, rows = (
            (data["numbers"][i] for i in count()),
            (data["points"][data["edges"][i] : data["edges"][i + 1]] for i in count()),
        )

        def like(values: Any) -> Any:
            return next(scalars) if np.isscalar(values) else [like(value) for value in values]

        coordinates = pm.Flat(COORDINATES, shape=len(centre))
        free = [
            sum((entry * coordinates[j] for j, entry in enumerate(row)), shift)
            for shift, row in zip(like(centre), like(root), strict=True)
        ]
        working, log_prior = target.working(PYTENSOR, free, Numbers(*like(target.numbers)))
        for name, value in natural(PYTENSOR, target.model.parameters, working).items():
            pm.Deterministic(name, value)
        pm.Potential("log_prior", log_prior)
        symbolic = map_arrays(points, lambda values: next(rows).astype(values.dtype.name))
        symbolic = symbolic._replace(constant=symbolic.constant[0])
        general = target.model.to_general(PYTENSOR, working)
        pm.Potential("log_objective", log_objective(PYTENSOR, target.model, general, symbolic))
    return built
