"""Ranking families and relations, with each one's life at use beside it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import product
from typing import TYPE_CHECKING, Any

from accelife.bayesian.fit import quiet_posterior, stated_settings
from accelife.bayesian.inference_data import error_of_sum
from accelife.bayesian.posterior import Posterior
from accelife.censoring.columns import temperature_unit
from accelife.censoring.console import printable
from accelife.censoring.data import LifeData
from accelife.censoring.errors import InputError
from accelife.frequentist.checks.check import check
from accelife.frequentist.fit import Fit, quiet_fit
from accelife.models.families.base import family_names
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import DEFAULT_SEED, checked_request, shown, whole_number
from accelife.models.results.progress import progress_bar
from accelife.models.results.result import Result
from accelife.models.simulation import Plan, prepared
from accelife.models.stress.base import Condition, Stress
from accelife.models.stress.relations import CATEGORY, relation_name
from accelife.models.stress.terms import Term, coefficient_names

if TYPE_CHECKING:
    import pandas as pd

# Within this much of the best, in AICc or in −2·elpd, the data give a model real support.
PLAUSIBLE = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`table` has a row for each candidate, best first, and `fits` the matching results (None where one was refused).

    `delta` is the distance from the best in AICc, or for Bayes in −2·elpd.
    """

    quantity: str | None
    table: pd.DataFrame
    fits: tuple[Result | None, ...]
    verdict: str
    warnings: tuple[str, ...]

    def _shown(self) -> pd.DataFrame:
        scores = [
            name for name in ("log_likelihood", "aicc", "bic", "elpd_loo", "delta", "delta_se") if name in self.table
        ]
        table = self.table.drop(columns="note")
        table[scores] = table[scores].map(lambda value: f"{value:.2f}" if math.isfinite(value) else "n/a")
        return table.rename(columns={"estimate": self.quantity})

    def __repr__(self) -> str:
        table = self._shown().to_string(index=False, float_format=shown, na_rep="n/a")
        return printable("\n".join([self.verdict, "", table, *(f"\nWarning: {text}" for text in self.warnings)]))

    def _repr_html_(self) -> str:
        table = self._shown().to_html(border=0, index=False, float_format=shown, na_rep="n/a")
        return f"<p>{escape(self.verdict)}</p>{table}" + "".join(f"<p>{escape(text)}</p>" for text in self.warnings)


