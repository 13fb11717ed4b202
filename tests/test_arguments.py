"""Per-gene and per-cell arguments in pandas's forms, and objects that are lazy or oddly named."""

import anndata as ad
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from helpers import assert_close, assert_same, keys_of, planted
from smssvd_sc import decompose, get, pl, tl

MASK = np.arange(300) % 5 > 0
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(zarr|experimental)", "ignore::PendingDeprecationWarning", "ignore::DeprecationWarning"
)


def scores(adata, **options):
    return tl.smssvd(adata, 2, copy=True, **options).obsm["X_smssvd"]


@pytest.mark.parametrize("carrier", [lambda series: series, dict, xr.DataArray.from_series])
@pytest.mark.parametrize(("argument", "values"), [("mask_var", MASK), ("gene_weights", np.linspace(0.1, 1, 300))])
def test_whatever_carries_names_is_matched_by_name(adata, carrier, argument, values):
    named = pd.Series([*values, values[0]], [*adata.var_names, "extra"])[::-1]
    assert_close(scores(adata, **{argument: carrier(named)}), scores(adata, **{argument: values}))
    with pytest.raises(ValueError, match="lacks 1 of them: 'g299'"):
        scores(adata, **{argument: carrier(named[2:])})


def test_decompose_matches_names_to_a_data_frame(adata):
    table, batches = adata.to_df(), pd.Series(np.arange(240) // 100, adata.obs_names)
    result = decompose(table, mask_var=pd.Series(MASK, table.columns)[::-1], batch_key=batches[::-1])
    assert_same(result, decompose(table.to_numpy(), mask_var=MASK, batch_key=batches.to_numpy()))


@pytest.mark.parametrize("dtype", ["boolean", "category", object])
def test_a_mask_of_any_pandas_type(adata, dtype):
    adata.var["keep"] = pd.Series(MASK, adata.var_names).astype(dtype)
    assert_close(scores(adata, mask_var="keep"), scores(adata, mask_var=MASK))
    adata.var["keep"] = adata.var["keep"].where(np.arange(300) > 1)
    with pytest.raises(ValueError, match="missing for 2 genes"):
        scores(adata, mask_var="keep")


@pytest.mark.parametrize("dtype", ["Float64", "Int64", "category", object])
def test_weights_of_any_pandas_type(adata, dtype):
    adata.var["weight"] = pd.Series(1 + MASK, adata.var_names).astype(dtype)
    assert_close(scores(adata, gene_weights="weight"), scores(adata, gene_weights=1 + MASK))
    with pytest.raises(ValueError, match="missing for 60 genes"):
        scores(adata, gene_weights=adata.var["weight"].where(MASK))


@pytest.mark.parametrize("options", [{}, {"subspace": lambda residual, _: residual[:, 0]}])
def test_the_mask_of_a_dask_array_is_noticed(options):
    with pytest.raises(ValueError, match="masked entries"):
        decompose(da.ma.masked_greater(da.from_array(planted(), chunks=50), 5), **options)


def test_rng_is_another_name_for_the_seed(adata):
    def score(**seed):
        return decompose(planted(), null="permutation", n_resamples=1, **seed).signals[0].projection_score

    assert score(rng=3) == score(random_state=3) != score(rng=4)
    with pytest.raises(TypeError, match="one of them"):
        tl.smssvd(adata, rng=1, random_state=2)


def test_a_lazily_read_result_gives_tables_and_plots_and_can_be_replaced(fitted, tmp_path):
    fitted.var["symbol"], fitted.obsm["X_umap"] = fitted.var_names.str.upper(), fitted.obsm["X_smssvd"][:, :2]
    fitted.write_zarr(tmp_path / "in.zarr")
    lazy = ad.experimental.read_lazy(tmp_path / "in.zarr")
    for table in (get.signals, get.genes, get.scores, get.gene_scores, get.denoised):
        assert table(lazy, gene_symbols="symbol").equals(table(fitted, gene_symbols="symbol"))
    for plot in (pl.overview, pl.loadings, pl.projection_score, pl.embedding):
        assert plot(lazy, show=False) is not None
    assert pl.biplot(lazy, color="g1", show=False) is not pl.dotplot(lazy, "type", show=False)
    for target in (lazy, fitted):
        tl.smssvd(target, 2, batch_key=np.arange(240) // 120)
    assert keys_of(lazy) == keys_of(fitted)
    assert_close(lazy.obsm["X_smssvd"], fitted.obsm["X_smssvd"], 1e-4)
    tl.project(lazy, tl.smssvd(fitted, 3, copy=True))
    assert "X_smssvd_unaligned" not in lazy.obsm
    assert get.scores(lazy).shape == (240, 3)


def test_a_failure_while_storing_restores_the_old_result(fitted):
    class Full(dict):
        def __setitem__(self, key, value):
            if len(value["singular_values"]) == 2:
                raise MemoryError
            super().__setitem__(key, value)

    before, fitted.uns = fitted.copy(), Full(fitted.uns)
    with pytest.raises(MemoryError):
        tl.smssvd(fitted, 2, batch_key=np.arange(240) // 120)
    for name in ("obsm", "varm", "uns"):
        np.testing.assert_equal(dict(getattr(fitted, name)), dict(getattr(before, name)))
    assert fitted.var.equals(before.var)


@pytest.mark.filterwarnings("ignore:.*AnnData expects", "ignore:.*not unique")
def test_names_that_are_not_clean_text(fitted):
    top = fitted.var_names.get_indexer(get.genes(fitted, 0).query("component == 0 and effect > 0")["gene"][:4])
    names = fitted.var_names.to_numpy(object).copy()
    names[top] = [np.nan, b"caf\xe9", 7, "a\tb\udcff"]
    fitted.var.index = pd.Index(names, dtype=object)
    assert get.scores(fitted, n_top_genes=4).columns[0].endswith(rf"gene {top[0]}, caf-xe9, 7, a-tb-udcff")
    for plot in (pl.overview, pl.biplot):
        plot(fitted, show=False).figure.canvas.draw()
    pl.loadings(fitted, 0, show=False).figure.canvas.draw()
