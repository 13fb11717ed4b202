"""Choosing Pi with the user's own function."""

import numpy as np

from ..._types import Floats
from ..input.options import SubspaceChooser
from ..loop import Choice, Chooser, Selection
from ..residual import Residual

_LEAST_OVERLAP = 1e-6


def custom_chooser(function: SubspaceChooser, max_signal_dim: int) -> Chooser:
    def choose(residual: Residual, wanted: int) -> Choice | None:
        if residual.is_exhausted():
            return None
        genes, max_dim = np.arange(len(residual.loadings)), min(wanted, max_signal_dim)
        values = residual.columns(genes)
        if (answer := function(values.copy(), max_dim)) is None:
            if not residual.n_removed:
                raise ValueError("`subspace` returned None at once. It must give a first signal before it stops.")
            return None
        basis = _checked(np.asarray(answer, dtype=np.float64), len(values), max_dim)
        return residual.span(_directions_towards(basis, values, residual.noise_floor)), Selection(genes)

    return choose


def _checked(basis: Floats, n_cells: int, max_dim: int) -> Floats:
    basis = basis[:, None] if basis.ndim == 1 else basis
    if basis.ndim != 2 or len(basis) != n_cells or not 1 <= basis.shape[1] <= max_dim:
        raise ValueError(f"`subspace` must return {n_cells} rows and 1 to {max_dim} columns, not {basis.shape}.")
    if not np.isfinite(basis).all():
        raise ValueError("`subspace` returned NaN or infinity. It must return finite numbers.")
    return basis


def _directions_towards(basis: Floats, values: Floats, noise_floor: float) -> Floats:
    """Theorem 1 needs Pi within the span of the genes, so take the least-squares projection of `basis` onto it."""
    cells, singular_values, genes = np.linalg.svd(values, full_matrices=False)
    rank = max(1, int((singular_values**2 > noise_floor).sum()))
    lengths = np.linalg.norm(basis, axis=0)
    within, overlap, _ = np.linalg.svd(cells[:, :rank].T @ basis / np.where(lengths, lengths, 1), full_matrices=False)
    if overlap[0] < _LEAST_OVERLAP:
        raise ValueError("`subspace` returned vectors orthogonal to the residual. Derive them from its first argument.")
    return genes[:rank].T @ (within[:, overlap >= _LEAST_OVERLAP] / singular_values[:rank, None])
