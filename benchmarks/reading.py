"""Reading a million rows of CSV, against `pandas.read_csv` on the same file. Times are CPU time."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from samples import large, row

import accelife as al

ROWS = 1_000_000
REPEATS = 5


def tables():
    """Each kind of file: its name, its table, and how it is written."""
    times, status, celsius = large(ROWS)
    plain = pd.DataFrame({"time": times, "status": status.astype(int), "temp_c": celsius})
    lab = pd.DataFrame(
        {
            "Serial": [f"SN{number:07}" for number in range(ROWS)],
            "Hours": times.round(1),
            "Status": np.where(status == 1, "F", "S"),
            "Temp (C)": celsius.astype(int),
            "Supplier": np.random.default_rng(2).choice(["North", "South", "East"], ROWS),
        }
    )
    yield "numbers with 17 digits", plain, {}
    yield "numbers with one decimal", plain.round(1), {}
    yield "serial numbers, words and decimal commas", lab, {"sep": ";", "decimal": ","}


def cpu_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def run():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "million.csv"
        for name, table, style in tables():
            table.to_csv(path, index=False, **style)
            assert al.read(path).units == ROWS
            readers = (lambda: al.read(path), lambda style=style: pd.read_csv(path, **style))
            # In turns, so that both meet the same load on the machine.
            ours, theirs = np.min([[cpu_seconds(reader) for reader in readers] for _ in range(REPEATS)], axis=0)
            title = f"reading a million rows against pandas: {name}"
            yield row(title, 1000 * ours, 1000 * theirs, "ms")
