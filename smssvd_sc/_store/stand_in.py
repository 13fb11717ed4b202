"""What scanpy's own functions expect of a result that is stored as `"pca"`."""

from typing import Any

import numpy as np
import scanpy as sc

from .._result.decomposition import Decomposition

# Scanpy 2 names its keys after the method.
KEYS_OF_SCANPY_2 = (("obsm", "pca"), ("varm", "pca"))
_OWN = "smssvd"
_NO_INGEST = "sc.tl.ingest cannot compute these scores. Use smssvd_sc.tl.project"


def arrays_for_scanpy(result: Decomposition) -> dict[tuple[str, str], Any]:
    """`sc.tl.ingest` multiplies by PCs, so they must be the projection and not the loadings."""
    axes = result.projection.copy()
    is_scanpy_2 = hasattr(sc, "Preset") and sc.settings.preset.pca.key_added == "pca"
    return {("varm", "PCs"): axes} | dict(zip(KEYS_OF_SCANPY_2 * is_scanpy_2, (result.scores, axes), strict=False))


def summary_for_scanpy(summary: dict[str, Any], result: Decomposition) -> dict[str, Any]:
    """Give three fields scanpy's meaning, and keep ours beside them."""
    variance = (
        result.scores.var(axis=0, ddof=1, dtype=np.float64) if len(result.scores) > 1 else result.score_deviations**2
    )
    unexplained = result.variance.sum() * max(0, 1 / result.variance_ratio.sum() - 1)
    params = {name: value for name, value in result.params.items() if name not in {"mask_var", "use_highly_variable"}}
    is_linear = not (result.preparation.steps or {"n_batches", "layer", "allow_missing"} & params.keys())
    # Masked genes have zero rows already. Without the first key, or with a column that is missing, ingest fails.
    params |= {"use_highly_variable": False} if is_linear else {"mask_var": _NO_INGEST}
    theirs = {"variance": variance, "variance_ratio": variance / (variance.sum() + unexplained), "params": params}
    return summary | theirs | {_OWN: {name: summary[name] for name in theirs}}


def own_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Undo `summary_for_scanpy`."""
    return {name: value for name, value in summary.items() if name != _OWN} | summary.get(_OWN, {})
