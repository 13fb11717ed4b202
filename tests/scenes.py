"""Simulations that each need one step of the default flavor. Each runs it, and returns a figure: higher is better."""

import numpy as np
import scipy.sparse as sp

from helpers import counts, log_normalize, planted, purity
from smssvd_sc import datasets, decompose


def run(raw, **options):
    return decompose(sp.csr_matrix(log_normalize(raw)), **options)


def rates(n_cells, n_genes, level=-0.7, spread=0.5):
    rng = np.random.default_rng(0)
    return rng, np.tile(rng.lognormal(level, spread, n_genes), (n_cells, 1))


def n_real(result):
    return sum(signal.n_dims for signal in result.signals if signal.noise_ratio > 1)


def match(result, activity):
    return np.abs(np.corrcoef(activity, result.scores.T)[0, 1:])


def multiple_correlation(result, activity):
    centred = activity - activity.mean()
    return np.linalg.norm(centred @ np.linalg.qr(result.scores)[0]) / np.linalg.norm(centred)


def forty_broad_programs():
    rng = np.random.default_rng(0)
    activities = rng.standard_normal((600, 40))
    result = decompose(rng.standard_normal((600, 1200)) + 0.5 * np.repeat(activities, 30, axis=1))
    return sum(match(result, activity).max() > 0.8 for activity in activities.T)


def sub_state():
    rng, mean = rates(1200, 4000, -1.8)
    for k in range(1, 28):
        mean[rng.random(1200) < 0.3, 60 + 60 * k : 120 + 60 * k] *= 5
    state = rng.random(1200) < 0.3
    inner = state & (rng.random(1200) < 0.5)
    mean[state, :60] *= 5
    mean[inner, 60:120] *= 5
    return multiple_correlation(run(rng.poisson(mean)), inner)


def weak_broad_program():
    rng = np.random.default_rng(0)
    activity = rng.standard_normal(200)
    data = rng.standard_normal((200, 10_000)) + 0.06 * np.outer(activity, rng.choice([-1, 1], 10_000))
    return match(decompose(data), activity).max()


