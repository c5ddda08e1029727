"""Plots of a fit. Each returns a matplotlib figure, and draws on `ax` if one is given."""

from accelife.plots.agreement import pp, qq, residuals
from accelife.plots.chains import autocorrelation, energy, gelman_rubin, rank, trace
from accelife.plots.curves import density, hazard, reliability
from accelife.plots.likelihood import contour, profile
from accelife.plots.paper import probability
from accelife.plots.posterior import pair, predictive, prior_posterior, sensitivity
from accelife.plots.relation import life_stress
from accelife.plots.steps import step_stress

__all__ = [
    "autocorrelation",
    "contour",
    "density",
    "energy",
    "gelman_rubin",
    "hazard",
    "life_stress",
    "pair",
    "pp",
    "predictive",
    "prior_posterior",
    "probability",
    "profile",
    "qq",
    "rank",
    "reliability",
    "residuals",
    "sensitivity",
    "step_stress",
    "trace",
]
