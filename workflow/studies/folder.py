"""Where finished chunks are kept: in a study's folder, or else in memory."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from accelife.censoring.errors import InputError
from accelife.storage.atomic import atomic_path
from accelife.studies.cell import Cell
from accelife.studies.chunk import STATUSES, Chunk, Task, empty_chunk

FORMAT = 1
_MANIFEST, _KIND = "study.json", "accelife study"
_OUTPUTS = ("summary.csv", "summary.md", "summary.tex", "summary.png", "failures.csv", "cells.csv", "replicates.csv")
# What a cut or altered archive can raise.
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Store:
    """Chunks in memory."""

    def __init__(self) -> None:
        self._chunks: dict[tuple[str, int], Chunk] = {}

    def save(self, task: Task, chunk: Chunk) -> None:
        self._chunks[task.cell.name, task.first] = chunk

    def load(self, task: Task) -> Chunk | None:
        return self._chunks.get((task.cell.name, task.first))

    def missing(self, cell: Cell) -> Iterator[Task]:
        return (task for task in tasks_of(cell) if self.load(task) is None)

    def chunks(self, cell: Cell) -> Iterator[Chunk]:
        """A finished cell's chunks, in order."""
        for task in tasks_of(cell):
            chunk = self.load(task)
            if chunk is None:
                raise InputError(
                    f"results of cell '{cell.name}' are missing from the study's folder. Run the study again."
                )
            yield chunk


def tasks_of(cell: Cell) -> list[Task]:
    return [Task(cell, first, stop) for first, stop in cell.chunks]


class Folder(Store):
    """Chunks as files, beside a manifest that says which study they belong to."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"the output folder is {path!r}. Give its path.")
        self.given, self.path = os.fspath(path), Path(os.path.abspath(os.path.expanduser(path)))

    def claim(self, cells: Sequence[Cell]) -> list[Cell]:
        """Start this study here, or take it up again; the cells come back as they were started."""
        try:
            if self.path.exists() and not self.path.is_dir():
                raise InputError(f"'{self.given}' is a file. Give a folder for the study's results.")
            if (self.path / _MANIFEST).exists():
                cells = self._resumed(cells)
            else:
                self._start(cells)
            (self.path / "chunks").mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use the folder '{self.given}': {error.strerror}. Choose another.") from None
        return list(cells)

    def _start(self, cells: Sequence[Cell]) -> None:
        for name in (*_OUTPUTS, "chunks"):
            if os.path.lexists(self.path / name):
                raise InputError(
                    f"'{self.given}' holds '{name}', which the study would overwrite, and no {_MANIFEST} that says "
                    "it is this study's. Move it away, or choose another folder."
                )
        self.path.mkdir(parents=True, exist_ok=True)
        listed = {cell.name: {"key": cell.key, "settings": cell.record, **cell.choices} for cell in cells}
        with atomic_path(self.path / _MANIFEST) as draft:
            draft.write_text(json.dumps({"kind": _KIND, "format": FORMAT, "cells": listed}, indent=1) + "\n")

    def _resumed(self, cells: Sequence[Cell]) -> list[Cell]:
        try:
            manifest = json.loads((self.path / _MANIFEST).read_bytes())
            if manifest["kind"] != _KIND:
                raise ValueError
            is_newer = manifest["format"] > FORMAT
            difference = "" if is_newer else _difference(manifest["cells"], cells)
            if not (is_newer or difference):
                return [cell.with_choices(manifest["cells"][cell.name]) for cell in cells]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f"'{self.given}' holds a {_MANIFEST} that is damaged, or not accelife's. Choose another folder."
            ) from None
        if is_newer:
            raise InputError(f"'{self.given}' was written by a newer accelife. Upgrade, or choose another folder.")
        raise InputError(
            f"'{self.given}' holds a different study: {difference}. Choose another folder, or delete this one."
        )

    def _file(self, task: Task) -> Path:
        return self.path / "chunks" / f"{task.cell.key}-{task.first:08d}.npz"

    def save(self, task: Task, chunk: Chunk) -> None:
        # With its own name inside, a file cannot pass for another chunk.
        arrays: dict[str, Any] = {"name": self._file(task).stem, **chunk._asdict()}
        with atomic_path(self._file(task)) as draft:
            np.savez(draft, allow_pickle=False, **arrays)

    def load(self, task: Task) -> Chunk | None:
        """None unless the file is whole: the archive's checksums hold, and each array is what it should be."""
        file = self._file(task)
        if not file.is_file():
            return None
        try:
            with zipfile.ZipFile(file) as archive:
                expected = {"name": np.array(file.stem), **empty_chunk(task)._asdict()}
                name, *arrays = (_array(archive, field, like) for field, like in expected.items())
        except _DAMAGE:
            return None
        chunk = Chunk(*arrays)
        return chunk if name == file.stem and np.isin(chunk.status, range(len(STATUSES))).all() else None


def _array(archive: zipfile.ZipFile, name: str, like: np.ndarray) -> np.ndarray:
    """Only the expected number of plain bytes is ever read, whatever the file claims."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, by_column, kind = np.lib.format.read_array_header_1_0(member)
        if (shape, by_column, kind) != (like.shape, False, like.dtype):
            raise ValueError(name)
        return np.frombuffer(member.read(like.nbytes + 1), like.dtype).reshape(shape)


def _difference(stored: dict[str, Any], cells: Sequence[Cell]) -> str:
    for name in sorted(stored.keys() - {cell.name for cell in cells}):
        return f"it has a cell '{name}', which this one lacks"
    for cell in cells:
        if cell.name not in stored:
            return f"it has no cell '{cell.name}'"
        settings = stored[cell.name]["settings"]
        for key in {**cell.record, **settings}:
            if settings.get(key) != cell.record.get(key):
                return f"in cell '{cell.name}', '{key}' is {settings.get(key)} there and {cell.record.get(key)} here"
    return ""
