"""Does the model suit the data? Fits per level, likelihood-ratio tests, Kolmogorov–Smirnov and residuals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.censoring.console import printable
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.frequentist.checks import goodness
from accelife.frequentist.checks.levels import Levels
from accelife.frequentist.checks.ratio_tests import Outcome, ratio_tests
from accelife.frequentist.fit import quiet_fit
from accelife.frequentist.intervals.wald import delta
from accelife.models.arrays import NUMPY, split
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import shown, whole_number
from accelife.models.results.modes import by_name
from accelife.models.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_LEVELS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """The result of `check`: the tables `levels`, `tests` and `residuals`, with `warnings` and `notes`."""

    _fit: Result
    _levels: Levels
    _outcomes: tuple[Outcome, ...]
    warnings: tuple[str, ...]
    """A sentence for each check that failed, at p < 0.05."""
    notes: tuple[str, ...]
    """What was assumed, and why a test is missing."""

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each test that applies: test, statistic, df, p_value and conclusion."""
        import pandas as pd

        rows = [(*outcome[:4], outcome.conclusion) for outcome in self._outcomes]
        frame = pd.DataFrame(rows, columns=["test", "statistic", "df", "p_value", "conclusion"])
        return frame.astype({"statistic": float, "df": "Int64", "p_value": float})

    @property
    def levels(self) -> pd.DataFrame:
        """The family fitted to each level by maximum likelihood, indexed by the stresses.

        Where stress changes during the test, a row for each step: the units that entered it, and its failures.
        """
        return self._level_table.copy()

    @cached_property
    def _level_table(self) -> pd.DataFrame:
        import pandas as pd

        stress = self._fit.model.stress
        if len(stress.changes):
            columns, names, values = _step_columns(self._fit), stress.condition_names, self._fit.stages
        else:
            columns, names, values = _level_columns(self._levels), stress.columns, self._levels.values
        frame = pd.DataFrame(columns)
        index = [pd.Index(values[:, position], name=name) for position, name in enumerate(names)]
        return frame.set_index(index) if index else frame

    @property
    def residuals(self) -> pd.DataFrame:
        """Cox–Snell residuals H(t), a unit exponential sample if the model holds, for each row of the fit's data.

        Each lies between `lower` and `upper`, which are equal for a failure; a survivor's `upper` is infinite.
        """
        import pandas as pd

        fit, data = self._fit, self._fit.data
        fit.require_estimate("a residual")
        lower, upper = goodness.residuals_of(fit.model, fit.point, data)
        kind = np.select([data.lower == data.upper, np.isinf(data.upper)], ["failure", "survivor"], "interval")
        return pd.DataFrame({"lower": lower, "upper": upper, "count": data.count.astype(np.int64), "kind": kind})

    def to_dict(self) -> dict[str, Any]:
        """`levels`, `tests`, `warnings` and `notes` in strict JSON types, with None for a missing number."""
        table = self._level_table
        stresses = [{}] if table.index.names == [None] else table.index.to_frame().to_dict("records")
        return {
            "levels": [{"at": at, **row} for at, row in zip(stresses, _records(table), strict=True)],
            "tests": _records(self.tests),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def _tables(self) -> list[tuple[str, pd.DataFrame]]:
        table, tests = self._level_table, self.tests
        title = "Steps" if len(self._fit.model.stress.changes) else "Each level on its own"
        if len(table) > _SHOWN_LEVELS:
            title += f" (the first {_SHOWN_LEVELS} of {len(table):,})"
        table = table.head(_SHOWN_LEVELS).dropna(axis=1, how="all")
        if table.index.names != [None]:
            table = table.rename(index="{:.6g}".format).reset_index(allow_duplicates=True)
        tests["df"] = ["" if outcome.df is None else outcome.df for outcome in self._outcomes]
        tests["p_value"] = ["< 0.001" if p_value < 0.001 else f"{p_value:.3f}" for p_value in tests["p_value"]]
        return [(name, frame.map(_cell)) for name, frame in ((title, table), ("Tests", tests)) if len(frame)]

    def _sentences(self) -> list[tuple[str, str]]:
        return [*(("Warning", text) for text in self.warnings), *(("Note", text) for text in self.notes)]

    def __repr__(self) -> str:
        tables = [f"{title}\n{frame.to_string(index=False)}" for title, frame in self._tables()]
        sentences = "\n".join(f"{kind}: {text}" for kind, text in self._sentences())
        return printable("\n\n".join([f"Checks of {self._fit.model}", *tables, sentences]).rstrip())

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>Checks of {escape(str(self._fit.model))}</strong></p>"]
        parts += [f"<p>{title}</p>{frame.to_html(index=False, border=0)}" for title, frame in self._tables()]
        parts += [f"<p><strong>{kind}:</strong> {escape(text)}</p>" for kind, text in self._sentences()]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def check(fit: Result, *, resamples: int = 999, seed: int | None = None) -> Checks:
    """Test a fit's assumptions: one shape at all levels, the life-stress relation, and the family.

    The first two compare 2 · (log-likelihood of a freer model − that of the simpler one) with χ². The last is the
    Kolmogorov–Smirnov distance sup |G(u) − u| of u = F(t) from uniform, with a p-value from `resamples` simulated and
    refitted tests (0 for none). `seed` defaults to the fit's.

    >>> import accelife as al
    >>> fit = al.mle(al.Model("weibull", al.ConstantStress({"current": "linear"})), al.read("oled_complete"))
    >>> check(fit, resamples=0).tests.loc[0, ["test", "conclusion"]].tolist()
    ['common shape', 'No evidence that the shape differs between levels.']
    """
    if not isinstance(fit, Result):
        raise InputError(f"check needs a fit, not a {type(fit).__name__}. Pass the result of mle, mps or bayes.")
    if whole_number("resamples", resamples, 0, 1e6):
        whole_number("resamples, unless 0,", resamples, goodness.FEWEST_RESAMPLES)
    seed = fit.seed if seed is None else whole_number("the seed", seed, 0)
    levels = Levels.of(fit.model, fit.data)
    if fit.modes:
        each = {name: check(own, resamples=resamples, seed=seed).warnings for name, own in fit.modes.items()}
        return Checks(fit, levels, (), tuple(by_name(each)), ())
    if not fit.has_estimate:
        return Checks(fit, levels, (), (), (f"The fit's status is {fit.status}, so there is no model to test.",))
    mle = fit if fit.method == "mle" else quiet_fit("mle", fit.model, fit.data)
    if mle.status == "ok":
        ratios, notes = ratio_tests(mle, levels)
    else:
        ratios, notes = [], [f"There are no likelihood-ratio tests: by maximum likelihood the status is {mle.status}."]
    if mle is not fit and not len(fit.model.stress.changes):
        notes.insert(0, "The fits per level and the likelihood-ratio tests refit the data by maximum likelihood.")
    distances = _kolmogorov_smirnov(fit, mle, int(resamples), seed, notes)
    # The two p-values judge one thing, and the bootstrap's is the better.
    failed = [outcome for outcome in ratios if outcome.failed] + [one for one in distances if one.failed][-1:]
    return Checks(fit, levels, (*ratios, *distances), tuple(outcome.warning for outcome in failed), tuple(notes))


def _kolmogorov_smirnov(fit: Result, mle: Result, resamples: int, seed: int, notes: list[str]) -> list[Outcome]:
    model, data, found = fit.model, fit.data, []
    complete = bool((data.lower == data.upper).all())
    if not (complete or resamples):
        notes.append("The data are censored, so the Kolmogorov–Smirnov test needs the bootstrap, which was not run.")
        return []
    fault = f"lives depart from the fitted {model.family.name} model"
    advice = "look at the probability plot, and compare other families"
    distance, tied = goodness.distance_of(model, fit.point, data), goodness.tied_failures(model, data)
    if tied > 0.1 * data.failures:
        notes.append(
            f"{tied:,} of {data.failures:,} failure times repeat another, which lengthens the Kolmogorov–Smirnov "
            "distance; if they were found at inspections or rounded, give them as intervals."
        )
        advice = "tied times can cause this, so give rounded times as intervals, and compare other families"
    if complete:
        p_value = goodness.known_model_p(distance, data.units, tied > 0)
        found.append(Outcome("Kolmogorov-Smirnov", distance, None, p_value, fault, advice))
        notes.append(
            "The plain Kolmogorov–Smirnov p-value, as in the papers, ignores that the parameters were estimated from "
            "these data, so it is too large; the bootstrap's allows for that."
        )
    else:
        notes.append("The papers' Kolmogorov–Smirnov p-value holds for complete samples only, so it is left out.")
    refitted = mle if fit.method.startswith("bayes") else fit
    if resamples and refitted.status != "ok":
        notes.append("There is no bootstrap: it needs a maximum-likelihood estimate, and these data have none.")
    elif resamples:
        if refitted is not fit:
            distance = goodness.distance_of(model, refitted.point, data)
            notes.append("The bootstrap tests the maximum-likelihood fit, so it judges the model and not the priors.")
        p_value, remarks = goodness.bootstrap_p(refitted, distance, resamples, seed)
        notes += remarks
        if not math.isnan(p_value):
            found.append(Outcome("Kolmogorov-Smirnov, bootstrap", distance, None, p_value, fault, advice))
    return found


def _level_columns(levels: Levels) -> dict[str, Array]:
    fits, bare, data = levels.separate, levels.bare, levels.data
    units, ok = levels.total(1.0).astype(np.int64), fits.status == "ok"
    columns = {"units": units, "failures": levels.failures.astype(np.int64), "status": fits.status}
    rates = levels.model.paper.rates if levels.model.paper else {}
    for quantity in (*quantities.parameters(bare), *(_rate(bare, *rate) for rate in rates.items())):
        estimate, se = np.full((2, len(units)), np.nan)
        with np.errstate(all="ignore"):
            working, error = delta(quantity, fits.general[ok], fits.root[ok])
            estimate[ok], se[ok] = quantity.natural(working), quantity.standard_error(working, error)
        columns |= {quantity.name: estimate, f"{quantity.name}_se": se}
    distance, p_value = np.full((2, len(units)), np.nan)
    for level in np.flatnonzero(ok).tolist():
        own = data.select(levels.rows(level))
        distance[level] = goodness.distance_of(bare, fits.general[level], own)
        if (own.lower == own.upper).all():
            p_value[level] = goodness.known_model_p(distance[level], own.units, goodness.tied_failures(bare, own) > 0)
    return columns | {"log_likelihood": fits.value, "ks_distance": distance, "ks_p_value": p_value}


def _rate(bare: Model, name: str, formula: Any) -> quantities.Quantity:
    def working(general: Array) -> Array:
        return formula(bare.stress.steady(bare.core(NUMPY, split(general)), np.empty(0)))[..., 0]

    return quantities.Quantity(name, "log", working)


def _step_columns(fit: Result) -> dict[str, Array]:
    """A failure between two inspections counts in the step in which it was found."""
    data, changes = fit.data, fit.model.stress.changes
    failed = np.isfinite(data.upper)
    step = np.searchsorted(changes, np.where(failed, data.upper, data.lower))
    leaving, failures = (
        np.bincount(step, data.count * kept, len(changes) + 1).astype(np.int64) for kept in (1, failed)
    )
    return {"start": np.r_[0.0, changes], "units": leaving[::-1].cumsum()[::-1], "failures": failures}


def _cell(value: object) -> str:
    return ("" if math.isnan(value) else shown(value)) if isinstance(value, float) else str(value)


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            str(key): None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in row.items()
        }
        for row in frame.to_dict("records")
    ]
