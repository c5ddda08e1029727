"""The outcome of one test, and the p-value of a likelihood ratio in small samples."""

from typing import NamedTuple

import numpy as np
from scipy import special

from accelife.censoring.data import Array
from accelife.models.model import Model

SIGNIFICANCE = 0.05
# Plain χ² is what the papers and other programs print, so it stands until it would raise this many false alarms.
_MOST_FALSE_ALARMS = 3 * SIGNIFICANCE
# A freer model cannot fit worse; by more than this, its search has failed.
_SEARCH_ERROR = 1e-4
# Normal theory misses the skewness of other families. This is from simulated Weibull levels of two and three units,
# where it matters most.
_SKEWNESS = 1.25
_LEAST_SHOWN = 0.001


class Outcome(NamedTuple):
    """One test, with the words for a small p-value and for a large one."""

    test: str
    statistic: float
    df: int | None
    p_value: float
    fault: str
    advice: str

    @property
    def failed(self) -> bool:
        return self.p_value < SIGNIFICANCE

    @property
    def conclusion(self) -> str:
        return f"{'Evidence' if self.failed else 'No evidence'} that {self.fault}."

    @property
    def warning(self) -> str:
        p_value = f"p < {_LEAST_SHOWN}" if self.p_value < _LEAST_SHOWN else f"p = {self.p_value:.2g}"
        return f"The data suggest that {self.fault} ({p_value}); {self.advice}."


def p_text(p_value: float) -> str:
    """A p-value for a table."""
    return f"< {_LEAST_SHOWN}" if p_value < _LEAST_SHOWN else f"{p_value:.3f}"


def tested(
    test: str, gain: float, df: int, inflation: float, fault: str, advice: str, notes: list[str]
) -> Outcome | None:
    """Twice the gain against χ². In small samples its mean is `inflation` times too large (Bartlett, 1937)."""
    if not gain > -_SEARCH_ERROR:
        notes.append(f"There is no test of {test}: the freer model that it needs has no maximum for these data.")
        return None
    if not np.isfinite(inflation):
        notes.append(f"There is no test of {test}: the freer model would have as many parameters as failures.")
        return None
    statistic = max(2 * float(gain), 0.0)
    p_value, corrected = (float(special.chdtrc(df, statistic / factor)) for factor in (1.0, inflation))
    false_alarms = special.chdtrc(df, special.chdtri(df, SIGNIFICANCE) / inflation)
    if false_alarms > _MOST_FALSE_ALARMS:
        notes.append(
            f"With so few failures, χ² would reject a true model in about {false_alarms:.0%} of tests of "
            f"{test}, so the p-value is that of the statistic divided by {inflation:.2f} (a Bartlett correction)."
        )
        p_value = corrected
    elif p_value < SIGNIFICANCE <= corrected:
        notes.append(
            f"The test of {test} is borderline: its p-values run small with few failures, and a Bartlett correction "
            f"gives about {corrected:.2g}."
        )
    return Outcome(test, statistic, df, p_value, fault, advice)


def misfit(model: Model) -> tuple[str, str]:
    """The fault and the advice, when lives do not follow what the model says that stress does."""
    terms = model.stress.terms
    relations = " and ".join(dict.fromkeys(term.relation for term in terms if not term.is_category))
    if not relations:
        return "the effect of one category depends on another", "add an --interaction"
    assumed = any(one.parameter.role == "slope" and one not in model.table.free for one in model.table.coefficients)
    remedy = "another assumed value or relation" if assumed else "another relation"
    remedy += " or an --interaction" * (sum(not term.is_category for term in terms) > 1)
    return (
        f"life departs from the {relations} relation{' with its assumed slope' * assumed}",
        f"try {remedy}, or leave out a level at which another failure mode acts",
    )


def scale_coefficients(model: Model) -> int:
    """How many estimated parameters say how long life is, and not how it varies."""
    return int((~model.table.has_role("shape", "shape_slope")).sum())


# Each inflation is the statistic's mean over its degrees of freedom, with the failures as the size of the sample.


def scale_inflation(failures: Array) -> float:
    """For a scale at each level and a known shape: exact for exponential lives."""
    return float(np.mean(2 * failures * (np.log(failures) - special.digamma(failures))))


def coefficient_inflation(model: Model, failures: Array, fewer: int, more: int) -> float:
    """For `more` coefficients against `fewer`, given each group's failures: exact for complete lognormal samples."""
    if not model.table.has_role("shape").any():
        return scale_inflation(failures)
    total = failures.sum()
    if total <= more:
        return np.inf
    normal = total * (special.digamma((total - fewer) / 2) - special.digamma((total - more) / 2)) / (more - fewer)
    return normal if model.family.name == "lognormal" else 1 + _SKEWNESS * (normal * scale_inflation(failures) - 1)


def shape_inflation(failures: Array) -> float:
    """For a shape at each level against one: exact for complete lognormal samples, and close for others."""
    total, count = failures.sum(), len(failures)
    pooled = special.digamma((total - count) / 2) - np.log(total / 2)
    return float(failures @ (pooled - special.digamma((failures - 1) / 2) + np.log(failures / 2)) / (count - 1))


def assumed_shape_inflation(failures: int, coefficients: int) -> float:
    """For an estimated shape against an assumed one: exact for complete lognormal samples."""
    if failures <= coefficients:
        return np.inf
    return float(failures * (np.log(failures / 2) - special.digamma((failures - coefficients) / 2)) - coefficients)
