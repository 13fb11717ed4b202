"""Warnings and progress bars, and how Python, the command and R spell the same things.

A message names an option or a function as Python does, between backticks. The tables here give the other two spellings.
"""

import re
import sys
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import scanpy as sc
from tqdm import tqdm

_PACKAGE = Path(__file__).parent
_SECONDS_BEFORE_BAR = 2.0
INTERFACE: ContextVar[Literal["Python", "command", "R"]] = ContextVar("interface", default="Python")

_SAME_IN_R = """
allow_missing condition covariates flavor gene_column gene_sets gene_symbols gene_weights groupby key key_added
library_key markers max_genes max_signal_dim min_cells min_similarity n_refits n_resamples null orthologues other
other_gene_symbols reference sample_key set_column sign_column test_unknown thresholds tissue traits use_raw within
without_obs without_programs
"""
# Each option's argument in R. Its flag in the command is its Python name with dashes.
_OPTIONS = {name: name for name in _SAME_IN_R.split()}
_OPTIONS |= {"n_comps": "ncomponents", "batch_key": "block", "mask_var": "subset_row", "layer": "assay"}
_OPTIONS |= {"random_state": "seed"}
_VALUES_IN_R = {"True": "TRUE", "False": "FALSE", "None": "NULL"}
# Anything else: in the command, and in R.
_TERMS = {
    "`tl.smssvd`": ("`smssvd-sc`", "runSMSSVD()"),
    "`tl.annotate`": ("`smssvd-sc annotate`", "annotateSMSSVD()"),
    "`tl.associate`": ("`smssvd-sc associate`", "associateSMSSVD()"),
    "`tl.cell_types`": ("`smssvd-sc cell-types`", "cellTypesSMSSVD()"),
    "`tl.compare`": ("`smssvd-sc compare`", "compareSMSSVD()"),
    "`tl.match`": ("`smssvd-sc match`", "matchSMSSVD()"),
    "`tl.project`": ("`smssvd-sc project`", "projectSMSSVD()"),
    "`get.markers`": ("--marker-table", "markersSMSSVD()"),
    "`get.programs`": ("`smssvd-sc programs`", "programsSMSSVD()"),
    "`get.scores`": ("`smssvd-sc scores`", "scoresSMSSVD()"),
    "`get.activity(adata).corr()`": ("the correlations of the activities", "cor(activitySMSSVD(x))"),
    "`zero_center=False`": ("--no-zero-center", "center = FALSE"),
    "`normalize=False`": ("--as-is", "normalize = FALSE"),
    "`sample_key=[donor, condition]`": ("--sample-key donor condition", "sample_key = c(donor, condition)"),
    "`var_names_make_unique()`": ("`var_names_make_unique()`", "make.unique()"),
    "`adata`": ("the input", "'x'"),
    "`adata.obs`": ("`obs`", "the cells' data"),
    "--force": ("--force", "overwrite = TRUE"),
}
_TERM = re.compile(r"`[^`]+`|(?<![\w'-])--[a-z][a-z-]*")


def warn(message: str) -> None:
    """Warn, pointing at the user's line however deep in the package we are."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def progress_bar(label: str, total: int, unit: str) -> Any:
    """Make a bar that appears on long steps, when scanpy's verbosity is `info` or more."""
    quiet = sc.settings.verbosity < sc.Verbosity.info
    return tqdm(desc=label, total=total, unit=unit, delay=_SECONDS_BEFORE_BAR, leave=False, disable=quiet)


def first_few(names: Iterable[object], limit: int = 5) -> str:
    shown = [repr(str(name)) for name in islice(names, limit + 1)]
    return ", ".join(shown[:limit] + ["..."] * (len(shown) > limit))


def in_interface(message: str) -> str:
    """Spell the message's options and functions as the current interface does."""
    return message if INTERFACE.get() == "Python" else _TERM.sub(lambda term: _spelled(term[0]), message)


def shown_number(number: int) -> int:
    """Return the number that the user sees for a program or signal. R counts from 1."""
    return number + (INTERFACE.get() == "R")


def _spelled(term: str) -> str:
    is_r = INTERFACE.get() == "R"
    if term in _TERMS:
        return _TERMS[term][is_r]
    name, _, value = term.strip("`").removeprefix("--").partition("=")
    if (name := name.replace("-", "_")) not in _OPTIONS:
        return term.replace("`", "'") if is_r else term
    if is_r:
        return f"{_OPTIONS[name]} = {_VALUES_IN_R.get(value, value)}" if value else f"'{_OPTIONS[name]}'"
    flag = f"--{name.replace('_', '-')}"
    return flag if value in {"", "True"} else f"{flag} {value}"
