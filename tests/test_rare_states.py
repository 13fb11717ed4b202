"""More cells do not hide a rare state."""

import anndata as ad
import numpy as np
import pytest

from helpers import log_normalize, problem_of, purity
from smssvd_sc import get, tl
from smssvd_sc._core.refined.subsample.selection import choose_cells
from switches import without

A_TENTH = {"subsample_cells": 300, "subsample_share": 0, "subsample_entries": (1, 1)}


def with_a_state(n_cells, members):
    rng = np.random.default_rng(0)
    rates = rng.lognormal(-0.7, 0.5, 300) * np.where(np.arange(300) // 20 == (np.arange(n_cells) % 4)[:, None], 6, 1)
    rates[:, 280:] = 0.002
    rates[members, 280:] = 2
    return log_normalize(rng.poisson(rates * rng.lognormal(0, 0.3, (n_cells, 1))))


@pytest.mark.parametrize("first", [0, 1_490, 2_988])
def test_its_cells_are_searched_wherever_they_are_in_the_file(layout, first):
    members = first + np.arange(12)
    cells = choose_cells(problem_of(layout(with_a_state(3_000, members))), 200)
    assert len(set(cells)) == 200
    assert np.isin(members, cells).sum() >= 9  # an even spread has one


@pytest.mark.parametrize(("step", "found"), [("nothing", True), ("unusual cells", False)])
def test_it_has_a_row_although_an_even_sample_would_miss_it(step, found):
    with without(step, **A_TENTH):
        adata = tl.smssvd(ad.AnnData(with_a_state(3_000, np.arange(1_000, 1_012))), copy=True)
    state = set(map(str, range(280, 300)))
    assert any(len(state & set(genes[:20])) >= 18 for genes in get.programs(adata)["genes"]) == found


def test_it_lies_as_far_from_the_rest_among_many_cells_as_among_few():
    def distance(n_cells):
        scores = tl.smssvd(ad.AnnData(with_a_state(n_cells, np.arange(12))), copy=True).obsm["X_smssvd"]
        assert purity(scores[:600], np.arange(600) < 12, 2)[:12].mean() > 0.9
        return np.linalg.norm(scores[:12].mean(axis=0) - scores[12:].mean(axis=0))

    assert distance(6_000) > 0.9 * distance(600)
