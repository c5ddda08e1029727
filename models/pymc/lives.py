"""Life at a use condition as PyMC deterministics, for any model."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from accelife.censoring.data import Array
from accelife.models.arrays import Tensor
from accelife.models.competing import in_a_trace
from accelife.models.families.jets import CLOCK
from accelife.models.families.life import Life
from accelife.models.model import Model
from accelife.models.pymc.namespace import PYTENSOR
from accelife.models.stress.base import Use

_B_LIVES = (10, 50)
# Log times beyond this are not doubles.
_WIDEST = 709.0
# These halvings leave a bracket under 1e-8 wide, from which one Newton step reaches full precision.
_HALVINGS = 38


def add_life_at_use(built: pm.Model, model: Model, use: Use) -> None:
    """Add B10, B50, and a paper's rates or a family's scale (as in `lambda_use`) to a model's PyMC form."""
    variables = [(built[in_a_trace(name)], positive) for name, _, positive in model.parameters]
    working = [pt.log(variable) if positive else variable for variable, positive in variables]
    general = [pt.as_tensor(value) for value in model.to_general(PYTENSOR, working)]
    log_times = _log_time(model, use, general, np.log(-np.log1p(-np.array(_B_LIVES) / 100)))
    for position, percent in enumerate(_B_LIVES):
        pm.Deterministic(f"B{percent}", pt.exp(log_times[position]), model=built)
    if model.stress.terms and not model.parts:
        life = _life(model, use, general)
        rates = {name: rate(life) for name, rate in model.paper.rates.items()} if model.paper else None
        for name, log_value in (rates or dict(zip(model.family.stressed, life.log_stressed, strict=True))).items():
            pm.Deterministic(f"{name}_use", pt.exp(log_value), model=built)


def _life(model: Model, use: Use, general: Sequence[Tensor]) -> Life:
    core = model.core(PYTENSOR, general)
    life = model.stress.steady(core, use.values[0])
    if len(use.shares) == 1:
        return life
    # On a mission, the clock's speed is the mean of the speeds in its parts.
    clock = core.predictor(CLOCK, model.stress.covariates(use.values))
    log_speeds = pt.zeros(len(use.shares)) + (0.0 if clock is None else clock)
    return life.sped_up(pt.logsumexp(np.log(use.shares) + log_speeds - log_speeds[0]))


def _log_hazards(model: Model, use: Use, general: Sequence[Tensor], log_time: Tensor) -> tuple[Tensor, Tensor]:
    """log H and log h of the whole unit, which are sums over its failure modes."""
    if not model.parts:
        return _life(model, use, general).log_hazards(PYTENSOR, log_time)
    log_cumulative, log_hazard = zip(
        *(_log_hazards(part.model, use, general[part.own], log_time) for part in model.parts), strict=True
    )
    return reduce(pt.logaddexp, log_cumulative), reduce(pt.logaddexp, log_hazard)


def _log_time(model: Model, use: Use, general: Sequence[Tensor], log_cumulative: Array) -> Tensor:
    """The log times at which log H reaches these values, by bisection.

    The Newton step at the end also gives the result its exact gradient, so that a B-life can carry a prior.
    """

    def halve(width: Tensor, guess: Tensor, *parameters: Tensor) -> Tensor:
        reached = _log_hazards(model, use, parameters, guess)[0]
        early = pt.switch(pt.isnan(reached), guess < 0, reached < log_cumulative)
        return guess + pt.switch(early, width, -width)

    widths = _WIDEST / 2.0 ** np.arange(1, _HALVINGS + 1)
    guesses = pytensor.scan(
        halve, [pt.as_tensor(widths)], [pt.zeros(len(log_cumulative))], list(general), return_updates=False
    )
    guess = disconnected_grad(guesses[-1])
    reached, log_hazard = _log_hazards(model, use, general, guess)
    step = (log_cumulative - reached) / disconnected_grad(pt.exp(guess + log_hazard - reached))
    return guess + pt.switch(pt.abs(step) < 1, step, 0.0)
