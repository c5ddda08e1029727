"""The versions that a result was computed with."""

import platform
from importlib import metadata

_ALWAYS = ("accelife", "numpy", "scipy")
_BAYESIAN = ("pymc", "pytensor", "nutpie", "arviz-stats")


def versions(bayesian: bool) -> dict[str, str]:
    """Python and the libraries that decide the numbers, without importing them."""
    names = _ALWAYS + _BAYESIAN if bayesian else _ALWAYS
    return {"python": platform.python_version(), **{name: _version(name) for name in names}}


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"
