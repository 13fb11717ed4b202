import re
from pathlib import Path

import pytest

import smssvd_sc


@pytest.mark.filterwarnings("ignore")
def test_the_usage_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[1] / "docs" / "usage.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert {"X_smssvd", "X_pca", "by_phase", "without_hla", "kernel"} <= set(names["adata"].obsm)
    assert names["new"].obsm["X_smssvd"] == pytest.approx(names["adata"].obsm["X_smssvd"][:100], abs=1e-3)
    assert names["result"].scores.shape == (100, 4)


def test_the_reference_lists_every_public_function():
    page = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
    public = {f"{part}.{name}" for part in ("tl", "get", "pl", "datasets") for name in getattr(smssvd_sc, part).__all__}
    assert set(re.findall(r"^\| `([\w.]+)\(", page, re.MULTILINE)) == public | {"decompose"}
