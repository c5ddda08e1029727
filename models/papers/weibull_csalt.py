"""Nassar, Alotaibi and Elshahhat (2024): Weibull lives in a constant-stress test.

    S(t | s) = exp(−λ t^θ),    log λ = β0 + β1 s

The paper censors by the improved adaptive progressive Type-II scheme, and puts its priors on the likelihood and on
the product of spacings.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from accelife.models.arrays import Tensor
from accelife.models.papers.paper import Extent, Paper, Values
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.log_linear import ConstantStress

if TYPE_CHECKING:
    import pymc as pm

    from accelife.models.pymc.priors import PriorVariables
    from accelife.models.pymc.rows import Rows


class WeibullCsalt(Paper):
    name = "weibull-csalt"
    citation = "Nassar, Alotaibi and Elshahhat (2024)"
    formula = "S = exp(−λ·t^theta), log λ = beta0 + beta1·s"
    family = "weibull"
    stress = ConstantStress
    parameters = (
        Parameter("theta", "shape", True),
        Parameter("beta0", "intercept", False),
        Parameter("beta1", "slope", False),
    )
    rates: ClassVar = {"lambda": lambda life: -life.shapes[0] * life.log_stressed[0]}
    prior_sets: ClassVar = {
        "paper-simulation": {"theta": "gamma(8,10)", "beta0": "normal(0.5,1)", "beta1": "gamma(2,10)"},
        "paper-data": {"theta": "gamma(0.001,0.001)", "beta0": "normal(0.001,0.001)", "beta1": "gamma(0.001,0.001)"},
    }

    def pymc_model(self, rows: Rows, prior: PriorVariables) -> pm.Model:
        """The priors of equation 5.1, with the likelihood of equation 2.3 or the spacings of equation 4.2."""
        import pymc as pm
        from pymc.math import exp, log

        with pm.Model(coords=rows.coords, model=None) as model:
            theta = prior("theta")  # gamma(c1, w1)
            beta1 = prior("beta1")  # gamma(c2, w2)
            beta0 = prior("beta0", follows=[theta, beta1])  # normal(μ, σ)

            s = rows.stress()
            log_lambda = pm.Deterministic("log_lambda", beta0 + beta1 * s, dims="row")

            def log_s(t: Tensor) -> Tensor:
                return -exp(log_lambda + theta * log(t))

            def log_f(t: Tensor) -> Tensor:
                return log_lambda + log(theta) + (theta - 1) * log(t) + log_s(t)

            pm.Potential(rows.objective, rows.censored(log_f, log_s), dims="row")
        return model

    def to_general(self, paper: Values) -> Values:
        # λ = scale^−θ
        theta = paper["theta"]
        return {"shape": theta, "intercept": -paper["beta0"] / theta, "slope": paper["beta1"] / theta}

    def from_general(self, general: Values) -> Values:
        theta = general["shape"]
        return {"theta": theta, "beta0": -theta * general["intercept"], "beta1": theta * general["slope"]}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        return {
            "theta": extent.shape_prior(),
            "beta0": extent.intercept_prior(10, extent.shape * extent.log_time),
            "beta1": extent.slope_prior(10),
        }
