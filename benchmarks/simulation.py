"""Log-normalised counts with the depth and sparsity of a droplet experiment, written to disk in blocks."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import anndata as ad
import h5py
import numpy as np
import scipy.sparse as sp

N_GENES, N_TYPES, N_PROGRAMS, DEPTH, BLOCK = 17_000, 10, 20, 3_500, 1_000
RARE_SIZES, N_MARKERS, MARKER_COUNT = (10, 20, 50, 200, 1_000), 25, 2
# The markers' mean count in the other cells. A type's are nearly absent there, and a state's are weakly expressed.
BACKGROUNDS = {"type": (0.001, 0.005), "state": (0.01, 0.1)}

_genes = np.random.default_rng(0)
_BASE = _genes.normal(0, 2.2, N_GENES)
_MARKERS = _genes.normal(0, 1, (N_TYPES, N_GENES)) * (_genes.random((N_TYPES, N_GENES)) < 0.02)
_PROGRAMS = (
    _genes.normal(0, 0.5, (N_PROGRAMS, N_GENES)) * (_genes.random((N_PROGRAMS, N_GENES)) < 0.015) * (_BASE > 1.5)
)


class Rare(NamedTuple):
    """A planted population."""

    kind: str
    cells: Any
    genes: Any


def rare_populations(n_cells: int) -> list[Rare]:
    rng, mean = np.random.default_rng(1), DEPTH * np.exp(_BASE) / np.exp(_BASE).sum()
    cells, populations = rng.permutation(n_cells), []
    for kind, (low, high) in BACKGROUNDS.items():
        genes = rng.permutation(np.flatnonzero((mean > low) & (mean < high)))
        for size in RARE_SIZES:
            populations.append(Rare(kind, cells[:size], genes[:N_MARKERS]))
            cells, genes = cells[size:], genes[N_MARKERS:]
    return populations


def simulated_file(n_cells: int, *, with_rare: bool = False) -> Path:
    """Return an h5ad file of counts in the temporary folder, making it if it is not there."""
    path = Path(tempfile.gettempdir()) / f"smssvd_sc_{'rare_' * with_rare}counts_{n_cells}.h5ad"
    if path.exists():
        return path
    unfinished, rare = path.with_suffix(".unfinished.h5ad"), rare_populations(n_cells) if with_rare else []
    ad.AnnData(shape=(n_cells, N_GENES)).write_h5ad(unfinished)
    with h5py.File(unfinished, "r+") as file, ThreadPoolExecutor(2) as pool:
        for block in pool.map(lambda first: _cells(first, min(BLOCK, n_cells - first), rare), range(0, n_cells, BLOCK)):
            if isinstance(file.get("X"), h5py.Group):
                ad.io.sparse_dataset(file["X"]).append(block)
            else:
                ad.io.write_elem(file, "X", block, dataset_kwargs={"indptr_dtype": np.int64, "chunks": (2**16,)})
    return unfinished.rename(path)


def _cells(first: int, n_cells: int, rare: list[Rare]) -> Any:
    """Draw cells of ten types, each modulated by twenty sparse gene programs."""
    rng = np.random.default_rng(first + 1)
    types, activities = rng.integers(N_TYPES, size=n_cells), rng.normal(size=(n_cells, N_PROGRAMS))
    rates = np.exp(_BASE + _MARKERS[types] + activities @ _PROGRAMS)
    rates *= DEPTH * rng.lognormal(0, 0.35, (n_cells, 1)) / rates.sum(axis=1, keepdims=True)
    for _, cells, genes in rare:
        rates[np.ix_(np.isin(first + np.arange(n_cells), cells), genes)] += MARKER_COUNT
    return sp.csr_matrix(rng.poisson(rates), dtype=np.float32)
