"""Priors that give no posterior, that decide the answer by themselves, or that the data contradict."""

from typing import NamedTuple

import numpy as np
from scipy import special

from accelife.bayesian.samplers.density import Density
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.frequentist.intervals.wald import delta
from accelife.frequentist.search.maximum import Maximum
from accelife.models.likelihood.evidence import Obstacle
from accelife.models.model import Model
from accelife.models.priors.prior import Prior, ProductPrior
from accelife.models.priors.prior_set import PriorSet
from accelife.models.results import quantities

_GRID = (np.arange(2000) + 0.5) / 2000


def refuse_improper(model: Model, priors: PriorSet, has_maximum: bool) -> None:
    """An improper prior is safe only where the likelihood is sure to vanish at its open ends."""
    if model.parts:
        for part in model.parts:
            refuse_improper(part.model, priors.of_mode(part), has_maximum)
        return
    for (name, role, _), prior in zip(model.parameters, priors.priors, strict=True):
        if prior.is_proper:
            continue
        if role == "slope" and prior.support[0] == 0:
            reason = f"gives an improper posterior, because the likelihood stays positive as {name} goes to 0"
        elif role != "factor" and model.family.limit:
            reason = (
                f"can give an improper posterior, as unbounded Jeffreys priors do in this family: its likelihood "
                f"levels off at a {model.family.limit.title()}'s as b (the outer shape) grows without bound"
            )
        elif role != "factor" and not model.family.log_concave:
            reason = (
                f"can give an improper posterior, because the {model.family.name} likelihood levels off at its edges"
            )
        elif not has_maximum:
            reason = "can give an improper posterior, because these data's likelihood has no maximum"
        else:
            continue
        example = "jeffreys(1,100)" if role == "factor" else "jeffreys(0.01,100)"
        raise InputError(f"the unbounded prior {prior} on {name} {reason}. Bound it, as in {example}.")


def left_to_priors(priors: PriorSet, obstacle: Obstacle | None, maximum: Maximum) -> tuple[str, list[str]]:
    """A posterior's status before sampling, and the parameters that the data leave to the priors.

    It is not_identifiable where an obstacle or a ridge leaves some open, and default priors would decide them.
    """
    if obstacle:
        loose = [name for name, role, _ in priors.parameters if role in obstacle.roles]
    elif maximum.status == "not_identifiable":
        loose = [
            parameter.name for parameter, known in zip(priors.parameters, maximum.determined, strict=True) if not known
        ]
    else:
        return "ok", []
    # On a ridge, or with one relation among several undetermined, one informed prior is enough.
    enough = all if obstacle and "intercept" in obstacle.roles else any
    return "ok" if enough(name in priors.stated for name in loose) else "not_identifiable", loose


class Spike(NamedTuple):
    """A prior's pile against zero, where the data cannot tell the parameter from 0."""

    position: int
    name: str
    prior: Prior
    edge: float
    """The pile lies below this working value."""
    share: float
    """Laplace's estimate of the pile's posterior probability."""

    @property
    def matters(self) -> bool:
        return self.share > 0.002

    @property
    def is_impassable(self) -> bool:
        """No amount of effort gets a chain through a pile that spans hundreds of decades."""
        return self.matters and self.prior.kind == "gamma" and self.prior.first < 0.02

    @property
    def warning(self) -> str:
        start = f"The prior {self.prior.text} on {self.name} is piled against zero"
        if not self.matters:
            return f"{start}; these data rule that region out, so it does no harm here."
        percent = f"{self.share:.0%}" if 0.02 < self.share < 0.98 else f"{min(self.share, 0.999):.1%}"
        return (
            f"{start}, and is not vague: it puts about {percent} of the posterior where {self.name} is as good as 0. "
            "Use a prior without that pile, such as a gamma of shape 1 or more."
        )

    def faults(self, working: Array) -> list[str]:
        """Chains can agree with each other and still all miss the pile, or all stay in it."""
        seen = float((working[..., self.position] < self.edge).mean())
        if self.matters and (seen < self.share / 3 or 1 - seen < (1 - self.share) / 3):
            return [f"the chains do not move freely between the pile of {self.name} at zero and the rest"]
        return []


