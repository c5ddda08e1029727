"""Results as plain text for a terminal."""

import math
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from accelife.answers import EARLY_PERCENT, FROM_ASSUMED, Answers, follows_from_assumed, limits_heading, with_ppm
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.sensitivity import Sensitivity
from accelife.censoring.data import LifeData
from accelife.censoring.schemes.base import counted
from accelife.frequentist.checks.check import Checks
from accelife.frequentist.fit import Fit
from accelife.models.competing import CompetingModes
from accelife.models.model import Model
from accelife.models.results.estimate import Estimate, shown
from accelife.models.results.result import METHOD_NAMES, Result
from accelife.models.results.unused_columns import data_notes
from accelife.models.stress.mission import condition_words

_MOST_LEVELS = 20
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def say(message: str, error: bool = False) -> None:
    """Print with control characters spelled out, so that no text from a file can drive the terminal."""
    print(
        _CONTROL.sub(lambda found: ascii(found[0])[1:-1], message), file=sys.stderr if error else sys.stdout, flush=True
    )


def _table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        [cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(row)] for row in rows
    ]
    return "\n".join("  " + "   ".join(line).rstrip() for line in lines)


def _bullets(sentences: Sequence[str]) -> str:
    # Only a terminal gets wrapped lines; a file keeps each sentence whole for searching.
    width = min(shutil.get_terminal_size().columns, 120) if sys.stdout.isatty() else 10_000
    return "\n".join(textwrap.fill(one, width, initial_indent="  - ", subsequent_indent="    ") for one in sentences)


def of_data(model: Model, data: LifeData) -> str:
    """How the data were read, and the units, failures and survivors per level."""
    running = data.units - data.failures
    lines = [f"Data: {data.units:,} units, {data.failures:,} failed, {running:,} still running"]
    if model.stress.columns:
        levels, units, failures = data.level_counts(model.stress.columns)
        rows = [
            [
                *(
                    value if isinstance(value, str) else f"{value:g}"
                    for value in data.condition(model.stress.columns, level).values()
                ),
                *(f"{count:,}" for count in (n, r, n - r)),
            ]
            for level, n, r in zip(levels[:_MOST_LEVELS], units, failures, strict=False)
        ]
        lines.append(_table([[*model.stress.columns, "units", "failures", "survivors"], *rows], left=()))
        lines += [f"  and {len(levels) - _MOST_LEVELS:,} more levels"] * (len(levels) > _MOST_LEVELS)
    notes = data_notes(model, data)
    return "\n".join(lines + [_bullets(notes)] * bool(notes))


def _uncertainty(result: Result, one: Estimate) -> list[str]:
    if follows_from_assumed(result, one):
        return ["n/a", "n/a", FROM_ASSUMED]
    return [shown(one.se), one.interval_text, one.method]


def _estimates(result: Result, title: str, estimates: Sequence[Estimate], labels: dict[str, str]) -> str:
    error = "sd" if isinstance(result, Posterior) else "se"
    posterior = any(one.statistic for one in estimates)
    header = ["", "estimate", error, limits_heading(estimates), "method"] + ["estimate is the"] * posterior
    simulated = any(one.monte_carlo for one in estimates)
    header += ["Monte Carlo error"] * simulated
    rows = [
        [labels.get(one.name, one.name), shown(one.estimate, one.name), *_uncertainty(result, one)]
        + [one.statistic_text] * posterior
        + [one.monte_carlo.error_text if one.monte_carlo else ""] * simulated
        for one in estimates
    ]
    return f"{title}\n{_table([header, *rows], left=(0, 4, 5))}"


