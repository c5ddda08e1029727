"""The PyMC model that `bayes` samples: the NumPy fits' formulas, on PyTensor. Importing this module imports PyMC."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from accelife.bayesian.samplers.coordinates import Numbers, Target
from accelife.bayesian.samplers.whitening import Whitening
from accelife.censoring.data import Array
from accelife.models.arrays import Tensor
from accelife.models.likelihood.objective import log_objective
from accelife.models.likelihood.points import Points
from accelife.models.model import natural
from accelife.models.pymc.namespace import PYTENSOR

COORDINATES = "coordinates"


def map_arrays(tree: Any, function: Callable[[Array], Any]) -> Any:
    """The same nested tuples, with a function applied to each array in them."""
    if isinstance(tree, np.ndarray):
        return function(tree)
    if not isinstance(tree, tuple):
        return tree
    parts = [map_arrays(part, function) for part in tree]
    return type(tree)(*parts) if hasattr(tree, "_fields") else tuple(parts)


def _as_data(points: Points) -> Points:
    """One sample's points as data of the open model.

    Arrays of one length share a `pm.Data`, because each adds about half a second of compiling.
    """
    by_length: dict[int, list[Array]] = defaultdict(list)
    map_arrays(points._replace(constant=None), lambda values: by_length[values.size].append(values.ravel()))
    rows: dict[int, Iterator[Tensor]] = {}
    for length in sorted(by_length, key=lambda length: length != points.size):
        data = pm.Data("points" + f"_{len(rows)}" * bool(rows), np.array(by_length[length], dtype=float))
        # PyTensor broadcasts only what it knows to have length 1.
        rows[length] = map((pt.specify_broadcastable(data, 1) if length == 1 else data).__getitem__, count())
    found: Points = map_arrays(
        points._replace(constant=None), lambda values: next(rows[values.size]).astype(values.dtype.name)
    )
    return found


def build_pymc_model(target: Target, points: Points, whitening: Whitening, arms: Sequence[int]) -> pm.Model:
    """The posterior of one sample. Its free variable is 0 at the mode, and has about unit variance in every direction.

    The user's parameters are deterministics, and the objective is a potential of them; their priors, with the
    Jacobian, are another. Every number is data, so that a compiled model can be reused for another sample.
    """
    model, numbers = target.model, [np.hstack(list(field)) for field in (*whitening, *target.numbers)]
    with pm.Model(model=None) as built:
        packed = pm.Data("numbers", np.hstack([*numbers, points.constant.ravel()]))
        scalars = (packed[i] for i in count())

        def like(values: Any) -> Any:
            return next(scalars) if np.isscalar(values) else [like(value) for value in values]

        coordinates = pm.Flat(COORDINATES, shape=len(whitening.centre))
        free, log_jacobian = Whitening(*like(whitening)).free(PYTENSOR, coordinates, arms)
        working, log_prior = target.working(PYTENSOR, free, Numbers(*like(target.numbers)))
        pm.Potential("log_prior", log_prior + log_jacobian)
        named: list[Tensor] = []
        for parameter, value in zip(
            model.parameters, natural(PYTENSOR, model.parameters, working).values(), strict=True
        ):
            value = pm.Deterministic(parameter.name, value)
            named.append(pt.log(value) if parameter.positive else value)
        symbolic = _as_data(points)._replace(constant=next(scalars))
        pm.Potential("log_objective", log_objective(PYTENSOR, model, model.to_general(PYTENSOR, named), symbolic))
    return built
