"""What a posterior says: its pairs, its priors, its predictions, and how it moves with the priors."""

import math
import textwrap

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from accelife.bayesian.posterior import Posterior
from accelife.bayesian.predictive import PredictiveCheck
from accelife.bayesian.sensitivity import Sensitivity
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.priors.prior import Prior, ProductPrior
from accelife.models.results.estimate import shown
from accelife.plots.panels import (
    AxesGrid,
    Panels,
    Scaled,
    divergent,
    parameter_label,
    require_posterior,
    run_text,
    scaled_draws,
    smoothed,
)
from accelife.plots.style import COLOURS, GREY, USE_COLOUR, Sheet, number_axis, padded, with_unit

_MOST_POINTS = 2500


def _spread(positions: Array) -> Array:
    return positions[:: max(1, math.ceil(len(positions) / _MOST_POINTS))]


def pair(posterior: Posterior, *, ax: AxesGrid = None) -> Figure:
    """The draws of every two parameters, with divergences marked. `ax` is a square with a row for each parameter.

    >>> import accelife as al
    >>> pair(al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")).axes[2].get_ylabel()
    'scale'
    """
    require_posterior(posterior, "pair")
    drawn, diverged = scaled_draws(posterior), divergent(posterior).ravel()
    size, sound, unsound = len(drawn), _spread(np.flatnonzero(~diverged)), _spread(np.flatnonzero(diverged))
    panels = Panels(ax, size * size, size, min(2.4, 6.5 / size))
    for place, panel in enumerate(panels.axes):
        row, column = divmod(place, size)
        if column > row:
            panel.set_axis_off()
            continue
        across, up = drawn[column], drawn[row]
        x, y = across.values.ravel(), up.values.ravel()
        across.label_axis(panel.xaxis, 5 if size < 4 else 3)
        if column == row:
            panel.fill_between(*smoothed(x, across.span), color=COLOURS[0], alpha=0.4, linewidth=0)
            panel.set(yticks=[], ylabel="Density", ylim=(0, None))
        else:
            points = panel.plot(x[sound], y[sound], ".", color=COLOURS[0], markersize=3, alpha=0.35, mew=0)[0]
            panels.key(points, f"Draws ({len(sound):,} of {(~diverged).sum():,})")
            if len(unsound):
                look = {"markersize": 5 if len(unsound) < 100 else 2, "mew": 1.2 if len(unsound) < 100 else 0.4}
                marks = panel.plot(x[unsound], y[unsound], "x", color=COLOURS[1], **look)[0]  # type: ignore[arg-type]
                panels.key(marks, f"Divergences ({len(unsound):,} of {diverged.sum():,})")
            up.label_axis(panel.yaxis)
            panel.set_ylim(*_holding(up, unsound))
        panel.set_xlim(*_holding(across, unsound))
    return panels.finish("Pairs of parameters", run_text(posterior))


def _holding(drawn: Scaled, marked: Array) -> tuple[float, float]:
    """Limits that hold nearly all draws, and every marked one."""
    ends = np.r_[drawn.span, drawn.values.ravel()[marked]]
    return ends.min() - 0.04 * np.ptp(ends), ends.max() + 0.04 * np.ptp(ends)


def _prior_curve(prior: Prior | ProductPrior, drawn: Scaled, positive: bool) -> tuple[Array, Array]:
    """The prior's density on the scale of the draws: around them, and over its own bulk if that is near."""
    low, high = drawn.span
    ends = np.array([low, high]) + 0.25 * (high - low) * np.array([-1, 1])
    with np.errstate(all="ignore"):
        if prior.is_proper:
            bulk = prior.quantile(np.array([0.01, 0.99]))
            both = np.r_[ends, np.log10(bulk) if drawn.log else bulk]
            if np.ptp(both) < 5 * (high - low):
                ends = np.array([both.min(), both.max()])
        grid = np.linspace(max(ends[0], 0) if positive and not drawn.log else ends[0], ends[1], 400)
        values = 10.0**grid if drawn.log else grid
        density = np.exp(prior.log_density(values) + (np.log(values * math.log(10)) if drawn.log else 0))
    density = np.where((values >= prior.support[0]) & (values <= prior.support[1]), density, 0.0)
    return grid, np.where(np.isfinite(density), density, np.nan)


