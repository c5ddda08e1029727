"""What every censoring scheme offers, and a Group: a scheme at a stress level."""

from __future__ import annotations

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.settings import as_text, checked, finite_number, number_or_text, number_text

type DrawLives = Callable[[tuple[int, int]], Array]


class Observed(NamedTuple):
    """What a batch of tests saw. Rows of count 0 pad the samples to one length, and carry valid times."""

    lower: Array  # (samples, rows)
    upper: Array  # (samples, rows)
    units: Array  # (samples, rows): the count of each row
    case: Array  # (samples,): counted from 1, or 0 where the scheme has no cases


@dataclass(frozen=True)
class Scheme(ABC):
    """How a life test of `n` units is run: when it stops, and which units are taken off on the way.

    A failure at exactly a planned time counts as before it.

    >>> from accelife.censoring import make_scheme
    >>> make_scheme("type-ii", n=5, r=2).censor([9, 4, 7, 1, 8])
    LifeData(5 units: 2 failed, 3 still running)
    """

    n: int

    name: ClassVar[str]
    _rule: ClassVar[str]
    """What the plan does, completing "the plan …"; `{key}` stands for a setting."""
    _cases: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        settings = {key.name: checked(key.name, getattr(self, key.name)) for key in fields(self)}
        vars(self).update(settings)
        for low, high in (("k", "r"), ("t1", "t2")):
            if low in settings and settings[low] >= settings[high]:
                values = {key: number_text(settings[key]) for key in (low, high)}
                raise InputError(f"'{low}' is {values[low]}; it must be below '{high}', which is {values[high]}.")
        if settings.get("r", 0) > self.n:
            raise InputError(f"'r' is {settings['r']}; it cannot exceed 'n', the {self.n} units on test.")

    @abstractmethod
    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        """Run the test `samples` times on lives from `draw_lives(shape)`.

        A life of infinity never ends. A test that would wait for it for ever ends at its last failure instead,
        or at its last planned time if that is later.
        """

    def censor(self, lives: ArrayLike | LifeData, seed: int | np.random.Generator = 0) -> LifeData:
        """What this test would have seen of `n` complete lives. The seed decides which units are withdrawn.

        >>> from accelife.censoring import make_scheme
        >>> make_scheme("type-i", n=4, t=5).censor([9, 4, 7, 1]).lower.tolist()
        [1.0, 4.0, 5.0]
        """
        ordered = _ordered_times("lives", _complete_lives(lives, self.n) if isinstance(lives, LifeData) else lives)
        if len(ordered) != self.n:
            raise InputError(f"'n' is {self.n}, but {len(ordered)} lives were given. Give one life for each unit.")
        observed = self._censored(ordered, np.random.default_rng(seed))
        return self._life_data(observed, lives.time_unit if isinstance(lives, LifeData) else None)

    def record(self, failure_times: ArrayLike) -> LifeData:
        """The failure times that a lab recorded, with the survivors that the plan implies.

        >>> from accelife.censoring import make_scheme
        >>> make_scheme("hybrid-i", n=10, r=5, t=100).record([20, 65]).notes
        ('hybrid-i(n=10, r=5, t=100) saw 2 failures. Case 2: the test ended at time 100.',)
        """
        return self._life_data(self._recorded(_failure_times(failure_times)))

    def case(self, failure_times: ArrayLike) -> int:
        """The case, counted from 1, in which a test with these failure times ended; 0 for a scheme without cases.

        >>> from accelife.censoring import make_scheme
        >>> make_scheme("hybrid-i", n=10, r=2, t=100).case([20, 65])
        1
        """
        return int(self._recorded(_failure_times(failure_times)).case[0])

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{key}={text}' for key, text in self._texts().items())})"

    def _texts(self) -> dict[str, str]:
        return {key: as_text(key, value) for key, value in vars(self).items() if value is not None}

    def _wording(self) -> dict[str, str]:
        """What `_rule` and `_cases` may refer to."""
        return self._texts()

    def _censored(self, ordered: Array, rng: np.random.Generator) -> Observed:
        return self.observe(lambda _: rng.permutation(ordered)[None], 1, rng)

    def _recorded(self, ordered: Array) -> Observed:
        """The one sample that these ordered failure times imply."""
        if len(ordered) != self.n:
            raise self._refusal(f"{len(ordered)} failure times do not say when the other units left the test")
        return self._as_seen(ordered, ordered, np.ones(self.n))

    def _as_seen(self, lower: Array, upper: Array, count: Array) -> Observed:
        """The whole sample that these rows are, or are the failures of; refused if the plan cannot produce them."""
        failed = np.isfinite(upper)
        self._check_failures(lower[failed], upper[failed])
        if count.sum() > self.n:
            raise self._refusal(f"the data hold {count.sum():.0f} units")
        implied = self._recorded(np.sort(np.repeat(upper[failed], count[failed].astype(int))))
        if not failed.all():
            running = np.isinf(implied.upper) & (implied.units > 0)
            planned, shown = (
                tally(implied.lower[running], implied.units[running]),
                tally(lower[~failed], count[~failed]),
            )
            if planned[0].shape != shown[0].shape or not np.allclose(planned, shown, rtol=1e-9, atol=0):
                raise self._refusal(f"these failures imply {_survivors(*planned)}; the data show {_survivors(*shown)}")
        return implied

    def _check_failures(self, lower: Array, upper: Array) -> None:
        if np.any(lower < upper):
            raise self._refusal("the data hold failures known only to lie between two times, as under 'inspection'")

    def _failure_lower(self, upper: Array) -> Array:
        """The time after which a failure recorded at `upper` is known to have happened."""
        return upper

    def _refusal(self, problem: str) -> InputError:
        rule = self._rule.format(**self._wording())
        return InputError(f"{self} {rule}, but {problem}. Correct the data or the scheme.")

    def _note(self, observed: Observed) -> str:
        failures = int(observed.units[np.isfinite(observed.upper)].sum())
        case = int(observed.case[0])
        ending = f" Case {case}: {self._cases[case - 1].format(**self._wording())}." if case else ""
        return f"{self} saw {counted(failures, 'failure')}.{ending}"

    def _life_data(self, observed: Observed, time_unit: str | None = None) -> LifeData:
        lower, upper, units = (column[0] for column in observed[:3])
        rows = in_time_order(lower, upper, units)
        notes, plan = [self._note(observed)], [Group(self)]
        return LifeData(lower[rows], upper[rows], units[rows], time_unit=time_unit, notes=notes, plan=plan)


