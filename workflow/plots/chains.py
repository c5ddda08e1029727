"""Whether the chains can be trusted: trace, rank, autocorrelation, energy and Gelman–Rubin plots."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from accelife.bayesian.diagnostics import LEAST_BFMI, MOST_R_HAT, running_gelman_rubin
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.quiet import quietly
from accelife.bayesian.summaries import drawn_values
from accelife.censoring.errors import InputError
from accelife.models.arrays import LOG_HUGE
from accelife.plots.panels import (
    AxesGrid,
    Panels,
    Scaled,
    chain_colour,
    divergent,
    require_posterior,
    run_text,
    scaled_draws,
    smoothed,
)
from accelife.plots.style import COLOURS, GREY, MARKERS, USE_COLOUR, Sheet, number_axis, with_unit

_MOST_TRACED, _MOST_LAGS, _RANK_BINS = 1000, 50, 20


def _key_chain(panels: Panels, handle: object, chain: int) -> None:
    if chain < len(COLOURS):
        panels.key(handle, f"Chain {chain + 1}")


def _derived_draws(posterior: Posterior) -> list[Scaled]:
    found = []
    with np.errstate(all="ignore"):
        for one in posterior.derived_quantities:
            working = drawn_values(one, posterior.general).reshape(posterior.working.shape[:2])
            if one.link == "log":
                label = with_unit(one.name, posterior.data.time_unit if one.name.startswith("B") else None)
                found.append(Scaled.of(label, working.clip(-LOG_HUGE, LOG_HUGE), True))
            else:
                found.append(Scaled(one.name, one.natural(working), False))
    return found


def trace(posterior: Posterior, *, ax: AxesGrid = None) -> Figure:
    """Each parameter's draws in order, beside each chain's density.

    What `posterior.with_derived` has added follows the parameters. `ax` has a row of two for each.

    >>> import accelife as al
    >>> len(trace(al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")).axes)
    4
    """
    require_posterior(posterior, "trace")
    drawn, length = scaled_draws(posterior) + _derived_draws(posterior), posterior.working.shape[1]
    panels, step = Panels(ax, 2 * len(drawn), 2, 1.55), math.ceil(length / _MOST_TRACED)
    diverged = np.flatnonzero(divergent(posterior).any(axis=0)) + 1
    for one, path, density in zip(drawn, panels.axes[::2], panels.axes[1::2], strict=True):
        for chain, values in enumerate(one.values):
            path.plot(np.arange(1, length + 1, step), values[::step], color=chain_colour(chain), lw=0.4, alpha=0.7)
            _key_chain(panels, density.plot(*smoothed(values, one.span), color=chain_colour(chain), lw=1.2)[0], chain)
        if len(diverged):
            foot = path.get_xaxis_transform()
            marks = path.plot(diverged, np.full(len(diverged), 0.02), "|", color=USE_COLOUR, transform=foot)[0]
            panels.key(marks, "Divergence")
        number_axis(path.xaxis, False, (0, length))
        one.label_axis(path.yaxis)
        one.label_axis(density.xaxis, 6)
        path.set_xlabel("Draw")
        density.set(yticks=[], ylabel="Density", ylim=(0, None))
    return panels.finish("Traces and densities", run_text(posterior, f"traces show one draw in {step}" * (step > 1)))


def rank(posterior: Posterior, *, ax: AxesGrid = None) -> Figure:
    """For each chain, a histogram of its draws' ranks among all draws, which is flat if the chains agree.

    >>> import accelife as al
    >>> rank(al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")).axes[0].get_title()
    'shape'
    """
    from arviz_stats.base import array_stats

    require_posterior(posterior, "rank")
    chains, length, size = posterior.working.shape
    if chains == 1:
        raise InputError("the rank plot compares chains, and this posterior has one. Fit with two or more.")
    panels, edges = Panels.side_by_side(ax, size), np.linspace(0, 100, _RANK_BINS + 1)
    for position, (name, panel) in enumerate(zip(posterior.model.parameter_names, panels.axes, strict=True)):
        ranks = array_stats.compute_ranks(posterior.working[..., position].ravel()).reshape(chains, length)
        counts = np.array([np.histogram(100 * (row - 0.5) / ranks.size, edges)[0] for row in ranks])
        height, feet = 0.8 / counts.max(), np.arange(chains) + 1.0
        for chain, (foot, row) in enumerate(zip(feet, counts, strict=True)):
            panel.stairs(foot + row * height, edges, baseline=foot, fill=True, color=chain_colour(chain), alpha=0.7)
        even = panel.hlines(feet + height * length / _RANK_BINS, 0, 100, USE_COLOUR, "dashed", linewidth=0.8)
        panels.key(even, "Height if the chains agree")
        panel.set_yticks(feet + 0.4, [str(chain + 1) for chain in range(chains)])
        panel.set(xlabel="Rank among all draws (%)", ylabel="Chain", xlim=(0, 100))
        panel.set_title(name, size=10)
    return panels.finish("Ranks", run_text(posterior))


def autocorrelation(posterior: Posterior, *, ax: AxesGrid = None) -> Figure:
    """Each chain's correlation between draws a lag apart. Positive parameters are taken as logarithms.

    >>> import accelife as al
    >>> posterior = al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")
    >>> autocorrelation(posterior).axes[0].get_xlabel()
    'Lag (draws)'
    """
    from arviz_stats.base import array_stats

    require_posterior(posterior, "autocorrelation")
    panels, lags = (
        Panels.side_by_side(ax, len(posterior.model.parameters)),
        min(_MOST_LAGS, posterior.settings.draws // 2),
    )
    for position, (name, panel) in enumerate(zip(posterior.model.parameter_names, panels.axes, strict=True)):
        values = posterior.working[..., position]
        with np.errstate(all="ignore"), quietly():
            # A chain that never moved has no variance, and repeats itself perfectly.
            found = np.where(np.ptp(values, axis=1)[:, None] > 0, array_stats.autocorr(values)[:, : lags + 1], 1.0)
        panel.axhline(0, color=GREY, linewidth=0.8)
        for chain, row in enumerate(found):
            _key_chain(panels, panel.plot(row, color=chain_colour(chain), linewidth=1.1)[0], chain)
        panel.set(xlabel="Lag (draws)", ylabel="Autocorrelation", xlim=(0, lags))
        panel.set_ylim(min(-0.1, found.min() - 0.05), 1.05)
        panel.set_title(name, size=10)
    return panels.finish("Autocorrelation", run_text(posterior))


def energy(posterior: Posterior, *, ax: Axes | None = None) -> Figure:
    """For NUTS, the spread of the energy beside that of its steps. Much narrower steps cannot reach the tails.

    >>> import accelife as al
    >>> energy(al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence"))
    Traceback (most recent call last):
    accelife.censoring.errors.InputError: only NUTS has an energy, and these draws are by independence. Use trace.
    """
    require_posterior(posterior, "energy")
    if "energy" not in posterior.statistics:
        raise InputError(f"only NUTS has an energy, and these draws are by {posterior.sampler}. Use trace.")
    sheet, values = Sheet(ax), posterior.statistics["energy"]
    series = {"Energy, less its mean": values - values.mean(), "Change between draws": np.diff(values)}
    for (label, one), colour, dashes in zip(series.items(), COLOURS, ("-", "--"), strict=False):
        grid, density = smoothed(one, Scaled(label, one, False).span)
        sheet.ax.fill_between(grid, density, color=colour, alpha=0.2, linewidth=0)
        sheet.key(sheet.ax.plot(grid, density, dashes, color=colour)[0], label)
    sheet.ax.set_ylim(0, None)
    remark = f"lowest BFMI {posterior.diagnostics.bfmi_min:.2f} (below {LEAST_BFMI} is poor)"
    return sheet.finish("Energy", run_text(posterior, remark), "Energy", "Density")


def gelman_rubin(posterior: Posterior, *, ax: Axes | None = None) -> Figure:
    """The Gelman–Rubin statistic on the second half of ever longer chains, which should settle at 1.

    Positive parameters are taken as logarithms, as Brooks and Gelman (1998) advise.

    >>> import accelife as al
    >>> posterior = al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")
    >>> gelman_rubin(posterior).axes[0].get_xlabel()
    'Draws per chain'
    """
    require_posterior(posterior, "Gelman–Rubin")
    chains, length, _ = posterior.working.shape
    if chains == 1 or length <= 20:
        raise InputError("the Gelman–Rubin plot needs two or more chains of over 20 draws. Fit with more.")
    sheet, (lengths, statistics) = Sheet(ax), running_gelman_rubin(posterior.working)
    for position, (name, row) in enumerate(zip(posterior.model.parameter_names, statistics.T, strict=True)):
        marker = MARKERS[position % len(MARKERS)]
        sheet.key(sheet.ax.plot(lengths, row, color=chain_colour(position), marker=marker, ms=3.5, lw=1.2)[0], name)
    sheet.key(sheet.ax.axhline(MOST_R_HAT, color=USE_COLOUR, linestyle="--", linewidth=1), f"Limit, {MOST_R_HAT}")
    number_axis(sheet.ax.xaxis, True)
    if (statistics > 10).any():
        number_axis(sheet.ax.yaxis, True)
    else:
        sheet.ax.yaxis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
    subtitle = run_text(posterior, "positive parameters as logarithms")
    return sheet.finish("Running Gelman–Rubin statistic", subtitle, "Draws per chain", "Gelman–Rubin statistic")
