"""Genes that a study did not measure, and that an outer join filled with zeros.

Such genes are exactly zero in all cells of that study. So are some markers of other cell types, but for each of those
there are several that are only much rarer, since expression has degrees and droplets hold ambient RNA.
"""

from functools import partial
from typing import Any

import numpy as np

from .._matrix import Source, Survey, map_rows
from .._types import Bools, Floats, Ints

_FEWEST_GENES, _FEWEST_CELLS = 24, 20
_SURELY_SEEN, _LIKELY_SEEN = 12.0, 4.0  # the cells of a group in which a gene should have been detected
_LEAST_DETECTED = 0.1
_MUCH_RARER, _ZEROS_FOR_EACH_RARE = 0.2, 3.0
_COMMON_GENES, _STRETCHES, _SEEDS, _PARTNERS = 1_000, 12, 48, 6


def unmeasured_genes(source: Source, surveyed: Survey, genes: Bools) -> Bools:
    """Mark them among the `genes`. This takes a pass only if the sampled cells suggest a join."""
    unmeasured, n_detected = np.zeros(len(genes), bool), np.nan_to_num(surveyed.moments.n_nonzero) * genes
    moments = surveyed.moments
    is_candidate = (n_detected > _LEAST_DETECTED * moments.n_cells) & (n_detected < moments.n_cells)
    if surveyed.sample.shape[0] < 2 * _FEWEST_CELLS or is_candidate.sum() < _FEWEST_GENES:
        return unmeasured
    # The genes that are highest where they are detected are seldom missed by chance.
    height = np.where(is_candidate, np.nan_to_num(moments.mean) / np.maximum(n_detected, 1), -1)
    common = np.sort(np.argsort(-height, kind="stable")[: min(_COMMON_GENES, is_candidate.sum())])
    suspects: list[Ints] = [common[lacked] for lacked in _suspects(surveyed.sample[:, common].toarray())]
    if not suspects:
        return unmeasured
    counts = np.sum(
        map_rows(source, np.arange(len(genes)), partial(_count_in_groups, suspects), "missing genes"), axis=0
    )
    for size, *of_genes in counts:
        detected = np.array(of_genes) * genes
        expected = _expected(detected[:, None], n_detected, np.array([size]), source.shape[0])[:, 0]
        if _is_a_join(detected[:, None], expected[:, None])[0]:
            unmeasured |= (detected == 0) & (expected > _LIKELY_SEEN)
    return unmeasured


def _suspects(values: Floats) -> list[Ints]:
    """Return sets of genes, each of which a group of these cells seems to lack."""
    is_detected = (values != 0).astype(np.float32)
    groups = np.hstack([_stretches(len(values)), _without_related_genes(values, is_detected)]).astype(np.float32)
    for _ in range(2):  # a first guess may hold only part of a study, which its missing genes then complete
        detected = is_detected.T @ groups
        expected = _expected(detected, is_detected.sum(axis=0), groups.sum(axis=0), len(values))
        is_lacked = (detected == 0) & (expected > _SURELY_SEEN)
        is_likely = (is_lacked.sum(axis=0) >= _PARTNERS) & (groups.sum(axis=0) >= _FEWEST_CELLS)
        is_join = is_likely & _is_a_join(detected, expected)
        groups = (is_detected @ is_lacked[:, is_likely].astype(np.float32) == 0).astype(np.float32)
    return list({genes.tobytes(): np.flatnonzero(genes) for genes in is_lacked.T[is_join]}.values())


def _stretches(n_cells: int) -> Bools:
    """Return cells x groups of consecutive cells, since joined studies mostly follow each other."""
    n_stretches = min(_STRETCHES, n_cells // (2 * _FEWEST_CELLS))
    return (np.arange(n_cells) * n_stretches // n_cells)[:, None] == np.arange(n_stretches)


def _without_related_genes(values: Floats, is_detected: Floats) -> Bools:
    """Return cells x groups, in any order of the cells: those that lack a gene and the few that go with it best.

    The genes that start a group are high wherever they are detected, and yet often zero.
    """
    share = is_detected.mean(axis=0)
    height = np.nan_to_num(values).sum(axis=0) / np.maximum(is_detected.sum(axis=0), 1)
    usual_share = np.sort(share)[np.argsort(np.argsort(height, kind="stable"))]
    seeds = np.argsort((share - usual_share) * share, kind="stable")[:_SEEDS]
    centred = is_detected - share
    correlation = centred.T @ centred[:, seeds] / np.sqrt(share * (1 - share) + 1e-9)[:, None]
    return is_detected[:, np.argsort(-correlation, axis=0)[:_PARTNERS]].sum(axis=1) == 0


def _expected(detected: Floats, in_all: Floats, sizes: Floats, n_cells: int) -> Floats:
    """Return genes x groups: in how many of its cells a group should detect a gene, going by the other cells."""
    expected = (in_all[:, None] - detected) * sizes / np.maximum(n_cells - sizes, 1)
    depth = detected.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-9)
    return expected * np.minimum(depth, 1) * (n_cells - sizes >= _FEWEST_CELLS)


def _is_a_join(detected: Floats, expected: Floats) -> Bools:
    is_due = expected > _SURELY_SEEN
    n_zero = (is_due & (detected == 0)).sum(axis=0)
    n_rare = (is_due & (detected > 0) & (detected < _MUCH_RARER * expected)).sum(axis=0)
    return (n_zero >= _FEWEST_GENES) & (n_zero > _ZEROS_FOR_EACH_RARE * n_rare)


def _count_in_groups(suspects: list[Ints], rows: Any) -> Floats:
    """Return a row for each set of genes: the cells that lack them all, and then each gene's detections in those."""
    is_detected = (rows != 0).astype(np.float32)
    groups = np.column_stack([is_detected[:, genes].sum(axis=1) == 0 for genes in suspects]).astype(np.float64)
    return np.column_stack([groups.sum(axis=0), (is_detected.T @ groups).T])
