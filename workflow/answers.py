"""The standard questions about a fit, answered once for the terminal, JSON and the report."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Unpack

import numpy as np

from accelife.censoring.errors import InputError
from accelife.frequentist.fit import Fit
from accelife.models.families.location_scale import LogLocationScale
from accelife.models.likelihood.evidence import only_scale_is_free
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import Estimate, IntervalOptions
from accelife.models.results.modes import by_name
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission

FROM_ASSUMED = "follows from what is assumed"
# A standard error below this share of its estimate is the rounding of a numerical derivative.
_ROUNDING = 1e-7
_MOST_FACTORS = 8
_OPPOSITE = {"lower": "upper", "upper": "lower"}
_USUAL_INTERVALS = {"mle": "profile", "mps": "wald"}
# Every unit is simulated thousands of times, which with more would keep a user waiting for what was not asked.
_MOST_UNITS_UNASKED = 2000
EARLY_PERCENT = 10
"""Warranties concern the first failures, which may have another cause than most failures do."""


class Answers(NamedTuple):
    """`use` and `acceleration` are empty when the model needs a use condition and none was given."""

    parameters: list[Estimate]
    use: list[Estimate]
    """The B-lives asked for, then B10 and B50, the mean life, and at each time R, F and, if it can be had, FIT."""
    acceleration: list[Estimate]
    """Life at use over life at each tested condition."""
    at: dict[str, float | str]
    """A steady use condition under the data's own headers."""
    warnings: list[str]
    """The fit's warnings, then every note on these estimates."""
    ratios: Sequence[Estimate] = ()
    """For each category, each value's median life at use over that of its first value."""
    mission: Mission | None = None
    """The use condition, under the data's own headers, if it is a mission."""
    damage: Sequence[Estimate] = ()
    """The share of the damage that each part of the mission does."""
    modes: Mapping[str, "Answers"] = MappingProxyType({})
    """Each failure mode's own answers, as if it were the only one. The others here are then the whole unit's."""
    mode_shares: Sequence[Estimate] = ()
    """The share of all failures at use that each mode causes."""
    early_shares: Sequence[Estimate] = ()
    """The same among the first `EARLY_PERCENT` to fail."""
    calibrated: Sequence[Estimate] = ()
    """For a small test, `use` again with calibrated limits."""
    advice: str = ""
    """Which of the two to quote. It is among the warnings too."""
    remarks: Sequence[str] = ()
    """How the limits at use were made, and why there is no FIT."""
    is_bound_only: bool = False
    """Whether no unit failed, so that `use` has bounds and no estimates."""

    @property
    def estimates(self) -> list[Estimate]:
        shares = [*self.damage, *self.mode_shares, *self.early_shares]
        return [*self.use, *self.parameters, *self.acceleration, *self.ratios, *shares]


def use_quantities(model: Model, at: Condition, b_lives: Sequence[float], times: Sequence[float]) -> list[Quantity]:
    """What is asked at use. It needs no fit, so that a mistyped question is refused before a long one."""
    if not at and model.stress.terms:
        if b_lives or times:
            raise InputError(
                f"a B-life or a time needs a use condition. Add --use '{model.stress.terms[0].column}=VALUE'."
            )
        return []
    lives = [quantities.b_life(model, percent, at) for percent in dict.fromkeys([*b_lives, 10, 50])]
    shares = [quantities.reliability(model, time, at) for time in dict.fromkeys(times)]
    return [*lives, quantities.mean_life(model, at), *shares]


def _life_at_use(
    fit: Result, asked: Sequence[Quantity], at: Condition, times: Sequence[float], options: IntervalOptions
) -> list[Estimate]:
    """A bound is about life, so where life gets its lower limit, F and FIT get their upper one."""
    unit, rates = fit.data.time_unit, []
    for time in dict.fromkeys(times):
        rates.append(quantities.fraction_failed(fit.model, time, at))
        rates += [quantities.failures_in_time(fit.model, time, at, unit)] if quantities.hours_in(unit) else []
    opposite: IntervalOptions = {**options, "bound": _OPPOSITE.get(options.get("bound", ""), "two-sided")}
    return fit.answer(asked, **options) + fit.answer(rates, **opposite)


