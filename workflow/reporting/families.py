"""How far the answer moves if lives follow another of the usual families."""

import math
from collections.abc import Iterator

from accelife.answers import Answers
from accelife.censoring.errors import InputError
from accelife.comparison import PLAUSIBLE, assumed_for_one_family, scores
from accelife.frequentist.fit import quiet_fit
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import Estimate, IntervalOptions, shown
from accelife.models.results.result import Result
from accelife.plots.style import time_label
from accelife.reporting.answer import INTERVAL_NAMES, use_text
from accelife.reporting.blocks import Block, Section, Table, Text, left_out

_USUAL = ("weibull", "lognormal", "loglogistic")


def families_sections(fit: Result, answers: Answers, options: IntervalOptions) -> list[Section]:
    """None where there is no answer to move, or too few failures to tell a family with a shape of its own."""
    if fit.status != "ok" or not answers.use or fit.data.failures <= len(fit.model.parameters) + 1:
        return []
    title = "The answer under other families"
    try:
        return [Section(title, *_compared(fit, answers, options))]
    except Exception as error:
        return [Section(title, [Text(left_out("The comparison", error), "missing")])]


def _models(model: Model) -> Iterator[Model]:
    yield model
    own = {one.family.name for one in [part.model for part in model.parts] or [model]}
    yield from (model.with_family(name, model.stress) for name in _USUAL if {name} != own)


def _compared(fit: Result, answers: Answers, options: IntervalOptions) -> tuple[list[Block], list[str]]:
    first, at = answers.use[0], answers.mission or answers.at or None
    interval = "wald" if first.method.startswith("wald") else "profile"
    refits = [quiet_fit("mle", model, fit.data, interval, first.level) for model in _models(fit.model)]
    if refits[0].status != "ok":
        raise InputError(f"it is made by maximum likelihood, where this model's status is {refits[0].status}.")
    sound = [one for one in refits if one.status == "ok"]
    percent, aicc = float(first.name.removeprefix("B")), [scores(one)["aicc"] for one in sound]
    lives = [one.answer([quantities.b_life(one.model, percent, at)], bound=first.bound)[0] for one in sound]
    deltas = [one - min(filter(math.isfinite, aicc), default=math.nan) for one in aicc]
    rows = [
        [
            one.model.name + " (this model)" * (one is sound[0]),
            shown(life.estimate),
            life.interval_text,
            f"{life.estimate / lives[0].estimate:.2f}",
            f"{delta:.1f}" if math.isfinite(delta) else "n/a",
        ]
        for one, life, delta in zip(sound, lives, deltas, strict=True)
    ]
    rows += [[one.model.name, one.status, "", "", ""] for one in refits if one.status != "ok"]
    kind = "interval" if first.bound == "two-sided" else f"{first.bound} bound"
    header = ["Family", "Estimate", f"{first.level * 100:g}% {kind}", "Ratio to this model's", "AICc above the best"]
    caption = f"{time_label(fit.data, first.name)}{use_text(fit, answers)} ({INTERVAL_NAMES[interval]})"
    notes = [
        f"The data hardly tell apart families within {PLAUSIBLE:g} of the best AICc, and an interval leaves out "
        "the choice between them. The relation is the same in all; accelife compare also tries others."
    ]
    notes += ["Every row is fitted by maximum likelihood, without priors."] * (fit.method != "mle")
    quoted = (answers.calibrated or answers.use)[0]
    notes += ["These limits are for comparing; quote those at the top."] * (quoted.method != interval)
    notes += assumed_for_one_family(fit.model)
    blocks: list[Block] = [Table(caption, header, rows), Text(" ".join(notes), "note")]
    return blocks, _cautions(quoted, [one.model.name for one in sound], lives, deltas)


def _cautions(quoted: Estimate, names: list[str], lives: list[Estimate], deltas: list[float]) -> list[str]:
    """Where another family fits clearly better, or fits as well and gives a life outside the report's limits."""
    found, outside = [], []
    for name, life, delta in zip(names[1:], lives[1:], deltas[1:], strict=True):
        value = shown(life.estimate)
        if delta == 0 and deltas[0] > PLAUSIBLE:
            found.append(
                f"The {name} family fits clearly better (by {deltas[0]:.1f} in AICc), and gives {life.name} = {value}."
            )
        elif delta <= PLAUSIBLE and (life.estimate < quoted.lower or life.estimate > quoted.upper):
            outside.append(f"{value} ({name})")
    also = f"Under another family that suits the data too, {quoted.name} lies outside the limits given here"
    return found + [f"{also}: {', '.join(outside)}."] * bool(outside)
