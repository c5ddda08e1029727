"""The answer broken down: by failure mode, by category, and by the parts of a mission."""

import math
from collections.abc import Sequence

from accelife.answers import EARLY_PERCENT, Answers, follows_from_assumed
from accelife.frequentist.checks.check import Checks
from accelife.models.results import quantities
from accelife.models.results.estimate import Estimate, IntervalOptions, shown
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission
from accelife.models.stress.terms import Term
from accelife.plots.series import modes_of
from accelife.plots.style import condition_text, time_label
from accelife.reporting.answer import estimate_table, use_text
from accelife.reporting.blocks import Block, Bullets, Section, Table, Text, attempted
from accelife.reporting.checks import tests_table
from accelife.reporting.data import MOST_LEVELS, first_of
from accelife.reporting.figures import probability_plot

# More modes or categories than this get no plot or sentence each.
_MOST_SINGLED_OUT = 6


def breakdown_sections(fit: Result, answers: Answers, checks: Checks | None, options: IntervalOptions) -> list[Section]:
    """Those that the model and the use condition call for."""
    found = []
    if fit.modes:
        found.append(Section("Failure modes", attempted("The table of modes", lambda: _modes(fit, answers, options))))
    if fit.status != "ok":
        return found
    if any(len(term.labels) > 1 for term in fit.model.stress.terms):
        blocks = attempted("The comparison", lambda: _categories(fit, answers, checks, options))
        found.append(Section("Categories compared", blocks))
    if mission := answers.mission:
        found.append(Section("The mission", attempted("The table of parts", lambda: _mission(fit, answers, mission))))
    return found


def _percent(answers: Answers) -> float:
    """That of the B-life with which the report opens."""
    return float(answers.use[0].name.removeprefix("B"))


def _life(fit: Result, answers: Answers, at: Condition, options: IntervalOptions) -> Estimate:
    return fit.answer([quantities.b_life(fit.model, _percent(answers), at)], **options)[0]


def _percentage(share: float) -> str:
    """Never as none or all."""
    if math.isnan(share):
        return "n/a"
    return "< 0.1%" if share < 0.001 else "> 99.9%" if share > 0.999 else f"{share:.1%}"


def _share_text(fit: Result, share: Estimate) -> str:
    if follows_from_assumed(fit, share):
        return f"{_percentage(share.estimate)} (as assumed)"
    estimate, lower, upper = map(_percentage, (share.estimate, share.lower, share.upper))
    return estimate if estimate == lower == upper else f"{estimate} ({lower} to {upper})"


def _modes(fit: Result, answers: Answers, options: IntervalOptions) -> list[Block]:
    kept, at, where = modes_of(fit), answers.mission or answers.at or None, use_text(fit, answers)
    shares = {
        f"At use: of the first {EARLY_PERCENT}% to fail": answers.early_shares,
        "At use: of all failures": answers.mode_shares,
    }
    texts = {
        header: {one.name: _share_text(fit, one) for one in found}
        for header, found in shares.items()
        if found and fit.status == "ok"
    }
    rows = [
        [name, own.status if name in kept else "designed out", f"{own.data.failures:,}"]
        + [column.get(name, "") for column in texts.values()]
        for name, own in fit.modes.items()
    ]
    caption = (
        "Failures on test"
        + f", and each mode's share of failures{where} with {answers.parameters[0].level * 100:g}% intervals"
        * bool(texts)
    )
    assumption = (
        "Each mode is fitted on its own, with the other modes' failures as survivors. The modes are assumed to be "
        "independent, which these data cannot show. The mode that is commonest on test need not be so at use."
    )
    blocks: list[Block] = [
        Text(assumption),
        Table(caption, ["Mode", "Status", "Failures on test", *texts], rows, (0, 1)),
    ]
    if fit.status != "ok":
        return blocks
    if answers.use and len(kept) > 1:
        lives = {"The whole unit": answers.use[0]}
        lives |= {f"'{name}' alone": answers.modes[name].use[0] for name in kept}
        if len(kept) > 2:
            lives |= {f"'{name}' designed out": _life(fit.without(name), answers, at, options) for name in kept}
        else:
            labels = [
                f"'{name}' alone, as with '{other}' designed out"
                for name, other in zip(kept, reversed(kept), strict=True)
            ]
            lives = dict(zip(["The whole unit", *labels], lives.values(), strict=True))
        caption = time_label(fit.data, answers.use[0].name) + where
        blocks.append(estimate_table(fit, caption, "Modes", list(lives), list(lives.values())))
    for name, own in kept.items() if 1 < len(kept) <= _MOST_SINGLED_OUT else ():
        blocks += probability_plot(
            own, at, options, f"The mode '{name}' alone. Failures by other modes count as running."
        )
    return blocks


def _with_value(answers: Answers, term: Term, label: str) -> Condition:
    """The use condition, in another category."""
    if answers.mission:
        return Mission(answers.mission.to_dict() | {term.column: label})
    return answers.at | {term.column: label} if answers.at else None


