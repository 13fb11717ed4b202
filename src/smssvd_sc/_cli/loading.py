"""Running in memory: read everything, and write it back with the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import anndata as ad
import scanpy as sc

from .draft import Draft
from .normalize import LAYER, counts_of, log_normalize, median_depth
from .output import portable
from .reading import detect_format, expression_features, reading


@contextmanager
def loaded(path: Path, draft: Draft, layer: str | None, *, normalize: bool) -> Iterator[ad.AnnData]:
    """Yield the input, and write it to `draft` afterwards."""
    adata = _read(path)
    if normalize:
        counts, genes = counts_of(adata, layer), expression_features(adata)
        adata.layers[LAYER] = log_normalize(counts, genes, median_depth([counts], genes))
    yield adata
    for attribute in ("obs", "var", "obsm", "varm", "uns"):
        setattr(adata, attribute, portable(getattr(adata, attribute)))
    if adata.raw is not None:
        for name, column in portable(adata.raw.var).items():
            adata.raw.var[name] = column
    with draft.writing() as out:
        ad.io.write_elem(out, "/", adata)
        if adata.raw is None and "raw" in out:
            del out["raw"]  # written as a null, which older readers reject


def _read(path: Path) -> ad.AnnData:
    kind = detect_format(path)
    with reading(path):
        if kind == "h5ad":
            return ad.read_h5ad(path)
        if kind == "zarr":
            return ad.read_zarr(path)
        if kind == "10x h5":
            return sc.read_10x_h5(path, gex_only=False)
        matrices = sorted(path.glob("*matrix.mtx*"))
        prefixes = {matrix.name.partition("matrix.mtx")[0] for matrix in matrices}
        if len(prefixes) == 1:
            return sc.read_10x_mtx(path, gex_only=False, prefix=prefixes.pop())
    raise ValueError(f"{path} holds {len(prefixes)} samples. Give each a folder of its own.")
