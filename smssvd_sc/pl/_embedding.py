"""`pl.embedding`, and telling apart the slides of a spatial one."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize

from .. import _store
from .._arguments import require_count
from .._docs import with_shared_text
from .._inputs import column, column_or_values, embedding_of, group_labels
from .._messages import warn
from .._types import Bools, Floats
from ._common import (
    ACTIVITY_COLORS,
    SCANPY_PLOTS,
    closing_on_error,
    finish,
    panels_for,
    refuse,
    save_figure,
    stand_in,
    wrapped,
)
from ._values import values_to_show

_PANELS_BY_DEFAULT = 12
_BRIGHTEST_CELLS, _LETTERS_IN_A_TITLE = 5, 36
_BY_PANEL = ("title", "vmin", "vmax", "vcenter", "norm", "marker")
_SLIDE_COLUMNS = ("library_id", "slide", "slide_id", "section")


@with_shared_text
def embedding(
    adata: AnnData,
    basis: str = "umap",
    signals: _store.Choice = None,
    *,
    programs: _store.Choice = None,
    n_top_genes: int = 3,
    library_key: str | None = None,
    ncols: int = 4,
    gene_symbols: str | None = None,
    key: str | None = None,
    ax: Axes | None = None,
    show: bool | None = None,
    **kwargs: Any,
) -> Any:
    """Show where programs or signals (by default, the first 12 signals) are active, each titled by its genes.

    Colours are a program's activity, or a signal's standard deviations from the run's median cell.

    Parameters
    ----------
    basis
        An embedding in `obsm`, with or without its `X_`: "umap", "tsne", "spatial". The last has y downwards.
    programs
        True for the first 12 programs, or their numbers.
    library_key
        The column of `obs` that names the slides, each of which gets its own panels. For a spatial embedding it is
        found as in `pl.report`. With many slides, fewer programs or signals are shown by default.
    ncols
        The number of panels side by side.
    kwargs
        Options of `sc.pl.embedding`, such as `size`, `color_map`, `title`, `save` or `return_fig`. Those that need
        the expression matrix, a graph or a third dimension are refused.

    Examples
    --------
    {fitted_cells}
    >>> sm.pl.embedding(adata, "umap", programs=[0, 1])
    """
    require_count("ncols", ncols)
    refuse(kwargs, "pl.embedding", ("color", "layer", "use_raw", "groups", "edges", "arrows"), projection="2d")
    stored = _store.read(adata, key, gene_symbols)
    positions = embedding_of(adata, basis)
    if "mask_obs" in kwargs:
        kwargs["mask_obs"] = np.asarray(column_or_values(adata, "obs", kwargs["mask_obs"], "mask_obs"))
    slides = _cells_by_slide(adata, basis, library_key, kwargs.get("mask_obs"), has_room=ax is None)
    values = values_to_show(stored, signals, programs, n_top_genes, max(1, _PANELS_BY_DEFAULT // len(slides)))
    save, return_fig = kwargs.pop("save", None), kwargs.pop("return_fig", None)
    spacing = {name: kwargs.pop(name) for name in ("wspace", "hspace") if name in kwargs}
    options: dict[str, Any] = {"frameon": False, "size": float(np.clip(40_000 * len(slides) / adata.n_obs, 0.5, 60))}
    if "cmap" not in kwargs:  # grey at zero, so that cells without it stay visible
        options["color_map"] = ACTIVITY_COLORS if values.are_programs else "coolwarm"
    by_column = _options_by_panel(options | kwargs, values.table.shape[1])

    with closing_on_error():
        panels = panels_for(ax, len(by_column) * len(slides), ncols, 3.6, 3.0)
        contents = product(zip(values.table.items(), by_column, strict=True), slides.items())
        for panel, (((label, of_cells), given), (slide, cells)) in zip(panels, contents, strict=True):
            settings = dict(given)
            title = (
                wrapped(label, _LETTERS_IN_A_TITLE) if (title := settings.pop("title", None)) is None else str(title)
            )
            if not settings.keys() & {"vmin", "vmax", "vcenter", "norm"}:
                settings["norm"] = _color_scale(of_cells.to_numpy(), from_zero=values.are_programs)
            if "mask_obs" in settings:
                settings["mask_obs"] = settings["mask_obs"][cells]
            if np.ndim(settings["size"]):
                settings["size"] = np.asarray(settings["size"])[cells]
            shown = stand_in(cells.sum(), {basis: positions[cells]})
            shown.obs["value"] = of_cells.to_numpy()[cells]
            SCANPY_PLOTS.embedding(shown, basis, color="value", ax=panel, show=False, save=False, **settings)
            panel.set_title(title if slide is None else f"{title}\n{slide}", fontsize=10)
            if is_spatial(basis):
                panel.set_aspect("equal")
                panel.yaxis.set_inverted(True)  # image coordinates
        figure: Any = panels[0].figure
        if ax is None:
            figure.get_layout_engine().set(**spacing)
            if values.left_out:
                figure.supxlabel(values.left_out, fontsize=10, color="grey")
        finish(panels, show=False)
        save_figure(figure, basis, save)
    return figure if return_fig else finish(panels[0] if len(panels) == 1 else panels, show=show)


def _cells_by_slide(
    adata: AnnData, basis: str, library_key: str | None, mask: Bools | None, *, has_room: bool
) -> dict[Any, Bools]:
    """Return the cells of each slide that the mask shows, or all cells under None."""
    every = np.ones(adata.n_obs, bool)
    if not is_spatial(basis) and library_key is None:
        return {None: every}
    visible, slides = every if mask is None else mask.astype(bool), slides_of(adata, library_key)
    shown = [] if slides is None else slides[visible].remove_unused_categories().categories
    by_slide = {name: slides == name for name in shown}
    if len(by_slide) > 1 and not has_room:
        warn("The object has several slides, which `ax` draws over each other. Plot one slide's cells at a time.")
        return {None: every}
    if not by_slide and share_places(embedding_of(adata, basis)[visible]):
        warn("Many cells share their coordinates, as several slides do, and hide each other. Pass `library_key`.")
    return by_slide or {None: every}


def _options_by_panel(options: dict[str, Any], n_panels: int) -> list[dict[str, Any]]:
    lists = {name: options[name] for name in _BY_PANEL if isinstance(options.get(name), list | tuple)}
    for name, items in lists.items():
        if len(items) not in (1, n_panels):
            raise ValueError(f"`{name}` has {len(items)} entries for {n_panels} panels. Give one, or one for each.")
    return [options | {name: items[panel % len(items)] for name, items in lists.items()} for panel in range(n_panels)]


def _color_scale(values: Floats, *, from_zero: bool) -> Normalize:
    # A few cells must not use up the colours, and yet a state of a few cells must show.
    reach = np.sort(np.abs(values))[-min(len(values), max(_BRIGHTEST_CELLS, len(values) // 1000))]
    return Normalize(0, max(reach, 1)) if from_zero else CenteredNorm(0, reach or 1)


def is_spatial(basis: str) -> bool:
    return basis.removeprefix("X_") == "spatial"


def slides_of(adata: AnnData, library_key: str | None) -> pd.Categorical | None:
    """Use the user's column, or the one whose values are the keys of `uns["spatial"]`, or one with a usual name."""
    listed = adata.uns.get("spatial")
    if library_key is None and isinstance(listed, Mapping) and len(listed) > 1:
        columns = (
            name for name in adata.obs.columns if column(adata, "obs", name, "library_key").isin(list(listed)).all()
        )
        library_key = next(columns, None)
    library_key = library_key or next((name for name in _SLIDE_COLUMNS if name in adata.obs.columns), None)
    if library_key is None:
        return None
    column(adata, "obs", library_key, "library_key")
    slides = group_labels(adata, library_key)
    return slides if len(slides.categories) > 1 else None


def share_places(positions: Floats) -> bool:
    """Tell whether many cells lie exactly on others, as the spots of several slides do."""
    return bool(pd.DataFrame(positions[np.isfinite(positions).all(axis=1)]).duplicated().mean() > 0.1)
