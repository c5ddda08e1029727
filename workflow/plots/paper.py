"""The probability plot, on the paper that makes the family's distributions straight."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from accelife.censoring.data import Array
from accelife.frequentist.checks.levels import Levels
from accelife.models.arrays import NUMPY, split
from accelife.models.families.base import ScaleFamily
from accelife.models.families.location_scale import Weibull
from accelife.models.results import quantities
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import condition_words
from accelife.plots import series as parts
from accelife.plots.bands import band, band_label
from accelife.plots.style import COLOURS, GREY, USE_COLOUR, Sheet, number_axis, padded, percent_axis, time_label

type Transform = Callable[[Array], Array]
# The customary range of a paper, in percent; where fewer than a share `_FEW_FAILED` failed, it stops at `_LOW_TOP`.
_BOTTOM, _TOP, _LOW_TOP, _FEW_FAILED = 0.8, 99.3, 35.0, 0.3
# A level's own line runs on beyond its points by this share of the paper's height.
_OVERHANG = 0.06
_MOST_OWN_LINES = 6
_MODE_DASHES = ((1, 1.5), (6, 1.5, 1, 1.5), (9, 3), (6, 1.5, 1, 1.5, 1, 1.5))


def _paper(fit: Result) -> tuple[str, Transform, Transform]:
    """The paper's name, and the maps from percent failed to height and back."""
    fit = next(iter(parts.modes_of(fit).values()), fit)
    family = fit.model.family
    if not isinstance(family, ScaleFamily) or not (family.log_concave or fit.has_estimate):
        family = Weibull()
    # A shape that only stretches log time does not change the paper.
    shapes = [1.0] * len(family.shapes)
    if not family.log_concave:
        life = fit.model.stress.steady(fit.model.core(NUMPY, split(fit.point)), fit.stages[0])
        shapes = [np.asarray(shape).item() for shape in life.shapes]

    def forward(percent: Array) -> Array:
        share = np.clip(np.asarray(percent, dtype=float) / 100, 1e-15, 1 - 1e-12)
        with np.errstate(all="ignore"):
            return family.standard_log_time(np.log(-np.log1p(-share)), *shapes)

    def inverse(height: Array) -> Array:
        with np.errstate(all="ignore"):
            return -100 * np.expm1(-np.exp(family.standard_log_hazards(NUMPY, np.asarray(height), *shapes)[0]))

    return family.name.title().replace("-Iw", "-IW"), forward, inverse