def _verdicts(fit: Result, ratios: Sequence[Estimate], name: str) -> list[str]:
    pairs = [(term, label) for term in fit.model.stress.terms for label in term.labels[1:]]
    found = []
    for (term, label), one in zip(pairs, ratios, strict=True):
        reading = "so these data do not show which lasts longer"
        if one.lower > 1 or one.upper < 1:
            reading = f"so {label if one.lower > 1 else term.labels[0]} lasts longer"
        limits = f"{one.level * 100:g}% interval {one.interval_text}"
        if follows_from_assumed(fit, one):
            limits, reading = "as assumed", "and the data have no say in that"
        found.append(
            f"By {name} at use, {term.column} {label} lasts {shown(one.estimate)} times as long as {term.labels[0]} "
            f"({limits}), {reading}."
        )
    return found if len(found) <= _MOST_SINGLED_OUT else []


def _ratios(fit: Result, answers: Answers, options: IntervalOptions) -> list[Block]:
    stress, by_life = fit.model.stress, {"median life": answers.ratios}
    # Unless the categories only stretch time, the ratio depends on the share failed.
    stretches = len(fit.model.family.stressed) == 1 and not (stress.shape_by or fit.modes)
    if not stretches and _percent(answers) != 50:
        asked = quantities.life_ratios(fit.model, answers.mission or answers.at, _percent(answers))
        two_sided: IntervalOptions = {**options, "bound": "two-sided"}
        by_life = {answers.use[0].name: fit.answer(asked, **two_sided)} | by_life
    labels = [f"{one.name}, by {name}" for name, ratios in by_life.items() for one in ratios]
    found = [one for ratios in by_life.values() for one in ratios]
    reach = "The ratio depends on the share failed, and may depend on the stress."
    if stretches and any(stress.terms[a].is_category or stress.terms[b].is_category for a, b in stress.interactions):
        reach = "The ratio is the same for every B-life, but with the interaction it holds at this use condition only."
    elif stretches:
        reach = "In this model the ratio is the same for every B-life and at every stress."
    return [
        Bullets([sentence for name, ratios in by_life.items() for sentence in _verdicts(fit, ratios, name)]),
        estimate_table(fit, "Ratios of life at use; above 1, the first named lasts longer", "Ratio", labels, found),
        Text(reach, "note"),
    ]


def _categories(fit: Result, answers: Answers, checks: Checks | None, options: IntervalOptions) -> list[Block]:
    terms, blocks = [term for term in fit.model.stress.terms if len(term.labels) > 1], list[Block]()
    if answers.use:
        values = [(term, label) for term in terms for label in term.labels]
        lives = [_life(fit, answers, _with_value(answers, *one), options) for one in values[:MOST_LEVELS]]
        labels = [f"{term.column} = {label}" for term, label in values[:MOST_LEVELS]]
        caption = f"{time_label(fit.data, answers.use[0].name)} at use, in each category{first_of(len(values))}"
        blocks += [*_ratios(fit, answers, options), estimate_table(fit, caption, "Category", labels, lives)]
    else:
        blocks.append(Text("The ratios of life are left out, because no use condition was given.", "missing"))
    tests = [row for row in checks.tests.to_dict("records") if row["test"].startswith("common slope")] if checks else []
    blocks += tests_table("Does stress act alike in every category?", tests) if tests else []
    # With no other stress, the first plot has shown each category already.
    if len(fit.model.stress.columns) > 1 and len(terms[0].labels) <= _MOST_SINGLED_OUT:
        for label in terms[0].labels:
            at, only = _with_value(answers, terms[0], label), {terms[0].column: label}
            blocks += probability_plot(fit, at, options, f"The units with {terms[0].column} = {label}.", only)
    return blocks


def _mission(fit: Result, answers: Answers, mission: Mission) -> list[Block]:
    model, level = fit.model, f"{answers.parameters[0].level * 100:g}% interval"
    damage = {f"Share of the damage by {name} ({level})": answers.modes[name].damage for name in modes_of(fit)}
    damage = damage or {f"Share of the damage ({level})": answers.damage}
    parts = list(zip(mission.conditions, mission.shares, model.use(mission).values, strict=True))
    rows = [
        [
            condition_text(model, values),
            f"{share * 100:.3g}%",
            *(_share_text(fit, column[i]) for column in damage.values()),
            shown(_life(fit, answers, at, {"interval": "wald"} if "wald" in fit.intervals else {}).estimate),
        ]
        for i, (at, share, values) in enumerate(parts[:MOST_LEVELS])
    ]
    header = ["Part", "Share of the time", *damage, f"{time_label(fit.data, answers.use[0].name)} if always there"]
    assumption = (
        "Damage adds up: 1 / scale = Σ (share of the time) / (scale in that part). That holds if the parts alternate "
        "often within a life, and the changes between them do no harm of their own."
    )
    return [Text(assumption), Table(f"The parts{first_of(len(parts))}", header, rows)]
