"""Mohamed (2021): Kumaraswamy inverse Weibull lives in a constant-stress partially accelerated test.

    S(t) = (1 − exp(−a c t^−d))^b,    and the accelerated group's hazard is multiplied by λ

a and c appear only as their product, so `ac` is estimated; either pair or product may be given as input.
The paper censors by the progressive Type-II scheme, and uses Jeffreys priors.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from accelife.models.arrays import Tensor
from accelife.models.papers.paper import FACTOR_PRIOR, Extent, Paper, Values, rounded
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.partial import AcceleratedGroup

if TYPE_CHECKING:
    import pymc as pm

    from accelife.models.pymc.priors import PriorVariables
    from accelife.models.pymc.rows import Rows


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
    # Whatever b and d are, ac·t^−d is of order 1 at the first failure: as b tends to 0, life begins abruptly there.
    pivots_on_first_failure = True
    # The paper's unbounded Jeffreys priors give an improper posterior.
    prior_sets: ClassVar = {
        "paper-bounded": {
            "ac": "jeffreys(0.001,1000)",
            "b": "jeffreys(0.01,100)",
            "d": "jeffreys(0.01,100)",
            "lambda": "jeffreys(1,100)",
        },
    }

    def pymc_model(self, rows: Rows, prior: PriorVariables) -> pm.Model:
        """The lives of equations 1, 3, 6 and 8, in the likelihood of equation 9.

        The posterior follows a curved ridge towards large b. Sample it with
        `pm.sample(draws=5000, chains=4, target_accept=0.99)`.
        """
        import pymc as pm
        from pymc.math import exp, log, log1mexp, switch

        with pm.Model(coords=rows.coords, model=None) as model:
            b = prior("b")  # Jeffreys: 1/b
            d = prior("d", follows=[log(b)])  # Jeffreys: 1/d
            ac = prior("ac", follows=[d])  # Jeffreys; or a·c, where a and c have priors of their own
            lambda_ = prior("lambda")  # Jeffreys: 1/λ above 1

            power = switch(rows.stress("accelerated"), lambda_ * b, b)

            def exponent(t: Tensor) -> Tensor:
                return -exp(log(ac) - d * log(t))

            def log_s(t: Tensor) -> Tensor:
                return power * log1mexp(exponent(t))

            def log_f(t: Tensor) -> Tensor:
                return log(power * ac * d) - (d + 1) * log(t) + exponent(t) + (power - 1) * log1mexp(exponent(t))

            pm.Potential(rows.objective, rows.censored(log_f, log_s), dims="row")
        return model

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
