"""Does the model suit the data? Fits per level, likelihood-ratio tests, Kolmogorov–Smirnov and residuals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.censoring.console import printable
from accelife.censoring.errors import InputError
from accelife.frequentist.checks import goodness
from accelife.frequentist.checks.outcome import Outcome, p_text
from accelife.frequentist.checks.ratio_tests import ratio_tests
from accelife.frequentist.checks.tables import level_table
from accelife.frequentist.fit import quiet_fit
from accelife.models.results.estimate import shown, whole_number
from accelife.models.results.modes import by_name
from accelife.models.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_LEVELS = 20
# Times that were merely written with few digits seldom tie more than this share of the failures.
_MANY_TIES = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """The result of `check`: the tables `levels`, `tests` and `residuals`, with `warnings` and `notes`."""

    _fit: Result
    _outcomes: tuple[Outcome, ...]
    warnings: tuple[str, ...]
    """A sentence for each check that failed, at p < 0.05."""
    notes: tuple[str, ...]
    """What was assumed, and why a test is missing."""
    modes: Mapping[str, Checks] = field(default_factory=dict)
    """Each failure mode's own checks. The tables here then hold all of theirs, under `mode`."""

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each test that applies: test, statistic, df, p_value and conclusion."""
        import pandas as pd

        if self.modes:
            return self._of_modes("tests").reset_index("mode").reset_index(drop=True)
        rows = [(*outcome[:4], outcome.conclusion) for outcome in self._outcomes]
        frame = pd.DataFrame(rows, columns=["test", "statistic", "df", "p_value", "conclusion"])
        return frame.astype({"statistic": float, "df": "Int64", "p_value": float})

    @property
    def levels(self) -> pd.DataFrame:
        """The family fitted to each level by maximum likelihood, indexed by the stresses.

        Where stress changes during the test, a row for each step: the units watched in it, and its failures.
        """
        return self._of_modes("levels") if self.modes else self._level_table.copy()

    @cached_property
    def _level_table(self) -> pd.DataFrame:
        return level_table(self._fit)

    def _of_modes(self, table: str) -> pd.DataFrame:
        import pandas as pd

        return pd.concat({name: getattr(own, table) for name, own in self.modes.items()}, names=["mode"])

    @property
    def residuals(self) -> pd.DataFrame:
        """Cox–Snell residuals H(t) − H(entry), a unit exponential sample if the model holds, for each row of the data.

        Each lies between `lower` and `upper`, which are equal for a failure; a survivor's `upper` is infinite.
        """
        import pandas as pd

        if self.modes:
            return self._of_modes("residuals")
        fit, data = self._fit, self._fit.data
        fit.require_estimate("a residual")
        lower, upper = goodness.residuals_of(fit.model, fit.point, data)
        kind = np.select([data.lower == data.upper, np.isinf(data.upper)], ["failure", "survivor"], "interval")
        return pd.DataFrame({"lower": lower, "upper": upper, "count": data.count.astype(np.int64), "kind": kind})

    def to_dict(self) -> dict[str, Any]:
        """`levels`, `tests`, `warnings` and `notes`, and any `modes`, in strict JSON types, with None for NaN."""
        sentences = {"warnings": list(self.warnings), "notes": list(self.notes)}
        if self.modes:
            modes = {name: own.to_dict() for name, own in self.modes.items()}
            tables = {
                key: [{"mode": name, **row} for name, own in modes.items() for row in own[key]]
                for key in ("levels", "tests")
            }
            return tables | sentences | {"modes": modes}
        table = self._level_table
        stresses = [{}] if table.index.names == [None] else table.index.to_frame().to_dict("records")
        levels = [{"at": at, **row} for at, row in zip(stresses, _records(table), strict=True)]
        return {"levels": levels, "tests": _records(self.tests)} | sentences

    def _tables(self) -> list[tuple[str, pd.DataFrame]]:
        if self.modes:
            return [
                (f"Mode '{name}': {one}", table) for name, own in self.modes.items() for one, table in own._tables()
            ]
        table, tests = self._level_table, self.tests
        title = "Steps" if self._fit.model.stress.varies_in_time else "Each level on its own"
        if len(table) > _SHOWN_LEVELS:
            title += f" (the first {_SHOWN_LEVELS} of {len(table):,})"
        table = table.head(_SHOWN_LEVELS).dropna(axis=1, how="all")
        if table.index.names != [None]:
            table = table.rename(index=lambda value: value if isinstance(value, str) else f"{value:.6g}")
            table = table.reset_index(allow_duplicates=True)
        tests["df"] = ["" if outcome.df is None else outcome.df for outcome in self._outcomes]
        tests["p_value"] = [*map(p_text, tests["p_value"])]
        return [(name, frame.map(_cell)) for name, frame in ((title, table), ("Tests", tests)) if len(frame)]

    def _sentences(self) -> list[tuple[str, str]]:
        return [*(("Warning", text) for text in self.warnings), *(("Note", text) for text in self.notes)]

    def __repr__(self) -> str:
        tables = [f"{title}\n{frame.to_string(index=False)}" for title, frame in self._tables()]
        sentences = "\n".join(f"{kind}: {text}" for kind, text in self._sentences())
        return printable("\n\n".join([f"Checks of {self._fit.model}", *tables, sentences]).rstrip())

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>Checks of {escape(str(self._fit.model))}</strong></p>"]
        parts += [f"<p>{escape(title)}</p>{frame.to_html(index=False, border=0)}" for title, frame in self._tables()]
        parts += [f"<p><strong>{kind}:</strong> {escape(text)}</p>" for kind, text in self._sentences()]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def check(fit: Result, *, resamples: int = 999, seed: int | None = None) -> Checks:
    """Test a fit's assumptions: assumed values, common slopes, the shape, the life-stress relation, and the family.

    All but the last compare 2 · (log-likelihood of a freer model − that of the simpler one) with χ². The last is the
    Kolmogorov–Smirnov distance sup |G(u) − u| of u = F(t) from uniform, with a p-value from `resamples` simulated and
    refitted tests (0 for none). `seed` defaults to the fit's. Each failure mode is checked on its own.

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
    if fit.modes:
        return _by_mode(fit, {name: check(own, resamples=resamples, seed=seed) for name, own in fit.modes.items()})
    if not fit.has_estimate:
        return Checks(fit, (), (), (f"The fit's status is {fit.status}, so there is no model to test.",))
    mle = fit if fit.method == "mle" else quiet_fit("mle", fit.model, fit.data)
    if mle.status == "ok":
        ratios, notes = ratio_tests(mle)
    else:
        ratios, notes = [], [f"There are no likelihood-ratio tests: by maximum likelihood the status is {mle.status}."]
    if mle is not fit:
        notes.insert(0, "The fits per level and the likelihood-ratio tests refit the data by maximum likelihood.")
    distances = _kolmogorov_smirnov(fit, mle, int(resamples), seed, notes)
    # The two p-values judge one thing, and the bootstrap's is the better.
    failed = [outcome for outcome in ratios if outcome.failed] + [one for one in distances if one.failed][-1:]
    return Checks(fit, (*ratios, *distances), tuple(outcome.warning for outcome in failed), tuple(notes))


def _by_mode(fit: Result, modes: dict[str, Checks]) -> Checks:
    shared = [note for note in next(iter(modes.values())).notes if all(note in own.notes for own in modes.values())]
    notes = ["Each mode is checked on its own, with the other modes' failures as survivors.", *shared]
    notes += by_name({name: own.notes for name, own in modes.items()}, known=shared)
    # The answer does not rest on the model of a mode that is designed out.
    warnings = by_name({part.name: modes[part.name].warnings for part in fit.model.parts})
    return Checks(fit, (), tuple(warnings), tuple(notes), modes)


def _kolmogorov_smirnov(fit: Result, mle: Result, resamples: int, seed: int, notes: list[str]) -> list[Outcome]:
    model, data, found = fit.model, fit.data, []
    complete = bool((data.lower == data.upper).all())
    if not (complete or resamples):
        notes.append("The data are censored, so the Kolmogorov–Smirnov test needs the bootstrap, which was not run.")
        return []
    fault = f"lives depart from the fitted {model.family.name} model"
    advice = "look at the probability plot, and compare other families"
    distance, tied = goodness.distance_of(model, fit.point, data), goodness.tied_failures(model, data)
    if tied > _MANY_TIES * data.failures:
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
