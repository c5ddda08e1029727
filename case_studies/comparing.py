"""What the papers' notebooks share: the tables that the papers print, and comparisons with their simulations."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, MaxNLocator

PRINTED = Path(__file__).parent / "studies" / "printed"


def answers(result, use, time, rates, conditions):
    """The parameters, these rates at each named condition, and the reliability at use, with their intervals."""
    table = result.summary()
    for label, at in conditions.items():
        for rate, row in result.family_parameters(at).loc[rates].iterrows():
            table.loc[f"{rate}_{label}"] = row
    found = result.reliability(time, use)
    table.loc["R_u"] = found.estimate, found.se, found.lower, found.upper
    return table


def beside(trace, posterior):
    """A trace from `pm.sample`, with its diagnostics, beside a posterior from `al.bayes`."""
    import arviz as az

    ours = posterior.summary()
    table = az.summary(trace, var_names=list(ours.index), round_to="none")[["mean", "sd", "ess_bulk", "r_hat"]]
    diverged = trace.sample_stats["diverging"]
    title = f"pm.sample: {int(diverged.sum())} of {diverged.size:,} diverged"
    return pd.concat({title: table, "al.bayes": ours[["estimate", "se"]]}, axis=1).round(3).astype(str)


def ratio(summary, column, first, second, measure="rmse"):
    """For each quantity, the median ratio of a measure between two values of a column, with all else equal."""
    others = [name for name in ("quantity", "method", *summary.filter(like="grid.")) if name != column]
    wide = summary.pivot_table(measure, others, column, sort=False)
    return (wide[first] / wide[second]).groupby("quantity", sort=False).median()


def by_prior(summary, *axes):
    """The RMSE and coverage of Bayes under each option of the axis `priors`, and of the MLE, which has no prior."""
    fit = ("Bayes, " + summary["grid.priors"]).where(summary["method"] == "bayes", "MLE")
    return summary.assign(fit=fit).pivot_table(["rmse", "coverage"], [*axes, "fit"], "quantity", sort=False).round(3)


def with_printed(summary, name):
    """The rows that a paper prints too, with its value of each measure in `printed.MEASURE`."""
    printed = pd.read_csv(PRINTED / f"{name}.csv", dtype=str)
    keys = ["method", "quantity", *printed.filter(like="grid.")]
    return summary.merge(printed.set_index(keys).astype(float).add_prefix("printed.").reset_index(), on=keys)


def plot_printed(both, measures, colour="method"):
    """Ours against the printed values, on logarithmic axes. Each point is a cell, and those on the diagonal agree."""
    quantities = both["quantity"].unique()
    size = (4.2 * len(quantities), 3.3 * len(measures))
    figure, axes = plt.subplots(len(measures), len(quantities), figsize=size, layout="constrained", squeeze=False)
    for row, measure in zip(axes, measures, strict=True):
        for ax, quantity in zip(row, quantities, strict=True):
            rows = both[both["quantity"] == quantity]
            for (label, one), marker in zip(rows.groupby(colour, sort=False), "osv^", strict=False):
                ax.loglog(one[f"printed.{measure}"], one[measure], marker, fillstyle="none", label=label)
            ends = (*ax.get_xlim(), *ax.get_ylim())
            ax.plot(*[[min(ends), max(ends)]] * 2, color="0.5", linewidth=1)
            ax.set(title=f"{measure} of {quantity}", xlabel="printed", ylabel="ours")
            decades = np.log10(max(ends) / min(ends))
            for axis in (ax.xaxis, ax.yaxis):
                ticks = LogLocator(subs=(1, 2, 5) if decades < 2 else (1,))
                axis.set_major_locator(ticks if decades > 0.7 else MaxNLocator(5))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
    title = colour.removeprefix("grid.")
    figure.legend(*ax.get_legend_handles_labels(), title=title, loc="outside upper center", ncols=4)
    plt.show()
