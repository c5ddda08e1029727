"""What a user asks about, as smooth functions of the parameters: lives, reliability, hazard and the rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.arrays import NUMPY, log_cdf, log_log1p, split
from accelife.models.families.life import Life
from accelife.models.families.series import Series
from accelife.models.model import Model
from accelife.models.stress.base import Condition, Use
from accelife.models.stress.mission import Mission, condition_words
from accelife.models.stress.terms import number

# A year is 365.25 days, and a month a twelfth of that.
_HOURS = {
    name: hours
    for names, hours in {
        "ms millisecond": 1 / 3_600_000,
        "s sec second": 1 / 3600,
        "min minute": 1 / 60,
        "h hr hour": 1.0,
        "kh": 1000.0,
        "d day": 24.0,
        "week": 168.0,
        "month": 730.5,
        "yr year": 8766.0,
    }.items()
    for name in names.split()
}


@dataclass(frozen=True)
class Quantity:
    """A named function of general working vectors, (..., parameters) → (...), on an unbounded working scale.

    The working value is the quantity itself (`identity`), its logarithm (`log`), −log H (`reliability`), or log H
    (`failed`, for a fraction failed).
    """

    name: str
    link: Literal["identity", "log", "reliability", "failed"]
    working: Callable[[Array], Array]
    bayes_estimate: Literal["mean", "median"] = "median"
    condition: Array | None = None
    """The stresses that it is asked at, (parts, names): one part, or those of a mission."""
    tail: "Quantity | None" = None
    """For a mean: the tail index, at or below 1 of which the mean is infinite."""
    folded: bool = False
    """Whether it can rise and then fall with a parameter, so that its profile may have several branches."""
    at: Callable[[Array], "Quantity"] | None = None
    """For a B-life or a reliability: the same quantity at other stresses."""
    mirrors: "Quantity | None" = None
    """For a fraction failed or FIT: the reliability, whose working value is a constant minus this one's."""

    def natural(self, working: Array) -> Array:
        if self.link == "identity":
            return working
        if self.link == "failed":
            return -np.expm1(-np.exp(working))
        return np.exp(working) if self.link == "log" else np.exp(-np.exp(-working))

    def standard_error(self, working: Array, working_error: Array) -> Array:
        """The delta method, from the working scale to the natural one."""
        if self.link == "identity":
            return working_error
        if self.link == "failed":
            return working_error * np.exp(working - np.exp(working))
        return working_error * np.exp(working if self.link == "log" else -np.exp(-working) - working)

    def wald_limit(self, working: Array, working_error: Array, z: float) -> Array:
        """estimate + z · se on the identity, log or logit scale, as a natural value."""
        if self.link in ("identity", "log"):
            return self.natural(working + z * working_error)
        sign = 1 if self.link == "failed" else -1
        log_cumulative = sign * working
        log_failed = log_cdf(NUMPY, log_cumulative)
        logit = sign * (np.exp(log_cumulative) + log_failed)
        return special.expit(logit + z * working_error * np.exp(log_cumulative - log_failed))


def parameters(model: Model) -> list[Quantity]:
    """The user's parameters."""

    def one(position: int) -> Quantity:
        name, _, positive = model.parameters[position]
        return Quantity(name, "log" if positive else "identity", lambda g: model.from_general(g)[..., position], "mean")

    return [one(position) for position in range(len(model.parameters))]


def _of_life(model: Model, use: Use, formula: Callable[[Any], Array]) -> Callable[[Array], Array]:
    def working(general: Array) -> Array:
        # Where it depends on fixed parameters alone, it has no batch axes of its own.
        return (formula(model.life(general, use)) + np.zeros((*general.shape[:-1], 1)))[..., 0]

    return working


def _elsewhere(
    make: Callable[[Model, float, Condition], Quantity], model: Model, asked: float
) -> Callable[[Array], Quantity]:
    return lambda values: make(model, asked, model.stress.stated(model.stress.condition_names, values))


def label(value: float | str) -> str:
    """A number as it stands in a quantity's name: 20000, 0.1."""
    return value if isinstance(value, str) else f"{value:.15g}"


