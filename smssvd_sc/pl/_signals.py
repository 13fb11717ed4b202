"""The plots of the signals themselves: their variance, their genes and their Projection Scores."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .. import _store, get
from .._arguments import require_count
from .._docs import with_shared_text
from ._common import ACTIVITY_COLORS, axes_for, finish, panels_for, plural, wrapped

_MOST_ON_A_LINEAR_AXIS = 20
_FEWEST_COLUMNS = 4
_MOST_TICKS, _LETTERS_IN_A_TITLE = 6, 26
_MOST_THRESHOLDS = 9


@with_shared_text
def overview(
    adata: AnnData,
    *,
    n_top_genes: int = 4,
    color: str = "C0",
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot every signal as a bar of variance, one segment for each dimension, with its size and top genes.

    Signals that do not stand out from noise are pale.

    Parameters
    ----------
    color
        The colour of the bars.

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.overview(adata)
    """
    stored = _store.read(adata, key)
    table = get.signals(adata, n_top_genes=n_top_genes, gene_symbols=gene_symbols, key=key)
    ax = axes_for(ax, 8.5, 1.2 + 0.2 * len(table))
    for signal, noise_ratio in table["noise_ratio"].items():
        shares = stored.result.variance_ratio[stored.result.components(signal)]
        alpha = 0.35 if noise_ratio <= 1 else 1
        ax.barh(signal, shares, left=np.cumsum(shares) - shares, color=color, alpha=alpha, edgecolor="white", lw=0.3)
    sizes = [f"{row.Index}: {plural(row.n_dims, 'dim')}, {plural(row.n_genes, 'gene')}" for row in table.itertuples()]
    ax.set_yticks(table.index, sizes, fontsize=9)
    for signal, names in table["top_genes"].items():
        ax.text(1.02, signal, names, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
    if len(table) > _MOST_ON_A_LINEAR_AXIS:  # or all but a few bars would be too short to see
        ax.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
        ax.set_xlim(left=0)
        unit = 10 ** np.floor(np.log10(longest := table["variance_ratio"].max()))
        ax.set_xticks(longest // unit * unit * np.array([0, 0.1, 0.5, 1]))
        ax.tick_params(axis="x", top=True, labeltop=True)
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    ax.set(xlabel="share of variance", ylabel="signal", ylim=(len(table) - 0.4, -0.6))
    return finish(ax, show=show)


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
    n_genes
        How many genes to show in each panel.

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


@with_shared_text
def projection_score(
    adata: AnnData,
    signal: int | str = 0,
    *,
    color_map: str = "viridis",
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
) -> Axes | None:
    """Plot a signal's Projection Score against threshold and dimension, with a star on the chosen pair.

    For a gene program, thresholds are fractions of its top gene's evidence, and the star marks its selected genes.
    In the paper's flavor without `n_comps`, it is the best pair that stands out from noise. Neither need be the
    brightest cell.

    Parameters
    ----------
    signal
        The signal to show, by number or label.

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.projection_score(adata, 0)
    """
    stored = _store.read(adata, key)
    signal = _store.one_signal(stored, signal)
    chosen = stored.result.signals[signal]
    if (surface := chosen.surface) is None:
        raise ValueError("These signals came from a `subspace` function and have no score. Run without `subspace`.")
    thresholds, n_genes, scores = surface.thresholds[::-1], surface.n_genes[::-1], surface.scores[::-1]

    ax = axes_for(ax, 6.5, 4)
    extent = (-0.5, len(thresholds) - 0.5, 0.5, scores.shape[1] + 0.5)
    image = ax.imshow(scores.T, cmap=color_map, origin="lower", aspect="auto", extent=extent, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Projection Score")
    column = np.abs(thresholds - chosen.threshold).argmin()
    ax.plot(column, chosen.n_dims, "*", color="red", markeredgecolor="white", markersize=16, clip_on=False)
    ticks = np.unique(np.linspace(0, len(thresholds) - 1, _MOST_THRESHOLDS).round().astype(int))
    ax.set_xticks(ticks, [f"{thresholds[i]:.3g}\n({n_genes[i]:,})" for i in ticks], fontsize="x-small")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    title = f"Signal {signal}: {plural(chosen.n_dims, 'dimension')}, {plural(chosen.n_genes, 'gene')}"
    ax.set(xlabel="threshold (genes kept)", ylabel="dimension", title=title)
    return finish(ax, show=show)
