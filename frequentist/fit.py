"""Maximum likelihood and maximum product of spacings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.frequentist.intervals.bootstrap import DEFAULT_RESAMPLES, Resamples, bootstrap_limit, resample
from accelife.frequentist.intervals.profile import profile_limits
from accelife.frequentist.intervals.wald import delta, scaled_gradient, wald_limit
from accelife.frequentist.search.maximum import LONE, Maximum, maximise
from accelife.frequentist.search.problem import Problem
from accelife.models.competing import CompetingModes, about_mode
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.cautions import about_the_data, lengthened_life
from accelife.models.results.estimate import DEFAULT_SEED, Estimate, Request, checked_request, whole_number
from accelife.models.results.modes import whole_unit
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result, warn_of
from accelife.models.simulation import Plan, prepared, replayed_plan

if TYPE_CHECKING:
    import pandas as pd

INTERVALS = ("profile", "wald", "wald-plain", "bootstrap-p", "bootstrap-t")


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
        return {name: value for name, value in vars(self).items() if name != "problem"}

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
    def bootstrap(self) -> tuple[Resamples, str]:
        """The refits, made once for all questions, and a sentence on the censoring that they replay."""
        groups, assumed = replayed_plan(self.model, self.data)
        rng = np.random.default_rng(self.seed)
        return resample(self.model, self.point, groups, self.method == "mps", self.resamples, rng), assumed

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
        return [(self._estimate if self.status == "ok" else self._remnant)(quantity, request) for quantity in asked]

    def _remnant(self, quantity: Quantity, request: Request) -> Estimate:
        """Without a maximum, only the parameters that the data still pin down have a value."""
        determined = dict(zip(self.model.parameter_names, self.maximum.determined, strict=True))
        known = quantity.condition is None and determined.get(quantity.name, False)
        value = float(quantity.natural(quantity.working(self.point))) if known else math.nan
        note = f"The fit's status is {self.status}, so it gives no intervals and no life at use conditions."
        return Estimate(quantity.name, value, math.nan, math.nan, math.nan, *request, notes=(note,))

    def _estimate(self, quantity: Quantity, request: Request) -> Estimate:
        working, error = delta(quantity, self.point, self.maximum.root)
        name, notes = quantity.name, []
        ends = [float(quantity.natural(np.array(end))) for end in (-np.inf, np.inf)]
        if quantity.tail is not None and working == np.inf:
            note = "The fitted distribution's tail is so heavy that its mean life is infinite; use the median, B50."
            return Estimate(name, math.inf, math.nan, math.nan, math.inf, *request, open_upper=True, notes=(note,))
        draws = None
        if request.interval.startswith("bootstrap"):
            notes += ([] if self.data.plan else [self.bootstrap[1]]) + self.bootstrap[0].notes
            draws = quantity.natural(quantity.working(self.bootstrap[0].general))
        asked = {side: probability for side, probability in enumerate(request.probabilities) if 0 < probability < 1}
        if 1 in asked and quantity.tail is not None and self._allows_infinite_mean(quantity.tail, asked[1], request):
            notes.append("The data allow a tail so heavy that the mean life is infinite, so its upper limit is open.")
            del asked[1]
        limits, opened = list(ends), [True, True]
        for side, (limit, is_open) in zip(
            asked, self._limits(quantity, list(asked.values()), request.interval), strict=True
        ):
            limits[side], opened[side], word = limit, is_open, ("lower", "upper")[side]
            if is_open:
                notes.append(f"The {word} limit of {name} is open: at this level the data set no bound on that side.")
            elif math.isnan(limit):
                if request.interval.startswith("bootstrap") and self.bootstrap[0].too_few:
                    continue
                notes.append(f"The {request.interval} method gave no {word} limit for {name}; try another interval.")
            elif not ends[0] <= limit <= ends[1]:
                notes.append(f"The wald-plain interval of {name} leaves its range; wald and profile intervals do not.")
        estimate, se = float(quantity.natural(working)), float(quantity.standard_error(working, error))
        return Estimate(name, estimate, se, limits[0], limits[1], *request, opened[0], opened[1], tuple(notes), draws)

    def _limits(self, quantity: Quantity, probabilities: Sequence[float], interval: str) -> list[tuple[float, bool]]:
        """The limit with each probability below it, and whether it is open."""
        working, error = delta(quantity, self.point, self.maximum.root)
        if interval.startswith("wald") or error == 0:
            limits = [
                float(wald_limit(quantity, working, error, one, interval == "wald-plain")) for one in probabilities
            ]
            return [(limit, math.isinf(limit)) for limit in limits]
        if interval == "profile":
            found = profile_limits(self.problem, self.maximum.as_batch(), quantity, LONE, np.array(probabilities))[0]
        else:
            settings = quantity, float(working), float(error), self.bootstrap[0]
            found = np.array([bootstrap_limit(*settings, one, interval == "bootstrap-t") for one in probabilities])
        natural = quantity.natural(found)
        return list(zip(natural.tolist(), (np.isinf(found) | np.isinf(natural)).tolist(), strict=True))

    def _allows_infinite_mean(self, tail: Quantity, probability: float, request: Request) -> bool:
        # The index of a light tail is astronomically large, and needs no interval.
        interval = "profile" if request.interval == "profile" else "wald"
        return bool(tail.working(self.point) < 7) and self._limits(tail, [1 - probability], interval)[0][0] <= 1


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
    it fills in survivors that the table leaves out, and the bootstrap replays it.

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
    of_data = about_the_data(model, data, spacings=method == "mps")
    problem = Problem(model, *as_samples(model, data), method == "mps")
    maximum = maximise(problem)
    cautions = [maximum.message] if maximum.message else _about_the_maximum(model, data, maximum)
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


def _about_the_maximum(model: Model, data: LifeData, maximum: Maximum) -> list[str]:
    with np.errstate(all="ignore"):
        cautions = lengthened_life(model, model.from_general(maximum.general))
    if data.failures < 2 * len(model.general) + 1:
        cautions.append(
            f"{data.failures} failure{'s' * (data.failures > 1)} for {len(model.general)} parameters are very few, so "
            "intervals that rest on large-sample theory may be too narrow; check them against Bayes."
        )
    return cautions
