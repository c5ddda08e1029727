"""Nassar, Alotaibi and Elshahhat (2024): Weibull lives in a constant-stress test.

    S(t | s) = exp(−λ t^θ),    log λ = β0 + β1 s

The paper censors by the improved adaptive progressive Type-II scheme, and puts its priors on the likelihood and on
the product of spacings.
"""

from collections.abc import Mapping
from typing import ClassVar

from accelife.models.papers.paper import Extent, Paper, Values
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.log_linear import ConstantStress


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
