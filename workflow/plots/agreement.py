"""Plots in which a sound model follows the diagonal: P–P, Q–Q and Cox–Snell residuals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from accelife.censoring.data import Array
from accelife.frequentist.checks.empirical import empirical
from accelife.frequentist.checks.goodness import residuals_of
from accelife.models.results.result import Result
from accelife.plots import series as parts
from accelife.plots.style import COLOURS, GREY, MARKERS, Sheet, number_axis, padded, thinned, time_label


def _diagonal(sheet: Sheet, values: Array, log: bool, most: float = np.inf) -> None:
    span = padded(values) if log else (0.0, min(most, 1.08 * values.max()) if values.any() else 1.0)
    sheet.key(sheet.ax.plot(span, span, color=GREY, linewidth=1)[0], "Perfect agreement")
    for axis in (sheet.ax.xaxis, sheet.ax.yaxis):
        number_axis(axis, log, span)


def pp(fit: Result, *, ax: Axes | None = None) -> Figure:
    """The fitted F(t) against the observed share failed, at each level's failures or inspections.

    >>> import accelife as al
    >>> pp(al.mle(al.Model("weibull"), al.read("fibre_complete"))).axes[0].get_xlim() == (0, 1)
    True
    """
    parts.require_fit(fit, "P–P")
    sheet, values = Sheet(ax), []
    for one in parts.series_of(fit):
        time, share = one.positions()
        values += [share, one.fitted("cdf", time)]
        points = one.points(sheet, *values[-2:])
        points.set(clip_on=False, in_layout=False)
        sheet.key(points, one.label)
    _diagonal(sheet, np.concatenate(values), False, 1.0)
    observed = f"Observed share failed ({parts.estimator_name(fit.data)})"
    return sheet.finish("P–P plot", parts.described(fit), observed, "Fitted share failed")


def qq(fit: Result, *, ax: Axes | None = None) -> Figure:
    """Each observed time against the fitted quantile F⁻¹(p), where p is the share seen to have failed by then.

    >>> import accelife as al
    >>> qq(al.mle(al.Model("weibull"), al.read("fibre_complete"))).axes[0].get_xlabel()
    'Fitted quantile'
    """
    parts.require_fit(fit, "Q–Q")
    sheet, values = Sheet(ax), []
    for one in parts.series_of(fit):
        time, share = one.positions()
        values += [one.quantile(share), time]
        sheet.key(one.points(sheet, *values[-2:]), one.label)
    times = np.concatenate(values)
    _diagonal(sheet, times if len(times) else parts.observed_times(fit.data), True)
    labels = time_label(fit.data, "Fitted quantile"), time_label(fit.data, "Observed time")
    return sheet.finish("Q–Q plot", parts.described(fit), *labels)


def residuals(fit: Result, *, ax: Axes | None = None) -> Figure:
    """The cumulative hazard −log S(r) of all Cox–Snell residuals r = H(t), which is r itself if the model holds.

    A unit that entered late has r = H(t) − H(entry). Each failure mode has residuals of its own.

    >>> import accelife as al
    >>> residuals(al.mle(al.Model("weibull"), al.read("fibre_complete"))).axes[0].get_xlabel()
    'Cox–Snell residual'
    """
    parts.require_fit(fit, "residual")
    sheet, values, modes = Sheet(ax), [], parts.modes_of(fit)
    for i, (name, own) in enumerate((modes or {"Failures": fit}).items()):
        lower, upper = residuals_of(own.model, own.point, own.data)
        residual, share = empirical(lower, upper, own.data.count).positions()
        kept = thinned(len(residual))
        values += [residual[kept], -np.log1p(-share[kept])]
        look: dict[str, Any] = {
            "color": COLOURS[i % len(COLOURS)],
            "marker": MARKERS[i % len(MARKERS)],
            "linestyle": "none",
        }
        points = sheet.ax.plot(*values[-2:], markersize=4.5 if len(kept) < 100 else 3, **look)[0]
        sheet.key(points, f"{name}, all levels pooled ({parts.estimator_name(fit.data)})")
    # A unit has a residual for each mode, so with modes the survivors' would only crowd the foot.
    running = np.unique(lower[np.isinf(upper) & (not modes)])
    running = running[thinned(len(running), 60)]
    if len(running):
        foot = sheet.ax.get_xaxis_transform()
        marks = sheet.ax.plot(running, np.full(len(running), 0.018), ">", color=GREY, mfc="white", transform=foot)[0]
        sheet.key(marks, "Still running (residual only)")
    _diagonal(sheet, np.concatenate([*values, running]), False)
    return sheet.finish("Residuals", parts.described(fit), "Cox–Snell residual", "Cumulative hazard of the residuals")
