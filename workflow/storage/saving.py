"""Saved results: JSON for MLE and MPS, and for a posterior a netCDF file that ArviZ opens."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from accelife.bayesian.posterior import Posterior
from accelife.censoring.errors import InputError
from accelife.models.results.result import Result
from accelife.storage.atomic import atomic_path
from accelife.storage.provenance import versions
from accelife.storage.records import Draws, Record, from_record, strict, to_record

FORMAT = 2
_KIND = "accelife result"
_MODE_GROUP = "accelife_mode_{}"
_HDF5 = b"\x89HDF\r\n\x1a\n"


class Saved(NamedTuple):
    result: Result
    questions: Record
    """What the command that saved it asked, for `accelife show` to ask again."""
    versions: dict[str, str]


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the data, model, priors, settings, seed, library versions and draws to one file, atomically.

    >>> import accelife as al, tempfile, pathlib
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "fibre.json"
    >>> al.save(al.mle(al.Model("weibull"), al.read("fibre_complete")), path)
    >>> al.load(path).status
    'ok'
    """
    write_saved(result, Path(path), {})


def load(path: str | os.PathLike[str]) -> Result:
    """A saved result, which answers new questions without a refit. A damaged or newer file is refused."""
    return read_saved(Path(path)).result


def _checksum(record: Record, draws: Sequence[Draws]) -> str:
    digest = hashlib.sha256(json.dumps(record, sort_keys=True).encode())
    for working, _ in draws:
        digest.update(np.ascontiguousarray(working, dtype="<f8").tobytes())
    return digest.hexdigest()


def write_saved(result: Result, path: Path, questions: Record) -> None:
    if not isinstance(result, Result):
        raise InputError(f"only a result of mle, mps or bayes can be saved, and this is a {type(result).__name__}.")
    runs = [one for one in result.modes.values() or [result] if isinstance(one, Posterior)]
    record = {
        "kind": _KIND,
        "format": FORMAT,
        "versions": versions(bool(runs)),
        "questions": strict(questions),
    }
    record |= to_record(result)
    checksum = _checksum(record, [(one.working, one.statistics) for one in runs])
    text = json.dumps(record | {"checksum": checksum}, allow_nan=False)
    with atomic_path(path) as temporary:
        if not isinstance(result, Posterior):
            temporary.write_text(text + "\n", encoding="utf-8")
            return
        import xarray as xr

        tree = result.idata.copy()
        tree["accelife"] = xr.Dataset({"working": (("chain", "draw", "parameter"), result.working)})
        for position, own in enumerate(result.modes.values()):
            # A mode's run may be longer than the whole unit's draws.
            statistics = {name: (("chain", "draw"), values) for name, values in own.statistics.items()}
            working = {"working": (("chain", "draw", "parameter"), own.working)}
            tree[_MODE_GROUP.format(position)] = xr.Dataset(statistics | working)
        tree.attrs = {**tree.attrs, "format": FORMAT, "accelife": text}
        tree.to_netcdf(temporary, engine="h5netcdf")


def looks_saved(path: Path) -> bool:
    """Whether a file starts as a saved result does. A pipe is left unread."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(64)
    except OSError:
        return False
    return start.startswith(_HDF5) or _KIND.encode() in start


def read_saved(path: Path) -> Saved:
    damaged = f"'{path}' is damaged, or is not a result that accelife saved. Restore it, or fit again with --save."
    try:
        with path.open("rb") as file:
            start = file.read(len(_HDF5))
    except OSError as error:
        raise InputError(f"cannot open '{path}': {error.strerror}. Give a file written by --save.") from None
    try:
        record, draws = _read_netcdf(path) if start == _HDF5 else (_read_json(path, start), [])
        _check_format(record["format"])
        if record["kind"] != _KIND or record.pop("checksum") != _checksum(record, draws):
            raise InputError("its contents have changed since it was saved. Restore it, or fit again with --save.")
        return Saved(from_record(record, draws), record["questions"], record["versions"])
    except InputError as error:
        raise InputError(f"cannot load '{path}': {error}") from None
    except (OSError, ValueError, KeyError, TypeError, IndexError, AttributeError, RuntimeError):
        raise InputError(damaged) from None


def _check_format(version: int) -> None:
    if version > FORMAT:
        raise InputError(
            f"it has format {version}, and this accelife reads up to format {FORMAT}. Install a newer one."
        )


def _read_json(path: Path, start: bytes) -> Record:
    if not start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        raise ValueError("not JSON")
    record: Record = json.loads(path.read_bytes())
    return record


def _read_netcdf(path: Path) -> tuple[Record, list[Draws]]:
    import h5py

    with h5py.File(path, "r") as file:
        _check_format(int(np.ravel(file.attrs["format"])[0]))
        record = json.loads(file.attrs["accelife"])
        if "modes" not in record:
            return record, [_draws(file["accelife"], file["sample_stats"])]
        groups = [file[_MODE_GROUP.format(position)] for position in range(len(record["modes"]))]
        return record, [_draws(group, group) for group in groups]


def _draws(own: Any, sample_stats: Any) -> Draws:
    statistics = {name: values[()] for name, values in sample_stats.items() if values.ndim == 2}
    # netCDF keeps a flag as a byte.
    flags = {name: values.astype(bool) for name, values in statistics.items() if values.dtype == np.int8}
    return own["working"][()], statistics | flags
