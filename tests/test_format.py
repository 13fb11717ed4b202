"""Stored results of every released format version stay readable. Never regenerate these files."""

from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import assert_close, cells
from smssvd_sc import get, pl, tl

DATA = Path(__file__).parent / "data"
KEYS = {"smssvd": "X_smssvd", "k": "k", "pca": "X_pca"}


@pytest.fixture
def version_1():
    return ad.read_h5ad(DATA / "format_1.h5ad")


@pytest.fixture(params=[1, 2, 3, 4, 5, 6, 7])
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


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("table", [get.signals, get.genes])
def test_earlier_versions_give_the_tables_that_they_gave(version, table):
    stored = ad.read_h5ad(DATA / f"format_{version}.h5ad")
    tables = pd.concat({key: table(stored, key=key) for key in KEYS}, names=["key"])
    expected = (DATA / f"format_{version}_{table.__name__}.csv").read_text()
    assert tables.to_csv(float_format="%.10g", lineterminator="\n") == expected
    with pytest.raises(ValueError, match=r"lacks programs.*again"):
        get.programs(stored)


@pytest.mark.parametrize("version", [3, 4, 5, 6])
@pytest.mark.parametrize("table", [get.programs, get.signals, get.genes])
def test_versions_with_programs_give_the_tables_that_they_gave(version, table):
    stored = ad.read_h5ad(DATA / f"format_{version}.h5ad")
    expected = (DATA / f"format_{version}_{table.__name__}.csv").read_text()
    given = table(stored).drop(columns=["active_in", "active_in_share"] * (version == 5), errors="ignore")
    assert given.to_csv(float_format="%.10g", lineterminator="\n") == expected


def test_earlier_versions_get_as_much_of_the_map_as_they_allow():
    stored = ad.read_h5ad(DATA / "format_5.h5ad")
    table = get.programs(stored)
    assert table["active_in"].notna().any()
    assert not {"parent", "fold_change"} & set(table)
    assert pl.tree(stored, show=False).texts
    assert tl.match(stored, stored)["match"].tolist() == table.index.tolist()


@pytest.mark.parametrize("version", [3, 4, 5, 6])
def test_versions_with_programs_keep_their_activities_and_names(version):
    stored = ad.read_h5ad(DATA / f"format_{version}.h5ad")
    query = tl.project(ad.AnnData(stored.X, stored.obs[[]], stored.var[[]]), stored, copy=True)
    pd.testing.assert_frame_equal(get.activity(stored), stored.obsm["activity"], check_column_type=False)
    assert_close(get.activity(query).to_numpy(), stored.obsm["activity"].to_numpy(), 1e-3)
    assert get.programs(stored)["name"][0] == "mine"


@pytest.mark.parametrize("version", [5, 6])
@pytest.mark.parametrize("table", [get.sharing, get.markers])
def test_later_versions_keep_their_samples_and_markers(version, table):
    expected = (DATA / f"format_{version}_{table.__name__}.csv").read_text()
    assert (
        table(ad.read_h5ad(DATA / f"format_{version}.h5ad")).to_csv(float_format="%.10g", lineterminator="\n")
        == expected
    )


@pytest.mark.parametrize(
    ("version", "step"),
    [
        (1, lambda stored: tl.project(with_a_missing_value(stored), stored, allow_missing=True)),
        (2, tl.annotate),
        (3, lambda stored: tl.compare(stored, "arm", sample_key="sample")),
        (4, lambda stored: get.scores(stored, without_programs=0)),
    ],
)
def test_what_a_version_never_had_asks_for_a_new_run(version, step):
    stored = ad.read_h5ad(DATA / f"format_{version}.h5ad")
    stored.obs["sample"] = np.arange(stored.n_obs) % 4
    stored.obs["arm"] = stored.obs["sample"] < 2
    with pytest.raises(ValueError, match=r"This result lacks .* Run `tl.smssvd` again"):
        step(stored)


def with_a_missing_value(stored):
    values = stored.to_df().to_numpy(float, copy=True)
    values[0, :50] = np.nan
    return ad.AnnData(values, var=stored.var[[]])


@pytest.mark.parametrize("version", [3, 4, 5, 6])
def test_an_old_result_that_is_named_and_saved_again_keeps_its_meaning(version, tmp_path):
    stored = ad.read_h5ad(DATA / f"format_{version}.h5ad")
    before = get.activity(stored).to_numpy()
    tl.annotate(stored, names={1: "new"})
    stored.write_h5ad(tmp_path / "again.h5ad")
    again = ad.read_h5ad(tmp_path / "again.h5ad")
    assert get.programs(again)["name"][:2].tolist() == ["mine", "new"]
    np.testing.assert_array_equal(get.activity(again), before)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_key_of_an_earlier_version_is_still_written(version):
    def keys(summary):
        return {(name, inner) for name, own in summary.items() for inner in (own if isinstance(own, dict) else [""])}

    old, new = ad.read_h5ad(DATA / f"format_{version}.h5ad"), cells()
    tl.smssvd(new, 4, n_refits=2, batch_key=np.arange(240) // 120, max_signal_dim=1)
    tl.annotate(new, names={0: "mine"})
    for name in ("obsm", "var", "varm"):
        assert {key for key in getattr(old, name) if "smssvd" in key} <= set(getattr(new, name))
    assert keys(old.uns["smssvd"]) - keys(new.uns["smssvd"]) <= {("landmarks", "")}


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
def test_a_subset_of_an_old_result_keeps_the_scale_of_its_run(version_1):
    version_1.obsm["X_umap"] = version_1.obsm["X_smssvd"]
    subset = version_1[version_1.obsm["X_smssvd"][:, 0] > 0]
    assert np.ravel(pl.embedding(subset, signals=0, show=False))[0].collections[0].get_array().min() > 0


@pytest.mark.parametrize("n_cells", [None, 0])
def test_new_batches_align_to_version_2(n_cells):
    stored = ad.read_h5ad(DATA / "format_2.h5ad")
    key = next(key for key in KEYS if "landmarks" in stored.uns[key])
    query = tl.project(ad.AnnData(stored.X, var=stored.var[[]]), stored[:n_cells], key=key, copy=True)
    assert_close(query.obsm[KEYS[key]], stored.obsm[KEYS[key]], 0.3)
    assert get.scores(query, key=key).columns.equals(get.scores(stored, key=key).columns)


def test_raw_counts_projected_into_version_1_are_refused(version_1):
    with pytest.raises(ValueError, match="another scale"):
        tl.project(ad.AnnData(np.full((5, version_1.n_vars), 90.0), var=version_1.var[[]]), version_1)


def test_version_7_keeps_its_tables_and_its_preparation():
    stored = ad.read_h5ad(DATA / "format_7.h5ad")
    for table in (get.programs, get.signals, get.markers):
        assert (
            table(stored).to_csv(float_format="%.10g", lineterminator="\n")
            == (DATA / f"format_7_{table.__name__}.csv").read_text()
        )
    doubled = tl.project(ad.AnnData(2 * stored.X, var=stored.var[[]]), stored, copy=True)
    assert_close(doubled.obsm["X_smssvd"], stored.obsm["X_smssvd"], 1e-4)


def test_a_newer_version_asks_for_an_upgrade(version_1):
    version_1.uns["smssvd"]["format_version"] = 99
    with pytest.raises(ValueError, match="Upgrade"):
        get.signals(version_1)