def with_ppm(estimates: Sequence[Estimate]) -> list[Estimate]:
    """Each fraction failed is followed by the same in parts per million."""
    return [row for one in estimates for row in ([one, one.as_ppm()] if one.name.startswith("F(") else [one])]


def follows_from_assumed(fit: Result, found: Estimate) -> bool:
    """Whether the data have no say in it, as in an acceleration factor under an assumed slope."""
    # A reliability near 1 is judged by the share failed.
    size = min(abs(found.estimate), abs(1 - found.estimate))
    return bool(fit.model.fixed) and found.se < _ROUNDING * size


def limits_heading(estimates: Sequence[Estimate]) -> str:
    """What a column of these limits holds, as "95% interval"."""
    level, sides = f"{estimates[0].level * 100:g}%", {one.bound for one in estimates}
    if "two-sided" in sides:
        return f"{level} interval"
    return f"{level} {estimates[0].bound if len(sides) == 1 else 'one-sided'} bound"


def answer_questions(
    fit: Result,
    at: Condition = None,
    b_lives: Sequence[float] = (),
    times: Sequence[float] = (),
    **options: Unpack[IntervalOptions],
) -> Answers:
    """Parameters always get two-sided intervals; `bound` applies to the quantities at use."""
    answers = _as_asked(fit, at, b_lives, times, options)
    remarks = [quantities.why_no_fit(fit.data.time_unit)] * bool(times and not quantities.hours_in(fit.data.time_unit))
    if not isinstance(fit, Fit):
        return answers._replace(remarks=remarks)
    interval = options.get("interval", fit.interval)
    if fit.is_bound_only(interval):
        # The fit's own message only advises this bound.
        cautions = [sentence for sentence in answers.warnings if sentence != fit.maximum.message]
        answers = answers._replace(is_bound_only=True, warnings=cautions)
    elif fit.status != "ok":
        return answers
    if interval == "chi-square":
        remarks.insert(0, fit.limits.chi_square.basis)
    elif interval.startswith("bootstrap") and fit.small_test_note:
        answers = answers._replace(warnings=[*answers.warnings, fit.small_test_note])
    if answers.use and _is_calibrated_unasked(fit, interval):
        asked = use_quantities(fit.model, at, b_lives, times)
        calibrated = _life_at_use(fit, asked, at, times, {**options, "interval": "calibrated"})
        answers, assumed = _with_calibrated(fit, answers, calibrated)
        remarks = assumed + remarks
    if simulated := [one for one in answers.calibrated or answers.use if one.monte_carlo]:
        remarks.insert(0, _about_simulation(fit, simulated))
    return answers._replace(remarks=remarks)


def _about_simulation(fit: Fit, estimates: Sequence[Estimate]) -> str:
    # F and FIT share the tests of R.
    counts = [one.monte_carlo[2:] for one in estimates if one.monte_carlo and not one.name.startswith("F")]
    tests, lost = np.sum(counts, axis=0).tolist()
    return (
        f"The calibrated limits at use rest on {tests:,} simulated tests (seeded with {fit.seed}), of which "
        f"{f'{lost:,} gave no estimate and are left out' if lost else 'all gave an estimate'}."
    )


def _is_calibrated_unasked(fit: Fit, interval: str) -> bool:
    """Where it matters, is quick, and the user has not chosen some other interval."""
    families = [part.model.family for part in fit.model.parts] or [fit.model.family]
    is_quick = all(isinstance(one, LogLocationScale) for one in families) and fit.data.units <= _MOST_UNITS_UNASKED
    if not (fit.few_failures and is_quick and interval in ("profile", _USUAL_INTERVALS[fit.method])):
        return False
    # Every refit integrates along each ramp, and all of them together take most of a minute.
    return not fit.model.stress.timeline(fit.problem.levels).is_ramp.any()


