"""How much life at use depends on the priors: refits under other priors, and power-scaling."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.bayesian.fit import draw_posterior, stated_settings
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.summaries import drawn_values
from accelife.censoring.console import printable
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.frequentist.search.maximum import LONE, maximise
from accelife.models.priors.prior import Prior
from accelife.models.priors.prior_set import PriorChoice, PriorSet, resolve_priors
from accelife.models.results import quantities
from accelife.models.results.estimate import shown
from accelife.models.results.progress import progress_bar
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition

if TYPE_CHECKING:
    import pandas as pd

_BASE = "as fitted"
_POWERS = (0.8, 1.25)
_MOST_PRIORS = 500
# A shift of this many posterior sds is well above Monte Carlo error, and changes an interval visibly.
_MATTERS = 0.3
# The threshold of Kallioinen et al. (2024).
_SENSITIVE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """`table` has the quantity under each prior, and its largest `shift` from the first row in posterior sds.

    `power_scaling` has the sensitivity of each parameter to the prior and to the likelihood (Kallioinen et al., 2024).
    """

    quantity: str
    level: float
    time_unit: str | None
    table: pd.DataFrame
    power_scaling: pd.DataFrame
    prior_matters: bool
    verdict: str
    warnings: tuple[str, ...]

    @property
    def _titled(self) -> list[tuple[str, pd.DataFrame]]:
        refits = f"{self.quantity} with its {self.level * 100:g}% interval; the shift is in posterior sds"
        scaling = f"Sensitivity to power-scaling; above {_SENSITIVE} is noticeable"
        return [
            (refits, self.table.round({"shift": 2}).astype({"shift": str})),
            (scaling, self.power_scaling.round(3).astype(str)),
        ]

    def __repr__(self) -> str:
        tables = (f"{title}\n{table.to_string(float_format=shown, na_rep='n/a')}" for title, table in self._titled)
        return printable("\n\n".join([self.verdict, *tables, *(f"Warning: {text}" for text in self.warnings)]))

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<p>{title}</p>{table.to_html(border=0, float_format=shown)}" for title, table in self._titled
        )
        return f"<p>{escape(self.verdict)}</p>{tables}" + "".join(f"<p>{escape(text)}</p>" for text in self.warnings)


def sensitivity(
    posterior: Result,
    at: Condition = None,
    *,
    priors: Sequence[PriorChoice] | Mapping[str, PriorChoice] = (),
    grid: Mapping[str, str | Sequence[str | Prior]] | None = None,
    percent: float = 10,
    time: float | None = None,
    level: float | None = None,
    sampler: str = "independence",
    progress: bool = True,
) -> Sensitivity:
    """Refit under other priors, and report how the B-life (or with `time`, the reliability) at `at` moves.

    `priors` lists named sets or mappings, optionally under labels. `grid` gives each parameter's alternatives, as a
    list or as in `"gamma([1,2],[1,10])"`; every combination is fitted. Parameters left out keep the fit's priors.
    With neither, the fit's priors are made half and twice as wide, and the defaults are tried.

    >>> import accelife as al
    >>> posterior = al.bayes(al.Model("weibull"), al.read("fibre_complete"), sampler="independence")
    >>> al.sensitivity(posterior, grid={"shape": "gamma([1,2],0.1)"}).prior_matters
    False
    """
    import pandas as pd

    if not isinstance(posterior, Posterior):
        raise InputError("prior sensitivity needs a Bayesian fit. Fit with --method bayes (in Python, accelife.bayes).")
    model, problem, level = posterior.model, posterior.density.problem, posterior.level if level is None else level
    asked = quantities.b_life(model, percent, at) if time is None else quantities.reliability(model, time, at)
    candidates, stated = _candidates(posterior, priors, grid or {}), stated_settings(sampler, None, None, None, None)
    maximum, rows, cautions = maximise(problem), {_BASE: _row(posterior, asked, level)}, []
    with progress_bar("Refitting", len(candidates), progress) as show:
        for done, (label, candidate) in enumerate(candidates.items(), 1):
            try:
                density = Density(problem, candidate)
                refit = draw_posterior(density, posterior.data, maximum, sampler, stated, posterior.seed, False)
                rows[label] = _row(refit, asked, level)
                cautions += [f"{label}: {text}" for text in refit.warnings if text not in posterior.warnings]
            except InputError as error:
                rows[label] = [math.nan, math.nan, math.nan, "refused"]
                cautions.append(f"{label}: {error}")
            show(done)
    with np.errstate(all="ignore"):
        working = drawn_values(asked, posterior.general)
        scaled, power_scaling = _power_scaled(posterior, asked, working, level)
        table = pd.DataFrame.from_dict(rows | scaled, orient="index", columns=["estimate", "lower", "upper", "status"])
        limits = table[["estimate", "lower", "upper"]].to_numpy(float)
        limits = np.log(limits) if asked.link == "log" else -np.log(-np.log(limits))
        shifts = np.where(limits == limits[0], 0.0, np.abs(limits - limits[0])).max(axis=1)
        table.insert(3, "shift", shifts / (np.ptp(np.quantile(working, [0.159, 0.841])) / 2))
    table.index.name = "priors"
    matters, verdict = _verdict(asked.name, table)
    unit = posterior.data.time_unit if time is None else None
    return Sensitivity(asked.name, level, unit, table, power_scaling, matters, verdict, tuple(cautions))


def _row(posterior: Posterior, asked: Quantity, level: float) -> list[Any]:
    found = posterior.answer([asked], level=level, interval="eti")[0]
    return [found.estimate, found.lower, found.upper, posterior.status]


def _candidates(
    posterior: Posterior,
    priors: Sequence[PriorChoice] | Mapping[str, PriorChoice],
    grid: Mapping[str, str | Sequence[str | Prior]],
) -> dict[str, PriorSet]:
    model, frame, base = posterior.model, posterior.density.problem.frame, posterior.priors
    if not priors and not grid:
        found = {"half as wide": base.stretched(0.5), "twice as wide": base.stretched(2)}
        return found | ({"default": resolve_priors(model, frame, None)} if base.stated else {})
    alternatives = [_expanded(choices) if isinstance(choices, str) else choices for choices in grid.values()]
    if math.prod(map(len, alternatives)) > _MOST_PRIORS:
        raise InputError(f"the grid has more than {_MOST_PRIORS} combinations. Vary fewer values at once.")
    listed: list[PriorChoice] = (
        [priors] if isinstance(priors, str) else [] if isinstance(priors, Mapping) else [*priors]
    )
    listed += [dict(zip(grid, choice, strict=True)) for choice in product(*alternatives) if choice]
    labelled = dict(priors) if isinstance(priors, Mapping) else {}
    for choice in listed:
        by_name = choice.describe() if isinstance(choice, PriorSet) else choice or "default"
        labelled[", ".join(f"{n} ~ {p}" for n, p in by_name.items()) if isinstance(by_name, Mapping) else by_name] = (
            choice
        )
    return {label: resolve_priors(model, frame, choice or "default", base) for label, choice in labelled.items()}


def _expanded(text: str) -> list[str]:
    """`gamma([1,2],10)` as `gamma(1,10)` and `gamma(2,10)`."""
    parts = [part.split(",") if i % 2 else [part] for i, part in enumerate(re.split(r"\[([^\[\]]*)\]", text))]
    if math.prod(map(len, parts)) > _MOST_PRIORS:
        raise InputError(f"'{text}' has more than {_MOST_PRIORS} combinations. Vary fewer values at once.")
    return ["".join(piece.strip() for piece in choice) for choice in product(*parts)]


def _power_scaled(
    posterior: Posterior, asked: Quantity, working: Array, level: float
) -> tuple[dict[str, list[Any]], pd.DataFrame]:
    """Rows for the prior raised to a power, by reweighting the draws, and the table of sensitivities.

    The prior is that of the working values, so that the result does not depend on the units.
    """
    import pandas as pd
    from arviz_stats.base import array_stats

    draws, priors = posterior.working.reshape(len(working), -1), posterior.priors
    log_priors = priors.log_densities(draws) + draws * priors.positive
    log_prior = log_priors.sum(axis=1)
    problem = posterior.density.problem
    log_objective = problem(problem.frame.internal(posterior.general)[None], LONE)[0]

    def weights(log_density: Array, power: float) -> Array:
        tilt = (power - 1) * (log_density - np.median(log_density))
        # Truncated importance weights (Ionides, 2008).
        capped = np.exp(tilt - tilt.max())
        capped = np.minimum(capped, capped.mean() * math.sqrt(len(capped)))
        return capped / capped.sum()

    def sense(drawn: Array, log_density: Array) -> float:
        low, high = weights(log_density, 0.99)[None], weights(log_density, 1.01)[None]
        return float(np.nan_to_num(array_stats.power_scale_sense(drawn[None], low, high, 0.99, 1.01)))

    rows, tail, values = {}, (1 - level) / 2, asked.natural(working)
    for power in _POWERS:
        weight = weights(log_prior, power)
        median, *limits = np.quantile(values, [0.5, tail, 1 - tail], weights=weight, method="inverted_cdf")
        estimate = weight @ values if asked.bayes_estimate == "mean" else median
        rows[f"prior to the power {power}"] = [estimate, *limits, posterior.status]
    series = {**dict(zip(posterior.model.parameter_names, draws.T, strict=True)), asked.name: working}
    table = pd.DataFrame(index=list(series))
    for name, log_density in (("prior", log_prior), ("likelihood", log_objective)):
        table[name] = [sense(one, log_density) for one in series.values()]
    each_prior = dict(zip(posterior.model.parameter_names, log_priors.T, strict=True))

    def reading(name: str) -> str:
        if not table["prior"][name] > _SENSITIVE:
            return "the data decide"
        # A parameter with a flat prior still follows the prior of one that it trades off against.
        strongest = max(each_prior, key=lambda other: sense(series[name], each_prior[other]))
        prior = "prior" if strongest == name else f"prior on {strongest}"
        return f"{prior} and data both pull" if table["likelihood"][name] > _SENSITIVE else f"the {prior} decides"

    table["reading"] = [reading(name) for name in series]
    return rows, table


def _verdict(name: str, table: pd.DataFrame) -> tuple[bool, str]:
    sound, unsound = table[table["status"] == "ok"], int((table["status"] != "ok").sum())
    if sound.empty:
        return True, "None of these priors gives a sound posterior; read the warnings, and try other priors."
    spans = (
        f"{name} runs from {shown(sound['estimate'].min(), name)} to {shown(sound['estimate'].max(), name)}, "
        f"and its lower limit from {shown(sound['lower'].min(), name)} to {shown(sound['lower'].max(), name)}"
    )
    if table["status"].iloc[0] != "ok":
        return True, f"The prior matters: the fit's own gives no sound posterior. Under those that do, {spans}."
    rest = f" {unsound} of the priors gave no sound posterior, and are left out of this." if unsound else ""
    if sound["shift"].max() > _MATTERS:
        return True, f"The prior matters: {spans}; it moves most under '{sound['shift'].idxmax()}'.{rest}"
    if unsound:
        return True, f"The prior may matter: {spans}.{rest}"
    return False, f"The prior matters little: across those tried, {spans}."
