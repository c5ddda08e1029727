"""Life-stress relations: how one stress s becomes a covariate x that rises with it.

To add a relation, add it to `RELATIONS`.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.censoring.errors import unknown

BOLTZMANN_EV_PER_K = 8.617333262e-5
CATEGORY = "category"


class Relation(NamedTuple):
    """log scale = intercept − slope · covariate(s) − offset(s), so a positive slope shortens life."""

    title: str
    slope_name: str
    formula: str
    """The covariate in words, with {} for the stress."""
    covariate: Callable[[Array], Array]
    stress: Callable[[Array], Array]
    """The inverse of `covariate`."""
    takes: Literal["number", "kelvin", "fraction"] = "number"
    """What the user's values are converted to first."""
    domain: tuple[float, float] = (-math.inf, math.inf)
    """A steady stress lies where the covariate is finite; a ramp may also start or end at these limits."""
    needs: str = ""
    offset: Callable[[Array], Array] | None = None


def _arrhenius(kelvin: Array) -> Array:
    return -1 / (BOLTZMANN_EV_PER_K * kelvin)


def _reciprocal(stress: Array) -> Array:
    return -1 / stress


_POSITIVE = (0.0, math.inf)
_THERMAL = Relation("Arrhenius", "activation_energy", "−1 / (k · {})", _arrhenius, _arrhenius, "kelvin", _POSITIVE)

RELATIONS = {
    "linear": Relation("log-linear", "slope", "{}", np.asarray, np.asarray),
    "power": Relation("inverse power", "exponent", "log({})", np.log, np.exp, "number", _POSITIVE, "a positive stress"),
    "arrhenius": _THERMAL,
    "eyring": _THERMAL._replace(title="Eyring", offset=np.log),
    "reciprocal": Relation(
        "reciprocal", "slope", "−1 / {}", _reciprocal, _reciprocal, "number", _POSITIVE, "a positive stress"
    ),
    "sqrt": Relation("square-root", "slope", "√{}", np.sqrt, np.square, "number", _POSITIVE, "a stress of 0 or more"),
    "logit": Relation(
        "logit", "slope", "logit({})", special.logit, special.expit, "fraction", (0.0, 1.0), "a share inside its range"
    ),
}
_ALIASES = {"inverse-power": "power", "log-linear": "linear", "square-root": "sqrt", "categorical": CATEGORY}


def relation_name(typed: object) -> str:
    """The key of `RELATIONS` that a user means, or `CATEGORY`."""
    key = str(typed).strip().lower().replace("_", "-").replace(" ", "-")
    key = _ALIASES.get(key, key)
    if key not in (*RELATIONS, CATEGORY):
        raise unknown("relation", typed, [*RELATIONS, CATEGORY])
    return key
