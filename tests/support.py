"""Reference data, and models built from the command-line options that the references list."""

import json
from pathlib import Path

import pytest

import accelife as al

REFERENCE = Path(__file__).parent / "reference"
SHARED = Path(__file__).parents[2] / "shared" / "data"
PAPERS = json.loads((REFERENCE / "papers_expected.json").read_text())
ENGINEERING = json.loads((REFERENCE / "engineering_expected.json").read_text())
FAMILIES = {
    "exponential": {},
    "weibull": {"shape": 1.7},
    "lognormal": {"shape": 0.6},
    "loglogistic": {"shape": 2.5},
    "inverse-weibull": {"shape": 2.2},
    "nadarajah-haghighi": {"shape": 0.5},
    "kumaraswamy-iw": {"shape": 1.8, "outer_shape": 1.5},
    "hjorth": {},
}
STRESSES = ("none", "constant", "step", "group", "profile")
COMBINATIONS = [(f, s) for f in FAMILIES for s in STRESSES if (f, s) != ("hjorth", "profile")]
ARRHENIUS = al.ConstantStress({"temp_c": "arrhenius"})
USE = {"temp_c": 130}


def outside(name):
    """Other people's data are read where they lie, and not copied."""
    if not (SHARED / name).exists():
        pytest.skip("the outside data sets are not here")
    return SHARED / name


def from_options(options, name=None):
    """The model and the use condition that command-line options state."""
    pairs = list(zip(options[::2], options[1::2], strict=True))
    single = dict(pairs)
    relations = dict([*value.split(":"), "linear"][:2] for key, value in pairs if key == "--stress")
    use = {value.split("=")[0]: float(value.split("=")[1]) for key, value in pairs if key == "--use"}
    stress = al.ConstantStress(relations) if relations else None
    if "--profile" in single:
        stress = al.StressProfile(al.read_profile(outside(single["--profile"])), relations)
    if "--change-time" in single:
        stress = al.StepStress(float(single["--change-time"]))
    if "--accelerated" in single:
        stress = al.AcceleratedGroup(single["--accelerated"])
    return al.Model(name or single["--family"], stress), use


def paper_case(sample):
    model, use = from_options(PAPERS[sample]["options"], PAPERS[sample]["model"])
    return model, al.read(sample), use


def design(family, stress, n=60, scheme=None):
    """A model, its true parameters, groups to simulate, and a use condition."""
    scheme = scheme or al.scheme("type-ii", n=n, r=int(0.85 * n))
    steps = {"start": [0, 0.7, 1.2], "end": [0.7, 1.2, float("inf")], "s": [0.0, 1.0, 2.0]}
    stress_model, levels, use = {
        "none": (None, [{}], None),
        "constant": (al.ConstantStress({"s": "linear"}), [{"s": 0.0}, {"s": 1.0}], {"s": -0.5}),
        "step": (al.StepStress(1.0), [{}], None),
        "group": (al.AcceleratedGroup("s"), [{"s": 0}, {"s": 1}], None),
        "profile": (al.StressProfile(steps, {"s": "linear"}), [{}], {"s": 0.0}),
    }[stress]
    model = al.Model(family, stress_model)
    usual = {"scale": 1.5, "intercept": 0.4, "slope": 0.6, "factor": 2.5, "wearout": 0.8, "early": 0.7}
    usual |= {"wearout_intercept": -0.2, "wearout_slope": 0.7, "early_intercept": -0.3, "early_slope": 0.4}
    usual |= FAMILIES.get(model.family.name, {"shape": 0.5})
    return model, {name: usual[name] for name in model.parameter_names}, [al.Group(scheme, at) for at in levels], use
