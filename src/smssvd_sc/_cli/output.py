"""Writing the output whole or not at all, in a form that R's readers accept."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd


@contextmanager
def atomic_path(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a draft path beside `path`, and rename it if the body succeeds."""
    path = path.resolve()
    _require_free(path, overwrite=overwrite)
    try:
        folder = TemporaryDirectory(prefix=".smssvd-", dir=path.parent)
    except OSError as error:
        raise OSError(f"Cannot write in {path.parent}: {error.strerror}. Create it, or choose another.") from error
    with folder:
        draft = Path(folder.name) / "draft.h5ad"
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        _require_free(path, overwrite=overwrite)  # it may have appeared during the run
        draft.replace(path)


def portable(value: Any) -> Any:
    """Drop None from mappings, and store strings that have gaps as categoricals: older readers know neither."""
    if isinstance(value, Mapping):
        return {name: portable(item) for name, item in value.items() if item is not None}
    if isinstance(value, pd.DataFrame):
        gappy = [name for name in value if isinstance(value[name].dtype, pd.StringDtype) and value[name].hasnans]
        return value.astype(dict.fromkeys(gappy, "category"))
    return value


def _require_free(path: Path, *, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise FileExistsError(f"{path} is not a regular file. Give -o the name of an h5ad file.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass --force to replace it.")