def compare(
    models: Model | Sequence[Model],
    data: LifeData,
    at: Condition = None,
    *,
    families: Sequence[str] = (),
    relations: Sequence[str] = (),
    method: str = "mle",
    percent: float = 10,
    level: float = 0.95,
    sampler: str = "independence",
    scheme: Plan | None = None,
    seed: int = DEFAULT_SEED,
    progress: bool = True,
) -> Comparison:
    """Rank by AICc = −2ℓ + 2k + 2k(k + 1)/(n − k − 1) and BIC = −2ℓ + k log n, with n units; for Bayes, by LOO.

    A list of models is compared as it is. A single model is a pattern: every family is tried in it (or `families`),
    with every relation that suits each stress (or `relations`). A candidate that fails is a row with its reason.

    >>> import accelife as al
    >>> model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
    >>> found = al.compare(model, al.read("motorettes"), {"temp_c": 130}, families=["lognormal", "weibull"])
    >>> found.table.loc[0, "model"]
    'weibull'
    """
    import pandas as pd

    if method not in ("mle", "bayes"):
        raise InputError(f"models are compared by their likelihood, so the method is mle or bayes, not '{method}'.")
    checked_request(level, "wald", "two-sided", ("wald",), method)
    stated_settings(sampler, None, None, None, None)
    seed, listed = whole_number("the seed", seed, 0), [models] if isinstance(models, Model) else list(models)
    if (
        not listed
        or not all(isinstance(one, Model) for one in listed)
        or (not isinstance(models, Model) and (families or relations))
    ):
        raise InputError("give either a list of Models, or one Model with the families and relations to try in it.")
    first, data = prepared(listed[0], data, scheme)
    name = quantities.b_life(first, percent, at).name if at or not first.stress.terms else None
    names = list(dict.fromkeys(Model(name).name for name in families)) or family_names()
    # An assumed shape is meant for the pattern's family, or if that is not tried, for the first that is.
    owner = None if {first.name, first.family.name} & {*names} else names[0]
    candidates = list(_varied(first, names, relations)) if isinstance(models, Model) else [(m.name, m) for m in listed]
    rows, fits = [], []
    far: dict[str, str] = {}
    with progress_bar("Fitting", len(candidates), progress) as show:
        for label, candidate in candidates:
            stress = candidate if isinstance(candidate, Stress) else candidate.stress
            row: dict[str, Any] = {"model": label, "stress": ", ".join(t.relation for t in stress.terms) or str(stress)}
            row["stress"] += _additions(candidate) if isinstance(candidate, Model) else ""
            fit: Result | None = None
            try:
                model = first.with_family(label, candidate, owner) if isinstance(candidate, Stress) else candidate
                fit = (
                    quiet_posterior(model, data, sampler, seed)
                    if method == "bayes"
                    else quiet_fit("mle", model, data, "profile")
                )
                row |= scores(fit)
                if name and fit.status == "ok":
                    life = fit.answer([quantities.b_life(fit.model, percent, at)], level=level)[0]
                    row |= {"estimate": life.estimate, "lower": life.lower, "upper": life.upper}
                    far |= {note.partition(" = ")[0]: note for note in life.notes if "far outside" in note} | far
            except InputError as error:
                fit, row = None, row | {"status": "refused", "note": str(error)}
            rows.append(row)
            fits.append(fit)
            show(len(rows))
    criteria = ["elpd_loo", "delta", "delta_se"] if method == "bayes" else ["log_likelihood", "aicc", "bic", "delta"]
    lives = ["estimate", "lower", "upper"] if name else []
    table = pd.DataFrame(rows, columns=["model", "stress", "status", *criteria, *lives, "note"])
    score = -2 * table["elpd_loo"] if method == "bayes" else table["aicc"]
    table["delta"] = score - score.min()
    if method == "bayes" and score.notna().any():
        best = rows[score.idxmin()]["pointwise"]
        table["delta_se"] = [2 * error_of_sum(row.get("pointwise", math.nan) - best, data.count) for row in rows]
    table = table.sort_values(["delta", "bic"] if method == "mle" else "delta", kind="stable")
    noted = table[table["note"] != ""].groupby("note", sort=False)
    ranked = tuple(fits[position] for position in table.index)
    best = ranked[0] if ranked[0] and ranked[0].status == "ok" else None
    cautions = [*far.values(), *((*best.warnings, *check(best, resamples=0).warnings) if best else ())]
    cautions += assumed_for_one_family(first, owner) if isinstance(models, Model) and len(names) > 1 else []
    if name and isinstance(best, Fit) and best.few_failures:
        cautions.append(
            f"With only {best.few_failures}, these profile limits can miss more often than their level says; for "
            "limits to sign, fit the model that you choose with --interval calibrated."
        )
    cautions += _ties(table[table["delta"] <= PLAUSIBLE])
    cautions += [f"{'; '.join(map(_label, group.itertuples()))}: {note}" for note, group in noted]
    return Comparison(name, table.reset_index(drop=True), ranked, _verdict(table, name), tuple(cautions))


def assumed_for_one_family(model: Model, owner: str | None = None) -> list[str]:
    """A sentence on the assumed values that `with_family` does not hand on, if there are any."""
    own = " and ".join(name for name in model.table.fixed if name not in model.table.fixed_effects)
    sentence = f"The assumed {own} holds for {owner or model.name} only. In other families it would mean something else"
    return [f"{sentence}, so they estimate it."] * bool(own)


def _additions(model: Model) -> str:
    """What tells listed models of one family and relation apart."""
    stress, names = model.stress, model.stress.condition_names
    found = [f"{names[a]} × {names[b]}" for a, b in stress.interactions]
    found += [f"shape by {names[position]}" for position in stress.shape_by]
    return "".join(f"; {one}" for one in [*found, *(f"{name} = {value:g}" for name, value in model.fixed.items())])


