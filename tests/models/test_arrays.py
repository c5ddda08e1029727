"""The log-space helpers, against arithmetic of 400 digits."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from accelife.models.arrays import NUMPY, other_tail


def exact_log1mexp(x):
    with localcontext(prec=400):
        return (1 - x.exp()).ln()


@given(st.floats(-200, 6.5))
def test_both_tails_keep_their_digits(x):
    exact = exact_log1mexp(-Decimal(x).exp())
    assert other_tail(NUMPY, x) == pytest.approx(float((-exact).ln()), rel=1e-14, abs=1e-14)
    assert NUMPY.log1mexp(-np.exp(x)) == pytest.approx(float(exact_log1mexp(Decimal(-np.exp(x)))), rel=1e-14, abs=0)


def test_log1mexp_at_its_ends():
    with np.errstate(divide="ignore"):
        assert NUMPY.log1mexp(np.array([0.0, -0.0, -1e4, -np.inf])).tolist() == [-np.inf, -np.inf, 0, 0]


def test_gather_broadcasts_as_take_along_axis_does():
    rng = np.random.default_rng(1)
    values, index = rng.random((4, 3, 5)).swapaxes(0, 1), rng.integers(0, 5, (3, 1, 7))
    assert (NUMPY.gather(values, index) == np.take_along_axis(values, index, axis=-1)).all()
