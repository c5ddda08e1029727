"""`pymc_model` holds the engine's posterior, and PyMC's own tools work on it."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import ARRHENIUS, FAMILIES, PAPERS, REFERENCE, USE, design, paper_case

import accelife as al
from accelife.bayesian.samplers.pymc_samplers import PymcSampler
from accelife.models.likelihood.objective import unit_log_likelihood
from accelife.models.pymc.priors import Scaled
from accelife.models.stress.mission import Mission

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:The effect of Potentials")
INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)
FIVE = ["oled", "oil_s2", "fibre_case1", "aircon_tau57_cl20", "kumaraswamy_example"]


def function_of_values(built, outputs):
    outputs = built.replace_rvs_by_values(outputs)
    return pytensor.function(built.value_vars, outputs, mode=INTERPRETED, on_unused_input="ignore")


def assert_same_posterior(model, data, at=None, **options):
    """At random points: the log density with its constants, the lives, and the sampler's own model."""
    built = al.pymc_model(model, data, at=at, **options)
    posterior = al.bayes(model, data, sampler="independence", draws=2000, **options)
    model, lives = posterior.model, [built[name] for name in ("B10", "B50") if name in built.named_vars]
    named = [built[name] for name in model.parameter_names]
    function = function_of_values(built, [built.logp(jacobian=False), *named, *lives])
    for point in np.random.default_rng(0).standard_normal((4, len(built.value_vars))):
        log_density, *values = map(float, function(*point))
        parameters = dict(zip(model.parameter_names, values, strict=False))
        working = np.array(
            [np.log(parameters[name]) if positive else parameters[name] for name, _, positive in model.parameters]
        )
        expected = posterior.objective_at(parameters) + posterior.priors.log_densities(working).sum()
        assert log_density == pytest.approx(expected, abs=1e-6)
        if lives:
            assert values[-2:] == pytest.approx(model.distribution(parameters, at).quantile([0.1, 0.5]), rel=1e-7)
    density = (posterior.density.parts or [posterior.density])[0]
    sampler = PymcSampler(density, 0, progress=False)
    whitened, points = function_of_values(sampler.model, [sampler.model.logp()]), np.eye(sampler.size)
    expected = sampler.log_density(points)
    assert [float(whitened(point)[0]) for point in points] == pytest.approx(expected, abs=1e-6)


@pytest.fixture(autouse=True)
def no_hand_over(monkeypatch):
    """These tests need a posterior's density, and not good draws."""
    monkeypatch.setattr("accelife.bayesian.diagnostics.Diagnostics.faults", [])


@pytest.mark.parametrize("spacings", [False, True])
@pytest.mark.parametrize("sample", FIVE)
def test_each_paper_has_the_engines_density(sample, spacings):
    model, data, use = paper_case(sample)
    assert_same_posterior(model, data, use, priors=PAPERS[sample]["bayes"]["priors"], spacings=spacings)


@pytest.mark.parametrize("sample", FIVE)
def test_each_paper_takes_inspections_late_entry_and_empty_rows(sample):
    model, data, use = paper_case(sample)
    kind, failed = np.arange(len(data.count)) % 5, data.upper < np.inf
    lower = data.lower * np.where(failed, np.array([1, 0, 0.8, 1 - 1e-12, 0])[kind], 1)
    entry = data.lower * np.array([0.5, 0, 0.3, 0, 0.4])[kind]
    count = data.count * np.where(np.arange(len(kind)) == 5, 0, 1 + kind % 2)
    assert_same_posterior(model, al.LifeData(lower, data.upper, count, data.stresses, entry=entry), use)


def test_spacings_take_ties_across_rows_in_any_order():
    time = [3, 1, 2, 2, 0.1 + 0.2, 0.3, 2, 5, 1, 1, 4, 9]
    failed, count = [1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 0], [1, 2, 1, 3, 1, 1, 2, 1, 0, 1, 1, 4]
    data = al.LifeData.from_times(time, failed, count, {"volts": [10] * 8 + [20] * 3 + [5]})
    assert_same_posterior(al.Model("weibull-csalt", al.ConstantStress({"volts": "power"})), data, spacings=True)


@pytest.mark.parametrize(
    ("family", "stress"),
    [
        *((family, "constant") for family in FAMILIES),
        *(("lognormal", stress) for stress in ("none", "step", "group", "profile")),
        ("hjorth", "step"),
    ],
)
def test_every_family_and_stress_model(family, stress):
    model, truth, groups, use = design(family, stress, n=30)
    assert_same_posterior(model, al.simulate(model, truth, groups, seed=3), use, spacings=stress != "constant")


