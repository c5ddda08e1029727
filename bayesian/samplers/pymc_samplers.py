"""NUTS through nutpie, and PyMC's Metropolis. Importing this module imports PyMC."""

import os
from functools import cached_property
from typing import Any

import numpy as np
import nutpie
import pymc as pm

from accelife.bayesian.quiet import quietly
from accelife.bayesian.samplers.compiled import compile_model
from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.run import Run, Settings
from accelife.bayesian.samplers.whitened_model import COORDINATES, build_pymc_model
from accelife.bayesian.samplers.whitening import whitening_at_mode
from accelife.censoring.data import Array
from accelife.censoring.errors import InputError
from accelife.models.arrays import NUMPY, split
from accelife.models.results.progress import progress_bar

# Beyond this many draws, a run loses more time on the quick route than compiling fully takes.
_LONG_RUN = 60_000
# Each such number of points in the data adds as much time to a draw as the quick route's call to Python takes.
_POINTS_PER_CALL = 500
_CHECKED_DRAWS = 50
# Log densities that differ by less than this give the same posterior for every purpose.
_SAME_DENSITY = 0.01


class PymcSampler:
    """One sample's posterior, whitened at its mode, for any number of runs."""

    def __init__(self, density: Density, member: int, progress: bool) -> None:
        self.density, self.member, self.progress = density, member, progress
        self.whitening, self.arms = whitening_at_mode(density, member)
        self.size = len(self.whitening.centre)
        self.points = density.problem.points.take(slice(member, member + 1))

    @cached_property
    def model(self) -> pm.Model:
        return build_pymc_model(self.density.target, self.points, self.whitening, self.arms)

    def _start(self, seed: int | None) -> Array:
        """A point scattered around the mode, at which the density is not negligible."""
        start = 1.5 * np.random.default_rng(seed).standard_normal(self.size)
        shares = np.array([1, 0.3, 0.1, 0.01, 0])
        values = self.log_density(shares[:, None] * start)
        return start * shares[np.argmax(values >= values[-1] - 30)]

    def _free(self, coordinates: Array) -> Array:
        return np.concatenate(self.whitening.free(NUMPY, split(coordinates), self.arms)[0], axis=-1)

    def log_density(self, coordinates: Array) -> Array:
        """The model's log density at (points, parameters), on NumPy."""
        with np.errstate(all="ignore"):
            free, log_jacobian = self.whitening.free(NUMPY, list(coordinates.T), self.arms)
            return self.density(np.transpose(free)[None], np.array([self.member]))[0] + log_jacobian

    def _check_density(self, coordinates: Array, log_density: Array) -> None:
        """Refuse draws from any density but the one on NumPy, from which all else is computed."""
        expected = self.log_density(coordinates)
        # Far out in a pile against zero NumPy can underflow where PyTensor, which simplifies, does not.
        miss = (log_density - expected)[np.isfinite(expected)]
        if miss.size and not np.ptp(miss) < _SAME_DENSITY:
            raise InputError(
                f"the formulas of the family '{self.density.problem.model.family.name}' give other values on PyTensor "
                f"than on NumPy (the log density is off by up to {np.ptp(miss):.2g}), so the draws would be wrong. "
                "Write them with xp's functions alone, and let them depend on nothing that changes between calls."
            )

    def nuts(self, settings: Settings, rng: np.random.Generator) -> Run:
        total = settings.chains * (settings.tune + settings.draws)
        # The route follows from the run alone, not from what is compiled already, so that a seed fixes the draws.
        fully = total * (1 + self.points.size / _POINTS_PER_CALL) > _LONG_RUN
        compiled = compile_model(self.model, self._start, fully, self.progress)
        with progress_bar("Sampling (NUTS)", total, self.progress) as show:
            running = nutpie.sample(
                compiled,
                draws=settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                # Chains that call Python would only wait for each other.
                cores=min(settings.chains, os.cpu_count() or 1) if fully else 1,
                seed=int(rng.integers(2**62)),
                target_accept=settings.target_accept,
                save_warmup=False,
                progress_bar=False,
                progress_callback=lambda chains: show(sum(chain.finished_draws for chain in chains)),
                blocking=False,
            )
            try:
                trace = running.wait()
            except KeyboardInterrupt:
                running.cancel()
                raise
        names = ("diverging", "energy", "n_steps", "step_size")
        statistics = {name: trace.sample_stats[name].to_numpy() for name in names}
        coordinates = trace.posterior[COORDINATES].to_numpy()
        self._check_density(_few(coordinates), _few(trace.sample_stats["logp"].to_numpy()))
        return Run("nuts", settings, self._free(coordinates), statistics)

    @cached_property
    def _step(self) -> Any:
        # One coordinate at a time, as in the papers. Each has unit variance, for which 2.4 is the best step.
        with progress_bar("Compiling the model", None, self.progress), quietly():
            return pm.Metropolis(scaling=2.4, model=self.model)

    def metropolis(self, settings: Settings, rng: np.random.Generator) -> Run:
        step, length = self._step, settings.tune + settings.draws
        coordinates, moved = np.empty((settings.chains, length, self.size)), np.empty((settings.chains, length))
        with progress_bar("Sampling (Metropolis)", moved.size, self.progress) as show, np.errstate(all="ignore"):
            for chain, chain_rng in enumerate(rng.spawn(settings.chains)):
                point = {COORDINATES: self._start(int(chain_rng.integers(2**62)))}
                step.rng, step.tune = chain_rng, True
                step.reset_tuning()
                for draw in range(length):
                    if draw == settings.tune:
                        step.stop_tuning()
                    point, statistics = step.step(point)
                    coordinates[chain, draw], moved[chain, draw] = point[COORDINATES], statistics[0]["accepted"]
                    if draw % 200 == 0:
                        show(chain * length + draw)
        kept = slice(settings.tune, None)
        few = _few(coordinates[:, kept])
        self._check_density(few, np.array([step.delta_logp(point, few[0]) for point in few]))
        return Run("metropolis", settings, self._free(coordinates[:, kept]), {"accepted": moved[:, kept]})


def _few(values: Array) -> Array:
    """Some of (chains, draws, ...), from all chains."""
    flat = values.reshape(-1, *values.shape[2:])
    return flat[:: max(1, len(flat) // _CHECKED_DRAWS)]
