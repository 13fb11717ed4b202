"""What `tl.cell_types` reads from a stored result and from the matrix."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .. import _store
from .._inputs import matrix_of
from .._matrix import as_source, sparse_columns
from .._messages import warn
from .._naming.classifier import Cells, Classifier
from .._naming.gene_sets import comparable
from .._naming.markers import Profiles
from .._types import Floats, Ints

_MOST_RATIO = 2.0  # between the markers' real and denoised sums


def profiles_of(stored: _store.Stored) -> tuple[Profiles, Ints]:
    """Also return the genes' columns in the object. Of genes with one name, the most variable stays."""
    names, effects = pd.Index(map(comparable, stored.names)), stored.result.effects
    by_spread = np.argsort(-np.linalg.norm(effects, axis=1), kind="stable")
    genes = np.sort(by_spread[~names[by_spread].duplicated() & effects[by_spread].any(axis=1)])
    mean = stored.result.mean[genes] - _floor(stored)
    if not has_mean_expression(stored):
        raise ValueError(
            "Cell types need the mean expression of each gene, and this run was not centred, or was on centred values. "
            "Run `tl.smssvd` on log-normalised values, with `zero_center=True`."
        )
    n_genes = stored.result.n_projection_genes if stored.result.flavor.has_programs else 0
    centres = stored.result.linear_scores if stored.result.clusters is None else stored.result.clusters.centres
    return Profiles(
        names[genes], mean, effects[genes], max(n_genes, len(genes)), centres / stored.result.score_deviations
    ), genes


def cells_of(stored: _store.Stored, classifier: Classifier, columns: Ints) -> Cells:
    """Read the markers in one pass, if the matrix is still the one that was decomposed."""
    scores, total = stored.result.linear_scores / stored.result.score_deviations, typical_total(stored)
    genes, adata, layer = classifier.genes, stored.adata, stored.result.params.get("layer")
    try:
        matrix = matrix_of(adata, layer if layer in adata.layers else None)
    except ValueError:
        return Cells(scores, total)
    if not len(genes):
        return Cells(scores, total)
    values = sparse_columns(as_source(matrix), columns[genes], np.full(len(genes), _floor(stored)))
    if not _are_on_the_scale_of(values, classifier.profiles.denoised(scores.mean(axis=0), genes)):
        if stored.result.is_count_like:
            warn(
                "The matrix is no longer the log-normalised one of the run, as after scaling, so the types could not "
                "be confirmed in it. Put those values back, in `X` or in the run's layer."
            )
        return Cells(scores, total)
    shape = adata.n_obs, len(columns)
    return Cells(
        scores, total, sp.csr_array((values.data, genes.astype(np.int32)[values.indices], values.indptr), shape)
    )


def has_mean_expression(stored: _store.Stored) -> bool:
    means = stored.result.mean[stored.result.effects.any(axis=1)] - _floor(stored)
    return bool(stored.result.params["zero_center"] and len(means) and np.median(means) > 1e-6)


def typical_total(stored: _store.Stored) -> float:
    """Return NaN if a constant was added to the values, which hides their shares of the counts."""
    return np.nan if _floor(stored) or (total := stored.result.cell_total) is None else float(np.expm1(total[0]))


def _floor(stored: _store.Stored) -> float:
    genes = stored.result.programs and stored.result.programs.genes
    return float(np.median(genes.floor)) if genes else 0.0


def _are_on_the_scale_of(values: sp.csr_array, expected_means: Floats) -> bool:
    ratio = values.data.sum(dtype=np.float64) / values.shape[0] / max(expected_means.sum(), 1e-12)
    are_raw_counts = not (values.data[:10_000] % 1).any() and abs(ratio - 1) > 0.01
    return bool(1 / _MOST_RATIO < ratio < _MOST_RATIO and values.data.min() > -1e-3 and not are_raw_counts)
