import matplotlib.pyplot as plt
import numpy as np
import pytest

from helpers import keys_of
from smssvd_sc import pl, tl

PLOTS = [pl.projection_score, pl.biplot, pl.overview, lambda adata, **options: pl.loadings(adata, 0, **options)]

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize("plot", PLOTS)
def test_draws_on_the_given_axes_and_keeps_names_as_text(fitted, plot):
    fitted.var_names = [rf"$\nope{{{j}$" for j in range(300)]
    before, (figure, ax) = keys_of(fitted), plt.subplots()
    assert plot(fitted, ax=ax, show=False) is ax
    figure.canvas.draw()  # raises if a name is parsed as a formula
    assert plt.get_fignums() == [figure.number]
    assert keys_of(fitted) == before


@pytest.mark.parametrize("plot", PLOTS)
def test_shows_once_and_works_on_a_subset(fitted, plot, monkeypatch):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf().canvas.draw()))
    assert plot(fitted[:50, ::2], show=True) is None
    assert len(shown) == 1


def test_the_star_marks_the_chosen_subset(adata):
    tl.smssvd(adata, 3, flavor="paper")
    ax = pl.projection_score(adata, show=False)
    column, n_dims = ax.lines[0].get_xydata()[0].astype(int)
    scores = ax.images[0].get_array()
    assert scores[n_dims - 1, column] == scores.max() == adata.uns["smssvd"]["signals"]["projection_score"][0]


@pytest.mark.parametrize("color", [None, "type", "g3"])
def test_the_biplot_separates_selected_genes(fitted, color):
    ax = pl.biplot(fitted, color=color, show=False)
    n_selected = fitted.uns["smssvd"]["signals"]["n_genes"][0]
    assert [len(points.get_offsets()) for points in ax.collections[-2:]] == [300 - n_selected, n_selected]
    assert len(ax.collections[0].get_offsets()) == 240
    assert "type_colors" not in fitted.uns


def test_loadings_has_a_panel_for_each_signal(fitted):
    panels = pl.loadings(fitted, n_genes=6, show=False)
    assert [ax.images[0].get_array().shape for ax in panels] == [
        (6, d) for d in fitted.uns["smssvd"]["signals"]["n_dims"]
    ]


def test_the_overview_has_a_segment_for_each_component(fitted):
    widths = [bar.get_width() for bar in pl.overview(fitted, show=False).patches]
    np.testing.assert_allclose(widths, fitted.uns["smssvd"]["variance_ratio"])


def test_bad_requests_open_no_figure(fitted):
    with pytest.raises(ValueError, match="no signal 7"):
        pl.projection_score(fitted, 7)
    with pytest.raises(KeyError, match="neither"):
        pl.biplot(fitted, color="nope")
    with pytest.raises(ValueError, match="from 0 to 4"):
        pl.biplot(fitted, components=(0, 5))
    assert not plt.get_fignums()
