"""One chunk of a cell's replicates: simulate them, and fit each by every method."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accelife.bayesian.prior_checks import Spike, find_spikes, left_to_priors
from accelife.bayesian.samplers.batch import sample_batch
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.summaries import summarise
from accelife.censoring.data import Array, LifeData
from accelife.censoring.plan import as_life_data
from accelife.frequentist.fit import Fit, quiet_fit
from accelife.frequentist.intervals.profile import profile_limits
from accelife.frequentist.intervals.wald import delta, wald_limit
from accelife.frequentist.search.maximum import Maxima, Maximum, maximise, maximise_batch
from accelife.frequentist.search.problem import Problem
from accelife.models.priors.prior_set import PriorSet
from accelife.models.results.estimate import Request
from accelife.models.results.modes import worst_status
from accelife.models.results.progress import without_progress
from accelife.models.results.quantities import Quantity
from accelife.studies.cell import Cell, is_bayes, uses_spacings

# A chunk stores a status as its position here, so new ones go at the end.
STATUSES = ("ok", "no_failures", "no_maximum", "not_identifiable", "not_converged", "improper", "piled_prior")
_BATCHED = ("wald", "wald-plain", "profile")


class Task(NamedTuple):
    cell: Cell
    first: int
    stop: int


class Chunk(NamedTuple):
    """Each field's first axis is the replicate. What a replicate did not give is NaN."""

    failures: Array
    status: Array  # (replicates, methods)
    effective_size: Array  # (replicates, methods)
    used_nuts: Array  # (replicates, methods)
    lost_resamples: Array  # (replicates, methods)
    estimate: Array  # (replicates, methods, quantities)
    se: Array  # (replicates, methods, quantities)
    lower: Array  # (replicates, pairs of method and interval, quantities)
    upper: Array  # (replicates, pairs of method and interval, quantities)


def empty_chunk(task: Task) -> Chunk:
    cell, count = task.cell, task.stop - task.first
    by_method, quantities = (count, len(cell.methods)), len(cell.truths)
    return Chunk(
        np.zeros(count, np.int64),
        np.zeros(by_method, np.int8),
        np.full(by_method, np.nan),
        np.zeros(by_method, bool),
        np.zeros(by_method, np.int64),
        *(np.full((*by_method, quantities), np.nan) for _ in range(2)),
        *(np.full((count, len(cell.pairs), quantities), np.nan) for _ in range(2)),
    )


def run_chunk(task: Task) -> Chunk:
    """The result depends on the task alone, wherever it runs."""
    cell, chunk = task.cell, empty_chunk(task)
    samples, levels = cell.design.samples(cell.seed, task.first, task.stop)
    chunk.failures[:] = samples.failures
    with np.errstate(all="ignore"), without_progress():
        for spacings in (False, True):
            batch = _Batch(task, chunk, Problem(cell.design.model, samples, levels, spacings))
            for column, method in enumerate(cell.methods):
                if uses_spacings(method) == spacings:
                    status = batch.posteriors(method) if is_bayes(method) else batch.fits(method)
                    status[(status != "ok") & (chunk.failures == 0)] = "no_failures"
                    chunk.status[:, column] = [STATUSES.index(name) for name in status]
    return chunk