def probability(
    fit: Result,
    at: Condition = None,
    *,
    only: Condition = None,
    ax: Axes | None = None,
    **options: Unpack[IntervalOptions],
) -> Figure:
    """Percent failed against log time, with each level's points and fitted line, and the line and band at `at`.

    A failure stands at the middle of its Kaplan–Meier jump, (F(t−) + F(t)) / 2; an inspection at Turnbull's F(t).
    With few levels, each one's own fit is dotted. `only` picks some levels, as in {'alloy': 'SAC305'}. A fit without
    an estimate shows its data only.

    >>> import accelife as al
    >>> fit = al.mle(al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})), al.read("motorettes"))
    >>> probability(fit, at={"temp_c": 130}).axes[0].get_ylabel()
    'Percent failed'
    """
    parts.require_fit(fit, None)
    fitted, series, use = fit.has_estimate, parts.series_of(fit, only), parts.use_of(fit, at)
    name, forward, inverse = _paper(fit)
    shares = np.concatenate([one.positions()[1] for one in series])
    low = min(_BOTTOM, 60 * shares.min(initial=1))
    highest = shares.max(initial=0)
    high = max(_TOP, 100 - 60 * (1 - highest)) if highest > _FEW_FAILED or not len(shares) else _LOW_TOP
    bottom, top = forward(np.array([low, high]))
    percent = inverse(np.linspace(bottom, top, 40))
    limits = None
    if fitted and (use or not fit.model.stress.condition_names):
        limits = band(fit, [quantities.b_life(fit.model, p, at) for p in percent], options)

    sheet, times = Sheet(ax), [parts.observed_times(fit.data)]
    if fitted:
        # Every line comes into view, even that of a level without failures.
        times += [one.quantile(np.array([max(low, 2) / 100 if highest > _FEW_FAILED else low / 50])) for one in series]
    if limits:
        times.append(limits.estimate[percent > min(2, 2 * low)])
    span = padded(np.concatenate(times), 0.06)
    number_axis(sheet.ax.xaxis, True, span)
    percent_axis(sheet.ax, forward, inverse, low, high)
    for one in series:
        (time, share), grid = one.positions(), one.times(np.geomspace(*span, 200))
        handles = [one.points(sheet, time, 100 * share)]
        if fitted:
            handles += sheet.ax.plot(grid, 100 * one.fitted("cdf", grid), color=one.colour, linewidth=1.3)
        sheet.key(tuple(handles[::-1]), one.label)
    if fitted and len(series) <= _MOST_OWN_LINES:
        _draw_own_lines(sheet, fit, series, forward, inverse)
    if limits:
        shade = sheet.ax.fill_betweenx(percent, limits.lower, limits.upper, color=GREY, alpha=0.2, linewidth=0)
        if use and not any(one.stands_for(use) for one in series):
            sheet.key(sheet.ax.plot(limits.estimate, percent, "--", color=USE_COLOUR)[0], parts.use_text(fit, use))
        sheet.key(shade, band_label(fit, limits.name, " at use" * bool(use)))
        _draw_modes(sheet, fit, at, percent, " at use" * bool(use))
    parts.mark_survivors(sheet, series)
    _mark_all_failed(sheet, series)
    parts.mark_changes(sheet, series)
    remarks = [f"points by {parts.estimator_name(fit.data)}", parts.about_entry(fit, series)]
    remarks.append("no estimate, so no lines" * (not fitted))
    if not isinstance(fit.model.family, ScaleFamily):
        remarks.append(f"the {fit.model.family.name} family is straight on no paper")
    title = f"{name} probability plot" + " of the whole unit" * bool(fit.modes)
    if chosen := fit.model.stress.given_values(only, fit.model.stress.columns):
        title += f": {condition_words(fit.model.stress.stated(list(chosen), np.array([*chosen.values()])))}"
    return sheet.finish(title, parts.described(fit, *remarks), time_label(fit.data), "Percent failed")


def _draw_own_lines(
    sheet: Sheet, fit: Result, series: list[parts.Series], forward: Transform, inverse: Transform
) -> None:
    """The family fitted to each level alone, over the range of that level's points."""
    if (
        fit.modes
        or fit.model.stress.varies_in_time
        or len(fit.stages) < 2
        or any(len(one.levels) > 1 for one in series)
    ):
        return
    levels, look = Levels.of(fit.model, fit.data), dict[str, Any](linestyle=":", linewidth=1.2)
    overhang, drawn = _OVERHANG * np.ptp(forward(np.array(sheet.ax.get_ylim()))), False
    for one in series:
        level, shares = (levels.values == one.levels).all(axis=1).argmax(), one.positions()[1]
        if levels.separate.status[level] == "ok" and len(shares):
            bottom, top = forward(100 * shares[[0, -1]])
            percent = inverse(np.linspace(bottom - overhang, top + overhang, 30))
            life, drawn = levels.bare.distribution_at(levels.separate.general[level], None, False), True
            sheet.ax.add_line(Line2D(life.quantile(percent / 100), percent, color=one.colour, **look))
    if drawn:
        sheet.key(Line2D([], [], color=GREY, **look), "A level fitted on its own")


def _draw_modes(sheet: Sheet, fit: Result, at: Condition, percent: Array, where: str) -> None:
    """The line that each failure mode would have if it were the only one."""
    modes = parts.modes_of(fit)
    for i, (name, own) in enumerate(modes.items() if len(modes) > 1 else ()):
        times, dashes = own.distribution(at).quantile(percent / 100), _MODE_DASHES[i % len(_MODE_DASHES)]
        colour = COLOURS[-1 - i % len(COLOURS)]
        sheet.key(sheet.ax.plot(times, percent, color=colour, dashes=dashes, linewidth=1.7)[0], f"{name} alone{where}")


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
