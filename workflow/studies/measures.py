"""A cell's measures with their Monte Carlo errors, gathered a chunk at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from accelife.censoring.data import Array
from accelife.studies.cell import Cell
from accelife.studies.chunk import STATUSES, Chunk

_OF_ESTIMATES = ("mean", "bias", "mse", "rmse", "mab", "mrab")
_OF_EACH_LIMIT = ("lower_misses", "upper_misses", "mean_lower", "mean_upper")
_FIRST = (*_OF_ESTIMATES, "length", "coverage")
OF_INTERVALS = ("length", "coverage", *_OF_EACH_LIMIT)
MEASURES = (*_OF_ESTIMATES, *OF_INTERVALS)
# Programs may read these by position, so new ones go at the end.
SUMMARY_COLUMNS = (
    *("cell", "method", "quantity", "truth", *_FIRST, "replicates", "failed"),
    *(f"{measure}_se" for measure in _FIRST),
    *("interval", "level", "n", "no_interval", "unbounded"),
    *_OF_EACH_LIMIT,
    *(f"{measure}_se" for measure in _OF_EACH_LIMIT),
)
FAILURE_COLUMNS = ("cell", "method", "status", "count", "explanation")
_EXPLANATIONS = {
    "no_failures": "No unit failed, so the sample says nothing of when units fail.",
    "no_maximum": "The objective has no maximum: too few failures at some stress, or a parameter at its boundary.",
    "not_identifiable": "The sample cannot determine every parameter, and no prior of yours fills the gap.",
    "not_converged": "The search did not reach a maximum, or the posterior's draws failed their checks under NUTS too.",
    "improper": "A prior is unbounded and the sample's objective has no maximum, so the posterior may be improper.",
    "piled_prior": "A prior is piled against zero, and chains cannot move between that pile and the rest.",
}


class _Moments:
    """Running means and their standard errors, by the pairwise update of Chan, Golub and LeVeque."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count, self.total, self.squares = np.zeros(shape), np.zeros(shape), np.zeros(shape)

    def add(self, values: Array, counted: Array) -> None:
        count, total = counted.sum(axis=0), np.where(counted, values, 0.0).sum(axis=0)
        shift = np.where(count * self.count > 0, total / count - self.mean, 0.0)
        self.squares += np.where(counted, (values - total / count) ** 2, 0.0).sum(axis=0)
        self.squares += shift**2 * count * self.count / np.maximum(count + self.count, 1)
        self.count += count
        self.total += total

    @property
    def mean(self) -> Array:
        return self.total / self.count

    @property
    def error(self) -> Array:
        error = np.sqrt(self.squares / (self.count * (self.count - 1)))
        return np.where(np.isfinite(error), error, np.nan)


