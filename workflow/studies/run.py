"""`study`: check a study file, run what is missing, and write the results."""

import io
import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing

from accelife.censoring.errors import InputError, unknown
from accelife.models.results.estimate import whole_number
from accelife.models.results.progress import progress_bar
from accelife.models.results.result import warn_of
from accelife.reading.writing import write_csv
from accelife.storage.atomic import atomic_path
from accelife.studies.cell import Cell
from accelife.studies.folder import Folder, Store
from accelife.studies.plots import overview
from accelife.studies.result import Study, gather, replicate_frames, series_of
from accelife.studies.spec import Spec, read_cells
from accelife.studies.tables import latex, markdown
from accelife.studies.workers import connect, expected_seconds, run_locally, run_on_dask


def study(
    spec: Spec,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    replicates: int | None = None,
    cells: str | Sequence[str] | None = None,
    progress: bool = True,
) -> Study:
    """Simulate each cell's test many times, fit every sample by each method, and measure errors and coverage.

    `spec` is a TOML study file, or the same as a dictionary. With `out`, tables, plots and finished chunks are written
    to that folder, and the same call resumes a study that was stopped. Work runs on `jobs` processes (by default all
    cores), or on the Dask `scheduler` at an address; the results depend on the seed alone. `replicates` overrides the
    file's number, and `cells` names those to run.

    >>> import accelife as al
    >>> spec = {"family": "exponential", "truth": {"scale": 5}, "scheme": "type-ii", "r": 10, "grid": {"n": [20, 40]}}
    >>> summary = al.study(spec).summary
    >>> summary.loc[summary["quantity"] == "scale", ["cell", "mean"]].round(0).to_numpy().tolist()
    [['n=20', 5.0], ['n=40', 5.0]]
    """
    if jobs is not None and scheduler is not None:
        raise InputError("jobs counts this machine's processes, and a scheduler has workers of its own. Give one.")
    jobs = None if jobs is None else whole_number("jobs", jobs, 1, 4096)
    every = read_cells(spec, replicates)
    names = _chosen(every, cells)
    store = Store() if out is None else Folder(out)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(closing(connect(scheduler)))
        if isinstance(store, Folder):
            every = store.claim(every)
        tasks = [task for cell in every if cell.name in names for task in store.missing(cell)]
        finished = run_on_dask(tasks, client) if client and tasks else run_locally(tasks, jobs)
        stack.enter_context(closing(finished))
        description = f"{sum(task.stop - task.first for task in tasks):,} replicates"
        total, done = sum(map(expected_seconds, tasks)), 0.0
        show = stack.enter_context(progress_bar(description, 100_000, progress and bool(tasks)))
        for task, chunk in finished:
            store.save(task, chunk)
            done += expected_seconds(task)
            show(round(100_000 * done / total))
    # Cells that an earlier slice finished stay in the folder's tables.
    complete = [cell for cell in every if cell.name in names or not any(store.missing(cell))]
    found = gather(complete, store)
    if isinstance(store, Folder):
        _write(found, complete, store)
    warn_of(found.warnings)
    return found


def _chosen(every: Sequence[Cell], cells: str | Sequence[str] | None) -> set[str]:
    known = [cell.name for cell in every]
    names = known if cells is None else [cells] if isinstance(cells, str) else list(cells)
    if not names:
        raise InputError("the list of cells is empty. Name at least one, or leave it out to run them all.")
    for name in names:
        if name not in known:
            raise unknown("cell", name, known)
    return set(names)


def _write(found: Study, cells: Sequence[Cell], folder: Folder) -> None:
    summary = found.summary
    write_csv(summary, folder.path / "summary.csv")
    write_csv(found.failures, folder.path / "failures.csv")
    write_csv(found.cells, folder.path / "cells.csv")
    for name, render in (("summary.md", markdown), ("summary.tex", latex)):
        with atomic_path(folder.path / name) as draft:
            draft.write_text(render(summary, found.warnings), encoding="utf-8")
    with atomic_path(folder.path / "summary.png") as draft, warnings.catch_warnings():
        # Measures near the largest float overflow in matplotlib's arithmetic.
        warnings.simplefilter("ignore", RuntimeWarning)
        overview(summary, series_of(cells)).savefig(draft)
    with atomic_path(folder.path / "replicates.csv") as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for position, frame in enumerate(replicate_frames(cells, folder)):
            text = io.StringIO()
            write_csv(frame, text)
            file.write(text.getvalue().partition("\n")[2] if position else text.getvalue())
