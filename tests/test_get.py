import anndata as ad
import numpy as np
import pytest

from helpers import assert_close, planted
from smssvd_sc import get, tl


@pytest.fixture
def two_signals():
    return tl.smssvd(ad.AnnData(planted()), copy=True)


def test_signals(two_signals):
    table = get.signals(two_signals, n_top_genes=4)
    first, second = ({int(name) for name in names.split(", ")} for names in table["top_genes"])
    assert table["n_dims"].tolist() == [2, 1]
    assert len(first) == len(second) == 4
    assert first <= set(range(15))
    assert second <= set(range(20, 40))
    assert table["variance_ratio"].sum() == pytest.approx(two_signals.uns["smssvd"]["variance_ratio"].sum())


def test_genes(two_signals):
    selected, table = two_signals.varm["smssvd_selected"], get.genes(two_signals, 1)
    rows = table["gene"].astype(int)
    assert set(rows) == set(np.flatnonzero(selected[:, 1]))
    np.testing.assert_array_equal(table["loading"], two_signals.varm["smssvd_loadings"][rows, 2])
    assert table["loading"].abs().is_monotonic_decreasing
    assert len(get.genes(two_signals, selected_only=False)) == 3 * 200


def test_denoised_is_closer_to_the_truth(two_signals):
    truth = planted(noise=0)
    assert np.linalg.norm(get.denoised(two_signals) - truth) < 0.3 * np.linalg.norm(two_signals.X - truth)


def test_denoised_is_in_the_units_of_the_input(fitted):
    own = fitted.uns["smssvd"]["component_signal"] == 0
    design = np.column_stack([np.ones(240), fitted.obsm["X_smssvd"][:, own]])
    values = fitted[:, ["g7", "g2"]].X.toarray()
    table = get.denoised(fitted, 0, genes=["g7", "g2"])
    assert table.columns.tolist() == ["g7", "g2"]
    assert_close(table.to_numpy(), design @ np.linalg.lstsq(design, values)[0], 1e-5)


def test_works_after_subsetting(fitted):
    part = fitted[::2, ::-3]
    assert_close(get.denoised(part).to_numpy(), get.denoised(fitted).to_numpy()[::2, ::-3])
    assert set(get.genes(part)["gene"]) <= set(part.var_names)
    assert get.signals(part)["n_dims"].sum() == 5


def test_says_what_is_wrong(adata, fitted):
    with pytest.raises(KeyError, match=r"tl\.smssvd"):
        get.signals(adata)
    with pytest.raises(KeyError, match="one of: 'smssvd'"):
        get.signals(fitted, key="other")
    with pytest.raises(ValueError, match="no signal 9"):
        get.genes(fitted, 9)
    with pytest.raises(KeyError, match="'CD4'"):
        get.denoised(fitted, genes=["g1", "CD4"])
    del fitted.varm["smssvd_loadings"]
    with pytest.raises(KeyError, match=r"smssvd_loadings.*missing"):
        get.genes(fitted)
