from pathlib import Path

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import scipy.sparse as sp

import oracle
from smssvd_sc._cli import main
from smssvd_sc._core.input.options import Options
from smssvd_sc._core.paper.null import alphas_from, expected_shares
from smssvd_sc._core.run import pose
from smssvd_sc._matrix import as_source


def planted(n_cells=120, n_genes=200, seed=0, noise=0.3):
    """Gaussian noise, a 2-D signal on genes 0 to 14, and a weaker 1-D signal on genes 20 to 39."""
    rng = np.random.default_rng(seed)
    data = noise * rng.standard_normal((n_cells, n_genes))
    data[:, :15] += rng.standard_normal((n_cells, 2)) @ np.linalg.qr(rng.standard_normal((15, 2)))[0].T * 8
    data[:, 20:40] += 0.6 * rng.standard_normal((n_cells, 1)) * rng.choice([-1, 1], 20)
    return data


def counts(n_cells=240, n_genes=300, seed=0, n_types=3):
    """Poisson counts of uneven depth; type k raises genes 20k to 20k + 19. Returns counts and types."""
    rng = np.random.default_rng(seed)
    types = np.arange(n_cells) % n_types
    rates = np.tile(rng.lognormal(-0.7, 0.8, n_genes), (n_cells, 1))
    if n_types > 1:
        rates *= np.where(np.arange(n_genes) // 20 == types[:, None], 6, 1)
    return rng.poisson(rates * rng.lognormal(0, 0.3, (n_cells, 1))), types


def log_normalize(raw):
    depth = raw.sum(axis=1, keepdims=True)
    return np.log1p(raw / depth * np.median(depth))


def cells(**shape):
    raw, types = counts(**shape)
    obs = pd.DataFrame({"type": pd.Categorical(types.astype(str))}, index=[f"c{i}" for i in range(len(raw))])
    var = pd.DataFrame(index=[f"g{j}" for j in range(raw.shape[1])])
    return ad.AnnData(sp.csr_matrix(log_normalize(raw).astype(np.float32)), obs=obs, var=var)


def analytic_oracle(data, n_comps, *, zero_center=True, **options):
    """The oracle with the product's null, which `test_null` checks on its own, so that both are deterministic."""

    def null(matrix, max_dim):
        k = min(max_dim, *matrix.shape)
        return alphas_from(expected_shares(np.square(matrix).sum(axis=0), len(matrix) - zero_center, k), k)

    return oracle.smssvd(data, n_comps, null, zero_center=zero_center, **options)


def assert_close(actual, expected, tolerance=1e-6):
    """Compare relative to the largest expected value."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def assert_matches_oracle(result, expected, tolerance=1e-6):
    assert [signal.n_dims for signal in result.signals] == expected.n_dims
    np.testing.assert_array_equal(result.selected, expected.selected)
    assert_close(result.singular_values, expected.singular_values, tolerance)
    assert_close(result.loadings, expected.loadings, tolerance)
    assert_close(result.scores, expected.samples * expected.singular_values, tolerance)


def assert_same(result, expected, tolerance=1e-6):
    np.testing.assert_array_equal(result.selected, expected.selected)
    assert_close(result.scores, expected.scores, tolerance)
    assert_close(result.loadings, expected.loadings, tolerance)


def unit_scores(result):
    return result.scores / (result.singular_values * result.score_scale)


def problem_of(matrix):
    """The surveyed matrix, as the default flavor gets it."""
    defaults = {"thresholds": None, "max_genes": None, "null": "analytic", "n_resamples": 10, "random_state": 0}
    return pose(as_source(matrix), Options(flavor="refined", zero_center=True, **defaults))[0]


def keys_of(adata):
    return {name: sorted(getattr(adata, name).keys()) for name in ("obs", "var", "obsm", "varm", "uns")}


def purity(embedding, labels, k=10):
    distances = np.square(embedding[:, None] - embedding).sum(axis=2)
    return labels[np.argsort(distances, axis=1)[:, 1 : k + 1]] == labels[:, None]


def encodings(path):
    """Every anndata encoding in an h5ad file."""
    found = set()
    with h5py.File(path) as file:
        file.visititems(lambda _, element: found.add(element.attrs.get("encoding-type")))
    return found


def programs(n_cells=900, n_genes=600, seed=0):
    """Counts with four programs that overlap in cells, from broad and weak to rare; and their genes and activities."""
    rng = np.random.default_rng(seed)
    rates, truths = np.tile(rng.lognormal(-0.7, 0.5, n_genes), (n_cells, 1)), []
    for k, (share, size, fold) in enumerate([(0.4, 50, 3), (0.25, 30, 4), (0.1, 25, 6), (0.04, 20, 12)]):
        genes, activity = 50 * k + np.arange(size), (rng.random(n_cells) < share) * rng.uniform(0.5, 1.5, n_cells)
        rates[:, genes] *= 1 + (fold - 1) * activity[:, None]
        truths.append((genes, activity))
    return rng.poisson(rates * rng.lognormal(0, 0.3, (n_cells, 1))), truths


def batched(types, batches, seed=0, n_genes=400, effect=0.4):
    """Type k raises genes 20k to 20k + 19, a program genes 200 to 229, and each batch has its own depth and bias."""
    rng = np.random.default_rng(seed)
    active = rng.random(len(types)) < 0.3
    rates = rng.lognormal(-0.5, 0.5, n_genes) * np.where(np.arange(n_genes) // 20 == types[:, None], 6.0, 1.0)
    rates[active, 200:230] *= 5
    bias = rng.lognormal(0, effect, (batches.max() + 1, n_genes)) * rng.lognormal(
        0, 0.75 * effect, (batches.max() + 1, 1)
    )
    obs = {"type": types, "batch": pd.Categorical(batches.astype(str)), "active": active}
    adata = ad.AnnData(sp.csr_matrix(log_normalize(rng.poisson(rates * bias[batches]))), obs=obs)
    adata.obs_names, adata.var_names = [f"c{i}" for i in range(len(types))], [f"g{j}" for j in range(n_genes)]
    return adata


def fails_in_one_line(capsys, message, *arguments):
    before = sorted(Path().iterdir())
    try:
        code = main(arguments)
    except SystemExit as stop:
        code = stop.code
    *warnings, line = capsys.readouterr().err.splitlines()
    assert code
    assert message in line
    assert all(": warning: " in text for text in warnings)
    assert sorted(Path().iterdir()) == before
    return line
