"""Writing a file so that it appears whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from accelife.censoring.errors import InputError

_REMEDIES = {
    errno.ENOENT: "its folder does not exist. Create the folder, or choose another path.",
    errno.EISDIR: "it is a folder. Give a file name.",
    errno.EACCES: "permission is denied. Close the file in other programs, or choose another path.",
    errno.ENOSPC: "the disk is full. Free some space, or choose another path.",
}


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` when the block ends without an error.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with atomic_path(Path(folder, "note.txt")) as draft:
    ...         _ = draft.write_text("whole")
    ...     Path(folder, "note.txt").read_text()
    'whole'
    """
    try:
        given = Path(os.path.expanduser(path))
        if given.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if given.exists() and not given.is_file():
            yield given  # A device or pipe, such as /dev/stdout, must be written to and not replaced.
            return
        target = Path(os.path.realpath(given))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        draft = target.with_name(f".{target.stem[:40]}-{os.urandom(6).hex()}{given.suffix}")
        draft.touch(exist_ok=False)
        try:
            yield draft
            _flush(draft)
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            os.replace(draft, target)
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = _REMEDIES.get(error.errno or 0, f"{error.strerror or error}. Choose another path.")
        raise InputError(f"cannot write '{os.fspath(path)}': {cause}") from None


def _flush(path: Path) -> None:
    """Without this, a power cut soon after the rename can leave an empty file in place of the old one."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
