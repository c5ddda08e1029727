"""The arithmetic of a test that is passed or failed: what its units go through, and the chance that they pass."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.settings import MOST_UNITS
from accelife.models.arrays import NUMPY, split
from accelife.models.model import Model
from accelife.models.stress.base import Use

FIT_HOURS = 1e9
# Steps of stress change the time to a given H by less than exp of this, against a steady stress.
_REACH = 50.0


class PassRule(NamedTuple):
    """A test passes with at most `allowed` failures, which a product at the requirement does with chance 1 − level."""

    allowed: int
    level: float

    def needed(self, units: int) -> float:
        """The H that each unit of a product at the requirement must reach."""
        return self.passed_with(units, 1 - self.level)

    def passed_with(self, units: int, chance: float) -> float:
        """The H at which the test is passed with this chance."""
        return -math.log1p(-special.betaincinv(self.allowed + 1, units - self.allowed, 1 - chance))

    def pass_chance(self, units: int, cumulative: float) -> float:
        return float(special.bdtr(self.allowed, units, -math.expm1(-cumulative)))

    def units_for(self, cumulative: float) -> int:
        sizes = range(self.allowed + 1, MOST_UNITS + 1)
        # The allowance keeps rounding from adding a unit to a test that is exactly enough.
        found = bisect_left(sizes, True, key=lambda units: self.needed(units) <= cumulative * (1 + 1e-12))
        if found == len(sizes):
            raise InputError(
                f"that needs over {MOST_UNITS:,} units. Test for longer or at a higher stress, or lower the confidence."
            )
        return sizes[found]


class OnTest(NamedTuple):
    """A product that is used for `time`, and tested at `level` on a clock that runs `speed` times as fast."""

    model: Model
    general: Array
    use: Use
    time: float
    level: Array
    speed: float

    @property
    def in_use(self) -> float:
        """H after the time in use."""
        life = self.model.life(self.general, self.use)
        return float(np.exp(life.log_hazards(NUMPY, math.log(self.time))[0]).item())

    def cumulative(self, duration: float) -> float:
        """H after this long on test."""
        core = self.model.core(NUMPY, split(self.general))
        return float(
            np.exp(self.model.stress.log_hazards(core, np.array([duration * self.speed]), self.level)[0]).item()
        )

    def time_to(self, cumulative: float) -> float:
        """The inverse of `cumulative`."""
        core = self.model.core(NUMPY, split(self.general))
        return float(np.exp(self.model.stress.log_time(core, np.log([cumulative]), self.level)).item()) / self.speed

    def acceleration(self, duration: float) -> float:
        """The time in use that does as much harm as the test, over its duration."""
        life = self.model.life(self.general, self.use)
        return float(np.exp(life.log_time(np.log(self.cumulative(duration)))).item()) / duration

    def longer(self, ratio: float) -> "OnTest":
        return self._replace(general=self.general + np.log(ratio) * self.model.table.has_role("intercept"))

    def life_over(self, other: "OnTest") -> float:
        return float(np.exp((self.general - other.general)[self.model.table.has_role("intercept")]).item())

    def meeting(self, required: float) -> "OnTest":
        """The product, with these shapes and slopes, that has this H after the time in use."""
        reached = self.model.life(self.general, self.use).log_time(math.log(required)).item()
        return self.longer(self.time / np.exp(reached))

    def reaching(self, cumulative: float, duration: float) -> "OnTest":
        """The product that has this H at the end of the test. Lives stretch, but a test's steps do not."""

        def miss(log_ratio: float) -> float:
            return math.log(self.longer(math.exp(log_ratio)).time_to(cumulative) / duration)

        guess = -miss(0.0)
        return self.longer(math.exp(optimize.brentq(miss, guess - _REACH, guess + _REACH, xtol=1e-13)))
