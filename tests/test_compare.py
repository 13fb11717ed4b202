"""Tests between conditions."""

import warnings
from contextlib import nullcontext

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import counts, keys_of, log_normalize
from smssvd_sc import get, pl, tl

SAMPLE = np.arange(1200) // 100
MEANS = np.array([0.12, 0.31, 0.05, 0.44, 0.52, 0.58, 0.33, 0.91, 0.20, 0.47, 0.18, 0.49])


@pytest.fixture(scope="module")
def _study():
    """Four donors in three arms. In arm b, most cells of type 1 respond; sample 0 alone has another program."""
    rng, types = np.random.default_rng(0), np.arange(1200) % 2
    rates = rng.lognormal(-0.5, 0.5, 400) * np.where(np.arange(400) // 20 == types[:, None], 6.0, 1.0)
    rates[(SAMPLE // 4 == 1) & (types == 1) & (rng.random(1200) < 0.7), 100:130] *= 5
    rates[SAMPLE == 0, 200:230] *= 5
    obs = {"type": types.astype(str), "sample": SAMPLE.astype(str), "donor": (SAMPLE % 4).astype(str)}
    obs |= {"arm": np.array(list("abc"))[SAMPLE // 4], "dose": np.array([0, 1, 2, 5, 1, 3, 2, 8, 0, 4, 1, 6])[SAMPLE]}
    return tl.smssvd(ad.AnnData(log_normalize(rng.poisson(rates)), obs=obs), dtype="float64", copy=True)


@pytest.fixture
def study(_study):
    return _study.copy()


def program_of(adata, gene):
    return int(get.programs(adata)["genes"].map(lambda genes: gene in genes[:30]).idxmax())


# From R 4.2's lm(MEANS ~ condition + covariates).
@pytest.mark.parametrize(
    ("condition", "covariates", "expected"),
    [("arm", None, [0.355, 0.105]), ("arm", "donor", [0.355, 0.105]), ("dose", None, [0.07345196])],
)
def test_the_effects_are_those_of_rs_lm(study, condition, covariates, expected):
    table = tl.compare(with_means(study), condition, sample_key="sample", covariates=covariates).query("program == 0")
    np.testing.assert_allclose(table["effect"], expected, rtol=1e-5)


@pytest.mark.parametrize(("condition", "covariates"), [("arm", None), ("arm", ["donor", "dose"]), ("dose", None)])
def test_an_interval_excludes_zero_when_the_p_value_says_so(study, condition, covariates):
    table = tl.compare(study, condition, sample_key="sample", groupby="type", covariates=covariates).query("tested")
    np.testing.assert_array_equal(table["ci_low"] * table["ci_high"] > 0, table["p_value"] < 0.05)
    np.testing.assert_allclose(table["ci_low"] + table["ci_high"], 2 * table["effect"], atol=1e-12)


def test_a_finding_that_its_top_genes_contradict_is_withdrawn(study):
    program, row = program_of(study, "100"), "program == @program and level == 'b'"
    backed = tl.compare(study, "arm", sample_key="sample").query(row).squeeze()
    assert backed["p_adjusted"] < 0.05 < backed["effect"]

    activity = study.obsm["smssvd_activity"][:, program]
    activity[:] = activity.max() - activity
    withdrawn = tl.compare(study, "arm", sample_key="sample").query(row).squeeze()
    assert (withdrawn["tested"], withdrawn["reason"]) == (False, "its top genes move the other way")
    assert np.isnan(withdrawn["p_adjusted"])
    assert tl.compare(study[:, 150:].copy(), "arm", sample_key="sample").query(row).squeeze()["tested"]


def test_the_means_that_were_tested_are_a_table(study):
    table = get.sample_means(with_means(study), "sample", columns="arm").query("program == 0")
    table = table.sort_values("sample", key=lambda names: names.astype(int))
    np.testing.assert_allclose(table["mean"], MEANS + 1)
    assert table["arm"].tolist() == list("aaaabbbbcccc")
    assert set(table["n_cells"]) == {100}


def test_a_rare_program_is_tested_in_the_group_that_holds_it(study):
    study.obsm["smssvd_activity"][:, 0] = np.where(np.arange(1200) % 100 == 0, 1 + MEANS[SAMPLE], 0)
    rows = tl.compare(study, "arm", sample_key="sample", groupby="type").query("program == 0 and level == 'b'")
    assert rows.set_index("group")["tested"].to_dict() == {"0": True, "1": False}


@pytest.mark.parametrize(("ratio", "is_marked"), [(1.15, False), (2.2, True)])
def test_a_difference_in_depth_that_is_not_significant_counts_only_if_it_is_large(study, ratio, is_marked):
    by_donor = np.tile([100, 800, 150, 500], 3) * np.repeat([1, ratio, 1], 4)
    study.obs["smssvd_n_detected"] = by_donor[SAMPLE] + np.arange(1200) % 3
    with warnings.catch_warnings(action="ignore"):
        table = tl.compare(study, "arm", sample_key="sample").query("level == 'b'")
    assert table["depth_ratio"].min() == pytest.approx(ratio, rel=0.02)
    assert table["depth_could_explain"].any() == is_marked


def test_a_screen_has_the_same_guards(study):
    program = program_of(study, "100")
    study.obs["is_b"] = study.obs["arm"] == "b"
    activity = study.obsm["smssvd_activity"][:, program]
    activity[:] = activity.max() - activity
    columns = ["effect", "p_adjusted", "reason", "depth_ratio", "depth_could_explain"]
    with warnings.catch_warnings(action="ignore"):
        screened, compared = (test(study, "is_b", sample_key="sample")[columns] for test in (tl.associate, tl.compare))
    assert screened["reason"][program] == "its top genes move the other way"
    pd.testing.assert_frame_equal(screened, compared)
    with pytest.warns(UserWarning, match="Nothing was tested"):
        tl.associate(study, "is_b", sample_key="sample", min_cells=101)


def test_cells_of_unknown_type_are_tested_only_on_request(study):
    study.obs["type"] = study.obs["type"].replace("0", "unknown")
    for asked, groups in ((False, {"1"}), (True, {"1", "unknown"})):
        with warnings.catch_warnings(action="ignore"):
            table = tl.compare(study, "arm", sample_key="sample", groupby="type", test_unknown=asked)
        assert set(table["group"][table["tested"]]) == groups


def test_a_response_is_found_in_its_type_and_arm(study):
    before = keys_of(study)
    table = tl.compare(study, "arm", sample_key=["donor", "arm"], groupby="type", covariates="donor")
    best = table.loc[table["p_value"].idxmin()]
    assert (best["program"], best["group"], best["level"]) == (program_of(study, "100"), "1", "b")
    assert (best["n_samples"], best["n_reference"]) == (4, 4)
    assert best["effect"] == pytest.approx(0.7, abs=0.1)
    assert best["p_adjusted"] == pytest.approx(best["p_value"] * table["tested"].sum())
    with pytest.warns(UserWarning, match="depth"):  # the response adds reads
        flipped = tl.compare(study, "arm", sample_key="sample", groupby="type", reference="b")
    assert flipped.query("level == 'a'")["effect"].min() == pytest.approx(-best["effect"])
    assert keys_of(study) == before


def test_a_program_is_not_tested_in_a_group_that_lacks_it(study):
    rows = tl.compare(study, "arm", sample_key="sample", groupby="type").query(f"program == {program_of(study, '100')}")
    absent = "not active in this group"
    assert rows["reason"].tolist() == [absent, absent, "", absent]
    assert rows["p_value"].isna().tolist() == [True, True, False, True]


def with_means(study, cells=slice(None)):
    """Give program 0 the known means in the samples, and return some cells."""
    study.obsm["smssvd_activity"][:, 0] = MEANS[SAMPLE] + np.resize([0, 2], 1200)
    return study[cells].copy()


def test_a_level_with_one_sample_in_a_group_is_untested_and_does_not_join_the_reference(study):
    study.obs["type"] = np.where(np.arange(1200) % 100 < np.where(SAMPLE < 9, 10, 9), "rare", "common")
    rare = tl.compare(with_means(study), "arm", sample_key="sample", groupby="type").query("group == 'rare'")[:2]
    assert rare[["level", "n_samples", "n_reference", "reason"]].to_numpy().tolist() == [
        ["b", 4, 4, ""],
        ["c", 1, 4, "too few samples with enough cells"],
    ]
    assert rare["effect"].tolist() == pytest.approx([MEANS[4:8].mean() - MEANS[:4].mean(), np.nan], nan_ok=True)


def test_min_cells_is_the_fewest_that_count(study):
    assert tl.compare(study, "arm", sample_key="sample", min_cells=100)["tested"].any()
    with pytest.warns(UserWarning, match="Nothing was tested.*`min_cells`"):
        assert not tl.compare(study, "arm", sample_key="sample", min_cells=101)["tested"].any()


def test_a_group_in_which_a_covariate_is_confounded_is_untested(study):
    study.obs["site"] = np.array(list("xxxyyyyxxyxy"))[SAMPLE]
    study.obs["type"] = np.where(np.isin(SAMPLE, [0, 1, 2, 4, 5, 6]) & (np.arange(1200) % 100 < 20), "rare", "common")
    table = tl.compare(with_means(study), "arm", sample_key="sample", groupby="type", covariates="site")
    reasons = table.query("program == 0 and level == 'b'").set_index("group")["reason"]
    assert reasons.to_dict() == {"common": "", "rare": "confounded with the covariates in this group"}


def test_samples_with_few_cells_do_not_give_false_findings(study):
    rng, sample = np.random.default_rng(0), np.repeat(np.arange(12), [10] * 3 + [130] * 9)
    study.obs = study.obs.assign(sample=sample, arm=sample < 3)
    p_values = []
    for _ in range(40):
        study.obsm["smssvd_activity"] = rng.exponential(size=study.obsm["smssvd_activity"].shape)
        with warnings.catch_warnings(action="ignore"):
            p_values.extend(tl.compare(study, "arm", sample_key="sample")["p_value"])
    assert np.mean(np.array(p_values) < 0.05) < 0.1


def test_depth_that_follows_the_condition_is_told():
    raw, sample = counts(800, n_types=2)[0], np.arange(800) // 100
    thinned = np.random.default_rng(0).binomial(raw, np.where(sample < 4, 0.25, 1)[:, None])
    adata = tl.smssvd(ad.AnnData(log_normalize(thinned), {"sample": sample, "deep": sample >= 4}), copy=True)
    with pytest.warns(UserWarning, match="depth.*differs between the conditions"):
        table = tl.compare(adata, "deep", sample_key="sample")
    findings = table[table["p_adjusted"] < 0.05]
    assert len(findings)
    assert findings["depth_could_explain"].all()
    detected = np.log1p((thinned > 0).sum(axis=1))
    assert table["depth_ratio"][0] == pytest.approx(np.exp(detected[400:].mean() - detected[:400].mean()), rel=0.01)


@pytest.mark.parametrize("sample_key", [["number", "arm"], "sample"])
def test_numbered_donors_are_paired(study, sample_key):
    study.obs["number"] = np.array([101, 107, 1015, 1016])[SAMPLE % 4]
    expected = tl.compare(study, "arm", sample_key="sample", covariates="donor")
    with pytest.warns(UserWarning, match="pair the samples") if sample_key == "sample" else nullcontext():
        table = tl.compare(study, "arm", sample_key=sample_key, covariates="number")
    pd.testing.assert_frame_equal(table, expected)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_the_unit_of_a_numeric_condition_changes_the_slope_alone(study, unit):
    expected = tl.compare(study, "dose", sample_key="sample")
    study.obs["dose"] = study.obs["dose"] * unit
    table = tl.compare(study, "dose", sample_key="sample")
    np.testing.assert_allclose(table[["effect", "p_value"]] * [unit, 1], expected[["effect", "p_value"]])


def test_the_reference_is_named_and_survives_saving(study, tmp_path):
    study.obs["time"] = np.where(SAMPLE < 6, "day14", "day3")
    before = tl.compare(study, "time", sample_key="sample")
    study.write_h5ad(tmp_path / "saved.h5ad")
    assert set(before["reference"]) == {"day3"}
    pd.testing.assert_frame_equal(
        tl.compare(ad.read_h5ad(tmp_path / "saved.h5ad"), "time", sample_key="sample"), before
    )


def test_bulk_samples_are_tested(study):
    bulk = with_means(study, slice(1, None, 100))
    row = tl.compare(bulk, "arm", sample_key="sample", min_cells=1).iloc[0]
    assert row["effect"] == pytest.approx(0.355)
    assert row["ci_low"] < 0.355 < row["ci_high"]


@pytest.mark.parametrize(
    ("condition", "options", "message"),
    [
        ("arm", {"sample_key": "arm"}, "only one sample: 'a'.*not cells"),
        ("arm", {"sample_key": "donor"}, "varies within the samples.*paired"),
        ("arm", {"covariates": ["donor", "site"]}, "'site' is confounded with 'arm'"),
        ("arm", {"covariates": "type"}, "`covariates`: 'type' varies within"),
        ("arm", {"reference": "z"}, "must be a level"),
        ("gaps", {}, "`condition`: 100 cells have no value"),
        ("arm", {"sample_key": "gaps"}, "`sample_key`: 100 cells have no value"),
        ("arm", {"groupby": "gaps"}, "`groupby`: 100 cells have no label"),
        ("same", {}, "nothing to compare"),
        ("arm", {"covariates": "patient"}, "not independent replicates. Pass `sample_key='patient'`"),
    ],
)
def test_says_what_is_wrong(study, condition, options, message):
    study.obs = study.obs.assign(site=SAMPLE < 8, gaps=study.obs["arm"].where(SAMPLE > 0), same="x")
    study.obs = study.obs.assign(patient=np.array(list("uvwxyz"))[SAMPLE // 2])
    with pytest.raises(ValueError, match=message):
        tl.compare(study, condition, **{"sample_key": "sample", **options})


def test_a_fit_that_has_seen_labels_is_refused(study):
    tl.smssvd(study, 2, groupby="arm", n_resamples=1)
    with pytest.raises(ValueError, match=r"`groupby`.*circular"):
        tl.compare(study, "arm", sample_key="sample")


def test_a_program_of_one_sample_is_plain_to_see(study):
    n_samples = get.programs(study, sample_key="sample")["n_samples"]
    assert n_samples[[program_of(study, gene) for gene in ("0", "100", "200")]].tolist() == [12, 4, 1]


def test_the_plots_show_the_tables_effects_and_the_samples_means(study):
    study.obs["type"] = "$_" + study.obs["type"] + "_$"
    options = {"sample_key": "sample", "groupby": "type"}
    table = tl.compare(study, "arm", **options)
    tested = table[table["tested"]]
    for ax in (pl.compare(study, "arm", **options, show=False), pl.compare(table, show=False)):
        ax.figure.canvas.draw()
        np.testing.assert_allclose(ax.collections[0].get_array(), tested["effect"])
        np.testing.assert_array_equal(np.array(ax.collections[0].get_linewidths()) > 0, tested["p_adjusted"] < 0.05)
        assert ax.get_yticklabels()[0].get_text().startswith(f"{program_of(study, '100')}: ")
    ticks = pl.compare(study, "arm", program=0, sample_key="sample", show=False).get_xticklabels()
    assert [line[:2] for line in ticks[0].get_text().splitlines()[1:]] == ["b:", "c:"]
    means = get.activity(study, 1).iloc[:, 0].groupby([study.obs["type"], SAMPLE]).mean()
    means = means.loc[tested.query("program == 1")["group"].unique()]
    for condition in ("arm", "dose"):
        ax = pl.compare(study, condition, program=1, **options, show=False)
        ax.figure.canvas.draw()
        heights = pd.Series(np.concatenate([points.get_offsets()[:, 1] for points in ax.collections]))
        np.testing.assert_allclose(np.sort(heights), np.sort(means))
