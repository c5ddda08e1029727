"""The top of the report: the answer in sentences, or the reason that there is none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from accelife.answers import FROM_ASSUMED, Answers, follows_from_assumed, limits_heading, with_ppm
from accelife.models.results.estimate import Estimate, shown
from accelife.models.results.result import ASSUMED, METHOD_NAMES, Result
from accelife.plots.style import place_text
from accelife.reporting.blocks import Block, Table, Text

INTERVAL_NAMES = {
    "profile": "profile likelihood",
    "wald": "Wald",
    "wald-plain": "plain Wald, estimate ± z · se",
    "bootstrap-p": "percentile bootstrap",
    "bootstrap-t": "bootstrap-t",
    "calibrated": "calibrated by simulation",
    "chi-square": "chi-square",
    "eti": "posterior quantiles",
    "hdi": "highest posterior density",
}
_OVER_A_TIME = {"R": "Reliability", "F": "Fraction failed", "FIT": "Mean failure rate"}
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


def _over_a_time(fit: Result, name: str) -> tuple[str, str, str] | None:
    """For R(T), F(T) and FIT(T): the quantity in words, the time, and the quantity's own unit."""
    symbol, _, rest = name.partition("(")
    if symbol not in _OVER_A_TIME:
        return None
    time, _, in_unit = rest.partition(")")
    unit = "FIT" if symbol == "FIT" else in_unit.removeprefix(" in ")
    return _OVER_A_TIME[symbol], f"{float(time):,.15g} {fit.data.time_unit or ''}".rstrip(), unit


def _sentence(fit: Result, found: Estimate, where: str) -> str:
    subject, unit = found.name, fit.data.time_unit or ""
    if over := _over_a_time(fit, found.name):
        subject, unit = f"{over[0]} over {'a time of ' * (not unit)}{over[1]}", over[2]
    subject, unit = subject + where, f" {unit}".rstrip()
    estimate, lower, upper = (shown(value, found.name) for value in (found.estimate, found.lower, found.upper))
    level, method, bayesian = f"{found.level * 100:g}%", INTERVAL_NAMES[found.method], fit.method.startswith("bayes")
    has_lower = not (found.open_lower or math.isnan(found.lower))
    has_upper = not (found.open_upper or math.isnan(found.upper))
    estimate += unit + f" (posterior {found.statistic_text})" * (found.statistic == "mean")
    has_estimate = not math.isnan(found.estimate)
    estimated = f"{subject} is estimated at {estimate}" if has_estimate else f"{subject} has no estimate"
    if found.bound != "two-sided":
        if not (has_lower if found.bound == "lower" else has_upper):
            link = "but" if has_estimate else "and"
            return f"{estimated}, {link} no {level} {found.bound} bound can be given ({method})."
        sureness = f"with {level} {'posterior probability' if bayesian else 'confidence'}"
        beside = f"; the estimate is {estimate}" * has_estimate
        return f"{subject} is {found.interval_text}{unit}, {sureness} ({method}){beside}."
    interval = f"{level} {'credible' if bayesian else 'confidence'} interval"
    if has_lower and has_upper:
        return f"{estimated}, with a {interval} of {lower} to {upper}{unit} ({method})."
    if has_lower or has_upper:
        extent = f"starts at {lower}{unit} and has no upper" if has_lower else f"ends at {upper}{unit} and has no lower"
        return f"{estimated}; its {interval} {extent} limit ({method})."
    return f"{estimated}, but its {interval} has no limits ({method})."


def headline(fit: Result, answers: Answers) -> Headline:
    if fit.status != "ok" and not answers.is_bound_only:
        reason = f"{_FAILURES[fit.status]} The status is {fit.status}, so this report gives no life and no interval."
        return Headline(["No answer: do not use this fit."], reason)
    data = fit.data
    basis = (
        f"The model is '{fit.model.name}', fitted by {METHOD_NAMES[fit.method]} to {data.units:,} units, of which "
        f"{data.failures:,} failed."
    )
    if answers.is_bound_only:
        basis = f"The model is '{fit.model.name}'. None of the {data.units:,} units failed, so there are only bounds."
    if not answers.use:
        return Headline(["No use condition was given, so this report gives no life."], basis)
    (first, *others), where = answers.calibrated or answers.use, use_text(fit, answers)
    # A qualification test is signed as a failure rate.
    opening = ("R(", "FIT(") if first.method == "chi-square" else "R("
    asked = [first, *(one for one in others if one.name.startswith(opening))]
    meaning = f"{first.name} is the time by which {first.name[1:]}% of units fail."
    meaning += " One FIT is one failure in 10⁹ unit-hours." * asked[-1].name.startswith("FIT(")
    unit = " Times are in the data's own unit, which the data do not name." * (not data.time_unit)
    return Headline([_sentence(fit, one, where) for one in asked], f"{meaning} {basis}{unit}")


def _uncertainty(fit: Result, found: Estimate) -> list[str]:
    return [FROM_ASSUMED, ""] if follows_from_assumed(fit, found) else [found.interval_text, shown(found.se)]


def estimate_table(fit: Result, caption: str, what: str, labels: Sequence[str], found: Sequence[Estimate]) -> Table:
    first, bayesian = next(one for one in found if one.method != ASSUMED), fit.method.startswith("bayes")
    header = [what, "Estimate", limits_heading(found), "Posterior sd" if bayesian else "Standard error"]
    rows = [
        [label, shown(one.estimate, one.name), *_uncertainty(fit, one)] + [one.statistic_text] * bayesian
        if one.method != ASSUMED
        else [label, f"{one.estimate:.12g}", "assumed, not estimated", ""] + [""] * bayesian
        for label, one in zip(labels, found, strict=True)
    ]
    header += ["Estimate is the"] * bayesian
    table = Table(f"{caption} ({INTERVAL_NAMES[first.method]})", header, rows, (0, 4) if bayesian else (0,))
    errors = [one.monte_carlo.error_text if one.monte_carlo else "" for one in found]
    return _with_column(table, "Monte Carlo error", errors) if any(errors) else table


def _label(fit: Result, name: str) -> str:
    if over := _over_a_time(fit, name):
        return f"{over[0]} {'up to' if over[2] == 'FIT' else 'at'} {over[1]}" + f", {over[2]}" * bool(over[2])
    unit = f", {fit.data.time_unit}" if fit.data.time_unit else ""
    return {"B50": "B50 (median)", "mean_life": "Mean life"}.get(name, name) + unit


def life_table(fit: Result, answers: Answers) -> list[Block]:
    """The limits to quote, with any others beside them, and how they were made."""
    if not answers.use or (fit.status != "ok" and not answers.is_bound_only):
        return []
    quoted = with_ppm(answers.calibrated or answers.use)
    labels = [_label(fit, one.name) for one in quoted]
    table = estimate_table(fit, f"Life{use_text(fit, answers)}", "Quantity", labels, quoted)
    if answers.calibrated:
        usual = [one.interval_text for one in with_ppm(answers.use)]
        table = _with_column(table, f"Uncalibrated ({answers.use[0].method})", usual)
    return [table, *[Text(" ".join(answers.remarks), "note")] * bool(answers.remarks)]


def _with_column(table: Table, heading: str, cells: Sequence[str]) -> Table:
    rows = [[*row, cell] for row, cell in zip(table.rows, cells, strict=True)]
    return replace(table, header=[*table.header, heading], rows=rows)
