"""The life plots that suit a kind of test, each with how to read it."""

from dataclasses import replace
from functools import partial

from accelife import plots
from accelife.answers import Answers
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.reporting.blocks import Block, Section, Text, plotted

_MOST_ROWS_PROFILED = 10_000
# A bound is about life, and a short life is a high hazard.
_BOUND_OF_HAZARD = {"lower": "upper", "upper": "lower", "two-sided": "two-sided"}


def _for_plots(fit: Result, options: IntervalOptions) -> tuple[Result, str]:
    """As the fit's defaults, the options reach a plot's single answers without slowing every point of its bands."""
    level, interval = options.get("level", fit.level), options.get("interval", fit.interval)
    if (level, interval) != (fit.level, fit.interval):
        fit = replace(fit, level=level, interval=interval)
    return fit, options.get("bound", "two-sided")


def probability_plot(
    fit: Result, at: Condition, options: IntervalOptions, caption: str, only: Condition = None
) -> list[Block]:
    fit, bound = _for_plots(fit, options)
    alt = "Percent failed against time on probability paper: the data as points, and the fitted model as lines."
    return plotted("probability", partial(plots.probability, fit, at, only=only, bound=bound), alt, caption)


def leading_plot(fit: Result, answers: Answers, options: IntervalOptions) -> list[Block]:
    """The probability plot, which stands beside the answer."""
    if answers.is_bound_only:
        return [Text("Without a failure there is nothing to plot, and the model cannot be checked.", "note")]
    if fit.status != "ok":
        lines = "The lines come from draws that cannot be trusted." if fit.has_estimate else "There is no fitted line."
        alt, caption = "Percent failed against time on probability paper.", f"The points are the data. {lines}"
        return plotted("probability", partial(plots.probability, fit), alt, caption)
    caption = (
        "Points should scatter about the solid line of their colour; a steady bend away from it speaks against the "
        f"model. {_about_bands(*_for_plots(fit, options))}"
    )
    return probability_plot(fit, answers.mission or answers.at or None, options, caption)


def _about_bands(fit: Result, bound: str) -> str:
    found = []
    if bound != "two-sided":
        side = "shorter lives and more" if bound == "lower" else "longer lives and fewer"
        found.append(f"Like the answer, every band is one-sided: it runs from the estimate towards {side} failures.")
    if fit.interval not in ("wald", "chi-square") and "wald" in fit.intervals:
        found.append("Bands are Wald limits, so they can differ from the limits in the tables.")
    return " ".join(found)


def plots_section(fit: Result, answers: Answers, options: IntervalOptions) -> Section:
    title, (fit, bound) = "More plots", _for_plots(fit, options)
    if fit.status != "ok":
        absent = f"The other life plots are left out, because the status is {fit.status}."
        return Section(title, [Text(absent, "missing")])
    stress, at, bands = fit.model.stress, answers.mission or answers.at or None, _about_bands(fit, bound)
    blocks: list[Block] = [Text(bands, "note")] if bands else []
    numeric = [term for term in stress.terms if not term.is_category]
    caption = (
        "B10 and B50 are the lives by which 10% and 50% fail; outside the tested stresses, lines are extrapolation."
    )
    if len(numeric) > 1 or stress.varies_in_time:
        caption += " Each unit is drawn at the time with the same fitted damage, not at its own."
    # Beside a stress, each category has lines of its own.
    for term in numeric or stress.terms:
        blocks += plotted(
            "life-stress",
            partial(plots.life_stress, fit, at, term.column, bound=bound),
            f"Failure and running times against {term.column}, with the fitted lines of B10 and other lives.",
            caption,
        )
    if stress.varies_in_time:
        blocks += plotted(
            "step-stress",
            partial(plots.step_stress, fit, at, bound=bound),
            "Percent failed through the test, observed and fitted, with the changes of stress.",
            "The fitted curve should follow the observed share as the stress changes.",
        )
    else:
        blocks += plotted(
            "reliability",
            partial(plots.reliability, fit, at, bound=bound),
            "The share still running against time, observed and fitted, with bands.",
            "Each smooth curve should follow the observed share of its colour, which assumes no family.",
        )
    blocks += plotted(
        "hazard",
        partial(plots.hazard, fit, at, bound=_BOUND_OF_HAZARD[bound]),
        "The fitted failure rate against time, over the observed rate.",
        "The failure rate of units still running: at a steady stress, a rising curve is wear-out, and a falling one "
        "early failure.",
    )
    blocks += plotted(
        "residual",
        partial(plots.residuals, fit),
        "The cumulative hazard of the Cox–Snell residuals against the residuals, with the diagonal.",
        "Points follow the diagonal if the model holds; the last few rest on few units, and scatter most.",
    )
    is_profiled = answers.use and fit.interval == "profile" and bound == "two-sided"
    if is_profiled and len(fit.data.count) > _MOST_ROWS_PROFILED:
        blocks.append(Text("The profile plot is left out, because it is slow with so many rows.", "missing"))
    elif is_profiled:
        name = answers.use[0].name
        blocks += plotted(
            "profile",
            partial(plots.profile, fit, name, at),
            f"The relative profile likelihood of {name}, with the cut that gives its interval.",
            f"How well each value of {name} explains the data; the profile interval is the part above the dashes.",
        )
    return Section(title, blocks)
