"""Whether a run's draws can be trusted, by ArviZ's statistics, and one verdict in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from accelife.bayesian.quiet import quietly
from accelife.bayesian.samplers.independence import MOST_PARETO_K
from accelife.bayesian.samplers.run import Run
from accelife.censoring.data import Array

if TYPE_CHECKING:
    import pandas as pd

MOST_R_HAT = 1.01
LEAST_EFFECTIVE_SIZE = 400
MOST_DIVERGENT_SHARE = 0.001
LEAST_BFMI = 0.2


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """The checks of a posterior's draws. `verdict` says in a sentence whether they pass.

    `table` has, for each parameter, the rank-normalised R-hat (Vehtari et al., 2021), the classic statistic of Gelman
    and Rubin (1992), the bulk and tail effective sizes, and the Monte Carlo error of the mean.
    """

    columns: Mapping[str, tuple[float, ...]]
    names: tuple[str, ...]
    draws: int
    divergences: int
    bfmi_min: float | None
    """NUTS only: how well a chain explores the energy; below 0.2 is poor."""
    pareto_k: float | None
    """The independence sampler only: how heavy the tail of its weights is; above 0.5 is poor."""
    other_faults: tuple[str, ...] = ()

    @classmethod
    def joining(cls, names: Sequence[str], each: Sequence[Diagnostics]) -> Diagnostics:
        """Several runs on different parameters, which together are as good as the worst."""
        most_divergent = max(each, key=lambda one: one.divergences / one.draws)
        return cls(
            {key: tuple(value for one in each for value in one.columns[key]) for key in each[0].columns},
            tuple(names),
            most_divergent.draws,
            most_divergent.divergences,
            min((one.bfmi_min for one in each if one.bfmi_min is not None), default=None),
            max((one.pareto_k for one in each if one.pareto_k is not None), default=None),
            tuple(fault for one in each for fault in one.other_faults),
        )

    @property
    def r_hat_max(self) -> float:
        return float(np.max(self.columns["r_hat"]))

    @property
    def ess_bulk_min(self) -> float:
        return float(np.min(self.columns["ess_bulk"]))

    @property
    def ess_tail_min(self) -> float:
        return float(np.min(self.columns["ess_tail"]))

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(dict(self.columns), index=list(self.names))

    @property
    def faults(self) -> list[str]:
        """Each check that failed. A statistic that could not be computed counts as failed."""
        found = list(self.other_faults)
        if not self.r_hat_max <= MOST_R_HAT:
            worst = self.names[int(np.argmax(self.columns["r_hat"]))]
            found.append(f"the chains disagree on {worst} (R-hat {self.r_hat_max:.3f}, above {MOST_R_HAT})")
        sizes = np.minimum(self.columns["ess_bulk"], self.columns["ess_tail"])
        if not sizes.min() >= LEAST_EFFECTIVE_SIZE:
            worst = self.names[int(np.argmin(sizes))]
            found.append(f"{worst} has only {sizes.min():.0f} effective draws ({LEAST_EFFECTIVE_SIZE} are needed)")
        if self.divergences >= MOST_DIVERGENT_SHARE * self.draws:
            found.append(f"{self.divergences:,} of {self.draws:,} transitions diverged")
        if self.bfmi_min is not None and not self.bfmi_min >= LEAST_BFMI:
            found.append(f"the energy mixes poorly (BFMI {self.bfmi_min:.2f}, below {LEAST_BFMI})")
        if self.pareto_k is not None and not self.pareto_k <= MOST_PARETO_K:
            found.append(f"the proposals miss a tail (Pareto k {self.pareto_k:.2f}, above {MOST_PARETO_K})")
        return found

    @property
    def verdict(self) -> str:
        if self.faults:
            return f"The draws cannot be trusted: {'; '.join(self.faults)}."
        rare = f", and only {self.divergences} of {self.draws:,} transitions diverged" if self.divergences else ""
        size = min(self.ess_bulk_min, self.ess_tail_min)
        return (
            f"The draws pass every check: R-hat is at most {self.r_hat_max:.3f}, "
            f"each parameter has at least {size:,.0f} effective draws in bulk and tails{rare}."
        )

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.table.to_string(float_format='{:.5g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.verdict)}</p>{self.table.to_html(border=0, float_format='{:.5g}'.format)}"


def diagnose(run: Run, names: Sequence[str], values: Array, other_faults: Sequence[str] = ()) -> Diagnostics:
    """`values` holds the user's parameters, (chains, draws, parameters)."""
    from arviz_stats.base import array_stats

    series = np.moveaxis(values, -1, 0)
    # One chain can still disagree with itself.
    halves = series if series.shape[1] > 1 else series[..., : series.shape[2] // 2 * 2].reshape(len(series), 2, -1)
    with np.errstate(all="ignore"), quietly():
        columns = {
            "r_hat": array_stats.rhat(halves, method="rank"),
            "gelman_rubin": array_stats.rhat(halves, method="identity"),
            "ess_bulk": array_stats.ess(series, method="bulk"),
            "ess_tail": array_stats.ess(series, method="tail", prob=(0.025, 0.975)),
            "mcse_mean": array_stats.mcse(series, method="mean"),
        }
        energy = run.statistics.get("energy")
        return Diagnostics(
            {name: tuple(column.tolist()) for name, column in columns.items()},
            tuple(names),
            math.prod(values.shape[:2]),
            int(np.sum(run.statistics.get("diverging", 0))),
            None if energy is None else float(np.min(array_stats.bfmi(energy))),
            run.pareto_k,
            tuple(other_faults),
        )


def running_gelman_rubin(values: Array, points: int = 40) -> tuple[Array, Array]:
    """Chain lengths, and the classic statistic on the second half of each: the curve of Brooks and Gelman (1998)."""
    from arviz_stats.base import array_stats

    series = np.moveaxis(values, -1, 0)
    lengths = np.unique(np.geomspace(20, series.shape[-1], points).astype(int))
    with np.errstate(all="ignore"):
        return lengths, np.array([array_stats.rhat(series[..., n // 2 : n], method="identity") for n in lengths])
