"""The manual's recipes find what was planted."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from helpers import log_normalize
from recipes import recipe

# The first search for neighbours compiles for long, so these tests share a process.
pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.xdist_group("umap")]
CELL = np.arange(800)


def planted(*amounts, **obs):
    """Program k raises genes 20k to 20k + 19 by these amounts in the cells."""
    rng = np.random.default_rng(0)
    rates = np.tile(rng.lognormal(-0.5, 0.4, 400), (800, 1))
    rates[:, : 20 * len(amounts)] *= 1 + 5 * np.repeat(np.transpose(amounts), 20, axis=1)
    counts = rng.poisson(rates)
    return ad.AnnData(log_normalize(counts), pd.DataFrame(obs, CELL.astype(str)), layers={"counts": counts})


def program(label):
    return int(label.split(" ")[1].rstrip(",")) // 20


def test_spatial_domains():
    x, y = CELL % 20, CELL // 20 % 20
    adata = planted(x < 10, np.random.default_rng(1).random(800) < 0.3, slide=CELL // 400)
    adata.obsm["spatial"] = np.column_stack([x, y])
    assert program(recipe("Spatial", adata=adata)["patterns"].idxmax()) == 0
    assert pd.crosstab(adata.obs["domain"], x < 10).max(axis=1).sum() > 720


def test_a_trajectory():
    time = CELL / 800
    made = recipe("Programs along", adata=planted(time, 1 - time, np.sin(np.pi * time), label=CELL // 100), start=0)
    assert program(made["trends"].idxmax()) == 0
    assert made["adata"].obs["dpt_pseudotime"].corr(pd.Series(time, CELL.astype(str)), "spearman") > 0.8


def test_the_genes_of_a_finding():
    is_a, is_treated = CELL % 2 == 0, CELL >= 400
    obs = {"donor": (CELL // 100 % 4).astype(str), "condition": np.where(is_treated, "stimulated", "control")}
    markers = {"a": list("01234"), "b": ["20", "21", "22", "23", "24"]}
    made = recipe("From a finding", adata=planted(is_a, ~is_a, is_a & is_treated, **obs), markers=markers)
    assert (made["best"]["group"], program(made["best"]["label"])) == ("a", 2)
    assert (made["by_donor"] > 1).all(axis=None)
    assert made["change_of_shares"].abs().max(axis=None) < 0.1


def test_labels_from_a_reference():
    adata = planted(CELL % 3 == 0, CELL % 3 == 1, CELL % 3 == 2, label=(CELL % 3).astype(str))
    obs = recipe("Labels from", adata=adata[:200].copy(), reference=adata[200:].copy())["adata"].obs
    assert (obs["transferred"] == obs["label"]).mean() > 0.9


def test_programs_in_bulk():
    adata, shares = planted(CELL < 400), np.linspace(0.1, 0.9, 9)
    bulk = ad.AnnData(np.column_stack([shares, 1 - shares]) @ adata.X.reshape(2, 400, -1).mean(axis=1))
    scores = recipe("Programs of single", adata=adata, bulk=bulk)["in_bulk"].rename(columns=program)
    assert np.corrcoef(scores[0], shares)[0, 1] > 0.95


def test_a_screen():
    target = np.array(["control", "A", "B", "C"])[CELL % 4]
    effects = recipe("A screen", adata=planted(target == "B", target=target, replicate=CELL // 200))["effects"]
    assert effects.iloc[:, 0].fillna(0).round().to_dict() == {"A": 0, "B": 1, "C": 0}


def test_proteins():
    adata = planted(CELL % 3 == 0)
    counts = np.random.default_rng(1).poisson(np.where(np.outer(CELL % 3 == 0, [1, 0, 0]), 80, 10))
    adata.obsm["protein"] = pd.DataFrame(counts, adata.obs_names, ["CD19", "CD3", "CD14"])
    assert recipe("Proteins", adata=adata)["agreement"].iloc[0].idxmax() == "CD19"


def test_subtypes_of_one_lineage():
    markers = {"a": list("01234"), "b": ["20", "21", "22", "23", "24"]}
    adata = planted(CELL % 2 == 0, CELL % 2 == 1, CELL % 4 == 0)
    made = recipe("Subtypes", adata=adata, markers=markers, name="a")
    assert int(made["states"]["genes"][0][0]) // 20 == 2
    assert set(made["lineage"].obs["smssvd_cell_type"]) == {"a"}