@dataclass(frozen=True)
class PlannedStops(Scheme):
    """A scheme whose failure times alone say when every other unit left the test."""

    @property
    @abstractmethod
    def _failure_range(self) -> tuple[int, int]:
        """The fewest and the most failures that the test can see."""

    @abstractmethod
    def _from_failures(self, ordered: Array) -> Observed:
        """The samples in which, were the test not stopped, the failures would come at these times (samples, most)."""

    def _recorded(self, ordered: Array) -> Observed:
        fewest, most = self._failure_range
        if not fewest <= len(ordered) <= most:
            raise self._refusal(f"the data hold {counted(len(ordered), 'failure')}")
        observed = self._from_failures(np.pad(ordered, (0, most - len(ordered)), constant_values=np.inf)[None])
        seen = int(observed.units[np.isfinite(observed.upper)].sum())
        if seen < len(ordered):
            raise self._refusal(f"failure {seen + 1}, at {number_text(ordered[seen])}, comes after the test's end")
        return observed

    def _rows(self, ordered: Array, failures: Array, end: Array, removed: Array, at: Array, case: Array) -> Observed:
        """A row for each failure, one for the units `removed` at each of the failures `at`, and one for the rest."""
        rest = self.n - failures - removed.sum(axis=1)
        last_failure = ordered[np.arange(len(ordered)), failures - 1]
        # Padding takes a time that the sample holds anyway: at a far-off planned time a model could overflow.
        end = np.where(rest > 0, end, last_failure)[:, None]
        times = np.minimum(ordered, end)
        lower = np.hstack([times, times[:, at], end])
        upper = np.hstack([times, np.full((len(times), len(at) + 1), np.inf)])
        seen = np.arange(times.shape[1]) < failures[:, None]
        return Observed(lower, upper, np.hstack([seen, removed, rest[:, None]], dtype=float), case)


@dataclass(frozen=True)
class Group:
    """The units tested under one scheme at one stress level; `at` maps stress columns to their values.

    With `entry`, the units are those that reached that age, and the scheme's times are ages too.

    >>> from accelife.censoring import make_scheme
    >>> print(Group(make_scheme("type-ii", n=10, r=5), at={"kv": 30}))
    kv=30: type-ii(n=10, r=5)
    """

    scheme: Scheme
    at: Mapping[str, float | str] = field(default_factory=dict)
    entry: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, Scheme):
            raise InputError(f"{self.scheme!r} is not a scheme. Make one with accelife.scheme('type-ii', n=10, r=5).")
        if not isinstance(self.at, Mapping):
            raise InputError(f"'at' is {self.at!r}. Give the stress values by column, as in {{'kv': 30}}.")
        values = {
            str(column): value.strip() if isinstance(value, str) and value.strip() else finite_number(column, value)
            for column, value in self.at.items()
        }
        if finite_number("entry", self.entry) < 0:
            raise InputError(f"'entry' is {self.entry:g}; it must be 0 or more.")
        vars(self).update(at=MappingProxyType(values), entry=float(self.entry))

    def __hash__(self) -> int:
        return hash((self.scheme, frozenset(self.at.items()), self.entry))

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.scheme, dict(self.at), self.entry)

    def __repr__(self) -> str:
        return f"Group({self.scheme!r}, at={dict(self.at)}{f', entry={self.entry}' if self.entry else ''})"

    def __str__(self) -> str:
        scheme = f"{self.scheme} from {number_text(self.entry)}" if self.entry else str(self.scheme)
        return f"{level_text(self.at)}: {scheme}" if self.at else scheme


