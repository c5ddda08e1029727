"""Accelerated life testing: from a table of test results to life at use conditions."""

from accelife.bayesian.fit import bayes
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.predictive import prior_predictive
from accelife.bayesian.sensitivity import sensitivity
from accelife.censoring.data import LifeData
from accelife.censoring.errors import AccelifeWarning, InputError
from accelife.censoring.plan import Group
from accelife.censoring.schemes import make_scheme as scheme
from accelife.frequentist.fit import Fit, mle, mps
from accelife.models.distribution import Distribution
from accelife.models.estimate import Estimate
from accelife.models.family import ScaleFamily
from accelife.models.log_linear import ConstantStress, StressProfile
from accelife.models.model import Model
from accelife.models.priors import Prior
from accelife.models.result import Result
from accelife.models.simulation import simulate
from accelife.models.stress import AcceleratedGroup, StepStress
from accelife.reading import datasets, read, read_profile

__all__ = [
    "AcceleratedGroup",
    "AccelifeWarning",
    "ConstantStress",
    "Distribution",
    "Estimate",
    "Fit",
    "Group",
    "InputError",
    "LifeData",
    "Model",
    "Posterior",
    "Prior",
    "Result",
    "ScaleFamily",
    "StepStress",
    "StressProfile",
    "bayes",
    "datasets",
    "mle",
    "mps",
    "prior_predictive",
    "read",
    "read_profile",
    "scheme",
    "sensitivity",
    "simulate",
]
