"""Stresses that change during the test, in steps and linear ramps."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from accelife.censoring.category import Category, find_label
from accelife.censoring.columns import find_column, quoted
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.models.families.base import Family, ScaleFamily
from accelife.models.stress.log_linear import Interactions, LogLinear, Relations
from accelife.models.stress.terms import Term, column_if_any, same_stress
from accelife.models.stress.timeline import Timeline

_RAMP_END = "_end"
# A logged stress may stray this far from its profile, as a share of the profile's largest value.
_STRAY = 0.05


class Step(NamedTuple):
    start: float
    end: float
    first: tuple[float, ...]
    """The profile's stresses at the start; `last` differs from it on a ramp."""
    last: tuple[float, ...]


@dataclass(frozen=True, init=False)
class StressProfile(LogLinear):
    """Units follow steps and ramps of stress, and damage adds up (cumulative exposure; Nelson, 1980).

    S(t) = S₁(∫ dt / scale at the stress of the moment), with the scale as in `ConstantStress`. `steps` is a DataFrame
    or mapping with `start`, `end` and the stress columns; a column `X_end` beside `X` makes a step a linear ramp.
    `by` names the column, in the steps and in the data, that gives each unit its profile. A stress that the steps
    lack is constant for each unit, and comes from the data. A time equal to a step's end belongs to that step.

    >>> steps = {"start": [0, 500], "end": [500, 600], "temp_k": [293, 353]}
    >>> print(StressProfile(steps, {"temp_k": "arrhenius"}))
    stress profile of 2 steps, arrhenius in temp_k
    """

    kind = "profile"
    varies_in_time = True

    profiles: tuple[tuple[str, tuple[Step, ...]], ...]
    """Each profile's name and steps."""
    stepped: tuple[int, ...]
    """The positions in `terms` of the stresses that the steps give."""
    by: Term | None
    time_unit: str | None

    def __init__(
        self,
        steps: Any,
        relations: Relations,
        temperature_unit: str | None = None,
        *,
        by: str | None = None,
        interactions: Interactions = (),
    ) -> None:
        super().__init__(relations, temperature_unit, interactions=interactions)
        given = {str(header): steps[header] for header in steps}
        if not {"start", "end"} <= given.keys():
            raise InputError("a profile needs the columns 'start' and 'end'. To read a file, use read_profile.")
        others = [header for header in given if header not in ("start", "end")]
        by = by and find_column(by, others)
        stresses = [name for name in others if name != by and name.removesuffix(_RAMP_END) not in {*others} - {name}]
        found = {i: column_if_any(term.column, stresses) for i, term in enumerate(self.terms) if not term.is_category}
        headers = {position: header for position, header in found.items() if header}
        if not headers:
            raise InputError(
                f"there is no column {quoted(self.condition_names)} in the profile, whose stresses are "
                f"{quoted(stresses) or 'none'}. Name one of those with --stress."
            )
        table = _table(given, list(headers.values()))
        names = Category.of(given[by] if by else ["profile"] * len(table))
        if len(names.codes) != len(table) or (names.codes < 0).any():
            raise InputError(f"some step of the profile has no '{by}'. Name the profile of every step.")
        terms = list(self.terms)
        for column, (position, header) in enumerate(headers.items()):
            terms[position] = terms[position].in_column(header).for_values(table[:, 2 + column :: len(headers)])
        vars(self).update(
            terms=self.with_terms(terms).terms,
            profiles=tuple((name, _steps(table[names.codes == i])) for i, name in enumerate(names.labels)),
            stepped=tuple(headers),
            by=Term.named(by, names.labels) if by else None,
            time_unit=getattr(steps, "attrs", {}).get("time_unit"),
        )
        self._check_stresses()

    def _check_stresses(self) -> None:
        first, last = np.array([[step.first, step.last] for _, steps in self.profiles for step in steps]).swapaxes(0, 1)
        for column, position in enumerate(self.stepped):
            self.terms[position].check(np.r_[first[:, column], last[:, column]], ramp_ends=True)
            self.terms[position].check((first[:, column] + last[:, column]) / 2)

    def with_relations(self, relations: Sequence[str]) -> Self:
        varied = super().with_relations(relations)
        varied._check_stresses()
        return varied

    @property
    def _constant(self) -> list[int]:
        return [position for position in range(len(self.terms)) if position not in self.stepped]

    @property
    def columns(self) -> tuple[str, ...]:
        constant = [self.terms[position].column for position in self._constant]
        return tuple(dict.fromkeys([self.by.column, *constant] if self.by else constant))

    def _term(self, name: str) -> Term:
        return (
            self.by if self.by and name == self.by.column and name not in self.condition_names else super()._term(name)
        )

    @property
    def changes(self) -> Array:
        return np.unique([step.end for _, steps in self.profiles for step in steps[:-1]])

    def check_family(self, family: Family) -> None:
        if not isinstance(family, ScaleFamily):
            raise InputError(
                f"cumulative exposure needs stress to change only the time scale, and {family.name} has no time "
                "scale. Choose another family for a stress profile."
            )

    def for_data(self, data: LifeData) -> Self:
        if self.time_unit and data.time_unit and self.time_unit[0].lower() != data.time_unit[0].lower():
            raise InputError(
                f"the profile's times are in {self.time_unit}, and the data's in {data.time_unit}. Use one unit."
            )
        resolved = self.with_terms([t if i in self.stepped else t.for_data(data) for i, t in enumerate(self.terms)])
        if self.by:
            vars(resolved).update(by=_assigned(self.by, data))
        levels, level = data.levels(resolved.columns)
        rows = np.flatnonzero(data.count)
        last = np.where(np.isfinite(data.upper), data.upper, data.lower)[rows]
        ends = resolved.last_times(levels)[level[rows]]
        if (last > ends).any():
            worst = (last - ends).argmax()
            raise InputError(
                f"the data reach time {last[worst]:g}, but the profile ends at {ends[worst]:g}. "
                "Extend the profile's last step, and check that both use the same unit of time."
            )
        resolved._refuse_contradiction(data, rows, last)
        return resolved

    def _refuse_contradiction(self, data: LifeData, rows: Array, last: Array) -> None:
        """A stress column of the data may hold each unit's stress at its last time, or what all units began with."""
        levels, level = data.levels(self.columns)
        timeline = self.timeline(levels)
        moments = [np.zeros(len(rows)), data.lower[rows], last]
        expected = np.array(
            [
                timeline.stresses(timeline.step(time, level[rows], after), time)
                for time in moments
                for after in (False, True)
            ]
        )
        for position in self.stepped:
            if not (logged := same_stress(self.terms[position].column, data.stresses)):
                continue
            allowed = _STRAY * np.abs(timeline.last[..., position]).max()
            # Between inspections the stress may have been any that the profile passed through.
            low, high = expected[2:, :, position].min(axis=0), expected[2:, :, position].max(axis=0)
            header, shown = logged[0], logged[1][rows]
            stray = (shown < low - allowed) | (shown > high + allowed)
            if stray.any() and not np.allclose(shown, expected[0, :, position], rtol=0, atol=allowed):
                row = stray.argmax()
                raise InputError(
                    f"the data's column '{header}' is {data.stresses[header][rows[row]]:g} for a unit at time "
                    f"{last[row]:g}, when the profile has {expected[-2, row, position]:g}. If each unit stayed at its "
                    "own stress, leave --profile out, and for a duty cycle in use give --mission. If units followed "
                    "different profiles, add --profile-column. Otherwise remove that column."
                )

    def _profiles_of(self, levels: Array) -> list[tuple[Step, ...]]:
        if self.by is None:
            return [self.profiles[0][1]] * len(levels)
        names, term = [name for name, _ in self.profiles], self._term(self.by.column)
        return [self.profiles[find_label("profile", term.stated(code), names)][1] for code in levels[:, 0].tolist()]

    def last_times(self, levels: Array) -> Array:
        return np.array([steps[-1].end for steps in self._profiles_of(levels)])

    def timeline(self, levels: Array) -> Timeline:
        profiles = self._profiles_of(levels)
        # A last ramp is followed by its top stress for ever, so that simulated lives are finite.
        profiles = [
            (*steps, Step(last.end, np.inf, *[tuple(map(max, last.first, last.last))] * 2))
            if (last := steps[-1]).first != last.last
            else steps
            for steps in profiles
        ]
        most = max(map(len, profiles))
        padded = [[*steps, *[steps[-1]._replace(start=np.inf, end=np.inf)] * (most - len(steps))] for steps in profiles]
        edges = np.array([[step[:2] for step in steps] for steps in padded])
        stresses = np.empty((len(levels), most, 2, len(self.terms)))
        stresses[..., self.stepped] = [[step[2:] for step in steps] for steps in padded]
        for position in self._constant:
            stresses[..., position] = levels[:, self.columns.index(self.terms[position].column), None, None]
        return Timeline(edges[..., 0], edges[..., 1], stresses[:, :, 0], stresses[:, :, 1])

    def arguments(self) -> dict[str, Any]:
        listed = [(name, step) for name, steps in self.profiles for step in steps]
        steps: dict[str, list[Any]] = {self.by.column: [name for name, _ in listed]} if self.by else {}
        steps |= {"start": [step.start for _, step in listed], "end": [step.end for _, step in listed]}
        for column, position in enumerate(self.stepped):
            header = self.terms[position].column
            steps[header], last = ([step[side][column] for _, step in listed] for side in (2, 3))  # type: ignore[index]
            if last != steps[header]:
                steps[header + _RAMP_END] = last
        return {"steps": steps} | super().arguments() | ({"by": self.by.column} if self.by else {})

    @property
    def _staircase(self) -> tuple[Step, ...] | None:
        """The steps, if all units follow the same ones and none is a ramp."""
        steps = self.profiles[0][1]
        return None if self.columns or any(step.first != step.last for step in steps) else steps

    def record(self) -> dict[str, Any]:
        if steps := self._staircase:
            return super().record() | {"ends": [step.end for step in steps], "values": [step.first for step in steps]}
        return super().record() | {"steps": self.arguments()["steps"]}

    def identity(self) -> dict[str, Any]:
        if steps := self._staircase:
            return super().identity() | {"profile": [[step.start, *step.first] for step in steps]}
        listed = [
            [name, step.start, min(step.end, sys.float_info.max), *step.first, *step.last]
            for name, own in self.profiles
            for step in own
        ]
        return super().identity() | {"profile": listed}

    def __str__(self) -> str:
        steps = [step for _, own in self.profiles for step in own]
        ramps = sum(step.first != step.last for step in steps)
        counts = [(len(steps) - ramps, "step"), (ramps, "ramp")]
        parts = " and ".join(f"{count} {noun}{'s' * (count > 1)}" for count, noun in counts if count)
        head = f"stress profiles by {self.by.column}, of {parts} in all" if self.by else f"stress profile of {parts}"
        return f"{head}, {self._terms_text()}"


