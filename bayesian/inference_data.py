"""A posterior as ArviZ's DataTree, with what a `pm.Potential` leaves out, and LOO."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.competing import in_a_trace
from accelife.models.likelihood.objective import unit_log_likelihood
from accelife.models.simulation import log_lives

if TYPE_CHECKING:
    from accelife.bayesian.posterior import Posterior

# Draws times units in one array: 400 MB.
_MOST_VALUES = 50_000_000
_PRIOR_DRAWS = 4000
# Importance weights whose variance is below this share of their squared mean are as good as equal.
_EVEN_WEIGHTS = 0.01
# The tail that is smoothed grows as the draws' efficiency falls; this keeps it a small part of them.
_LEAST_EFFICIENCY = 0.05


def build_idata(posterior: Posterior) -> Any:
    from arviz_base import from_dict

    model, data, shape = posterior.model, posterior.data, posterior.working.shape[:2]
    per_unit = data.units * len(posterior.general) <= _MOST_VALUES
    row = np.repeat(np.arange(len(data.count)), data.count.astype(int)) if per_unit else np.arange(len(data.count))
    failed = data.upper < np.inf
    levels, level = data.levels(model.stress.columns)
    # ArviZ's plots of censored data look for a variable's status under its own name in constant_data.
    constant = {"time": failed[row].astype(int)} | ({"stress": levels[level[row]]} if model.stress.columns else {})
    with np.errstate(all="ignore"):
        log_prior = np.moveaxis(posterior.priors.log_densities(posterior.working), -1, 0)
        groups = {
            "posterior": posterior.draws,
            "sample_stats": dict(posterior.statistics),
            "log_prior": dict(zip(model.parameter_names, log_prior, strict=True)),
            "observed_data": {"time": np.where(failed, data.upper, data.lower)[row]},
            "constant_data": constant,
        }
        if all(prior.is_proper for prior in posterior.priors.priors):
            drawn = posterior.priors.random(_PRIOR_DRAWS, np.random.default_rng(posterior.seed))
            groups["prior"] = posterior.named_values(drawn[None])
        if per_unit:
            groups["posterior_predictive"] = {"time": _lives(posterior, levels, level[row]).reshape(*shape, -1)}
        if per_unit and posterior.method == "bayes":
            pointwise = unit_log_likelihood(model, posterior.general, data)[:, row]
            groups["log_likelihood"] = {"time": pointwise.reshape(*shape, -1)}
    unit = "unit" if per_unit else "row"
    dims = {"time": [unit], "stress": [unit, "column"]}
    groups = {key: {in_a_trace(name): values for name, values in group.items()} for key, group in groups.items()}
    tree = from_dict(groups, dims=dims, coords={"column": list(model.stress.columns)})
    # These are coordinates, because ArviZ's predictive plots expect a prediction of every observed variable.
    details = {"lower": data.lower, "upper": data.upper, "failed": failed.astype(int)}
    details |= ({} if per_unit else {"count": data.count}) | ({} if data.entry is None else {"entry": data.entry})
    observed = tree["observed_data"].to_dataset()
    tree["observed_data"] = observed.assign_coords({name: (unit, values[row]) for name, values in details.items()})
    if "log_likelihood" not in groups:
        spacings = "spacings do not belong to single units"
        tree.attrs["no_log_likelihood"] = spacings if per_unit else "too many units and draws; use Posterior.loo()"
    return tree


def _lives(posterior: Posterior, levels: Array, level: Array) -> Array:
    """For each draw and unit, a new life at that unit's stress, without censoring."""
    model, rng = posterior.model, np.random.default_rng(posterior.seed)
    lives = np.empty((len(posterior.general), len(level)))
    step = max(1, 100_000 // len(level))
    for position, values in enumerate(levels):
        units = level == position
        for first in range(0, len(lives), step):
            general = posterior.general[first : first + step]
            shape = len(general), int(units.sum())
            lives[first : first + step, units] = np.exp(log_lives(model, general, values, 0.0, shape, rng))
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
    data, (chains, draws, size) = posterior.data, posterior.working.shape
    stride = 1 + chains * draws * len(data.count) // _MOST_VALUES
    if stride > 1 and chains * draws < 1000 * stride:
        raise InputError(f"LOO on {len(data.count):,} rows needs too much memory. Compare by AICc or BIC instead.")
    general = posterior.general.reshape(chains, draws, size)[:, ::stride]
    effective_size = np.nan_to_num(posterior.diagnostics.columns["ess_bulk"], nan=1.0).mean()
    efficiency = float(np.clip(effective_size / general[..., 0].size, _LEAST_EFFICIENCY, 1.0))
    pointwise, within, pareto_k = np.empty((3, len(data.count)))
    with np.errstate(all="ignore"):
        for row, values in enumerate(unit_log_likelihood(posterior.model, general.reshape(-1, size), data).T):
            log_weights, pareto_k[row] = _left_out_weights(values, efficiency)
            pointwise[row] = special.logsumexp(values + log_weights)
            within[row] = special.logsumexp(values, b=1 / len(values))
    elpd = float(data.count @ pointwise)
    return Loo(
        elpd, error_of_sum(pointwise, data.count), float(data.count @ within) - elpd, float(pareto_k.max()), pointwise
    )


def _left_out_weights(log_likelihood: Array, efficiency: float) -> tuple[Array, float]:
    """The normalised log weights that take one unit out of the posterior, and the Pareto k of their tail."""
    from arviz_stats.base import array_stats

    plain = -log_likelihood - special.logsumexp(-log_likelihood)
    # A unit that is all but certain to survive does not move the posterior. The shape of its weights' tail, which is
    # all that k measures, then says nothing, and there may be no tail to fit.
    if np.var(np.exp(plain) * len(plain)) < _EVEN_WEIGHTS:
        return plain, 0.0
    try:
        smoothed, pareto_k = array_stats.psislw(log_likelihood, r_eff=efficiency)
    except ValueError:
        # The chains stood still at the draw with the largest weight, or are too short to have a tail.
        return plain, np.inf
    return smoothed, float(np.nan_to_num(pareto_k, nan=np.inf, posinf=np.inf))


def error_of_sum(values: Array, count: Array) -> float:
    """The standard error of a sum over units, from one value for each row."""
    units = count.sum()
    return float(np.sqrt(count @ (values - count @ values / units) ** 2 * units / max(units - 1, 1)))
