"""Multiple censoring: survivors at times of their own, scattered among the failures."""

from dataclasses import dataclass

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import DrawLives, Observed, Scheme, drawn, unit_rows


@dataclass(frozen=True)
class _Multiple(Scheme):
    fraction: float

    def _as_seen(self, lower: Array, upper: Array, count: Array) -> Observed:
        failed = np.isfinite(upper)
        self._check_failures(lower[failed], upper[failed])
        if count.sum() != self.n:
            raise self._refusal(f"the data hold {count.sum():.0f} units, and survivors cannot be filled in")
        self._check_survivors(lower, failed, count)
        return Observed(lower[None], upper[None], count[None], np.zeros(1, dtype=int))

    def _check_survivors(self, times: Array, failed: Array, count: Array) -> None:
        if self.fraction == 0 and not failed.all():
            raise self._refusal("the data hold survivors")


@dataclass(frozen=True)
class Random(_Multiple):
    """Each unit has a censoring time independent of its life, which comes first with probability `fraction`.

    The censoring time is the shortest of K further lives, so it comes first with probability K / (K + 1) whatever
    the distribution. Each unit takes one of two neighbouring K at random; K = 0 is no censoring.
    """

    name = "random"
    _rule = "censors each unit at a time of its own with probability {fraction}"

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        lives = drawn(draw_lives, samples, self.n)
        return unit_rows(lives, self._limits(draw_lives, samples, rng))

    def _limits(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Array:
        rivals = int(self.fraction / (1 - self.fraction))
        one_more = (self.fraction - rivals / (rivals + 1)) * (rivals + 1) * (rivals + 2)
        limits = np.where(rng.random((samples, self.n)) < one_more, drawn(draw_lives, samples, self.n), np.inf)
        for _ in range(rivals):
            limits = np.minimum(limits, drawn(draw_lives, samples, self.n))
        return limits

    def _censored(self, ordered: Array, rng: np.random.Generator) -> Observed:
        # With no distribution to draw from, censor on the scale of ranks and interpolate between the lives.
        ranks = np.sort(rng.random(self.n))
        limits = self._limits(rng.random, 1, rng)
        known = unit_rows(ordered[None], np.inf).lower[0]
        times = np.interp(limits, np.r_[0, ranks], np.r_[0, known])
        censored = limits < ranks
        return unit_rows(np.where(censored, np.inf, ordered), np.where(censored, times, np.inf))


@dataclass(frozen=True)
class Relabelled(_Multiple):
    """The largest `fraction` of each stage's failures become survivors at the same times (Rahman et al., 2023).

    The stages are the lives up to `change_time` and those after it, and the number is rounded to the nearest unit.
    This censoring depends on the lives and biases the estimates: it is here to reproduce the paper.
    """

    change_time: float | None = None

    name = "relabelled"
    _rule = "turns the largest {fraction} of each stage's failures into survivors"

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        ordered = np.sort(drawn(draw_lives, samples, self.n), axis=1)
        early = ordered <= (self.change_time or np.inf)
        first = early.sum(axis=1, keepdims=True)
        stage_size = np.where(early, first, self.n - first)
        from_top = np.where(early, first, self.n) - np.arange(self.n)
        # The small addition keeps an exact half, such as 0.35 × 90, from rounding down.
        relabelled = from_top <= self.fraction * stage_size + 0.5 + 1e-9
        rows = unit_rows(ordered, np.inf)
        return rows._replace(upper=np.where(relabelled, np.inf, ordered))

    def _check_survivors(self, times: Array, failed: Array, count: Array) -> None:
        early = times <= (self.change_time or np.inf)
        for stage in (early, ~early):
            units, survivors = count[stage].sum(), count[stage & ~failed].sum()
            # The paper's own samples are up to two units from the rounded share.
            if abs(survivors - self.fraction * units) > 0.5 + 0.02 * units:
                raise self._refusal(f"a stage of {units:.0f} units has {survivors:.0f} survivors")
            if times[stage & ~failed].min(initial=np.inf) < times[stage & failed].max(initial=0):
                raise self._refusal("a survivor comes before a failure of the same stage")
