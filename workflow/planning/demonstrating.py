"""`demonstration`: how many units must survive for how long, to show a reliability at a confidence."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from accelife.censoring.columns import quoted
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import Group
from accelife.censoring.schemes.names import make_scheme
from accelife.censoring.schemes.settings import MOST_UNITS
from accelife.models.families.base import ScaleFamily
from accelife.models.model import Model
from accelife.models.results.estimate import shown, whole_number
from accelife.models.results.result import Result, warn_of
from accelife.models.stress.base import Condition
from accelife.models.stress.terms import number
from accelife.planning.cautions import of_fit, of_model
from accelife.planning.designs import positive
from accelife.planning.passing import FIT_HOURS, OnTest, PassRule
from accelife.planning.planner import listed, model_and_values
from accelife.planning.region import knowing
from accelife.planning.result import Demonstration
from accelife.planning.search import neighbours
from accelife.planning.values import Expectation, Values, named_values, parse_expectation, planning_values, wrong_values

_GOOD_CHANCE = 0.9
# A duration is rounded up to four significant digits.
_RESOLUTION = 1e-3
# With a constant hazard any time serves; ten years is customary.
_TEN_YEARS = 87_600.0


def demonstration(
    model: Model | Result,
    values: Values = None,
    at: Condition = None,
    *,
    expect: str | Sequence[str] = (),
    reliability: float | None = None,
    fit: float | None = None,
    time: float | None = None,
    level: float = 0.95,
    failures: int = 0,
    units: int | None = None,
    duration: float | None = None,
    highest: Condition = None,
    acceleration: float | None = None,
) -> Demonstration:
    """The `units` or the `duration` that shows a `reliability`, or a `fit` rate per 10⁹ hours, at `time` and `at`.

    The test passes with at most r = `failures`. It is the smallest that a product at the requirement passes with a
    chance of at most 1 − level: Σₖ₌₀ʳ C(n, k) Fᵏ (1 − F)ⁿ⁻ᵏ, with F that product's share failed on test. `values` are
    the assumed shapes and slopes. The test runs at `highest`, or else ages units `acceleration` times as fast as use
    does. Given both the units and the duration, it says what they show.

    >>> import accelife as al
    >>> al.demonstration(al.Model("weibull"), {"shape": 2}, reliability=0.9, time=1000, level=0.9, duration=1500).units
    10
    """
    model, values = model_and_values(model, values)
    expected = [parse_expectation(text) for text in listed(expect)]
    model = knowing(model, [at, highest, *(one.at for one in expected)])
    if model.fixed and isinstance(values, Mapping | None):
        # Assumed values are planning values here, so that the cost of an error in each can be shown.
        for name in (name for name, value in (values or {}).items() if model.fixed.get(name, value) != value):
            raise InputError(f"'{name}' is fixed at {model.fixed[name]:g}, but is given another value. Give it once.")
        values = {**model.fixed, **(values or {})}
        model = Model(model.name if model.paper else model.family, model.stress)
    time_unit = values.data.time_unit if isinstance(values, Result) else None
    if fit is not None and time_unit not in (None, "h"):
        raise InputError(f"a FIT rate counts hours, and the fit's times are in {time_unit}. Give --reliability.")
    if not 0.5 <= number("the level", level) < 1:
        raise InputError(f"the level is {level:g}; it must lie between 0.5 and 1, as in 0.9.")
    allowed = whole_number("the number of failures allowed", failures, 0, MOST_UNITS - 1)
    rule = PassRule(allowed, float(level))
    units = None if units is None else whole_number("the number of units", units, allowed + 1, MOST_UNITS)
    duration = None if duration is None else positive("the duration", duration)
    time = _time(model, time, fit)
    required = _required(reliability, fit, time, units, duration)
    notes = []
    is_success_run = duration == time and not (values or expected or acceleration or model.stress.condition_names)
    if is_success_run and model.family.shapes:
        model = Model("exponential")
        notes.append(
            "Each unit runs for the whole time, so this holds for any distribution of life. Only the ratios of lives "
            "assume a constant hazard."
        )
    if allowed:
        notes.append("The verdict rests on the count of failures. A fit also uses their times, so its bound differs.")
    with np.errstate(all="ignore"):
        general, knows_life = _assumed(model, values, expected)
        test = _on_test(model, general, at, highest, acceleration, time).meeting(required or 1.0)
        if duration is None:
            duration = positive("the duration needed", test.time_to(rule.needed(units or 0)))
            duration = neighbours(duration * (1 - 1e-12), duration * _RESOLUTION)[-1]
        units = units or rule.units_for(test.cumulative(duration))
        if required is None:
            test = test.reaching(rule.needed(units), duration)
        cumulative = test.cumulative(duration)
        assumed, parameters = _for_the_fit(test)
        found = Demonstration(
            design="demonstration",
            model=assumed,
            parameters=parameters,
            at=at,
            groups=(
                Group(
                    make_scheme("type-i", n=units, t=duration), model.stress.stated(model.stress.columns, test.level)
                ),
            ),
            expected_failures=(-units * math.expm1(-cumulative),),
            level=rule.level,
            time_unit="h" if fit is not None else time_unit,
            notes=tuple(notes),
            warnings=(*of_fit(values), *_cautions(assumed, test, duration)),
            reliability=math.exp(-(required or test.in_use)),
            time=time,
            fit=fit,
            failures=allowed,
            duration=duration,
            acceleration=test.acceleration(duration),
            good_ratio=test.reaching(rule.passed_with(units, _GOOD_CHANCE), duration).life_over(test),
            planned_ratio=test._replace(general=general).life_over(test) if knows_life else None,
            if_wrong=_confidences(test, rule, units, duration),
            test=test,
            rule=rule,
        )
    warn_of(found.warnings)
    return found


def _time(model: Model, time: float | None, fit: float | None) -> float:
    if time is not None:
        return positive("the time", time)
    if fit is None or model.family.shapes:
        raise InputError(
            "give the time in use that the requirement is about, as in --time 87600. A FIT rate needs none only if "
            "the hazard is constant, with --family exponential."
        )
    return _TEN_YEARS


def _required(
    reliability: float | None, fit: float | None, time: float, units: int | None, duration: float | None
) -> float | None:
    """The most that H may be at the time in use; None where the test is given, and this is what it shows."""
    given = [one is not None for one in (reliability if fit is None else fit, units, duration)]
    if sum(given) != 2 or (reliability is not None and fit is not None):
        raise InputError(
            "a demonstration finds one of three things from the other two: the requirement (--reliability or --fit), "
            "--units and --duration. Give exactly two."
        )
    if fit is not None:
        return positive("the FIT rate", fit) * time / FIT_HOURS
    if reliability is not None and not 0 < number("the reliability", reliability) < 1:
        raise InputError(f"the reliability is {reliability:g}; it must lie between 0 and 1, as in 0.99.")
    return None if reliability is None else -math.log(reliability)


def _assumed(model: Model, values: Values, expected: Sequence[Expectation]) -> tuple[Array, bool]:
    """A general working vector with the assumed shapes and slopes, and whether its life means anything."""
    scales = [one.name for one in model.parameters if one.role == "intercept"]
    if not isinstance(model.family, ScaleFamily) or not scales:
        raise InputError("a demonstration bounds the scale of life, which this model lacks or fixes. Use a Weibull.")
    if expected or not isinstance(values, Mapping | None) or scales[0] in (values or {}):
        return planning_values(model, values, expected)[0], True
    missing = [name for name in model.parameter_names if name not in {*(values or {}), *scales}]
    if missing:
        constant = ", or use --family exponential for a constant hazard" * ("shape" in missing)
        raise InputError(
            f"a demonstration must assume {quoted(missing)}. Add --parameter {missing[0]}=VALUE{constant}."
        )
    return model.vector({**(values or {}), scales[0]: 1.0}), False


def _on_test(
    model: Model, general: Array, at: Condition, highest: Condition, acceleration: float | None, time: float
) -> OnTest:
    stress = model.stress
    if acceleration is not None and stress.condition_names:
        raise InputError("the stress model already gives the acceleration. Give it or --acceleration, not both.")
    missing = [name for name in stress.columns if name not in stress.given_values(highest, stress.columns)]
    if missing and not stress.has_factor:
        raise InputError(f"give the stress on test, as in --highest '{missing[0]}=VALUE'.")
    speed = 1.0 if acceleration is None else positive("the acceleration", acceleration)
    return OnTest(model, general, model.use(at), time, stress.level(highest or dict.fromkeys(stress.columns, 1)), speed)


def _for_the_fit(test: OnTest) -> tuple[Model, dict[str, float]]:
    """The model that assumes all but the scale, and that scale. Without a stress model, times are those on test."""
    values = named_values(test.model, test.longer(1 / test.speed).general)
    scale = next(one.name for one in test.model.parameters if one.role == "intercept")
    fixed = {name: float(f"{value:.12g}") for name, value in values.items() if name != scale}
    return test.model.assuming(fixed), {scale: values[scale]}


def _confidences(test: OnTest, rule: PassRule, units: int, duration: float) -> dict[str, float]:
    """The chance that a product at the requirement fails the test, if an assumption is wrong."""
    others = {
        name: test._replace(general=other).meeting(test.in_use)
        for name, other in wrong_values(test.model, test.general, test.use.values[0]).items()
        if not name.startswith("lives")
    }
    if test.speed != 1:
        others["acceleration 20% smaller"] = test._replace(speed=0.8 * test.speed)
    return {name: 1 - rule.pass_chance(units, other.cumulative(duration)) for name, other in others.items()}


def _cautions(model: Model, test: OnTest, duration: float) -> list[str]:
    found, acceleration = of_model(model), test.acceleration(duration)
    if acceleration < 1 and not math.isclose(acceleration, 1):
        found.append(f"The test is milder than use: its acceleration is {shown(acceleration)}. Check the stresses.")
    if assumed := " and ".join([*model.fixed, *["the acceleration"] * (test.speed != 1)]):
        found.append(f"The confidence rests on {assumed} as assumed, which the test cannot check.")
    if duration > model.stress.last_times(test.level[None])[0]:
        found.append("The test outlasts its profile, whose last stress is taken to hold. Extend its last step.")
    return found