def _of_method(result: Result) -> str:
    method = f"Method: {METHOD_NAMES[result.method]}"
    if isinstance(result, Posterior):
        method += f", by {result.sampler} ({result.settings}, seed {result.seed})"
        checks = result.diagnostics
        figures = [f"Divergences: {checks.divergences}."] * (result.sampler == "nuts")
        repeats = [sentence for sentence in result.history if sentence not in result.warnings]
        given = result.priors.describe(as_given=True)
        priors = _table([[name, f"~ {prior}"] for name, prior in given.items()], left=(0, 1))
        if result.status == "not_identifiable":
            return f"Method: {METHOD_NAMES[result.method]}\nPriors\n{priors}"
        return f"{method}\n{_bullets([checks.verdict, *figures, *repeats])}\nPriors\n{priors}"
    if not math.isfinite(result.objective):
        return method
    objective = "log-likelihood" if result.method == "mle" else "log product of spacings"
    return f"{method}, {'supremum of the ' * (result.status == 'no_maximum')}{objective} {result.objective:.4f}"


def _of_model(result: Result) -> str:
    paper = result.model.paper
    return f"Model: {result.model}" + (f"\n  {paper.citation}: {paper.formula}" if paper else "")


def of_fit(result: Result, answers: Answers, checks: Checks | None) -> str:
    head = [_of_model(result), _of_method(result), f"Status: {result.status}"]
    head[-1] += " (no unit failed: a bound, and no estimate)" * answers.is_bound_only
    if isinstance(result, Fit) and any(one.method.startswith("bootstrap") for one in answers.parameters):
        head.insert(2, f"Bootstrap: {result.resamples:,} resamples, seed {result.seed}")
    parts = [of_data(result.model, result.data), "\n".join(head), *_of_answers(result, answers)]
    for name, own in result.modes.items():
        title = f"Mode '{name}' alone: {counted(own.data.failures, 'failure')}, status {own.status}"
        parts += [f"{title}\n{'-' * len(title)}", *_of_answers(own, answers.modes[name])]
    parts += [repr(replace(checks, warnings=()))] if checks else []
    cautions = [sentence for sentence in answers.warnings if sentence != answers.advice]
    return "\n\n".join(parts + [f"Warnings\n{_bullets(cautions)}"] * bool(cautions))


def _of_answers(result: Result, answers: Answers) -> list[str]:
    labels = {
        name: f"{name} (eV)"
        for name in (one.name for one in answers.parameters)
        if re.fullmatch(r"(?!shape|.*_(x_|squared)).*activation_energy.*", name)
    }
    labels |= {"B50": "B50 (median)", "mean_life": "mean life", "acceleration_factor": "accelerated"}
    place = condition_words(answers.at) or "use conditions"
    life = "Life of the whole unit" if result.modes else "Life"
    if result.model.stress.condition_names:
        life += " on the mission" if answers.mission else f" at {place}"
    if isinstance(result.model, CompetingModes) and result.model.without:
        life += f", without {', '.join(result.model.without)}"
    stresses = ", ".join(term.column for term in result.model.stress.terms)
    tables = (
        ("Parameters", () if result.modes else answers.parameters),
        (life + (f" (times in {result.data.time_unit})" if result.data.time_unit else ""), with_ppm(answers.use)),
        ("The same, with calibrated limits", with_ppm(answers.calibrated)),
        ("Share of all failures at use, by mode", answers.mode_shares),
        (f"Share of the first {EARLY_PERCENT}% to fail, by mode", answers.early_shares),
        (f"Acceleration factors (median life at use / at each tested {stresses or 'condition'})", answers.acceleration),
        ("Ratios of median life at use (above 1, the first lasts longer)", answers.ratios),
        ("Share of the damage done by each part of the mission", answers.damage),
    )
    below = {tables[2 if answers.calibrated else 1][0]: [answers.advice] * bool(answers.advice) + [*answers.remarks]}
    return [
        "\n".join(filter(None, [_estimates(result, title, estimates, labels), _bullets(below.get(title, ()))]))
        for title, estimates in tables
        if not np.isnan([one.estimate for one in estimates]).all() or (answers.is_bound_only and estimates)
    ]


def of_sensitivity(found: Sensitivity, posterior: Result) -> str:
    head = "\n".join([_of_model(posterior), _of_method(posterior), f"Status: {posterior.status}"])
    parts = [of_data(posterior.model, posterior.data), head, repr(found)]
    return "\n\n".join(parts + [f"Warnings on the fit\n{_bullets(posterior.warnings)}"] * bool(posterior.warnings))
