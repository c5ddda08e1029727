"""`plan`: a design or a test of the user's own, with its precision in theory and in simulation."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import special

from accelife.censoring.columns import quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.censoring.plan import parse_group
from accelife.censoring.schemes.base import Group, Scheme
from accelife.censoring.schemes.settings import MOST_UNITS
from accelife.models.arrays import NUMPY, log_cdf
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.estimate import DEFAULT_SEED, whole_number
from accelife.models.results.result import Result, warn_of
from accelife.models.simulation import for_groups, group_values
from accelife.models.stress.base import Condition
from accelife.models.stress.terms import number
from accelife.planning.cautions import of_fit
from accelife.planning.designs import Design, Designer, Limits, design_named, se_log_of, smallest
from accelife.planning.information import Gauge
from accelife.planning.judging import Judge
from accelife.planning.levels import THREE_LEVELS
from accelife.planning.region import knowing
from accelife.planning.result import Plan
from accelife.planning.steps import at_constant_stress
from accelife.planning.values import Values, parse_expectation, planning_values

type Schemes = Scheme | Group | str | Sequence[Scheme | Group | str]

# A share failed cannot exceed 1, so near 1 the error of its log vanishes, whatever the test.
_MOST_FAILED = 0.9


def plan(
    model: Model | Result,
    values: Values = None,
    at: Condition = None,
    *,
    expect: str | Sequence[str] = (),
    design: str | None = None,
    highest: Condition = None,
    lowest: Condition = None,
    units: int | None = None,
    precision: float | None = None,
    duration: float | None = None,
    readouts: Sequence[float] | str | None = None,
    min_failures: float | None = None,
    middle_share: float | None = None,
    criterion: str | None = None,
    scheme: Schemes | None = None,
    versus: Sequence[Schemes] = (),
    percent: float | None = None,
    time: float | None = None,
    level: float = 0.95,
    simulations: int | None = None,
    seed: int = DEFAULT_SEED,
) -> Plan:
    """The test that best estimates a B-life (`percent`, 10 by default) or the share failed by `time`, at `at`.

    It minimises gᵀI⁻¹g, with I the expected information and g the gradient of the log of that target. `values` are
    the planning values, by name or as a fit; each of `expect`, such as "temp_c=120: 90% by 183", stands for one that
    is left out. A fit in place of the model gives both. `design` is compromise, 4:2:1, optimum or step. In place of
    `units`, a `precision` of 2 asks for limits within a factor of 2. `scheme` is a plan of your own, and `versus`
    lists others to set beside it.

    >>> import accelife as al
    >>> model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
    >>> values = {"shape": 1.667, "activation_energy": 0.726, "intercept": -16.718}
    >>> use, highest = {"temp_c": 50}, {"temp_c": 120}
    >>> found = al.plan(model, values, use, highest=highest, units=300, duration=183, design="optimum")
    >>> print(*found.groups, round(found.se_log, 3), sep="\\n")
    temp_c=94.7: type-i(n=212, t=183)
    temp_c=120: type-i(n=88, t=183)
    0.38
    """
    own, others = _groups(scheme) if scheme is not None else (), [_groups(one) for one in listed(versus)]
    model, values = model_and_values(model, values, keep_profile=bool(own) and not own[0].at and design is None)
    expected = [parse_expectation(text) for text in listed(expect)]
    model = knowing(for_groups(model, own), [at, highest, lowest, *(one.at for one in expected)])
    limits = Limits(highest or None, lowest or None, units, duration, readouts, min_failures, middle_share, criterion)
    if not 0 < number("the level", level) < 1:
        raise InputError(f"the level is {level:g}; it must lie between 0 and 1, as in 0.95.")
    if precision is not None and not 1 < number("the precision", precision) < math.inf:
        raise InputError(f"the precision is {precision:g}; it is a factor above 1, as in 2 or, for about ±20%, 1.2.")
    tests = None if simulations is None else whole_number("the number of simulations", simulations, 0, 1e6)
    name = design_named(model, design, bool(own))
    if own:
        limits.refuse(["units", "duration", "readouts"], "beside --scheme, which states the units and the end")
    elif units is None and precision is None:
        raise InputError(
            "give the size of the test: --units N, or --precision FACTOR to find it, or your own --scheme."
        )
    elif limits.end == np.inf and not model.stress.columns:
        # A test ends with its profile.
        end = model.stress.last_times(np.empty((1, 0)))[0]
        limits = replace(limits, duration=end if end < np.inf else None)
    with np.errstate(all="ignore"):
        general, draws = planning_values(model, values, expected)
        gauge = Gauge.of(model, _target(model, at, percent, time), general[None], _conditions(model, at, highest, own))
        if time is not None and gauge.target.working(general) > math.log(_MOST_FAILED):
            raise InputError(
                f"by the planning values over {_MOST_FAILED:.0%} have failed by {time:g} in use, so any test would "
                "seem to find that share precisely. Check the time and its unit, or aim at a --b-life."
            )
        wanted = None if precision is None else math.log(precision) / special.ndtri((1 + level) / 2)
        if name == "given":
            found, two_levels = _given(gauge, own, limits, wanted), None
        else:
            found, two_levels = _designed(name, gauge, draws, at, limits, own, wanted)
        time_unit = values.data.time_unit if isinstance(values, Result) else None
        judge = Judge(gauge, draws, at, float(level), precision, tests, whole_number("the seed", seed, 0), time_unit)
        alternatives = []
        for position, groups in enumerate(others, 2):
            try:
                # Groups that name their stresses are at constant stress, even beside a design of steps.
                alternatives.append(judge(Design("given", model if groups[0].at else found.model, groups)))
            except InputError as error:
                raise InputError(f"plan {position}: {error}") from None
        result = replace(judge(found), two_level_se_log=two_levels, alternatives=tuple(alternatives))
    result = replace(result, warnings=(*of_fit(values), *result.warnings))
    warn_of(result.warnings)
    return result


def model_and_values(model: Model | Result, values: Values, keep_profile: bool = False) -> tuple[Model, Values]:
    """A fit stands for both. The next test is at constant stress, unless it is to repeat the fit's profile."""
    fit = next((one for one in (values, model) if isinstance(one, Result)), None)
    if fit and fit.modes:
        first = next(iter(fit.modes))
        raise InputError(
            f"the fit has the failure modes {quoted(fit.modes)}, and a plan is for one. Name the one that matters in "
            f"use, as in --mode '{first}' (in Python, fit.modes['{first}'])."
        )
    if isinstance(model, Result):
        if values is not None:
            raise InputError("the fit gives the planning values. Name the use condition, as in plan(fit, at={...}).")
        return model.model if keep_profile else at_constant_stress(model.model), model
    if not isinstance(model, Model):
        raise InputError(f"the first argument is a {type(model).__name__}. Give a Model or a fit.")
    if model.parts:
        raise InputError(
            "a plan is for one failure mode. Give the model and the values of the one that matters in use."
        )
    return model, values


def listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _groups(given: Schemes) -> tuple[Group, ...]:
    """In text, semicolons part the groups."""
    found: list[Group] = []
    for one in listed(given):
        if isinstance(one, str):
            found += [parse_group(text) for text in one.split(";") if text.strip()]
        else:
            found.append(one if isinstance(one, Group) else Group(one))
    if not found:
        raise InputError("the plan has no groups. Give at least one scheme.")
    return tuple(found)


def _target(model: Model, at: Condition, percent: float | None, time: float | None) -> quantities.Quantity:
    """A quantity whose working value is its logarithm."""
    if time is None:
        return quantities.b_life(model, 10 if percent is None else percent, at)
    if percent is not None:
        raise InputError("a plan has one target. Give --b-life or --time, not both.")
    surviving = quantities.reliability(model, time, at)
    return quantities.Quantity(
        f"F({quantities.label(time)})",
        "log",
        lambda general: log_cdf(NUMPY, -surviving.working(general)),
        condition=surviving.condition,
    )


def _conditions(model: Model, at: Condition, highest: Condition, own: tuple[Group, ...]) -> Array:
    """Steady conditions that span use and the test, in every combination of their stresses' extremes."""
    stress, use = model.stress, model.use(at).values
    if stress.has_factor:
        return np.array([[0.0], [1.0]])
    if stress.varies_in_time or (own and own[0].at):
        return np.vstack([use, stress.stages(group_values(model, own) if own else np.zeros((1, len(stress.columns))))])
    given = stress.given_values(highest, stress.condition_names)
    top = np.array([given.get(name, value) for name, value in zip(stress.condition_names, use[0], strict=True)])
    stress.check_values(stress.condition_names, top)
    return np.vstack([use, top, *np.where(np.eye(len(top), dtype=bool), (use[0] + top) / 2, top)[:, None]])


def _given(gauge: Gauge, own: tuple[Group, ...], limits: Limits, se_log: float | None) -> Design:
    """The user's own test: their schemes, or one group that follows the model's own steps."""
    model = gauge.model
    unused = [one.name for one in fields(limits) if one.name not in ("units", "duration", "readouts")]
    limits.refuse(unused, "to a test that is already stated, and has no --design")
    if own:
        return Design("given", model, own)
    if model.stress.columns:
        raise InputError(
            f"give each group of units its scheme, as in --scheme '{model.stress.columns[0]}=…: type-i(…)'."
        )

    def sized(units: int) -> Design:
        return Design("given", model, (Group(limits.scheme(units)),))

    if limits.units is None:
        assert se_log is not None
        return sized(smallest(sized, gauge, se_log))
    return sized(whole_number("the number of units", limits.units, 1, MOST_UNITS))


def _designed(
    name: str,
    gauge: Gauge,
    draws: Array | None,
    at: Condition,
    limits: Limits,
    own: tuple[Group, ...],
    se_log: float | None,
) -> tuple[Design, float | None]:
    """The design, and the standard error of the best two levels in its place."""
    if len(own) > 1 or (own and (own[0].at or own[0].entry)):
        raise InputError("all units of a step design follow the same steps. Give one --scheme, without a stress.")
    designer = Designer(name, gauge, draws, at, limits, own[0].scheme if own else None)
    units = limits.units
    if units is None and se_log is not None and not own:
        units = smallest(designer.attempt, gauge, se_log)
    found = designer.best(units)
    stress = gauge.model.stress
    # Two levels are an alternative to three, or to steps of known stresses in a test with a set end.
    comparable = name in THREE_LEVELS and len(found.groups) > 1
    comparable |= name == "step" and not (stress.has_factor or stress.varies_in_time or own) and limits.end < np.inf
    if not comparable or any(a == b for a, b in stress.interactions):
        return found, None
    fewer = Designer("optimum", gauge, draws, at, replace(limits, middle_share=None), None).attempt(units)
    return found, fewer and float(se_log_of(gauge, fewer)[0])
