"""The life plots that suit a kind of test, each with how to read it."""

from dataclasses import replace
from functools import partial

from accelife import plots
from accelife.answers import Answers
from accelife.models.results.estimate import IntervalOptions
from accelife.models.results.result import Result
from accelife.reporting.answer import INTERVAL_NAMES
from accelife.reporting.blocks import Block, Section, Text, plotted

_MOST_ROWS_PROFILED = 10_000


def plots_section(fit: Result, answers: Answers, options: IntervalOptions) -> Section:
    level, interval = options.get("level", fit.level), options.get("interval", fit.interval)
    # As the fit's defaults, these reach a plot's single answers without slowing every point of its bands.
    if (level, interval) != (fit.level, fit.interval):
        fit = replace(fit, level=level, interval=interval)
    blocks = _of_sound_fit(fit, answers, options.get("bound", "two-sided")) if fit.status == "ok" else _of_data(fit)
    return Section("Plots", blocks)


def _of_data(fit: Result) -> list[Block]:
    lines = "The lines come from draws that cannot be trusted." if fit.has_estimate else "There is no fitted line."
    alt, caption = "Percent failed against time on probability paper.", f"The points are the data. {lines}"
    absent = Text(f"The other life plots are left out, because the status is {fit.status}.", "missing")
    return [*plotted("probability", partial(plots.probability, fit), alt, caption), absent]


def _of_sound_fit(fit: Result, answers: Answers, bound: str) -> list[Block]:
    stress, at = fit.model.stress, answers.at or None
    blocks: list[Block] = []
    if fit.interval != "wald" and "wald" in fit.intervals:
        method = INTERVAL_NAMES[fit.interval]
        blocks.append(Text(f"Bands are Wald limits, so they can differ from the tables' limits ({method}).", "note"))
    blocks += plotted(
        "probability",
        partial(plots.probability, fit, at, bound=bound),
        "Percent failed against time on probability paper: the data as points, and the fitted model as lines.",
        "Points should scatter about the line of their colour; a steady bend away from it speaks against the model.",
    )
    moved = len(stress.terms) > 1 or len(stress.changes)
    equivalent = " Each unit is drawn at the time with the same fitted damage, not at its own."
    for term in stress.terms:
        blocks += plotted(
            "life-stress",
            partial(plots.life_stress, fit, at, term.column, bound=bound),
            f"Failure and running times against {term.column}, with the fitted B10, B50 and B90 lines.",
            "Four in five lives lie between B10 and B90; outside the tested stresses the lines are extrapolation."
            + equivalent * bool(moved),
        )
    if len(stress.changes):
        blocks += plotted(
            "step-stress",
            partial(plots.step_stress, fit, at),
            "Percent failed through the test, observed and fitted, with each change of stress marked.",
            "The fitted curve should follow the observed share on both sides of each change of stress.",
        )
    else:
        blocks += plotted(
            "reliability",
            partial(plots.reliability, fit, at),
            "The share still running against time, observed and fitted, with bands.",
            "Each smooth curve should follow the observed share of its colour, which assumes no family.",
        )
    blocks += plotted(
        "hazard",
        partial(plots.hazard, fit, at),
        "The fitted failure rate against time, over the observed rate.",
        "The failure rate of units still running: a rising curve is wear-out, and a falling one early failure.",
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
            f"How well each value of {name} explains the data; the interval is where the curve is above the dashes.",
        )
    return blocks
