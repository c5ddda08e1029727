"""Alotaibi, Nassar and Elshahhat (2026): Hjorth lives in a constant-stress test.

    S(t | s) = (1 + t)^−μ exp(−θ t² / 2),    log θ = a0 + a1 s,    log μ = b0 + b1 s

The paper censors by the improved adaptive progressive Type-II scheme.
"""

from collections.abc import Mapping
from typing import ClassVar

from accelife.models.papers.paper import Extent, Paper, Values
from accelife.models.parameters import Parameter
from accelife.models.priors.prior import Prior
from accelife.models.stress.log_linear import ConstantStress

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

    def to_general(self, paper: Values) -> Values:
        return {general: paper[name] for name, general in _GENERAL_NAMES.items()}

    def from_general(self, general: Values) -> Values:
        return {name: general[general_name] for name, general_name in _GENERAL_NAMES.items()}

    def default_priors(self, extent: Extent) -> Mapping[str, Prior]:
        intercept, slope = extent.intercept_prior(3, 2 * extent.log_time), extent.slope_prior(3)
        return {"a0": intercept, "a1": slope, "b0": intercept, "b1": slope}