def find_spikes(density: Density) -> list[Spike]:
    if density.parts:
        each = zip(density.problem.model.parts, density.parts, strict=True)
        return [s._replace(position=part.own.start + s.position) for part, own in each for s in find_spikes(own)]
    found = []
    for position, (parameter, prior) in enumerate(zip(density.priors.parameters, density.priors.priors, strict=True)):
        if parameter.name in density.priors.stated and isinstance(prior, Prior) and _is_piled(prior):
            with np.errstate(all="ignore"):
                found.append(_weighed(density, position, prior))
    return found


def _is_piled(prior: Prior) -> bool:
    """Whether a quarter of it lies a million times below its upper reach."""
    if not prior.is_proper or prior.support[0] < 0:
        return False
    quartile, reach = prior.quantile(np.array([0.25, 1 - 1e-9]))
    return bool(quartile < 1e-6 * reach and (prior.kind != "lognormal" or prior.second > 4) and quartile < 1e-3)


def _weighed(density: Density, position: int, prior: Prior) -> Spike:
    """Compare the evidence for "as good as 0" with that for the rest, each under a stand-in prior that has a mode."""
    problem, parameter = density.problem, density.priors.parameters[position]
    harmless = density.priors
    for other, other_prior in enumerate(harmless.priors):
        if isinstance(other_prior, Prior) and _is_piled(other_prior) and not harmless.parameters[other].positive:
            harmless = harmless.with_prior(other, Prior("gamma", 1, 0.01 / density.target.unit[other]))

    def evidence(stand_in: Prior) -> tuple[float, float]:
        trial = Density(problem, harmless.with_prior(position, stand_in))
        working = float(trial.target.at(trial.modes.centre[0, 0])[0][position])
        return float(trial.modes.log_mass[0].max()) + stand_in.log_constant, working

    if parameter.positive:
        rough = problem.model.from_general(problem.frame.general(problem.starts[0]))[position]
        wide = Prior("lognormal", rough, 5 + abs(rough))
        log_rest, mode = evidence(wide)
        typical, edge = np.exp(mode), mode - 7 - abs(mode)
        small = float(np.exp(max(edge, -600)))
    else:
        wide = Prior("gamma", 1, 0.01 / density.target.unit[position])
        log_rest, typical = evidence(wide)
        edge = small = 0.02 * density.target.unit[position]
    log_rest += float(prior.log_density(typical) - wide.log_density(typical))
    below = float((prior.quantile(_GRID) < small).mean())
    log_pile = evidence(Prior("gamma", 4, 8 / small))[0] + np.log(below)
    return Spike(position, parameter.name, prior, edge, float(np.nan_to_num(special.expit(log_pile - log_rest))))


def conflicts(model: Model, priors: PriorSet, maximum: Maximum, working: Array, skipped: set[int]) -> list[str]:
    """A sentence for each prior that gave the data's own estimate under 1% chance, and has moved the answer."""
    found = []
    posterior = np.median(priors.arguments(working).reshape(-1, working.shape[-1]), axis=0)
    for position, quantity in enumerate(quantities.parameters(model)):
        argument = quantities.Quantity(
            quantity.name,
            quantity.link,
            lambda general, i=position: priors.arguments(model.from_general(general))[..., i],  # type: ignore[misc]
        )
        estimate, error = delta(argument, maximum.general, maximum.root)
        below = special.ndtr((estimate - priors.working_quantiles(position, _GRID)) / error).mean()
        if position not in skipped and min(below, 1 - below) < 0.01 and abs(posterior[position] - estimate) > error / 2:
            low, high = (quantity.natural(estimate + z * error) for z in (-1.96, 1.96))
            found.append(
                f"The prior {priors.priors[position].text} on {quantity.name} conflicts with the data, which alone "
                f"give {quantity.natural(estimate):.3g} ({low:.3g} to {high:.3g}); check the prior and its units."
            )
    return found


def product_notes(model: Model, priors: PriorSet) -> list[str]:
    return [
        f"The data inform only the product {name}, so the priors on {' and '.join(model.paper.products[name])} "
        f"were combined into one on {name}."
        for name, prior in zip(model.parameter_names, priors.priors, strict=True)
        if model.paper and isinstance(prior, ProductPrior)
    ]
