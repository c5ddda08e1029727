"""How much the reader takes. Each limit is checked before the work that it guards."""

from accelife.censoring.errors import InputError

LIMITS = {"rows": 20_000_000, "columns": 2_000, "cells": 200_000_000, "bytes": 2_000_000_000}


def check_size(**sizes: int) -> None:
    """Refuse data that exceed a limit."""
    for measure, size in sizes.items():
        if size > LIMITS[measure]:
            raise InputError(
                f"the data exceed the limit of {LIMITS[measure]:,} {measure}. Remove the cells that the analysis "
                "does not need, or merge equal rows into one with a 'count' column."
            )