def _assigned(by: Term, data: LifeData) -> Term:
    """The column of profile names, under the data's own header and codes."""
    header = data.column(by.column)
    present = np.unique(data.values(header))
    named = [data.condition([header], code[None])[header] for code in present]
    labels = [by.labels[find_label("profile", name, by.labels)] for name in named]
    unused = [label for label in by.labels if label not in set(labels)]
    codes = [*present.tolist(), *(present[0] - 1 - np.arange(len(unused))).tolist()]
    return Term(header, by.relation, labels=(*labels, *unused), codes=tuple(codes))


def _table(given: dict[str, Any], headers: Sequence[str]) -> Array:
    """Rows of start, end, the stresses at the start, and those at the end."""
    try:
        first = np.array([given[name] for name in ("start", "end", *headers)], float).T
        last = np.array([given.get(name + _RAMP_END, given[name]) for name in headers], float).T
        table = np.hstack([first, np.where(np.isnan(last), first[:, 2:], last)])
    except (TypeError, ValueError, IndexError):
        raise InputError("the profile's columns must hold numbers, one for each step.") from None
    if len(table) == 0:
        raise InputError("the profile has no steps. Give a row for each step.")
    return table


def _steps(table: Array) -> tuple[Step, ...]:
    steps: list[Step] = []
    for start, end, *stresses in table[np.argsort(table[:, 0], kind="stable")].tolist():
        expected, half = steps[-1].end if steps else 0.0, len(stresses) // 2
        step = Step(expected, end, tuple(stresses[:half]), tuple(stresses[half:]))
        if not np.isfinite([start, *stresses]).all() or not end > start:
            raise InputError(f"the profile's step from {start:g} to {end:g} needs a later end and finite stresses.")
        if step.first != step.last and end == np.inf:
            raise InputError(f"the ramp from time {start:g} has no end, so its rate is unknown. Give its end.")
        if not np.isclose(start, expected, rtol=1e-9, atol=0):
            several = " If the file holds several profiles, add --profile-column." * (start == 0)
            raise InputError(
                f"the profile has a step that starts at {start:g}, where {expected:g} was expected. "
                f"Steps start at 0 and follow each other without gaps or overlaps.{several}"
            )
        steps.append(step)
    return tuple(steps)