def prior_posterior(posterior: Posterior, *, ax: AxesGrid = None) -> Figure:
    """Each prior over its posterior, to the same scale; an improper prior has no scale, and shows its shape only.

    A default prior on an intercept applies at the centre of the stresses, so that intercept is drawn there.

    >>> import accelife as al
    >>> posterior = al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")
    >>> prior_posterior(posterior).axes[0].get_title()
    'lognormal(0,2)'
    """
    require_posterior(posterior, "prior and posterior")
    priors, arguments = posterior.priors, posterior.priors.arguments(posterior.working)
    panels = Panels.side_by_side(ax, len(priors.priors))
    for position, ((name, _, positive), prior) in enumerate(zip(priors.parameters, priors.priors, strict=True)):
        label = parameter_label(posterior, name) + " at the centre of the stresses" * any(priors.centring[position])
        panel, drawn = panels.axes[position], Scaled.of(label, arguments[..., position], positive)
        grid, density = smoothed(drawn.values, drawn.span)
        panels.key(panel.fill_between(grid, density, color=COLOURS[0], alpha=0.4, linewidth=0), "Posterior")
        wide, curve = _prior_curve(prior, drawn, positive)
        if not prior.is_proper:
            curve = curve * 0.3 * density.max() / np.median(curve[curve > 0])
        panels.key(panel.plot(wide, curve, "--", color=COLOURS[1], linewidth=1.8, zorder=3)[0], "Prior")
        # A prior that is infinite at zero does not set the height.
        top = 1.08 * max(density.max(), min(np.nanmax(curve), 2 * density.max()))
        drawn.label_axis(panel.xaxis)
        panel.set(yticks=[], ylabel="Density", xlim=(wide[0], wide[-1]), ylim=(-0.03 * top, top))
        panel.set_title(textwrap.fill(prior.text + " (improper: shape only)" * (not prior.is_proper), 36), size=9)
    return panels.finish("Priors and posteriors", run_text(posterior))


def predictive(check: PredictiveCheck, *, ax: AxesGrid = None) -> Figure:
    """Each statistic of the data over its values in the simulated tests. `ax` has one for each row of the table.

    >>> import accelife as al
    >>> posterior = al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")
    >>> predictive(posterior.predictive_check()).axes[0].get_xlabel()
    'first failure'
    """
    if not isinstance(check, PredictiveCheck):
        raise InputError(
            f"the predictive plot needs a predictive check, not a {type(check).__name__}. "
            "Pass the result of posterior.predictive_check() or accelife.prior_predictive."
        )
    if check.table.empty:
        raise InputError("these data have no statistic that varies between simulated tests, so there is no plot.")
    rows = check.table.to_dict("records")
    levels = list(dict.fromkeys(row["level"] for row in rows))
    fullest_first = sorted(rows, key=lambda row: -sum(other["level"] == row["level"] for other in rows))
    statistics = list(dict.fromkeys(row["statistic"] for row in fullest_first))
    if ax is None:
        panels = Panels(None, len(levels) * len(statistics), len(statistics), 1.6 if len(levels) > 1 else 2.0)
        places = [levels.index(row["level"]) * len(statistics) + statistics.index(row["statistic"]) for row in rows]
    else:
        panels, places = Panels(ax, len(rows), 1, 0), list(range(len(rows)))
    for place in set(range(len(panels.axes))) - set(places):
        panels.axes[place].set_axis_off()
    for row, place, simulated in zip(rows, places, check.simulated.T, strict=True):
        panel, values = panels.axes[place], np.r_[row["observed"], simulated[~np.isnan(simulated)]]
        counted = row["statistic"] == "failures"
        if counted or row["statistic"].startswith("sd"):
            drawn = Scaled(row["statistic"], values.clip(max=1e100), False)
        else:
            drawn = Scaled.of(row["statistic"], np.log(values.clip(1e-300, 1e300)), True)
        low, high = min(drawn.span[0], drawn.values[0]), max(drawn.span[1], drawn.values[0])
        width = math.ceil((high - low + 1) / 30)
        edges = np.arange(round(low) - 0.5, high + width, width) if counted else np.linspace(low, high, 31)
        bars = panel.stairs(np.histogram(drawn.values[1:], edges)[0], edges, fill=True, color=COLOURS[0], alpha=0.4)
        panels.key(bars, "Simulated tests")
        panels.key(panel.axvline(drawn.values[0], color=USE_COLOUR, linewidth=1.6), "Observed")
        drawn.label_axis(panel.xaxis, 4)
        if counted:
            panel.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=True, min_n_ticks=1))
        panel.set_yticks([])
        where, odd = f"{row['level']}; " * (row["level"] != "all"), row["p_value"] < 0.01
        title = textwrap.fill(f"{where}p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{row['p_value']:.2g}", 30)
        panel.set_title(title, size=9, color=COLOURS[1] if odd else "black", weight="bold" if odd else "normal")
    return panels.finish("Predictive check", textwrap.shorten(check.verdict, 250, placeholder=" …"))


