"""The report says what the fit says, says when there is nothing to say, and keeps users' text as text."""

import html
import json
import math
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pages import in_order, printed_reliability, text_of, writer
from support import ARRHENIUS, USE, design, paper_case

import accelife as al
from accelife.answers import answer_questions
from accelife.bayesian.samplers.run import LADDERS
from accelife.reporting.answer import headline
from accelife.reporting.reproduction import reproduction_section

HOSTILE = r"<script>document.title='run'</script> $\frac$ =1+1 {{7*7}} " + "w" * 60
# Runs in a page that holds the report in a narrow frame; the report itself allows no script.
INSPECTOR = """<iframe width="360" srcdoc="%s"></iframe><pre id="found"></pre><script>
onload = () => {
  const page = frames[0].document;
  found.textContent = JSON.stringify({
    decoded: [...page.images].map(image => image.naturalWidth > 1000 && image.alt.length > 20),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    active: page.querySelectorAll("script, link, iframe, object, [href], [onerror], [src]:not([src^='data:'])").length,
    text: page.body.innerText,
  });
};
</script>"""


@pytest.fixture(scope="module")
def motorettes():
    return al.mle(al.Model("weibull", ARRHENIUS), al.read("motorettes"))


@pytest.fixture(scope="module")
def posterior(motorettes):
    priors = {"activation_energy": "between(0.5,0.9)"}
    return al.bayes(motorettes.model, motorettes.data, priors=priors, sampler="independence", draws=1500)


@pytest.fixture
def written(tmp_path, monkeypatch):
    return writer(tmp_path, monkeypatch)


def test_the_answer_and_warnings_come_first(written, motorettes):
    text = written(motorettes, USE, times=[20_000], command="accelife fit motorettes")
    assert in_order(
        text,
        "B10 at 130 °C is estimated at 22,797 h, with a 95% confidence interval of "
        f"{motorettes.b_life(10, USE, interval='calibrated').interval_text} h (calibrated",
        "Reliability over 20,000 h at 130 °C is estimated at 0.9320",
        *al.check(motorettes).warnings,
        "Points should scatter about",
        f"63.2% fail (h) {motorettes.b_life(100 * (1 - 1 / math.e), USE).estimate:,.0f}",
        "lognormal 21,938",
        "Units Failures Survivors 150 10 0 10 170 10 7 3 190 10 5 5 220 10 5 5",
        "activation_energy (eV) 0.8379",
        "150 °C 3.127",
        "Common shape",
        "accelife fit motorettes",
        f"seed {motorettes.seed}",
        f"numpy {np.__version__}",
        "150 8,064 running 10",
    )
    assert "plot is left out" not in text


def test_a_one_sided_bound_on_the_first_b_life_asked(written, motorettes):
    bound = motorettes.b_life(1, USE, level=0.8, interval="wald").lower
    text = written(motorettes, USE, b_lives=np.array([1, 5]), level=0.9, bound="lower", interval="wald")
    assert f"B1 at 130 °C is at least {bound:,.0f} h, with 90% confidence (Wald)" in text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"open_upper": True}, "starts at 13,317 h and has no upper limit"),
        ({"lower": math.nan}, "ends at 37,637 h and has no lower limit"),
        ({"open_lower": True, "open_upper": True}, "has no limits"),
        ({"bound": "lower", "open_lower": True}, "no 95% lower bound can be given"),
        ({"bound": "upper"}, "is at most 37,637 h"),
    ],
)
def test_open_limits_are_not_shown_as_numbers(motorettes, changes, words):
    answers = answer_questions(motorettes, USE)
    answers = answers._replace(use=[replace(answers.use[0], **changes)], calibrated=())
    assert words in headline(motorettes, answers).sentences[0]


def test_a_fit_without_a_maximum_gives_no_answer(written):
    model, data, use = paper_case("transformer_s1")
    fit = al.mle(model, data)
    text = written(fit, use)
    assert in_order(text, "No answer: do not use this fit.", "no_maximum", fit.warnings[0], "Data as read")
    assert "B10" not in text
    assert "Approved by" not in text


def test_an_unconverged_posterior_shows_its_chains_and_no_life(written, posterior):
    text = written(replace(posterior, status="not_converged"), USE)
    assert in_order(text, "No answer", "The prior sensitivity is left out", "Sound chains overlap")
    assert "B10" not in text
    assert "Posterior sd" not in text


def test_without_a_use_condition_the_rest_remains(written, posterior):
    text = written(posterior)
    assert in_order(text, "No use condition was given", "Parameters", "The prior sensitivity is left out")


def test_a_bayesian_report(tmp_path, posterior):
    al.report(posterior, tmp_path / "report.html", USE, level=0.9, bound="lower")
    text, life = text_of(tmp_path / "report.html"), posterior.b_life(10, USE, level=0.9, bound="lower")
    assert in_order(
        text,
        f"B10 at 130 °C is at least {life.lower:,.0f} h, with 90% posterior probability",
        "The prior matters",
        "Data as read",
        posterior.priors.describe()["intercept"],
        posterior.predictive_check().verdict,
        f"as fitted {life.estimate:,.0f} {life.lower:,.0f} to",
        posterior.diagnostics.verdict,
    )
    assert "plot is left out" not in text
    assert (tmp_path / "report.html").stat().st_size < 1_500_000


