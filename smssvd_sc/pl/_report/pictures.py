"""Small pictures of one activity, as HTML. A hundred figures of 100,000 points each would take minutes."""

import io
from base64 import b64encode
from collections.abc import Callable
from html import escape
from string import ascii_lowercase, ascii_uppercase

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.image import imsave
from scipy.ndimage import uniform_filter

from ..._matrix import spread_cells
from ..._naming.classifier import UNKNOWN
from ..._result.programs import ACTIVE
from ..._stats.sample_means import active_cells_by_group
from ..._types import Bools, Floats
from .._common import ACTIVITY_COLORS, axes_for, finish
from .._embedding import is_spatial

_PIXELS, _SHADES, _BRIGHTEST = 220, 12, 1.5  # few shades compress well
_GROUPS_IN_VIEW, _BINS, _MOST_POINTS = 10, 40, 30_000
_TYPE_COLORS = [plt.get_cmap("tab20")(shade) for shade in (*range(0, 20, 2), *range(1, 20, 2)) if shade // 2 != 7]


class OnEmbedding:
    """Colours each pixel by the mean of the cells near it."""

    def __init__(self, positions: Floats, basis: str, cells: Bools, title: str) -> None:
        if positions.ndim != 2 or positions.shape[1] < 2:
            raise ValueError(f"The embedding {basis!r} has fewer than two columns. Pass another `basis`.")
        self._known, self._title = np.isfinite(positions[:, :2]).all(axis=1) & cells, title
        points = positions[self._known, :2].astype(float)
        points -= points.min(axis=0, initial=np.inf)
        self._points = points * [1, -1 if is_spatial(basis) else 1]
        x, y = (3 + points / (points.max(initial=0) or 1) * (_PIXELS - 7)).astype(int).T
        self._pixel = (y if is_spatial(basis) else _PIXELS - 1 - y) * _PIXELS + x
        self._width = int(np.clip(150 / np.sqrt(len(points) + 1), 2, 6))
        self._density = self._smoothed(np.ones(len(points)))

    def __call__(self, activity: Floats) -> str:
        covered = self._density > 0.5 / self._width**2
        mean = self._smoothed(activity[self._known]) / np.where(covered, self._density, 1)
        colors = ACTIVITY_COLORS(np.round(np.clip(mean / _BRIGHTEST, 0, 1) * _SHADES) / _SHADES, bytes=True)
        colors[~covered] = 255
        imsave(png := io.BytesIO(), colors, format="png")
        return _figure(_image(png, "activity"), f"{self._title}: grey is 0, darkest is {_BRIGHTEST}")

    def of_types(self, types: pd.Categorical) -> str:
        return plotted(lambda: self._draw_types(types[self._known]), f"Cell types on the {self._title}")

    def _draw_types(self, types: pd.Categorical) -> Axes:
        """Write a letter on each type's cells, since thirty colours cannot be told apart and numbers mean programs."""
        ax, shown = axes_for(None, 11, 6.5), spread_cells(len(types), _MOST_POINTS)
        points, types = self._points[shown], types[shown].remove_unused_categories()
        size = np.clip(20_000 / len(points), 2, 20)
        for number, name in enumerate(types.categories, 1):
            own = points[types == name]
            color = "#cccccc" if name == UNKNOWN else _TYPE_COLORS[(number - 1) % len(_TYPE_COLORS)]
            letter = (ascii_uppercase + ascii_lowercase)[(number - 1) % 52] * (1 + (number - 1) // 52)
            ax.scatter(own[:, 0], own[:, 1], s=size, color=color, linewidths=0, label=f"{letter} {name}")
            if name != UNKNOWN:
                middle = own[np.square(own - np.median(own, axis=0)).sum(axis=1).argmin()]
                ax.annotate(letter, middle, ha="center", va="center", fontsize=9, weight="bold")
        legend = ax.legend(
            loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8, ncols=1 + len(types.categories) // 36
        )
        for handle in legend.legend_handles:
            handle.set_sizes([30])  # type: ignore[union-attr]
        ax.set_axis_off()
        return ax

    def _smoothed(self, values: Floats) -> Floats:
        return uniform_filter(np.bincount(self._pixel, values, _PIXELS**2).reshape(_PIXELS, -1), self._width)


class ByGroup:
    """Lists the groups in which most cells are active."""

    def __init__(self, groups: pd.Categorical) -> None:
        self._groups = groups

    def shares(self, activity: Floats) -> pd.Series:
        n_active = active_cells_by_group(activity[:, None] > ACTIVE, self._groups)[0]
        return (n_active / self._groups.value_counts().loc[n_active.index]).nlargest(_GROUPS_IN_VIEW)

    def __call__(self, activity: Floats) -> str:
        rows = (
            f'<tr><td>{escape(str(group))}</td><td class="bar"><b style="width:{share:.0%}"></b></td>'
            f"<td>{share:.0%}</td></tr>"
            for group, share in self.shares(activity).items()
        )
        return _figure(f"<table>{''.join(rows)}</table>", "active cells, by group")


def histogram(activity: Floats) -> str:
    low, high = (-3, 3) if activity.min() < 0 else (0, 2)
    heights = np.log1p(np.histogram(np.clip(activity, low, high), _BINS, (low, high))[0])
    bars = (
        f'<b class="{"on" if edge >= ACTIVE else "off"}" style="height:{height:.0%}"></b>'
        for edge, height in zip(np.linspace(low, high, _BINS, endpoint=False), heights / heights.max(), strict=True)
    )
    return _figure(
        f'<div class="histogram">{"".join(bars)}</div>', f"cells (log scale) by activity, from {low} to {high}"
    )


def plotted(draw: Callable[[], Axes], caption: str) -> str:
    """Embed one of the package's plots."""
    with plt.ioff():
        ax = draw()
    try:
        finish(ax, show=False)
        ax.figure.savefig(png := io.BytesIO(), format="png", dpi=90)  # type: ignore[union-attr]
    finally:
        plt.close(ax.figure)  # type: ignore[arg-type]
    return _figure(_image(png, caption), caption)


def _image(png: io.BytesIO, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{b64encode(png.getvalue()).decode()}">'


def _figure(content: str, caption: str) -> str:
    return f"<figure>{content}<figcaption>{escape(caption)}</figcaption></figure>"