def _varied(model: Model, families: Sequence[str], relations: Sequence[str]) -> Iterator[tuple[str, Stress]]:
    stress = model.stress
    if relations and not stress.terms:
        raise InputError("relations can be compared only for a model with a stress. Add --stress, or leave them out.")
    stated = [relation_name(relation) for relation in relations]
    if CATEGORY in stated:
        raise InputError("a category is no relation to compare. Give it with its column: --stress COLUMN:category.")
    numeric = sum(not term.is_category for term in stress.terms)
    choices = [_relations_to_try(term, stated, alone=numeric == 1) for term in stress.terms]
    assumed = {name for own in [part.model for part in model.parts] or [model] for name in own.table.fixed}
    for term, slopes, choice in zip(stress.terms, coefficient_names(stress.terms), choices, strict=True):
        # An assumed slope is in the units of its own relation.
        if assumed.intersection(slopes):
            if stated and numeric == 1 and choice != [term.relation]:
                raise InputError(
                    f"the assumed {slopes[0]} belongs to the {term.relation} relation, so no other can be tried with "
                    "it. Leave out --relation or that --fix."
                )
            choice[:] = [term.relation]
    for combination in product(*choices):
        try:
            varied = stress.with_relations(combination)
        except InputError:
            if stated:
                raise
            continue
        yield from ((name, varied) for name in families)


def _relations_to_try(term: Term, stated: list[str], alone: bool) -> list[str]:
    """The usual relations for this kind of stress, and always the one that the user named."""
    if term.is_category:
        return [CATEGORY]
    # A temperature under a relation of the user's choice, such as a power of a swing, is no absolute temperature.
    thermal = term.is_thermal or (temperature_unit(term.column) and term.relation == "linear")
    usual = list(
        dict.fromkeys([*(("arrhenius", "eyring", "linear") if thermal else ("linear", "power")), term.relation])
    )
    # With several stresses, a stated relation goes only to those that it suits.
    return list(dict.fromkeys(stated)) if stated and alone else [one for one in usual if one in stated] or usual


def scores(fit: Result) -> dict[str, Any]:
    """What a fit is ranked by, with its status and a note."""
    if fit.status != "ok":
        return {"status": fit.status, "note": fit.warnings[0]}
    if isinstance(fit, Posterior):
        loo = fit.loo()
        doubt = "One unit sways the fit so much that its LOO score is uncertain (Pareto k above 0.7)."
        return {
            "status": "ok",
            "elpd_loo": loo.elpd,
            "pointwise": loo.pointwise,
            "note": doubt * (loo.pareto_k_max > 0.7),
        }
    # A mode that is left out is not part of what is ranked.
    objective = sum(fit.modes[part.name].objective for part in fit.model.parts) if fit.modes else fit.objective
    size, units, deviance = len(fit.model.parameters), fit.data.units, -2 * objective
    enough = units > size + 1
    return {
        "status": "ok",
        "log_likelihood": objective,
        "aicc": deviance + 2 * size * units / (units - size - 1) if enough else math.nan,
        "bic": deviance + size * math.log(units),
        "note": "" if enough else f"AICc needs more than {size + 1} units.",
    }


def _ties(plausible: pd.DataFrame) -> list[str]:
    tied = plausible[(plausible["delta"] < 1e-6) & plausible["model"].duplicated(keep=False)]
    if len(tied) < 2:
        return []
    return [
        f"{' and '.join(map(_label, tied.itertuples()))} fit exactly alike, as any relation does through two levels, "
        "so their order means nothing; choose the relation on physical grounds."
    ]


def _label(row: Any) -> str:
    return f"{row.model} ({row.stress})"


def _verdict(table: pd.DataFrame, quantity: str | None) -> str:
    plausible = table[table["delta"] <= PLAUSIBLE]
    if plausible.empty:
        return "No candidate could be ranked; see the reasons below."
    best = f"{_label(next(plausible.itertuples()))} ranks first"
    undetermined = int((table["status"] == "not_identifiable").sum())
    doubt = f" The data cannot determine {undetermined} of the candidates, which may fit as well and give other lives."
    return _rivals(best, plausible, quantity) + doubt * bool(undetermined)


def _rivals(best: str, plausible: pd.DataFrame, quantity: str | None) -> str:
    if len(plausible) == 1:
        return f"{best}, and no other candidate comes close."
    close = f"{best}, but the data hardly tell it from {len(plausible) - 1} more (delta up to {PLAUSIBLE:g})"
    if quantity is None:
        return f"{close}."
    lives = f"{quantity} runs from {shown(plausible['estimate'].min())} to {shown(plausible['estimate'].max())}"
    return f"{close}. Among them {lives}, and the least lower limit is {shown(plausible['lower'].min())}."
