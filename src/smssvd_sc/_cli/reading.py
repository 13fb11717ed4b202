"""Recognising and opening the input."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import h5py
from anndata import AnnData

from .._types import Bools

Format = Literal["h5ad", "zarr", "10x h5", "10x mtx"]
_SUPPORTED = "Pass an h5ad file, a zarr store, a 10x h5 file or a 10x mtx folder."


def detect_format(path: Path) -> Format:
    """Go by content, since pipelines often stage files under other names."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. {_SUPPORTED}")
    if path.is_dir():
        if (path / "zarr.json").exists() or (path / ".zgroup").exists():
            return "zarr"
        if any(path.glob("*matrix.mtx*")):
            return "10x mtx"
        raise ValueError(f"{path} is a folder with neither a zarr store nor a matrix.mtx file. {_SUPPORTED}")
    with reading(path):
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                if "obs" in file and "var" in file:
                    return "h5ad"
                if any(isinstance(group, h5py.Group) and "barcodes" in group for group in file.values()):
                    return "10x h5"
    raise ValueError(f"{path} is in no format that this command reads. {_SUPPORTED}")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in whatever a reader raises."""
    try:
        yield
    except MemoryError as error:
        raise MemoryError(f"{path} does not fit in memory ({error}). Try --stream.") from error
    except Exception as error:
        raise OSError(f"Cannot read {path}: {error}. If it is truncated or damaged, copy or write it again.") from error


def expression_features(adata: AnnData) -> Bools | None:
    """Mask the antibody and guide counts that Cell Ranger stores beside the genes."""
    if "feature_types" not in adata.var:
        return None
    is_gene = (adata.var["feature_types"] == "Gene Expression").to_numpy(bool)
    return is_gene if is_gene.any() and not is_gene.all() else None
