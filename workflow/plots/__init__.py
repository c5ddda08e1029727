"""Plots of a fit. Each returns a matplotlib figure, and draws on `ax` if one is given."""

from accelife.plots.agreement import pp, qq, residuals
from accelife.plots.curves import density, hazard, reliability, step_stress
from accelife.plots.likelihood import contour, profile
from accelife.plots.paper import probability
from accelife.plots.relation import life_stress

__all__ = [
    "contour",
    "density",
    "hazard",
    "life_stress",
    "pp",
    "probability",
    "profile",
    "qq",
    "reliability",
    "residuals",
    "step_stress",
]