class Tally:
    """Everything that is reported of one cell. Its arrays are (pairs of method and interval, quantities)."""

    def __init__(self, cell: Cell, chunks: Iterator[Chunk]) -> None:
        self.cell, self.truth = cell, np.array(list(cell.truths.values()))
        self.columns = [cell.methods.index(method) for method, _ in cell.pairs]
        shape = (len(cell.pairs), len(self.truth))
        self.moments = {name: _Moments(shape) for name in ("mean", "mse", "mab", *OF_INTERVALS)}
        self.largest_square = np.zeros(shape)
        self.unbounded, self.no_interval = np.zeros(shape, int), np.zeros(shape, int)
        self.statuses = np.zeros((len(cell.methods), len(STATUSES)), int)
        self.without_estimate, self.without_limit = np.zeros(len(cell.methods), int), np.zeros(len(cell.pairs), int)
        self.lost_resamples, self.failures = np.zeros(len(cell.methods), int), 0
        with np.errstate(all="ignore"):
            for chunk in chunks:
                self._add(chunk)

    def _add(self, chunk: Chunk) -> None:
        estimate, lower, upper = chunk.estimate[:, self.columns], chunk.lower, chunk.upper
        estimated = ~np.isnan(estimate)
        # A chi-square bound needs no estimate.
        limited = ~np.isnan(lower) & ~np.isnan(upper)
        miss = np.abs(estimate - self.truth)
        length = np.where(np.isinf(lower) | np.isinf(upper), np.inf, upper - lower)
        for name, values in (("mean", estimate), ("mse", miss**2), ("mab", miss)):
            self.moments[name].add(values, estimated)
        too_high, too_low = lower > self.truth, upper < self.truth
        terms = (length, ~too_high & ~too_low, too_high, too_low, lower, upper)
        for name, values in zip(OF_INTERVALS, terms, strict=True):
            self.moments[name].add(values, limited)
        self.no_interval += (estimated & ~limited).sum(axis=0)
        self.largest_square = np.maximum(self.largest_square, np.where(estimated, miss**2, 0.0).max(axis=0))
        self.unbounded += (limited & np.isinf(length)).sum(axis=0)
        self.statuses += (chunk.status[..., None] == np.arange(len(STATUSES))).sum(axis=0)
        self.without_estimate += ((chunk.status == 0) & np.isnan(chunk.estimate).any(axis=-1)).sum(axis=0)
        self.without_limit += (estimated & ~limited).any(axis=-1).sum(axis=0)
        self.lost_resamples += chunk.lost_resamples.sum(axis=0)
        self.failures += int(chunk.failures.sum())

    def _measures(self) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            found = {name: (moments.mean, moments.error) for name, moments in self.moments.items()}
            rmse, size = np.sqrt(found["mse"][0]), np.where(self.truth != 0, np.abs(self.truth), np.nan)
            found["bias"] = found["mean"][0] - self.truth, found["mean"][1]
            found["rmse"] = rmse, np.where(rmse == 0, 0.0, found["mse"][1] / (2 * rmse))
            found["mrab"] = found["mab"][0] / size, found["mab"][1] / size
        columns: dict[str, Array] = {}
        for name, (value, error) in found.items():
            defined = np.isfinite(self.truth) | (name in ("mean", *OF_INTERVALS))
            columns |= {name: np.where(defined, value, np.nan), f"{name}_se": np.where(defined, error, np.nan)}
        return columns

    def summary_rows(self) -> list[dict[str, Any]]:
        cell, estimated = self.cell, self.moments["mean"].count.astype(int)
        columns = self._measures() | {
            "failed": cell.replicates - estimated,
            "no_interval": self.no_interval,
            "unbounded": self.unbounded,
        }
        common = {"cell": cell.name, "replicates": cell.replicates, "level": cell.level, "n": cell.design.units}
        return [
            common
            | {"method": method, "interval": interval, "quantity": name, "truth": truth}
            | {column: values[pair, position].item() for column, values in columns.items()}
            for pair, (method, interval) in enumerate(cell.pairs)
            for position, (name, truth) in enumerate(cell.truths.items())
        ]

    def failure_rows(self) -> list[tuple[str, str, str, int, str]]:
        cell, found = self.cell, []
        for column, method in enumerate(cell.methods):
            counts = dict(zip(STATUSES, self.statuses[column], strict=True))
            found += [(method, status, counts[status], text) for status, text in _EXPLANATIONS.items()]
            text = "The fit succeeded, but some quantity could not be computed from it."
            found.append((method, "no_estimate", self.without_estimate[column], text))
            text = (
                f"Of {counts['ok'] * cell.resamples:,} bootstrap resamples, these gave no estimate; "
                "each interval rests on its other resamples."
            )
            found.append((method, "lost_resamples", self.lost_resamples[column], text))
        for (method, interval), count in zip(cell.pairs, self.without_limit, strict=True):
            text = f"Some quantity had an estimate but no {interval} limit, and is left out of length and coverage."
            found.append((method, "no_interval", count, text))
        return [(cell.name, method, status, int(count), text) for method, status, count, text in found if count]

    def dominated(self) -> list[str]:
        """The quantities of which one replicate makes up most of the squared error."""
        squares = self.moments["mse"]
        lopsided = (self.largest_square > squares.total / 2) & (squares.count >= 30)
        return [name for name, flagged in zip(self.cell.truths, lopsided.any(axis=0), strict=True) if flagged]


def replicate_columns(cell: Cell, first: int, chunk: Chunk) -> dict[str, Array]:
    """A row for each replicate, method, interval and quantity."""
    columns = [cell.methods.index(method) for method, _ in cell.pairs]
    methods, intervals = (np.array(names, object)[:, None] for names in zip(*cell.pairs, strict=True))
    sampler = np.where(chunk.used_nuts, "nuts", np.where(np.isnan(chunk.effective_size), "", cell.sampler))
    found = {
        "cell": np.array(cell.name, object),
        "replicate": first + 1 + np.arange(len(chunk.failures))[:, None, None],
        "method": methods,
        "interval": intervals,
        "quantity": np.array(list(cell.truths), object),
        "truth": np.array(list(cell.truths.values())),
        "estimate": chunk.estimate[:, columns],
        "se": chunk.se[:, columns],
        "lower": chunk.lower,
        "upper": chunk.upper,
        "status": np.array(STATUSES, object)[chunk.status[:, columns, None]],
        "failures": chunk.failures[:, None, None],
        "sampler": sampler.astype(object)[:, columns, None],
        "effective_size": chunk.effective_size[:, columns, None].round(),
    }
    return {name: np.broadcast_to(values, chunk.lower.shape).ravel() for name, values in found.items()}
