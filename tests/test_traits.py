"""Screening traits, and the steps that follow a run of the paper's flavor."""

import warnings

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from smssvd_sc import get, pl, tl
from smssvd_sc._cli import main


@pytest.fixture(scope="module", params=["refined", "paper"])
def study(request):
    """Genes 0 to 39 rise with age, and genes 40 to 79 in subtype c."""
    rng, subtype = np.random.default_rng(0), np.array(list("abc"))[np.arange(90) % 3]
    obs = pd.DataFrame({"age": rng.uniform(30, 80, 90), "subtype": subtype, "chance": rng.normal(size=90)})
    obs = obs.assign(is_c=subtype == "c", donor=np.arange(90) // 30 * 3 + np.arange(90) % 3).rename(index=str)
    values = rng.normal(8, 1, (90, 400))
    values[:, :40] += 0.2 * obs[["age"]].to_numpy()
    values[subtype == "c", 40:80] += 3
    return tl.smssvd(ad.AnnData(values, obs), flavor=request.param, copy=True)


def program_of(adata, gene):
    return int(get.gene_scores(adata, programs=True)[gene].argmax())


def test_each_trait_finds_its_program(study):
    table = tl.associate(study, ["age", "subtype", "chance"])
    assert len(table) == 3 * len(get.programs(study))
    found = table[table["p_adjusted"] < 1e-4].fillna({"level": ""})
    expected = {(program_of(study, "0"), "age", ""), (program_of(study, "40"), "subtype", "c")}
    assert set(found[["program", "trait", "level"]].itertuples(index=False, name=None)) == expected
    assert (found["correlation"] > 0.9).all()


def test_the_model_is_that_of_compare(study):
    figures = ["effect", "ci_low", "p_value", "p_adjusted"]
    for trait, options in (
        ("is_c", {"sample_key": "donor"}),
        ("age", {"sample_key": "chance", "covariates": "subtype"}),
    ):
        expected = tl.compare(study, trait, **options)
        pd.testing.assert_frame_equal(tl.associate(study, trait, **options)[figures], expected[figures])


def test_a_sample_without_a_value_is_left_out_of_that_trait(study):
    gappy, has = study.copy(), np.arange(90) % 4 > 0
    gappy.obs = gappy.obs.assign(age=gappy.obs["age"].where(has), subtype=gappy.obs["subtype"].where(has))
    table = tl.associate(gappy, ["age", "subtype"])
    pd.testing.assert_frame_equal(table, tl.associate(study[has], ["age", "subtype"]))
    assert set(tl.associate(gappy, ["age", "chance"])["n_samples"]) == {has.sum(), 90}


def test_choosing_among_many_levels_gives_no_findings(study):
    rng, shuffled = np.random.default_rng(0), study.copy()
    for number in range(20):
        shuffled.obs[f"t{number}"] = rng.integers(0, 8, 90).astype(str)
    assert (tl.associate(shuffled, [f"t{number}" for number in range(20)])["p_value"] < 0.05).mean() <= 0.15


def test_cells_are_not_taken_for_samples(fitted):
    with pytest.raises(ValueError, match=r"single cells.*`sample_key`"):
        tl.associate(fitted, "type")
    fitted.obs["barcode"] = fitted.obs_names
    with pytest.raises(ValueError, match="single cells"):
        tl.compare(fitted, "type", sample_key="barcode")


def test_samples_without_values_are_not_tested():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 300)) + np.outer(rng.normal(size=40), 2 * (np.arange(300) < 50))
    values[:6] = np.nan
    adata = ad.AnnData(values, {"arm": ["a", "b"] * 20})
    with pytest.warns(UserWarning, match="too few values"):
        tl.smssvd(adata, allow_missing=True)
    assert set(tl.associate(adata, "arm")["n_samples"]) == {34}


