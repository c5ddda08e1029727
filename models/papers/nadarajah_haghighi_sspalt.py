"""Rahman et al. (2023): Nadarajah–Haghighi lives in a step-stress partially accelerated test.

    S(t) = exp(1 − (1 + β t)^α),    and after the change time τ,  t → τ + θ (t − τ)

The paper uses multiple censoring, and leaves Bayes as future work. The priors here follow Hassan et al. (2025).
"""

import math
from collections.abc import Mapping
from typing import ClassVar

from accelife.models.papers.paper import FACTOR_PRIOR, Extent, Paper, Values, rounded
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.partial import StepStress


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

    def to_general(self, paper: Values) -> Values:
        return {"shape": paper["alpha"], "scale": 1 / paper["beta"], "factor": paper["theta"]}

    def from_general(self, general: Values) -> Values:
        return {"alpha": general["shape"], "beta": 1 / general["scale"], "theta": general["factor"]}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        beta = Prior("gamma", 0.5, rounded(0.005 * math.exp(extent.log_time)))
        return {"alpha": Prior("gamma", 0.5, 0.05), "beta": beta, "theta": FACTOR_PRIOR}
