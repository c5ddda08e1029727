"""Accelerated life testing: from a table of test results to life at use conditions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from accelife.bayesian.fit import bayes
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.predictive import prior_predictive
from accelife.bayesian.pymc_model import pymc_model
from accelife.bayesian.sensitivity import sensitivity
from accelife.censoring.data import LifeData
from accelife.censoring.errors import AccelifeWarning, InputError
from accelife.censoring.schemes.base import Group
from accelife.censoring.schemes.names import make_scheme as scheme
from accelife.comparison import compare
from accelife.frequentist.checks.check import check
from accelife.frequentist.fit import Fit, mle, mps
from accelife.models.competing import CompetingModes
from accelife.models.families.base import ScaleFamily
from accelife.models.families.distribution import Distribution
from accelife.models.model import Model
from accelife.models.priors.prior import Prior
from accelife.models.results.estimate import Estimate
from accelife.models.results.result import Result
from accelife.models.simulation import simulate
from accelife.models.stress.log_linear import ConstantStress
from accelife.models.stress.mission import Mission
from accelife.models.stress.partial import AcceleratedGroup, StepStress
from accelife.models.stress.profile import StressProfile
from accelife.reading import datasets, read, read_mission, read_profile
from accelife.storage.saving import load, save
from accelife.studies import Study, study

if TYPE_CHECKING:
    from accelife import plots
    from accelife.planning import Demonstration, Plan, demonstration, plan
    from accelife.reporting import report

__all__ = [
    "AcceleratedGroup",
    "AccelifeWarning",
    "CompetingModes",
    "ConstantStress",
    "Demonstration",
    "Distribution",
    "Estimate",
    "Fit",
    "Group",
    "InputError",
    "LifeData",
    "Mission",
    "Model",
    "Plan",
    "Posterior",
    "Prior",
    "Result",
    "ScaleFamily",
    "StepStress",
    "StressProfile",
    "Study",
    "bayes",
    "check",
    "compare",
    "datasets",
    "demonstration",
    "load",
    "mle",
    "mps",
    "plan",
    "plots",
    "prior_predictive",
    "pymc_model",
    "read",
    "read_mission",
    "read_profile",
    "report",
    "save",
    "scheme",
    "sensitivity",
    "simulate",
    "study",
]


def __getattr__(name: str) -> Any:
    # matplotlib takes longer to import than a fit takes to run.
    if name == "plots":
        return import_module("accelife.plots")
    if name == "report":
        return import_module("accelife.reporting").report
    # A fit should not wait for the planner either.
    if name in ("Demonstration", "Plan", "demonstration", "plan"):
        return getattr(import_module("accelife.planning"), name)
    raise AttributeError(f"module 'accelife' has no attribute '{name}'")
