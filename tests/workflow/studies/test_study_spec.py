"""Study files: what they mean, and what is refused."""

import math

import pytest
from test_study import EXAMPLE, EXPONENTIAL
from test_study_posteriors import KUMARASWAMY

import accelife as al
from accelife.studies.settings import CELL_KEYS, SCHEME_KEYS
from accelife.studies.spec import read_cells

STEP = {"model": "nadarajah-haghighi-sspalt", "truth": {"alpha": 0.2, "beta": 1.6, "theta": 2.5}}
RELABELLED = {"scheme": "relabelled", "n": 50, "fraction": 0.2}
PROFILE = {
    "family": "weibull",
    "stress": "volts:power",
    "truth": {"shape": 2, "intercept": 10, "exponent": 2},
    "use": {"volts": 5},
    "scheme": "complete",
    "n": 40,
}


def with_group(**changes):
    first, second = EXAMPLE["cell"][0]["group"]
    changed = {key: value for key, value in (second | changes).items() if value is not None}
    return EXAMPLE | {"cell": [{"name": "design 1", "group": [first, changed]}]}


def without(spec, key):
    return {name: value for name, value in spec.items() if name != key}


def test_a_grid_crosses_cells_with_every_option():
    grid = {
        "stresses": {"I": {}, "II": {"group": [{"stress": 1.5}, {"stress": 2.5}]}},
        "limits": [{"t1": 0.1, "t2": 0.3}, {"t1": 0.3, "t2": 0.7}],
        "truth": {"beta1": [0.2, 0.4]},
        "priors": {"own": {"theta": "gamma(2,1)"}, "vague": "default"},
    }
    cells = {cell.name: cell for cell in read_cells(EXAMPLE | {"grid": grid})}
    assert len(cells) == 16
    cell = cells["design 1, stresses=II, limits=0.3/0.7, truth.beta1=0.4, priors=own"]
    assert str(cell.design.groups[1]) == "stress=2.5: improved-adaptive(n=40, removals=1*20, t1=0.3, t2=0.7)"
    assert cell.design.truth == {"theta": 0.8, "beta0": 0.5, "beta1": 0.4}
    assert cell.priors.describe() == {"theta": "gamma(2,1)", "beta0": "normal(0.5,1)", "beta1": "gamma(2,10)"}
    assert not cells[cell.name.replace("own", "vague")].priors.stated


def test_a_listed_option_may_have_a_name():
    cells = read_cells(EXPONENTIAL | {"grid": {"size": [{"name": "small", "n": 10}, {"n": 40, "r": 16}]}})
    assert [cell.name for cell in cells] == ["size=small", "size=40/16"]


def test_a_cell_overrides_the_top_level():
    other = {"family": "lognormal", "truth": {"shape": 1, "scale": 2}, "scheme": "complete", "level": 0.9}
    first, second = read_cells(EXPONENTIAL | {"cell": [{}, other]})
    assert (first.name, first.level, str(first.design.groups[0])) == ("cell 1", 0.95, "type-ii(n=20, r=8)")
    assert (second.design.model.name, second.level, str(second.design.groups[0])) == (
        "lognormal",
        0.9,
        "complete(n=20)",
    )


def test_the_change_time_may_stand_in_any_of_three_places():
    places = [
        {"change_time": 5, **RELABELLED},
        {"cell": [{"change_time": 5, "group": [RELABELLED]}]},
        {"group": [RELABELLED | {"change_time": 5}]},
    ]
    first, *others = (read_cells(STEP | place)[0] for place in places)
    assert first.design.groups[0].scheme.change_time == first.design.model.stress.change_time == 5
    assert [cell.record for cell in others] == [first.record] * 2


def test_a_and_c_give_their_product():
    assert read_cells(KUMARASWAMY)[0].design.truth == {"ac": 5, "b": 2, "d": 3, "lambda": 2}


