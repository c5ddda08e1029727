"""A model as a PyMC user would write it: priors by name, then the censored likelihood."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from accelife.bayesian import prior_checks
from accelife.bayesian.fit import identified
from accelife.bayesian.samplers.density import Density
from accelife.censoring.data import Array, LifeData
from accelife.frequentist.search.maximum import maximise
from accelife.frequentist.search.problem import Problem
from accelife.models.competing import about_mode
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.priors.prior_set import PriorChoice, resolve_priors
from accelife.models.results.cautions import about_the_data, extrapolation
from accelife.models.results.modes import by_name
from accelife.models.results.result import warn_of
from accelife.models.simulation import prepared
from accelife.models.stress.base import Condition, Use

if TYPE_CHECKING:
    import pymc as pm

# These place each variable's transform to within a few percent of its spread.
_ROUGH_DRAWS = 500


def pymc_model(
    model: Model, data: LifeData, *, priors: PriorChoice = None, spacings: bool = False, at: Condition = None
) -> pm.Model:
    """The posterior that `bayes` draws from, as a `pm.Model` to read, sample and extend.

    Each parameter is a random variable with its prior. The potential `log_likelihood` (with `spacings=True`,
    `log_spacings`) has a value for each row of the data. With `at`, or where the model needs no use condition, `B10`
    and `B50` are deterministics. With failure modes, it is the sum of their models, with names such as `Crack.shape`.

    >>> import accelife as al
    >>> model = al.Model("weibull-csalt", al.ConstantStress({"current": "linear"}))
    >>> built = al.pymc_model(model, al.read("oled"), at={"current": 5})
    >>> built.free_RVs, built.potentials, built.deterministics
    ([theta, beta1, beta0], [log_likelihood], [log_lambda, B10, B50, lambda_use])
    """
    from accelife.models.pymc.lives import add_life_at_use
    from accelife.models.pymc.modes import joined

    # Rows with a count of 0 stay in the PyMC model, so that its rows are the user's.
    model, counted = prepared(model, data, None)
    use = model.use(at) if at is not None or not model.stress.terms else None
    problem = Problem(model, *as_samples(model, counted), spacings)
    density = Density(problem, resolve_priors(model, problem.frame, priors))
    if model.parts:
        each, of_modes = {}, {}
        for part, own in zip(model.parts, density.parts, strict=True):
            with about_mode(part.name):
                each[part.name], of_modes[part.name] = _one_model(own, data.of_modes([part.name]), use)
        built, cautions = joined(each), by_name(of_modes)
        if use is not None:
            add_life_at_use(built, model, use)
    else:
        built, cautions = _one_model(density, data, use)
    cautions += about_the_data(model, counted, spacings)
    if use is not None:
        cautions += extrapolation(model, model.stress.stages(problem.levels), use.values)
    warn_of(cautions)
    return built


def _one_model(density: Density, data: LifeData, use: Use | None) -> tuple[pm.Model, list[str]]:
    """The model of data with one failure mode, and what `bayes` would say of its priors before sampling."""
    from accelife.models.pymc.general import general_model
    from accelife.models.pymc.lives import add_life_at_use
    from accelife.models.pymc.priors import PriorVariables
    from accelife.models.pymc.rows import Rows

    model, maximum = density.problem.model, maximise(density.problem)
    prior_checks.refuse_improper(model, density.priors, maximum.status == "ok")
    cautions = identified(density, maximum)[1] + [spike.warning for spike in prior_checks.find_spikes(density)]
    rows = Rows(model, data, density.problem.spacings)
    prior = PriorVariables(model, density.priors, _rough_draws(density))
    built = model.paper.pymc_model(rows, prior) if model.paper else general_model(model, rows, prior)
    if use is not None:
        add_life_at_use(built, model, use)
    return built, cautions


def _rough_draws(density: Density) -> dict[str, Array]:
    """Each parameter at the mode, then its draws from the normal approximation there."""
    density.require_mass(0)
    centre, root = density.modes.centre[0, 0], density.modes.root[0, 0]
    normal = np.random.default_rng(0).standard_normal((_ROUGH_DRAWS, len(centre)))
    normal[0] = 0.0
    with np.errstate(all="ignore"):
        working = density.target.at(centre + normal @ root.T)[0]
        values = np.where(density.priors.positive, np.exp(working), working)
    return dict(zip(density.problem.model.parameter_names, values.T, strict=True))
