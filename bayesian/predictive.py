"""Prior and posterior predictive checks: the data beside tests simulated under the same censoring."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.censoring.console import printable
from accelife.censoring.data import Array, LifeData, Samples
from accelife.models.arrays import NUMPY, split
from accelife.models.likelihood.frame import build_frame
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.priors.prior_set import PriorChoice, resolve_priors
from accelife.models.results.estimate import DEFAULT_SEED, shown, whole_number
from accelife.models.simulation import Plan, batch_sizes, prepared, replayed_plan, simulate_samples
from accelife.models.stress.mission import condition_words

if TYPE_CHECKING:
    import pandas as pd

_STATISTICS = ("failures", "first failure", "geometric mean failure time", "sd of log failure time")
_MOST_LEVELS = 8


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck:
    """`table` has a row for each level and statistic: the observed value, the middle 95% of the simulated ones, and
    the two-sided probability of one as extreme. `simulated` has a column for each row.
    """

    table: pd.DataFrame
    simulated: Array
    verdict: str
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return printable("\n".join([self.verdict, self.table.to_string(index=False, float_format=shown), *self.notes]))

    def _repr_html_(self) -> str:
        table = self.table.to_html(border=0, index=False, float_format=shown)
        return f"<p>{escape(self.verdict)}</p>{table}<p>{escape(' '.join(self.notes))}</p>"


def prior_predictive(
    model: Model,
    data: LifeData,
    *,
    priors: PriorChoice = None,
    tests: int = 2000,
    scheme: Plan | None = None,
    seed: int = DEFAULT_SEED,
) -> PredictiveCheck:
    """Draw parameters from the priors, run the test with each, and see whether data like these could arise.

    >>> import accelife as al
    >>> check = al.prior_predictive(al.Model("weibull"), al.read("fibre_complete"), priors={"scale": "between(1,5)"})
    >>> print(check.verdict)
    The data look like tests simulated from the prior.
    """
    model, data = prepared(model, data, scheme)
    rng = np.random.default_rng(whole_number("the seed", seed, 0))
    chosen = resolve_priors(model, build_frame(model, *as_samples(model, data)), priors)
    with np.errstate(all="ignore"):
        working = split(chosen.random(whole_number("tests", tests, 100, 1e6), rng))
        general = np.concatenate(model.to_general(NUMPY, working), axis=-1)
    # Very vague priors give values beyond the range of a double; those stand for lives of 0 or infinity.
    return predictive_check(
        model, data, np.clip(np.nan_to_num(general), -600, 600) if model.paper else general, "prior", rng
    )


def predictive_check(
    model: Model, data: LifeData, general: Array, source: str, rng: np.random.Generator
) -> PredictiveCheck:
    import pandas as pd

    groups, assumed = replayed_plan(model, data)
    samples, levels = as_samples(model, data)
    names = [condition_words(data.condition(model.stress.columns, level)) for level in levels]
    names = names if 1 < len(names) <= _MOST_LEVELS else ["all"]
    with np.errstate(all="ignore"):
        observed = _statistics(samples, len(names))[0]
        batches = np.split(general, np.cumsum(batch_sizes(groups, len(general)))[:-1])
        tests = (simulate_samples(model, batch, groups, len(batch), rng)[0] for batch in batches)
        simulated = np.concatenate([_statistics(test, len(names)) for test in tests])
    rows: list[list[Any]] = []
    kept = []
    for column, (value, values) in enumerate(zip(observed, simulated.T, strict=True)):
        values = values[~np.isnan(values)]
        # A statistic that the data lack, or that the scheme fixes, checks nothing.
        if np.isnan(value) or len(values) < 20 or (values == value).all():
            continue
        p_value = min(1.0, 2 * (1 + min((values <= value).sum(), (values >= value).sum())) / (1 + len(values)))
        limits = np.quantile(values, [0.025, 0.5, 0.975], method="inverted_cdf")
        rows.append(
            [names[column // len(_STATISTICS)], _STATISTICS[column % len(_STATISTICS)], value, *limits, p_value]
        )
        kept.append(column)
    table = pd.DataFrame(rows, columns=["level", "statistic", "observed", "lower", "median", "upper", "p_value"])
    odd = [f"the {row[1]}{f' at {row[0]}' * (row[0] != 'all')} (p = {row[-1]:.2g})" for row in rows if row[-1] < 0.01]
    verdict = f"The data look like tests simulated from the {source}."
    if odd:
        verdict = f"The data are unlike tests simulated from the {source} in {', '.join(odd)}."
    times = "Times are compared among the simulated tests that have failures at that level."
    return PredictiveCheck(table, simulated[:, kept], verdict, (assumed, times))


def _statistics(samples: Samples, levels: int) -> Array:
    """(samples, levels × statistics). A failure found at an inspection counts at that inspection."""
    columns = []
    for level in range(levels):
        rows = samples.level == level if levels > 1 else slice(None)
        upper = samples.upper[:, rows]
        weights = samples.units[:, rows] * (upper < np.inf)
        log_time, failures = np.log(np.where(weights > 0, upper, 1.0)), weights.sum(axis=1)
        mean = (weights * log_time).sum(axis=1) / failures
        spread = np.sqrt((weights * (log_time - mean[:, None]) ** 2).sum(axis=1) / (failures - 1)).round(9)
        first = np.where(weights > 0, upper, np.inf).min(axis=1)
        columns += [
            failures,
            np.where(failures > 0, first, np.nan),
            np.exp(mean),
            np.where(failures > 1, spread, np.nan),
        ]
    # Single precision keeps rounding from breaking the ties that inspections make.
    return np.column_stack(columns).astype(np.float32).astype(float)
