import doctest
import inspect
import re
from pathlib import Path

import pytest

import smssvd_sc

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.filterwarnings("ignore")
def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = "".join(
        (DOCS / name).read_text(encoding="utf-8")
        for name in ("usage.md", "names.md", "conditions.md", "cohorts.md", "studies.md", "extensions.md")
    )
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert {"X_smssvd", "X_pca", "by_phase", "without_hla", "kernel"} <= set(names["adata"].obsm)
    assert names["new"].obsm["X_smssvd"] == pytest.approx(names["adata"].obsm["X_smssvd"][:100], abs=1e-3)
    assert names["result"].scores.shape == (100, 4)


@pytest.mark.filterwarnings("ignore")
def test_the_page_on_bulk_data_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "bulk.md").read_text("utf-8"), re.DOTALL)), names)
    assert set(names["traits"].query("p_adjusted < 0.001")["trait"]) == {"age"}


MODULES = [smssvd_sc, smssvd_sc.tl, smssvd_sc.get, smssvd_sc.pl, smssvd_sc.datasets]
FUNCTIONS = [own for module in MODULES for name in module.__all__ if inspect.isfunction(own := getattr(module, name))]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: f"{function.__module__}.{function.__name__}")
def test_every_function_has_an_example_that_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "".join(example.source for example in doctest.DocTestParser().get_examples(function.__doc__))
    assert f".{function.__name__}(" in code
    assert not re.search(r"^ *\{\w+\}$", function.__doc__, re.MULTILINE)
    exec(code, {})


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: f"{function.__module__}.{function.__name__}")
def test_every_parameter_is_documented(function):
    listed = re.findall(r"^(\w+(?:, \w+)*)\n    \S", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) == set(", ".join(listed).split(", "))


def test_the_versions_agree():
    for name, pattern in {"CITATION.cff": r"\nversion: (\S+)", "r/DESCRIPTION": r"\nVersion: (\S+)"}.items():
        assert re.search(pattern, (DOCS.parent / name).read_text("utf-8"))[1] == smssvd_sc.__version__


def test_every_public_function_has_a_page():
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    parts = ("tl", "get", "pl", "datasets")
    public = {f"{part}.{name}" for part in parts for name in getattr(smssvd_sc, part).__all__} | {*smssvd_sc.__all__}
    assert set(re.findall(r"^   ([\w.]+)$", page, re.MULTILINE)) == public - {*parts}
