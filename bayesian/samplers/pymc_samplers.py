"""NUTS through nutpie, and PyMC's Metropolis. Importing this module imports PyMC."""

import os
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import nutpie
import pymc as pm

from accelife.bayesian.samplers.density import Density
from accelife.bayesian.samplers.run import Run, Settings
from accelife.bayesian.samplers.whitened_model import COORDINATES, build_pymc_model, map_arrays, model_data
from accelife.censoring.data import Array
from accelife.models.results.progress import progress_bar

_MOST_COMPILED = 32
_compiled: dict[tuple[object, ...], Any] = {}


class PymcSampler:
    """One sample's posterior, whitened at its mode, for any number of runs."""

    def __init__(self, density: Density, member: int, progress: bool) -> None:
        self.density, self.member, self.progress = density, member, progress
        self.centre, self.root = density.modes.centre[member, 0], density.modes.root[member, 0]
        # A Cholesky factor keeps each axis close to one parameter, which a rotation would not.
        self.root = np.linalg.qr(self.root.T)[1].T
        self.points = density.problem.points.take(slice(member, member + 1))

    @cached_property
    def model(self) -> pm.Model:
        return build_pymc_model(self.density.target, self.points, self.centre, self.root)

    @cached_property
    def compiled(self) -> Any:
        """Compiled once a process for each form of model and priors; the numbers are swapped in."""
        key = (
            *self.density.target.structure,
            self.points.gap_weight is None,
            str(map_arrays(self.points, lambda _: None)),
        )
        if key not in _compiled:
            with progress_bar("Compiling the model", None, self.progress), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                fresh = nutpie.compile_pymc_model(self.model, var_names=[])
            if len(_compiled) >= _MOST_COMPILED:
                del _compiled[next(iter(_compiled))]
            _compiled[key] = fresh
        return _compiled[key].with_data(**model_data(self.density.target, self.points, self.centre, self.root))

    def _start(self, seed: int | None) -> Array:
        """A point scattered around the mode, at which the density is not negligible."""
        start = 1.5 * np.random.default_rng(seed).standard_normal(len(self.centre))
        shares = np.array([1, 0.3, 0.1, 0.01, 0])
        with np.errstate(all="ignore"):
            values = self.density(self._free(shares[:, None] * start)[None], np.array([self.member]))[0]
        return start * shares[np.argmax(values >= values[-1] - 30)]

    def _free(self, coordinates: Array) -> Array:
        return self.centre + coordinates @ self.root.T

    def nuts(self, settings: Settings, rng: np.random.Generator) -> Run:
        compiled = replace(self.compiled, initial_point_func=self._start)
        total = settings.chains * (settings.tune + settings.draws)
        with progress_bar("Sampling (NUTS)", total, self.progress) as show:
            running = nutpie.sample(
                compiled,
                draws=settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                cores=min(settings.chains, os.cpu_count() or 1),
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
        return Run("nuts", settings, self._free(trace.posterior[COORDINATES].to_numpy()), statistics)

    @cached_property
    def _step(self) -> Any:
        # One coordinate at a time, as in the papers. Each has unit variance, for which 2.4 is the best step.
        with progress_bar("Compiling the model", None, self.progress), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return pm.Metropolis(scaling=2.4, model=self.model)

    def metropolis(self, settings: Settings, rng: np.random.Generator) -> Run:
        step, length = self._step, settings.tune + settings.draws
        coordinates, moved = np.empty((settings.chains, length, len(self.centre))), np.empty((settings.chains, length))
        with progress_bar("Sampling (Metropolis)", moved.size, self.progress) as show, np.errstate(all="ignore"):
            for chain, chain_rng in enumerate(rng.spawn(settings.chains)):
                point = {COORDINATES: self._start(int(chain_rng.integers(2**62)))}
                step.setup_chain(chain_rng, settings.tune, settings.draws)
                step.tune = True
                step.reset_tuning()
                for draw in range(length):
                    if draw == settings.tune:
                        step.stop_tuning()
                    point, statistics = step.step(point)
                    coordinates[chain, draw], moved[chain, draw] = point[COORDINATES], statistics[0]["accepted"]
                    if draw % 200 == 0:
                        show(chain * length + draw)
        kept = slice(settings.tune, None)
        return Run("metropolis", settings, self._free(coordinates[:, kept]), {"accepted": moved[:, kept]})
