"""The top of the report: the answer in sentences, or the reason that there is none."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from accelife.answers import Answers
from accelife.models.results.estimate import Estimate, shown
from accelife.models.results.result import ASSUMED, METHOD_NAMES, Result
from accelife.plots.style import place_text
from accelife.reporting.blocks import Block, Table

INTERVAL_NAMES = {
    "profile": "profile likelihood",
    "wald": "Wald",
    "wald-plain": "plain Wald, estimate ± z · se",
    "bootstrap-p": "percentile bootstrap",
    "bootstrap-t": "bootstrap-t",
    "eti": "posterior quantiles",
    "hdi": "highest posterior density",
}
_FAILURES = {
    "no_maximum": "These data have no best fit under this model.",
    "not_identifiable": "These data cannot determine this model's parameters.",
    "not_converged": "The computation did not converge.",
}


class Headline(NamedTuple):
    sentences: list[str]
    basis: str
    """The model and the method, or for a failed fit the reason."""


def use_text(fit: Result, answers: Answers) -> str:
    """Where the answers hold, as " at 130 °C"; empty for a model without stress."""
    at, kept = answers.mission or answers.at, [part.name for part in fit.model.parts]
    place = f" {place_text(fit.model, fit.model.use(at))}" if at or fit.model.stress.has_factor else ""
    left_out = " and ".join(f"'{name}'" for name in fit.modes if name not in kept)
    return place + f" without {left_out}" * bool(left_out)


def _time_text(fit: Result, name: str) -> str:
    """The time in a reliability's name."""
    return f"{float(name[2:-1]):,.15g} {fit.data.time_unit or ''}".rstrip()


def _sentence(fit: Result, found: Estimate, where: str) -> str:
    subject, unit = found.name, f" {fit.data.time_unit}" if fit.data.time_unit else ""
    if found.name.startswith("R("):
        subject, unit = f"Reliability over {'a time of ' * (not unit)}{_time_text(fit, found.name)}", ""
    estimate, lower, upper = (shown(value, found.name) for value in (found.estimate, found.lower, found.upper))
    level, method, bayesian = f"{found.level * 100:g}%", INTERVAL_NAMES[found.method], fit.method.startswith("bayes")
    has_lower = not (found.open_lower or math.isnan(found.lower))
    has_upper = not (found.open_upper or math.isnan(found.upper))
    estimate += unit + f" (posterior {found.statistic_text})" * (found.statistic == "mean")
    estimated = f"{subject}{where} is estimated at {estimate}"
    if found.bound != "two-sided":
        if not (has_lower if found.bound == "lower" else has_upper):
            return f"{estimated}, but no {level} {found.bound} bound can be given ({method})."
        sureness = f"with {level} {'posterior probability' if bayesian else 'confidence'}"
        return f"{subject}{where} is {found.interval_text}{unit}, {sureness} ({method}); the estimate is {estimate}."
    interval = f"{level} {'credible' if bayesian else 'confidence'} interval"
    if has_lower and has_upper:
        return f"{estimated}, with a {interval} of {lower} to {upper}{unit} ({method})."
    if has_lower or has_upper:
        extent = f"starts at {lower}{unit} and has no upper" if has_lower else f"ends at {upper}{unit} and has no lower"
        return f"{estimated}; its {interval} {extent} limit ({method})."
    return f"{estimated}, but its {interval} has no limits ({method})."


def headline(fit: Result, answers: Answers) -> Headline:
    if fit.status != "ok":
        reason = f"{_FAILURES[fit.status]} The status is {fit.status}, so this report gives no life and no interval."
        return Headline(["No answer: do not use this fit."], reason)
    data = fit.data
    basis = (
        f"The model is '{fit.model.name}', fitted by {METHOD_NAMES[fit.method]} to {data.units:,} units, of which "
        f"{data.failures:,} failed."
    )
    if not answers.use:
        return Headline(["No use condition was given, so this report gives no life."], basis)
    first, where = answers.use[0], use_text(fit, answers)
    asked = [first, *(one for one in answers.use if one.name.startswith("R("))]
    meaning = f"{first.name} is the time by which {first.name[1:]}% of units fail."
    unit = " Times are in the data's own unit, which the data do not name." * (not data.time_unit)
    return Headline([_sentence(fit, one, where) for one in asked], f"{meaning} {basis}{unit}")


def estimate_table(fit: Result, caption: str, what: str, labels: Sequence[str], found: Sequence[Estimate]) -> Table:
    first, bayesian = next(one for one in found if one.method != ASSUMED), fit.method.startswith("bayes")
    kind = "interval" if first.bound == "two-sided" else f"{first.bound} bound"
    header = [what, "Estimate", f"{first.level * 100:g}% {kind}", "Posterior sd" if bayesian else "Standard error"]
    rows = [
        [label, shown(one.estimate, one.name), one.interval_text, shown(one.se)] + [one.statistic_text] * bayesian
        if one.method != ASSUMED
        else [label, f"{one.estimate:.12g}", "assumed, not estimated", ""] + [""] * bayesian
        for label, one in zip(labels, found, strict=True)
    ]
    return Table(f"{caption} ({INTERVAL_NAMES[first.method]})", header + ["Estimate is the"] * bayesian, rows, (0, 4))


def life_table(fit: Result, answers: Answers) -> list[Block]:
    if fit.status != "ok" or not answers.use:
        return []
    unit = f", {fit.data.time_unit}" if fit.data.time_unit else ""
    labels = [
        f"Reliability at {_time_text(fit, one.name)}"
        if one.name.startswith("R(")
        else {"B50": "B50 (median)", "mean_life": "Mean life"}.get(one.name, one.name) + unit
        for one in answers.use
    ]
    return [estimate_table(fit, f"Life{use_text(fit, answers)}", "Quantity", labels, answers.use)]