def test_the_plot_and_the_command(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = tl.associate(study, ["age", "subtype"])
    ax = pl.associate(table, show=False)
    assert sorted(ax.images[0].get_array().ravel()) == sorted(table["correlation"])
    assert len(ax.texts) == (table["p_adjusted"] < 0.05).sum()
    study.copy().write_h5ad("in.h5ad")
    assert main(["associate", "in.h5ad", "--traits", "age", "subtype", "-o", "out.csv", "--figure", "out.png"]) == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")["p_adjusted"], table["p_adjusted"], rtol=1e-5)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("values", "message"), [("x", "fewer than two"), ([f"s{row}" for row in range(90)], "no two samples")]
)
def test_says_what_is_wrong(study, values, message):
    study = study.copy()
    study.obs["odd"] = values
    with pytest.raises(ValueError, match=message):
        tl.associate(study, ["age", "odd"])


def test_eight_samples_reach_a_named_finding_in_the_papers_flavor(tmp_path):
    rng, treated = np.random.default_rng(0), np.arange(8) % 2 == 1
    values = rng.normal(8, 0.3, (8, 1000))
    values[treated, :30] += 5
    values[treated, 30:60] -= 3
    adata = ad.AnnData(values, {"treated": treated, "sample": list("abcdefgh")})
    tl.smssvd(adata, 2, flavor="paper")
    for genes, name in ((range(30, 60), "response (down)"), (range(30), "response")):
        tl.annotate(adata, {"response": list(map(str, genes))})
        assert get.programs(adata)["name"][0] == name
    adata.write_h5ad(tmp_path / "saved.h5ad")
    table = tl.compare(adata := ad.read_h5ad(tmp_path / "saved.h5ad"), "treated", sample_key="sample")
    assert table["label"][0].startswith("0: response (")
    assert (table["effect"][0], table["p_adjusted"][0] < 0.01) == (pytest.approx(1.87, abs=0.01), True)
    pl.report(adata, page := tmp_path / "page.html", findings=table)
    assert "0: response" in page.read_text(encoding="utf-8")


FIGURES = ["effect", "p_value", "n_samples"]


@pytest.mark.parametrize("gap", ["", "NA", "unknown", " n/a "])
@pytest.mark.parametrize("place", ["trait", "covariate"])
def test_numbers_stored_as_text_with_a_word_for_a_gap(study, place, gap):
    clean, typed = study.copy(), study.copy()
    clean.obs["age"] = study.obs["age"].round(1).mask(np.arange(90) < 5)
    typed.obs["age"] = clean.obs["age"].astype(str).where(clean.obs["age"].notna(), gap)
    options = {"traits": "age"} if place == "trait" else {"traits": "subtype", "covariates": "age"}
    with warnings.catch_warnings(action="ignore"):
        expected = tl.associate(clean, **options)
    with pytest.warns(UserWarning, match="'age' is text, but is read as numbers"):
        pd.testing.assert_frame_equal(tl.associate(typed, **options)[FIGURES], expected[FIGURES])


@pytest.mark.parametrize("stored_as", ["datetime64[ns]", str])
def test_dates_are_days(study, stored_as):
    dated, days = study.copy(), (10 * study.obs["age"]).round()
    dated.obs["days"], dated.obs["date"] = days, pd.to_datetime(days, unit="D").astype(stored_as)
    with pytest.warns(UserWarning, match="number of days"):
        table = tl.associate(dated, "date")
    pd.testing.assert_frame_equal(table[FIGURES], tl.associate(dated, "days")[FIGURES])


@pytest.mark.parametrize("labels", [["-", "+", "++"], ["null", "wild type", "null"]])
def test_a_word_for_a_gap_that_is_needed_as_a_label_stays_one(study, labels):
    marked = study.copy()
    marked.obs["marker"] = np.resize(labels, 90)
    assert set(tl.associate(marked, "marker")["n_samples"]) == {90}


def test_the_order_of_the_traits_changes_nothing(study):
    tables = [tl.associate(study, traits, covariates="chance") for traits in (["age", "is_c"], ["is_c", "age"])]
    pd.testing.assert_frame_equal(*(table.sort_values(["trait", "program"], ignore_index=True) for table in tables))
