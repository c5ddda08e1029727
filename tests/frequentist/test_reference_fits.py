"""The reference fits, within the tolerances that come with them."""

import numpy as np
import pytest
from support import ENGINEERING, PAPERS, from_options, outside, paper_case

import accelife as al

FITS = [(sample, method) for sample, case in PAPERS.items() for method in ("mle", "mps") if method in case]


def test_all_reference_fits_are_covered():
    assert len(FITS) == 32


@pytest.mark.parametrize(("sample", "method"), FITS)
def test_paper_fit(sample, method):
    expected = PAPERS[sample][method]
    model, data, _ = paper_case(sample)
    fit = getattr(al, method)(model, data)
    table = fit.summary(interval="wald")
    assert fit.status == expected.get("status", "ok")
    assert fit.objective == pytest.approx(expected["objective"], abs=1e-4)
    for name, value in expected["estimate"].items():
        if fit.status == "ok":
            assert table.estimate[name] == pytest.approx(value, abs=1e-3 * expected["se"][name])
            assert table.se[name] == pytest.approx(expected["se"][name], rel=0.01)
        else:
            assert table.estimate[name] == pytest.approx(value, rel=0.005)
    if fit.status == "ok":
        assert np.sqrt(np.diag(fit.covariance())) == pytest.approx(table.se.to_numpy())
        assert fit.objective_at(table.estimate.to_dict()) == pytest.approx(fit.objective)
        assert fit.objective_at((table.estimate + table.se).to_dict()) < fit.objective - 0.1
    else:
        assert np.isnan(table.estimate[["b0", "b1"]]).all()
        assert "Bayes" in fit.warnings[0]


@pytest.mark.parametrize("case", ENGINEERING, ids=lambda case: f"{case['file']}-{case['options'][1]}")
def test_engineering_fit(case):
    data = al.read("motorettes" if case["file"] == "motorettes.csv" else outside(case["file"]))
    model, use = from_options(case["options"])
    fit = al.mle(model, data)
    assert fit.status == "ok"
    assert fit.objective == pytest.approx(case["log_likelihood"], abs=1e-4)
    for interval in ("wald", "profile"):
        life = fit.b_life(10, at=use, interval=interval)
        assert life.estimate == pytest.approx(case["B10"], rel=1e-3)
        assert life.lower < life.estimate < life.upper
        if f"B10_{interval}_95" in case:
            assert [life.lower, life.upper] == pytest.approx(case[f"B10_{interval}_95"], rel=1e-3)


def test_covariance_is_the_inverse_of_the_observed_information():
    model, data, _ = paper_case("oled")
    fit = al.mle(model, data)
    theta, beta0, beta1 = fit.summary(interval="wald").estimate
    rows = np.column_stack([np.log(data.lower), np.ones(len(data.lower)), data.stresses["current"]])
    information = (rows.T * data.count * np.exp(rows @ [theta, beta0, beta1])) @ rows
    information[0, 0] += data.failures / theta**2
    assert fit.covariance().to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-4)
