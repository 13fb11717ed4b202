"""`pl.loadings`."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .. import _store
from .._arguments import require_count
from .._docs import with_shared_text
from ._common import ACTIVITY_COLORS, finish, panels_for, wrapped

_FEWEST_COLUMNS = 4
_MOST_TICKS, _LETTERS_IN_A_TITLE = 6, 26


@with_shared_text
def loadings(
    adata: AnnData,
    signals: _store.Choice = None,
    *,
    programs: _store.Choice = None,
    n_genes: int = 15,
    color_map: str = "RdBu_r",
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | list[Axes] | None:
    """Plot the top genes of some signals (by default, all), one panel of genes x components for each.

    Colours are effects in the units of X. For the paper's flavor they are loadings, and genes outside the signal's
    subset are named in grey. With `ax`, choose one signal. `programs` (True for all, or some numbers) draws a bar of
    evidence for each of their top genes instead.

    Parameters
    ----------
    {adata}
    {signals}
    {programs}
    n_genes
        How many genes to show in each panel.
    {color_map}
    {gene_symbols}
    {key}
    {ax}

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.loadings(adata, programs=[0, 1])
    """
    require_count("n_genes", n_genes)
    stored = _store.read(adata, key, gene_symbols)
    if _store.wants_programs(signals, programs):
        return _of_programs(_store.StoredPrograms(stored), programs, n_genes, ax, show=show)
    numbers = _store.chosen_signals(stored, signals)
    tops = [stored.top_genes(signal, n_genes) for signal in numbers]
    if lost := [signal for signal, genes in zip(numbers, tops, strict=True) if not len(genes)]:
        if len(lost) == len(numbers) or signals is not None:
            raise ValueError(f"No gene of signal {lost[0]} is left. Plot the object as it was before subsetting.")
        numbers = [signal for signal in numbers if signal not in lost]
    n_columns = max(_FEWEST_COLUMNS, round(len(numbers) ** 0.5))
    panels = panels_for(ax, len(numbers), n_columns, 2.6, 0.9 + 0.16 * n_genes)
    for panel, signal in zip(panels, numbers, strict=True):
        _draw(panel, stored, signal, n_genes, color_map)
    return finish(panels[0], show=show) if len(panels) == 1 else finish(panels, show=show)


def _of_programs(
    fitted: _store.StoredPrograms, programs: _store.Choice, n_genes: int, ax: Axes | None, *, show: bool | None
) -> Axes | list[Axes] | None:
    if not (chosen := fitted.chosen(programs)):
        raise ValueError("Nothing in this result stands out from noise, so it has no programs to show.")
    panels = panels_for(ax, len(chosen), max(_FEWEST_COLUMNS, round(len(chosen) ** 0.5)), 2.6, 1.1 + 0.16 * n_genes)
    for panel, program in zip(panels, chosen, strict=True):
        top = fitted.members[fitted.members["program"] == program].head(n_genes)
        panel.barh(range(len(top)), top["evidence"], color=ACTIVITY_COLORS(0.6))
        panel.set_yticks(range(len(top)), top["gene"], fontsize=8)
        panel.set(xlabel="loading" if fitted.are_components else "evidence (t)", ylim=(n_genes - 0.4, -0.6))
        panel.set_title(wrapped(fitted.label(program, 1), _LETTERS_IN_A_TITLE), fontsize=9)
    return finish(panels[0], show=show) if len(panels) == 1 else finish(panels, show=show)


def _draw(ax: Axes, stored: _store.Stored, signal: int, n_genes: int, color_map: str) -> None:
    components, genes = stored.result.components(signal), stored.top_genes(signal, n_genes)
    values = stored.result.sizes[np.ix_(genes, components)]
    by_component = np.argsort(np.abs(values).argmax(axis=1), kind="stable")
    genes, values, reach = genes[by_component], values[by_component], np.abs(values).max()
    image = ax.imshow(values, cmap=color_map, vmin=-reach, vmax=reach, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax).ax.tick_params(labelsize=8)
    ax.set_yticks(range(len(genes)), stored.names[genes], fontsize=8)
    for label, selected in zip(ax.get_yticklabels(), stored.result.selected[genes, signal], strict=True):
        label.set_color("black" if selected else "grey")
    ticks = np.arange(0, len(components), -(-len(components) // _MOST_TICKS))
    ax.set_xticks(ticks, [str(component) for component in components[ticks]], fontsize=8)
    ax.set(xlabel="component", title=f"Signal {signal}")