def level_text(at: Mapping[str, float | str]) -> str:
    """`kv=30, temp=80`, with quotes around a name that could be misread."""

    def name(column: str) -> str:
        plain = column and column == column.strip() and not re.search(r"""[:,="'\n]""", column)
        return column if plain else json.dumps(column, ensure_ascii=False)

    def cell(value: float | str) -> str:
        if not isinstance(value, str):
            return number_text(value)
        return name(value) if isinstance(number_or_text(value), str) else json.dumps(value)

    return ", ".join(f"{name(column)}={cell(value)}" for column, value in at.items())


def drawn(draw_lives: DrawLives, samples: int, n: int) -> Array:
    """Lives (samples, n), with any that underflowed to 0 raised to a valid time."""
    lives = np.asarray(draw_lives((samples, n)), dtype=float)
    if not np.all(lives >= 0):
        raise InputError("the model gave lives that are negative or not numbers. Check its parameter values.")
    return np.maximum(lives, np.finfo(float).tiny)


def latest_finite(times: Array, planned: float = 0) -> Array:
    """When each test that would never end is given up: at its last finite time, or else at 1."""
    latest = np.max(times, axis=1, where=np.isfinite(times), initial=planned)
    return np.where(latest > 0, latest, 1.0)


def unit_rows(lives: Array, limits: Array | float) -> Observed:
    """A row for each unit: a failure if its life ends by its own limit, otherwise a survivor at that limit."""
    times = np.minimum(lives, limits)
    upper = np.where(lives <= limits, lives, np.inf)
    lower = np.where(np.isfinite(times), times, latest_finite(times)[:, None])
    return Observed(lower, upper, np.ones(lives.shape), np.zeros(len(lives), dtype=int))


def in_time_order(lower: Array, upper: Array, units: Array, first_by: Sequence[Array] = ()) -> Array:
    """The positions of the rows that hold units, by time, with failures before the survivors of the same time."""
    order = np.lexsort((upper, lower, *first_by))
    return order[units[order] > 0]


def tally(times: Array, count: Array) -> tuple[Array, Array]:
    """The distinct times in rising order, and the units at each."""
    distinct, index = np.unique(times, return_inverse=True)
    return distinct, np.bincount(index, count, minlength=len(distinct))


def counted(number: int, noun: str) -> str:
    """`1 failure`, `2 failures`."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _survivors(times: Array, count: Array) -> str:
    listed = [f"{units:.0f} at {number_text(time)}" for time, units in zip(times[:8], count, strict=False)]
    more = ", …" if len(times) > len(listed) else ""
    return f"{counted(int(count.sum()), 'survivor')} ({', '.join(listed)}{more})" if listed else "no survivors"


def _complete_lives(data: LifeData, n: int) -> Array:
    if np.any((data.lower < data.upper) & (data.count > 0)):
        raise InputError("these data are censored already. Give a sample in which every failure time is known.")
    if data.units != n:
        raise InputError(f"'n' is {n}, but the data hold {data.units} units. Give one life for each unit.")
    for column, values in data.stresses.items():
        if np.unique(values).size > 1:
            raise InputError(f"the data hold several values of '{column}'. Censor one stress level at a time.")
    return np.repeat(data.lower, data.count.astype(int))


def _ordered_times(what: str, values: ArrayLike) -> Array:
    try:
        times = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"the {what} must be a list of numbers.") from None
    if times.ndim != 1:
        raise InputError(f"the {what} have shape {times.shape}. Give one list of numbers.")
    if not np.all(times > 0):
        raise InputError(f"the {what} include {number_text(times[~(times > 0)][0])}; times must be positive.")
    return np.sort(times)


def _failure_times(values: ArrayLike) -> Array:
    times = _ordered_times("failure times", values)
    if np.isinf(times).any():
        raise InputError("the failure times include inf. Leave out the units that did not fail.")
    return times
