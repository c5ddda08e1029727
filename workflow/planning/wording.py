"""A plan in words and tables, which the terminal and the report both show."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from accelife.censoring.schemes.base import counted
from accelife.models.results.estimate import shown
from accelife.models.stress.mission import Mission, condition_words
from accelife.planning import commands

if TYPE_CHECKING:
    from accelife.planning.result import Demonstration, Plan, Planned
    from accelife.planning.trial import Trial

# A factor beyond this says only that nothing is learnt.
_USELESS = 1e4
# Simulated spreads closer than this many of their relative errors, about 1/√tests each, may differ by chance.
_APART = 3


class Part(NamedTuple):
    """A heading with a table, whose first row is its header, and then sentences."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    sentences: Sequence[str] = ()
    words: Sequence[int] = (0,)
    """The columns that hold words."""
    code: str = ""


def percent_text(share: float) -> str:
    """Never 0% or 100% for what is merely close to it."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.095 else f"{share:.0%}"


def factor_text(factor: float) -> str:
    if math.isnan(factor):
        return "n/a"
    if not 1 / _USELESS < factor < _USELESS:
        return f"over {_USELESS:,.0f}" if factor > 1 else f"under {1 / _USELESS:g}"
    return f"{factor:,.0f}" if factor >= 99.5 else f"{factor:.3f}" if 1 < factor < 1.1 else f"{factor:#.3g}"


def _error_text(se_log: float) -> str:
    return "n/a" if math.isnan(se_log) else f"{se_log:#.3g}" if se_log < 99.5 else "over 100"


def _count_text(count: float) -> str:
    return f"{count:,.1f}"


def _cell(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _time_text(plan: Planned, time: float) -> str:
    exact = float(f"{time:.5g}") == time and 1e-4 < time < 1e7
    return f"{f'{time:,.7g}' if exact else shown(time)} {plan.time_unit or ''}".strip()


def _span_text(plan: Planned, time: float) -> str:
    return "a time of " * (not plan.time_unit) + _time_text(plan, time)


def place(plan: Planned) -> str:
    """Where life is asked for, with a leading space."""
    if isinstance(plan.at, Mission):
        return " on the mission"
    return f" at {condition_words(plan.at)}" if plan.at else " in use" * bool(plan.model.stress.condition_names)


def _values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def _running(plan: Planned) -> Part:
    found = commands.of(plan)
    files = [f"# Save these lines as {name}:\n{text}" for name, text in found.files.items()]
    # Each scheme, and whatever follows the last, gets a line of its own.
    lines = [re.sub(r"(?<=\)') --(?!scheme)| --(?=scheme ')", " \\\\\n    --", one) for one in found[:2]]
    return Part("To try it, and to fit its data", code="\n".join([*files, *lines]))


def as_text(plan: Planned) -> str:
    blocks = []
    for part in [*plan.parts(), Part("Warnings", sentences=plan.warnings)]:
        widths = [max(map(len, column)) for column in zip(*part.rows, strict=True)]
        lines = [
            "   ".join(f"{cell:{'<' if i in part.words else '>'}{widths[i]}}" for i, cell in enumerate(row))
            for row in part.rows
        ]
        lines += [*(f"- {sentence}" for sentence in part.sentences), *part.code.splitlines()]
        blocks += ["\n".join([part.title, *(f"  {line}".rstrip() for line in lines)])] * bool(lines)
    return "\n\n".join(blocks)


# A plan that estimates


def title(plan: Plan) -> str:
    kind = {"given": "Your plan", "step": "Step-stress plan"}.get(plan.design, f"{plan.design.capitalize()} plan")
    return f"{kind}: {counted(plan.units, 'unit')}, to estimate {plan.target}{place(plan)}"


def of_plan(plan: Plan) -> list[Part]:
    values = [f"Model: {plan.model}.", f"Planning values: {_values(plan.parameters)}."]
    parts = [_groups(plan), _steps(plan), _precision(plan), _side_by_side(plan), _if_wrong(plan)]
    parts += [Part("What the plan assumes", sentences=values), _running(plan)]
    return [part for part in parts if part]


def _groups(plan: Plan) -> Part:
    columns, trial = plan.model.stress.columns, plan.simulation
    rows = [[*columns, "units", "share failing", "expected failures", *["chance of none"] * bool(trial), "scheme"]]
    for position, (group, failures) in enumerate(zip(plan.groups, plan.expected_failures, strict=True)):
        counts = [f"{group.scheme.n:,}", percent_text(round(failures / group.scheme.n, 5)), _count_text(failures)]
        none = [percent_text(trial.no_failures[position])] if trial else []
        rows.append([*map(_cell, group.at.values()), *counts, *none, str(group).rpartition(": ")[2]])
    sentences = list(plan.notes)
    if trial and shown(trial.mean_duration) == shown(trial.long_duration):
        sentences.append(f"The test takes {_span_text(plan, trial.long_duration)}.")
    elif trial:
        sentences.append(
            f"The test takes {_span_text(plan, trial.mean_duration)} on average, and 19 times in 20 at most "
            f"{_time_text(plan, trial.long_duration)}."
        )
    if plan.two_level_se_log and plan.design == "step":
        sentences.append(
            "Two steps cannot check the relation between stress and life. Two groups at constant stress, by --design "
            f"optimum, would have an se of the log of {_error_text(plan.two_level_se_log)}."
        )
    elif plan.two_level_se_log:
        ratio = plan.se_log / plan.two_level_se_log
        cost = f"That costs {ratio - 1:.1%} in standard error, or {ratio**2 - 1:.0%} more units,"
        sentences.append(
            f"The middle level lets the data check the relation. {cost if ratio > 1 else 'That costs nothing'} against "
            f"--design optimum (se of the log {_error_text(plan.two_level_se_log)}), which cannot."
        )
    elif plan.design in ("optimum", "step") and plan.model.stress.terms and len(plan.groups) + len(plan.steps) > 1:
        sentences.append("This test cannot check the relation between stress and life; --design compromise can.")
    if plan.design != "given" and len(plan.groups) == 1 and not plan.steps:
        sentences.append("The effect of stress is assumed, so all units are best run at the highest stress.")
    return Part(title(plan), rows, sentences, words=(len(rows[0]) - 1,))


def _steps(plan: Plan) -> Part | None:
    several = len(plan.groups) > 1
    rows = [[*["group"] * several, "from", "to", "stress", "expected failures"]]
    for step in plan.steps:
        stress = condition_words(step.at) + f", ramped to {condition_words(step.at_end)}" * (step.at != step.at_end)
        if plan.model.stress.has_factor:
            stress = "accelerated" if any(step.at.values()) else "as in use"
        times = [f"{step.start:,.7g}", f"{step.end:,.7g}" if step.end < math.inf else "the end"]
        group = [condition_words(plan.groups[step.group].at)] * several
        rows.append([*group, *times, stress, _count_text(step.expected_failures)])
    return Part("Steps", rows, words=(0, 3) if several else (2,)) if plan.steps else None


def _range_text(trial: Trial) -> str:
    return "n/a" if math.isnan(trial.lower) else f"{factor_text(trial.lower)} to {factor_text(trial.upper)}"


def _trial_cells(trial: Trial) -> list[str]:
    return [_error_text(trial.sd_log), _range_text(trial), percent_text(trial.no_estimate)]


def _precision(plan: Plan) -> Part:
    def in_theory(name: str, se_log: float) -> list[str]:
        factor = plan.factor_of(se_log)
        limits = "n/a" if math.isnan(factor) else f"{factor_text(1 / factor)} to {factor_text(factor)}"
        return [name, _error_text(se_log), limits, ""]

    rows = [["", "se of the log", f"estimate / truth in {plan.level * 100:g}% of tests", "no estimate"]]
    rows.append(in_theory("large-sample theory", plan.se_log))
    if plan.simulation:
        rows.append([f"{plan.simulation.tests:,} simulated tests", *_trial_cells(plan.simulation)])
    if averaged := plan.averaged:
        rows.append(in_theory("theory, averaged over the posterior", averaged.se_log))
        rows.append(in_theory("theory, exceeded in one draw in ten", averaged.se_log_90))
        rows += [["simulated over the posterior", *_trial_cells(averaged.simulation)]] if averaged.simulation else []
    sentences = [] if math.isnan(plan.se_log) else [expectation(plan)]
    if plan.units_needed and plan.units_needed != plan.units:
        sentences.append(
            f"In these proportions, a factor of {plan.precision:g} takes about {counted(plan.units_needed, 'unit')}."
        )
    return Part(f"Precision of {plan.target}", rows, sentences)


def expectation(plan: Plan) -> str:
    lower, upper = plan.value / plan.factor, plan.value * plan.factor
    value, limits = _time_text(plan, plan.value), f"{shown(lower)} to {shown(upper)}"
    if plan.target.startswith("F"):
        value = f"{100 * plan.value:.3g}% failed (a reliability of {shown(1 - plan.value, 'R(')})"
        limits = f"{100 * lower:.3g}% to {100 * min(upper, 1):.3g}%"
    return (
        f"By the planning values {plan.target} is {value}. In theory, its {plan.level * 100:g}% limits will "
        f"lie a factor of {factor_text(plan.factor)} either side of the estimate, such as {limits}."
    )


def _side_by_side(plan: Plan) -> Part | None:
    if not plan.alternatives:
        return None
    plans = [plan, *plan.alternatives]
    trials = [one.simulation for one in plans if one.simulation]
    simulated = ["simulated", "estimate / truth", "no estimate", "mean duration"] * (len(trials) == len(plans))
    rows = [["plan", "units", "failures", "se of the log", *simulated]]
    for position, one in enumerate(plans):
        cells = [*_trial_cells(trials[position]), shown(trials[position].mean_duration)] if simulated else []
        counts = [f"{one.units:,}", _count_text(sum(one.expected_failures))]
        rows.append([str(position + 1), *counts, _error_text(one.se_log), *cells])
    legend = [f"Plan {position} is {'; '.join(map(str, one.groups))}." for position, one in enumerate(plans, 1)]
    legend[0] = "Plan 1 is the one above."
    warned = [
        f"Plan {i}: {text}" for i, one in enumerate(plans, 1) for text in one.warnings if text not in plan.warnings
    ]
    return Part("Side by side", rows, [*legend, _verdict(plans, trials if simulated else []), *warned])


def _verdict(plans: Sequence[Plan], trials: Sequence[Trial]) -> str:
    """A plan that often gives no estimate cannot win by the spread of its lucky tests."""
    if not trials:
        best = min(range(len(plans)), key=lambda i: (math.isnan(plans[i].se_log), plans[i].se_log))
        return f"Plan {best + 1} is the most precise in theory."
    safest = min(one.no_estimate for one in trials)
    spreads = {
        i: abs(math.log(one.upper)) + abs(math.log(one.lower))
        for i, one in enumerate(trials)
        if one.no_estimate <= safest + 0.02 and one.lower > 0
    }
    if not spreads:
        return "No plan gives an estimate often enough to be ranked."
    best = min(spreads, key=lambda i: spreads[i])
    near = [i for i in spreads if i != best and spreads[i] < spreads[best] * (1 + _APART / math.sqrt(trials[i].tests))]
    verdict = f"Plan {best + 1} is the most precise in simulation"
    verdict += ", among those that seldom fail to give an estimate" * (len(spreads) < len(plans))
    if near:
        verdict += f", though within chance of plan{'s' * (len(near) > 1)} {', '.join(str(i + 1) for i in near)}"
    quickest = min(range(len(trials)), key=lambda i: trials[i].mean_duration)
    slower = trials[best].mean_duration / trials[quickest].mean_duration
    return verdict + (f"; it takes {slower:.1f} times as long as plan {quickest + 1}." if slower > 1.05 else ".")


def _if_wrong(plan: Plan) -> Part | None:
    by = " in each step" if len(plan.groups) == 1 and plan.steps else " in each group" * (len(plan.groups) > 1)
    rows = [["the truth", "se of the log", "factor", f"expected failures{by}"]]
    for name, (se_log, failures) in plan.if_wrong.items():
        counts = " / ".join(map(_count_text, failures))
        rows.append([name, _error_text(se_log), factor_text(plan.factor_of(se_log)), counts])
    return Part("If the planning values are wrong", rows) if plan.if_wrong else None


# A demonstration


def requirement(plan: Demonstration) -> str:
    if plan.fit is not None:
        over = f", averaged over {_time_text(plan, plan.time)}" * bool(plan.model.family.shapes)
        return f"at most {plan.fit:g} FIT{place(plan)}{over}"
    # Rounded down, so that no more is claimed than is shown.
    digits = 3 - math.floor(math.log10(max(1 - plan.reliability, 1e-12)))
    reliability = math.floor(plan.reliability * 10**digits + 1e-3) / 10**digits
    return f"a reliability of at least {reliability:.15g} over {_span_text(plan, plan.time)}{place(plan)}"


def instruction(plan: Demonstration) -> str:
    at = plan.groups[0].at
    passing = f"at most {plan.failures} fail{'s' * (plan.failures == 1)}" if plan.failures else "none fails"
    return (
        f"Run {counted(plan.units, 'unit')} for {_span_text(plan, plan.duration)}"
        f"{f' at {condition_words(at)}' * bool(at)}. If {passing}, that shows {requirement(plan)}, with "
        f"{plan.level * 100:g}% confidence."
    )


def of_demonstration(plan: Demonstration) -> list[Part]:
    sentences = [instruction(plan)]
    if not math.isclose(plan.acceleration, 1):
        sentences.append(
            f"The acceleration is {shown(plan.acceleration)}, so the test stands for "
            f"{_time_text(plan, plan.duration * plan.acceleration)} in use."
        )
    sentences += plan.notes
    sentences.append(f"Model: {plan.model}.")
    planned = plan.planned_product
    products = sorted([*plan.products, *filter(None, [planned])])
    rows = [["life / required life", "reliability" if plan.fit is None else "FIT", "chance to pass", ""]]
    for one in products:
        quality = shown(one.reliability, "R(") if plan.fit is None else shown(one.fit)
        remark = "the planning values" * (one is planned)
        rows.append([f"{one.life_ratio:.3g}", quality, percent_text(one.pass_chance), remark])
    good = (
        f"To pass nine times in ten, the product needs {plan.good_ratio:.3g} times the required life. Allowing more "
        "failures lowers that, but takes a larger test."
    )
    wrong = [["the truth", "confidence that a pass gives"], *([k, percent_text(v)] for k, v in plan.if_wrong.items())]
    return [
        Part("Demonstration test", sentences=sentences),
        Part("The chance that a product passes", rows, [good], words=(3,)),
        *[Part("If the assumptions are wrong", wrong)] * bool(plan.if_wrong),
        _running(plan),
    ]
