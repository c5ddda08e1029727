"""A mission: a use condition that is several steady ones in turn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from accelife.censoring.errors import InputError


@dataclass(frozen=True, init=False)
class Mission:
    """Shares of the time at each of several conditions. Damage adds up: 1 / scale = Σ share / scale at that condition.

    `parts` is a DataFrame or mapping with the stresses and either `share`, which sums to 1 or 100, or `duration`.
    The parts must alternate often within a life. It serves wherever `at` does.

    >>> print(Mission({"temp_c": [85, 40], "share": [0.2, 0.8]}))
    20% at temp_c = 85; 80% at temp_c = 40
    """

    conditions: tuple[dict[str, Any], ...]
    shares: tuple[float, ...]

    def __init__(self, parts: Any) -> None:
        headers = [str(header) for header in parts] if hasattr(parts, "items") else []
        weighting = [name for name in ("share", "duration") if name in headers]
        if len(weighting) != 1 or len(headers) < 2:
            raise InputError(
                "a mission needs its stresses and one column 'share' or 'duration', as in "
                "{'temp_c': [85, 40], 'share': [0.2, 0.8]}. To read a file, use read_mission."
            )
        try:
            weights = np.array(parts[weighting[0]], dtype=float, ndmin=1)
            columns = {
                str(name): np.broadcast_to(np.array(cells, dtype=object), weights.shape)
                for name, cells in parts.items()
                if name not in weighting
            }
        except (TypeError, ValueError):
            raise InputError(
                f"the mission needs a number in '{weighting[0]}' and every stress for each part."
            ) from None
        total = weights.sum()
        if weights.ndim != 1 or not (weights >= 0).all() or not 0 < total < np.inf:
            raise InputError(f"each '{weighting[0]}' of a mission must be 0 or more, and some must be positive.")
        # Thirds written as 33% pass; a part that was forgotten does not.
        if weighting == ["share"] and not np.isclose(total, [1, 100], rtol=0.011).any():
            raise InputError(f"the mission's shares add up to {total:g}. Make them add up to 1 or 100.")
        kept = np.flatnonzero(weights)
        conditions = tuple({name: cells[part] for name, cells in columns.items()} for part in kept)
        vars(self).update(conditions=conditions, shares=tuple((weights[kept] / total).tolist()))

    def to_dict(self) -> dict[str, list[Any]]:
        """The `parts` that give this mission."""
        columns = {name: [condition[name] for condition in self.conditions] for name in self.conditions[0]}
        return columns | {"share": list(self.shares)}

    def with_constants(self, at: Mapping[str, Any]) -> "Mission":
        """This mission with further stresses that are the same in every part."""
        for name in at.keys() & self.conditions[0].keys():
            raise InputError(f"both the mission and the use condition give '{name}'. Give it once.")
        return Mission(self.to_dict() | dict(at))

    def __str__(self) -> str:
        return "; ".join(
            f"{share * 100:.3g}% at {condition_words(condition)}"
            for share, condition in zip(self.shares, self.conditions, strict=True)
        )

    def __repr__(self) -> str:
        return f"Mission({self.to_dict()})"


def condition_words(at: Mapping[str, Any]) -> str:
    """`temp_c = 85, alloy = SAC305`."""
    return ", ".join(f"{name} = {value if isinstance(value, str) else f'{value:g}'}" for name, value in at.items())
