"""The questions that every kind of fit answers, under the same names."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, ClassVar, Self, Unpack

import numpy as np

from accelife.censoring.console import printable
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import AccelifeWarning, InputError, unknown
from accelife.models.competing import CompetingModes, by_mode, leaving_out, of_mode
from accelife.models.families.distribution import Distribution
from accelife.models.likelihood.objective import evaluate
from accelife.models.likelihood.points import as_samples, build_points
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.cautions import crossing, extrapolation
from accelife.models.results.estimate import Estimate, IntervalOptions, Request, checked_request, shown
from accelife.models.results.modes import by_name
from accelife.models.results.quantities import Quantity
from accelife.models.results.unused_columns import data_notes, unused_note
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission

if TYPE_CHECKING:
    import pandas as pd

ASSUMED = "assumed"
METHOD_NAMES = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "bayes": "Bayes",
    "bayes-mps": "Bayes on the product of spacings",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """A fitted model. Check `status` and read `warnings` before using its numbers.

    Every question takes `at`, the steady condition in the data's own units (a partially accelerated test needs
    none), and optionally `level`, `interval` and `bound` ("two-sided", "lower" or "upper").

    >>> import accelife as al
    >>> model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
    >>> al.mle(model, al.read("motorettes")).b_life(10, at={"temp_c": 130})
    B10 = 22,797 (95% profile: 13,317 to 37,637)
    """

    intervals: ClassVar[tuple[str, ...]]

    model: Model
    data: LifeData
    method: str
    status: str
    objective: float
    warnings: tuple[str, ...]
    level: float
    interval: str
    seed: int
    modes: Mapping[str, Self] = field(default_factory=dict)
    """Each failure mode's own result, in which the other modes' failures are survivors. This one is the unit's."""

    @classmethod
    @abstractmethod
    def of_modes(cls, model: CompetingModes, data: LifeData, modes: Mapping[str, Self]) -> Self:
        """The whole unit's result, from that of each of its failure modes."""

    def without(self, *modes: str) -> Self:
        """The result for a unit from which these failure modes have been designed out."""
        model = leaving_out(self.model, modes)
        return self.of_modes(model, self.data, self.modes) if isinstance(model, CompetingModes) else self

    @property
    @abstractmethod
    def point(self) -> Array:
        """The general working vector that stands for the fit in plots and checks."""

    @abstractmethod
    def _answer(self, asked: Sequence[Quantity], request: Request) -> list[Estimate]: ...

    def answer(self, asked: Sequence[Quantity], **options: Unpack[IntervalOptions]) -> list[Estimate]:
        """Estimates of several quantities at once. Cautions are in their notes, and are not raised as warnings."""
        for name in options.keys() - IntervalOptions.__annotations__.keys():
            raise unknown("option", name, IntervalOptions.__annotations__)
        level, interval = options.get("level", self.level), options.get("interval", self.interval)
        request = checked_request(level, interval, options.get("bound", "two-sided"), self.intervals, self.method)
        with np.errstate(all="ignore"):
            found = self._answer(asked, request)
        slip = [f"The level is only {level * 100:g}%; for {100 - level * 100:g}%, give {1 - level:g}."] * (level < 0.25)
        return [
            replace(estimate, notes=(*slip, *self._cautions(quantity), *estimate.notes))
            for quantity, estimate in zip(asked, found, strict=True)
        ]

    def _cautions(self, quantity: Quantity) -> list[str]:
        with np.errstate(all="ignore"):
            crossed = crossing(self.model, self.point, self.stages, quantity) if self.has_estimate else []
        return extrapolation(self.model, self.stages, quantity.condition) + crossed

    def parameter_estimates(self, **options: Unpack[IntervalOptions]) -> list[Estimate]:
        """Every parameter in order. One that is assumed has its value, no error, and the method `ASSUMED`."""
        if self.modes:
            return [
                replace(one, name=of_mode(mode, one.name), notes=tuple(by_name({mode: one.notes})))
                for mode, _, _ in self.model.parts
                for one in self.modes[mode].parameter_estimates(**options)
            ]
        found = {one.name: one for one in self.answer(quantities.parameters(self.model), **options)}
        like = next(iter(found.values()))
        for name, value in self.model.fixed.items():
            found[name] = Estimate(name, value, math.nan, math.nan, math.nan, like.level, ASSUMED, like.bound)
        return [found[parameter.name] for parameter in self.model.all_parameters]

    def _warned(self, asked: Sequence[Quantity], options: IntervalOptions) -> list[Estimate]:
        found = self.answer(asked, **options)
        warn_of(dict.fromkeys(note for estimate in found for note in estimate.notes), stacklevel=4)
        return found

    @cached_property
    def stages(self) -> Array:
        """The steady conditions of the test: its groups, or else its steps."""
        return self.model.stress.stages(self.data.levels(self.model.stress.columns)[0])

    def summary(self, **options: Unpack[IntervalOptions]) -> pd.DataFrame:
        """The parameters: estimate, se, lower and upper. One that is assumed has only its value."""
        found = self.parameter_estimates(**options)
        warn_of(dict.fromkeys(note for estimate in found for note in estimate.notes))
        return as_frame(found)

    def b_life(self, percent: float, at: Condition = None, **options: Unpack[IntervalOptions]) -> Estimate:
        """The time by which `percent` have failed: F(t) = percent / 100. B50 is the median."""
        return self._warned([quantities.b_life(self.model, percent, at)], options)[0]

    def reliability(self, time: float, at: Condition = None, **options: Unpack[IntervalOptions]) -> Estimate:
        """The share still running at `time`: S(t)."""
        return self._warned([quantities.reliability(self.model, time, at)], options)[0]

    def fraction_failed(
        self, time: float, at: Condition = None, *, ppm: bool = False, **options: Unpack[IntervalOptions]
    ) -> Estimate:
        """The share failed by `time`: F(t) = 1 − S(t), or with `ppm` 10⁶ times that. Its safe bound is the upper."""
        found = self._warned([quantities.fraction_failed(self.model, time, at)], options)[0]
        return found.as_ppm() if ppm else found

    def failures_in_time(self, time: float, at: Condition = None, **options: Unpack[IntervalOptions]) -> Estimate:
        """FIT, the mean failure rate up to `time` per 10⁹ unit-hours: 10⁹ · H(t) / t. Its safe bound is the upper.

        `time` is in the data's own unit, which must convert to hours.

        >>> import accelife as al
        >>> data = al.LifeData.from_times([1000], failed=0, count=231, stresses={"temp_c": 125}, time_unit="h")
        >>> stress = al.ConstantStress({"temp_c": "arrhenius"})
        >>> model = al.Model("exponential", stress, fixed={"activation_energy": 0.7})
        >>> al.mle(model, data, interval="chi-square", level=0.6).failures_in_time(87600, {"temp_c": 55}, bound="upper")
        FIT(87600) = n/a (60% chi-square: at most 51.09)
        """
        return self._warned([quantities.failures_in_time(self.model, time, at, self.data.time_unit)], options)[0]

    def hazard(self, time: float, at: Condition = None, **options: Unpack[IntervalOptions]) -> Estimate:
        """The failure rate at `time`: f(t) / S(t)."""
        return self._warned([quantities.hazard(self.model, time, at)], options)[0]

    def mean_life(self, at: Condition = None, **options: Unpack[IntervalOptions]) -> Estimate:
        """∫ S(t) dt, which is infinite for a tail as heavy as 1/t."""
        return self._warned([quantities.mean_life(self.model, at)], options)[0]

    def acceleration_factor(
        self, test: Condition = None, at: Condition = None, percent: float = 50, **options: Unpack[IntervalOptions]
    ) -> Estimate:
        """Life at `at` over life at `test`. `percent` picks the B-life, where stress does more than stretch time."""
        return self._warned([quantities.acceleration_factor(self.model, test, at, percent)], options)[0]

    def family_parameters(self, at: Condition = None, **options: Unpack[IntervalOptions]) -> pd.DataFrame:
        """The family's own parameters, such as shape and scale, at one condition."""
        return as_frame(self._warned(quantities.family_parameters(self.model, at), options))

    def life_ratios(self, at: Condition, percent: float = 50, **options: Unpack[IntervalOptions]) -> pd.DataFrame:
        """For each category, a B-life of each of its values over that of its first. Above 1, it lasts longer."""
        asked = quantities.life_ratios(self.model, at, percent)
        if not asked:
            raise InputError("the model has no category to compare. Add one, or use acceleration_factor.")
        return as_frame(self._warned(asked, options))

    def damage_shares(self, mission: Mission, **options: Unpack[IntervalOptions]) -> pd.DataFrame:
        """The share of the damage that each part of a mission does: (share / scale) / Σ (share / scale)."""
        asked = quantities.damage_shares(self.model, mission)
        if not asked:
            raise InputError("damage is shared only among the parts of a mission. Give a Mission of two or more.")
        return as_frame(self._warned(asked, options))

    def mode_shares(
        self, at: Condition = None, percent: float = 100, **options: Unpack[IntervalOptions]
    ) -> pd.DataFrame:
        """The share of the first `percent` of failures that each mode causes: ∫ h of the mode · S dt / F."""
        asked = quantities.mode_shares(self.model, at, percent)
        if not asked:
            raise InputError("failures are shared only among two or more failure modes. Add --mode-column.")
        return as_frame(self._warned(asked, options))

    def distribution(self, at: Condition = None, tested: bool = False) -> Distribution:
        """The fitted life distribution; with `tested=True`, of a unit that lives through the test's changes."""
        self.require_estimate("a fitted distribution")
        return self.model.distribution_at(self.point, at, tested)

    def objective_at(self, parameters: Mapping[str, float]) -> float:
        """This method's log-likelihood or log product of spacings at other parameter values, such as printed ones."""
        if self.modes:
            given = by_mode(parameters, list(self.modes))
            return sum(result.objective_at(given[name]) for name, result in self.modes.items())
        points = build_points(self.model, *as_samples(self.model, self.data), spacings=self.method.endswith("mps"))
        with np.errstate(all="ignore"):
            return float(evaluate(self.model, self.model.vector(parameters)[None, None], points)[0, 0])

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were read, and which of their columns the model leaves out."""
        return tuple(data_notes(self.model, self.data))

    @property
    def has_estimate(self) -> bool:
        """Whether `point` stands for the fit. A search that did not converge has only where it stopped."""
        usable = self.status == "ok" or (self.status == "not_converged" and self.method.startswith("bayes"))
        return usable and bool(np.isfinite(self.point).all())

    def require_estimate(self, purpose: str) -> None:
        if not self.has_estimate:
            raise InputError(f"{purpose} needs an estimate, and this fit's status is {self.status}. {self.warnings[0]}")

    def _heading(self) -> list[str]:
        counts = f"{self.data.units:,} units, {self.data.failures:,} failed"
        unused = unused_note(self.model, self.data)
        return [f"{self.model}", f"{METHOD_NAMES[self.method]}; {counts}; status: {self.status}", *unused]

    def _table(self) -> pd.DataFrame:
        import pandas as pd

        found = self.parameter_estimates()
        columns = ["estimate", "se", f"{self.level * 100:g}% {self.interval}"]
        rows = [
            [shown(one.estimate), shown(one.se), ASSUMED if one.method == ASSUMED else one.interval_text]
            for one in found
        ]
        return pd.DataFrame(rows, index=[one.name for one in found], columns=columns)

    def __repr__(self) -> str:
        cautions = (f"Warning: {text}" for text in self.warnings)
        return printable("\n".join([*self._heading(), self._table().to_string(), *cautions]))

    def _repr_html_(self) -> str:
        title, *lines = map(escape, self._heading())
        cautions = "".join(f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in self.warnings)
        body = f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>{self._table().to_html(border=0)}{cautions}"
        # The classes keep MathJax from reading a user's dollar signs as formulas.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def as_frame(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """Estimates as rows; `attrs` holds the level and the interval's method."""
    import pandas as pd

    rows = [[one.estimate, one.se, one.lower, one.upper] for one in estimates]
    frame = pd.DataFrame(rows, index=[one.name for one in estimates], columns=["estimate", "se", "lower", "upper"])
    first = next(one for one in estimates if one.method != ASSUMED)
    frame.attrs.update(level=first.level, interval=first.method, bound=first.bound)
    return frame


def warn_of(sentences: Iterable[str], stacklevel: int = 3) -> None:
    for sentence in sentences:
        warnings.warn(sentence, AccelifeWarning, stacklevel=stacklevel)
