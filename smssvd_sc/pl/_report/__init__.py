"""`pl.report`."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from anndata import AnnData

from ... import _store
from ..._docs import with_shared_text
from ..._output import atomic_path
from .page import page_of


@with_shared_text
def report(
    adata: AnnData,
    path: str | os.PathLike[str],
    *,
    basis: str | None = None,
    groupby: str | Sequence[str] | None = None,
    findings: pd.DataFrame | None = None,
    library_key: str | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
) -> None:
    """Write one HTML file that needs no network: the cell types, the map, findings and programs, searchable by gene.

    Parameters
    ----------
    {adata}
    path
        The file to write. One that exists is replaced.
    basis
        The embedding to show activities on; by default a UMAP, t-SNE or spatial one, if there is any.
    groupby
        Also show in which groups of this column of `obs` each program is active; by default, in which of the
        types of `tl.cell_types`. With neither groups nor an embedding, a histogram stands in.
    findings
        The table of `tl.compare`. The page then lists the significant rows, and shows each program's tests.
    library_key
        The column of `obs` that names the slides of a spatial embedding, each of which gets its own picture. By
        default, the one that holds the keys of `uns["spatial"]`, or is called "library_id", "slide" or "section".
    {gene_symbols}
    {key}

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.report(adata, "programs.html", groupby="bulk_labels")
    """
    fitted = _store.read_programs(adata, key, gene_symbols)
    with atomic_path(Path(path).expanduser(), overwrite=True) as temporary:
        temporary.write_text(page_of(fitted, basis, groupby, findings, library_key), encoding="utf-8")
