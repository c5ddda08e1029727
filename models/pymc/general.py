"""The PyMC model of any family under any stress model."""

from collections.abc import Callable
from functools import cache

import pymc as pm
import pytensor.tensor as pt

from accelife.models.arrays import Tensor
from accelife.models.model import Model
from accelife.models.parameters import Covariates
from accelife.models.pymc.namespace import PYTENSOR, value_of
from accelife.models.pymc.priors import PriorVariables
from accelife.models.pymc.rows import Rows
from accelife.models.stress.core import Core

type LogHazards = Callable[[Tensor], tuple[Tensor, Tensor]]


def general_model(model: Model, rows: Rows, prior: PriorVariables) -> pm.Model:
    with pm.Model(coords=rows.coords, model=None) as built:
        # Shapes come first, and the rest backwards: a default prior may refer to the parameters that follow it.
        shapes = [one for one in model.parameters if one.role == "shape" and one.positive]
        earlier: list[Tensor] = []
        for parameter in (*shapes, *(one for one in reversed(model.parameters) if one not in shapes)):
            prior(parameter.name, follows=earlier)
            earlier.append(prior.working(parameter.name))

        core = model.core(PYTENSOR, [prior.working(name) for name in model.parameter_names])
        log_hazards = cache((_changing if model.stress.varies_in_time else _steady)(model, rows, core))

        def log_s(t: Tensor) -> Tensor:
            return -pt.exp(log_hazards(t)[0])

        def log_f(t: Tensor) -> Tensor:
            return log_hazards(t)[1] + log_s(t)

        pm.Potential(rows.objective, rows.censored(log_f, log_s), dims="row")
    return built


def _steady(model: Model, rows: Rows, core: Core) -> LogHazards:
    """log H and log h of rows at constant stress. The column that a parameter multiplies is named `x_` and its name."""
    columns, offset = model.stress.covariates(rows.levels).take(rows.level)
    names = {one.column: one.parameter.name for one in model.table.coefficients}
    data = tuple(rows.column(f"x_{names[position]}", column) for position, column in enumerate(columns))
    life = core.life(Covariates(data, None if offset is None else rows.column("offset", offset)))
    # Named, so that `pm.do` can put another predictor in its place.
    log_stressed = [
        pm.Deterministic(f"log_{name}", value + pt.zeros(pm.modelcontext(None).dim_lengths["row"]), dims="row")
        for name, value in zip(model.family.stressed, life.log_stressed, strict=True)
    ]
    return lambda t: life._replace(log_stressed=log_stressed).log_hazards(PYTENSOR, pt.log(t))


def _changing(model: Model, rows: Rows, core: Core) -> LogHazards:
    """log H and log h of rows that have been through steps or ramps."""
    return lambda t: model.stress.exposure(value_of(t), rows.levels, rows.level).log_hazards(core)
