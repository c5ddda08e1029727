"""Mohamed (2021): Kumaraswamy inverse Weibull lives in a constant-stress partially accelerated test.

    S(t) = (1 − exp(−a c t^−d))^b,    and the accelerated group's hazard is multiplied by λ

a and c appear only as their product, so `ac` is estimated; either pair or product may be given as input.
The paper censors by the progressive Type-II scheme, and uses Jeffreys priors.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

from accelife.models.papers.paper import FACTOR_PRIOR, Extent, Paper, Values, rounded
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.partial import AcceleratedGroup


class KumaraswamyIwCspalt(Paper):
    name = "kumaraswamy-iw-cspalt"
    citation = "Mohamed (2021)"
    formula = "S = (1 − exp(−ac·t^−d))^b; the accelerated group's hazard is multiplied by lambda"
    family = "kumaraswamy-iw"
    stress = AcceleratedGroup
    parameters = (
        Parameter("ac", "intercept", True),
        Parameter("b", "shape", True),
        Parameter("d", "shape", True),
        Parameter("lambda", "factor", True),
    )
    products: ClassVar = {"ac": ("a", "c")}
    # The paper's unbounded Jeffreys priors give an improper posterior.
    prior_sets: ClassVar = {
        "paper-bounded": {
            "ac": "jeffreys(0.001,1000)",
            "b": "jeffreys(0.01,100)",
            "d": "jeffreys(0.01,100)",
            "lambda": "jeffreys(1,100)",
        },
    }

    def to_general(self, paper: Values) -> Values:
        # ac = scale^d
        scale = paper["ac"] ** (1 / paper["d"])
        return {"shape": paper["d"], "outer_shape": paper["b"], "scale": scale, "factor": paper["lambda"]}

    def from_general(self, general: Values) -> Values:
        d = general["shape"]
        return {"ac": general["scale"] ** d, "b": general["outer_shape"], "d": d, "lambda": general["factor"]}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        return {
            "ac": Prior("jeffreys", rounded(math.exp(-extent.log_power)), rounded(math.exp(extent.log_power))),
            "b": Prior("jeffreys", 0.01, 100),
            "d": Prior("jeffreys", rounded(extent.shape / 100), rounded(extent.shape * 100)),
            "lambda": FACTOR_PRIOR,
        }
