"""A study's summary as Markdown and LaTeX, with tables for each quantity."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

HEADINGS = {
    "mean": "mean",
    "bias": "bias",
    "mse": "MSE",
    "rmse": "RMSE",
    "mab": "MAB",
    "mrab": "MRAB",
    "length": "length",
    "coverage": "coverage",
    "lower_misses": "lower too high",
    "upper_misses": "upper too low",
    "mean_lower": "mean lower limit",
    "mean_upper": "mean upper limit",
}
# Each quantity has two tables, as one would not fit on a page.
_TABLES = {
    "Estimates": ("mean", "bias", "mse", "rmse", "mab", "mrab", "length", "coverage"),
    "Limits": ("coverage", "lower_misses", "upper_misses", "mean_lower", "mean_upper"),
}
_TEXT_COLUMNS = ("cell", "method", "interval")
_LEGEND = "Monte Carlo standard errors are in brackets."
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    # At the start of a row these would be read as options of the line break before it.
    **{"[": "{[}", "]": "{]}", "*": "{*}"},
}


def with_error(value: float, error: float) -> str:
    """`0.831 (0.005)`: no more digits than the Monte Carlo error supports."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else f"{value}"
    if not 0 < error < math.inf:
        return f"{value:.4g}"
    decimals = max(0, -math.floor(math.log10(error / 3)))
    if decimals > 7 or max(abs(value), error) >= 1e7:
        return f"{value:.2e} ({error:.0e})"
    return f"{value:.{decimals}f} ({error:.{decimals}f})"


def _tables(summary: pd.DataFrame) -> Iterator[tuple[str, str, list[str], list[list[str]]]]:
    """Each table's quantity, kind, header and rows."""
    for quantity, rows in summary.groupby("quantity", sort=False):
        for kind, measures in _TABLES.items():
            header = [*_TEXT_COLUMNS, "truth", *(HEADINGS[measure] for measure in measures), "failed"]
            cells = [
                [
                    *(row[column] for column in _TEXT_COLUMNS),
                    f"{row['truth']:.5g}",
                    *(with_error(row[measure], row[f"{measure}_se"]) for measure in measures),
                    f"{row['failed']}/{row['replicates']}",
                ]
                for row in rows.to_dict("records")
            ]
            yield str(quantity), kind, header, cells


def one_line(text: str) -> str:
    """Without line breaks and control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def markdown(summary: pd.DataFrame, cautions: Sequence[str]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&$~#]", r"\\\g<0>", one_line(text))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escaped, cells))} |"

    lines = ["# Monte Carlo study", "", _LEGEND, ""]
    lines += [f"**Warning:** {escaped(caution)}\n" for caution in cautions]
    for quantity, kind, header, rows in _tables(summary):
        rule = "|" + "---|" * len(_TEXT_COLUMNS) + "---:|" * (len(header) - len(_TEXT_COLUMNS))
        title = f"## {escaped(quantity)}" if kind == "Estimates" else f"### {kind} of {escaped(quantity)}"
        lines += [title, "", line(header), rule, *map(line, rows), ""]
    return "\n".join(lines)


def latex(summary: pd.DataFrame, cautions: Sequence[str]) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in one_line(text))

    def line(cells: Sequence[str]) -> str:
        texts = map(escaped, cells[: len(_TEXT_COLUMNS)])
        numbers = (re.sub("^-", "$-$", cell) for cell in cells[len(_TEXT_COLUMNS) :])
        return " & ".join([*texts, *numbers]) + r" \\"

    lines = [r"% For \input, with \usepackage{booktabs,longtable}. The tables are wide: use a landscape page."]
    lines += [f"% Warning: {escaped(caution)}" for caution in cautions]
    for quantity, kind, header, rows in _tables(summary):
        alignment = "l" * len(_TEXT_COLUMNS) + "r" * (len(header) - len(_TEXT_COLUMNS))
        heading = [r"\toprule", line(header), r"\midrule"]
        lines += ["", r"{\scriptsize\setlength{\tabcolsep}{3pt}", rf"\begin{{longtable}}{{{alignment}}}"]
        lines += [rf"\caption{{{kind} of {escaped(quantity)}. {_LEGEND}}} \\"]
        lines += [*heading, r"\endfirsthead", *heading, r"\endhead", *map(line, rows)]
        lines += [r"\bottomrule", r"\end{longtable}}"]
    return "\n".join(lines) + "\n"
