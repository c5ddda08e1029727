"""Maximum likelihood and maximum product of spacings."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.censoring.schemes.base import counted
from accelife.frequentist.intervals.bootstrap import DEFAULT_RESAMPLES, Resamples
from accelife.frequentist.intervals.calibrated import SMALL_TEST
from accelife.frequentist.intervals.chi_square import NO_FAILURES, require_only_scale
from accelife.frequentist.intervals.limits import Limit, Limits
from accelife.frequentist.intervals.wald import delta, scaled_gradient
from accelife.frequentist.search.maximum import Maximum, maximise
from accelife.frequentist.search.problem import Problem
from accelife.models.competing import CompetingModes, about_mode
from accelife.models.likelihood.evidence import only_scale_is_free
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.cautions import about_the_data, lengthened_life
from accelife.models.results.estimate import DEFAULT_SEED, Estimate, MonteCarlo, Request, checked_request, whole_number
from accelife.models.results.modes import whole_unit
from accelife.models.results.progress import progress_when_slow
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result, warn_of
from accelife.models.simulation import Plan, prepared

if TYPE_CHECKING:
    import pandas as pd

INTERVALS = ("profile", "wald", "wald-plain", "bootstrap-p", "bootstrap-t", "calibrated", "chi-square")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """The result of `mle` or `mps`. `objective` is the maximised log-likelihood or log product of spacings."""

    intervals: ClassVar = INTERVALS

    resamples: int
    maximum: Maximum

    @classmethod
    def of_modes(cls, model: CompetingModes, data: LifeData, modes: Mapping[str, Self]) -> Self:
        kept = [modes[part.name] for part in model.parts]
        maximum = Maximum.joining([fit.maximum for fit in kept])
        return cls(**whole_unit(model, data, modes), resamples=kept[0].resamples, maximum=maximum)

    def __post_init__(self) -> None:
        for array in (self.maximum.general, self.maximum.root, self.maximum.determined):
            array.flags.writeable = False

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("problem", "limits")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def point(self) -> Array:
        return self.maximum.general

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.model, *as_samples(self.model, self.data), self.method == "mps")

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.problem, self.data, self.maximum, self.resamples, self.seed)

    @property
    def bootstrap(self) -> tuple[Resamples, str]:
        """The refits, made once for all questions, and a sentence on the censoring that they replay."""
        return self.limits.bootstrap, self.limits.plan[1]

    @property
    def few_failures(self) -> str:
        """What makes this a small test, as "17 failures"; empty if there are enough for large-sample theory."""
        counts = {f" by '{part.name}'": self.modes[part.name].data.failures for part in self.model.parts}
        cause, fewest = min((counts or {"": self.data.failures}).items(), key=lambda pair: pair[1])
        return counted(fewest, "failure") + cause if self.status == "ok" and fewest <= SMALL_TEST else ""

    @property
    def small_test_note(self) -> str:
        other = ", or --interval chi-square" * only_scale_is_free(self.model)
        return self.few_failures and (
            f"With only {self.few_failures}, these limits can miss more often than their level says; for limits to "
            f"sign, use --interval calibrated (in Python, interval='calibrated'){other}."
        )

    def is_bound_only(self, interval: str) -> bool:
        """Whether this interval gives a bound, though there is no estimate."""
        return interval == "chi-square" and not self.data.failures

    def covariance(self) -> "pd.DataFrame":
        """The parameters' covariance matrix: the inverse of the observed information, by the delta method."""
        import pandas as pd

        self.require_estimate("a covariance matrix")
        with np.errstate(all="ignore"):
            asked = quantities.parameters(self.model)
            rows = np.array([one.standard_error(*scaled_gradient(one, self.point, self.maximum.root)) for one in asked])
        names = list(self.model.parameter_names)
        return pd.DataFrame(rows @ rows.T, index=names, columns=names)

    def _answer(self, asked: Sequence[Quantity], request: Request) -> list[Estimate]:
        if request.interval == "chi-square":
            require_only_scale(self.model)
        if self.status != "ok" and not self.is_bound_only(request.interval):
            return [self._remnant(quantity, request) for quantity in asked]
        found: list[Estimate] = []
        with progress_when_slow("Calibrating limits", len(asked)) as update:
            for quantity in asked:
                found.append(self._estimate(quantity, request, lambda: update(len(found))))
        return found

    def _remnant(self, quantity: Quantity, request: Request) -> Estimate:
        """Without a maximum, only the parameters that the data still pin down have a value."""
        determined = dict(zip(self.model.parameter_names, self.maximum.determined, strict=True))
        known = quantity.condition is None and determined.get(quantity.name, False)
        value = float(quantity.natural(quantity.working(self.point))) if known else math.nan
        note = f"The fit's status is {self.status}, so it gives no intervals and no life at use conditions."
        return Estimate(quantity.name, value, math.nan, math.nan, math.nan, *request, notes=(note,))

    def _estimate(self, quantity: Quantity, request: Request, tick: Callable[[], None]) -> Estimate:
        working, error = delta(quantity, self.point, self.maximum.root)
        name, interval = quantity.name, request.interval
        if quantity.tail is not None and working == np.inf:
            note = "The fitted distribution's tail is so heavy that its mean life is infinite; use the median, B50."
            return Estimate(name, math.inf, math.nan, math.nan, math.inf, *request, open_upper=True, notes=(note,))
        notes = []
        asked = {side: probability for side, probability in enumerate(request.probabilities) if 0 < probability < 1}
        if 1 in asked and quantity.tail is not None and self._allows_infinite_mean(quantity.tail, asked[1], interval):
            notes.append("The data allow a tail so heavy that the mean life is infinite, so its upper limit is open.")
            del asked[1]
        limits = [Limit(float(quantity.natural(np.array(end))), True) for end in (-np.inf, np.inf)]
        lowest, highest = (end.value for end in limits)
        for side, limit in zip(asked, self.limits.of(quantity, list(asked.values()), interval, tick), strict=True):
            limits[side] = limit
            notes += self._about_limit(limit, ("lower", "upper")[side], name, interval)
            if limit.value < lowest or limit.value > highest:
                notes.append(f"The wald-plain interval of {name} leaves its range; wald and profile intervals do not.")
        estimate, se = float(quantity.natural(working)), float(quantity.standard_error(working, error))
        (lower, open_lower, _), (upper, open_upper, _) = limits
        if self.is_bound_only(interval) and lower == upper:
            # It depends on assumed values alone, as an acceleration factor does.
            estimate, se = lower, 0.0
        return Estimate(
            *(name, estimate, se, lower, upper, *request, open_lower, open_upper),
            notes=(*notes, *self.about_method(interval)),
            draws=quantity.natural(quantity.working(self.bootstrap[0].general)) if "bootstrap" in interval else None,
            monte_carlo=_monte_carlo(quantity, limits),
        )

    def about_method(self, interval: str) -> list[str]:
        """The notes that every interval of this kind carries."""
        if interval == "chi-square":
            return self.limits.chi_square.notes
        if interval == "calibrated":
            try:
                return [] if self.data.plan else [self.limits.plan[1]]
            except InputError:
                # Each limit gives the reason.
                return []
        if interval.startswith("bootstrap"):
            return ([] if self.data.plan else [self.bootstrap[1]]) + self.bootstrap[0].notes
        return [self.small_test_note] if self.small_test_note else []

    def _about_limit(self, limit: Limit, side: str, name: str, interval: str) -> list[str]:
        if limit.is_open:
            note = f"The {side} limit of {name} is open: at this level the data set no bound on that side."
            return [] if self.is_bound_only(interval) else [note]
        if limit.calibrated and limit.calibrated.refusal:
            return [f"There is no calibrated {side} limit for {name}, because {limit.calibrated.refusal}."]
        if math.isnan(limit.value) and not (interval.startswith("bootstrap") and self.bootstrap[0].too_few):
            return [f"The {interval} method gave no {side} limit for {name}; try another interval."]
        if limit.calibrated and 2 * limit.calibrated.tail.kept < limit.calibrated.tail.simulated:
            return [
                f"Most tests simulated at the {side} limit of {name} gave no estimate, so that limit holds its level "
                "only among tests that give one."
            ]
        return []

    def _allows_infinite_mean(self, tail: Quantity, probability: float, interval: str) -> bool:
        # The index of a light tail is astronomically large, and needs no interval.
        interval = interval if interval in ("profile", "calibrated") else "wald"
        return bool(tail.working(self.point) < 7) and self.limits.of(tail, [1 - probability], interval)[0].value <= 1


