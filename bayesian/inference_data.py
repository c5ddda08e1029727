"""A posterior as ArviZ's DataTree, with what a `pm.Potential` leaves out, and LOO."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.objective import unit_log_likelihood

if TYPE_CHECKING:
    from accelife.bayesian.posterior import Posterior

# Draws times units in one array: 400 MB.
_MOST_VALUES = 50_000_000


def build_idata(posterior: Posterior) -> Any:
    from arviz_base import from_dict

    model, data, shape = posterior.model, posterior.data, posterior.working.shape[:2]
    per_unit = data.units * len(posterior.general) <= _MOST_VALUES
    row = np.repeat(np.arange(len(data.count)), data.count.astype(int)) if per_unit else np.arange(len(data.count))
    failed = data.upper < np.inf
    observed = {"time": np.where(failed, data.upper, data.lower), "lower": data.lower, "upper": data.upper}
    observed |= {"failed": failed.astype(int)} | ({} if per_unit else {"count": data.count})
    with np.errstate(all="ignore"):
        log_prior = np.moveaxis(posterior.priors.log_densities(posterior.working), -1, 0)
        groups = {
            "posterior": posterior.draws,
            "sample_stats": dict(posterior.statistics),
            "log_prior": dict(zip(model.parameter_names, log_prior, strict=True)),
            "observed_data": {name: values[row] for name, values in observed.items()},
        }
        levels, level = data.levels(model.stress.columns)
        if model.stress.columns:
            groups["constant_data"] = {"stress": levels[level[row]]}
        if per_unit:
            groups["posterior_predictive"] = {"time": _lives(posterior, levels, level[row]).reshape(*shape, -1)}
        if per_unit and posterior.method == "bayes":
            pointwise = unit_log_likelihood(model, posterior.general, data)[:, row]
            groups["log_likelihood"] = {"time": pointwise.reshape(*shape, -1)}
    dims = {name: ["unit" if per_unit else "row"] for name in observed}
    tree = from_dict(
        groups, dims=dims | {"stress": [*dims["time"], "column"]}, coords={"column": list(model.stress.columns)}
    )
    if "log_likelihood" not in groups:
        spacings = "spacings do not belong to single units"
        tree.attrs["no_log_likelihood"] = spacings if per_unit else "too many units and draws; use Posterior.loo()"
    return tree


def _lives(posterior: Posterior, levels: Array, level: Array) -> Array:
    """For each draw and unit, a new life at that unit's stress, without censoring."""
    model, rng = posterior.model, np.random.default_rng(posterior.seed)
    lives = np.log(rng.standard_exponential((len(posterior.general), len(level))))
    step = max(1, 100_000 // len(level))
    for position, values in enumerate(levels):
        units = level == position
        for first in range(0, len(lives), step):
            core = model.core(NUMPY, split(posterior.general[first : first + step]))
            block = lives[first : first + step]
            block[:, units] = np.exp(model.stress.log_time(core, block[:, units], values))
    return lives


@dataclass(frozen=True)
class Loo:
    """The expected log predictive density of a left-out unit, summed over units. Higher is better."""

    elpd: float
    se: float
    effective_parameters: float
    pareto_k_max: float
    """Above 0.7, some unit sways the fit too much for the estimate to be trusted."""
    pointwise: Array = field(repr=False)
    """For one unit of each row of the data."""


def leave_one_out(posterior: Posterior) -> Loo:
    from arviz_base import from_dict
    from arviz_stats import loo

    data, (chains, draws, size) = posterior.data, posterior.working.shape
    stride = 1 + chains * draws * len(data.count) // _MOST_VALUES
    if stride > 1 and chains * draws < 1000 * stride:
        raise InputError(f"LOO on {len(data.count):,} rows needs too much memory. Compare by AICc or BIC instead.")
    general = posterior.general.reshape(chains, draws, size)[:, ::stride]
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = unit_log_likelihood(posterior.model, general.reshape(-1, size), data)
        tree = from_dict(
            {"posterior": {"general": general}, "log_likelihood": {"time": rows.reshape(chains, -1, rows.shape[1])}}
        )
        found = loo(tree, pointwise=True)
        pointwise, within = (
            found.elpd_i.to_numpy(),
            np.log(np.exp(rows - rows.max(axis=0)).mean(axis=0)) + rows.max(axis=0),
        )
    elpd = float(data.count @ pointwise)
    return Loo(
        elpd,
        error_of_sum(pointwise, data.count),
        float(data.count @ within) - elpd,
        float(np.nanmax(found.pareto_k)),
        pointwise,
    )


def error_of_sum(values: Array, count: Array) -> float:
    """The standard error of a sum over units, from one value for each row."""
    units = count.sum()
    return float(np.sqrt(count @ (values - count @ values / units) ** 2 * units / max(units - 1, 1)))
