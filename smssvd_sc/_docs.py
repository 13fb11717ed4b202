"""Text that several docstrings share: the parameters that many functions have, and the start of their examples."""

import re
from collections.abc import Callable
from inspect import cleandoc, signature
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PARAMETERS = """
layer
    The layer to use instead of `X`.
zero_center
    Subtract each gene's mean first.
thresholds
    The gene filters to try, of which the best Projection Score wins; 0 keeps every gene. For "paper" they are
    fractions of the largest standard deviation, by default 100 from 0.01 to 1. For "refined" they are fractions
    of the evidence for a signal's top gene, and by default the genes that plainly carry it are selected.
max_genes
    The most genes that a signal may select. By default 2,000, but "paper" has no cap if there are at most 2,000
    cells or genes. The loadings always cover all genes.
null
    What the Projection Score expects of independent genes. "analytic" is fast and needs no seed. "permutation" and
    "bootstrap" resample each gene, without and with replacement, and for "paper" need the matrix in memory.
n_resamples
    The number of resamples, for those two nulls.
random_state, rng
    The seed for resampling and for the refits, under either of scanpy's names. Nothing else depends on it.
copy
    Return a copy that holds the result, and leave `adata` as it is.
sample_key
    The column of `obs` that names the independent samples, or several whose combinations do. For several
    libraries of one donor, that is the donor.
covariates
    Columns that describe whole samples, to adjust for. The donor makes a paired test. Numbers are fitted as a
    slope, unless they are part of `sample_key` or pair the samples. A sample without a value is left out.
min_cells
    A sample takes part in a group if it has this many cells there. Bulk samples, of one row each, all do.
set_column, gene_column, sign_column
    The columns of a table of gene sets, if they have unusual names or several could be meant.
adata
    An AnnData that holds a result.
signals
    The signals to use, by number, label or mask, or by the name of a program that lies closest to one. None is all.
programs
    The programs to use, by number, name, label or mask. True is all.
n_top_genes
    How many genes to name for each program or signal.
ax, show
    The axes to draw on, and whether to show the figure, as in scanpy.
color_map
    The name of a Matplotlib colour map.
key
    The `key_added` of the run.
gene_symbols
    A column of `var` with the names of the genes, to use in place of `var_names`.
"""
_START_OF_AN_EXAMPLE = """\
>>> import scanpy as sc
>>> import smssvd_sc as sm
>>> adata = sc.datasets.pbmc68k_reduced().raw.to_adata()
"""
_EXAMPLES = {
    "cells": _START_OF_AN_EXAMPLE,
    "fitted_cells": f"{_START_OF_AN_EXAMPLE}>>> sm.tl.smssvd(adata)\n",
    "made_up_samples": (
        '>>> adata.obs["donor"] = [f"d{cell % 8}" for cell in range(adata.n_obs)]  # made up\n'
        '>>> adata.obs["treated"] = adata.obs["donor"] > "d3"\n'
    ),
}


def with_shared_text(function: _Function) -> _Function:
    """Add the parameters that a docstring leaves out, and replace each line such as `{cells}` with its text."""
    shared = _entries(_PARAMETERS) | _EXAMPLES
    text = re.sub(r"^\{(\w+)\}\n", lambda line: shared[line[1]], cleandoc(function.__doc__ or ""), flags=re.MULTILINE)
    summary, *sections = re.split(r"\n(?=[\w ]+\n-{4,}\n)", text)
    own = sections.pop(0) if sections and sections[0].startswith("Parameters") else ""
    entries, others = shared | _entries(own), _entries(text.partition("Other Parameters")[2])
    listed = dict.fromkeys(entries.get(name, "") for name in signature(function).parameters if name not in others)
    function.__doc__ = "\n".join([summary, "Parameters\n----------\n" + "".join(listed), *sections])
    return function


def _entries(section: str) -> dict[str, str]:
    found = re.finditer(r"^([\w, ]+)\n(?: .*\n)+", section, re.MULTILINE)
    return {name: entry[0] for entry in found for name in entry[1].split(", ")}
