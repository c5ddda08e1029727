"""The PyMC model: the same formulas as the NumPy fits, on PyTensor. Importing this module imports PyMC."""

from itertools import count
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from accelife.bayesian.samplers.coordinates import Numbers, Target
from accelife.censoring.data import Array
from accelife.models.arrays import Namespace, Tensor
from accelife.models.likelihood.objective import Points, log_objective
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
    def weighted_sum(values: Tensor, weights: Tensor) -> Tensor:
        return (values * weights).sum()


PYTENSOR: Namespace = _PyTensorNamespace()


def model_data(target: Target, points: Points, centre: Array, root: Array) -> dict[str, Array]:
    """Every number of one sample's posterior, so that a compiled model can be reused for another.

    They are packed in two arrays, because each `pm.Data` adds about half a second of compiling.
    """
    numbers = [np.hstack(list(field)) for field in target.numbers]
    weights = [points.hazard_weight, points.cumulative_weight, points.gap_weight, points.follows]
    rows = [row[0, 0] for row in (points.log_time, *points.covariates, *weights) if row is not None]
    return {"numbers": np.hstack([centre, root.ravel(), points.constant[0], *numbers]), "points": np.array(rows, float)}


def build_pymc_model(target: Target, points: Points, centre: Array, root: Array) -> pm.Model:
    """The posterior of one sample. Its free variable is 0 at the mode, and has about unit variance in every direction.

    The user's parameters are deterministics; their priors, with the Jacobian, and the objective are potentials.
    """
    with pm.Model() as built:
        data = {name: pm.Data(name, values) for name, values in model_data(target, points, centre, root).items()}
        scalars, rows = (data["numbers"][i] for i in count()), (data["points"][i] for i in count())

        def like(values: Any) -> Any:
            return next(scalars) if np.isscalar(values) else [like(value) for value in values]

        coordinates = pm.Flat(COORDINATES, shape=len(centre))
        free = [
            sum((entry * coordinates[j] for j, entry in enumerate(row)), shift)
            for shift, row in zip(like(centre), like(root), strict=True)
        ]
        constant = next(scalars)
        working, log_prior = target.working(PYTENSOR, free, Numbers(*like(target.numbers)))
        for name, value in natural(PYTENSOR, target.model.parameters, working).items():
            pm.Deterministic(name, value)
        pm.Potential("log_prior", log_prior)
        log_time, covariates = next(rows), tuple(next(rows).astype(one.dtype.name) for one in points.covariates)
        weights = next(rows), next(rows)
        gaps = (None, None) if points.gap_weight is None else (next(rows), next(rows))
        symbolic = Points(log_time, covariates, *weights, constant, *gaps)
        general = target.model.to_general(PYTENSOR, working)
        pm.Potential("log_objective", log_objective(PYTENSOR, target.model, general, symbolic))
    return built
