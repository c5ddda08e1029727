"""The command line: its contract, its exit codes and its messages."""

import contextlib
import json
import shlex
import signal
import subprocess
import sys
import time

import pytest
from support import REFERENCE

from accelife.cli import main

MOTORETTES = "motorettes --stress temp_c:arrhenius --use temp_c=130"


def test_the_main_job_prints_a_table(run):
    text = " ".join(run(f"fit {MOTORETTES}").split())
    assert "B10 22,797 5,618 13,317 to 37,637 profile" in text
    assert "150 10 0 10" in text
    assert "activation_energy (eV) 0.8379" in text


def test_json_contract(run):
    found = run(f"fit {MOTORETTES} --json --b-life 0.1 --time 20000 --interval wald")
    assert (found["format"], found["method"], found["status"]) == (1, "mle", "ok")
    assert found["objective"] == pytest.approx(-146.2543, abs=1e-4)
    assert list(found["use"]) == ["B0.1", "B10", "B50", "mean_life", "R(20000)", "F(20000)", "FIT(20000)"]
    assert [found["use"]["B10"][key] for key in ("lower", "upper")] == pytest.approx([14063.7, 36953.4], rel=1e-4)
    assert set(found["parameters"]["shape"]) == {"estimate", "se", "lower", "upper"}
    assert found["data"]["levels"][0] == {"at": {"temp_c": 150}, "units": 10, "failures": 0, "survivors": 10}


def test_a_one_sided_bound_is_a_wider_intervals_limit(run):
    one, two = (run(f"fit {MOTORETTES} --json {level}") for level in ("--bound lower --level 0.9", "--level 0.8"))
    assert one["use"]["B10"]["lower"] == pytest.approx(two["use"]["B10"]["lower"])
    assert one["use"]["B10"]["upper"] is None
    assert any("One-sided" in text for text in one["warnings"])


def test_no_maximum_exits_with_3_and_says_what_it_can(run):
    found = run("fit oil_s3 --model hjorth-csalt --stress kv --use kv=25 --json", 3)
    assert found["status"] == "no_maximum"
    assert found["parameters"]["a1"]["estimate"] == pytest.approx(0.85658, rel=0.005)
    assert found["parameters"]["b1"]["estimate"] is found["use"]["B10"]["estimate"] is None


@pytest.mark.parametrize(
    "name", ["plus_marks.csv", "state_f_or_s.csv", "censor_flag.txt", "titled_semicolons.csv", "status_one_two.csv"]
)
def test_files_as_saved(run, name):
    use = 403.15 if name == "state_f_or_s.csv" else 130
    line = (
        f"fit {shlex.quote(str(REFERENCE / 'as_saved' / name))} --stress temperature:arrhenius --use temperature={use}"
    )
    if name == "status_one_two.csv":
        assert "--failure-value" in run(line, 2)
        line += " --failure-value 2"
    assert run(f"{line} --json")["use"]["B10"]["estimate"] == pytest.approx(22796.95, rel=1e-6)


@pytest.mark.parametrize("method", ["mps", "bayes --sampler independence", "bayes-mps --sampler independence"])
def test_show_answers_as_fit_did_and_takes_new_questions(run, method):
    fitted = run(f"fit {MOTORETTES} --method {method} --time 9000 --json --save result")
    assert run("show result --json") == fitted
    assert run("show result --json --use temp_c=150")["use"]["B10"]["estimate"] < fitted["use"]["B10"]["lower"]
    if "bayes" in method:
        assert fitted["diagnostics"]["r_hat_max"] < 1.01
        assert "default" in fitted["priors"]["shape"]
        assert run("sensitivity result --json --prior-set wide")["refits"][1]["priors"] == "wide"


def test_simulate_then_fit_with_the_scheme(run):
    plan = "--stress kv --scheme 'kv=1: type-ii(n=400, r=300)' --scheme 'kv=2: hybrid-i(n=400, r=300, t=1)'"
    truth = "--parameter shape=2 --parameter intercept=1 --parameter slope=0.5"
    assert "case" in run(f"simulate {plan} {truth} --seed 4 --out sample.csv").lower()
    found = run(f"fit sample.csv {plan} --interval bootstrap-t --resamples 199 --json")
    assert found["parameters"]["slope"]["lower"] < 0.5 < found["parameters"]["slope"]["upper"]
    assert found["bootstrap"] == {"resamples": 199, "statuses": {"ok": 199}}


