"""Values with their first and second derivatives in a point's local values.

The local values are the logarithms of the family's shapes and rates, under their own names, and `CLOCK`, the log of the
unit's age in units of the scale.
"""

from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from accelife.models.arrays import Tensor

CLOCK = "clock"
# H above exp(300) rules a point out, or has no weight. Capping it there keeps products of its derivatives finite.
LOG_LARGE = 300.0
# About the fourth root of the precision of a double, which is best for a second difference.
_STEP = 1e-4


class Jet(NamedTuple):
    """A derivative that is left out is 0. Each pair of names stands in `second` once."""

    value: Tensor
    first: dict[str, Tensor]
    second: dict[tuple[str, str], Tensor]

    def through(self, value: Tensor, slope: Tensor, bend: Tensor) -> "Jet":
        """f(self), given f, f′ and f″ there."""
        first = {name: slope * one for name, one in self.first.items()}
        second = {(a, b): bend * self.first[a] * self.first[b] for a, b in combinations_with_replacement(first, 2)}
        for pair, one in self.second.items():
            second[pair] = second[pair] + slope * one
        return Jet(value, first, second)

    def exp(self) -> "Jet":
        value = np.exp(np.minimum(self.value, LOG_LARGE))
        return self.through(value, value, value)

    def plus(self, value: Tensor, slopes: Mapping[str, float]) -> "Jet":
        """self + a linear function of the local values."""
        first = self.first | {name: self.first.get(name, 0.0) + slope for name, slope in slopes.items()}
        return Jet(self.value + value, first, self.second)


class Hazards(NamedTuple):
    """H, and log h for a scale of 1."""

    cumulative: Jet
    log_hazard: Jet

    def multiplied(self, name: str, log_ratio: Tensor) -> "Hazards":
        """With the hazard multiplied by a ratio whose logarithm is a further local value."""
        ratio, (value, first, second) = np.exp(log_ratio), self.cumulative
        first = {key: ratio * one for key, one in (first | {name: value}).items()}
        second = {pair: ratio * one for pair, one in second.items()} | {(key, name): first[key] for key in first}
        return Hazards(Jet(first[name], first, second), self.log_hazard.plus(log_ratio, {name: 1.0}))


def by_differences(
    log_hazards: Callable[[Mapping[str, Tensor]], tuple[Tensor, Tensor]], local: Mapping[str, Tensor]
) -> Hazards:
    """From a formula for log H and log h alone, by central differences in each local value."""
    centre = np.array(np.broadcast_arrays(*log_hazards(local), local[CLOCK])[:2])
    # Where log H is steep in log age, as under a large shape, the step shrinks with it.
    steepness = np.nan_to_num(np.exp(local[CLOCK] + centre[1] - centre[0]), nan=1.0).clip(1.0, 1 / _STEP)
    steps = {name: _STEP / steepness if name == CLOCK else _STEP for name in local}

    def moved(sign: int, *names: str) -> Tensor:
        shifted = {name: value + sign * steps[name] * (name in names) for name, value in local.items()}
        return np.array(np.broadcast_arrays(*log_hazards(shifted), centre[0])[:2]) - centre

    ahead, behind = ({name: moved(sign, name) for name in local} for sign in (1, -1))
    first = {name: (ahead[name] - behind[name]) / (2 * steps[name]) for name in local}
    second = {}
    for a, b in combinations_with_replacement(local, 2):
        bend = ahead[a] + behind[a]
        if a != b:
            bend = (moved(1, a, b) + moved(-1, a, b) - bend - ahead[b] - behind[b]) / 2
        second[a, b] = bend / (steps[a] * steps[b])
    log_cumulative, log_hazard = (
        Jet(centre[i], {name: one[i] for name, one in first.items()}, {pair: one[i] for pair, one in second.items()})
        for i in range(2)
    )
    return Hazards(log_cumulative.exp(), log_hazard)
