"""The PyMC model: the same formulas as the NumPy fits, on PyTensor. Importing this module imports PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from accelife.censoring.data import Array
from accelife.models.arrays import Namespace, Tensor
from accelife.models.model import natural
from accelife.models.objective import Points, log_objective
from accelife.models.target import Numbers, Target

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
    """Every number of one sample's posterior, by the name of its `pm.Data`, so that a compiled model can be reused."""
    data = {"centre": centre, "root": root, "constant": points.constant[0, 0]}
    for name in ("log_time", "hazard_weight", "cumulative_weight", "gap_weight", "follows"):
        if getattr(points, name) is not None:
            data[name] = getattr(points, name)[0, 0]
    data |= {f"covariate_{i}": values[0, 0] for i, values in enumerate(points.covariates)}
    for field, values in target.numbers._asdict().items():
        for i, value in enumerate(values):
            if np.ndim(value):
                data |= {f"{field}_{i}_{j}": np.float64(entry) for j, entry in enumerate(value)}
            else:
                data[f"{field}_{i}"] = np.float64(value)
    return data


def build_pymc_model(target: Target, points: Points, centre: Array, root: Array) -> pm.Model:
    """The posterior of one sample. Its free variable is 0 at the mode, and has about unit variance in every direction.

    The user's parameters are deterministics; their priors, with the Jacobian, and the objective are potentials.
    """
    size = len(centre)
    with pm.Model() as built:
        data = {name: pm.Data(name, value) for name, value in model_data(target, points, centre, root).items()}
        numbers = Numbers(
            *(
                [
                    [data[f"{field}_{i}_{j}"] for j in range(len(value))] if np.ndim(value) else data[f"{field}_{i}"]
                    for i, value in enumerate(values)
                ]
                for field, values in target.numbers._asdict().items()
            )
        )
        covariates = tuple(data[f"covariate_{i}"] for i in range(len(points.covariates)))
        symbolic = Points(**{name: data.get(name) for name in Points._fields} | {"covariates": covariates})  # type: ignore[arg-type]
        free = data["centre"] + (data["root"] * pm.Flat(COORDINATES, shape=size)).sum(axis=1)
        working, log_prior = target.working(PYTENSOR, [free[i] for i in range(size)], numbers)
        for name, value in natural(PYTENSOR, target.model.parameters, working).items():
            pm.Deterministic(name, value)
        pm.Potential("log_prior", log_prior)
        general = target.model.to_general(PYTENSOR, working)
        pm.Potential("log_objective", log_objective(PYTENSOR, target.model, general, symbolic))
    return built
