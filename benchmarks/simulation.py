"""Log-normalised counts with the depth and sparsity of a droplet experiment, written to disk in blocks."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np
import scipy.sparse as sp

N_GENES, N_TYPES, N_PROGRAMS, DEPTH, BLOCK = 17_000, 10, 20, 3_500, 1_000


def simulated_file(n_cells: int) -> Path:
    """Return an h5ad file in the temporary folder, making it if it is not there."""
    path = Path(tempfile.gettempdir()) / f"smssvd_sc_benchmark_{n_cells}.h5ad"
    if path.exists():
        return path
    draft, starts = path.with_suffix(".draft.h5ad"), range(0, n_cells, BLOCK)
    ad.AnnData(shape=(n_cells, N_GENES)).write_h5ad(draft)
    with h5py.File(draft, "r+") as file, ThreadPoolExecutor(2) as pool:
        for block in pool.map(lambda start: _cells(min(BLOCK, n_cells - start), seed=start + 1), starts):
            if isinstance(file.get("X"), h5py.Group):
                ad.io.sparse_dataset(file["X"]).append(block)
            else:
                ad.io.write_elem(file, "X", block, dataset_kwargs={"indptr_dtype": np.int64, "chunks": (2**16,)})
    return draft.rename(path)


def _cells(n_cells: int, seed: int) -> Any:
    """Draw cells of ten types, each modulated by twenty sparse gene programs."""
    genes, rng = np.random.default_rng(0), np.random.default_rng(seed)
    base = genes.normal(0, 2.2, N_GENES)
    markers = genes.normal(0, 1, (N_TYPES, N_GENES)) * (genes.random((N_TYPES, N_GENES)) < 0.02)
    programs = (
        genes.normal(0, 0.5, (N_PROGRAMS, N_GENES)) * (genes.random((N_PROGRAMS, N_GENES)) < 0.015) * (base > 1.5)
    )
    rates = np.exp(
        base + markers[rng.integers(N_TYPES, size=n_cells)] + rng.normal(size=(n_cells, N_PROGRAMS)) @ programs
    )
    rates *= DEPTH * rng.lognormal(0, 0.35, (n_cells, 1)) / rates.sum(axis=1, keepdims=True)
    counts = sp.csr_matrix(rng.poisson(rates), dtype=np.float32)
    return sp.csr_matrix(counts.multiply(DEPTH / counts.sum(axis=1)).log1p(), dtype=np.float32)
