"""The look that all plots share: figure, colours, legend, axes and labels. Nothing here touches pyplot or rcParams."""

import re
import textwrap
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from accelife.censoring.columns import split_header, temperature_unit, words
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.model import Model
from accelife.models.stress.base import Use

# Okabe and Ito's colours without yellow, then two of Paul Tol's. Black is kept for the use condition.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
USE_COLOUR, GREY = "#000000", "#666666"

_PERCENTS = (50, 10, 1, 90, 99, 0.1, 0.01, 99.9, 1e-3, 1e-4, 1e-5, 1e-6, 5, 20, 30, 70, 2, 0.5, 0.2, 0.05, 0.02, 95, 80)
_TEMPERATURE_UNITS = {"C": "°C", "F": "°F", "K": "K"}
# A legend's entries wrap at this many characters and lines. Each line takes this many inches, below the titles.
_KEY_WIDTH, _KEY_LINES, _LINE_HEIGHT, _HEAD_HEIGHT = 38, 4, 0.19, 1.1
_MOST_PARTS_NAMED = 3


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter shows a figure by itself only once pyplot has been used."""
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


class Sheet:
    """One plot in the making, on the caller's axes or on a figure of its own."""

    def __init__(self, ax: Axes | None) -> None:
        if not isinstance(ax, Axes | None):
            raise InputError(f"ax is a {type(ax).__name__}. Give one matplotlib Axes, or leave it out.")
        self.is_own = ax is None
        self.ax = _Figure(figsize=(8.8, 5.0), layout="constrained").add_subplot() if ax is None else ax
        self._entries: list[tuple[Any, str]] = []

    def key(self, handle: Any, label: str) -> None:
        """Add a legend entry; a tuple of handles is drawn as one."""
        self._entries.append((handle, "\n".join(wrapped(line, _KEY_WIDTH) for line in label.splitlines())))

    def finish(self, title: str, subtitle: str, x_label: str, y_label: str) -> Figure:
        """Label the plot, and return the figure that holds it."""
        ax = self.ax
        subtitle = textwrap.fill(subtitle, 95 if self.is_own else 70)
        pad = 8 + 11 * len(subtitle.splitlines())
        texts = [ax.set_title(title, loc="left", fontsize=12, pad=pad), ax.set_xlabel(x_label), ax.set_ylabel(y_label)]
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
        texts.append(ax.annotate(subtitle, (0, 1), (0, 4), fontsize=8.5, color=GREY, **place))
        ax.grid(True, color="#dddddd", linewidth=0.6)
        ax.set_axisbelow(True)
        if self._entries:
            outside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "fontsize": 8.5}
            options: dict[str, Any] = outside if self.is_own else {"loc": "best", "fontsize": 7.5}
            # Labels are set afterwards, because matplotlib gives a leading underscore a meaning.
            legend = ax.legend([handle for handle, _ in self._entries], ["-"] * len(self._entries), **options)
            for text, (_, label) in zip(legend.get_texts(), self._entries, strict=True):
                text.set_text(label)
                texts.append(text)
        for text in (*texts, *ax.texts):
            text.set(parse_math=False, usetex=False)
        figure = ax.get_figure(root=True)
        assert figure is not None
        if self.is_own:
            lines = sum(len(label.splitlines()) for _, label in self._entries)
            figure.set_figheight(max(figure.get_figheight(), _HEAD_HEIGHT + _LINE_HEIGHT * lines))
        return figure


def wrapped(text: str, width: int) -> str:
    """A user's text in lines. One too long for a few loses its middle, since names often differ only at the end."""
    half = width * (_KEY_LINES - 1) // 2
    return textwrap.fill(text if len(text) <= 2 * half else f"{text[:half]}…{text[-half:]}", width)


def number_text(value: float, _: object = None) -> str:
    """A tick or a stress as people write it: 20,000 and 0.005, with an exponent only for extremes."""
    if value == 0 or 1e-5 <= abs(value) < 1e7:
        return f"{value:,.7g}" if abs(value) >= 1e-4 else f"{value:.10f}".rstrip("0").rstrip(".")
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


class _LogTicks(ticker.Locator):
    """Decades over a wide range, 1-2-5 over a narrower one, and even steps over a very narrow one."""

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if high < 6 * low:
            return ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        # Labels side by side need more room than labels above each other.
        widest = 300 if getattr(self.axis, "axis_name", "x") == "x" else 1000
        return ticker.LogLocator(subs=(1, 2, 5) if high < widest * low else (1,), numticks=9).tick_values(low, high)


def number_axis(axis: Axis, log: bool, limits: tuple[float, float] | None = None) -> None:
    """A linear or logarithmic axis with plain numbers."""
    ax = axis.axes
    set_scale, set_limits = (ax.set_xscale, ax.set_xlim) if axis is ax.xaxis else (ax.set_yscale, ax.set_ylim)
    if log:
        set_scale("log")
        axis.set_major_locator(_LogTicks())
        axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_formatter(ticker.FuncFormatter(number_text))
    if limits:
        set_limits(*limits)


