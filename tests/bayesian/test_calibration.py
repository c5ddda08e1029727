"""A quick, seeded simulation-based calibration of each paper's model."""

import runpy
from pathlib import Path

import pytest

calibration = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))


@pytest.mark.parametrize("name", calibration["DESIGNS"])
def test_ranks_are_uniform(name):
    found = calibration["ranks"](name, 400)
    assert calibration["p_values"](found).min() > 0.001
    # The mean rank is the sharper test of a missing Jacobian.
    assert abs(found.mean(axis=0) - 49.5).max() < 4 * 28.87 / 400**0.5


def test_the_check_notices_ranks_that_lean():
    found = calibration["ranks"]("weibull-csalt", 400)
    assert calibration["p_values"](found**2 // 99).max() < 0.001
