"""Each derived statistic of docs/method.md, written out densely and slowly, against the code that computes it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.optimize import nnls
from scipy.stats import poisson

from helpers import assert_close, counts, log_normalize, planted, problem_of
from smssvd_sc._core.activity import fit_amounts
from smssvd_sc._core.refined.search.components import Components, span
from smssvd_sc._core.refined.search.significance import noise_ratio, shared_reads
from smssvd_sc._core.refined.search.support import Support, shrunken_directions, skew_corrected
from smssvd_sc._core.refined.subsample.held import read_subsample
from smssvd_sc._core.refined.subsample.noise import noise_weights
from smssvd_sc._matrix import as_source, surprises


@pytest.fixture
def subsample():
    """Gaussian data, so that no cell is balanced and no gene keeps a least noise."""
    return read_subsample(problem_of(planted(60, 50, noise=1)), np.ones(50))


def dense(subsample):
    return subsample.matrix.columns(np.arange(subsample.n_genes))


def support_of(subsample, directions):
    return Support(subsample, span(subsample, directions), Components.none(subsample))


def test_the_noise_and_the_t_of_a_gene_are_those_of_components_rebuilt_without_it(subsample):
    support = support_of(subsample, np.random.default_rng(0).standard_normal((50, 3)))
    a, w, dof = dense(subsample), support.components.directions, 60 - 1 - 3
    for gene in range(50):
        without = np.delete(a, gene, axis=1) @ np.delete(w, gene, axis=0)
        v = without @ np.linalg.inv(sqrtm(without.T @ without))
        image = a[:, gene] @ v
        noise = np.square(a[:, gene] - v @ image).sum()
        assert support.noise[gene] == pytest.approx(noise)
        # The closed form turns the components back onto V, which the symmetric root does to first order.
        left, _, right = np.linalg.svd(v.T @ support.components.patterns)
        assert_close(support.t[gene], image @ left @ right / np.sqrt(noise / dof))


def test_the_noise_ratio_is_a_log_likelihood_ratio_over_the_cost_of_the_choice(subsample, constants):
    constants(fewest_genes=1, fewest_cells=1, fewest_genes_to_agree=2)
    support = support_of(subsample, np.linalg.svd(dense(subsample))[2][:1].T)
    t, dof = support.t[:, 0], 60 - 1 - 1
    ranked = np.argsort(-np.abs(t))

    def cost(m):
        return m * np.log(np.e * 50 / m)

    sizes = np.unique(np.geomspace(3, 50, 25).round().astype(int))
    m = max(sizes, key=lambda m: np.log(1 + t[ranked[:m]] ** 2 / dof).sum() / cost(m))
    genes = ranked[:m]
    correlation = t[genes] / np.sqrt(dof + t[genes] ** 2)
    standardised = dense(subsample)[:, genes] / np.sqrt(support.noise[genes] * (1 + t[genes] ** 2 / dof))
    spike = np.square(standardised @ correlation).sum() / (correlation @ correlation)
    axis = np.outer(correlation, correlation) / (correlation @ correlation)
    fitted = spike * axis + (m - spike) / (m - 1) * (np.eye(m) - axis)
    assert noise_ratio(support)[0] == pytest.approx(-dof / 2 * np.linalg.slogdet(fitted)[1] / cost(m))


def test_z_is_the_root_of_a_poisson_deviance(subsample):
    mean, seen = 0.25, np.array([3, 6, 20])
    cells = np.eye(60)[:, :1]  # the sum over one cell has the gene's own skewness
    subsample = replace(subsample, genes=replace(subsample.genes, skewness=np.full(3, mean**-0.5)), count_like=True)
    z = skew_corrected(subsample, ((seen - mean) / np.sqrt(mean))[:, None], cells)
    assert_close(z[:, 0], np.sqrt(2 * (poisson.logpmf(seen, seen) - poisson.logpmf(seen, mean))))


def test_a_genes_coefficient_is_its_least_squares_weight_shrunk_by_its_z(constants):
    constants(fewest_genes=1)
    t, z, sigma = np.array([[20, -9, 5, 1], [12, -8, 4, 1], [1, 2, 3, 4]], float)
    coefficients = shrunken_directions(t[:, None], z[:, None], 1 / sigma)
    assert_close(coefficients[:, 0], t / sigma * np.maximum(1 - (3.25 / z) ** 2, 0.003))


def test_amounts_are_the_non_negative_least_squares_fit():
    rng = np.random.default_rng(0)
    basis = rng.random((80, 7)) ** [4, 4, 4, 4, 4, 4, 0.3]
    cells = (rng.standard_normal((50, 7)) + 0.3) @ basis.T + rng.standard_normal((50, 80))
    expected = np.array([nnls(basis, cell)[0] for cell in cells])
    assert 0 < (expected[:, -1] == 0).mean() < 1
    assert_close(fit_amounts(cells @ basis, basis.T @ basis), expected[:, :-1], 2e-3)


def test_a_cells_surprise_sums_its_unlikely_values(layout):
    x = log_normalize(counts()[0])
    detected = (x > 0).mean(axis=0)
    rarity, when_detected = np.log(2 / (detected + 0.002)), x.mean(axis=0) / detected
    terms = x / when_detected * rarity
    terms *= ((x > 0) @ rarity / terms.sum(axis=1))[:, None]
    table = np.column_stack([np.zeros(300), rarity / when_detected, rarity])
    surprise, n_detected = surprises(as_source(layout(x)), np.arange(300), table, 3.0)
    assert_close(surprise, np.maximum(terms - 3, 0).sum(axis=1))
    np.testing.assert_array_equal(n_detected, (x > 0).sum(axis=1))


def test_a_family_does_not_take_the_weight_of_an_accepted_programs_genes():
    rng = np.random.default_rng(0)
    raw = rng.poisson(rng.lognormal(-0.7, 0.5, 600), (1500, 600))
    raw[:150, :5] += rng.poisson(10, (150, 5))
    raw[:, 6:8] = rng.binomial(raw[:, [5, 5]], 0.8)
    problem = problem_of(log_normalize(raw))
    subsample = read_subsample(problem, noise_weights(problem))
    of_program, of_family = np.zeros((2, 600, 1))
    of_program[:2], of_family[2:5], of_family[5:8] = 1, 1.8, 1
    accepted = span(subsample, of_program)
    families = shared_reads(Support(subsample, span(subsample, of_family, accepted), accepted), np.array([10.0]))
    assert families.is_family.all()
    assert len(families.copies) == 2
    assert set(families.copies) < {5, 6, 7}
