"""Columns of the data that the model leaves out, and that may split the lives."""

import numpy as np

from accelife.censoring.data import Array, LifeData
from accelife.models.model import Model


def about_unused_columns(model: Model, data: LifeData) -> list[str]:
    found = []
    for name, values in data.stresses.items():
        if name not in model.stress.condition_names and _looks_like_levels(values, data):
            found.append(
                f"The column '{name}' has several levels but is not in the model, so its levels are pooled; "
                "if it is a stress, add it with --stress."
            )
    return found


def _looks_like_levels(values: Array, data: LifeData) -> bool:
    """Serial numbers and measurements differ from unit to unit; a stress has a few values that repeat."""
    levels = len(np.unique(values[:: max(1, len(values) // 10_000)]))
    return 1 < levels <= min(20, data.units / 2)
