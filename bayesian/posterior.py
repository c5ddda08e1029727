"""The result of a Bayesian fit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from accelife.bayesian.derived import Derived
from accelife.bayesian.diagnostics import Diagnostics
from accelife.bayesian.inference_data import Loo, build_idata, leave_one_out
from accelife.bayesian.predictive import PredictiveCheck, predictive_check
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.run import Settings, side_by_side
from accelife.bayesian.summaries import drawn_values, summarise_values
from accelife.censoring.data import Array, LifeData
from accelife.censoring.errors import InputError
from accelife.frequentist.search.problem import Problem
from accelife.models.arrays import NUMPY, split
from accelife.models.competing import CompetingModes
from accelife.models.likelihood.points import as_samples
from accelife.models.priors.prior_set import PriorSet
from accelife.models.results.estimate import Estimate, Request, shown, whole_number
from accelife.models.results.modes import by_name, whole_unit
from accelife.models.results.quantities import Quantity
from accelife.models.results.result import Result
from accelife.models.stress.base import Condition

if TYPE_CHECKING:
    import pandas as pd

INTERVALS = ("eti", "hdi")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Result):
    """The result of `bayes`.

    An estimate is the posterior mean for parameters and reliabilities, and the median for lives, hazards and
    acceleration factors, whose means may not exist. `objective` is the maximum that the data give without priors.
    """

    intervals: ClassVar = INTERVALS

    priors: PriorSet
    sampler: str
    """The sampler that made the draws, which is NUTS after a hand-over."""
    settings: Settings
    history: tuple[str, ...]
    """A sentence for each run that was given up."""
    diagnostics: Diagnostics
    working: Array
    statistics: Mapping[str, Array]
    derived: Derived | None = None
    """What `with_derived` has added to the parameters."""

    @classmethod
    def of_modes(cls, model: CompetingModes, data: LifeData, modes: Mapping[str, Self]) -> Self:
        kept = [modes[part.name] for part in model.parts]
        shortest, statistics = min(kept, key=lambda one: one.working.shape[1]), {}
        if diverging := [one.statistics["diverging"][..., None] for one in kept if "diverging" in one.statistics]:
            calm = np.zeros((*shortest.working.shape[:2], 1), dtype=bool)
            statistics["diverging"] = side_by_side([calm, *diverging]).any(axis=-1)
        return cls(
            **whole_unit(model, data, modes),
            priors=PriorSet.joining(model, [one.priors for one in kept]),
            sampler=shortest.sampler,
            settings=shortest.settings,
            history=tuple(by_name({name: one.history for name, one in modes.items()})),
            diagnostics=Diagnostics.joining(model.parameter_names, [one.diagnostics for one in kept]),
            working=side_by_side([one.working for one in kept]),
            statistics=statistics,
        )

    def __post_init__(self) -> None:
        for array in (self.working, *self.statistics.values()):
            array.flags.writeable = False

    def with_derived(
        self, at: Condition = None, *, b_lives: Sequence[float] = (10, 50), times: Sequence[float] = ()
    ) -> Posterior:
        """This posterior with more rows in `draws`, `describe()`, `idata` and the trace plot.

        They are these B-lives and the reliabilities at these `times`, at the condition `at`; and the rates that a
        paper reports, there and at each tested stress.

        >>> import accelife as al
        >>> model = al.Model("weibull-csalt", al.ConstantStress({"current": "linear"}))
        >>> posterior = al.bayes(model, al.read("oled"), sampler="independence")
        >>> list(posterior.with_derived({"current": 5}, b_lives=[10], times=[1]).describe().index)[3:]
        ['B10', 'R(1)', 'lambda_use', 'lambda(9.46)', 'lambda(17.09)']
        """
        if self.status == "not_identifiable":
            self.require_estimate("a derived quantity")
        asked = (tuple(dict.fromkeys(np.ravel(values).tolist())) for values in (b_lives, times))
        found = replace(self, derived=Derived(copy(at), *asked))
        found._warned(found.derived_quantities, {})
        return found

    @property
    def derived_quantities(self) -> list[Quantity]:
        return self.derived.quantities(self.model, self.stages) if self.derived else []

    @property
    def draws(self) -> dict[str, Array]:
        """The draws of each parameter, then of whatever `with_derived` has added: (chains, draws)."""
        return self.named_values(self.working)

    def named_values(self, working: Array) -> dict[str, Array]:
        """The parameters and the derived quantities at the user's working vectors, (..., parameters)."""
        with np.errstate(all="ignore"):
            values = np.where(self.priors.positive, np.exp(working), working)
            found = dict(zip(self.model.parameter_names, np.moveaxis(values, -1, 0), strict=True))
            if self.derived:
                general = np.concatenate(self.model.to_general(NUMPY, split(working)), axis=-1)
                found |= {one.name: one.natural(drawn_values(one, general)) for one in self.derived_quantities}
        return found

    @cached_property
    def general(self) -> Array:
        """All chains' draws as general working vectors, (draws, parameters)."""
        with np.errstate(all="ignore"):
            flat = self.working.reshape(-1, self.working.shape[-1])
            return np.concatenate(self.model.to_general(NUMPY, split(flat)), axis=-1)

    @cached_property
    def point(self) -> Array:
        # Medians taken at the centre of the data stay on the ridge that intercept and slope form.
        frame = self.density.problem.frame
        return frame.general(np.median(frame.internal(self.general), axis=0))

    @cached_property
    def density(self) -> Density:
        return Density(Problem(self.model, *as_samples(self.model, self.data), self.method == "bayes-mps"), self.priors)

    @cached_property
    def idata(self) -> Any:
        """ArviZ's DataTree: the posterior, each unit's log-likelihood and predicted life, the log-prior and the data.

        Proper priors also give a `prior` group.
        A posterior on the product of spacings has no log-likelihood, because spacings do not belong to single units.
        """
        return build_idata(self)

    @cached_property
    def pymc_model(self) -> Any:
        """The PyMC model, with the parameters as deterministics and the priors and the objective as potentials."""
        from accelife.bayesian.samplers.pymc_samplers import PymcSampler

        if self.modes:
            raise InputError(f"each failure mode is sampled alone. Use modes['{next(iter(self.modes))}'].pymc_model.")
        return PymcSampler(self.density, 0, progress=False).model

    def describe(self) -> pd.DataFrame:
        """The papers' summary of each entry of `draws`: mean, median, mode, sd, skewness and quartiles."""
        import pandas as pd
        from arviz_stats.base import array_stats

        draws = pd.DataFrame({name: values.ravel() for name, values in self.draws.items()})
        mode = draws.apply(lambda values: float(array_stats.mode(values.to_numpy(), round_to="none")))
        columns = {"mean": draws.mean(), "median": draws.median(), "mode": mode, "sd": draws.std()}
        return pd.DataFrame(
            {**columns, "skewness": draws.skew(), "q1": draws.quantile(0.25), "q3": draws.quantile(0.75)}
        )

    def loo(self) -> Loo:
        """Leave-one-unit-out predictive accuracy, by ArviZ's Pareto-smoothed importance sampling."""
        if self.method == "bayes-mps":
            raise InputError(
                "LOO needs a likelihood term for each unit, and a spacing belongs to two neighbouring failures. "
                "Compare models by their posteriors on the likelihood (--method bayes)."
            )
        return leave_one_out(self)

    def predictive_check(self, tests: int = 2000) -> PredictiveCheck:
        """The data beside tests simulated from the posterior, under the test's own censoring."""
        rng = np.random.default_rng(self.seed)
        general = rng.choice(self.general, whole_number("tests", tests, 100, 1e6))
        return predictive_check(self.model, self.data, general, "posterior", rng)

    def _answer(self, asked: Sequence[Quantity], request: Request) -> list[Estimate]:
        return [self._estimate(quantity, request) for quantity in asked]

    def _estimate(self, quantity: Quantity, request: Request) -> Estimate:
        if self.status == "not_identifiable":
            note = "The fit's status is not_identifiable: default priors would decide every number, so none is given."
            return Estimate(quantity.name, math.nan, math.nan, math.nan, math.nan, *request, notes=(note,))
        values = quantity.natural(drawn_values(quantity, self.general))
        estimate, sd, lower, upper = map(float, summarise_values(quantity, values, request))
        notes = [] if self.status == "ok" else [f"The fit's status is {self.status}, so do not rely on its numbers."]
        if not math.isfinite(sd):
            cause = (
                "the tail may be so heavy that the mean life is infinite" if quantity.tail else "some draws overflow"
            )
            effect = "no posterior sd, and an open upper limit" if upper == math.inf else "no posterior sd"
            notes.append(f"{quantity.name} has {effect}, because {cause}.")
        opened = request.bound == "upper", request.bound == "lower" or upper == math.inf
        found = Estimate(
            *(quantity.name, estimate, sd if sd < math.inf else math.nan, lower, upper, *request, *opened),
            draws=values.reshape(self.working.shape[:2]),
            statistic=quantity.bayes_estimate,
            median=float(np.partition(values, len(values) // 2)[len(values) // 2]),
        )
        if found.mean_misleads and not lower <= estimate <= upper:
            notes.append(
                f"The estimate of {quantity.name} is its posterior mean, which a long tail pulls outside its own "
                f"limits; the median is {shown(found.median or 0.0, quantity.name)}."
            )
        return replace(found, notes=tuple(notes))

    def _table(self) -> pd.DataFrame:
        statistics = [one.statistic_text for one in self.parameter_estimates()]
        return super()._table().assign(**{"estimate is the": statistics})

    def _heading(self) -> list[str]:
        priors = "; ".join(f"{name} ~ {text}" for name, text in self.priors.describe(as_given=True).items())
        return [
            *super()._heading(),
            f"priors: {priors}",
            f"{self.sampler}, {self.settings}. {self.diagnostics.verdict}",
        ]
