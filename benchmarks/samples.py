"""The data that accelife and its peers are timed on, and how they are timed. Needs only NumPy."""

import time
from pathlib import Path

import numpy as np

MOTORETTES = Path(__file__).parents[1] / "models" / "data" / "motorettes.csv"


def motorettes():
    """Times, status and temperatures."""
    return np.loadtxt(MOTORETTES, delimiter=",", skiprows=1, unpack=True)


def large(rows):
    """A test like the motorettes', with every failure time distinct and a fifth of the units censored at random."""
    rng = np.random.default_rng(1)
    celsius = rng.choice([150.0, 170, 190, 220], rows)
    scale = np.exp(-13.35 + 0.838 * inverse_kt(celsius))
    life, end = scale * rng.weibull(3, rows), 1.6 * scale * rng.weibull(3, rows)
    return np.minimum(life, end), (life <= end).astype(float), celsius


def inverse_kt(celsius):
    return 1 / (8.617333262e-5 * (celsius + 273.15))


def timed(function, repeats):
    """The least seconds that a call took, being the run that other work disturbed least, and its value."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), value


def row(name, ours, other, unit):
    """One line of the results. The ratio is the other figure over ours; a count, which has no unit, gets none."""
    ratio = other / ours if other and unit else None
    return f"| {' | '.join([name, _figure(ours, unit), _figure(other, unit), _figure(ratio)])} |"


def _figure(value, unit=""):
    return "" if value is None else f"{float(f'{value:.3g}'):,g} {unit}".strip()
