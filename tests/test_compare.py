"""Tests between conditions."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import keys_of, log_normalize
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


# Effects, 95% intervals and p-values from R 4.2's lm(MEANS ~ condition + covariates).
@pytest.mark.parametrize(
    ("condition", "covariates", "expected"),
    [
        ("arm", None, [[0.355, 0.03758066, 0.67241934, 0.03223623], [0.105, -0.21241934, 0.42241934, 0.4733765]]),
        ("arm", "donor", [[0.355, 0.22681254, 0.48318746, 0.000504756], [0.105, -0.02318746, 0.23318746, 0.09187764]]),
        (
            "arm",
            ["dose"],
            [[0.2615779, 0.07374302, 0.4494129, 0.01239952], [0.05828897, -0.1249784, 0.2415563, 0.484229]],
        ),
        ("dose", None, [[0.07345196, 0.03214371, 0.11476021, 0.002677989]]),
    ],
)
def test_the_figures_are_those_of_rs_lm(study, condition, covariates, expected):
    weights = study.uns["smssvd"]["programs"]["weights"][:, 0]
    study.obsm["X_smssvd"] = np.outer(MEANS[SAMPLE] + np.resize([-1, 1], 1200), weights / (weights @ weights))
    table = tl.compare(study, condition, sample_key="sample", covariates=covariates).query("program == 0")
    np.testing.assert_allclose(table[["effect", "ci_low", "ci_high", "p_value"]], expected, rtol=1e-5)


def test_a_response_is_found_in_its_type_and_arm(study):
    before = keys_of(study)
    table = tl.compare(study, "arm", sample_key=["donor", "arm"], groupby="type", covariates="donor")
    best = table.loc[table["p_value"].idxmin()]
    assert (best["program"], best["group"], best["level"]) == (program_of(study, "100"), "1", "b")
    assert (best["n_samples"], best["n_reference"]) == (4, 4)
    assert best["effect"] == pytest.approx(0.7, abs=0.1)
    assert best["p_adjusted"] == pytest.approx(best["p_value"] * len(table))
    flipped = tl.compare(study, "arm", sample_key="sample", groupby="type", reference="b")
    assert flipped.query("level == 'a'")["effect"].min() == pytest.approx(-best["effect"])
    assert keys_of(study) == before


def test_a_group_with_too_few_samples_is_untested(study):
    study.obs.loc[(SAMPLE < 9) & (np.arange(1200) % 100 < 12) | (np.arange(1200) % 100 < 9), "type"] = "rare"
    rare = tl.compare(study, "arm", sample_key="sample", groupby="type").query("group == 'rare' and program == 0")
    assert rare[["level", "n_samples", "tested"]].to_numpy().tolist() == [["b", 4, True], ["c", 1, False]]
    assert rare["p_adjusted"].isna().tolist() == [False, True]
    assert not tl.compare(study, "arm", sample_key="sample", min_cells=500)["tested"].any()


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
    ],
)
def test_says_what_is_wrong(study, condition, options, message):
    study.obs = study.obs.assign(site=SAMPLE < 8, gaps=study.obs["arm"].where(SAMPLE > 0), same="x")
    with pytest.raises(ValueError, match=message):
        tl.compare(study, condition, **{"sample_key": "sample", **options})


def test_a_fit_that_has_seen_labels_gives_a_warning(study):
    tl.smssvd(study, 2, groupby="arm", n_resamples=1)
    with pytest.warns(UserWarning, match="have seen labels"):
        tl.compare(study, "arm", sample_key="sample")


def test_a_program_of_one_sample_is_plain_to_see(study):
    n_samples = get.programs(study, sample_key="sample")["n_samples"]
    assert n_samples[[program_of(study, gene) for gene in ("0", "100", "200")]].tolist() == [12, 4, 1]


def test_the_plots_show_the_tables_effects_and_the_samples_means(study):
    study.obs["type"] = "$_" + study.obs["type"] + "_$"
    options = {"sample_key": "sample", "groupby": "type"}
    table, ax = tl.compare(study, "arm", **options), pl.compare(study, "arm", **options, show=False)
    ax.figure.canvas.draw()
    np.testing.assert_allclose(ax.collections[0].get_array(), table["effect"])
    np.testing.assert_array_equal(np.array(ax.collections[0].get_linewidths()) > 0, table["p_adjusted"] < 0.05)
    means = get.activity(study, 1).iloc[:, 0].groupby([study.obs["type"], SAMPLE]).mean()
    for condition in ("arm", "dose"):
        ax = pl.compare(study, condition, program=1, **options, show=False)
        ax.figure.canvas.draw()
        heights = pd.Series(np.concatenate([points.get_offsets()[:, 1] for points in ax.collections]))
        np.testing.assert_allclose(np.sort(heights), np.sort(means))
