"""`accelife plan`: what it prints really runs, and its report holds its plots."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from accelife.cli import main

BOND = (
    "--stress temp_c:arrhenius --parameter shape=1.667 --expect 'temp_c=50: 0.1% by 183' "
    "--expect 'temp_c=120: 90% by 183'"
)
DESIGNED = f"{BOND} --use temp_c=50 --highest temp_c=120 --units 300 --duration 183"
PLAIN = "--parameter shape=2 --parameter scale=10"
SHOWN = "--design demonstration --parameter shape=2 --reliability 0.9 --time 1000 --level 0.9"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("mission.csv").write_text("temp_c,share\n40,0.7\n70,0.3\n")

    def run(command, code=0):
        monkeypatch.setattr(sys, "argv", shlex.split(command))
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert (stopped.value.code or 0) == code, err
        return err if code else out

    return run


@pytest.mark.parametrize(
    "options",
    [
        DESIGNED,
        f"{DESIGNED} --family lognormal --readouts 30,90 --b-life 1",
        f"{DESIGNED} --design step --lowest temp_c=100",
        f"{BOND} --mission mission.csv --highest temp_c=120 --precision 1.5 --duration 183 --time 900",
        f"{BOND} --use temp_c=50 --scheme 'temp_c=100: adaptive(n=40, removals=1*20, t=99); temp_c=120: complete(n=9)'",
        f"{PLAIN} --design step --parameter factor=3 --scheme 'hybrid-i(n=90, r=70, t=12)'",
        "--stress 'oven (F):arrhenius' --stress rh:logit --fix activation_energy=0.6 --use 'oven (F)=90' --use rh=40 "
        "--highest 'oven (F)=185' --highest rh=85 --parameter shape=2 --parameter intercept=-11 --parameter slope=1 "
        "--units 200 --duration 1000",
        "--model kumaraswamy-iw-cspalt --parameter ac=1.5 --parameter b=1.5 --parameter d=1.8 --parameter lambda=2 "
        "--units 500 --duration 3",
    ],
    ids=["compromise", "readouts", "steps", "mission", "own", "partial steps", "two stresses", "paper"],
)
def test_the_printed_commands_simulate_and_fit_the_plan(run, options):
    plan = json.loads(run(f"accelife plan {options} --simulations 0 --json"))
    for name, text in plan["commands"]["files"].items():
        Path(name).write_text(text)
    run(plan["commands"]["simulate"])
    fit = json.loads(run(f"{plan['commands']['fit']} --interval wald --json"))
    assert fit["data"]["units"] == plan["units"]
    estimate = fit["use"][plan["target"]]["estimate"]
    assert plan["factor"] ** -2 < estimate / plan["value"] < plan["factor"] ** 2


def test_the_text_holds_the_same_commands(run):
    commands = json.loads(run(f"accelife plan {DESIGNED} --simulations 0 --json"))["commands"]
    printed = " ".join(run(f"accelife plan {DESIGNED} --simulations 0").replace("\\\n", "").split())
    assert commands["simulate"] in printed
    assert commands["fit"] in printed


def test_a_passed_demonstration_shows_its_requirement_in_a_fit(run):
    options = "--stress temp_c:arrhenius --parameter activation_energy=0.7 --use temp_c=55 --highest temp_c=125"
    plan = json.loads(run(f"accelife plan {SHOWN} {options} --units 20 --json"))
    Path("planned_test.csv").write_text(f"time,status,count,temp_c\n{plan['duration']},0,20,125\n")
    fit = json.loads(run(f"{plan['commands']['fit']} --json"))
    assert 0.9 <= fit["use"]["R(1000)"]["lower"] < 0.9003
    assert run(plan["commands"]["simulate"]) == ""


def test_a_saved_fit_gives_the_model_the_values_and_the_use_condition(run):
    fit = json.loads(run("accelife fit motorettes --stress temp_c:arrhenius --use temp_c=130 --save fit.json --json"))
    options = "--from fit.json --highest temp_c=220 --units 40 --duration 4000"
    plan = json.loads(run(f"accelife plan {options} --json"))
    assert (plan["value"], plan["time_unit"]) == (pytest.approx(fit["use"]["B10"]["estimate"]), "h")
    assert "mean something else" in run(f"accelife plan {options} --family lognormal", 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{DESIGNED} --failures 1", "Add --design demonstration"),
        (f"{SHOWN} --units 9 --precision 2", "--precision does not apply"),
        (f"{DESIGNED} --mode wear", "Add --from"),
        (f"{DESIGNED} --lowest 80", "--lowest"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(run, options, message):
    assert message in run(f"accelife plan {options}", 2)


@pytest.mark.parametrize(
    ("options", "plots"),
    [
        (f"{DESIGNED} --simulations 100 --versus 'temp_c=90: complete(n=9); temp_c=120: complete(n=9)'", 4),
        (f"{PLAIN} --accelerated '<b>$hot$' --parameter factor=3 --units 50 --duration 9 --simulations 100", 3),
        (f"{SHOWN} --units 9", 1),
    ],
    ids=["compromise", "split", "demonstration"],
)
def test_the_report(run, options, plots):
    run(f"accelife plan {options} --report plan.html")
    page = Path("plan.html").read_text(encoding="utf-8")
    assert page.count("<img") == plots
    assert "accelife simulate" in page
    assert "<b>$hot" not in page


def test_other_commands_do_not_import_the_planner():
    code = "import sys, accelife.cli; sys.exit('accelife.planning' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
