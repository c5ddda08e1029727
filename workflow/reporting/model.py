"""The report's account of the model: its formulas, its parameters, and the checks of its assumptions."""

import math
from typing import Any

import numpy as np

from accelife.answers import Answers
from accelife.frequentist.checks.check import Checks, check
from accelife.models.families.base import ScaleFamily
from accelife.models.model import Model
from accelife.models.results.estimate import shown
from accelife.models.results.result import Result
from accelife.models.stress.partial import AcceleratedGroup, StepStress
from accelife.models.stress.profile import StressProfile
from accelife.models.stress.relations import BOLTZMANN_EV_PER_K
from accelife.models.stress.terms import Term
from accelife.plots.panels import parameter_label
from accelife.plots.style import condition_text
from accelife.reporting.answer import estimate_table, use_text
from accelife.reporting.blocks import Block, Bullets, Section, Table, Text, left_out, p_text
from accelife.reporting.data import MOST_LEVELS, exact, first_of, stress_headers

_FAMILIES = {
    "exponential": ("an exponential", "exp(−t / scale)"),
    "weibull": ("a Weibull", "exp(−(t / scale)^shape)"),
    "lognormal": ("a lognormal", "1 − Φ(ln(t / scale) / shape)"),
    "loglogistic": ("a log-logistic", "1 / (1 + (t / scale)^shape)"),
    "inverse-weibull": ("an inverse Weibull", "1 − exp(−(t / scale)^(−shape))"),
    "nadarajah-haghighi": ("a Nadarajah–Haghighi", "exp(1 − (1 + t / scale)^shape)"),
    "kumaraswamy-iw": ("a Kumaraswamy inverse Weibull", "(1 − exp(−(t / scale)^(−shape)))^outer_shape"),
    "hjorth": ("a Hjorth", "(1 + t)^(−early) · exp(−wearout · t² / 2)"),
}
_RELATIONS = {"linear": "log-linear", "power": "inverse power", "arrhenius": "Arrhenius", "eyring": "Eyring"}
_KELVIN = {"C": "{} + 273.15", "K": "{}", "F": "({} + 459.67) · 5/9"}
_OBJECTIVES = {"mle": "log-likelihood", "mps": "log product of spacings"}
_LEVEL_COLUMNS = {"log_likelihood": "Log-likelihood", "ks_distance": "K–S distance", "ks_p_value": "K–S p"}


def _in_words(model: Model) -> str:
    stress, family = model.stress, model.family
    lives = (
        f"Lives follow {_FAMILIES[family.name][0] if family.name in _FAMILIES else f'the {family.name}'} distribution."
    )
    relations = " and ".join(f"the {_RELATIONS[term.relation]} relation in '{term.column}'" for term in stress.terms)
    if isinstance(stress, StepStress):
        effect = (
            f"Units run at use conditions until time {exact(stress.change_time)}, then age faster by a constant factor."
        )
    elif isinstance(stress, AcceleratedGroup):
        effect = f"Units with '{stress.column}' = 1 have the hazard at use conditions times a constant factor."
    elif isinstance(stress, StressProfile):
        effect = f"Each step's stress sets the scale by {relations}, and damage adds up (cumulative exposure)."
    elif stress.terms:
        effect = (
            f"Stress changes {'only the scale' if isinstance(family, ScaleFamily) else 'its rates'}, by {relations}."
        )
    else:
        effect = "All units are at one condition."
    return f"{lives} {effect} S(t) is the share still running at time t."


def _temperature(model: Model, term: Term) -> str:
    thermal = [one for one in model.stress.terms if one.is_thermal]
    return "T" if len(thermal) == 1 else f"T{thermal.index(term) + 1}"


def _covariate(model: Model, term: Term) -> str:
    if term.is_thermal:
        return f"−1 / (k · {_temperature(model, term)})"
    return f"ln [{term.column}]" if term.relation == "power" else f"[{term.column}]"


def _relation_lines(model: Model) -> list[str]:
    family, terms, lines = model.family, model.stress.terms, []
    names = iter(parameter.name for parameter in model.general[len(family.shapes) :])
    for stressed in family.stressed if terms else ():
        line = f"ln {stressed} = {next(names)}"
        for term in terms:
            sign, kelvin = "+" if isinstance(family, ScaleFamily) == term.is_thermal else "−", term.is_thermal
            product = f"/ (k · {_temperature(model, term)})" if kelvin else f"· {_covariate(model, term)}"
            line += f" {sign} {next(names)} {product}"
            line += f" − ln {_temperature(model, term)}" if term.relation == "eyring" else ""
        lines.append(line)
    return lines


def formula_lines(model: Model) -> list[str]:
    """The model in symbols, under the names in the table of parameters. A column's value is in square brackets."""
    stress, family = model.stress, model.family
    if model.paper:
        lines = [model.paper.formula, *(f"s = {_covariate(model, term)}" for term in stress.terms)]
        lines += [f"τ = {exact(stress.change_time)}"] if isinstance(stress, StepStress) else []
    else:
        own = f"that of the family '{family.name}', as defined in Python"
        lines = [f"S(t) = {_FAMILIES[family.name][1] if family.name in _FAMILIES else own}", *_relation_lines(model)]
        if isinstance(stress, StepStress):
            lines.append(f"after τ = {exact(stress.change_time)}, t is replaced by τ + factor · (t − τ)")
        elif isinstance(stress, AcceleratedGroup):
            lines.append("in the accelerated group, S(t) is replaced by S(t)^factor")
        elif isinstance(stress, StressProfile):
            lines.append("on test, t / scale is replaced by Σ (time spent in a step) / (scale in that step)")
    kelvins = [
        f"{_temperature(model, term)} = {_KELVIN[term.temperature_unit].format(f'[{term.column}]')}, in kelvin"
        for term in stress.terms
        if term.is_thermal
    ]
    return lines + kelvins + [f"k = {BOLTZMANN_EV_PER_K:.6e} eV/K"] * bool(kelvins)


