"""The one-page report."""

import base64
import html
import io
import json
import os
import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest

from helpers import cells, counts
from smssvd_sc import get, pl, tl

NASTY = '</script><img src=x onerror="document.title=1">&$x'
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
PROBE = """<script>
const shown = query => {
  const box = document.getElementById("search");
  box.value = query;
  box.dispatchEvent(new Event("input"));
  const visible = kind => [...document.querySelectorAll(kind)]
    .sort((a, b) => a.dataset.program - b.dataset.program).map(own => own.offsetHeight > 0);
  return ["#programs tbody tr", "section"].map(visible);
};
const seen = {title: document.title, images: document.images.length, text: document.body.innerText};
for (const query of ["G25 ", "mine", "nothing", ""]) seen[query] = shown(query);
const heading = [...document.querySelectorAll("#programs th")].find(own => own.textContent == "strength");
seen.orders = [1, 2].map(() => {
  heading.click();
  return [...document.querySelectorAll("#programs tbody tr")].map(row => +row.dataset.program);
});
document.body.textContent = JSON.stringify(seen);
</script>"""


@pytest.fixture
def named():
    adata = cells()
    adata.var_names = [NASTY, *adata.var_names[1:]]
    adata.obs["type"] = adata.obs["type"].cat.rename_categories([NASTY, "b", "c"])
    adata.obsm["X_umap"] = np.column_stack([np.arange(240) % 3, np.linspace(0, 1, 240)])
    tl.smssvd(adata)
    tl.annotate(adata, names={0: f"mine {NASTY}"})
    return adata


def probed(page, script):
    page.write_text(page.read_text(encoding="utf-8").replace("</body>", f"{script}</body>"), encoding="utf-8")
    flags = [*QUIET.split(), "--disable-sync", "--headless", "--dump-dom", f"--user-data-dir={page.parent / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, text=True, check=True, timeout=120)
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout, re.DOTALL)[1]))


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_browser_folds_children_and_hides_technical_rows(adata, tmp_path):
    tl.smssvd(adata)
    adata.uns["smssvd"]["programs"] |= {"parent": np.array([-1, 0, -1]), "follows_depth": np.arange(3) == 2}
    pl.report(adata, page := tmp_path / "page.html")
    script = """<script>
    const rows = () => [...document.querySelectorAll("#programs tbody tr")].map(row => +(row.offsetHeight > 0));
    const after = selector => { document.querySelector(selector).click(); return rows(); };
    document.body.textContent = JSON.stringify([rows(), after("[aria-expanded]"), after("#technical")]);
    </script>"""
    assert probed(page, script) == [[1, 1, 0], [1, 0, 0], [1, 0, 1]]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_browser_shows_names_as_text_searches_by_gene_and_sorts(named, tmp_path):
    pl.report(named, page := tmp_path / "page.html", groupby="type")
    seen = probed(page, PROBE)
    assert (seen["title"], seen["images"]) == ("Gene programs", 4)
    assert f"0: mine {NASTY}" in seen["text"]
    assert seen["G25 "] == [["g25" in genes for genes in get.programs(named)["genes"]]] * 2
    assert seen["mine"] == [[True, False, False]] * 2
    assert (seen["nothing"], seen[""]) == ([[False] * 3] * 2, [[True] * 3] * 2)
    weakest_first = get.programs(named)["strength"].argsort().tolist()
    assert seen["orders"] == [weakest_first, weakest_first[::-1]]


def test_the_page_is_self_contained_and_draws_each_program_where_it_is_active(named, tmp_path):
    pl.report(named, page := tmp_path / "page.html", groupby="type")
    text = page.read_text(encoding="utf-8")
    assert NASTY not in text
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', text))
    types = get.activity(named).groupby(np.arange(240) % 3).mean().idxmax()
    pictures = sorted(re.findall(r'<section id="program-(\d).*?alt="activity" [^,]*,([^"]*)', text))
    for kind, (_, encoded) in zip(types, pictures, strict=True):
        green = plt.imread(io.BytesIO(base64.b64decode(encoded)))[..., 1]
        assert round(green.mean(axis=0).argmin() / 110) == kind


def test_the_page_holds_the_preparation_and_needs_no_embedding(adata, tmp_path):
    adata.X = counts()[0]
    tl.smssvd(adata, max_genes=123)
    pl.report(adata, page := tmp_path / "page.html")
    text = page.read_text(encoding="utf-8")
    assert "Each cell was scaled to a total of" in text
    assert "<td>max_genes</td><td>123</td>" in text
    assert text.count('class="histogram"') == len(get.programs(adata))


def test_the_page_shows_the_findings_and_the_groups_of_each_program(named, tmp_path):
    named.obs["sample"] = np.arange(240) % 12
    findings = tl.compare(named, "type", sample_key="sample", reference="b")
    pl.report(named, page := tmp_path / "page.html", groupby="type", findings=findings)
    text, significant = page.read_text(encoding="utf-8"), findings[findings["p_adjusted"] < 0.05]
    assert f"{len(significant)} of {findings['tested'].sum()} tests have" in text
    assert all(f">{effect:+.3g}<" in text for effect in significant["effect"])
    assert ">b 100%<" in text
    assert text.index("<img") < text.index('id="findings"')
    assert NASTY not in text


def test_the_page_of_new_cells_holds_their_warning(adata, fitted, tmp_path):
    adata = adata[:, :290].copy()
    with pytest.warns(UserWarning, match="are missing"):
        tl.project(adata, fitted)
    pl.report(adata, page := tmp_path / "page.html")
    assert "10 genes of the reference are missing" in page.read_text(encoding="utf-8")


def test_slides_that_share_coordinates_are_not_blended(fitted, tmp_path):
    fitted.obsm["spatial"] = np.tile(np.column_stack(np.divmod(np.arange(120.0), 12)), (2, 1))
    with pytest.warns(UserWarning, match="share their coordinates"):
        pl.report(fitted, page := tmp_path / "page.html")
    assert 'alt="activity"' not in page.read_text(encoding="utf-8")
    fitted.obs["library_id"] = np.repeat(["left", "right"], 120)
    pl.report(fitted, page)
    assert page.read_text(encoding="utf-8").count('alt="activity"') == 2 * len(get.programs(fitted))


def test_a_bad_request_leaves_the_file_as_it_was(named, tmp_path):
    (page := tmp_path / "page.html").write_text("old")
    with pytest.raises(KeyError, match="no embedding 'tsne'"):
        pl.report(named, page, basis="tsne")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
