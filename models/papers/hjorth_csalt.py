"""Alotaibi, Nassar and Elshahhat (2026): Hjorth lives in a constant-stress test.

    S(t | s) = (1 + t)^−μ exp(−θ t² / 2),    log θ = a0 + a1 s,    log μ = b0 + b1 s

The paper censors by the improved adaptive progressive Type-II scheme.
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

_GENERAL_NAMES = {"a0": "wearout_intercept", "a1": "wearout_slope", "b0": "early_intercept", "b1": "early_slope"}


class HjorthCsalt(Paper):
    name = "hjorth-csalt"
    citation = "Alotaibi, Nassar and Elshahhat (2026)"
    formula = "S = (1 + t)^−μ · exp(−θ·t²/2), log θ = a0 + a1·s, log μ = b0 + b1·s"
    family = "hjorth"
    stress = ConstantStress
    parameters = (
        Parameter("a0", "intercept", False),
        Parameter("a1", "slope", False),
        Parameter("b0", "intercept", False),
        Parameter("b1", "slope", False),
    )
    rates: ClassVar = {"theta": lambda life: life.log_stressed[0], "mu": lambda life: life.log_stressed[1]}
    prior_sets: ClassVar = {
        "paper-simulation": {"a0": "normal(0.2,1)", "a1": "gamma(5,10)", "b0": "normal(0.4,1)", "b1": "gamma(3,10)"},
        "paper-data": {
            "a0": "normal(0.001,0.001)",
            "a1": "gamma(0.001,0.001)",
            "b0": "normal(0.001,0.001)",
            "b1": "gamma(0.001,0.001)",
        },
    }

    def pymc_model(self, rows: Rows, prior: PriorVariables) -> pm.Model:
        """The priors of equation 12, with the life of equations 1 to 3 in the likelihood of equation 5.

        Either part of the hazard can explain the data alone, which gives the posterior long, thin arms. Sample it
        with `pm.sample(draws=15_000, tune=2000, chains=4, target_accept=0.99)`.
        """
        import pymc as pm
        from pymc.math import exp, log, logaddexp

        with pm.Model(coords=rows.coords, model=None) as model:
            a1 = prior("a1")  # gamma(c1, v1)
            b1 = prior("b1")  # gamma(c2, v2)
            a0 = prior("a0", follows=[a1])  # normal(ϑ1, σ1)
            b0 = prior("b0", follows=[b1])  # normal(ϑ2, σ2)

            s = rows.stress()
            log_theta = pm.Deterministic("log_theta", a0 + a1 * s, dims="row")
            log_mu = pm.Deterministic("log_mu", b0 + b1 * s, dims="row")

            def log_s(t: Tensor) -> Tensor:
                return -exp(log_mu) * log(1 + t) - exp(log_theta) * t**2 / 2

            def log_f(t: Tensor) -> Tensor:
                # The hazard is θ·t + μ / (1 + t).
                return logaddexp(log_theta + log(t), log_mu - log(1 + t)) + log_s(t)

            pm.Potential(rows.objective, rows.censored(log_f, log_s), dims="row")
        return model

    def to_general(self, paper: Values) -> Values:
        return {general: paper[name] for name, general in _GENERAL_NAMES.items()}

    def from_general(self, general: Values) -> Values:
        return {name: general[general_name] for name, general_name in _GENERAL_NAMES.items()}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        intercept, slope = extent.intercept_prior(3, 2 * extent.log_time), extent.slope_prior(3)
        return {"a0": intercept, "a1": slope, "b0": intercept, "b1": slope}
