"""Data with known signals."""

import numpy as np
from anndata import AnnData

from ._arguments import require_count
from ._types import Floats

__all__ = ["synthetic"]

_SIGNAL_DECAY, _COMPONENT_DECAY = 0.6, 0.9


def synthetic(
    *,
    n_samples: int = 100,
    n_genes: int = 5_000,
    n_signals: int = 8,
    rank: int = 1,
    support: int = 64,
    noise: float = 0.01,
    noise_on_support: bool = True,
    disjoint: bool = False,
    random_state: int | np.random.Generator | None = 0,
) -> AnnData:
    """Draw the paper's synthetic data: orthogonal, sparse, low-rank signals plus Gaussian noise.

    Component i of signal k, both counted from 0, has the singular value 0.6^k x 0.9^i. Nothing is centred, so
    recover the signals with `zero_center=False`.

    Parameters
    ----------
    n_samples, n_genes, n_signals, rank, support
        The paper's N, P, K, d and L: each signal has `rank` dimensions, on `support` random genes.
    noise
        The standard deviation of the noise.
    noise_on_support
        False leaves the genes that carry a signal free of noise.
    disjoint
        Give each signal genes of its own.
    random_state
        The seed.

    Returns
    -------
    The data in `X`, and the truth: `obsm["true_scores"]` (V Sigma), `varm["true_loadings"]` (U),
    `varm["true_support"]` (genes x signals), and `singular_values` and `component_signal` in `uns["truth"]`.

    Examples
    --------
    >>> import smssvd_sc as sm
    >>> adata = sm.datasets.synthetic(n_signals=2, rank=2, noise=0.003)
    >>> sm.tl.smssvd(adata, flavor="paper", zero_center=False)
    """
    sizes = {"n_samples": n_samples, "n_genes": n_genes, "n_signals": n_signals, "rank": rank, "support": support}
    for name, size in sizes.items():
        require_count(name, size)
    if n_signals * rank > n_samples or support * (n_signals if disjoint else 1) > n_genes:
        raise ValueError("The signals do not fit. Raise `n_samples` or `n_genes`, or ask for fewer or smaller signals.")
    if not 0 <= noise < np.inf:
        raise ValueError(f"`noise` is a standard deviation, so it must be finite and 0 or more, not {noise!r}.")

    rng = np.random.default_rng(random_state)
    signal, position = np.divmod(np.arange(n_signals * rank), rank)
    supports = np.zeros((n_genes, n_signals), bool)
    for column in supports.T:
        free = np.flatnonzero(~supports.any(axis=1)) if disjoint else n_genes
        column[rng.choice(free, support, replace=False)] = True
    samples, loadings = np.zeros((n_samples, len(signal))), np.zeros((n_genes, len(signal)))
    for component, genes in enumerate(supports.T[signal]):
        samples[:, component] = _random_orthogonal(rng, samples)
        loadings[genes, component] = _random_orthogonal(rng, loadings[genes])

    singular_values = _SIGNAL_DECAY**signal * _COMPONENT_DECAY**position
    spread = np.where(noise_on_support | ~supports.any(axis=1), noise, 0)
    return AnnData(
        samples * singular_values @ loadings.T + rng.normal(0, spread, (n_samples, n_genes)),
        obsm={"true_scores": samples * singular_values},
        varm={"true_loadings": loadings, "true_support": supports},
        uns={"truth": {"singular_values": singular_values, "component_signal": signal}},
    )


def _random_orthogonal(rng: np.random.Generator, columns: Floats) -> Floats:
    """Draw a unit vector orthogonal to the columns."""
    vector = rng.standard_normal(len(columns))
    vector -= columns @ (np.linalg.pinv(columns) @ vector)
    if (length := np.linalg.norm(vector)) < 1e-8:
        raise ValueError("The supports are too small to keep the components orthogonal. Raise `support`.")
    return vector / length
