"""Estimates and intervals from posterior draws, for one posterior or a batch."""

import math
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.models.results.estimate import Request
from accelife.models.results.quantities import Quantity

# A mean life without a closed form is an integral for each draw.
_DRAWS_AT_ONCE = 4000


class Summary(NamedTuple):
    estimate: Array
    sd: Array
    lower: Array
    upper: Array


def drawn_values(quantity: Quantity, general: Array) -> Array:
    """A quantity's working value at each draw: (..., parameters) → (...)."""
    if quantity.tail is None:
        return quantity.working(general)
    flat = general.reshape(-1, general.shape[-1])
    parts = [quantity.working(flat[first : first + _DRAWS_AT_ONCE]) for first in range(0, len(flat), _DRAWS_AT_ONCE)]
    return np.concatenate(parts).reshape(general.shape[:-1])


def summarise(quantity: Quantity, general: Array, request: Request) -> Summary:
    """From general working vectors, (..., draws, parameters)."""
    return summarise_values(quantity, quantity.natural(drawn_values(quantity, general)), request)


def summarise_values(quantity: Quantity, values: Array, request: Request) -> Summary:
    """From the quantity's own draws, (..., draws). Limits are order statistics, which infinite draws do not disturb."""
    values = np.sort(values, axis=-1)
    count = values.shape[-1]

    def quantile(probability: float) -> Array:
        if probability in (0, 1):
            return np.full(values.shape[:-1], quantity.natural(np.array(math.copysign(math.inf, probability - 0.5))))
        return values[..., min(int(probability * count), count - 1)]

    if request.interval == "hdi":
        span = min(int(request.level * count), count - 1)
        widths = np.nan_to_num(values[..., span:] - values[..., : count - span], nan=np.inf, posinf=np.inf)
        first = widths.argmin(axis=-1)[..., None]
        lower, upper = (np.take_along_axis(values, first + shift, axis=-1)[..., 0] for shift in (0, span))
    else:
        lower, upper = map(quantile, request.probabilities)
    estimate = values.mean(axis=-1) if quantity.bayes_estimate == "mean" else quantile(0.5)
    return Summary(estimate, values.std(axis=-1, ddof=1), lower, upper)
