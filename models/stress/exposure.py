"""What tested units have been through by given times: a steady stress, or one that changes.

Arrays that differ between the samples of a batch are (samples, 1, points). The others have one axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from accelife.censoring.data import Array
from accelife.models.arrays import Tensor
from accelife.models.families.jets import CLOCK
from accelife.models.families.life import Life
from accelife.models.parameters import Covariates
from accelife.models.stress.core import Core
from accelife.models.stress.timeline import Timeline

# Bisection gets a time within a ramp to the precision of a double in this many steps; Newton's method needs about six.
_MOST_STEPS = 60
_SETTLED = 1e-12


class Steady(NamedTuple):
    """Units that stay at one condition."""

    log_time: Tensor
    covariates: Covariates

    def on_clock(self, core: Core) -> tuple[Life, Tensor, Tensor]:
        """A steady life, each point's log age on it, and the log of the speed at which that age grows."""
        return core.life(self.covariates), self.log_time, 0.0

    def log_hazards(self, core: Core) -> tuple[Tensor, Tensor]:
        """log H and log h."""
        return core.life(self.covariates).log_hazards(core.xp, self.log_time)

    def take(self, samples: Array | slice) -> "Steady":
        return Steady(self.log_time[samples], self.covariates)


class Stretches(NamedTuple):
    """Stretches of time, as quadrature nodes with their widths. Each stretch's nodes stand together."""

    covariates: Covariates
    width: Tensor


class Cumulative(NamedTuple):
    """Units whose age is the integral of the speed that stress gives their clock (Nelson, 1980).

    All covariates but `reference` are differences from it, so that speeds stay near 1.
    """

    reference: Covariates
    earlier: Stretches
    """For each step of each level, the step before it."""
    step: Tensor
    current: Stretches
    """For each point, the time since its step began."""
    now: Covariates | None
    """The stress at each point, where ramps make it differ from that in `current`."""
    steps: int
    nodes: int

    @classmethod
    def of(
        cls, timeline: Timeline, covariates: Callable[[Array], Covariates], time: Array, level: Array
    ) -> "Cumulative":
        shares, weights = timeline.rule
        columns, offset = covariates(timeline.stages()[0][0])
        reference = Covariates(tuple(map(float, columns)), None if offset is None else float(offset))

        def relative(stresses: Array) -> Covariates:
            columns, offset = covariates(stresses)
            columns = tuple(column - at for column, at in zip(columns, reference.columns, strict=True))
            return Covariates(columns, None if offset is None else offset - reference.offset)

        def stretches(step: Array, duration: Array) -> Stretches:
            times = timeline.starts.ravel()[step][..., None] + duration[..., None] * shares
            flat = (*step.shape[:-1], -1)
            stresses = timeline.stresses(step.repeat(len(shares), axis=-1), times.reshape(flat))
            return Stretches(relative(stresses), (duration[..., None] * weights).reshape(flat))

        starts, every = timeline.starts.ravel(), np.arange(timeline.starts.size)
        follows = (starts > 0) & (starts < np.inf)
        before = np.where(follows, every - 1, 0)
        earlier = stretches(before, np.where(follows, starts, 0.0) - starts[before])
        step = timeline.step(time, level)
        now = relative(timeline.stresses(step, time)) if len(shares) > 1 else None
        current = stretches(step, time - starts[step])
        return cls(reference, earlier, step, current, now, timeline.starts.shape[1], len(shares))

    def _aged(self, core: Core, stretches: Stretches) -> tuple[Tensor, Tensor]:
        """The age gained in each stretch, and the log speed at its nodes."""
        log_speed = core.predictor(CLOCK, stretches.covariates, intercept=False)
        gained = stretches.width * core.xp.exp(log_speed)
        return gained if self.nodes == 1 else core.xp.grouped(gained, self.nodes).sum(axis=-1), log_speed

    def ages_at_steps(self, core: Core) -> Tensor:
        """The age at which each step begins, in time at the reference stress."""
        xp = core.xp
        return xp.ungrouped(xp.cumsum(xp.grouped(self._aged(core, self.earlier)[0], self.steps), axis=-1))

    def age(self, core: Core) -> tuple[Tensor, Tensor]:
        """Each point's age, and the log of the speed at which it grows."""
        gained, log_speed = self._aged(core, self.current)
        if self.now is not None:
            log_speed = core.predictor(CLOCK, self.now, intercept=False)
        return core.xp.gather(self.ages_at_steps(core), self.step) + gained, log_speed

    def on_clock(self, core: Core) -> tuple[Life, Tensor, Tensor]:
        age, log_speed = self.age(core)
        return core.life(self.reference), core.xp.log(age), log_speed

    def log_hazards(self, core: Core) -> tuple[Tensor, Tensor]:
        """log H and log h."""
        life, log_age, log_speed = self.on_clock(core)
        log_cumulative, log_hazard = life.log_hazards(core.xp, log_age)
        return log_cumulative, log_hazard + log_speed

    def take(self, samples: Array | slice) -> "Cumulative":
        current = Stretches(self.current.covariates.take(samples), self.current.width[samples])
        return self._replace(step=self.step[samples], current=current, now=self.now and self.now.take(samples))


type Exposure = Steady | Cumulative


def log_time_reached(
    timeline: Timeline, covariates: Callable[[Array], Covariates], core: Core, log_cumulative: Tensor
) -> Array:
    """The log time at which log H reaches a value, on a timeline of one level. After its end, its last stress holds."""
    starts, ends, level = timeline.starts[0], timeline.ends[0], np.zeros(1, dtype=int)

    def exposure(time: Array) -> Cumulative:
        return Cumulative.of(timeline, covariates, time, level)

    # A time within each step gives its speed.
    probe = exposure(np.where(ends < np.inf, (starts + ends) / 2, 2 * starts + 1))
    ages, log_speeds = probe.ages_at_steps(core), probe.age(core)[1]
    age = np.exp(core.life(probe.reference).log_time(log_cumulative))
    step = sum((age > ages[..., i : i + 1] for i in range(1, len(starts))), np.zeros(age.shape, dtype=int))

    def in_step(values: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(values, (*step.shape[:-1], len(starts))), step, axis=-1)

    time = starts[step] + (age - in_step(ages)) / np.exp(in_step(log_speeds))
    on_ramp = timeline.is_ramp[0][step]
    if not on_ramp.any():
        return np.log(time)
    # Newton's method on log age against log time, kept inside the ramp by bisection.
    low, high = starts[step], np.where(on_ramp, ends[step], 2 * starts[step] + 1)
    guess = (low + high) / 2
    for _ in range(_MOST_STEPS):
        reached, log_speed = exposure(guess).age(core)
        low, high = np.where(reached < age, guess, low), np.where(reached < age, high, guess)
        moved = guess * (age / reached) ** (reached / (guess * np.exp(log_speed)))
        moved = np.where((moved >= low) & (moved <= high), moved, (low + high) / 2)
        settled, guess = (np.abs(moved - guess) <= _SETTLED * guess) | ~on_ramp, moved
        if settled.all():
            break
    return np.log(np.where(on_ramp, guess, time))
