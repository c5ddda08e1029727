"""Saved results open whole, in this version and every later one."""

import json
import os
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ARRHENIUS, STRESSES, USE, design, paper_case

import accelife as al

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, model, data = tmp_path_factory.mktemp("saved"), al.Model("weibull", ARRHENIUS), al.read("motorettes")
    al.save(al.mle(model, data), folder / "fit.json")
    al.save(al.bayes(model, data, sampler="independence", draws=1000), folder / "fit.nc")
    return folder


@pytest.mark.parametrize("method", [al.mle, al.mps, lambda *both: al.bayes(*both, sampler="independence", draws=1500)])
@pytest.mark.parametrize("stress", STRESSES)
def test_round_trip(stress, method, tmp_path):
    model, truth, groups, use = design("weibull", stress)
    before = method(model, al.simulate(model, truth, groups))
    al.save(before, tmp_path / "result")
    after = al.load(tmp_path / "result")
    assert (after.model, after.data.plan, after.warnings) == (before.model, before.data.plan, before.warnings)
    assert after.b_life(5, at=use, level=0.8) == before.b_life(5, at=use, level=0.8)
    assert repr(after) == repr(before)
    assert [path.name for path in tmp_path.iterdir()] == ["result"]


def test_a_fit_without_a_maximum_keeps_its_status(tmp_path):
    before = al.mle(*paper_case("oil_s3")[:2])
    al.save(before, tmp_path / "fit.json")
    after = al.load(tmp_path / "fit.json")
    assert after.status == "no_maximum"
    assert after.summary().equals(before.summary())


def test_arviz_opens_a_saved_posterior(saved):
    tree = az.from_netcdf(saved / "fit.nc")
    assert (tree.posterior["shape"].to_numpy() == al.load(saved / "fit.nc").draws["shape"]).all()
    assert np.isfinite(az.loo(tree).elpd)
    assert "nutpie" in json.loads(tree.attrs["accelife"])["versions"]


@pytest.mark.parametrize(
    ("name", "lower", "upper"), [("result_format_1.json", 13317.18, 37636.58), ("result_format_1.nc", None, None)]
)
def test_format_1_keeps_opening(name, lower, upper):
    result = al.load(SAMPLES / name)
    life = result.b_life(10, at=USE)
    assert (result.status, result.data.units, result.data.time_unit) == ("ok", 40, "h")
    if lower:
        assert [life.lower, life.upper] == pytest.approx([lower, upper], rel=1e-5)
    else:
        assert result.priors.describe()["activation_energy"] == "lognormal(-0.399254,0.149948)"
        stored = az.from_netcdf(SAMPLES / name)
        assert (result.working == stored["accelife"]["working"].to_numpy()).all()
        # The shape is exp of a stored value, and processors differ in exp's last bit.
        np.testing.assert_array_max_ulp(result.draws["shape"], stored.posterior["shape"].to_numpy(), 1)
        assert 17_000 < life.estimate < 21_000


@pytest.mark.parametrize(
    ("name", "at", "b10"),
    [
        ("categories.json", {"Delta T (C)": 40, "Alloy": "SAC305"}, [14520.25, 7255.513, 34964.48]),
        ("ramps.json", {"volts": 10}, [2266.053, 1203.235, 4126.753]),
        ("entry.json", {"Temp (C)": 55}, [2113.087, 802.4654, 4484.765]),
        ("modes.json", {"Temp (C)": 180}, [5470.744, 4399.204, 6471.279]),
        ("modes.nc", {"Temp (C)": 180}, [5330.606, 4288.828, 6109.269]),
    ],
)
def test_format_2_keeps_opening(name, at, b10):
    life = al.load(SAMPLES / f"result_format_2_{name}").b_life(10, at=at)
    assert [life.estimate, life.lower, life.upper] == pytest.approx(b10, rel=1e-5)


def test_a_file_reaches_the_disk_before_it_replaces_the_old_one(saved, tmp_path, monkeypatch):
    target, seen = tmp_path / "fit.json", []
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file).st_size, target.read_text())))
    al.save(al.load(saved / "fit.json"), target)
    assert seen == [(target.stat().st_size, "old")]


def test_a_newer_format_says_so(saved, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads((saved / "fit.json").read_text()) | {"format": 3}))
    (tmp_path / "fit.nc").write_bytes((saved / "fit.nc").read_bytes())
    with h5py.File(tmp_path / "fit.nc", "r+") as file:
        file.attrs["format"] = 3
    for name in ("fit.json", "fit.nc"):
        with pytest.raises(al.InputError, match=r"format 3.*newer"):
            al.load(tmp_path / name)


def test_an_edited_number_is_noticed(saved, tmp_path):
    (tmp_path / "fit.json").write_text((saved / "fit.json").read_text().replace("1764.0", "1765.0"))
    with pytest.raises(al.InputError, match="contents have changed"):
        al.load(tmp_path / "fit.json")


@given(name=st.sampled_from(["fit.json", "fit.nc"]), share=st.floats(0, 0.99))
def test_a_cut_file_is_refused(saved, name, share):
    whole = (saved / name).read_bytes()
    (saved / "cut").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(al.InputError, match="damaged"):
        al.load(saved / "cut")


@pytest.mark.parametrize("text", ["[]", "{}", '{"format": "x"}', "time,status\n1,1\n"])
def test_another_kind_of_file_is_refused(text, tmp_path):
    (tmp_path / "other").write_text(text)
    with pytest.raises(al.InputError, match="not a result that accelife saved"):
        al.load(tmp_path / "other")