def _monte_carlo(quantity: Quantity, limits: Sequence[Limit]) -> MonteCarlo | None:
    found = [limit.calibrated for limit in limits]
    if not any(found):
        return None
    lower, upper = (
        float(quantity.standard_error(np.array(one.working), np.array(one.error))) if one else math.nan for one in found
    )
    simulated, kept = np.sum([one.tail[:2] for one in found if one], axis=0).tolist()
    return MonteCarlo(lower, upper, simulated, simulated - kept)


def mle(
    model: Model,
    data: LifeData,
    *,
    interval: str = "profile",
    level: float = 0.95,
    scheme: Plan | None = None,
    resamples: int = DEFAULT_RESAMPLES,
    seed: int = DEFAULT_SEED,
) -> Fit:
    """Maximise Σ log f(failures) + Σ log S(survivors) + Σ log(S(lower) − S(upper)). No starting values are needed.

    `interval` and `level` are the defaults of every question. `scheme` tells the data how the test was censored:
    it fills in survivors that the table leaves out, and the bootstrap and the calibration replay it,
    each in `resamples` simulated tests.

    >>> import accelife as al
    >>> fit = al.mle(al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"})), al.read("motorettes"))
    >>> fit.status, round(fit.objective, 4)
    ('ok', -146.2543)
    """
    fit = quiet_fit("mle", model, data, interval, level, scheme, resamples, seed)
    warn_of(fit.warnings)
    return fit


