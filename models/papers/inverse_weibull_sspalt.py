"""Hassan, Hagag, Metwally and Sery (2025): inverse Weibull lives in a step-stress partially accelerated test.

    F(t) = exp(−θ t^−α),    and after the change time τ,  t → τ + β (t − τ)

The paper censors by the unified hybrid scheme.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

from accelife.models.papers.paper import FACTOR_PRIOR, Extent, Paper, Values, rounded
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.partial import StepStress


class InverseWeibullSspalt(Paper):
    name = "inverse-weibull-sspalt"
    citation = "Hassan, Hagag, Metwally and Sery (2025)"
    formula = "F = exp(−theta·t^−alpha); after τ, t → τ + beta·(t − τ)"
    family = "inverse-weibull"
    stress = StepStress
    parameters = (
        Parameter("theta", "intercept", True),
        Parameter("alpha", "shape", True),
        Parameter("beta", "factor", True),
    )
    prior_sets: ClassVar = {
        "paper-simulation": {"theta": "gamma(0.9,1.7)", "alpha": "gamma(1.6,1.5)", "beta": "jeffreys(1)"},
        "paper-data": {"theta": "gamma(0.001,0.001)", "alpha": "gamma(0.001,0.001)", "beta": "jeffreys(1)"},
    }

    def to_general(self, paper: Values) -> Values:
        # θ = scale^α
        return {"shape": paper["alpha"], "scale": paper["theta"] ** (1 / paper["alpha"]), "factor": paper["beta"]}

    def from_general(self, general: Values) -> Values:
        return {"theta": general["scale"] ** general["shape"], "alpha": general["shape"], "beta": general["factor"]}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        # θ spans many decades as α varies, so only a gamma that is flat in log θ leaves α alone.
        theta = Prior("gamma", 0.001, rounded(math.exp(-extent.log_power)))
        return {"theta": theta, "alpha": extent.shape_prior(), "beta": FACTOR_PRIOR}
