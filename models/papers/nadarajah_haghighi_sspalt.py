"""Rahman et al. (2023): Nadarajah–Haghighi lives in a step-stress partially accelerated test.

    S(t) = exp(1 − (1 + β t)^α),    and after the change time τ,  t → τ + θ (t − τ)

The paper uses multiple censoring, and leaves Bayes as future work. The priors here follow Hassan et al. (2025).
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


class NadarajahHaghighiSspalt(Paper):
    name = "nadarajah-haghighi-sspalt"
    citation = "Rahman et al. (2023)"
    formula = "S = exp(1 − (1 + beta·t)^alpha); after τ, t → τ + theta·(t − τ)"
    family = "nadarajah-haghighi"
    stress = StepStress
    parameters = (
        Parameter("alpha", "shape", True),
        Parameter("beta", "intercept", True),
        Parameter("theta", "factor", True),
    )
    prior_sets: ClassVar = {
        "vague": {"alpha": "gamma(0.001,0.001)", "beta": "gamma(0.001,0.001)", "theta": "jeffreys(1)"},
    }

    def pymc_model(self, rows: Rows, prior: PriorVariables) -> pm.Model:
        """The life of equations 5 and 7, in the likelihood of equation 8."""
        import pymc as pm
        from pymc.math import exp, log, switch

        with pm.Model(coords=rows.coords, model=None) as model:
            alpha = prior("alpha")  # gamma
            beta = prior("beta", follows=[log(alpha)])  # gamma
            theta = prior("theta", follows=[log(alpha)])  # Jeffreys: 1/θ above 1

            tau = pm.Data("tau", rows.change_time)

            def age(t: Tensor) -> Tensor:
                return switch(t > tau, tau + theta * (t - tau), t)

            def log_s(t: Tensor) -> Tensor:
                return 1 - exp(alpha * log(1 + beta * age(t)))

            def log_f(t: Tensor) -> Tensor:
                return log(alpha * beta) + (t > tau) * log(theta) + (alpha - 1) * log(1 + beta * age(t)) + log_s(t)

            pm.Potential(rows.objective, rows.censored(log_f, log_s), dims="row")
        return model

    def to_general(self, paper: Values) -> Values:
        return {"shape": paper["alpha"], "scale": 1 / paper["beta"], "factor": paper["theta"]}

    def from_general(self, general: Values) -> Values:
        return {"alpha": general["shape"], "beta": 1 / general["scale"], "theta": general["factor"]}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        beta = Prior("gamma", 0.5, rounded(0.005 * math.exp(extent.log_time)))
        return {"alpha": Prior("gamma", 0.5, 0.05), "beta": beta, "theta": FACTOR_PRIOR}
