import itertools
from contextlib import ExitStack

import anndata as ad
import dask.array as da
import h5py
import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.sparse as sp
import zarr
from hypothesis import settings

import helpers
import smssvd_sc
from smssvd_sc._matrix.blocks import sparse_block
from smssvd_sc._matrix.sources import source
from switches import without

plt.switch_backend("agg")
settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

LAYOUTS = ["dense", "csr", "csc", "h5-dense", "h5-csr", "h5-csc", "zarr-dense", "zarr-csr", "dask-dense", "dask-csr"]
FORMATS = {"dense": np.asarray, "csr": sp.csr_matrix, "csc": sp.csc_array}


@pytest.fixture(params=LAYOUTS)
def layout(request, tmp_path, monkeypatch):
    """Convert an array to each kind of input. Blocks and tiles shrink, so that small data spans several."""
    monkeypatch.setattr(source, "BLOCK_ENTRIES", 7_000)
    monkeypatch.setattr(sparse_block, "_TILE_ROWS", 23)
    monkeypatch.setattr(sparse_block, "_COPIED_ROWS", 17)
    monkeypatch.setattr("smssvd_sc._matrix.sources.dask_source.CELLS_IN_A_TASK", 100)
    place, _, kind = request.param.rpartition("-")
    names = map(str, itertools.count())

    def convert(values):
        if values.dtype == np.float16 and kind != "dense":
            pytest.skip("SciPy has no sparse float16")
        if place == "dask":
            chunked = da.from_array(values, chunks=(47, 130))
            return chunked if kind == "dense" else chunked.map_blocks(sp.csr_matrix, meta=sp.csr_matrix(values[:0, :0]))
        if not place:
            return FORMATS[kind](values)
        store, name = file if place == "h5" else zarr.open_group(tmp_path / "m.zarr", zarr_format=2), next(names)
        ad.io.write_elem(store, name, FORMATS[kind](values))
        return store[name] if kind == "dense" else ad.io.sparse_dataset(store[name])

    with h5py.File(tmp_path / "m.h5", "w") as file:
        yield convert


@pytest.fixture(params=["refined", "paper"])
def flavor(request):
    return request.param


@pytest.fixture
def constants():
    """Replace some of the default flavor's constants. Each call starts from the defaults."""
    with ExitStack() as stack:

        def replace(**changes):
            stack.close()
            stack.enter_context(without(**changes))

        yield replace


@pytest.fixture
def adata():
    return helpers.cells()


@pytest.fixture(scope="session")
def _fitted():
    return smssvd_sc.tl.smssvd(helpers.cells(), 5, max_signal_dim=2, copy=True)


@pytest.fixture
def fitted(_fitted):
    return _fitted.copy()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
