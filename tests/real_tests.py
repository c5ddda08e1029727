"""A design for each kind of test that labs run beyond one stress and one slope."""

import accelife as al

INF = float("inf")
_STEPS = {"start": [0, 0.7, 0, 0.3], "end": [0.7, INF, 0.3, INF], "s": [0, 1, 0.5, 2], "run": ["a", "a", "b", "b"]}
_RAMPS = {"start": [0, 0], "end": [50, 50], "s": [0, 0], "s_end": [30, 300], "run": ["slow", "fast"]}
_LEVELS = [{"s": 0.5}, {"s": 1.0}, {"s": 2.0}]
_MAKERS = [at | {"maker": maker} for at in _LEVELS[::2] for maker in "AB"]
_BY_MAKER = {"s": "linear", "maker": ["A", "B"]}
_ONE = {"s": "linear"}
STRESS_MODELS = {
    "category": (al.ConstantStress(_BY_MAKER), _MAKERS),
    "interaction": (al.ConstantStress(_BY_MAKER, interactions=[("s", "maker")]), _MAKERS),
    "square": (al.ConstantStress(_ONE, interactions=[("s", "s")]), _LEVELS),
    "reciprocal": (al.ConstantStress({"s": "reciprocal"}), _LEVELS),
    "sqrt": (al.ConstantStress({"s": "sqrt"}), _LEVELS),
    "logit": (al.ConstantStress({"s": "logit"}), [{"s": 0.3}, {"s": 0.85}]),
    "shape by stress": (al.ConstantStress(_ONE, shape_by="s"), _LEVELS),
    "shape by category": (al.ConstantStress(_BY_MAKER, shape_by="maker"), _MAKERS),
    "assumed slope": (al.ConstantStress(_ONE), _LEVELS[:1]),
    "two profiles": (al.StressProfile(_STEPS, _ONE, by="run"), [{"run": "a"}, {"run": "b"}]),
    "two ramps": (al.StressProfile(_RAMPS, {"s": "power"}, by="run"), [{"run": "slow"}, {"run": "fast"}]),
    "late entry": (al.ConstantStress(_ONE), _LEVELS),
    "readouts": (al.ConstantStress(_ONE), _LEVELS),
    "modes": (al.ConstantStress(_ONE), _LEVELS),
    "modes on profiles": (al.StressProfile(_STEPS, _ONE, by="run"), [{"run": "a"}, {"run": "b"}]),
}
_USUAL = {"shape": 1.7, "outer_shape": 1.5, "intercept": 0.4, "slope": 0.6, "exponent": 1.2, "shape_intercept": 0.5}
_OF_WEAR = {"shape": 3.5, "slope": 0.2, "intercept": 0.1}


def real_test(kind, family="weibull", n=60):
    """A model, its true parameters, groups of n units to simulate, and a use condition."""
    stress, levels = STRESS_MODELS[kind]
    model = al.Model(family, stress)
    if kind == "assumed slope":
        model = model.assuming({name: 0.6 for name in model.parameter_names if name.endswith("slope")})
    truth = {name: _USUAL.get(name, 0.2) for name in model.parameter_names}
    if kind.startswith("modes"):
        model = al.CompetingModes({"Crack": model, "Wear": model})
        truth |= {f"Wear.{name}": value for name, value in _OF_WEAR.items() if name in truth}
    scheme = al.scheme("type-ii", n=n, r=int(0.85 * n))
    if kind == "readouts":
        scheme = al.scheme("inspection", n=n, times=[0.2, 0.4, 0.8, 1.6])
    groups = [al.Group(scheme, at, 0.3 * (kind == "late entry")) for at in levels]
    return model, truth, groups, {"s": 0.25} | ({"maker": "B"} if "maker" in levels[0] else {})
