"""Stored results of every released format version stay readable. Never regenerate these files."""

from pathlib import Path

import anndata as ad
import pytest

from helpers import assert_close
from smssvd_sc import get, pl, tl


@pytest.fixture
def version_1():
    return ad.read_h5ad(Path(__file__).parent / "data" / "format_1.h5ad")


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize(("key", "scores"), [(None, "X_smssvd"), ("k", "k"), ("pca", "X_pca")])
def test_version_1_is_read(version_1, key, scores):
    query = ad.AnnData(version_1.X, var=version_1.var[[]])
    tl.project(query, version_1, key=key)
    assert_close(query.obsm[scores], version_1.obsm[scores])
    assert get.signals(version_1, key=key)["n_dims"].sum() == get.genes(version_1, key=key)["component"].nunique() == 3
    for plot in (pl.biplot, pl.loadings, pl.overview, pl.projection_score):
        assert plot(version_1, key=key, show=False) is not None


def test_version_1_keeps_its_meaning(version_1):
    assert_close(get.denoised(version_1).to_numpy(), version_1.layers["denoised"])


def test_a_newer_version_asks_for_an_upgrade(version_1):
    version_1.uns["smssvd"]["format_version"] = 99
    with pytest.raises(ValueError, match="Upgrade"):
        get.signals(version_1)
