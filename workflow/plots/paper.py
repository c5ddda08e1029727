"""The probability plot, on the paper that makes the family's distributions straight."""

from collections.abc import Callable
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from accelife.censoring.data import Array
from accelife.models.arrays import NUMPY
from accelife.models.families.base import ScaleFamily
from accelife.models.families.location_scale import Weibull
from accelife.models.results import quantities
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.plots import series as parts
from accelife.plots.style import GREY, USE_COLOUR, Sheet, number_axis, padded, percent_axis, time_label

type Transform = Callable[[Array], Array]


def _paper(fit: Result) -> tuple[str, Transform, Transform]:
    """The paper's name, and the maps from percent failed to height and back."""
    family = fit.model.family
    if not isinstance(family, ScaleFamily) or not (family.log_concave or fit.has_estimate):
        family = Weibull()
    # A shape that only stretches log time does not change the paper.
    shapes = [1.0] * len(family.shapes) if family.log_concave else np.exp(fit.point[: len(family.shapes)]).tolist()

    def forward(percent: Array) -> Array:
        share = np.clip(np.asarray(percent, dtype=float) / 100, 1e-15, 1 - 1e-12)
        with np.errstate(all="ignore"):
            return family.standard_log_time(np.log(-np.log1p(-share)), *shapes)

    def inverse(height: Array) -> Array:
        with np.errstate(all="ignore"):
            return -100 * np.expm1(-np.exp(family.standard_log_hazards(NUMPY, np.asarray(height), *shapes)[0]))

    return family.name.title().replace("-Iw", "-IW"), forward, inverse


def probability(
    fit: Result, at: Condition = None, *, ax: Axes | None = None, **options: Unpack[IntervalOptions]
) -> Figure:
    """Percent failed against log time, with each level's points and fitted line, and the line and band at `at`.

    A failure stands at the middle of its Kaplan–Meier jump, (F(t−) + F(t)) / 2; an inspection at Turnbull's F(t).
    A fit without an estimate shows its data only.

    >>> import accelife as al
    >>> fit = al.mle(al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})), al.read("motorettes"))
    >>> probability(fit, at={"temp_c": 130}).axes[0].get_ylabel()
    'Percent failed'
    """
    parts.require_fit(fit, None)
    fitted, series, use = fit.has_estimate, parts.series_of(fit), parts.use_values(fit, at)
    name, forward, inverse = _paper(fit)
    shares = np.concatenate([one.positions()[1] for one in series])
    low = min(0.8, 60 * shares.min(initial=1))
    highest = shares.max(initial=0)
    high = max(99.3, 100 - 60 * (1 - highest)) if highest > 0.3 or not len(shares) else 35.0
    bottom, top = forward(np.array([low, high]))
    percent = inverse(np.linspace(bottom, top, 40))
    banded = use if use is not None else None if fit.model.stress.condition_names else np.empty(0)
    limits = None
    if fitted and banded is not None:
        limits = parts.band(fit, [quantities.b_life(fit.model, p, parts.named(fit, banded)) for p in percent], options)

    sheet, times = Sheet(ax), [parts.observed_times(fit.data)]
    if fitted:
        # Every line comes into view, even that of a level without failures.
        times += [one.quantile(np.array([max(low, 2) / 100 if highest > 0.3 else low / 50])) for one in series]
    if limits:
        times.append(limits.estimate[percent > min(2, 2 * low)])
    span = padded(np.concatenate(times), 0.06)
    number_axis(sheet.ax.xaxis, True, span)
    percent_axis(sheet.ax, forward, inverse, low, high)
    grid = parts.with_changes(fit, np.geomspace(*span, 200))
    for one in series:
        time, share = one.positions()
        handles = [one.points(sheet, time, 100 * share)]
        if fitted:
            handles += sheet.ax.plot(grid, 100 * one.fitted("cdf", grid), color=one.colour, linewidth=1.3)
        sheet.key(tuple(handles[::-1]), one.label)
    if limits and banded is not None:
        shade = sheet.ax.fill_betweenx(percent, limits.lower, limits.upper, color=GREY, alpha=0.2, linewidth=0)
        if len(banded) and not any(one.stands_for(banded) for one in series):
            sheet.key(sheet.ax.plot(limits.estimate, percent, "--", color=USE_COLOUR)[0], parts.use_text(fit, banded))
        sheet.key(shade, f"{limits.name} band" + (" at use" if len(banded) else ""))
    parts.mark_survivors(sheet, series)
    _mark_all_failed(sheet, series)
    parts.mark_changes(sheet, fit)
    remark = f"points by {parts.estimator_name(fit.data)}" + ("" if fitted else "; no estimate, so no lines")
    if not isinstance(fit.model.family, ScaleFamily):
        remark += f"; the {fit.model.family.name} family is straight on no paper"
    return sheet.finish(
        f"{name} probability plot", parts.described(fit, remark), time_label(fit.data), "Percent failed"
    )


def _mark_all_failed(sheet: Sheet, series: list[parts.Series]) -> None:
    """An inspection that finds the last unit failed lies at 100%, beyond any paper."""
    handles = []
    for one in series:
        left, right, failed = one.estimate[:3]
        if len(failed) and failed[-1] == 1 and left[-1] < right[-1]:
            edge = sheet.ax.get_xaxis_transform()
            handles += sheet.ax.plot(
                right[-1:], [0.982], "^", color=one.colour, markerfacecolor="white", transform=edge
            )
    if handles:
        sheet.key(handles[0], "Estimate reaches 100% (time only)")
