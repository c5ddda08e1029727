"""Periodic inspection: failures are found, not seen as they happen."""

from dataclasses import dataclass

import numpy as np

from accelife.censoring.data import Array
from accelife.censoring.schemes.base import DrawLives, Observed, Scheme, drawn
from accelife.censoring.schemes.settings import number_text


@dataclass(frozen=True)
class Inspection(Scheme):
    """Units are looked at only at `times`, and the last look ends the test.

    `record` takes, for each failed unit, the time of the inspection that found it.
    """

    times: tuple[float, ...]

    name = "inspection"
    _rule = "finds each failure at the first inspection after it"

    def observe(self, draw_lives: DrawLives, samples: int, rng: np.random.Generator) -> Observed:
        return self._found_at(np.searchsorted(self.times, drawn(draw_lives, samples, self.n)))

    def _found_at(self, inspection: Array) -> Observed:
        return counted_rows(np.r_[0, self.times], np.r_[self.times, np.inf], inspection)

    def _recorded(self, ordered: Array) -> Observed:
        if len(ordered) > self.n:
            raise self._refusal(f"the data hold {len(ordered)} failures")
        survivors = (0, self.n - len(ordered))
        return self._found_at(np.pad(self._position(ordered), survivors, constant_values=len(self.times))[None])

    def _position(self, found: Array) -> Array:
        times = np.array(self.times)
        nearest = np.searchsorted(times[:-1] + np.diff(times) / 2, found)
        stray = ~np.isclose(times[nearest], found, rtol=1e-9, atol=0)
        if stray.any():
            raise self._refusal(f"a failure is recorded at {number_text(found[stray][0])}, which is no inspection")
        return nearest

    def _failure_lower(self, upper: Array) -> Array:
        return np.r_[0, self.times][self._position(upper)]

    def _check_failures(self, lower: Array, upper: Array) -> None:
        stray = (lower < upper) & ~np.isclose(lower, self._failure_lower(upper), rtol=1e-9, atol=0)
        if stray.any():
            span = f"{number_text(lower[stray][0])} to {number_text(upper[stray][0])}"
            raise self._refusal(f"the interval from {span} does not run from one inspection to the next")


def counted_rows(lower: Array, upper: Array, row_of_unit: Array) -> Observed:
    """Samples that share these rows and differ only in their counts; `row_of_unit` is (samples, units)."""
    samples, rows = len(row_of_unit), len(lower)
    cells = row_of_unit + rows * np.arange(samples)[:, None]
    units = np.bincount(cells.ravel(), minlength=samples * rows).reshape(samples, rows).astype(float)
    return Observed(np.tile(lower, (samples, 1)), np.tile(upper, (samples, 1)), units, np.zeros(samples, dtype=int))
