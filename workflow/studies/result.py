"""The result of a Monte Carlo study."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from accelife.censoring.console import printable
from accelife.censoring.errors import InputError, unknown
from accelife.censoring.schemes.base import counted
from accelife.studies.cautions import study_cautions
from accelife.studies.cell import Cell
from accelife.studies.design import digest
from accelife.studies.folder import Store
from accelife.studies.kept import GRID, kept_tables
from accelife.studies.measures import FAILURE_COLUMNS, MEASURES, SUMMARY_COLUMNS, Tally, replicate_columns
from accelife.studies.plots import draw_measure, list_height, named_cells
from accelife.studies.tables import one_line, with_error

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """How each method did in each cell. Read `warnings` before using its numbers.

    >>> import accelife as al
    >>> spec = {"family": "exponential", "truth": {"scale": 5}, "scheme": "complete", "n": 20, "replicates": 200}
    >>> found = al.study(spec)
    >>> found.summary["quantity"].tolist(), len(found.replicates()), len(found.failures)
    (['scale', 'B10', 'B50'], 600, 0)
    """

    _cells: tuple[Cell, ...]
    _store: Store
    _tables: dict[str, pd.DataFrame]
    warnings: tuple[str, ...]

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Study:
        """The results kept in a study's folder or in a copy of its `summary.csv`, without running anything.

        Replicates and warnings are not read; for those, call `study` again with the same file and folder.
        """
        return cls((), Store(), kept_tables(path), ())

    def _kept(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise InputError(f"a summary file does not hold the {name}. Open the study's whole folder.")
        return self._tables[name].copy()

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each cell, method, interval and quantity: the measures, and their Monte Carlo errors in `*_se`."""
        return self._kept("summary")

    @property
    def failures(self) -> pd.DataFrame:
        """How many replicates gave no estimate or no interval in each cell and by each method, and why."""
        return self._kept("failures")

    @property
    def cells(self) -> pd.DataFrame:
        """Each cell's model, plan, truth and priors, and in `grid.AXIS` its option on each axis of the grid."""
        return self._kept("cells")

    def replicates(self, cell: str | None = None) -> pd.DataFrame:
        """A row for each replicate, method, interval and quantity, of one cell or of all."""
        import pandas as pd

        names = [one.name for one in self._cells]
        if not names:
            raise InputError("an opened study has no replicates. Call study again with the same file and folder.")
        if cell is not None and cell not in names:
            raise unknown("cell", cell, names)
        chosen = [one for one in self._cells if cell in (None, one.name)]
        return pd.concat(replicate_frames(chosen, self._store), ignore_index=True)

    def plot(self, quantity: str, measure: str = "rmse", ax: Axes | None = None) -> Figure:
        """One measure against the number of units on test, with bars of two Monte Carlo errors.

        Each point is a cell. Where up to 30 cells share sizes, each gets a row with its name and its share of failed
        fits. Otherwise lines join cells that differ only in their schemes, through their mean at each size.
        """
        summary = self._tables["summary"]
        if quantity not in set(summary["quantity"]):
            raise unknown("quantity", quantity, dict.fromkeys(summary["quantity"]))
        if measure not in MEASURES or measure not in summary:
            raise unknown("measure", measure, [name for name in MEASURES if name in summary])
        from accelife.plots.style import Sheet

        sheet, rows = Sheet(ax), summary[summary["quantity"] == quantity]
        draw_measure(sheet.ax, rows, measure, {name: name for name in rows["cell"]} | series_of(self._cells))
        figure = sheet.finish("", "", sheet.ax.get_xlabel(), sheet.ax.get_ylabel())
        if not named_cells(rows):
            sheet.ax.legend(frameon=False)
            return figure
        sheet.ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
        sheet.ax.grid(False, axis="y", which="major")
        if sheet.is_own:
            figure.set_figheight(list_height(rows) + 1)
        return figure

    def _heading(self) -> str:
        counts = self._tables["summary"].drop_duplicates("cell")["replicates"]
        rows = len(self._tables["summary"])
        cut = f"; the first {_SHOWN_ROWS} of {rows:,} rows" if rows > _SHOWN_ROWS else ""
        return f"Study of {counted(len(counts), 'cell')}, {counts.sum():,} replicates{cut} (Monte Carlo errors)"

    def _table(self) -> pd.DataFrame:
        rows = self._tables["summary"].head(_SHOWN_ROWS)
        table = rows[["cell", "method", "interval", "quantity"]].map(one_line)
        table["truth"] = [f"{truth:.4g}" for truth in rows["truth"]]
        for measure in ("bias", "rmse", "length", "coverage", "lower_misses", "upper_misses"):
            if measure in rows:
                table[measure] = list(map(with_error, rows[measure], rows[f"{measure}_se"]))
        return table.assign(failed=rows["failed"])

    def __repr__(self) -> str:
        cautions = (f"Warning: {one_line(text)}" for text in self.warnings)
        return printable("\n".join([self._heading(), self._table().to_string(index=False), *cautions]))

    def _repr_html_(self) -> str:
        cautions = "".join(f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in self.warnings)
        body = f"<p><strong>{self._heading()}</strong></p>{self._table().to_html(border=0, index=False)}{cautions}"
        # The classes keep MathJax from reading a user's dollar signs as formulas.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def gather(cells: Sequence[Cell], store: Store) -> Study:
    """Summarise finished cells."""
    import pandas as pd

    tallies = [Tally(cell, store.chunks(cell)) for cell in cells]
    rows = [row for tally in tallies for row in tally.summary_rows()]
    failures = pd.DataFrame([row for tally in tallies for row in tally.failure_rows()], columns=FAILURE_COLUMNS)
    tables = {
        "summary": pd.DataFrame(rows, columns=SUMMARY_COLUMNS),
        "failures": failures.astype(dict.fromkeys(FAILURE_COLUMNS, "str") | {"count": "int64"}),
        "cells": pd.DataFrame(map(_described, tallies)),
    }
    for axis in cells[0].options:
        tables["summary"][GRID + axis] = tables["summary"]["cell"].map({one.name: one.options[axis] for one in cells})
    return Study(tuple(cells), store, tables, tuple(study_cautions(tallies, rows)))


def _described(tally: Tally) -> dict[str, Any]:
    cell, design = tally.cell, tally.cell.design
    priors = cell.priors.describe() if cell.priors else {}
    return {
        "cell": cell.name,
        **{GRID + axis: label for axis, label in cell.options.items()},
        "n": design.units,
        "mean_failures": tally.failures / cell.replicates,
        "model": str(design.model),
        "plan": "; ".join(map(str, design.groups)),
        "parameters": ", ".join(f"{name}={value:.15g}" for name, value in design.truth.items()),
        "priors": "; ".join(f"{name} ~ {text}" for name, text in priors.items()),
        "seed": cell.seed,
    }


def replicate_frames(cells: Sequence[Cell], store: Store) -> Iterator[pd.DataFrame]:
    """The per-replicate results, a chunk at a time."""
    import pandas as pd

    for cell in cells:
        for (first, _), chunk in zip(cell.chunks, store.chunks(cell), strict=True):
            yield pd.DataFrame(replicate_columns(cell, first, chunk))


def series_of(cells: Sequence[Cell]) -> dict[str, str]:
    """A name that is shared by cells that differ only in the settings of their schemes."""
    return {
        cell.name: digest(
            cell.record | {"replicates": 0, "groups": [(g.scheme.name, dict(g.at)) for g in cell.design.groups]}
        )
        for cell in cells
    }
