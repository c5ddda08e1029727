"""A progress bar on a terminal's stderr, and silence elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

# Work that takes longer than this many seconds is slow enough to deserve a bar.
_PATIENCE = 1.0
_is_inside_bar = ContextVar("is_inside_bar", default=False)


@contextmanager
def progress_bar(description: str, total: int | None, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the amount done so far. Without a total, the bar only shows time passing."""
    if not (shown and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def progress_when_slow(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """As `progress_bar`, but it appears only once the work has proved slow, and not within `without_progress`."""
    start, bars = time.monotonic(), list[Callable[[int], None]]()
    with ExitStack() as stack:

        def update(done: int) -> None:
            if not bars and time.monotonic() - start > _PATIENCE:
                bars.append(stack.enter_context(progress_bar(description, total, not _is_inside_bar.get())))
            for bar in bars:
                bar(done)

        yield update


@contextmanager
def without_progress() -> Iterator[None]:
    """For a part of some larger work, which has a bar of its own."""
    token = _is_inside_bar.set(True)
    try:
        yield
    finally:
        _is_inside_bar.reset(token)
