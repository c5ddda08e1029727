"""Bayesian fits."""

from typing import Any

import numpy as np

from accelife.bayesian import prior_checks
from accelife.bayesian.posterior import INTERVALS, Posterior
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.run import LADDERS
from accelife.bayesian.samplers.sampling import Sampled, Sampler
from accelife.censoring.data import LifeData
from accelife.censoring.errors import InputError, unknown
from accelife.frequentist.search.maximum import Maximum, maximise
from accelife.frequentist.search.problem import Problem
from accelife.models.competing import CompetingModes, about_mode
from accelife.models.likelihood.evidence import bound_remedy
from accelife.models.likelihood.points import as_samples
from accelife.models.model import Model
from accelife.models.priors.prior_set import PriorChoice, resolve_priors
from accelife.models.results.cautions import about_the_data, lengthened_life
from accelife.models.results.estimate import DEFAULT_SEED, checked_request, whole_number
from accelife.models.results.result import warn_of
from accelife.models.simulation import Plan, prepared
from accelife.models.stress.terms import number


def bayes(
    model: Model,
    data: LifeData,
    *,
    priors: PriorChoice = None,
    spacings: bool = False,
    sampler: str = "nuts",
    draws: int | None = None,
    chains: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    interval: str = "eti",
    level: float = 0.95,
    scheme: Plan | None = None,
    seed: int = DEFAULT_SEED,
    progress: bool = True,
) -> Posterior:
    """Draw from posterior ∝ prior × likelihood, or prior × product of spacings with `spacings=True`.

    `priors` is a named set, or a mapping such as `{"activation_energy": "between(0.5,0.9)"}`; parameters left out get
    weak defaults. `sampler` is `nuts`, `metropolis` or `independence`. Unless `draws` (per chain) or `target_accept`
    is given, a run that fails its checks is repeated with more effort, at most twice.

    >>> import accelife as al
    >>> model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
    >>> posterior = al.bayes(model, al.read("motorettes"), sampler="independence")
    >>> posterior.status, round(posterior.b_life(10, at={"temp_c": 130}).estimate, -4)
    ('ok', 20000.0)
    """
    checked_request(level, interval, "two-sided", INTERVALS, "Bayes")
    stated = stated_settings(sampler, draws, chains, tune, target_accept)
    model, data = prepared(model, data, scheme)
    problem = Problem(model, *as_samples(model, data), spacings)
    density = Density(problem, resolve_priors(model, problem.frame, priors))
    seed = whole_number("the seed", seed, 0)
    posterior = draw_posterior(density, data, maximise(problem), sampler, stated, seed, progress, interval, level)
    warn_of(posterior.warnings)
    return posterior


def quiet_posterior(model: Model, data: LifeData, sampler: str, seed: int) -> Posterior:
    """The posterior under default priors and settings, with its warnings recorded but not raised."""
    model, data = prepared(model, data, None)
    problem = Problem(model, *as_samples(model, data), spacings=False)
    density = Density(problem, resolve_priors(model, problem.frame, None))
    return draw_posterior(density, data, maximise(problem), sampler, {}, seed, progress=False)


def stated_settings(
    sampler: str, draws: int | None, chains: int | None, tune: int | None, target_accept: float | None
) -> dict[str, Any]:
    """The settings that the user gave, checked."""
    if sampler not in LADDERS:
        raise unknown("sampler", sampler, LADDERS)
    counts = (("draws", draws, 20, 1e6), ("chains", chains, 1, 64), ("tune", tune, 20, 1e6))
    stated: dict[str, Any] = {
        n: whole_number(n, value, low, high) for n, value, low, high in counts if value is not None
    }
    if stated.get("draws", 1) * stated.get("chains", 4) > 4e6:
        raise InputError("chains × draws is above 4,000,000, which is more than memory is planned for. Ask for fewer.")
    if target_accept is not None:
        if sampler != "nuts":
            raise InputError(f"a target acceptance is a setting of NUTS, not of {sampler}. Leave it out.")
        if not 0 < number("the target acceptance", target_accept) < 1:
            raise InputError(f"the target acceptance is {target_accept:g}; it must lie between 0 and 1, as in 0.95.")
        stated["target_accept"] = float(target_accept)
    return stated


