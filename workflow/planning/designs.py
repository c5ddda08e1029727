"""From what an engineer can afford to a design: checking the request, and finding the units for a precision."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError, unknown
from accelife.censoring.schemes.base import Group, Scheme
from accelife.censoring.schemes.multiple import Relabelled
from accelife.censoring.schemes.names import make_scheme
from accelife.censoring.schemes.settings import MOST_UNITS, checked
from accelife.models.model import Model
from accelife.models.results.estimate import whole_number
from accelife.models.stress.base import Condition
from accelife.models.stress.terms import number
from accelife.planning import levels
from accelife.planning.information import Gauge
from accelife.planning.region import Region, check_failures, checked_region
from accelife.planning.search import CRITERIA, Aim
from accelife.planning.steps import at_constant_stress, best_steps

DESIGNS = ("compromise", "4:2:1", "optimum", "step")
MIDDLE_SHARE = 0.2
ENOUGH_FAILURES = 5
"""Meeker and Hahn (1985) advise at least this many expected failures at each level."""
# With fewer expected failures than this, a level sees none in more than one test in eight.
_TOO_FEW_FAILURES = 2
# So many units that whole numbers no longer matter.
_MANY = 1_000_000
# A design is averaged over this many of a posterior's draws.
_DESIGN_DRAWS = 48


@dataclass(frozen=True)
class Limits:
    """What a design may use, as the user stated it."""

    highest: Condition
    lowest: Condition
    units: int | None
    duration: float | None
    readouts: Sequence[float] | str | None
    min_failures: float | None
    middle_share: float | None
    criterion: str | None

    def refuse(self, names: Sequence[str], reason: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} does not apply {reason}. Leave it out.")

    def scheme(self, units: int) -> Scheme:
        """Readouts, an end, or else a test until all have failed."""
        duration = None if self.duration is None else positive("the duration", self.duration)
        if self.readouts is None:
            return make_scheme("type-i", n=units, t=duration) if duration else make_scheme("complete", n=units)
        times = checked("times", self.readouts)
        if duration and duration < times[-1]:
            raise InputError(f"the last readout, at {times[-1]:g}, is after the test's end. Give a longer --duration.")
        return make_scheme("inspection", n=units, times=sorted({*times, duration or times[-1]}))

    @property
    def end(self) -> float:
        scheme = vars(self.scheme(1))
        return float(np.max(scheme.get("times", scheme.get("t", np.inf))))


class Design(NamedTuple):
    """A test, with the model that describes it."""

    name: str
    model: Model
    groups: tuple[Group, ...]
    region: Region | None = None
    notes: tuple[str, ...] = ()

    @property
    def units(self) -> int:
        return sum(group.scheme.n for group in self.groups)


def positive(what: str, value: object) -> float:
    found = number(what, value)
    if not 0 < found < math.inf:
        raise InputError(f"{what} is {found:g}; it must be positive and finite.")
    return found


def design_named(model: Model, design: str | None, has_scheme: bool) -> str:
    """The design that is meant. Without a name, a test that its model and scheme already state is `given`."""
    stress = model.stress
    if design is None:
        if has_scheme or stress.varies_in_time:
            return "given"
        return "compromise" if stress.terms else "optimum" if stress.has_factor else "given"
    if design not in DESIGNS:
        raise unknown("design", design, (*DESIGNS, "demonstration"))
    if stress.varies_in_time and design == "optimum":
        design = "step"
    if not stress.condition_names:
        raise InputError(f"the {design} design chooses stresses, and the model has none. Add --stress COLUMN:RELATION.")
    if design in levels.THREE_LEVELS and (stress.has_factor or stress.varies_in_time):
        raise InputError(f"the {design} design needs three levels of a constant stress. Use --design optimum.")
    if has_scheme and design != "step":
        raise InputError(
            f"--scheme states the whole plan, so {design} has nothing to choose. To compare, use --versus."
        )
    return design


class Designer:
    """Finds the best test of one design, for any number of units."""

    def __init__(
        self, name: str, gauge: Gauge, draws: Array | None, at: Condition, limits: Limits, scheme: Scheme | None
    ) -> None:
        self.name, self.gauge, self.limits, self.own_scheme = name, gauge, limits, scheme
        self.part = "step" if name == "step" else "group"
        if limits.criterion not in (None, *CRITERIA):
            raise unknown("criterion", limits.criterion, CRITERIA)
        if name != "compromise":
            limits.refuse(["middle_share"], "to any design but the compromise")
        self.middle_share = MIDDLE_SHARE if limits.middle_share is None else number("the share", limits.middle_share)
        if not 0 < self.middle_share < 1:
            raise InputError(f"the middle share is {self.middle_share:g}; it must lie between 0 and 1, as in 0.2.")
        if limits.min_failures is not None and not 0 <= number("--min-failures", limits.min_failures) < math.inf:
            raise InputError(f"--min-failures is {limits.min_failures:g}; it must be 0 or more.")
        if isinstance(scheme, Relabelled):
            raise InputError("relabelled censoring biases the estimates, so it has no best plan. Use another scheme.")
        self.region = self._region(at)
        self.aim = Aim(gauge if draws is None else gauge.under(draws[:_DESIGN_DRAWS]), limits.criterion or "variance")
        stress = gauge.model.stress
        moves_levels = bool(stress.terms) and not stress.varies_in_time
        self.chooses_first = name == "step" and moves_levels and not limits.lowest
        if name == "step":
            self._check_steps()
        if limits.end == np.inf and not scheme and (self.chooses_first if name == "step" else moves_levels):
            raise InputError(
                "without an end, the best test would run at the use condition until all units had failed. Add "
                f"--duration or --readouts{', or the first stress as --lowest' * (name == 'step')}."
            )

    def _region(self, at: Condition) -> Region:
        model, limits = self.gauge.model, self.limits
        if model.stress.has_factor:
            limits.refuse(["highest", "lowest"], "to a partially accelerated test, whose factor states the stress")
            return Region(model, np.zeros(1), np.ones(1))
        if not model.stress.varies_in_time:
            return checked_region(model, self.gauge.truths[0], at, limits.highest, limits.lowest)
        limits.refuse(["highest", "lowest"], "beside a profile, which states the stresses")
        stages = () if model.stress.columns else model.stress.stages(np.empty((1, 0)))
        if len(stages) != 2 or len(model.stress.changes) != 1:
            raise InputError(
                "the best change time is found for one profile of two steps. Leave --design out to judge this "
                "profile as it is, or give --lowest and --highest in its place."
            )
        return Region(at_constant_stress(model), *stages)

    def _check_steps(self) -> None:
        model, stress = self.gauge.model, self.gauge.model.stress
        if stress.has_factor and not stress.varies_in_time:
            raise InputError("the step design changes the stress of all units. Leave --accelerated out.")
        if model.paper and not stress.varies_in_time:
            raise InputError(
                f"{model.name} is a model of constant stress. For steps, use --family {model.family.name}."
            )
        if stress.shape_by or stress.interactions or len(levels.estimated_stresses(model)) > 1:
            raise InputError(
                "two steps determine one slope and one shape. Keep one stress, or assume the other slopes with --fix."
            )
        if self.chooses_first and len(stress.terms) > 1:
            raise InputError("with two stresses, the step design needs its first step. Give it with --lowest.")

    def best(self, units: int | None) -> Design:
        """The design, or a refusal that says why there is none."""
        if units is not None:
            units = whole_number("the number of units", units, 1, MOST_UNITS)
            check_failures(self.gauge, self.region.highest, units, self.limits.end)
        found = self.attempt(units)
        if found is None and self.limits.min_failures:
            raise InputError(
                f"no {self.name} plan of these units and this duration expects {self.limits.min_failures:g} failures "
                f"in each {self.part}. Ask for fewer, test more units or for longer"
                f"{', or use --design optimum' * (self.name in levels.THREE_LEVELS)}."
            )
        if found is None:
            lacking = "units" if self.limits.readouts is None else "units or readouts"
            raise InputError(f"the {lacking} are too few for a {self.name} plan that determines the model. Add more.")
        return found

    def attempt(self, units: int | None) -> Design | None:
        scheme, least = self.own_scheme or self.limits.scheme(units or 0), self.limits.min_failures
        found = self._with_least(scheme, least or 0)
        if found is None or least is not None or fewest_failures(self.gauge, found) >= _TOO_FEW_FAILURES:
            return found
        safer = self._with_least(scheme, ENOUGH_FAILURES)
        note = (
            f"The most precise plan expects under {_TOO_FEW_FAILURES} failures in some {self.part}, and would often "
            f"give no estimate, so this one asks for {ENOUGH_FAILURES}; --min-failures sets that."
        )
        return safer._replace(notes=(note,)) if safer else found

    def _with_least(self, scheme: Scheme, least: float) -> Design | None:
        model, region = self.gauge.model, self.region
        if self.name == "step":
            stepped = best_steps(self.aim, region, scheme, self.chooses_first, least)
            return Design(self.name, stepped, (Group(scheme),), region) if stepped else None
        if model.stress.has_factor:
            layout = levels.given_levels(np.array([region.lowest, region.highest]))
        else:
            layout = levels.layout_in(region, self.name in levels.THREE_LEVELS)
        groups = levels.best_groups(self.aim, layout, scheme, self.name, self.middle_share, least)
        return Design(self.name, model, groups, region) if groups else None


def fewest_failures(gauge: Gauge, design: Design) -> float:
    return min(one.failures.min() for one in replace(gauge, model=design.model).of_groups(design.groups))


def se_log_of(gauge: Gauge, design: Design) -> Array:
    """Under each of the gauge's truths."""
    parts = replace(gauge, model=design.model).of_groups(design.groups)
    return gauge.se_log(np.sum([one.matrix for one in parts], axis=0))[:, 0]


def smallest(attempt: Callable[[int], Design | None], gauge: Gauge, se_log: float) -> int:
    """The fewest units whose design has this standard error."""

    def suffices(units: int) -> bool:
        found = attempt(units)
        return found is not None and se_log_of(gauge, found)[0] <= se_log

    large = attempt(_MANY)
    guess = _MANY * (se_log_of(gauge, large)[0] / se_log) ** 2 if large else math.inf
    # Whole units and a least number of failures can only add to the guess, so the answer is bracketed upwards.
    low, stride = max(int(min(guess, MOST_UNITS)), len(gauge.basis)), 1
    while low + stride <= MOST_UNITS and not suffices(low + stride - 1):
        low, stride = low + stride, 2 * stride
    if low + stride > MOST_UNITS:
        raise InputError(
            f"that precision needs over {MOST_UNITS:,} units. Accept wider limits, or test for longer or at a higher "
            "stress; to show a reliability without failures, use --design demonstration."
        )
    return low + bisect_left(range(low, low + stride - 1), True, key=suffices)
