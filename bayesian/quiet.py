"""Calling libraries that switch warnings off, safely from several threads."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_FILTERS = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Ignore warnings for a while, in one thread at a time.

    The filters belong to the whole process. If two threads each save and restore them, the second can restore the
    first's "ignore" for good. ArviZ's autocovariance and PyTensor's compiler do that too, so they are called in here.
    """
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
