"""Fitted curves with their pointwise limits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.frequentist.fit import Fit
from accelife.models.arrays import NUMPY, split
from accelife.models.model import Part
from accelife.models.results.estimate import IntervalOptions, Request
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result

# Open limits are drawn as far as matplotlib can take them.
FURTHEST = 1e-100, 1e100


class Band(NamedTuple):
    """Estimates along a curve with their pointwise limits, and the name of those."""

    estimate: Array
    lower: Array
    upper: Array
    name: str


def band(fit: Result, asked: Sequence[Quantity], options: IntervalOptions) -> Band:
    """Wald limits unless others are asked for, since a profile for every point of a curve is slow."""
    if "wald" in fit.intervals:
        # A chi-square bound is as quick, and in the tests that it is for, Wald limits are far too narrow.
        options = {"interval": "chi-square" if fit.interval == "chi-square" else "wald", **options}
    if isinstance(fit, Fit) and options["interval"] == "calibrated":
        return _calibrated(fit, asked, options)
    # On the logit scale a Wald interval opens out to (0, 1) in the far tails, which on that of log H it does not.
    on_log_scale = options.get("interval") == "wald" and asked[0].link == "reliability"
    found = fit.answer([replace(one, link="log") for one in asked] if on_log_scale else asked, **options)
    estimate, lower, upper = np.array([[one.estimate, one.lower, one.upper] for one in found]).T.clip(*FURTHEST)
    # A one-sided band reaches to the estimate; shading out to infinity would hide everything else.
    lower, upper = (
        (estimate if found[0].bound == "upper" else lower),
        (estimate if found[0].bound == "lower" else upper),
    )
    name = _name(found[0].level, found[0].method, found[0].bound)
    if on_log_scale:
        estimate, lower, upper = np.exp(-1 / np.array([estimate, lower, upper]))
        # Reliability only falls, so a lower limit holds for all earlier times, and an upper one for all later.
        return Band(estimate, np.fmax.accumulate(lower[::-1])[::-1], np.fmin.accumulate(upper), f"{name} (log H)")
    return Band(estimate, lower, upper, name)


def _name(level: float, method: str, bound: str) -> str:
    return f"{level * 100:g}% {method}" + f" {bound}" * (bound != "two-sided")


def _calibrated(fit: Fit, asked: Sequence[Quantity], options: IntervalOptions) -> Band:
    quick: IntervalOptions = {**options, "interval": "wald"}
    found = fit.answer(asked, **quick)
    request, estimate = Request(found[0].level, "calibrated", found[0].bound), [one.estimate for one in found]
    with np.errstate(all="ignore"):
        limits = [fit.limits.calibrated_curve(asked, one) if 0 < one < 1 else estimate for one in request.probabilities]
    middle, lower, upper = np.array([estimate, *limits]).clip(*FURTHEST)
    return Band(middle, lower, upper, _name(*request))


def band_label(fit: Result, name: str, where: str) -> str:
    return f"{name} band{where}" + ", if what is assumed holds" * bool(fit.model.fixed)


def as_tested(fit: Result, kind: str, time: float, level: Array) -> Quantity:
    """The "reliability" or the "hazard" of one level's units, through any changes of stress."""
    parts, times = fit.model.parts or [Part("", fit.model, slice(None))], np.array([time])

    def working(general: Array) -> Array:
        cores = [model.core(NUMPY, split(general[..., own])) for _, model, own in parts]
        logs = [fit.model.stress.log_hazards(core, times, level)[kind == "hazard"] for core in cores]
        total = np.logaddexp.reduce(np.broadcast_arrays(*logs, general[..., :1])[:-1])[..., 0]
        return total if kind == "hazard" else -total

    return Quantity(kind, "log", working) if kind == "hazard" else Quantity(kind, "reliability", working, "mean")
