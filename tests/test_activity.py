"""Activity is an amount: it rises and falls with a program's own genes."""

import anndata as ad
import numpy as np
import pytest

from helpers import assert_close, log_normalize
from smssvd_sc import get, tl
from smssvd_sc._core.refined.programs import from_signals as programs

TYPE, RESPONDS = np.arange(900) % 3, np.arange(900) >= 450


def study(shared=10):
    """Three types. Types 0 and 1 respond with genes 100 to 129, and type 0 also with a program that shares some."""
    rng = np.random.default_rng(0)
    rates = np.tile(rng.lognormal(-0.5, 0.3, 500), (900, 1))
    rates[:, :160] = 0.02
    rates[:, :60] += 3 * (np.arange(60) // 20 == TYPE[:, None])
    rates[RESPONDS & (TYPE < 2), 100:130] += 3
    rates[RESPONDS & (TYPE == 0), 130 - shared : 160 - shared] += 3
    return ad.AnnData(log_normalize(rng.poisson(rates)))


@pytest.fixture(scope="module")
def _fitted():
    return tl.smssvd(study(), copy=True)


def of_gene(adata, gene):
    return int(get.gene_scores(adata, programs=True)[str(gene)].argmax())


def test_it_is_never_negative_and_zero_without_the_genes(fitted):
    query = fitted[:50].copy()
    query.X[:5, :160] = 0
    tl.project(query, fitted)
    assert get.activity(fitted).min(axis=None) == 0
    assert get.activity(query)[:5].max(axis=None) == 0


def test_a_response_does_not_lower_a_related_program(fitted):
    activity = get.activity(fitted).iloc[:, [of_gene(fitted, 100), of_gene(fitted, 145)]]
    means = activity.groupby([TYPE, RESPONDS]).mean()
    assert_close(
        (means.xs(True, level=1) - means.xs(False, level=1)).to_numpy(), np.array([[1, 1], [1, 0], [0, 0]]), 0.15
    )


def test_every_layout_gives_the_same_amounts(fitted, layout):
    query = ad.AnnData(layout(fitted.X[::4]))
    tl.project(query, fitted)
    assert_close(get.activity(query).to_numpy(), get.activity(fitted)[::4].to_numpy(), 1e-4)


def test_new_cells_keep_their_activity_without_half_of_a_programs_genes(fitted):
    query, program = fitted[:, np.r_[10:500]].copy(), of_gene(fitted, 0)
    with pytest.warns(UserWarning, match=f"1 programs lack over a quarter.*'{program}: "):
        tl.project(query, fitted)
    assert get.activity(query).columns.equals(get.activity(fitted).columns)
    assert get.activity(query).iloc[TYPE == 0, program].median() == pytest.approx(1, abs=0.05)
    assert_close(get.programs(query)["share_missing"], 0.5 * (np.arange(5) == program), 0.3)


def test_the_memory_guard_counts_the_activities(monkeypatch):
    asked = {}
    monkeypatch.setattr(programs.sizing, "require_memory", lambda n_bytes, what, _: asked.update({what: n_bytes}))
    adata = tl.smssvd(study(), copy=True)
    assert asked["The activity of 5 programs"] > adata.obsm["smssvd_activity"].nbytes


def test_a_program_is_taken_out_of_the_embedding_or_the_rest_is_told(fitted):
    tl.annotate(fitted, names={of_gene(fitted, 100): "response", of_gene(fitted, 145): "response (late)"})
    # Only types 0 and 1 respond, so the types alone tell who may have the response.
    with pytest.warns(UserWarning, match=r"still predict \d+% of '4: response \(late\)"):
        rest = get.scores(fitted, without_programs="response").to_numpy()
    shift = rest[RESPONDS & (TYPE == 0)].mean(axis=0) - rest[~RESPONDS & (TYPE == 0)].mean(axis=0)
    assert np.linalg.norm(shift) < 0.2 * np.linalg.norm(rest[TYPE == 0].mean(axis=0) - rest[TYPE == 1].mean(axis=0))