@dataclass(frozen=True)
class _Batch:
    """The samples under one objective. Its methods fill in the chunk, and return each replicate's status."""

    task: Task
    chunk: Chunk
    problem: Problem

    @cached_property
    def asked(self) -> list[Quantity]:
        return self.task.cell.questions.quantities(self.task.cell.design)

    @cached_property
    def maxima(self) -> Maxima:
        return maximise_batch(self.problem, self.task.cell.design.general)

    def _requests(self, method: str) -> list[tuple[int, Request]]:
        """The method's intervals, each with its place in the chunk."""
        cell = self.task.cell
        return [
            (i, Request(cell.level, name, "two-sided")) for i, (own, name) in enumerate(cell.pairs) if own == method
        ]

    def fits(self, method: str) -> Array:
        chunk, maxima, column = self.chunk, self.maxima, self.task.cell.methods.index(method)
        members = np.flatnonzero(maxima.status == "ok")
        one_by_one: dict[tuple[int, Request], list[int]] = {}
        for position, quantity in enumerate(self.asked if len(members) else ()):
            working, error = delta(quantity, maxima.general[members], maxima.root[members])
            chunk.estimate[members, column, position] = quantity.natural(working)
            chunk.se[members, column, position] = quantity.standard_error(working, error)
            for pair, request in self._requests(method):
                if request.interval not in _BATCHED or quantity.tail is not None:
                    one_by_one.setdefault((pair, request), []).append(position)
                    continue
                if request.interval == "profile":
                    limits = quantity.natural(
                        profile_limits(self.problem, maxima, quantity, members, np.array(request.probabilities))
                    ).T
                else:
                    plain = request.interval == "wald-plain"
                    limits = np.array(
                        [wald_limit(quantity, working, error, one, plain) for one in request.probabilities]
                    )
                chunk.lower[members, pair, position], chunk.upper[members, pair, position] = limits
        for member in members.tolist() if one_by_one else ():
            fit = self._single_fit(method, member)
            for (pair, request), positions in one_by_one.items():
                found = fit.answer([self.asked[position] for position in positions], interval=request.interval)
                chunk.lower[member, pair, positions] = [estimate.lower for estimate in found]
                chunk.upper[member, pair, positions] = [estimate.upper for estimate in found]
                if request.interval.startswith("bootstrap"):
                    chunk.lost_resamples[member, column] = fit.resamples - len(fit.bootstrap[0].general)
        self._bounds_without_failures(method)
        return maxima.status.copy()

    def _bounds_without_failures(self, method: str) -> None:
        """A test without failures has a chi-square bound, and leaving it out would misstate that bound's coverage."""
        chunk, cell = self.chunk, self.task.cell
        if (method, "chi-square") not in cell.pairs:
            return
        pair = cell.pairs.index((method, "chi-square"))
        for member in np.flatnonzero(chunk.failures == 0).tolist():
            fit = quiet_fit(
                method, cell.design.model, replicate_data(cell, self.problem, member), "chi-square", cell.level
            )
            found = fit.answer(self.asked)
            chunk.lower[member, pair], chunk.upper[member, pair] = np.array([[one.lower, one.upper] for one in found]).T

    def _single_fit(self, method: str, member: int) -> Fit:
        """One replicate as a user's own fit, so that its intervals are exactly those that a user would get."""
        cell, (_, value, general, root) = self.task.cell, (field[member] for field in self.maxima)
        return Fit(
            model=cell.design.model,
            data=replicate_data(cell, self.problem, member),
            method=method,
            status="ok",
            objective=float(value),
            warnings=(),
            level=cell.level,
            interval="wald",
            seed=int(cell.design.rng(cell.seed, method, self.task.first + member).integers(2**62)),
            resamples=cell.resamples,
            maximum=Maximum("ok", float(value), general.copy(), root.copy(), np.ones(len(general), dtype=bool)),
        )

    def posteriors(self, method: str) -> Array:
        cell, chunk, column = self.task.cell, self.chunk, self.task.cell.methods.index(method)
        assert cell.priors is not None
        status = self._admitted(cell.priors)
        spikes = self._spikes(cell.priors, status)
        rng = cell.design.rng(cell.seed, method, self.task.first)
        density = Density(self.problem, cell.priors)
        for draws in sample_batch(density, np.flatnonzero(status == "ok"), rng, cell.sampler):
            chunk.effective_size[draws.members, column] = draws.effective_size
            chunk.used_nuts[draws.members, column] = draws.sampler == "nuts"
            if not draws.converged:
                status[draws.members] = "not_converged"
                continue
            for member, general in zip(draws.members, draws.general, strict=True):
                if any(spike.faults(cell.design.model.from_general(general)) for spike in spikes.get(member, ())):
                    status[member] = "piled_prior"
            kept = status[draws.members] == "ok"
            members, general = draws.members[kept], draws.general if kept.all() else draws.general[kept]
            for position, quantity in enumerate(self.asked if len(members) else ()):
                for pair, request in self._requests(method):
                    estimate, sd, lower, upper = summarise(quantity, general, request)
                    chunk.estimate[members, column, position], chunk.se[members, column, position] = estimate, sd
                    chunk.lower[members, pair, position], chunk.upper[members, pair, position] = lower, upper
        return status

    def _admitted(self, priors: PriorSet) -> Array:
        """Which samples have a posterior that rests on more than a default prior, as `bayes` judges it."""
        problem = self.problem
        status = np.full(len(self.maxima.status), "ok", dtype=object)
        if not all(prior.is_proper for prior in priors.priors):
            status[self.maxima.status != "ok"] = "improper"
        for member, obstacle in enumerate(problem.obstacles):
            if obstacle or self.maxima.status[member] == "not_identifiable":
                alone = Density(problem.only(member), priors)
                own = worst_status(
                    [
                        left_to_priors(one.priors, one.problem.obstacles[0], maximise(one.problem))[0]
                        for one in alone.parts or [alone]
                    ]
                )
                status[member] = status[member] if own == "ok" else own
        return status

    def _spikes(self, priors: PriorSet, status: Array) -> dict[int, list[Spike]]:
        """Each sample's piles of prior against zero, where they hold a real share of its posterior."""
        found = {}
        for member in np.flatnonzero(status == "ok").tolist():
            spikes = find_spikes(Density(self.problem.only(member), priors))
            if not spikes:
                break
            found[member] = [spike for spike in spikes if spike.matters]
            if any(spike.is_impassable for spike in found[member]):
                status[member] = "piled_prior"
        return found


def replicate_data(cell: Cell, problem: Problem, member: int) -> LifeData:
    """One sample of a batch, without its padding."""
    stress, modes = problem.model.stress, [part.name for part in problem.model.parts]
    by_level = [replace(cell.design.groups[0], at=stress.stated(stress.columns, level)) for level in problem.levels]
    return replace(as_life_data(by_level, problem.samples, member, modes), plan=cell.design.groups)
