"""The delta method and Wald intervals, for one fit or a batch."""

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.models.results.quantities import Quantity

_STEP = 1e-4


def scaled_gradient(quantity: Quantity, general: Array, root: Array) -> tuple[Array, Array]:
    """A quantity's working value, and its gradient along the columns of `root`, whose length is its standard error."""
    size, centre = general.shape[-1], general[..., None, :]
    values = quantity.working(np.concatenate([centre, centre + _STEP * root.mT, centre - _STEP * root.mT], axis=-2))
    return values[..., 0], (values[..., 1 : size + 1] - values[..., size + 1 :]) / (2 * _STEP)


def delta(quantity: Quantity, general: Array, root: Array) -> tuple[Array, Array]:
    """A quantity's working value and its standard error."""
    working, gradient = scaled_gradient(quantity, general, root)
    return working, np.linalg.norm(gradient, axis=-1)


def wald_limit(quantity: Quantity, working: Array, error: Array, probability: float, plain: bool) -> Array:
    """The limit with this probability below it: estimate + z · se, on the natural scale if `plain`."""
    z = special.ndtri(probability)
    if plain:
        return quantity.natural(working) + z * quantity.standard_error(working, error)
    return quantity.wald_limit(working, error, z)