def mps(
    model: Model,
    data: LifeData,
    *,
    interval: str = "wald",
    level: float = 0.95,
    scheme: Plan | None = None,
    resamples: int = DEFAULT_RESAMPLES,
    seed: int = DEFAULT_SEED,
) -> Fit:
    """Maximise Σ log(F(xⱼ) − F(xⱼ₋₁)) + Σ log S(survivors), with the failures ordered within each stress level.

    A tied failure's zero spacing is replaced by the density (Cheng and Amin, 1983). The options are those of `mle`.

    >>> import accelife as al
    >>> model = al.Model("weibull-csalt", al.ConstantStress({"current": "linear"}))
    >>> round(float(al.mps(model, al.read("oled")).summary().loc["theta", "estimate"]), 3)
    1.432
    """
    fit = quiet_fit("mps", model, data, interval, level, scheme, resamples, seed)
    warn_of(fit.warnings)
    return fit


def quiet_fit(
    method: str,
    model: Model,
    data: LifeData,
    interval: str = "wald",
    level: float = 0.95,
    scheme: Plan | None = None,
    resamples: int = DEFAULT_RESAMPLES,
    seed: int = DEFAULT_SEED,
) -> Fit:
    """A fit whose warnings are recorded, but not raised."""
    checked_request(level, interval, "two-sided", INTERVALS, method)
    resamples, seed = whole_number("resamples", resamples, 99, 1e6), whole_number("the seed", seed, 0)
    model, data = prepared(model, data, scheme)
    if isinstance(model, CompetingModes):
        modes = {}
        for name, own in model.modes.items():
            with about_mode(name):
                modes[name] = quiet_fit(method, own, data.of_modes([name]), interval, level, None, resamples, seed)
        return Fit.of_modes(model, data, modes)
    if interval == "chi-square":
        require_only_scale(model)
    of_data = about_the_data(model, data, spacings=method == "mps")
    problem = Problem(model, *as_samples(model, data), method == "mps")
    maximum = maximise(problem)
    cautions = [maximum.message] if maximum.message else _about_the_maximum(model, data, maximum, interval)
    if interval == "chi-square" and not data.failures:
        cautions = [NO_FAILURES]
    fit = Fit(
        model=model,
        data=data,
        method=method,
        status=maximum.status,
        objective=maximum.value,
        warnings=(*cautions, *of_data),
        level=float(level),
        interval=interval,
        seed=seed,
        resamples=resamples,
        maximum=maximum,
    )
    vars(fit)["problem"] = problem
    return fit


def _about_the_maximum(model: Model, data: LifeData, maximum: Maximum, interval: str) -> list[str]:
    with np.errstate(all="ignore"):
        cautions = lengthened_life(model, model.from_general(maximum.general))
    if data.failures < 2 * len(model.general) + 1 and interval != "chi-square":
        safer = "chi-square" if only_scale_is_free(model) else "calibrated"
        cautions.append(
            f"{counted(data.failures, 'failure')} for {counted(len(model.general), 'parameter')} "
            f"{'are' if data.failures > 1 else 'is'} very few, so intervals that rest on large-sample theory may be "
            f"too narrow; {safer} limits (--interval {safer}) do not rest on it."
        )
    return cautions
