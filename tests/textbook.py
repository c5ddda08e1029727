"""The models as a textbook writes them, sharing no code with the package: answers to test it against.

A vector holds the parameters in the model's order, with the positive ones as logarithms.
"""

import numpy as np
from scipy import optimize, special

import accelife as al

SHAPES = {"exponential": 0, "hjorth": 0, "kumaraswamy-iw": 2}


@np.errstate(all="ignore")
def _log_one_minus_exp(log_u):
    """log(1 − exp(−u))."""
    u = np.exp(log_u)
    return np.where(log_u < -30, log_u, np.where(u < 1, np.log(-np.expm1(-u)), np.log1p(-np.exp(-u))))


def standard(family, z, shapes):
    """log S and log f at time exp(z), for a scale of 1."""
    k = shapes[0] if len(shapes) else 1.0
    if family in ("exponential", "weibull"):
        return -np.exp(k * z), np.log(k) + (k - 1) * z - np.exp(k * z)
    if family == "lognormal":
        return special.log_ndtr(-z / k), -((z / k) ** 2) / 2 - z - np.log(k * np.sqrt(2 * np.pi))
    if family == "loglogistic":
        return -np.logaddexp(0, k * z), np.log(k) + (k - 1) * z - 2 * np.logaddexp(0, k * z)
    if family == "nadarajah-haghighi":
        log_sf = -np.expm1(k * np.logaddexp(0, z))
        return log_sf, np.log(k) + (k - 1) * np.logaddexp(0, z) + log_sf
    if family == "gompertz":
        return -k * np.expm1(np.exp(z)), np.log(k) + np.exp(z) - k * np.expm1(np.exp(z))
    b = shapes[1] if family == "kumaraswamy-iw" else 1.0
    inner = _log_one_minus_exp(-k * z)
    return b * inner, np.log(b * k) - z + (-k * z - inner) + b * inner - np.exp(-k * z)


def _levels(model, vector, stresses):
    """log scale, or Hjorth's two log rates."""
    family, terms = model.family.name, model.stress.terms
    rest, found = list(vector[SHAPES.get(family, 1) :]), []
    for _ in range(2 if family == "hjorth" else 1):
        level = rest.pop(0)
        for term in terms:
            s = np.asarray(stresses[term.column], dtype=float)
            x = {"linear": s, "power": np.log(np.abs(s) + 1e-300)}.get(term.relation)
            x = -11604.518121745585 / (s + 273.15) if x is None else x
            level = level + (1 if family == "hjorth" else -1) * rest.pop(0) * x
            level = level - (np.log(s + 273.15) if term.relation == "eyring" else 0)
        found.append(level)
    return found


def steady(model, vector, time, stresses):
    """log S and log f at a steady condition, or for a partially accelerated test at use."""
    family, levels = model.family.name, _levels(model, vector, stresses)
    if family == "hjorth":
        wearout, early = np.exp(levels[0]), np.exp(levels[1])
        log_sf = -early * np.log1p(time) - wearout * time**2 / 2
        return log_sf, np.log(early / (1 + time) + wearout * time) + log_sf
    log_sf, log_pdf = standard(family, np.log(time) - levels[0], np.exp(vector[: SHAPES.get(family, 1)]))
    return log_sf, log_pdf - levels[0]


def on_test(model, vector, time, stresses):
    """log S and log f of units as they were tested."""
    stress, time = model.stress, np.asarray(time, dtype=float)
    if isinstance(stress, al.StepStress):
        tau, factor = stress.change_time, np.exp(vector[-1])
        log_sf, log_pdf = steady(model, vector, np.where(time > tau, tau + factor * (time - tau), time), {})
        return log_sf, log_pdf + (time > tau) * vector[-1]
    if isinstance(stress, al.AcceleratedGroup):
        log_sf, log_pdf = steady(model, vector, time, {})
        ratio = np.exp(vector[-1] * stresses[stress.column])
        return ratio * log_sf, np.log(ratio) + log_pdf + (ratio - 1) * log_sf
    if isinstance(stress, al.StressProfile):
        steps = stress.arguments()["steps"]
        rates, ends = np.exp(-_levels(model, vector, steps)[0]), np.array(steps["end"])
        starts = np.r_[0, ends[:-1]]
        age = np.clip(time[..., None] - starts, 0, ends - starts) @ rates
        log_sf, log_pdf = standard(model.family.name, np.log(age), np.exp(vector[: SHAPES.get(model.family.name, 1)]))
        return log_sf, log_pdf + np.log(rates[(time[..., None] > ends).sum(axis=-1)])
    return steady(model, vector, time, stresses)


@np.errstate(all="ignore")
def row_log_likelihoods(model, vector, data):
    bounded = np.isfinite(data.upper)
    at_lower, log_pdf = on_test(model, vector, np.where(data.lower > 0, data.lower, data.upper), data.stresses)
    at_lower = np.where(data.lower > 0, at_lower, 0.0)
    at_upper = on_test(model, vector, np.where(bounded, data.upper, data.lower), data.stresses)[0]
    between = at_lower + np.log(-np.expm1(at_upper - at_lower))
    return np.where(data.lower == data.upper, log_pdf, np.where(bounded, between, at_lower))


def log_likelihood(model, vector, data):
    return data.count @ row_log_likelihoods(model, vector, data)


@np.errstate(all="ignore")
def log_spacings(model, vector, data):
    log_sf, log_pdf = on_test(model, vector, data.lower, data.stresses)
    failed = data.lower == data.upper
    total = data.count[~failed] @ log_sf[~failed]
    groups = np.array([np.zeros(len(failed)), *(data.stresses[name] for name in model.stress.columns)]).T
    for group in set(map(tuple, groups[failed])):
        rows = np.flatnonzero(failed & (groups == group).all(axis=1))
        first = rows[np.unique(data.lower[rows], return_index=True)[1]]
        before = np.r_[0, log_sf[first[:-1]]]
        total += (before + np.log(-np.expm1(log_sf[first] - before))).sum() + log_sf[first[-1]]
        total += data.count[rows] @ log_pdf[rows] - log_pdf[first].sum()
    return total


def vector_of(model, parameters):
    return np.array([np.log(parameters[name]) if positive else parameters[name] for name, _, positive in model.general])


@np.errstate(all="ignore")
def highest(function, start, axes):
    """The maximum that SciPy finds from a start, taking steps in the columns of `axes`; and where it is."""

    def loss(step):
        value = function(start + axes @ step)
        return -value if np.isfinite(value) else 1e300

    size = axes.shape[1]
    if not size:
        return function(start), start
    simplex = np.vstack([np.zeros(size), 0.5 * np.eye(size)])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-7, "maxfev": 200 * size}
    found = optimize.minimize(loss, simplex[0], method="Nelder-Mead", options=options)
    return -found.fun, start + axes @ found.x