def small_types(fold=8, n_markers=8):
    rng, mean = rates(4000, 4000, -1.5, 0.4)
    for k in range(12):
        mean[40 * k : 40 * k + 40, n_markers * k : n_markers * (k + 1)] *= fold
    result = run(rng.poisson(mean))
    return sum(match(result, np.arange(4000) // 40 == k).max() > 0.5 for k in range(12))


def small_types_among_rare_genes():
    rng, mean = rates(5000, 6000, -3.5, 1.8)
    markers = rng.permutation(np.argsort(-mean[0])[200:2000])
    for k in range(16):
        mean[50 * k : 50 * k + 50, markers[14 * k : 14 * k + 14]] *= 8
    result = run(rng.poisson(mean))
    return sum(match(result, np.arange(5000) // 50 == k).max() > 0.5 for k in range(16))


def types_of_five_genes():
    return small_types(11, 5)


def one_program():
    rng, mean = rates(800, 400, -0.5)
    mean[400:, :30] *= 5
    return np.corrcoef(run(rng.poisson(mean)).programs.activity[:, 0], np.arange(800) >= 400)[0, 1]


def one_strong_marker():
    rng = np.random.default_rng(0)
    activity, data = rng.standard_normal(400), rng.standard_normal((400, 300))
    data[:, :12] += np.outer(activity, [4] + [0.6] * 11)
    return match(decompose(data), activity).max()


def shallow_cells():
    rng, mean = rates(200, 10_000, 0, 1)
    return -n_real(run(rng.poisson(mean * rng.lognormal(0, 1, (200, 1)))))


def genes_of_a_rare_state():
    rng, mean = rates(1500, 3000, -5, 0.5)
    mean[:, :500] = 1
    mean[:15, 500:520] = 0.7
    result = run(rng.poisson(mean))
    selected = result.selected[:, result.component_signal[match(result, np.arange(1500) < 15).argmax()]]
    return selected[500:520].sum() / selected.sum()


def outlying_cells():
    data = planted()
    data[:2, 100:140] += 5
    return -n_real(decompose(data))


def one_rare_type():
    rng, mean = rates(1500, 3000, -2.5, 1.5)
    mean[:, :300] = 0.0002
    mean[:20, :300] = 0.6
    return -n_real(run(rng.poisson(mean)))


def tiny_types_with_private_genes():
    rng, mean = rates(1000, 3000, -6, 1)
    mean[:, :600] = 0.8
    mean[:, :80] *= np.where(np.arange(80) // 20 == np.arange(1000)[:, None] % 4, 2.5, 1)
    for k in range(4):
        mean[4 * k : 4 * k + 4, 600 + 100 * k : 700 + 100 * k] += 1
    result = run(rng.poisson(mean))
    return np.mean([match(result, np.arange(1000) // 4 == k).max() for k in range(4)])


def with_copies(n_families=20):
    """Genes with two copies each, and a true program of five genes, three of them strong."""
    rng, mean = rates(1500, 1000)
    active = rng.random(1500) < 0.05
    mean[active, 100:105] *= [30, 30, 30, 8, 8]
    raw = rng.poisson(mean)
    return run(np.hstack([raw, rng.binomial(raw[:, :n_families].repeat(2, axis=1), 0.7)])), active


def shared_reads():
    return -n_real(with_copies()[0])


def five_genes():
    result, active = with_copies()
    real = np.array([signal.noise_ratio > 1 for signal in result.signals])[result.component_signal]
    return (match(result, active) * real).max()


def panel():
    rng, mean = rates(1500, 60, -1, 0.1)
    types = np.arange(1500) % 20
    mean *= np.where(np.arange(60) // 3 == types[:, None], 25, 1)
    return n_real(run(rng.poisson(mean)))


def genes_of_nearly_noise_free_signals():
    adata = datasets.synthetic(n_signals=3, rank=2, disjoint=True, noise=1e-5)
    return -decompose(adata.X).selected.sum()


def dimensions_of_noisy_signals():
    found = [decompose(datasets.synthetic(n_signals=3, rank=2, noise=0.007, random_state=s).X) for s in range(3)]
    return sum(signal.n_dims == 2 for result in found for signal in result.signals)


def unequal_dimensions():
    rng = np.random.default_rng(0)
    data = rng.standard_normal((200, 300))
    data[:, :40] += (
        rng.standard_normal((200, 2)) * [4, 1.5] @ np.array([[1] * 40, [1, -1] * 20]) * rng.uniform(1, 1.2, 40)
    )
    return decompose(data).signals[0].n_dims


def few_cells_and_many_genes():
    rng, types = np.random.default_rng(0), np.arange(120) % 2
    data = rng.standard_normal((120, 15_000))
    data[:, :60] += 1.5 * types[:, None]
    data[:, 100:160] += 1.2 * rng.standard_normal((120, 10)).repeat(6, axis=1)
    result = decompose(data)
    return purity(result.scores, types).mean()


def rare_state():
    raw, _ = counts(1000, 600, n_types=6)
    rare, genes = np.arange(1000) < 15, 300 + np.argsort(raw[:, 300:].mean(axis=0))[:12]
    raw[np.ix_(rare, genes)] += np.random.default_rng(1).poisson(2.5, (15, 12))
    return purity(run(raw).scores, rare)[rare].mean()


def faint_programs():
    """Three programs a little above the limit of PCA. Count those that have one row, which has their genes."""
    rng, mean = rates(5_000, 1_500, 0.3)
    for k in range(3):
        mean[rng.random(5_000) < 0.2, 30 * k : 30 * k + 30] *= 1.5
    selected = run(rng.poisson(mean)).programs.selected
    return sum(sorted(selected[30 * k : 30 * k + 30].sum(axis=0), reverse=True)[:1] > [24] for k in range(3))


def small_programs_in_bulk(n_broad=30, size=5, shift=3.6, *, gaps=False):
    """Eight programs of a few genes, which vary less than most. With gaps, half of the genes lack whole plexes."""
    rng, n_samples, n_genes = np.random.default_rng(0), 120, 4000
    effects = rng.standard_normal((n_broad, n_genes)) * (rng.random((n_broad, n_genes)) < 0.04)
    effects *= np.geomspace(2, 0.8, n_broad)[:, None]
    values = rng.standard_normal((n_samples, n_genes)) + rng.standard_normal((n_samples, n_broad)) @ effects
    states = rng.random((n_samples, 8)) < 0.2
    values[:, : 8 * size] = rng.standard_normal((n_samples, 8 * size)) + shift * np.repeat(states, size, axis=1)
    values /= values.std(axis=0)
    values[:, 8 * size :] *= rng.lognormal(0.2, 0.6, n_genes - 8 * size)
    if gaps:
        lacks_plex = rng.random((12, 2000)) < np.linspace(0.3, 0.85, 2000)
        values[:, 2000:][np.repeat(lacks_plex, 10, axis=0)] = np.nan
    activity = decompose(values, allow_missing=True).programs.activity
    return (np.corrcoef(states.T, activity.T)[:8, 8:].max(axis=1) > 0.8).sum()


def small_programs_beside_gaps():
    return small_programs_in_bulk(40, shift=3.9, gaps=True)


def n_found(raw, states):
    scores = run(raw).scores
    return (
        np.abs(np.corrcoef(np.transpose(states), scores.T)[: len(states.T), len(states.T) :]).max(axis=1) > 0.45
    ).sum()


def faint_programs_among_rare_genes():
    rng, mean = rates(2000, 9000, -3.5, 0.5)
    mean[:, :900] = 0.7
    states = rng.random((2000, 6)) < 0.2
    mean[:, :180] *= np.where(np.repeat(states, 30, axis=1), 1.8, 1)
    return n_found(rng.poisson(mean), states)


def programs_of_rare_genes():
    """More strong programs than one round holds, of which the weaker ones have only rarely detected genes."""
    rng, mean = rates(2000, 4000, -3.5, 0.1)
    mean[:, :2000] = 0.7
    states = rng.random((2000, 44)) < 0.1
    mean[:, :960] *= np.where(np.repeat(states[:, :32], 30, axis=1), 5, 1)
    mean[:, 2000:2360] *= np.where(np.repeat(states[:, 32:], 30, axis=1), 9, 1)
    return n_found(rng.poisson(mean), states[:, 32:])


def smallest_types_among_rich_ones():
    """Many well-detected genes vary on their own, and compete with the markers for the seeds."""
    rng, mean = rates(3000, 4000, -4.5, 0.6)
    mean[:, :2000] = rng.lognormal(-1, 0.5, 2000)
    mean[:, :600] *= rng.gamma(1, 1, (3000, 600))
    states = np.arange(3000)[:, None] // 10 == np.arange(10)
    mean[:, 2000:2080] += np.repeat(states, 8, axis=1)
    return n_found(rng.poisson(mean), states)


def small_state(n_cells):
    """It has the first 30 genes. Return the number of active cells in each row that has several of them."""
    rng = np.random.default_rng(0)
    raw = rng.poisson(np.r_[np.full(30, 0.08), rng.lognormal(-1.5, 0.8, 3_000)], (8_000, 3_030))
    raw[:n_cells, :30] += rng.poisson(2, (n_cells, 30))
    programs = run(raw).programs
    return (programs.activity > 0.5).sum(axis=0)[programs.selected[:30].sum(axis=0) >= 3].tolist()
