"""The chain rule's gradients and Hessians against PyTensor's exact ones."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from real_tests import STRESS_MODELS, real_test
from support import FAMILIES, STRESSES, design

import accelife as al
from accelife.bayesian.samplers.whitened_model import PYTENSOR, map_arrays
from accelife.frequentist.search.maximum import LONE
from accelife.frequentist.search.problem import Problem
from accelife.models.likelihood.objective import log_objective
from accelife.models.likelihood.points import as_samples
from accelife.models.simulation import simulate_samples

INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)
# The other kinds differ from these only in the numbers of the design matrix.
KINDS = ("shape by stress", "assumed slope", "two ramps", "late entry", "readouts")


class Makeham(al.ScaleFamily):
    """A user's family, whose local derivatives are taken by differences."""

    name = "makeham"
    shapes = ("shape",)

    def standard_log_hazards(self, xp, z, shape):
        t = xp.exp(z)
        return xp.log(shape * xp.expm1(t) + t), xp.log(shape * xp.exp(t) + 1)


def exists(family, stress, spacings):
    no_scale = family == "hjorth" and stress in ("profile", "two ramps")
    no_shape = family in ("hjorth", "exponential") and stress == "shape by stress"
    return not (no_scale or no_shape or (spacings and stress in ("late entry", "readouts")))


@pytest.mark.parametrize(
    ("family", "stress", "spacings"),
    [
        (family, stress, spacings)
        for family in (*FAMILIES, "makeham")
        for stress in (*STRESSES, *KINDS)
        for spacings in (False, True)
        if exists(family, stress, spacings)
    ],
)
def test_derivatives_are_exact(family, stress, spacings):
    model, truth, groups, _ = design(family, stress, n=15) if stress in STRESSES else real_test(stress, family, n=15)
    problem = Problem(model, *as_samples(model, al.simulate(model, truth, groups, seed=3)), spacings)
    frame, size = problem.frame, len(truth)
    internal, direction = frame.internal(model.vector(truth)), np.random.default_rng(1).uniform(0.5, 1.5, size)

    vector, points = pt.vector("general", shape=(size,)), map_arrays(problem.points, np.ravel)
    value = log_objective(PYTENSOR, model, [vector[i] for i in range(size)], points).sum()
    gradient = pt.grad(value, vector)
    bent = pt.grad((gradient * (frame.matrix @ direction)).sum(), vector)
    value, gradient, bent = pytensor.function([vector], [value, gradient, bent], mode=INTERPRETED)(model.vector(truth))

    with np.errstate(all="ignore"):
        ours = problem.derivatives(internal[None], LONE)
    tolerance = 1e-9 if problem.model.family.log_concave else 1e-5
    assert ours.value[0] == pytest.approx(value, rel=1e-11)
    assert ours.gradient[0] == pytest.approx(gradient @ frame.matrix, abs=tolerance * np.abs(ours.hessian).max())
    assert ours.hessian[0] @ direction == pytest.approx(bent @ frame.matrix, abs=tolerance * np.abs(ours.hessian).max())


@pytest.mark.parametrize("spacings", [False, True])
@pytest.mark.parametrize("family", ["exponential", "weibull", "lognormal", "loglogistic", "inverse-weibull"])
def test_concave_coordinates_hold_the_same_objective(family, spacings):
    model, truth, groups, _ = real_test("interaction", family, n=15)
    samples = simulate_samples(model, model.vector(truth), groups, 3, np.random.default_rng(1))
    problem, members = Problem(model, *samples, spacings), np.arange(3)
    internal = np.tile(problem.frame.internal(model.vector(truth)), (3, 1))
    point, steps = problem.concave.from_internal(internal), 1e-6 * np.eye(len(truth))
    found, general = problem.concave.derivatives(point, members), problem.derivatives(internal, members)
    assert found.value == pytest.approx(general.value, rel=1e-11)
    assert found.gradient == pytest.approx(
        (general.gradient[:, None] @ problem.concave.jacobian(point))[:, 0], rel=1e-8
    )
    moved = [[problem.concave.derivatives(point + side * step, members)[1] for step in steps] for side in (1, -1)]
    assert found.hessian == pytest.approx(np.subtract(*moved).swapaxes(0, 1) / 2e-6, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("kind", STRESS_MODELS)
def test_a_batch_has_the_derivatives_of_its_members(kind):
    model, truth, groups, _ = real_test(kind, "lognormal", n=15)
    rng = np.random.default_rng(2)
    batch = Problem(model, *simulate_samples(model, model.vector(truth), groups, 4, rng), False)
    internal = batch.frame.internal(model.vector(truth)) + rng.normal(0, 0.1, (4, len(model.general)))
    with np.errstate(all="ignore"):
        together = batch.derivatives(internal, np.arange(4))
        alone = batch.only(2)
        own = alone.derivatives(alone.frame.internal(batch.frame.general(internal[2:3])), LONE)
    change = alone.frame.inverse @ batch.frame.matrix
    assert together.value[2] == pytest.approx(own.value[0], rel=1e-11)
    assert together.gradient[2] == pytest.approx(own.gradient[0] @ change, rel=1e-8, abs=1e-8)
    assert together.hessian[2] == pytest.approx(change.T @ own.hessian[0] @ change, rel=1e-8, abs=1e-8)
