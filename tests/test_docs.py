import re
from pathlib import Path

import pytest


@pytest.mark.filterwarnings("ignore")
def test_the_usage_page_runs():
    page = (Path(__file__).parents[1] / "docs" / "usage.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert {"X_smssvd", "X_pca", "by_phase", "without_hla", "kernel"} <= set(names["adata"].obsm)
    assert names["result"].scores.shape == (100, 4)