def test_compare_and_sensitivity(run, tmp_path):
    ranked = run(f"compare {MOTORETTES} --family lognormal --family weibull --relation arrhenius --json")
    assert [row["model"] for row in ranked["candidates"]] == ["weibull", "lognormal"]
    assert "The prior matters:" in run(
        f"sensitivity {MOTORETTES} --vary 'activation_energy=between(0.5,[0.7,1])' --plot f.png"
    )
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_study(run, tmp_path):
    run(f"study {shlex.quote(str(REFERENCE / 'study_example.toml'))} --out results --replicates 20 --jobs 1")
    header = (tmp_path / "results" / "summary.csv").read_text().splitlines()[0].split(",")
    contract = "cell method quantity truth mean bias mse rmse mab mrab length coverage replicates failed"
    assert set(contract.split()) <= set(header)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit missing.csv", "missing.csv"),
        ("fit motorettes --family weibul", "Did you mean 'weibull'"),
        ("fit motorettes --stress volts", "no column 'volts'"),
        ("fit motorettes --stress temp_c:arhenius", "Did you mean 'arrhenius'"),
        ("fit motorettes --stress temp_c --use 130", "temp_c=130"),
        ("fit motorettes --stress temp_c --use temp_c=hot", "not a plain number"),
        ("fit motorettes --stress temp_c --use temp_c=nan", "must be a number"),
        ("fit motorettes --stress temp_c:arrhenius --use temp_c=-300", "absolute zero"),
        ("fit motorettes --stress temp_c --time 5", "needs a use condition"),
        ("fit motorettes --use temp_c=130", "has no stress"),
        ("fit motorettes --stress temp_c --change-time 5", "different stress models"),
        ("fit motorettes --model weibull-csalt", "--stress"),
        ("fit motorettes --model weibull-csalt --family weibull", "not both"),
        (f"fit {MOTORETTES} --level 95", "between 0 and 1"),
        (f"fit {MOTORETTES} --b-life 100", "between 0 and 100"),
        (f"fit {MOTORETTES} --interval hdi", "does not exist for mle"),
        (f"fit {MOTORETTES} --prior 'shape=gamma(1,1)'", "--method bayes"),
        (f"fit {MOTORETTES} --draws 0", "--method bayes"),
        (f"fit {MOTORETTES} --resamples 500", "bootstrap"),
        (f"fit {MOTORETTES} --seed -1", "seed"),
        (f"fit {MOTORETTES} --method bayes --draws 0", "draws is 0"),
        (f"fit {MOTORETTES} --method bayes --prior 'shape=exit(1)'", "unknown prior"),
        (f"fit {MOTORETTES} --save nowhere/fit.json", "cannot write"),
        ("show motorettes", "cannot open"),
        ("simulate --parameter shape=2", "--scheme"),
        ("simulate --parameter shape=2 --scheme 'complete(n=5)'", "no value is given for 'scale'"),
    ],
)
def test_refusals(run, line, words):
    assert words in run(line, 2)


def test_an_output_never_replaces_the_input(run, tmp_path):
    (tmp_path / "data.csv").write_text(table := run("datasets motorettes"))
    assert "already an input" in run("fit data.csv --save ./data.csv", 2)
    assert (tmp_path / "data.csv").read_text() == table


@pytest.mark.parametrize("name", ["<script>x</script>", r"$\frac$", "=1+1", "[red]x[/]y"])
def test_a_header_stays_text(run, tmp_path, name):
    (tmp_path / "data.csv").write_text(run("datasets motorettes").replace("temp_c", name))
    text = run(f"fit data.csv --stress {shlex.quote(name)} --use {shlex.quote(f'{name}=130')}")
    assert f"Life at {name} = 130" in text


def test_control_characters_do_not_reach_the_terminal(run):
    assert r"no column '\x1b[2J'" in run("fit motorettes --stress '\x1b[2J'", 2)


def test_standard_input_and_no_heavy_imports():
    table = (REFERENCE / "as_saved" / "titled_semicolons.csv").read_bytes()
    line = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "accelife",
        "fit",
        "-",
        "--stress",
        "temperature:arrhenius",
        "--json",
    ]
    done = subprocess.run(line, input=table, capture_output=True, check=True)
    assert json.loads(done.stdout)["objective"] == pytest.approx(-146.2543, abs=1e-4)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.decode().splitlines()}
    assert not imported & {"pymc", "pytensor", "arviz", "arviz_stats", "matplotlib", "joblib", "scipy.stats"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_ends_cleanly(tmp_path):
    import os
    import pty

    ours, theirs = pty.openpty()
    line = [sys.executable, "-m", "accelife", "fit", *MOTORETTES.split(), "--method", "bayes", "--draws", "1000000"]
    with subprocess.Popen(
        [*line, "--save", tmp_path / "fit.nc"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        seen = b""
        while b"Sampling (NUTS)" not in seen:
            seen += os.read(ours, 4096)
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                seen += chunk
        assert (process.wait(60), process.stdout.read()) == (130, b"")
    os.close(ours)
    assert b"Traceback" not in seen
    assert not list(tmp_path.iterdir())


def test_a_repeated_option_is_pointed_out(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["accelife", "fit", "fibre_complete", "--family", "weibull", "--family=lognormal"])
    with pytest.raises(SystemExit):
        main()
    assert "--family is given more than once" in capsys.readouterr().err