def sensitivity(found: Sensitivity, *, ax: Axes | None = None) -> Figure:
    """A forest plot of the quantity under each prior. Rows without a sound posterior are hollow, and say why.

    >>> import accelife as al
    >>> posterior = al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")
    >>> sensitivity(al.sensitivity(posterior)).axes[0].get_xlabel()
    'B10'
    """
    if not isinstance(found, Sensitivity):
        raise InputError(
            f"the sensitivity plot needs the result of accelife.sensitivity, not a {type(found).__name__}."
        )
    sheet, table = Sheet(ax), found.table
    limits, sound = table[["lower", "estimate", "upper"]].to_numpy(float), (table["status"] == "ok").to_numpy()
    # Unsound rows may lie anywhere, and run off the edge rather than squeeze the others.
    _forest_axis(sheet.ax, limits[sound] if sound.any() else limits, found.quantity.startswith("R("))
    (left, right), labels, keys = sheet.ax.get_xlim(), [], dict[str, object]()
    if sound[0]:
        keys["Estimate as fitted"] = sheet.ax.axvline(limits[0, 1], color=GREY, linestyle="--", linewidth=1)
    for row, (label, status) in enumerate(table["status"].items()):
        labels.append(textwrap.fill(f"{label}{f' ({status})' * (not sound[row])}", 40))
        lower, estimate, upper = limits[row]
        if math.isnan(estimate):
            continue
        colour, dashes, face = (COLOURS[0], "-", COLOURS[0]) if sound[row] else (COLOURS[1], ":", "white")
        line = sheet.ax.plot(np.clip([lower, upper], left, right), [row, row], dashes, color=colour, linewidth=1.8)[0]
        marker = "<" if estimate < left else ">" if estimate > right else "o"
        point = sheet.ax.plot(np.clip(estimate, left, right), row, marker, color=colour, mfc=face, clip_on=False)[0]
        keys[f"Estimate and {found.level * 100:g}% interval" if sound[row] else "Not to be trusted"] = (line, point)
        if sound[row]:
            text, backing = shown(estimate, found.quantity), {"color": "white", "pad": 0.3}
            sheet.ax.annotate(
                text, (estimate, row), (0, 6), textcoords="offset points", ha="center", size=7.5, bbox=backing
            )
    for label, handle in keys.items():
        sheet.key(handle, label)
    sheet.ax.set_yticks(range(len(labels)), labels, size=8.5, parse_math=False, usetex=False)
    sheet.ax.set_ylim(len(labels) - 0.4, -0.8)
    x_label = with_unit(found.quantity, found.time_unit)
    figure = sheet.finish(f"Prior sensitivity of {found.quantity}", "", x_label, "Priors")
    if sheet.is_own:
        tallest = max(label.count("\n") for label in labels)
        figure.set_figheight(min(200, 1.3 + len(labels) * max(0.34, 0.18 + 0.15 * tallest)))
    return figure


def _forest_axis(ax: Axes, limits: Array, is_share: bool) -> None:
    values = limits[np.isfinite(limits) & (is_share | (limits > 0))]
    values = values if len(values) else np.ones(1)
    if not is_share and values.max() > 8 * values.min():
        number_axis(ax.xaxis, True, padded(values))
    else:
        margin = 0.06 * np.ptp(values) or 0.05 * values.max() or 0.05
        number_axis(ax.xaxis, False, (values.min() - margin, values.max() + margin))
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