def _log_cumulative(percent: float) -> float:
    if not 0 < number("the percentage", percent) < 100:
        raise InputError(f"a B-life's percentage is {percent:g}; it must lie between 0 and 100, as in 10 for B10.")
    return math.log(-math.log1p(-percent / 100))


def b_life(model: Model, percent: float, at: Condition) -> Quantity:
    """The time by which this percentage has failed."""
    use, log_cumulative = model.use(at), _log_cumulative(percent)
    working = _of_life(model, use, lambda life: life.log_time(log_cumulative))
    return Quantity(f"B{label(percent)}", "log", working, condition=use.values, at=_elsewhere(b_life, model, percent))


def _log_time(time: float) -> float:
    if not 0 < number("the time", time) < math.inf:
        raise InputError(f"the time is {time:g}; it must be positive and finite.")
    return math.log(time)


def reliability(model: Model, time: float, at: Condition) -> Quantity:
    """The share still running at this time."""
    use, log_time = model.use(at), _log_time(time)
    working = _of_life(model, use, lambda life: -life.log_hazards(NUMPY, log_time)[0])
    return Quantity(
        f"R({label(time)})", "reliability", working, "mean", use.values, at=_elsewhere(reliability, model, time)
    )


def fraction_failed(model: Model, time: float, at: Condition) -> Quantity:
    """The share that has failed by this time."""
    running = reliability(model, time, at)
    return Quantity(
        f"F({label(time)})", "failed", lambda g: -running.working(g), "mean", running.condition, mirrors=running
    )


def hours_in(time_unit: str | None) -> float | None:
    """The hours in one unit of time, if it is one of the clock's."""
    name = (time_unit or "").strip().lower()
    return _HOURS.get(name, _HOURS.get(name.removesuffix("s")))


def failures_in_time(model: Model, time: float, at: Condition, time_unit: str | None) -> Quantity:
    """FIT: the mean hazard up to this time, in failures per 10⁹ unit-hours."""
    running, hours = reliability(model, time, at), hours_in(time_unit)
    if hours is None:
        raise InputError(why_no_fit(time_unit))
    offset = math.log(1e9 / hours) - math.log(time)
    name = f"FIT({label(time)})"
    return Quantity(name, "log", lambda g: offset - running.working(g), condition=running.condition, mirrors=running)


def why_no_fit(time_unit: str | None) -> str:
    cause = f"times in {time_unit} do not convert to hours" if time_unit else "the data do not name their unit of time"
    remedy = "Give the times in hours" if time_unit else "Name it in the time column's header, as in 'Time (h)'"
    return f"FIT is a rate per 10⁹ hours, and {cause}. {remedy}."


def hazard(model: Model, time: float, at: Condition) -> Quantity:
    """The rate of failure among units that have survived to this time."""
    use, log_time = model.use(at), _log_time(time)
    working = _of_life(model, use, lambda life: life.log_hazards(NUMPY, log_time)[1])
    return Quantity(f"h({label(time)})", "log", working, condition=use.values, folded=True)


def mean_life(model: Model, at: Condition) -> Quantity:
    use = model.use(at)
    tail = Quantity("tail index", "log", _of_life(model, use, lambda life: life.log_tail_index()))
    return Quantity(
        "mean_life",
        "log",
        _of_life(model, use, lambda life: life.log_mean()),
        condition=use.values,
        tail=tail,
        folded=True,
    )


def acceleration_factor(model: Model, test: Condition, at: Condition, percent: float = 50) -> Quantity:
    """A B-life at `at` over the same B-life at `test`."""
    names = model.stress.condition_names
    if not names:
        raise InputError("the model has no stress, so it has no acceleration factor. Give it a stress model.")
    if test is None and not model.stress.has_factor:
        raise InputError(f"name the test condition to compare with, as in test={{'{names[0]}': VALUE}}.")
    use, tested = b_life(model, percent, at), b_life(model, percent, {names[0]: 1} if test is None else test)
    assert tested.condition is not None
    stated = model.stress.stated(names, tested.condition[0]).values() if len(tested.condition) == 1 else ["mission"]
    name = "acceleration_factor" if model.stress.has_factor else f"AF({', '.join(map(label, stated))})"
    return Quantity(name, "log", lambda g: use.working(g) - tested.working(g), condition=use.condition)