def model_section(fit: Result, answers: Answers) -> Section:
    model = fit.model
    source = f" The parameters are those of {model.paper.citation}." if model.paper else ""
    blocks: list[Block] = [Text(_in_words(model) + source), Text("\n".join(formula_lines(model)), "formula")]
    if fit.status != "ok":
        absent = f"There are no estimates and no acceleration factors, because the status is {fit.status}."
        return Section("Model", [*blocks, Text(absent + _remnants(fit, answers), "missing")])
    labels = [parameter_label(fit, name) for name in model.parameter_names]
    blocks.append(estimate_table(fit, "Parameters", "Parameter", labels, answers.parameters))
    if not fit.method.startswith("bayes"):
        blocks.append(Text(f"The maximised {_OBJECTIVES[fit.method]} is {fit.objective:,.4f}.", "note"))
    if answers.acceleration:
        caption = f"Acceleration factors: median life{use_text(fit, answers)} over median life as tested"
        labels = [_tested_text(fit, answers, one.name) for one in answers.acceleration]
        blocks.append(estimate_table(fit, caption, "Tested at", labels, answers.acceleration))
    elif model.stress.terms and not answers.use:
        blocks.append(Text("Acceleration factors are left out, because no use condition was given.", "missing"))
    return Section("Model", blocks)


def _remnants(fit: Result, answers: Answers) -> str:
    """What can still be said of an objective that levels off."""
    if fit.status != "no_maximum" or not math.isfinite(fit.objective):
        return ""
    settled = ", ".join(
        f"{one.name} → {shown(one.estimate)}" for one in answers.parameters if math.isfinite(one.estimate)
    )
    limit = f" The {_OBJECTIVES[fit.method]} rises towards {fit.objective:,.4f} without reaching it"
    return f"{limit}{f', while {settled}' * bool(settled)}."


def _tested_text(fit: Result, answers: Answers, name: str) -> str:
    if fit.model.stress.has_factor:
        return "Use conditions" if any(answers.at.values()) else "Accelerated conditions"
    return condition_text(fit.model, np.array(name.removeprefix("AF(").removesuffix(")").split(","), dtype=float))


def checks_section(fit: Result) -> Section:
    title = "Checks of the model"
    if fit.status != "ok":
        return Section(title, [Text(f"The checks are left out, because the status is {fit.status}.", "missing")])
    try:
        checks = check(fit)
        blocks = [*_tests(checks), *_own_fits(fit, checks), Bullets(checks.notes)]
    except Exception as error:
        sentence = left_out("Every check of the model", error)
        return Section(title, [Text(sentence, "missing")], [sentence])
    return Section(title, blocks, checks.warnings)


def _tests(checks: Checks) -> list[Block]:
    rows = [
        [
            row["test"][0].upper() + row["test"][1:],
            shown(row["statistic"]),
            str(row["df"] or ""),
            p_text(row["p_value"]),
            row["conclusion"],
        ]
        for row in checks.tests.to_dict("records")
    ]
    if not rows:
        return [Text("No test applies to these data.", "missing")]
    reading = (
        "A p-value below 0.05 speaks against the model. A larger one does not prove it, least of all beyond the test."
    )
    return [Table("Tests", ["Test", "Statistic", "df", "p", "Conclusion"], rows, (0, 4)), Text(reading, "note")]


def _own_fits(fit: Result, checks: Checks) -> list[Block]:
    if not fit.model.stress.columns:
        return []
    table = checks.levels
    names = [
        name for name in table.dropna(axis=1, how="all").columns[3:] if f"{name}_se" in table or name in _LEVEL_COLUMNS
    ]
    levels = table.index.to_frame().to_numpy()[:MOST_LEVELS]
    rows = [
        [*map(exact, level), f"{row['failures']:,}", *(_own_cell(row, name, name == names[0]) for name in names)]
        for level, row in zip(levels, table.head(MOST_LEVELS).to_dict("records"), strict=True)
    ]
    if not names:
        return [Text("No level has a fit of its own.", "missing")]
    header = [
        *stress_headers(fit),
        "Failures",
        *(_LEVEL_COLUMNS.get(name) or parameter_label(fit, name) for name in names),
    ]
    caption = f"Each level fitted on its own{first_of(len(table))}, with standard errors in brackets"
    return [Table(caption, header, rows, range(levels.shape[1]))]


def _own_cell(row: dict[str, Any], name: str, is_first: bool) -> str:
    if row["status"] != "ok":
        return "no estimate" * is_first
    if math.isnan(row[name]):
        return ""
    return f"{shown(row[name])} ({shown(row[f'{name}_se'])})" if f"{name}_se" in row else shown(row[name])
