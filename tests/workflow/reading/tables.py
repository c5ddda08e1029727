"""Small tables written on one line, and the units that they hold."""

import io
from collections import Counter

import numpy as np

from accelife.reading import read


def from_line(text, **options):
    """A file's data, with | between its lines."""
    return read(io.StringIO(text.replace("|", "\n") + "\n"), **options)


def units(data):
    """The units in order of time: "5" failed at 5, "5+" survived it, "2-5" failed between, and "5*3" is three."""
    tally = Counter()
    for lower, upper, count in zip(data.lower, data.upper, data.count, strict=True):
        tally[lower, upper] += count
    spelled = {
        (lower, upper): f"{lower:g}" + ("+" if np.isinf(upper) else f"-{upper:g}" * bool(lower < upper))
        for lower, upper in sorted(+tally)
    }
    return " ".join(text + f"*{tally[row]:g}" * bool(tally[row] > 1) for row, text in spelled.items())
