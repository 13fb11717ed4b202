"""Stored results of every released format version stay readable. Never regenerate these files."""

from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import assert_close
from smssvd_sc import get, pl, tl

DATA = Path(__file__).parent / "data"
KEYS = {"smssvd": "X_smssvd", "k": "k", "pca": "X_pca"}


@pytest.fixture
def version_1():
    return ad.read_h5ad(DATA / "format_1.h5ad")


@pytest.fixture(params=[1, 2])
def stored(request):
    return ad.read_h5ad(DATA / f"format_{request.param}.h5ad")


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("key", KEYS)
def test_every_version_is_read(stored, key):
    query, linear = ad.AnnData(stored.X, var=stored.var[[]]), KEYS[key]
    tl.project(query, stored, key=key)
    linear += "_unaligned" * (f"{linear}_unaligned" in stored.obsm)
    assert_close(query.obsm[linear], stored.obsm[linear])
    assert get.signals(stored, key=key)["n_dims"].sum() == get.genes(stored, key=key)["component"].nunique() == 3
    assert get.scores(stored, key=key).columns.tolist() == list(get.gene_sets(stored, key=key))
    for plot in (pl.biplot, pl.loadings, pl.overview, pl.projection_score):
        assert plot(stored, key=key, show=False) is not None


def test_every_version_keeps_its_meaning(stored):
    assert_close(get.denoised(stored).to_numpy(), stored.layers["denoised"])


@pytest.mark.parametrize("table", [get.signals, get.genes])
def test_version_1_gives_the_tables_that_it_gave(version_1, table):
    tables = pd.concat({key: table(version_1, key=key) for key in KEYS}, names=["key"])
    assert (
        tables.to_csv(float_format="%.10g", lineterminator="\n")
        == (DATA / f"format_1_{table.__name__}.csv").read_text()
    )


def test_raw_counts_projected_into_version_1_are_noticed(version_1):
    with pytest.warns(UserWarning, match="another scale"):
        tl.project(ad.AnnData(np.full((5, version_1.n_vars), 90.0), var=version_1.var[[]]), version_1)


def test_a_newer_version_asks_for_an_upgrade(version_1):
    version_1.uns["smssvd"]["format_version"] = 99
    with pytest.raises(ValueError, match="Upgrade"):
        get.signals(version_1)
