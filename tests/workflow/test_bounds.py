"""Bounds as a user meets them: in the terminal, in JSON, in a saved result and in the report."""

import html
import re
import shlex

import pytest
from matplotlib.figure import Figure
from support import ARRHENIUS, REFERENCE, USE

import accelife as al
from accelife.reporting import blocks

MOTORETTES = "fit motorettes --stress temp_c:arrhenius --use temp_c=130"
QUALIFICATION = (
    f"fit {shlex.quote(str(REFERENCE / 'lab' / 'qualification_0.csv'))} --family exponential --time 87600 "
    "--stress 'Temp (C):arrhenius' --use 'Temp (C)=55' --fix activation_energy=0.7"
)


@pytest.fixture
def run(run):
    """Text comes without its line breaks, which depend on the terminal."""

    def call(*arguments, **options):
        found = run(*arguments, **options)
        return " ".join(found.split()) if isinstance(found, str) else found

    return call


def text_of(path):
    body = path.read_text(encoding="utf-8").partition("</head>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_a_small_test_gets_the_same_calibrated_limits_everywhere(run):
    found = run(f"{MOTORETTES} --time 20000 --bound lower --seed 5 --json --save fit.json")
    fit = al.mle(al.Model("weibull", ARRHENIUS), al.read("motorettes"), seed=5)
    life = fit.b_life(10, USE, interval="calibrated", bound="lower")
    assert found["interval"] == "profile"
    assert list(found["calibrated"]) == list(found["use"])
    assert found["calibrated"]["B10"]["lower"] == life.lower < found["use"]["B10"]["lower"]
    assert found["calibration"]["monte_carlo"]["B10"]["lower_error"] == life.monte_carlo.lower_error
    failed, running = found["calibrated"]["F(20000)"], found["calibrated"]["R(20000)"]
    assert (failed["lower"], failed["ppm"]["upper"]) == (None, pytest.approx(1e6 * (1 - running["lower"])))
    assert run("show fit.json --interval calibrated --json")["use"] == found["calibrated"]
    text = run("show fit.json")
    assert f"{life.interval_text} calibrated" in text
    assert text.count("quote the calibrated limits") == 1


@pytest.mark.parametrize(
    "line",
    [
        f"{MOTORETTES} --interval wald",
        f"{MOTORETTES} --interval bootstrap-p",
        "fit kumaraswamy_example --model kumaraswamy-iw-cspalt --accelerated accelerated",
    ],
)
def test_elsewhere_a_note_names_the_option(run, line):
    found = run(f"{line} --json")
    assert "calibrated" not in found
    assert sum("--interval calibrated" in sentence for sentence in found["warnings"]) == 1


def test_no_failures_lead_to_a_bound_that_can_be_saved_and_reported(run, tmp_path):
    assert "--interval chi-square --bound lower" in run(QUALIFICATION, 3)
    found = run(f"{QUALIFICATION} --interval chi-square --bound lower --level 0.6 --save fit.json --json")
    assert found["use"]["FIT(87600)"] == {"estimate": None, "se": None, "lower": None, "upper": pytest.approx(51.0864)}
    assert found["chi_square"] == {"degrees_of_freedom": {"lower": 2, "upper": 0}, "unit_time": 231_000}
    assert "at most 51.09" in run("show fit.json --report report.html")
    page = text_of(tmp_path / "report.html")
    assert "at 55 °C is at most 51.09 FIT, with 60% confidence (chi-square)." in page
    assert "125 °C 77.65" in page
    assert not re.search("No answer|no_maximum|left out", page)


def test_a_report_gives_no_number_where_calibration_fails(tmp_path, monkeypatch):
    render = blocks.picture
    monkeypatch.setattr(blocks, "picture", lambda _, *texts: render(Figure((0.1, 0.1)), *texts))
    fit = al.mle(al.Model("weibull"), al.LifeData.from_times([3, 8, 14, 20, 31]))
    al.report(fit, tmp_path / "report.html", level=0.99999, bound="lower")
    page = text_of(tmp_path / "report.html")
    assert "no 99.999% lower bound can be given (calibrated" in page
    assert "the profile limit is only a rough guide" in page


def test_bayes_without_failures_points_to_the_bound():
    data = al.LifeData.from_times([1000], failed=0, count=231)
    priors = {"scale": "lognormal(20,10)"}
    posterior = al.bayes(al.Model("exponential"), data, priors=priors, sampler="independence", draws=500)
    assert "--interval chi-square" in " ".join(posterior.warnings)
