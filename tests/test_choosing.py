"""Programs and signals are chosen in the same ways everywhere."""

import numpy as np
import pandas as pd
import pytest

from helpers import cells
from smssvd_sc import get, pl, tl

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
MASK = [False, False, True, True]


@pytest.fixture(scope="module")
def _fitted():
    adata = tl.smssvd(cells(n_cells=400, n_types=4), copy=True)
    tl.annotate(adata, names={2: "cycle (S)", 3: "cycle (M)"})
    return adata


@pytest.mark.parametrize(
    "chosen",
    [[2, 3], range(2, 4), "cycle", [2, "cycle (M)"], MASK, np.array(MASK), pd.Series(MASK), pd.Series(MASK)[::-1]],
    ids=["numbers", "range", "name", "mixed", "list mask", "array mask", "series mask", "sorted series mask"],
)
def test_programs(fitted, chosen):
    labels = get.activity(fitted).columns[2:].tolist()
    assert sorted(get.activity(fitted, chosen)) == labels
    assert sorted(get.gene_sets(fitted, programs=chosen)) == labels
    assert sorted(get.gene_scores(fitted, programs=chosen).index) == labels
    panels = pl.embedding(fitted, basis="smssvd", programs=chosen, show=False)
    assert sorted(ax.get_title() for ax in panels) == labels


def test_signals(fitted):
    labels, mask = get.scores(fitted).columns.tolist(), get.signals(fitted).index == 1
    first = get.signals(fitted)["n_dims"][0]
    for chosen in (1, [1], mask, labels[first]):
        assert get.scores(fitted, chosen).columns.tolist() == labels[first:]
        assert get.scores(fitted, without=chosen).columns.tolist() == labels[:first]
        assert set(get.genes(fitted, chosen)["signal"]) == {1}


def test_a_mask_that_does_not_fit_is_refused(fitted):
    with pytest.raises(ValueError, match="each of the 4 programs, and this has 2"):
        get.activity(fitted, [True, False])
    with pytest.raises(ValueError, match="chooses no program"):
        get.activity(fitted, [False] * 4)
    with pytest.raises(ValueError, match="mask is for programs"):
        get.scores(fitted, get.programs(fitted)["n_genes"] > 0)
