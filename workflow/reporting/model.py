"""The report's account of the model: its formulas, its parameters, and its shape and scale at use."""

import math
from dataclasses import replace

import numpy as np

from accelife.answers import Answers
from accelife.models.results import quantities
from accelife.models.results.estimate import Estimate, IntervalOptions, shown
from accelife.models.results.result import ASSUMED, Result
from accelife.plots.panels import parameter_label
from accelife.plots.series import modes_of
from accelife.plots.style import condition_text, with_unit
from accelife.reporting.answer import estimate_table, use_text
from accelife.reporting.blocks import Block, Section, Text
from accelife.reporting.formulas import formula_lines, in_words

_OBJECTIVES = {"mle": "log-likelihood", "mps": "log product of spacings"}
_CUSTOMARY_NAMES = {
    "exponential": {"scale": "scale, the mean life"},
    "weibull": {"shape": "shape β (beta)", "scale": "scale η (eta), the life by which 63.2% fail"},
    "lognormal": {"shape": "shape σ (sigma), the sd of ln life", "scale": "scale, the median life"},
    "loglogistic": {"scale": "scale, the median life"},
}


def distribution_at_use(fit: Result, answers: Answers, options: IntervalOptions) -> list[Block]:
    """The family's own parameters at use, which other programs take as their input."""
    if fit.status != "ok" or not answers.use or (fit.model.stress.has_factor and any(answers.at.values())):
        return []
    labels, found = [], list[Estimate]()
    for mode, own in (modes_of(fit) or {"": fit}).items():
        asked, fixed = quantities.family_parameters(own.model, answers.mission or answers.at), own.model.table.fixed
        two_sided: IntervalOptions = {**options, "bound": "two-sided"}
        estimates = iter(own.answer([one for one in asked if one.name not in fixed], **two_sided))
        for one in asked:
            label = _CUSTOMARY_NAMES.get(own.model.family.name, {}).get(one.name, one.name)
            labels.append(
                f"{mode}: " * bool(mode) + with_unit(label, fit.data.time_unit if one.name == "scale" else None)
            )
            is_assumed = one.name in fixed
            found.append(
                replace(answers.use[0], estimate=fixed[one.name], method=ASSUMED) if is_assumed else next(estimates)
            )
    return [estimate_table(fit, f"The life distribution{use_text(fit, answers)}", "Parameter", labels, found)]


def model_section(fit: Result, answers: Answers) -> Section:
    model = fit.model
    blocks: list[Block] = [Text(in_words(model)), Text("\n".join(formula_lines(model)), "formula")]
    if any(term.is_category for term in model.stress.terms):
        blocks.append(Text("[A = B] is 1 for a unit whose A is B, and 0 for the others.", "note"))
    if fit.status != "ok" and not answers.is_bound_only:
        absent = f"There are no estimates and no acceleration factors, because the status is {fit.status}."
        return Section("Model", [*blocks, Text(absent + _remnants(fit, answers), "missing")])
    labels = [parameter_label(fit, one.name) for one in answers.parameters]
    blocks.append(estimate_table(fit, "Parameters", "Parameter", labels, answers.parameters))
    if fit.status == "ok" and not fit.method.startswith("bayes"):
        blocks.append(Text(f"The maximised {_OBJECTIVES[fit.method]} is {fit.objective:,.4f}.", "note"))
    if answers.acceleration:
        caption = f"Acceleration factors: median life{use_text(fit, answers)} over that at each tested condition"
        labels = [_tested_text(fit, answers, one.name) for one in answers.acceleration]
        blocks.append(estimate_table(fit, caption, "Steady condition", labels, answers.acceleration))
    elif model.stress.terms and not answers.use:
        blocks.append(Text("Acceleration factors are left out, because no use condition was given.", "missing"))
    return Section("Model", blocks)


def _remnants(fit: Result, answers: Answers) -> str:
    """What can still be said of an objective that levels off."""
    if fit.status != "no_maximum" or not math.isfinite(fit.objective):
        return ""
    settled = ", ".join(
        f"{one.name} → {shown(one.estimate)}"
        for one in answers.parameters
        if math.isfinite(one.estimate) and one.method != ASSUMED
    )
    limit = f" The {_OBJECTIVES[fit.method]} rises towards {fit.objective:,.4f} without reaching it"
    return f"{limit}{f', while {settled}' * bool(settled)}."


def _tested_text(fit: Result, answers: Answers, name: str) -> str:
    """The condition in the name of an acceleration factor."""
    if fit.model.stress.has_factor:
        return "Use conditions" if any(answers.at.values()) else "Accelerated conditions"
    listed, terms = name.removeprefix("AF(").removesuffix(")"), fit.model.stress.terms
    cells = listed.split(", ")
    if len(cells) > len(terms):
        # A category's label holds a comma.
        return listed
    values = [term.value(cell if term.is_category else float(cell)) for term, cell in zip(terms, cells, strict=True)]
    return condition_text(fit.model, np.array(values))
