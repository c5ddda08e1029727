"""Studies of categories, assumed values, profiles, late entry, missions and failure modes."""

import pytest

import accelife as al

STEPS = {"start": [0, 0.7, 0, 0.3], "end": [0.7, 99, 0.3, 99], "s": [0, 1, 0.5, 2], "run": ["a", "a", "b", "b"]}
TRUTH = {"shape": 1.7, "intercept": 0.4, "slope": 0.6}
BASE = {"family": "weibull", "stress": "s", "truth": TRUTH, "use": {"s": 0}, "scheme": "type-ii", "n": 60, "r": 50}
LEVELS = [{"s": 0.5}, {"s": 2}]
MODES = {"truth": {"intercept": 0.4, "slope": 0.6, "Crack": {"shape": 1}, "Wear.shape": 3}, "group": LEVELS}
SPECS = {
    "category": {
        "stress": ["s", "maker"],
        "interaction": "s:maker",
        "shape_by": "maker",
        "group": [at | {"maker": maker} for at in LEVELS for maker in "AB"],
        "use": {"s": 0, "maker": "B"},
        "truth": {"shape_intercept": 0.5, "shape_effect_maker_b": 0.2, "intercept": 0.4, "slope": 0.6}
        | {"effect_maker_b": 0.3, "slope_x_maker_b": 0.1},
        "acceleration_factor": True,
    },
    "assumed slope": {"fix": {"slope": 0.6}, "group": LEVELS[:1]},
    "profiles": {"profile": STEPS, "profile_column": "run", "group": [{"run": "a"}, {"run": "b"}]},
    "late entry": {"group": [at | {"entry": 0.2} for at in LEVELS]},
    "mission": {"group": LEVELS, "use": {}, "mission": {"s": [0, 1], "share": [0.8, 0.2]}},
    "modes": MODES | {"fix": {"Crack.shape": 1}},
}


@pytest.mark.parametrize("kind", SPECS)
def test_intervals_cover_the_truth(kind):
    summary = al.study(BASE | SPECS[kind], replicates=400, jobs=1).summary.set_index("quantity")
    assert not summary["failed"].any()
    assert summary["coverage"].between(0.9, 0.985).all()
    assert summary.loc["B10", "mean"] == pytest.approx(summary.loc["B10", "truth"], rel=0.08)


@pytest.mark.parametrize("kind", ["category", "late entry", "modes"])
def test_all_methods_agree_on_each_replicate(kind):
    methods = {"methods": ["mle", "bayes"], "interval": ["profile", "bootstrap-t"], "resamples": 199, "b_lives": 50}
    rows = al.study(BASE | SPECS[kind] | methods, replicates=2, jobs=1).summary.query("quantity == 'B50'")
    assert len(rows) == 3
    assert rows["length"].tolist() == pytest.approx([rows["length"].mean()] * 3, rel=0.2)
    assert rows["mean"].tolist() == pytest.approx([rows["mean"].mean()] * 3, rel=0.03)


def test_a_mission_is_read_beside_the_study_file(tmp_path):
    (tmp_path / "duty.csv").write_text("s,share\n0,80\n1,20\n")
    lines = ['family = "exponential"', 'stress = "s"', "truth = {intercept = 0, slope = 1}", 'mission = "duty.csv"']
    lines += ['scheme = "complete"', "n = 5", "group = [{s = 1}, {s = 2}]", "mean_life = true"]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    summary = al.study(tmp_path / "study.toml", replicates=2).summary.set_index("quantity")
    assert summary.loc["mean_life", "truth"] == pytest.approx(1 / (0.8 + 0.2 * 2.718281828))


def test_late_entry_has_no_spacings():
    with pytest.raises(al.InputError, match="enter late"):
        al.study(BASE | SPECS["late entry"] | {"methods": "mps"})
