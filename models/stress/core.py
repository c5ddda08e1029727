"""From parameters and covariates to a life distribution."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from accelife.models.arrays import Namespace, Tensor
from accelife.models.families.base import Family, ScaleFamily
from accelife.models.families.jets import CLOCK
from accelife.models.families.life import Life
from accelife.models.parameters import RATIO, Covariates


class Core(NamedTuple):
    """A family and parameter values, on NumPy or PyTensor, as the summands of each linear predictor."""

    xp: Namespace
    family: Family
    summands: Mapping[str, Sequence[tuple[Tensor, int | None]]]

    def predictor(self, name: str, covariates: Covariates, intercept: bool = True) -> Tensor | None:
        """Its value, or None where the model has no such predictor."""
        parts = [
            value if column is None else value * covariates.columns[column]
            for value, column in self.summands.get(name, ())
            if intercept or column is not None
        ]
        if name == CLOCK and covariates.offset is not None:
            parts.append(covariates.offset)
        return sum(parts[1:], parts[0]) if parts else None

    def life(self, covariates: Covariates) -> Life:
        """Life of units that stay at these covariates."""
        family, clock = self.family, self.predictor(CLOCK, covariates)
        shapes = [self.xp.exp(self.predictor(name, covariates)) for name in family.shapes]
        log_ratio = self.predictor(RATIO, covariates)
        if isinstance(family, ScaleFamily):
            assert clock is not None
            return Life(family, shapes, [-clock], log_ratio)
        return Life(family, shapes, [self.predictor(name, covariates) for name in family.stressed], log_ratio, clock)
