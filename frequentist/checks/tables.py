"""The table of a test's levels, each with its own fit, or of its steps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from accelife.censoring.data import Array
from accelife.frequentist.checks import goodness
from accelife.frequentist.checks.levels import Levels
from accelife.frequentist.checks.steps import steps_of
from accelife.frequentist.intervals.wald import delta
from accelife.models.arrays import NUMPY, split
from accelife.models.model import Model
from accelife.models.results import quantities
from accelife.models.results.result import Result

if TYPE_CHECKING:
    import pandas as pd


def level_table(fit: Result) -> pd.DataFrame:
    """Indexed by the stresses, with categories and profiles under their labels."""
    import pandas as pd

    stress = fit.model.stress
    if stress.varies_in_time:
        steps, names = steps_of(stress, fit.data), stress.condition_names
        where = [stress.stated(stress.columns, one.level) | stress.stated(names, one.first) for one in steps]
        columns: dict[str, Any] = {
            f"{name}_end": [one.last[i] for one in steps]
            for i, name in enumerate(names)
            if any(one.last[i] != one.first[i] for one in steps)
        }
        columns |= {name: [getattr(one, name) for one in steps] for name in ("start", "units", "failures")}
    else:
        levels = Levels.of(fit.model, fit.data)
        where, columns = [stress.stated(stress.columns, level) for level in levels.values], _level_columns(levels)
    frame, index = pd.DataFrame(columns), [pd.Index([one[name] for one in where], name=name) for name in where[0]]
    return frame.set_index(index) if index else frame


def _level_columns(levels: Levels) -> dict[str, Array]:
    fits, bare, data = levels.separate, levels.bare, levels.data
    units, ok = levels.total(1.0).astype(np.int64), fits.status == "ok"
    columns = {"units": units, "failures": levels.failures.astype(np.int64), "status": fits.status}
    rates = levels.model.paper.rates if levels.model.paper else {}
    for quantity in (*quantities.parameters(bare), *(_rate(bare, *rate) for rate in rates.items())):
        estimate, se = np.full((2, len(units)), np.nan)
        with np.errstate(all="ignore"):
            working, error = delta(quantity, fits.general[ok], fits.root[ok])
            estimate[ok], se[ok] = quantity.natural(working), quantity.standard_error(working, error)
        columns |= {quantity.name: estimate, f"{quantity.name}_se": se}
    distance, p_value = np.full((2, len(units)), np.nan)
    for level in np.flatnonzero(ok).tolist():
        own = data.select(levels.rows(level))
        distance[level] = goodness.distance_of(bare, fits.general[level], own)
        if (own.lower == own.upper).all():
            p_value[level] = goodness.known_model_p(distance[level], own.units, goodness.tied_failures(bare, own) > 0)
    return columns | {"log_likelihood": fits.value, "ks_distance": distance, "ks_p_value": p_value}


def _rate(bare: Model, name: str, formula: Any) -> quantities.Quantity:
    def working(general: Array) -> Array:
        return formula(bare.stress.steady(bare.core(NUMPY, split(general)), np.empty(0)))[..., 0]

    return quantities.Quantity(name, "log", working)
