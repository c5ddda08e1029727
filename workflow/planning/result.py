"""What planning returns."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.console import printable
from accelife.censoring.schemes.base import Group
from accelife.models.model import Model
from accelife.models.stress.base import Condition
from accelife.models.stress.mission import Mission
from accelife.planning import commands, wording
from accelife.planning.designs import positive
from accelife.planning.information import Gauge
from accelife.planning.passing import FIT_HOURS, OnTest, PassRule
from accelife.planning.region import Region
from accelife.planning.trial import Trial
from accelife.storage.records import Record, model_record, strict

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from accelife.planning.plots import Plot

# Better products are listed at these powers of the ratio of lives that passes nine times in ten.
_GRADES = (0.25, 0.5, 0.75, 1.0, 1.5)


class Step(NamedTuple):
    """One step of a group's stress. On a ramp, `at_end` differs from `at`."""

    group: int
    start: float
    end: float
    at: dict[str, float | str]
    at_end: dict[str, float | str]
    expected_failures: float


class Outlook(NamedTuple):
    """A plan under another truth. The failures are those of each group, or of each step of a single group."""

    se_log: float
    expected_failures: tuple[float, ...]


class Averaged(NamedTuple):
    """A plan over a posterior: the geometric mean and the 90% quantile of `se_log`, and a test for each draw."""

    se_log: float
    se_log_90: float
    simulation: Trial | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Planned(ABC):
    """A test that is yet to be run. `groups` serves as the scheme of `simulate` and `mle`, with `model`."""

    design: str
    model: Model
    parameters: dict[str, float]
    at: Condition
    groups: tuple[Group, ...]
    expected_failures: tuple[float, ...]
    level: float
    time_unit: str | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def units(self) -> int:
        return sum(group.scheme.n for group in self.groups)

    @abstractmethod
    def headline(self) -> tuple[str, str]:
        """The sentence that opens the report, and one to follow it."""

    @abstractmethod
    def parts(self) -> list[wording.Part]:
        """What the text and the report say."""

    @abstractmethod
    def questions(self) -> list[str]:
        """The options that ask a fit for what this test is run to find."""

    def to_dict(self) -> Record:
        """As `--json` prints it."""
        groups = [
            {"at": group.at, "units": group.scheme.n, "expected_failures": failures, "scheme": str(group)}
            for group, failures in zip(self.groups, self.expected_failures, strict=True)
        ]
        record = {
            "design": self.design,
            "groups": groups,
            "units": self.units,
            **self._record(),
            "level": self.level,
            "at": self.at.to_dict() if isinstance(self.at, Mission) else self.at or {},
            "model": model_record(self.model),
            "parameters": self.parameters,
            "time_unit": self.time_unit,
            "commands": commands.of(self)._asdict(),
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return dict(strict(record))

    @abstractmethod
    def _record(self) -> Record: ...

    @abstractmethod
    def _plots(self) -> dict[str, Plot]: ...

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Figure:
        """One of the report's plots, by default its first. An unknown `kind` lists those that this plan has."""
        from accelife.planning.plots import draw

        return draw(self._plots(), kind, ax)

    def report(self, path: str | os.PathLike[str], command: str | None = None) -> None:
        """Write the plan with its plots as one HTML page that needs no network."""
        from accelife.planning.page import write

        write(self, self._plots(), path, command)

    def __repr__(self) -> str:
        return printable(wording.as_text(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Planned):
    """The result of `plan`. `value` is the target under the planning values, and `se_log` the error of its log."""

    target: str
    value: float
    se_log: float
    steps: tuple[Step, ...]
    precision: float | None
    simulation: Trial | None
    if_wrong: dict[str, Outlook]
    averaged: Averaged | None
    seed: int
    gauge: Gauge
    region: Region | None
    two_level_se_log: float | None = None
    alternatives: tuple[Plan, ...] = ()

    @property
    def z(self) -> float:
        return float(special.ndtri((1 + self.level) / 2))

    @property
    def factor(self) -> float:
        """In a large sample, the limits are the estimate divided and multiplied by this: exp(z · se_log)."""
        return self.factor_of(self.se_log)

    def factor_of(self, se_log: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(self.z * se_log))

    @property
    def change_time(self) -> float | None:
        """Of a test with two steps."""
        return self.steps[0].end if len(self.steps) == 2 else None

    @property
    def units_needed(self) -> int | None:
        """For the wanted precision, in the proportions of this plan."""
        if self.precision is None or math.isnan(self.se_log):
            return None
        return math.ceil(self.units * (self.z * self.se_log / math.log(self.precision)) ** 2)

    def headline(self) -> tuple[str, str]:
        return f"{wording.title(self)}.", "" if math.isnan(self.se_log) else wording.expectation(self)

    def parts(self) -> list[wording.Part]:
        return wording.of_plan(self)

    def _plots(self) -> dict[str, Plot]:
        from accelife.planning import plots

        return plots.of_plan(self)

    def questions(self) -> list[str]:
        asked = ["--b-life", self.target[1:]] if self.target.startswith("B") else ["--time", self.target[2:-1]]
        return asked * (self.target != "B10") + ["--level", f"{self.level:g}"] * (self.level != 0.95)

    def _record(self) -> Record:
        record: Record = {"target": self.target, "value": self.value, "se_log": self.se_log, "factor": self.factor}
        optional: dict[str, Any] = {
            "change_time": self.change_time,
            "steps": [step._asdict() for step in self.steps],
            "two_level_se_log": self.two_level_se_log,
            "units_needed": self.units_needed,
            "simulation": _of_trial(self.simulation),
            "if_wrong": {name: outlook._asdict() for name, outlook in self.if_wrong.items()},
            "averaged": self.averaged and self.averaged._asdict() | {"simulation": _of_trial(self.averaged.simulation)},
            "alternatives": [one.to_dict() for one in self.alternatives],
        }
        return record | {key: value for key, value in optional.items() if value} | {"seed": self.seed}


def _of_trial(trial: Trial | None) -> Record | None:
    return {one.name: getattr(trial, one.name) for one in fields(trial) if one.name != "fits"} if trial else None


class Product(NamedTuple):
    """A product whose lives are `life_ratio` times those that just meet the requirement."""

    life_ratio: float
    reliability: float
    fit: float
    pass_chance: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Demonstration(Planned):
    """The result of `demonstration`. `parameters` and `expected_failures` are those of a product at the requirement."""

    reliability: float
    time: float
    fit: float | None
    """Where the requirement is a FIT rate."""
    failures: int
    duration: float
    acceleration: float
    good_ratio: float
    """The `life_ratio` of a product that passes nine times in ten."""
    planned_ratio: float | None
    """That of the product that the planning values describe, where they give its life."""
    if_wrong: dict[str, float]
    """The confidence that a pass really gives, under other truths."""
    test: OnTest
    rule: PassRule

    def product(self, life_ratio: float) -> Product:
        """A product with this multiple of the required life, and its chance to pass."""
        test = self.test.longer(positive("the ratio of lives", life_ratio))
        chance = self.rule.pass_chance(self.units, test.cumulative(self.duration))
        return Product(life_ratio, math.exp(-test.in_use), test.in_use / self.time * FIT_HOURS, chance)

    @property
    def products(self) -> list[Product]:
        """From one that just meets the requirement to one that is nearly sure to pass."""
        return [self.product(ratio) for ratio in (1.0, *(float(f"{self.good_ratio**power:.3g}") for power in _GRADES))]

    @property
    def planned_product(self) -> Product | None:
        return None if self.planned_ratio is None else self.product(self.planned_ratio)

    def headline(self) -> tuple[str, str]:
        return wording.instruction(self), ""

    def parts(self) -> list[wording.Part]:
        return wording.of_demonstration(self)

    def _plots(self) -> dict[str, Plot]:
        from accelife.planning import plots

        return plots.of_demonstration(self)

    def questions(self) -> list[str]:
        # Without a stress model, the fit's times are those on test.
        time = self.time / self.test.speed
        method = ["--interval", "chi-square"] * (self.model.family.name in ("weibull", "exponential"))
        return ["--time", f"{time:.10g}", *method, "--bound", "lower", "--level", f"{self.level:g}"]

    def _record(self) -> Record:
        names = ("duration", "failures", "reliability", "time", "fit", "acceleration", "good_ratio")
        return {name: getattr(self, name) for name in names} | {
            "se_log": None,
            "products": [one._asdict() for one in self.products],
            "planned_product": self.planned_product and self.planned_product._asdict(),
            "if_wrong": self.if_wrong,
        }
