"""`pl.sharing`."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from natsort import index_natsorted

from .. import _store
from .._docs import with_shared_text
from .._result.programs import Sharing
from ._common import axes_for, finish

_MOST_NAMED_SAMPLES, _DARKEST = 60, 30
_COLORS = LinearSegmentedColormap.from_list("evidence", ["#9ecae1", "#3182bd", "#08306b"]).with_extremes(
    under="#f0f0f0", bad="white"
)


@with_shared_text
def sharing(
    adata: AnnData,
    programs: _store.Choice = None,
    *,
    n_top_genes: int = 3,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot which samples show each program (by default, all), after a run with `within`.

    A blue tile is a sample that shows the program, darker for more evidence, and a grey one is a sample that does not.
    The most widely shared programs come first, then the private ones, and then those that are too faint in single
    samples to decide. Samples of too few cells are left out.

    Examples
    --------
    {cells}
    {made_up_samples}
    >>> sm.tl.smssvd(adata, within="donor")
    >>> sm.pl.sharing(adata)
    """
    fitted = _store.read_programs(adata, key, gene_symbols)
    labels = {program: fitted.label(program, n_top_genes) for program in fitted.chosen(programs)}
    return finish(tiles(fitted.sharing, labels, ax), show=show)


def tiles(stored: Sharing, labels: dict[int, str], ax: Axes | None) -> Axes:
    samples = [sample for sample in index_natsorted(stored.name) if not np.isnan(stored.evidence[sample]).all()]
    if not samples:
        raise ValueError("No sample has enough cells to show a program. Run with a coarser `within`.")
    shows = stored.shows[samples]
    counts, owners, are_named = shows.sum(axis=0), stored.private_to, len(samples) <= _MOST_NAMED_SAMPLES
    section = np.select([counts > 1, owners != ""], [0, 1], 2)
    place = {name: number for number, name in enumerate(stored.name[samples])}
    rows = sorted(labels, key=lambda program: (section[program], place.get(owners[program], 0), -counts[program]))
    width = 2.9 + 0.065 * max(map(len, labels.values())) + 0.22 * min(len(samples), _MOST_NAMED_SAMPLES)
    ax = axes_for(ax, width, 1.4 + 0.19 * len(rows))

    evidence = np.maximum(stored.evidence[np.ix_(samples, rows)].T, 0.5)
    edges = (np.arange(size + 1) - 0.5 for size in (len(samples), len(rows)))
    mesh = ax.pcolormesh(*edges, evidence, cmap=_COLORS, norm=LogNorm(1, _DARKEST), edgecolors="white", lw=are_named)
    bar = ax.figure.colorbar(mesh, ax=ax, label="evidence", extend="both", shrink=min(1, 10 / len(rows)), anchor=(0, 1))
    bar.set_ticks([1, 3, 10, 30], labels=["1", "3", "10", "30"])
    ax.set_yticks(range(len(rows)), [labels[program] for program in rows], fontsize=8)
    ax.set_xticks(
        range(len(samples) * are_named), stored.name[samples][: len(samples) * are_named], rotation=90, fontsize=8
    )
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"{len(samples)} samples")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    for boundary in np.flatnonzero(np.diff(section[rows])):
        ax.axhline(boundary + 0.5, color="black", lw=0.8)
    for row, program in enumerate(rows):
        note = (f"shared by {counts[program]}", f"private to {owners[program]}", "undecided")[section[program]]
        ax.annotate(note, (1, row), (4, 0), ax.get_yaxis_transform(), "offset points", va="center", fontsize=8)
    return ax
