"""A PyMC model compiled for nutpie, by either of two routes. Importing this module imports PyMC.

nutpie's own route takes several seconds in every process, because Numba cannot cache its C callbacks; its chains then
run in parallel, without Python. The quick route calls a PyTensor function that Numba keeps on disk, from Python.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
from nutpie.compiled_pyfunc import from_pyfunc
from pytensor.graph import Constant, graph_replace
from pytensor.graph.traversal import toposort

from accelife.bayesian.quiet import quietly
from accelife.censoring.data import Array
from accelife.models.results.progress import progress_bar

_MOST_KEPT = 32
_kept: dict[Hashable, Any] = {}


def compile_model(model: pm.Model, start: Callable[[int | None], Array], fully: bool, progress: bool) -> Any:
    """Compile a model whose one free variable is a vector. Models that differ only in their data share the work."""
    key, (free,) = (fully, graph_key(model)), model.value_vars
    data = {variable.name: variable.get_value() for variable in model.data_vars}
    with quietly():
        if key not in _kept:
            with progress_bar("Compiling the model", None, progress):
                _kept[key] = nutpie.compile_pymc_model(model, var_names=[]) if fully else _density_function(model)
        compiled = _kept[key]
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    if fully:
        return replace(compiled.with_data(**data), initial_point_func=start)
    arrays, size = tuple(data.values()), free.type.shape[0]

    def density(point: Array) -> tuple[float, Array]:
        try:
            value, gradient = compiled(point, *arrays)
        except ArithmeticError:
            # As on nutpie's own route, a step that cannot be computed is a divergence.
            return -np.inf, np.zeros(size)
        return float(value), gradient

    return from_pyfunc(
        size,
        lambda: density,
        lambda *_: lambda point: {free.name: point.copy()},
        [np.dtype(float)],
        [(size,)],
        [free.name],
        make_initial_point_fn=start,
    )


def _density_function(model: pm.Model) -> Callable[..., tuple[Array, Array]]:
    """The log density and its gradient, as a function of the free vector and then of each `pm.Data`."""
    (free,), arguments = model.value_vars, {variable: variable.type() for variable in model.data_vars}
    log_density = graph_replace(model.logp(), arguments)
    outputs = [log_density, pytensor.grad(log_density, free)]
    function = pytensor.function([free, *arguments.values()], outputs, mode="NUMBA").vm.jit_fn
    # Numba compiles, or reads its cache, at the first call.
    function(np.zeros(free.type.shape), *(variable.get_value() for variable in arguments))
    return function


def graph_key(model: pm.Model) -> Hashable:
    """Every operation and constant in the model's potentials: all that decides its density, except its data.

    Names would not do: two families of one class can differ in a number that their formulas use.
    """
    places: dict[Any, Hashable] = {variable: (variable.name, variable.type) for variable in model.data_vars}
    places |= {variable: (variable.name, variable.type) for variable in model.free_RVs}
    steps = []
    for position, node in enumerate(toposort(model.potentials, blockers=list(places))):
        if node.outputs[-1] in places:
            continue
        steps.append((node.op, tuple(places[one] if one in places else _leaf_key(one) for one in node.inputs)))
        places |= {output: (position, index) for index, output in enumerate(node.outputs)}
    return tuple(steps), tuple(places[potential] for potential in model.potentials)


def _leaf_key(leaf: Any) -> Hashable:
    if isinstance(leaf, Constant):
        return leaf.signature()
    # A shared variable in a user's formula may change at any time, so its model equals no other.
    return object()
