"""Hassan, Hagag, Metwally and Sery (2025): inverse Weibull lives in a step-stress partially accelerated test.

    F(t) = exp(−θ t^−α),    and after the change time τ,  t → τ + β (t − τ)

The paper censors by the unified hybrid scheme.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from accelife.models.arrays import Tensor
from accelife.models.papers.paper import FACTOR_PRIOR, Extent, Paper, Values, rounded
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.partial import StepStress

if TYPE_CHECKING:
    import pymc as pm

    from accelife.models.pymc.priors import PriorVariables
    from accelife.models.pymc.rows import Rows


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

    def pymc_model(self, rows: Rows, prior: PriorVariables) -> pm.Model:
        """The priors of equation 5.4, with the life of equations 2.6 and 2.7 in the likelihood of equation 3.1."""
        import pymc as pm
        from pymc.math import exp, log, log1mexp, switch

        with pm.Model(coords=rows.coords, model=None) as model:
            alpha = prior("alpha")  # gamma(a2, b2)
            theta = prior("theta", follows=[alpha])  # gamma(a1, b1)
            beta = prior("beta", follows=[log(alpha)])  # Jeffreys: 1/β above 1

            tau = pm.Data("tau", rows.change_time)

            def age(t: Tensor) -> Tensor:
                return switch(t > tau, tau + beta * (t - tau), t)

            def log_cdf(t: Tensor) -> Tensor:
                return -exp(log(theta) - alpha * log(age(t)))

            def log_s(t: Tensor) -> Tensor:
                return log1mexp(log_cdf(t))

            def log_f(t: Tensor) -> Tensor:
                return log(theta * alpha) + (t > tau) * log(beta) - (alpha + 1) * log(age(t)) + log_cdf(t)

            pm.Potential(rows.objective, rows.censored(log_f, log_s), dims="row")
        return model

    def to_general(self, paper: Values) -> Values:
        # θ = scale^α
        return {"shape": paper["alpha"], "scale": paper["theta"] ** (1 / paper["alpha"]), "factor": paper["beta"]}

    def from_general(self, general: Values) -> Values:
        return {"theta": general["scale"] ** general["shape"], "alpha": general["shape"], "beta": general["factor"]}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        # θ spans many decades as α varies, so only a gamma that is flat in log θ leaves α alone.
        theta = Prior("gamma", 0.001, rounded(math.exp(-extent.log_power)))
        return {"theta": theta, "alpha": extent.shape_prior(), "beta": FACTOR_PRIOR}
