"""Writing the output whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import anndata as ad
import numpy as np


@contextmanager
def atomic_path(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it if the body succeeds.

    It is in the same folder, and so inherits that folder's rights. If it replaces a file, it gets that file's.
    """
    path, suffixes = path.resolve(), "".join(path.suffixes[-2:])  # writers go by the suffixes
    _require_free(path, overwrite=overwrite)
    temporary = path.with_name(f".smssvd-{secrets.token_hex(6)}{suffixes}")
    try:
        temporary.touch(0o600 if path.exists() else 0o666, exist_ok=False)
    except OSError as error:
        raise OSError(f"Cannot write in {path.parent}: {error.strerror}. Create it, or choose another.") from error
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        _require_free(path, overwrite=overwrite)  # it may have appeared during the run
        if path.exists():
            _copy_rights(path.stat(), temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_rights(replaced: os.stat_result, path: Path) -> None:
    mode = stat.S_IMODE(replaced.st_mode)
    if hasattr(os, "chown"):
        for owner in (replaced.st_uid, -1):  # only root may give a file away
            with suppress(OSError):
                os.chown(path, owner, replaced.st_gid)
        if path.stat().st_gid != replaced.st_gid:
            mode &= ~stat.S_IRWXG  # these rights were meant for another group
    with suppress(OSError):  # some file systems have no modes
        path.chmod(mode)


def _require_free(path: Path, *, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise FileExistsError(f"{path} is not a regular file. Give the name of a file to write.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass --force to replace it.")


def append_rows(group: Any, name: str, rows: Any) -> None:
    """Add CSR rows to a matrix on disk, or start it."""
    if name in group:
        ad.io.sparse_dataset(group[name]).append(rows)
    else:  # wide pointers, since the whole may hold more than 2^31 entries
        ad.io.write_elem(group, name, rows, dataset_kwargs={"indptr_dtype": np.int64})
