"""What the posterior plots share: a grid of panels, and a scale that suits each parameter's draws."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from accelife.bayesian.posterior import Posterior
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.results.result import Result
from accelife.plots.style import COLOURS, GREY, Sheet, number_text, with_unit

type AxesGrid = Axes | Sequence[Axes] | Sequence[Sequence[Axes]] | Array | None

_LOG_TEN = math.log(10)


def require_posterior(posterior: Posterior, plot: str) -> None:
    if not isinstance(posterior, Posterior):
        raise InputError(
            f"the {plot} plot needs a posterior, not a {type(posterior).__name__}. Pass the result of accelife.bayes."
        )


def run_text(posterior: Posterior, *remarks: str) -> str:
    """The line under a plot's title."""
    doubt = "" if posterior.status == "ok" else f"status: {posterior.status}"
    return "; ".join(
        filter(None, [str(posterior.model), f"{posterior.sampler}, {posterior.settings}", doubt, *remarks])
    )


def chain_colour(chain: int) -> str:
    return COLOURS[chain % len(COLOURS)]


class Panels:
    """`count` panels in the making, on the caller's axes or in rows of `columns` on a figure of their own."""

    def __init__(self, ax: AxesGrid, count: int, columns: int, row_height: float) -> None:
        self.is_own = ax is None
        self._entries: dict[str, Any] = {}
        if ax is None:
            rows, figure = math.ceil(count / columns), Sheet(None).ax.get_figure(root=True)
            assert figure is not None
            figure.clear()
            figure.set_size_inches(8.8, 1.1 + row_height * rows)
            grid = figure.add_gridspec(rows, columns)
            ax = [figure.add_subplot(grid[place]) for place in range(count)]
        self.axes: list[Axes] = list(np.array(ax, dtype=object).ravel())
        if len(self.axes) != count or not all(isinstance(one, Axes) for one in self.axes):
            raise InputError(f"this plot has {count} panels. Give ax as an array of {count} Axes, or leave it out.")

    @classmethod
    def side_by_side(cls, ax: AxesGrid, count: int) -> "Panels":
        return cls(ax, count, 2 if count == 4 else min(count, 3), 2.3)

    def key(self, handle: Any, label: str) -> None:
        """Add an entry to the one legend of all panels."""
        self._entries.setdefault(label, handle)

    def finish(self, title: str, subtitle: str) -> Figure:
        """Label the plot, and return its figure. A caller's figure gets no title, since it may hold other plots."""
        figure = self.axes[0].get_figure(root=True)
        assert figure is not None
        texts, (labels, handles) = [], (list(self._entries), list(self._entries.values()))
        for ax in self.axes:
            ax.tick_params(labelsize=8)
            ax.spines[["top", "right"]].set_visible(False)
            for label in (ax.xaxis.label, ax.yaxis.label):
                label.set_fontsize(9)
            texts += [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
        if self.is_own:
            subtitle, height = textwrap.fill(subtitle, 130), figure.get_figheight()
            texts.append(figure.text(0.01, 1 - 0.08 / height, title, size=12, va="top"))
            texts.append(figure.text(0.01, 1 - 0.31 / height, subtitle, size=8.5, color=GREY, va="top"))
            head, foot = 0.38 + 0.15 * len(subtitle.splitlines()), 0.3 * bool(labels)
            figure.set_layout_engine("constrained", rect=(0, foot / height, 1, 1 - (head + foot) / height))
            if labels:
                look: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "markerscale": 2}
                figure.legend(handles, labels, loc="lower center", ncols=len(labels), **look)
        elif labels:
            self.axes[0].legend(handles, labels, fontsize=7.5)
        for text in texts:
            text.set(parse_math=False, usetex=False)
        return figure


class Scaled(NamedTuple):
    """Values as they are drawn: themselves, or their log₁₀ where they span decades."""

    label: str
    values: Array
    log: bool

    @classmethod
    def of(cls, label: str, working: Array, positive: bool) -> "Scaled":
        """From working values, because draws piled against zero are too small for a logarithmic axis."""
        if not positive:
            # A prior can pile a slope against zero too.
            piled = working.min() > 0 and np.median(working) < 1e-3 * working.max()
            return cls.of(label, np.log(working), True) if piled else cls(label, working, False)
        low, high = np.quantile(working, [0.005, 0.995])
        if high - low > 2 * _LOG_TEN or max(-low, working.max()) > 100 * _LOG_TEN:
            return cls(f"{label}, log scale", working / _LOG_TEN, True)
        return cls(label, np.exp(working), False)

    @property
    def span(self) -> tuple[float, float]:
        """The range of all but the furthest values, which would squeeze the rest into a line."""
        low, high = map(float, np.quantile(self.values, [0.001, 0.999]))
        margin = 0.0 if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
        return low - margin, high + margin

    def label_axis(self, axis: Axis, ticks: int = 5) -> None:
        steps = [1, 2, 5, 10]
        axis.set_major_locator(ticker.MaxNLocator(ticks, steps=steps, integer=self.log))
        axis.set_major_formatter(ticker.FuncFormatter(_power_text if self.log else _plain_text))
        axis.set_label_text(textwrap.fill(self.label, 34 if axis is axis.axes.xaxis else 22))


def _plain_text(value: float, _: object) -> str:
    return number_text(value + 0.0)


def _power_text(power: float, _: object) -> str:
    return number_text(float(f"{10.0**power:.3g}")) if abs(power) < 300 else f"1e{power:.0f}"


def parameter_label(fit: Result, name: str) -> str:
    """A parameter with its unit. A mode's is named MODE.NAME; a shape's slope and a square are in other units."""
    own = name.rpartition(".")[2]
    is_energy = re.fullmatch(r"(?!shape|.*_(x_|squared)).*activation_energy.*", own)
    return with_unit(name, "eV" if is_energy else fit.data.time_unit if own == "scale" else None)


def scaled_draws(posterior: Posterior) -> list[Scaled]:
    """Each parameter's draws, (chains, draws)."""
    return [
        Scaled.of(parameter_label(posterior, name), posterior.working[..., position], positive)
        for position, (name, _, positive) in enumerate(posterior.model.parameters)
    ]


def smoothed(values: Array, span: tuple[float, float]) -> tuple[Array, Array]:
    """A grid within `span`, and the density of the values there. A chain that never moved is a spike."""
    from arviz_stats.base import array_stats

    (low, high), values = span, values.ravel()
    inside = (values[(values >= low) & (values <= high)] - low) / (high - low)
    if len(np.unique(inside)) < 20:
        counts, edges = np.histogram(inside, 50, (0, 1))
        grid, density = (edges[1:] + edges[:-1]) / 2, counts * 50 / len(values)
    else:
        # Repeated draws would shrink the adaptive bandwidths to nothing.
        grid, density, _ = array_stats.kde(inside, bw="silverman", grid_len=256)
        density = density * len(inside) / len(values)
    return low + grid * (high - low), density / (high - low)


def divergent(posterior: Posterior) -> Array:
    """Which draws followed a divergent transition, (chains, draws)."""
    return np.asarray(posterior.statistics.get("diverging", np.zeros(posterior.working.shape[:2])), dtype=bool)
