"""Censoring that follows no named plan, replayed from the data themselves. Only `infer_plan` makes these schemes."""

from dataclasses import dataclass, field

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import DrawLives, Observed, Scheme, drawn, tally, unit_rows
from accelife.censoring.schemes.inspection import counted_rows


@dataclass(frozen=True)
class _Inferred(Scheme):
    _rule = "was inferred from one sample"

    def _texts(self) -> dict[str, str]:
        return {"n": str(self.n)}

    def _as_seen(self, lower: Array, upper: Array, count: Array) -> Observed:
        if count.sum() != self.n:
            raise self._refusal(f"the data hold {count.sum():.0f} units")
        return Observed(lower[None], upper[None], count[None], np.zeros(1, dtype=int))


@dataclass(frozen=True)
class NoUnits(_Inferred):
    """A level whose rows all have count 0."""

    name = "empty"

    def __post_init__(self) -> None:
        """Unlike in any real plan, n is 0."""

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        return counted_rows(np.ones(1), np.full(1, np.inf), np.zeros((samples, 0), dtype=int))


@dataclass(frozen=True)
class OneLook(_Inferred):
    """Each unit is inspected once: `counts[j]` of them at `times[j]`."""

    times: tuple[float, ...] = field(repr=False)
    counts: tuple[int, ...] = field(repr=False)

    name = "one-look"

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        times = np.array(self.times)
        look = np.repeat(np.arange(len(times)), self.counts)
        running = drawn(draw_lives, samples, self.n) > times[look]
        lower, upper = np.r_[np.zeros_like(times), times], np.r_[times, np.full_like(times, np.inf)]
        return counted_rows(lower, upper, look + len(times) * running)


@dataclass(frozen=True)
class CensoringCurve:
    """The chance `staying[j]` that a working unit is still on test after `times[j]`."""

    times: tuple[float, ...]
    staying: tuple[float, ...]

    @classmethod
    def estimate(cls, last_seen: Array, failed: Array, count: Array) -> "CensoringCurve":
        """The reverse Kaplan-Meier estimate. At a tied time the failures come first."""
        times, leaving = tally(last_seen[~failed], count[~failed])
        every_time, units = tally(last_seen, count)
        later = (units.sum() - np.cumsum(units))[np.searchsorted(every_time, times)]
        return cls(tuple(times.tolist()), tuple(np.cumprod(later / (later + leaving)).tolist()))

    def draw(self, reached: Array, samples: int, rng: np.random.Generator) -> Array:
        """Censoring times (samples, units), given that each is no earlier than `reached`; inf beyond the curve."""
        staying = np.array(self.staying)
        chance = np.r_[1, staying][np.searchsorted(self.times, reached)]
        level = chance * (1 - rng.random((samples, len(reached))))
        return np.r_[self.times, np.inf][np.searchsorted(-staying, -level, side="right")]


@dataclass(frozen=True)
class Conditional(_Inferred):
    """Survivors keep their censoring times; a failed unit draws one from the curve, beyond its failure."""

    rows: tuple[tuple[float, float, float], ...] = field(repr=False)  # the data's lower, upper and count
    curve: CensoringCurve = field(repr=False)

    name = "conditional"

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        lower, upper = self._units()
        failed = np.isfinite(upper)
        limits = np.tile(lower, (samples, 1))
        limits[:, failed] = self.curve.draw(upper[failed], samples, rng)
        return self._seen(drawn(draw_lives, samples, self.n), limits, rng)

    def _units(self) -> tuple[Array, Array]:
        lower, upper, count = np.array(self.rows).T
        return np.repeat(lower, count.astype(int)), np.repeat(upper, count.astype(int))

    def _seen(self, lives: Array, limits: Array, rng: np.random.Generator) -> Observed:
        return unit_rows(lives, limits)


@dataclass(frozen=True)
class InspectionWithWithdrawals(Conditional):
    """All units are inspected at `times`, and some are withdrawn at inspections before the last."""

    times: tuple[float, ...] = field(repr=False)

    name = "inspection-with-withdrawals"

    def _seen(self, lives: Array, limits: Array, rng: np.random.Generator) -> Observed:
        times = np.array(self.times)
        found, last_look = np.searchsorted(times, lives), np.searchsorted(times[:-1], limits)
        lower, upper = np.r_[0, times[:-1], times], np.r_[times, np.full_like(times, np.inf)]
        return counted_rows(lower, upper, np.where(found <= last_look, found, len(times) + last_look))


@dataclass(frozen=True)
class Unwatched(Conditional):
    """Failures are seen as they happen, except in the data's intervals, which do not overlap."""

    name = "unwatched-intervals"

    def _seen(self, lives: Array, limits: Array, rng: np.random.Generator) -> Observed:
        starts, ends = np.unique([row[:2] for row in self.rows if row[0] < row[1] < np.inf], axis=0).T
        exact = unit_rows(lives, limits)
        interval = np.searchsorted(ends[:-1], lives)
        hidden = (starts[interval] < exact.upper) & (exact.upper <= ends[interval])
        return exact._replace(
            lower=np.where(hidden, starts[interval], exact.lower),
            upper=np.where(hidden, np.minimum(ends[interval], limits), exact.upper),
        )


@dataclass(frozen=True)
class OwnInspections(Conditional):
    """Each unit is inspected at the pace of its own interval, or watched throughout if its failure was seen.

    A survivor shows no pace, so it takes that of a failed unit, picked at random.
    """

    name = "own-inspections"

    def _seen(self, lives: Array, limits: Array, rng: np.random.Generator) -> Observed:
        lower, upper = self._units()
        failed = np.isfinite(upper)
        model = np.where(failed, np.arange(self.n), rng.choice(np.flatnonzero(failed), lives.shape))
        look, pace = upper[model], (upper - lower)[model]
        exact = unit_rows(lives, limits)
        with np.errstate(all="ignore"):
            steps = np.ceil((exact.upper - look) / pace)
            before, after = look + (steps - 1) * pace, np.minimum(look + steps * pace, limits)
            # Rounding must not turn an inspection at time 0 into one just after it.
            before = np.where(before < 1e-9 * pace, 0, before)
        # Survivors, watched units and lives too long for the pace to resolve all fail this test.
        hidden = (pace > 0) & np.isfinite(steps) & np.isfinite(after) & (before < after) & (before < exact.upper)
        return exact._replace(lower=np.where(hidden, before, exact.lower), upper=np.where(hidden, after, exact.upper))