def _with_calibrated(fit: Fit, answers: Answers, calibrated: list[Estimate]) -> tuple[Answers, list[str]]:
    """The answers with the advice in place of the small test's note, and what the simulation assumed."""
    usual, assumed = answers.use[0].method, fit.about_method("calibrated")
    advice = (
        f"With only {fit.few_failures}, quote the calibrated limits, since {usual} limits can miss more often than "
        "their level says"
    )
    if any(math.isnan(one.lower) or math.isnan(one.upper) for one in calibrated if math.isfinite(one.estimate)):
        advice += f"; where there is none, the {usual} limit is only a rough guide"
    elif only_scale_is_free(fit.model):
        advice += "; for the classical bound that standards ask for, use --interval chi-square"
    notes = [note for one in calibrated for note in one.notes if note not in assumed]
    cautions = [f"{advice}." if sentence == fit.small_test_note else sentence for sentence in answers.warnings]
    warnings = list(dict.fromkeys([*cautions, *notes]))
    return answers._replace(calibrated=calibrated, advice=f"{advice}.", warnings=warnings), assumed


def _as_asked(
    fit: Result, at: Condition, b_lives: Sequence[float], times: Sequence[float], options: IntervalOptions
) -> Answers:
    model, names = fit.model, fit.model.stress.condition_names
    asked = use_quantities(model, at, b_lives, times)
    two_sided: IntervalOptions = {**options, "bound": "two-sided"}
    answers = Answers(fit.parameter_estimates(**two_sided), _life_at_use(fit, asked, at, times, options), [], {}, [])
    if asked:
        use = model.use(at)
        parts = [model.stress.stated(names, values) for values in use.values]
        answers = answers._replace(
            acceleration=fit.answer(_acceleration_factors(fit, at), **two_sided),
            ratios=fit.answer(quantities.life_ratios(model, at), **two_sided),
            mode_shares=fit.answer(quantities.mode_shares(model, at), **two_sided),
            early_shares=fit.answer(quantities.mode_shares(model, at, EARLY_PERCENT), **two_sided),
            at=parts[0] if at and len(parts) == 1 else {},
        )
        if len(parts) > 1:
            mission = Mission({name: [part[name] for part in parts] for name in names} | {"share": use.shares})
            damage = [] if fit.modes else fit.answer(quantities.damage_shares(model, mission), **two_sided)
            answers = answers._replace(mission=mission, damage=damage)
    notes = [note for estimate in answers.estimates for note in estimate.notes]
    if not asked:
        notes.append(f"No use condition was given, so no life is reported; add --use '{names[0]}=VALUE'.")
    modes = {name: _as_asked(own, at, b_lives, times, options) for name, own in fit.modes.items()}
    of_modes = {
        name: [one for one in own.warnings if one not in fit.modes[name].warnings] for name, own in modes.items()
    }
    notes += by_name(of_modes, known=notes)
    if isinstance(fit, Fit) and fit.small_test_note in notes:
        # The whole unit's note speaks for its modes.
        repeated = by_name({name: [own.small_test_note] for name, own in fit.modes.items()})
        notes = [note for note in notes if note not in repeated]
    return answers._replace(modes=modes, warnings=list(dict.fromkeys([*fit.warnings, *notes])))


def _acceleration_factors(fit: Result, at: Condition) -> list[Quantity]:
    """Against each tested condition, taken in the category of the use condition."""
    model, stress, use = fit.model, fit.model.stress, fit.model.use(at).values
    is_category = [term.is_category for term in stress.terms] or False
    stages = np.unique(np.where(is_category, use[0], fit.stages), axis=0) if use.size else use
    tested = [stage for stage in stages if (stage != use).any()]
    return [
        quantities.acceleration_factor(model, stress.stated(stress.condition_names, stage), at)
        for stage in (tested if len(tested) <= _MOST_FACTORS else [tested[0], tested[-1]])
    ]