def lab(name, **options):
    return al.read(REFERENCE / "lab" / f"{name}.csv", **options)


def profiled(name, by):
    steps = al.read_profile(REFERENCE / "lab" / f"{name}.profile.csv")
    return al.Model("weibull", al.StressProfile(steps, {"volts": "power"}, by=by)), lab(name), {"volts": 10}


def solder(*interactions):
    stress = al.ConstantStress({"Delta T": "power", "Alloy": "category"}, interactions=interactions)
    return al.Model("weibull", stress), lab("solder"), {"Delta T": 40, "Alloy": "SAC305"}


HOT, AT = al.ConstantStress({"Temp": "arrhenius"}), {"Temp": 55}
KINDS = {
    "category": solder,
    "interaction": lambda: solder(("Delta T", "Alloy"), ("Delta T", "Delta T")),
    "moving shape": lambda: (
        al.Model("weibull", al.ConstantStress({"Temp": "eyring"}, shape_by="Temp")),
        lab("capacitors"),
        AT,
    ),
    "fixed slope": lambda: (al.Model("weibull", HOT, fixed={"activation_energy": 0.8}), lab("capacitors"), AT),
    "fixed in a paper": lambda: (al.Model("weibull-csalt", HOT, fixed={"theta": 2}), lab("capacitors"), AT),
    "late entry": lambda: (al.Model("weibull", HOT), lab("burn_in", entry="Entry (h)"), AT),
    "mission": lambda: (al.Model("weibull", HOT), lab("capacitors"), Mission({"Temp": [85, 40], "share": [0.2, 0.8]})),
    "failure modes": lambda: (
        al.CompetingModes({"Turn": al.Model("lognormal", HOT), "Ground": al.Model("weibull-csalt", HOT)}),
        lab("modes", mode="Mode"),
        Mission({"Temp": [220, 180], "share": [0.2, 0.8]}),
    ),
    "profiles": lambda: profiled("two_staircases", "Profile"),
    "ramps": lambda: profiled("two_ramps", "Ramp"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_term_and_row(kind):
    assert_same_posterior(*KINDS[kind]())


def test_the_potential_has_each_row_of_the_data():
    model, data = al.Model("weibull", ARRHENIUS), al.read("motorettes")
    built = al.pymc_model(model, data)
    rows, *values = function_of_values(built, [built["log_likelihood"], *built.free_RVs])(0.3, -0.2, 0.5)
    general = model.vector({variable.name: value for variable, value in zip(built.free_RVs, values, strict=True)})
    with np.errstate(all="ignore"):
        assert rows == pytest.approx(data.count * unit_log_likelihood(model, general[None], data)[0])


@settings(max_examples=15)
@given(
    st.booleans(), st.sampled_from([-np.inf, -1.0]), st.sampled_from([0.5, np.inf]), st.floats(0.1, 2), st.floats(-3, 3)
)
def test_the_transform_has_its_inverse_and_its_jacobian(log, lower, upper, unit, step):
    transform, free = Scaled(log, (lower, upper), 0.2, unit), pytensor.tensor.dscalar()
    value = transform.backward(free)
    outputs = [transform.forward(value), transform.log_jac_det(free), pytensor.grad(value, free)]
    back, log_slope, slope = map(float, pytensor.function([free], outputs, mode=INTERPRETED)(step))
    assert [back, np.exp(log_slope)] == pytest.approx([step, slope], abs=1e-9)


def prior_draws(built):
    return pm.sample_prior_predictive(400, model=built, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}).prior


def test_prior_draws_follow_the_stated_priors():
    model, data, _ = paper_case("oled")
    priors = {"theta": "jeffreys(0.5,8)", "beta0": "normal(-1,10)", "beta1": "gamma(2,5)"}
    drawn = prior_draws(al.pymc_model(model, data, priors=priors))
    expected = {"theta": stats.loguniform(0.5, 8), "beta0": stats.norm(-1, 10), "beta1": stats.gamma(2, scale=0.2)}
    assert min(stats.kstest(drawn[name][0], law.cdf).pvalue for name, law in expected.items()) > 0.01
    assert abs(stats.spearmanr(drawn["beta0"][0], drawn["theta"][0]).statistic) < 0.15


def test_improper_priors_are_refused_where_they_must_be():
    model, data, _ = paper_case("fibre_case1")
    with pytest.raises(al.InputError, match="improper, so nothing can be drawn"):
        prior_draws(al.pymc_model(model, data, priors="paper-data"))
    with pytest.raises(al.InputError, match="improper posterior"):
        al.pymc_model(*paper_case("kumaraswamy_example")[:2], priors={"b": "jeffreys(0)"})


def test_priors_on_a_and_c_are_variables_of_their_own():
    built = al.pymc_model(*paper_case("kumaraswamy_example")[:2], priors={"a": "gamma(2,1)", "c": "uniform(1,3)"})
    outputs = [built["a"], built["c"], built["ac"], built.logp([built["a"], built["c"]], jacobian=False)]
    a, c, ac, log_prior = function_of_values(built, outputs)(*np.full(5, 0.3))
    assert [ac, log_prior] == pytest.approx([a * c, stats.gamma.logpdf(a, 2) - np.log(2)])
    assert 4 < ac < 9


def test_data_that_cannot_determine_the_model_are_named():
    data = al.LifeData.from_times([3, 5, 8, 9], stresses={"temp_c": [150] * 4})
    with pytest.warns(al.AccelifeWarning, match="one level of 'temp_c'"):
        al.pymc_model(al.Model("weibull", ARRHENIUS), data)


@pytest.mark.parametrize("sample", FIVE)
def test_pymcs_tools_work_on_each_paper(sample):
    model, data, use = paper_case(sample)
    flat = {name: "uniform(0,50)" if positive else "uniform(-50,50)" for name, _, positive in model.parameters}
    with pytensor.config.change_flags(mode="FAST_COMPILE"), al.pymc_model(model, data, priors=flat) as built:
        # Under flat priors the mode is the maximum likelihood estimate.
        mode, fit = pm.find_MAP(progressbar=False), al.mle(model, data)
        assert fit.objective_at({name: mode[name] for name in flat}) == pytest.approx(fit.objective, abs=1e-3)
        options = {"chains": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 1}
        drawn = pm.sample(20, tune=0, step=pm.Metropolis(), **options).posterior
        assert all(np.ptp(drawn[name].values) > 0 for name in flat)
    assert set(flat) <= set(prior_draws(al.pymc_model(model, data, at=use)))
    assert all(f"{name} --> " in pm.model_to_mermaid(built) for name in flat)


def test_plain_sampling_gives_the_reference_posterior():
    """benchmarks/plain_pymc.py does the same for every paper."""
    model, data, _ = paper_case("oled")
    expected = PAPERS["oled"]["bayes"]
    with al.pymc_model(model, data, priors=expected["priors"]):
        trace = pm.sample(chains=4, random_seed=1, progressbar=False)
    assert trace.sample_stats["diverging"].mean() <= 0.001
    for name, summary in expected["posterior"].items():
        values, sd = trace.posterior[name].values, summary["sd"]
        assert values.mean() == pytest.approx(summary["mean"], abs=0.1 * sd)
        assert values.std() == pytest.approx(sd, rel=0.1)
        assert np.quantile(values, [0.025, 0.975]) == pytest.approx([summary["lower"], summary["upper"]], abs=0.25 * sd)


def test_do_and_set_data_reach_the_likelihood():
    model, data = al.Model("weibull", ARRHENIUS), al.read("motorettes")
    built = pm.do(al.pymc_model(model, data, at=USE), {"shape": 1.0, "log_scale": np.full(len(data.count), 8.0)})
    pm.set_data({"time": 2 * data.lower}, model=built)
    each = -8.0 * (data.upper < np.inf) - 2 * data.lower / np.exp(8)
    assert built["log_likelihood"].eval(mode=INTERPRETED) == pytest.approx(data.count * each)
    with pytest.raises(TypeError, match="SharedVariable"):
        pm.set_data({"time": 2 * data.lower}, model=al.pymc_model(model, data, spacings=True))


def test_a_slash_in_a_modes_name_suits_pymc_and_arviz(tmp_path):
    rows = pd.read_csv(REFERENCE / "lab" / "modes.csv").replace("Turn", "Open/Short")
    model, data = al.Model("lognormal", HOT), al.read(rows, mode="Mode")
    posterior = al.bayes(model, data, sampler="independence", draws=1000)
    built = al.pymc_model(model, data, at={"Temp": 200})
    assert {variable.name for variable in built.free_RVs} == set(posterior.idata.posterior.data_vars)
    al.save(posterior, tmp_path / "fit.nc")
    assert (
        al.load(tmp_path / "fit.nc").draws["Open/Short.shape"] == posterior.idata.posterior["Open|Short.shape"]
    ).all()
