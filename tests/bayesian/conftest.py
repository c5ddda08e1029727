import pytensor
import pytest


@pytest.fixture(autouse=True)
def no_c_compiler():
    """Even an interpreted function compiles its inner graphs to C, at about two seconds for each operation."""
    with pytensor.config.change_flags(cxx=""):
        yield