def draw_posterior(
    density: Density,
    data: LifeData,
    maximum: Maximum,
    sampler: str,
    stated: dict[str, Any],
    seed: int,
    progress: bool,
    interval: str = "eti",
    level: float = 0.95,
) -> Posterior:
    """A posterior whose warnings are recorded, but not raised. `maximum` is what the data say without priors."""
    model, priors = density.problem.model, density.priors
    if isinstance(model, CompetingModes):
        modes = {}
        for position, (part, own) in enumerate(zip(model.parts, density.parts, strict=True)):
            # With one seed for all, the modes' draws would move together.
            settings = sampler, stated, seed + position, progress, interval, level
            with about_mode(part.name):
                modes[part.name] = draw_posterior(own, data.of_modes([part.name]), maximise(own.problem), *settings)
        return Posterior.of_modes(model, data, modes)
    prior_checks.refuse_improper(model, priors, maximum.status == "ok")
    of_data, spikes = about_the_data(model, data, density.problem.spacings), prior_checks.find_spikes(density)
    drawer = Sampler(
        density,
        0,
        np.random.default_rng(seed),
        progress,
        audit=lambda working: [fault for spike in spikes for fault in spike.faults(working)],
    )
    status, cautions = identified(density, maximum)
    if status == "ok":
        sampled = drawer.sample(sampler, stated, escalate=not any(spike.is_impassable for spike in spikes))
        if sampled.diagnostics.faults:
            status, cautions = "not_converged", [_not_converged(sampled, stated), *cautions]
        cautions += [sentence for sentence in sampled.history if "handed over" in sentence]
    else:
        # Default priors would decide every number, so none is reported, and a token run is enough.
        sampled = drawer.run("independence", LADDERS["independence"][0]._replace(draws=250))
    with np.errstate(all="ignore"):
        if maximum.status == "ok":
            cautions += prior_checks.conflicts(model, priors, maximum, sampled.working, {s.position for s in spikes})
            cautions += lengthened_life(model, model.from_general(maximum.general))
    cautions += [spike.warning for spike in spikes] + prior_checks.product_notes(model, priors)
    return Posterior(
        model=model,
        data=data,
        method="bayes-mps" if density.problem.spacings else "bayes",
        status=status,
        objective=maximum.value,
        warnings=(*cautions, *of_data),
        level=float(level),
        interval=interval,
        seed=seed,
        priors=priors,
        sampler=sampled.run.sampler,
        settings=sampled.run.settings,
        history=sampled.history,
        diagnostics=sampled.diagnostics,
        working=sampled.working,
        statistics=sampled.run.statistics,
    )


def _not_converged(sampled: Sampled, stated: dict[str, Any]) -> str:
    remedy = "Leave the sampler's settings at their defaults" if stated else "Use more informative priors"
    if sampled.run.sampler == "metropolis":
        remedy = "Use the sampler nuts"
    return f"{sampled.diagnostics.verdict} {remedy}, and read any warning on a prior."


def identified(density: Density, maximum: Maximum) -> tuple[str, list[str]]:
    """Whether the data and the user's own priors determine the answer, and the sentences that say how."""
    status, loose = prior_checks.left_to_priors(density.priors, density.problem.obstacles[0], maximum)
    if status != "ok":
        return status, [maximum.message]
    if not density.problem.samples.failures.any():
        remedy = bound_remedy(density.problem.model)
        return status, [
            "No unit failed, so the answer rests on your priors, and a vague one can make life look thousands of times "
            f"longer than the test has shown. For a bound to sign, leave out --method, {remedy}."
        ]
    if loose:
        return status, [f"The data alone cannot determine {' and '.join(loose)}, so the answer rests on your priors."]
    if maximum.status == "no_maximum":
        return "ok", [
            "Without priors these data have no best fit, so the answer depends on the priors; "
            "see how much with accelife sensitivity."
        ]
    return "ok", []
