"""A user's family is loaded with its state, or not at all."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import ARRHENIUS, USE

import accelife as al
from accelife.models.families import base as families

pytestmark = pytest.mark.filterwarnings("error:.*cannot be saved")


@pytest.fixture(autouse=True)
def own_families(monkeypatch):
    monkeypatch.setattr(families, "_REGISTERED", dict(families._REGISTERED))


def known_shape(read, default=1.0):
    """A Weibull whose shape is `read` from whatever the instance holds."""

    class KnownShape(al.ScaleFamily):
        name = "known-shape"

        def __init__(self, held=default):
            self.held = held

        def standard_log_hazards(self, xp, z):
            shape = read(self.held)
            return shape * z, np.log(shape) + (shape - 1) * z

    return KnownShape


def saved(family, path, method=al.mle):
    result = method(al.Model(family, ARRHENIUS), al.read("motorettes"))
    al.save(result, path)
    return result


def assert_loads_with_a_shape_of_three(path):
    assumed = al.mle(al.Model("weibull", ARRHENIUS, fixed={"shape": 3}), al.read("motorettes"))
    assert al.load(path).b_life(10, at=USE).estimate == pytest.approx(assumed.b_life(10, at=USE).estimate, rel=1e-5)


@pytest.mark.parametrize(
    ("held", "read"),
    [
        (np.float32(3), float),
        ([1, (2, 3.0)], lambda held: held[1][1]),
        (np.array([[1.0, 3.0]]), lambda held: held[0, 1]),
        ({(1, "a"): 3}, lambda held: held[1, "a"]),
        (None, lambda held: held or 3),
        (np.inf, lambda held: min(held, 3)),
    ],
)
def test_plain_state_is_kept(held, read, tmp_path):
    saved(known_shape(read)(held), tmp_path / "fit")
    assert_loads_with_a_shape_of_three(tmp_path / "fit")


def test_a_frozen_dataclass_with_slots_and_no_default(tmp_path):
    @dataclass(frozen=True, slots=True)
    class Frozen(al.ScaleFamily):
        name = "frozen"
        shape: float

        def standard_log_hazards(self, xp, z):
            return self.shape * z, np.log(self.shape) + (self.shape - 1) * z

    saved(Frozen(3.0), tmp_path / "fit")
    assert_loads_with_a_shape_of_three(tmp_path / "fit")


def test_a_posterior_keeps_the_state_too(tmp_path):
    before = saved(known_shape(float)(3), tmp_path / "fit", lambda *both: al.bayes(*both, sampler="independence"))
    assert al.load(tmp_path / "fit").b_life(10, at=USE) == before.b_life(10, at=USE)


def test_state_that_is_code_loads_only_if_the_constructor_brings_it_back(tmp_path):
    kind = known_shape(lambda held: held(), default=lambda: 3.0)
    saved(kind(), tmp_path / "fit")
    assert_loads_with_a_shape_of_three(tmp_path / "fit")
    with pytest.warns(al.AccelifeWarning, match="depends on held, which cannot be saved"):
        saved(kind(lambda: 2.0), tmp_path / "fit")
    with pytest.raises(al.InputError, match="not the one that was fitted"):
        al.load(tmp_path / "fit")


def test_a_class_that_has_changed_since_is_refused(tmp_path):
    saved(known_shape(float)(3), tmp_path / "fit")
    known_shape(lambda held: held / 2)
    with pytest.raises(al.InputError, match="not the one that was fitted"):
        al.load(tmp_path / "fit")
