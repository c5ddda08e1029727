"""NumPy and PyTensor run the same formulas."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import ARRHENIUS, COMBINATIONS, design, paper_case

import accelife as al
from accelife.bayesian.samplers.compiled import graph_key
from accelife.bayesian.samplers.whitened_model import COORDINATES, map_arrays
from accelife.bayesian.samplers.whitening import Whitening
from accelife.models.arrays import NUMPY
from accelife.models.families import base as families
from accelife.models.likelihood.objective import evaluate, log_objective
from accelife.models.pymc.namespace import PYTENSOR

INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)


def symbolic(fit):
    vector, one = pt.vector("general", shape=(len(fit.point),)), map_arrays(fit.problem.points, np.ravel)
    one = one._replace(constant=one.constant[0])
    return vector, log_objective(PYTENSOR, fit.model, [vector[i] for i in range(len(fit.point))], one)


@pytest.mark.parametrize("method", [al.mle, al.mps])
@pytest.mark.parametrize(("family", "stress"), COMBINATIONS)
def test_same_objective_and_gradient(family, stress, method):
    model, truth, groups, _ = design(family, stress, n=30)
    fit, at = method(model, al.simulate(model, truth, groups, seed=3)), model.vector(truth)
    vector, objective = symbolic(fit)
    value, gradient = pytensor.function([vector], [objective, pt.grad(objective, vector)], mode=INTERPRETED)(at)
    steps = 1e-5 * np.eye(len(at))
    with np.errstate(all="ignore"):
        here, *around = evaluate(model, np.array([[at, *(at + steps), *(at - steps)]]), fit.problem.points)[0]
    assert value == pytest.approx(here, rel=1e-11)
    assert gradient == pytest.approx(np.subtract(*np.split(np.array(around), 2)) / 2e-5, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("method", [al.mle, al.mps])
@pytest.mark.parametrize(
    "sample", ["motorettes", "oled", "oil_s2", "fibre_case1", "aircon_tau57_cl20", "kumaraswamy_example"]
)
def test_standard_errors_agree_with_the_exact_hessian(sample, method):
    model, data = (
        (al.Model("lognormal", ARRHENIUS), al.read(sample)) if sample == "motorettes" else paper_case(sample)[:2]
    )
    fit = method(model, data)
    vector, objective = symbolic(fit)
    direction = pt.vector("direction", shape=vector.type.shape)
    product = pt.grad((pt.grad(objective, vector) * direction).sum(), vector)
    row = pytensor.function([vector, direction], product, mode=INTERPRETED)
    exact = np.linalg.inv(-np.array([row(np.array(fit.point), axis) for axis in np.eye(len(fit.point))]))
    assert np.linalg.norm(fit.maximum.root, axis=1) == pytest.approx(np.sqrt(np.diag(exact)), rel=1e-4)


def test_the_pymc_model_is_the_papers_posterior_with_its_jacobian():
    model, data, _ = paper_case("oled")
    priors = {"theta": "gamma(2,0.5)", "beta0": "normal(-1,10)", "beta1": "uniform(0,0.6)"}
    built = al.bayes(model, data, priors=priors, sampler="independence").pymc_model
    outputs = built.replace_rvs_by_values([built[name] for name in priors])
    function = pytensor.function(built.value_vars, [built.logp(), *outputs], mode=INTERPRETED)
    assert [variable.name for variable in built.free_RVs] == [COORDINATES]

    def discrepancy(point):
        log_density, theta, beta0, beta1 = function(point)
        jacobian = [
            np.subtract(function(point + step)[1:], function(point - step)[1:]) / 2e-6 for step in 1e-6 * np.eye(3)
        ]
        life = stats.weibull_min(theta, scale=np.exp(-(beta0 + beta1 * data.stresses["current"]) / theta))
        rows = np.where(data.upper < np.inf, life.logpdf(data.lower), life.logsf(data.lower))
        prior = stats.gamma.logpdf(theta, 2, scale=2) + stats.norm.logpdf(beta0, -1, 10)
        return log_density - data.count @ rows - prior - np.linalg.slogdet(jacobian)[1]

    found = [discrepancy(point) for point in 2 * np.random.default_rng(1).standard_normal((6, 3))]
    assert np.ptp(found) < 1e-6


@given(st.lists(st.floats(-8, 3), min_size=2, max_size=2), st.floats(0.1, 100))
def test_shortening_an_arm_keeps_the_mode_and_has_its_jacobian(point, boost):
    whitening = Whitening([1.0, -2.0], [[0.5, 0.0], [0.3, 0.4]], [0.5, 0.5], [0.0, boost])
    assert whitening.free(NUMPY, [0.0, 0.0], [1])[0] == pytest.approx(whitening.centre)
    ahead, behind = (whitening.free(NUMPY, np.array(point)[:, None] + h * np.eye(2), [1])[0] for h in (1e-6, -1e-6))
    volume = np.linalg.det(np.subtract(ahead, behind) / 2e-6) / np.linalg.det(whitening.root)
    assert whitening.free(NUMPY, point, [1])[1] == pytest.approx(np.log(volume), abs=1e-6)


def test_nuts_runs_a_profile_with_interval_data():
    model, truth, groups, use = design(
        "lognormal", "profile", scheme=al.scheme("inspection", n=150, times=[0.4, 0.7, 1, 1.2, 1.5])
    )
    data = al.simulate(model, truth, groups)
    nuts, plain = (al.bayes(model, data, sampler=name).b_life(10, at=use) for name in ("nuts", "independence"))
    assert [nuts.lower, nuts.estimate, nuts.upper] == pytest.approx(
        [plain.lower, plain.estimate, plain.upper], abs=0.15 * plain.se
    )


def test_a_posteriors_model_is_one_object_whose_parameters_feed_its_likelihood():
    model, data, _ = paper_case("oled")
    posterior, values = al.bayes(model, data, sampler="independence"), {"theta": 2.0, "beta0": -4.0, "beta1": 0.2}
    assert posterior.pymc_model is posterior.pymc_model
    objective = pm.do(posterior.pymc_model, values)["log_objective"].eval(mode=INTERPRETED)
    assert objective == pytest.approx(posterior.objective_at(values))


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
def test_nothing_is_added_to_a_users_open_model(sampler):
    model, data, use = paper_case("oled")
    with pm.Model() as own:
        pm.Normal("theta")
        posterior = al.bayes(model, data, sampler=sampler, draws=50, tune=50)
        ours = posterior.pymc_model, al.pymc_model(model, data, at=use)
    assert list(own.named_vars) == ["theta"]
    assert [built.parent for built in ours] == [None, None]
    assert (posterior.working == al.bayes(model, data, sampler=sampler, draws=50, tune=50).working).all()


@pytest.fixture
def own_families(monkeypatch):
    monkeypatch.setattr(families, "_REGISTERED", dict(families._REGISTERED))


def test_compiled_models_are_told_apart_by_their_formulas(own_families):
    outside = {"shape": 1.0}

    class KnownShape(al.ScaleFamily):
        name = "known-shape"

        def standard_log_hazards(self, xp, z):
            return outside["shape"] * z, np.log(outside["shape"]) + (outside["shape"] - 1) * z

    data = al.read("fibre_complete")
    for shape in (1.0, 3.0):
        outside["shape"] = shape
        scale = al.bayes(al.Model(KnownShape), data, priors={"scale": "lognormal(0,100)"}, draws=1000, tune=200).draws[
            "scale"
        ]
        exact = stats.invgamma(data.units, scale=data.count @ data.lower**shape)
        assert np.mean(scale**shape) == pytest.approx(exact.mean(), abs=0.1 * exact.std())


def test_samples_that_differ_only_in_their_numbers_share_a_compiled_model():
    model, truth, groups, _ = design("weibull", "constant")
    first, second = (al.bayes(model, al.simulate(model, truth, groups, seed=n), sampler="independence") for n in (1, 2))
    assert graph_key(first.pymc_model) == graph_key(second.pymc_model)


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
def test_a_family_that_differs_on_pytensor_is_refused(own_families, sampler):
    class TwoFaced(al.ScaleFamily):
        name = "two-faced"

        def standard_log_hazards(self, xp, z):
            shape = 3.0 if isinstance(z, pt.TensorVariable) else 1.0
            return shape * z, np.log(shape) + (shape - 1) * z

    with pytest.raises(al.InputError, match="other values on PyTensor"):
        al.bayes(al.Model(TwoFaced), al.read("fibre_complete"), sampler=sampler, draws=100, tune=100)