def test_a_profile_is_found_beside_the_study_file(tmp_path):
    (tmp_path / "steps.csv").write_text("start,end,volts\n0,100,10\n100,,20\n")
    (tmp_path / "study.toml").write_text(
        'family = "weibull"\nstress = "volts:power"\nprofile = "steps.csv"\nscheme = "complete"\nn = 40\n'
        "use = { volts = 5 }\ntruth = { shape = 2, intercept = 10, exponent = 2 }\n",
        encoding="utf-8-sig",
    )
    summary = al.study(tmp_path / "study.toml", replicates=30).summary
    inline = PROFILE | {"profile": {"start": [0, 100], "end": [100, math.inf], "volts": [10, 20]}}
    assert summary.equals(al.study(inline, replicates=30).summary)
    assert summary.set_index("quantity").loc["B50", "truth"] == pytest.approx(math.exp(10) / 25 * math.log(2) ** 0.5)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (EXAMPLE | {"replicate": 5}, "top level: unknown key 'replicate'. Did you mean 'replicates'"),
        (EXAMPLE | {"replicates": 1.5}, "'replicates' is 1.5"),
        (EXAMPLE | {"seed": -1}, "'seed' is -1"),
        (EXAMPLE | {"level": 95}, "'level' is 95"),
        (EXAMPLE | {"methods": ["mle", "bays"]}, "'methods'.*Did you mean 'bayes'"),
        (EXAMPLE | {"methods": []}, "'methods' is empty"),
        (EXAMPLE | {"interval": "walt"}, "'interval'.*Did you mean 'wald'"),
        (EXAMPLE | {"interval": "bootstrap-p", "resamples": 99, "level": 0.999}, "'resamples' are too few"),
        (EXAMPLE | {"family": "weibull"}, "both 'model' and 'family'"),
        (EXAMPLE | {"model": "weibul-csalt"}, "'model'.*Did you mean 'weibull-csalt'"),
        (EXAMPLE | {"stress": 0.25}, "a level of stress belongs in a group"),
        (EXAMPLE | {"truth": {"theta": 0.8}}, "cell 'design 1': 'truth': no value is given for 'beta0'"),
        (EXAMPLE | {"truth": EXAMPLE["truth"] | {"theta": True}}, "'truth': 'theta' is True"),
        (EXAMPLE | {"priors": {"theta": "gama(1,1)"}}, "'priors'.*Did you mean 'gamma'"),
        (EXAMPLE | {"priors": {"beta1": "jeffreys(0)"}}, "'priors'.*improper posterior"),
        (EXAMPLE | {"times": [-1]}, "'times': the time is -1"),
        (EXAMPLE | {"mean_life": "yes"}, "'mean_life' is 'yes'"),
        (EXAMPLE | {"use": {"volts": 1}}, "'use'.*'volts'"),
        (EXAMPLE | {"fraction": 0.2}, "top level: 'fraction' is given, but no group's scheme takes it"),
        (EXAMPLE | {"cell": EXAMPLE["cell"] * 2}, "two cells are named 'design 1'"),
        (EXAMPLE | {"cell": [{"name": "a", "truht": {}}]}, "cell 'a': unknown key 'truht'"),
        (EXAMPLE | {"grid": {"nn": [1, 2]}}, "grid: unknown key 'nn'"),
        (EXAMPLE | {"grid": {"n": 30}}, "grid: 'n' is 30"),
        (EXAMPLE | {"grid": {"t1": [0.1], "limits": [{"t1": 0.2}]}}, "both 't1' and 'limits' set 't1'"),
        (EXAMPLE | {"grid": {"t1": [0.1, 0.5]}}, "cell 'design 1, t1=0.5': group 1: 't1' is 0.5"),
        (EXAMPLE | {"grid": {"x": [{"group": [{"n": 30}]}]}}, "'group' has 2 entries in one place and 1"),
        (without(EXAMPLE, "use"), "'times' needs a use condition"),
        (without(EXAMPLE, "model"), "neither 'model' nor 'family'"),
        (with_group(removals="1*19"), "cell 'design 1': group 2: .*removals"),
        (with_group(removal="1*20"), "group 2: unknown key 'removal'. Did you mean 'removals'"),
        (with_group(stress=None), "group 2: 'stress' is missing"),
        (with_group(scheme=None), "group 2: 'scheme' is missing"),
        (with_group(n="40"), "group 2: 'n' is '40'"),
        (with_group(stress=0.25), "too few distinct levels of 'stress'"),
        (STEP | RELABELLED, "needs 'change_time'"),
        (STEP | {"change_time": 4, "group": [RELABELLED | {"change_time": 5}]}, "differs from the cell's"),
        (KUMARASWAMY | {"priors": {"b": "jeffreys(0)"}}, "improper posterior"),
        (KUMARASWAMY | {"group": [{"accelerated": 0}, {"accelerated": 2}]}, "group 2: 'accelerated' is 2"),
        (PROFILE | {"profile": {"start": [0, 5], "end": [5, 9], "volts": [1, 2]}}, "'profile' ends at 9"),
        (
            without(EXPONENTIAL, "r") | {"methods": "mps", "group": [{"scheme": "inspection", "times": [2, 4]}]},
            "'methods' holds mps",
        ),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_refused_before_any_work(spec, message, tmp_path):
    with pytest.raises(al.InputError, match=message):
        al.study(spec, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("value", [None, True, -1, 0.5, math.nan, "x", "", [], [[]], ["x"], {}, {"x": 1}, [{"x": []}]])
def test_a_value_of_any_type_is_taken_or_refused_in_words(value):
    specs = [EXAMPLE | {key: value} for key in (*CELL_KEYS, "seed", "cell", "grid")]
    specs += [EXAMPLE | {"grid": {key: [value]}} for key in CELL_KEYS]
    specs += [with_group(**{key: value}) for key in (*SCHEME_KEYS, "stress")]
    specs += [PROFILE | {"profile": value}, EXAMPLE | {"cell": [{"name": value}]}]
    refused = 0
    for spec in specs:
        try:
            read_cells(spec)
        except al.InputError:
            refused += 1
    assert refused > len(specs) / 2


@pytest.mark.parametrize(
    ("content", "message"), [(None, "cannot read the study file"), (b"model = weibull", "line 1"), (b"\xe9", "UTF-8")]
)
def test_unreadable_files(content, message, tmp_path):
    if content:
        (tmp_path / "study.toml").write_bytes(content)
    with pytest.raises(al.InputError, match=message):
        al.study(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"jobs": 0}, "jobs is 0"), ({"cells": ["cel 1"]}, "Did you mean 'cell 1'"), ({"cells": []}, "is empty")],
)
def test_refused_options(options, message):
    with pytest.raises(al.InputError, match=message):
        al.study(EXPONENTIAL, **options)