def test_slow_refits_are_left_out_with_a_warning(written, posterior):
    text = written(replace(posterior, sampler="nuts", settings=LADDERS["nuts"][1]), USE)
    assert in_order(text, "Prior sensitivity was not checked", "Data as read")


@pytest.mark.parametrize(
    ("stress", "words"),
    [("none", "one condition"), ("step", "use 0 1 60"), ("group", "S(t)^factor"), ("profile", "0 0 0.7 60")],
)
def test_every_kind_of_test(written, stress, words):
    model, truth, groups, use = design("weibull", stress)
    fit = al.mle(model, al.simulate(model, truth, groups), interval="wald")
    text = written(fit, use)
    assert f"is estimated at {fit.b_life(10, use).estimate:#.4g}, with" in text
    assert words in text
    assert "plot is left out" not in text


def test_a_part_that_fails_does_not_sink_the_report(written, motorettes, monkeypatch):
    def broken(*_):
        raise ValueError("broken on purpose")

    monkeypatch.setattr("accelife.plots.hazard", broken)
    monkeypatch.setattr("accelife.reporting.checks.check", broken)
    with pytest.warns(al.AccelifeWarning, match="broken on purpose"):
        text = written(motorettes, USE)
    assert in_order(text, "22,797", "Every check of the model is left out", "Data as read", "hazard plot is left out")


def test_refusals_leave_an_earlier_report_alone(tmp_path, motorettes):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(al.InputError, match="needs a use condition"):
        al.report(motorettes, path, b_lives=[1])
    with pytest.raises(al.InputError, match="needs a fit"):
        al.report(motorettes.data, path)
    with pytest.raises(al.InputError, match="folder does not exist"):
        al.report(motorettes, tmp_path / "absent" / "report.html", USE)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("family", "relation"),
    [
        ("exponential", "linear"),
        ("weibull", "arrhenius"),
        ("lognormal", "eyring"),
        ("loglogistic", "power"),
        ("inverse-weibull", "arrhenius"),
        ("nadarajah-haghighi", "linear"),
        ("kumaraswamy-iw", "power"),
        ("hjorth", "arrhenius"),
        ("hjorth", "power"),
    ],
)
def test_the_printed_formulas_give_the_models_reliability(family, relation):
    model = al.Model(family, al.ConstantStress({"temp_f": relation}))
    names = model.parameter_names
    values = {name: (0.003 if role == "slope" else 0.4) * (1 + names.index(name)) for name, role, _ in model.parameters}
    life = model.distribution(values, {"temp_f": 100})
    assert printed_reliability(model, values, {"temp_f": 100}, float(life.quantile(0.3))) == pytest.approx(
        0.7, abs=1e-6
    )


def _fits_to_repeat():
    model, truth, groups, use = design("lognormal", "profile")
    yield al.mps(model, al.simulate(model, truth, groups), level=0.9), use
    model, data, use = paper_case("oled")
    yield al.mle(model, data, interval="bootstrap-p", resamples=99, seed=3), use
    model, priors = al.Model("weibull", al.StepStress(2.36)), {"set": "narrow", "factor": "between(1,3)"}
    yield al.bayes(model, al.read("fibre_case1"), priors=priors, spacings=True, sampler="independence", chains=2), None


def test_the_printed_code_repeats_the_fit(monkeypatch):
    calls = []
    monkeypatch.setattr(al, "report", lambda fit, path, **asked: calls.append((fit, asked)), raising=False)
    for fit, use in _fits_to_repeat():
        exec(reproduction_section(fit, None, {"at": use}).blocks[1].text, {})
        again, asked = calls.pop()
        assert again.b_life(10, **asked) == fit.b_life(10, use)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_in_a_browser_with_hostile_text(tmp_path):
    source, report = tmp_path / "{{7*7}} &lt;b&gt; =1+1.csv", tmp_path / "report.html"
    al.read("motorettes").to_frame().rename(columns={"temp_c": HOSTILE}).to_csv(source, index=False)
    options = ["--stress", f"{HOSTILE}:power", "--use", f"{HOSTILE}=130", "--report", str(report)]
    subprocess.run([sys.executable, "-m", "accelife", "fit", str(source), *options], check=True, capture_output=True)
    inspector = tmp_path / "inspector.html"
    inspector.write_text('<meta charset="utf-8">' + INSPECTOR % html.escape(report.read_text("utf-8")), "utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run([*command, "--dump-dom", inspector.as_uri()], capture_output=True, check=True, timeout=90)
    found = json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', shown.stdout.decode(), re.S)[1]))
    assert found["decoded"] == [True] * 6
    assert (found["overflow"], found["active"]) == (0, 0)
    assert f"B10 at {HOSTILE} = 130 is estimated" in found["text"]
    assert source.name in found["text"]
    assert "plot is left out" not in found["text"]
