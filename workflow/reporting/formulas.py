"""A model in words and in symbols, written out from its tables of terms and parameters."""

from itertools import product
from typing import NamedTuple

from accelife.models.families.base import ScaleFamily
from accelife.models.families.jets import CLOCK
from accelife.models.model import Model
from accelife.models.parameters import RATIO
from accelife.models.stress.relations import BOLTZMANN_EV_PER_K
from accelife.models.stress.terms import Term
from accelife.reporting.blocks import exact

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
_KELVIN = {"C": "{} + 273.15", "K": "{}", "F": "({} + 459.67) · 5/9"}
_INVERSE = "−1 "


def in_words(model: Model) -> str:
    """What is assumed of lives, and of what stress does to them."""
    lives = f"Lives follow {_distribution(model)}."
    if model.parts:
        each = ", and ".join(f"{_distribution(part.model)} for '{part.name}'" for part in model.parts)
        lives = f"A unit fails by the first mode to strike. Each has parameters of its own, in {each}."
    source = "".join(
        dict.fromkeys(f" The parameters are those of {one.paper.citation}." for one in _each(model) if one.paper)
    )
    return f"{lives} {_effect(_each(model)[0])} S(t) is the share still running at time t.{source}"


def _each(model: Model) -> list[Model]:
    return [part.model for part in model.parts] or [model]


def _distribution(model: Model) -> str:
    name = model.family.name
    return f"{_FAMILIES[name][0] if name in _FAMILIES else f'the {name}'} distribution"


def _effect(model: Model) -> str:
    stress, names = model.stress, model.stress.condition_names
    if RATIO in model.table.predictors:
        return f"Units with '{names[0]}' = 1 have the hazard at use conditions times a constant factor."
    if stress.has_factor:
        return (
            f"Units run at use conditions until time {exact(stress.changes[0])}, then age faster by a constant factor."
        )
    if not stress.terms:
        return "All units are at one condition."
    moved = "the scale" if isinstance(model.family, ScaleFamily) else "its rates"
    relations = " and ".join(
        f"the {term.form.title} relation in '{term.column}'" for term in stress.terms if not term.is_category
    )
    found = [f"Stress changes {moved} by {relations}."] * bool(relations)
    found += [
        f"Each '{term.column}' multiplies {moved} by a factor of its own, against {term.labels[0]}."
        for term in stress.terms
        if term.is_category and term.labels
    ]
    found += [
        f"The relation in '{names[a]}' is curved." if a == b else f"The effect of '{names[a]}' depends on '{names[b]}'."
        for a, b in stress.interactions
    ]
    if stress.shape_by:
        found.append(f"The shape depends on {' and '.join(f"'{names[i]}'" for i in stress.shape_by)}.")
    elif model.family.shapes:
        found.append("The shape is the same at every stress.")
    return " ".join(found + ["As stress changes, damage adds up (cumulative exposure)."] * stress.varies_in_time)


class _Column(NamedTuple):
    """A column of the design matrix, as it follows a parameter: "· ln [volts]", or "/ (k · T)" with a sign of −1."""

    sign: int
    text: str


def _temperature(model: Model, term: Term) -> str:
    thermal = [one for one in model.stress.terms if one.is_thermal]
    return "T" if len(thermal) == 1 else f"T{thermal.index(term) + 1}"


def _covariate(model: Model, term: Term) -> str:
    value = _temperature(model, term) if term.is_thermal else f"[{term.column}]" + " / 100" * (term.whole == 100)
    return term.form.formula.replace("log({})", "ln {}").format(value)


def _columns(model: Model) -> list[_Column]:
    by_term = []
    for term in model.stress.terms:
        if term.is_category:
            by_term.append([_Column(1, f"· [{term.column} = {label}]") for label in term.labels[1:]])
        elif (text := _covariate(model, term)).startswith(_INVERSE):
            by_term.append([_Column(-1, text.removeprefix(_INVERSE))])
        else:
            by_term.append([_Column(1, f"· {text}")])
    pairs = [pair for a, b in model.stress.interactions for pair in product(by_term[a], by_term[b])]
    return [one for own in by_term for one in own] + [_Column(a.sign * b.sign, f"{a.text} {b.text}") for a, b in pairs]


def _predictor_lines(model: Model) -> list[str]:
    """A line for each shape, scale or rate that the terms move."""
    columns, lines = _columns(model), []
    for predictor in model.table.predictors if model.stress.terms else ():
        intercept, *slopes = (one for one in model.table.coefficients if one.predictor == predictor)
        if intercept.parameter.positive:
            continue
        line = f"ln {model.family.stressed[0] if predictor == CLOCK else predictor} = {intercept.parameter.name}"
        for one in slopes:
            sign, text = columns[one.column or 0]
            line += f" {'+' if sign * one.sign * intercept.sign > 0 else '−'} {one.parameter.name} {text}"
        offsets = [term for term in model.stress.terms if term.has_offset and predictor == CLOCK]
        lines.append(line + "".join(f" − ln {_temperature(model, term)}" for term in offsets))
    return lines


def _life_lines(model: Model) -> list[str]:
    stress, name = model.stress, model.family.name
    change = [f"τ = {exact(stress.changes[0])}"] if stress.has_factor and stress.varies_in_time else []
    if model.paper:
        return [model.paper.formula, *(f"s = {_covariate(model, term)}" for term in stress.terms), *change]
    survival = _FAMILIES[name][1] if name in _FAMILIES else f"that of the family '{name}', as defined in Python"
    lines = [f"S(t) = {survival}", *_predictor_lines(model)]
    if RATIO in model.table.predictors:
        lines.append("in the accelerated group, S(t) is replaced by S(t)^factor")
    elif change:
        lines.append(f"after {change[0]}, t is replaced by τ + factor · (t − τ)")
    elif stress.varies_in_time:
        lines.append("on test, t / scale is replaced by ∫ dt / (scale at the stress of the moment)")
    return lines


def formula_lines(model: Model) -> list[str]:
    """The model in symbols, under the names in the table of parameters. A column's value is in square brackets."""
    forms: dict[tuple[str, ...], list[str]] = {}
    for part in model.parts:
        forms.setdefault(tuple(_life_lines(part.model)), []).append(f"'{part.name}'")
    lines = ["S(t) of the unit = the product of the modes' S(t)"] if forms else _life_lines(model)
    for form, names in forms.items():
        lines += [f"for {' and for '.join(names)}:", *(f"    {line}" for line in form)]
    kelvins = [
        f"{_temperature(model, term)} = {_KELVIN[term.temperature_unit].format(f'[{term.column}]')}, in kelvin"
        for term in model.stress.terms
        if term.is_thermal
    ]
    return lines + kelvins + [f"k = {BOLTZMANN_EV_PER_K:.6e} eV/K"] * bool(kelvins)
