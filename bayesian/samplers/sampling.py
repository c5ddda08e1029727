"""Running a sampler until its draws pass, within a bound, and handing over to NUTS where one does not suit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from accelife.bayesian.diagnostics import Diagnostics, diagnose
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.independence import (
    Proposal,
    first_proposal,
    run_chains,
    thorough_proposal,
    weighted_draws,
)
from accelife.bayesian.samplers.run import LADDERS, Run, Settings
from accelife.censoring.data import Array

if TYPE_CHECKING:
    from accelife.bayesian.samplers.pymc_samplers import PymcSampler

WANTED_EFFECTIVE_SIZE = 1000
# Gradients times rows of data that a repeated run may cost: a few minutes.
_MOST_WORK = 5e9


class Sampled(NamedTuple):
    run: Run
    working: Array
    """The user's working values, (chains, draws, parameters)."""
    diagnostics: Diagnostics
    history: tuple[str, ...]
    """A sentence for each run that was given up."""


class Sampler:
    """Draws from one member of a batch. `audit` names faults that the chains cannot see in their own draws."""

    def __init__(
        self,
        density: Density,
        member: int,
        rng: np.random.Generator,
        progress: bool = False,
        audit: Callable[[Array], Sequence[str]] = lambda working: (),
    ) -> None:
        self.density, self.members, self.rng = density, np.array([member]), rng
        self.progress, self.audit = progress, audit
        self.proposal: Proposal | None = None

    @cached_property
    def pymc(self) -> PymcSampler:
        from accelife.bayesian.samplers.pymc_samplers import PymcSampler

        return PymcSampler(self.density, int(self.members[0]), self.progress)

    def sample(self, sampler: str, stated: Mapping[str, Any], escalate: bool = True) -> Sampled:
        """Climb the sampler's ladder. Stated settings hold on every rung; a stated length of run ends the climb."""
        self.density.require_mass(int(self.members[0]))
        ladder = list(dict.fromkeys(rung._replace(**stated) for rung in LADDERS[sampler]))
        if not escalate or "draws" in stated or "target_accept" in stated:
            ladder = ladder[:1]
        history: list[str] = []
        for rung, settings in enumerate(ladder, 1):
            sampled = self.run(sampler, settings)
            # A posterior that NUTS had to repeat has a thin arm, in which interval limits settle slowly.
            wanted = WANTED_EFFECTIVE_SIZE * (3 if rung > 1 and sampler == "nuts" else 1)
            shortfall = _shortfall(sampled.diagnostics, wanted)
            if not shortfall or rung == len(ladder) or not self._worth_repeating(sampled):
                break
            history.append(f"A run of {settings} was repeated with more effort, because {shortfall}.")
        faults = sampled.diagnostics.faults or ([shortfall] if shortfall and "draws" not in stated else [])
        if sampler == "independence" and faults:
            sampled = self.sample("nuts", stated, escalate)
            handed = f"The independence sampler does not suit this posterior, and handed over to NUTS: {faults[0]}."
            history = [handed, *sampled.history]
        return sampled._replace(history=tuple(history))

    def _worth_repeating(self, sampled: Sampled) -> bool:
        run = sampled.run
        if run.sampler == "independence":
            # Any run of it costs less than the hand-over.
            return True
        steps = np.sum(run.statistics["n_steps"]) if run.sampler == "nuts" else run.free.size
        return bool(10.0 * steps * self.density.problem.points.size < _MOST_WORK)

    @cached_property
    def _second_opinion(self) -> tuple[Array, Array]:
        points, weights = weighted_draws(self.density, self.members, np.random.default_rng(0))
        return self.density.target.at(points.T)[0], weights

    def _missed_arm(self, working: Array) -> list[str]:
        """Chains can agree with each other and all miss an arm. Then far more than 1% lies beyond their last 1%."""
        others, weights = self._second_opinion
        low, high = np.quantile(working, [0.01, 0.99], axis=(0, 1))
        beyond = np.stack([others < low, others > high])
        least = (weights @ beyond - 2 * np.sqrt(weights**2 @ beyond)).max(axis=0)
        name = self.density.problem.model.parameter_names[int(least.argmax())]
        return [f"the chains fall short of a long tail of {name}"] * bool(least.max() > 0.02)

    def run(self, sampler: str, settings: Settings) -> Sampled:
        if sampler == "independence":
            if self.proposal is None:
                proposal = first_proposal(self.density, self.members, max(settings.tune, 200), self.rng)
            else:
                proposal = thorough_proposal(self.density, self.members, self.proposal, self.rng)
            chains = run_chains(self.density, self.members, proposal, settings.chains, settings.draws, self.rng)
            self.proposal = chains.adapted
            moved = np.diff(chains.free[0, ..., 0], prepend=np.nan) != 0
            run = Run(sampler, settings, chains.free[0], {"accepted": moved}, float(chains.pareto_k[0]))
        else:
            run = getattr(self.pymc, sampler)(settings, self.rng)
        with np.errstate(all="ignore"):
            working = self.density.target.at(run.free)[0]
            faults = list(self.audit(working))
            if self.density.missed_mode(run.free.reshape(1, -1, working.shape[-1]), self.members)[0]:
                faults.append("the posterior has a second mode that the chains did not visit")
            if len(self.density.problem.model.family.stressed) > 1:
                faults += self._missed_arm(working)
            values = np.where(self.density.priors.positive, np.exp(working), working)
        return Sampled(run, working, diagnose(run, self.density.problem.model.parameter_names, values, faults), ())


def _shortfall(diagnostics: Diagnostics, wanted: int) -> str:
    """Why a run at default settings is not yet good enough; that is stricter than being usable."""
    if diagnostics.faults:
        return diagnostics.faults[0]
    if diagnostics.divergences:
        return f"{diagnostics.divergences} of its transitions diverged"
    size = min(diagnostics.ess_bulk_min, diagnostics.ess_tail_min)
    return f"it gave only {size:.0f} effective draws" if size < wanted else ""