def life_ratios(model: Model, at: Condition, percent: float = 50) -> list[Quantity]:
    """For each category, the B-life of each value over that of the first, with the other stresses as in `at`."""
    use, found = model.use(at), []
    log_cumulative = _log_cumulative(percent)

    def log_life(position: int, code: float) -> Callable[[Array], Array]:
        values = np.where(np.arange(use.values.shape[1]) == position, code, use.values)
        return _of_life(model, use._replace(values=values), lambda life: life.log_time(log_cumulative))

    def ratio(name: str, above: Callable[[Array], Array], below: Callable[[Array], Array]) -> Quantity:
        return Quantity(name, "log", lambda general: above(general) - below(general), condition=use.values)

    for position, term in enumerate(model.stress.terms):
        for name, code in zip(term.labels[1:], term.codes[1:], strict=True):
            lives = log_life(position, code), log_life(position, term.codes[0])
            found.append(ratio(f"{term.column}: {name} / {term.labels[0]}", *lives))
    return found


def _share(log_amounts: Array, position: int) -> Array:
    """One amount's share of their sum, as the working value of a reliability: −log(−log share)."""
    others = np.logaddexp.reduce(np.delete(log_amounts, position, axis=-1), axis=-1)
    return -log_log1p(NUMPY, others - log_amounts[..., position])


def mode_shares(model: Model, at: Condition, percent: float = 100) -> list[Quantity]:
    """Each failure mode's share of the first `percent` of failures."""
    use, log_cumulative = model.use(at), None if percent == 100 else _log_cumulative(percent)

    def share(position: int, name: str) -> Quantity:
        def formula(life: Series) -> Array:
            until = np.inf if log_cumulative is None else life.log_time(log_cumulative)
            return _share(life.log_failed_by_mode(until), position)[..., None]

        return Quantity(name, "reliability", _of_life(model, use, formula), "mean", use.values)

    return [share(position, part.name) for position, part in enumerate(model.parts)] if len(model.parts) > 1 else []


def damage_shares(model: Model, mission: Mission) -> list[Quantity]:
    """Each part's share of the damage: its share of the time over its scale, as a share of the sum of those."""
    use = model.use(mission)
    if len(use.shares) > 1:
        _refuse_modes(model, "a share of the damage")

    def share(part: int) -> Quantity:
        def working(general: Array) -> Array:
            log_damage = model.stress.log_damage(model.core(NUMPY, split(general)), use)
            log_damage = log_damage + np.zeros((*general.shape[:-1], 1))
            return _share(log_damage, part)

        stated = model.stress.stated(model.stress.condition_names, use.values[part])
        return Quantity(
            f"{part + 1}: {use.shares[part] * 100:.3g}% at {condition_words(stated)}", "reliability", working, "mean"
        )

    return [share(part) for part in range(len(use.shares))] if len(use.shares) > 1 else []


def family_parameters(model: Model, at: Condition) -> list[Quantity]:
    """The family's own parameters at a steady condition, then a paper's, where its name for one differs."""
    _refuse_modes(model, "a shape or a scale")
    use, family = model.use(at), model.family
    formulas: dict[str, Callable[[Life], Array]] = {}
    for position, name in enumerate(family.shapes):
        formulas[name] = lambda life, i=position: np.log(life.shapes[i])  # type: ignore[misc]
    for position, name in enumerate(family.stressed):
        formulas[name] = lambda life, i=position: life.log_stressed[i]  # type: ignore[misc]
    if model.stress.has_factor and use.values.any():
        raise InputError("a partially accelerated test gives the family's parameters at use only; see its factor.")
    formulas |= model.paper.rates if model.paper else {}
    return [
        Quantity(name, "log", _of_life(model, use, formula), "mean", use.values) for name, formula in formulas.items()
    ]


def _refuse_modes(model: Model, what: str) -> None:
    if model.parts:
        raise InputError(f"{what} belongs to one failure mode. Ask it of that, as in modes['{model.parts[0].name}'].")