def percent_axis(
    ax: Axes, forward: Callable[[Array], Array], inverse: Callable[[Array], Array], *limits: float
) -> None:
    """A probability scale, with as many of the customary ticks as fit."""
    ax.set_yscale("function", functions=(forward, inverse))
    ax.set_ylim(*limits)
    gap, ticks = np.ptp(forward(np.array(limits))) / 22, list[float]()
    for percent in _PERCENTS:
        if limits[0] <= percent <= limits[1] and np.all(
            abs(forward(np.array(ticks)) - forward(np.array(percent))) > gap
        ):
            ticks.append(percent)
    ax.set_yticks(sorted(ticks), [number_text(percent) for percent in sorted(ticks)])


def padded(values: Array, share: float = 0.05) -> tuple[float, float]:
    """Limits of a logarithmic axis that holds these values with a margin."""
    logs = np.log(values[(values > 0) & np.isfinite(values)]).clip(-200, 200)
    margin = share * np.ptp(logs) or 0.5
    return float(np.exp(logs.min() - margin)), float(np.exp(logs.max() + margin))


def thinned(count: int, most: int = 400) -> Array:
    """Positions of about `most` of `count` ordered points: even in rank, and complete in both tails."""
    if count <= most:
        return np.arange(count)
    tail = np.geomspace(1, count, most // 3).astype(int) - 1
    return np.unique(np.r_[tail, count - 1 - tail, np.linspace(0, count - 1, most // 2).astype(int)])


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def time_label(data: LifeData, name: str = "Time") -> str:
    return with_unit(name, data.time_unit)


def one_unit(data: LifeData) -> str:
    """The unit of time as it follows "per": cycle for cycles, but ms for ms."""
    return re.sub(r"(?<=\w{3})s$", "", data.time_unit or "unit of time")


def stress_name(model: Model, position: int) -> tuple[str, str | None]:
    """A stress's name and unit for people: `temp_c` is Temperature in °C."""
    header = model.stress.condition_names[position]
    (name, unit), parts = split_header(header), words(header)
    term = model.stress.terms[position] if model.stress.terms else None
    if term and term.is_category:
        return header, None
    is_named = len(parts) <= 2 and bool(parts) and parts[0] in ("temp", "temperature")
    letter = term.temperature_unit if term and term.is_thermal else temperature_unit(header) if is_named else None
    if letter is None:
        return name, unit
    plain = is_named and (len(parts) == 1 or temperature_unit(header))
    return "Temperature" if plain else name, _TEMPERATURE_UNITS[letter]


def stress_text(model: Model, position: int, value: float, brief: bool = False) -> str:
    """One stress's value: 130 °C, volts = 35, or alloy = SAC305. If `brief`, a label that is a word stands alone."""
    name, unit = stress_name(model, position)
    if isinstance(label := model.stress.terms[position].stated(value), str):
        is_word = len(label) > 2 and any(map(str.isalpha, label))
        return label if brief and is_word else f"{name} = {label}"
    units = [stress_name(model, other)[1] for other in range(len(model.stress.condition_names))]
    amount = f"{number_text(value)} {unit}" if unit else number_text(value)
    # Degrees alone read as a temperature, which a swing is not.
    speaks = unit and units.count(unit) == 1 and (brief or unit not in ("C", "F"))
    return amount if speaks else f"{name} = {amount}"


def condition_text(model: Model, values: Array, brief: bool = False) -> str:
    """A steady condition in words."""
    if model.stress.has_factor:
        return "Accelerated" if values[0] else "Use"
    return ", ".join(stress_text(model, position, value, brief) for position, value in enumerate(values)) or "All units"


def level_text(model: Model, level: Array, which: Array | None = None) -> str:
    """What a group of tested units had in common: their stresses or their profile. `which` picks some columns."""
    stress, names = model.stress, model.stress.condition_names
    if not stress.varies_in_time and which is None:
        return condition_text(model, level, brief=True)
    texts = [
        stress_text(model, names.index(name), value, brief=True) if name in names else f"{name} = {stated}"
        for value, (name, stated) in zip(level, stress.stated(stress.columns, level).items(), strict=True)
    ]
    return ", ".join(text for i, text in enumerate(texts) if which is None or which[i]) or "As tested"


def place_text(model: Model, use: Use) -> str:
    """Where an answer holds: "at 130 °C", or "on the mission (20% at 85 °C; 80% at 40 °C)"."""
    if len(use.shares) == 1:
        text = condition_text(model, use.values[0])
        return f"at {text.lower()} conditions" if model.stress.has_factor else f"at {text}"
    if len(use.shares) > _MOST_PARTS_NAMED:
        return f"on the mission of {len(use.shares)} parts"
    parts = (f"{share * 100:.3g}% at {condition_text(model, values)}" for values, share in zip(*use, strict=True))
    return f"on the mission ({'; '.join(parts)})"
