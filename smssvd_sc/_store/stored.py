"""Reading a result from an AnnData."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import _inputs
from .._matrix import as_source, survey
from .._preparation import Prepared, prepare
from .._result.decomposition import Decomposition
from .._result.parts import Part
from .._types import Ints
from .layout import DEFAULT_KEY, from_summary, in_memory, is_summary, locations, own_summary
from .upgrade import IncompleteResultError, upgrade

_ALWAYS_STORED = {"singular_values", "score_scale", "variance", "variance_ratio", "signals"}
_CONCATENATED = (
    "Results of separate runs cannot be concatenated, as their signals differ. Run `tl.smssvd` on the "
    "joined object, with `batch_key`, or `tl.project` one part onto the other."
)


@dataclass(frozen=True)
class Stored:
    """The `result` in `adata`, with the names that the object gives its genes."""

    adata: AnnData
    summary: dict[str, Any]
    key: str | None
    gene_symbols: str | None = None

    @cached_property
    def result(self) -> Decomposition:
        return from_summary(self.summary, self._load)

    @property
    def key_added(self) -> str | None:
        return self.result.params.get("key_added")

    @property
    def places(self) -> dict[str, tuple[str, str]]:
        return locations(self.key_added)

    @cached_property
    def names(self) -> pd.Index:
        return _inputs.gene_names(self.genes, self.gene_symbols)

    @property
    def genes(self) -> Any:
        """The holder of `var` and `varm`: `raw`, if the run read that and it still has the result."""
        raw = self.adata.raw
        is_in_raw = self.result.params.get("use_raw") and raw is not None and self.places["loadings"][1] in raw.varm
        return raw if is_in_raw else self.adata

    def holder(self, attribute: str) -> Any:
        return getattr(self.genes if attribute in {"var", "varm"} else self.adata, attribute)

    def has(self, part: str) -> bool:
        attribute, key = self.places[part]
        return key in self.holder(attribute).keys()  # noqa: SIM118

    def groups(self, groupby: Any) -> pd.Categorical | None:
        """Return the user's labels, or else the cells' types if they have any."""
        if groupby is not None:
            return _inputs.group_labels(self.adata, groupby, self.adata.n_obs)
        return None if self.result.cell_type is None else pd.Categorical(self.result.cell_type)

    def top_genes(self, signal: int, n_genes: int) -> Ints:
        """Let the signal's components take turns to name their best gene, so that each is represented."""
        components = self.result.components(signal)
        in_turn = zip_longest(*(self._best_genes(component, n_genes) for component in components))
        return np.array([gene for gene in dict.fromkeys(chain(*in_turn)) if gene is not None][:n_genes], dtype=int)

    def label(self, component: int, n_genes: int) -> str:
        """Return a label such as "3: ISG15, IFI6, MX1", or "3.1: ..." for the second dimension of signal 3."""
        signal = self.result.component_signal[component]
        siblings = self.result.components(signal)
        number = str(signal) if len(siblings) == 1 else f"{signal}.{component - siblings[0]}"
        return as_column_name(f"{number}: {self.listed(self._best_genes(component, n_genes), component)}")

    def signals_labelled(self, label: str) -> list[int]:
        number, lengths = label.partition(":")[0].partition(".")[0], range(1, label.count(", ") + 2)
        components = self.result.components(int(number)) if number.isdecimal() else np.empty(0, int)
        return [int(number)] if any(self.label(c, n) == label for c in components for n in lengths) else []

    def listed(self, genes: Ints, *components: int) -> str:
        """Join names with commas, and mark a gene of a program that falls in every one of these components."""
        rows = self.result.ranking[genes][:, list(components)]
        falls = [self.result.ranks_by_evidence and (row < 0).all() for row in rows]
        return ", ".join(name + " (down)" * bool(down) for name, down in zip(self.names[genes], falls, strict=True))

    def _best_genes(self, component: int, n_genes: int) -> Ints:
        values = self.result.ranking[:, component]
        if not self.result.ranks_by_evidence:
            order = np.argsort(-np.abs(values), kind="stable")[:n_genes]
            return order[values[order] != 0]
        genes = np.flatnonzero(self.result.selected[:, self.result.component_signal[component]])
        return genes[np.lexsort((-np.abs(values[genes]), values[genes] < 0))][:n_genes]  # those that rise come first

    @cached_property
    def _has_cells_of_other_runs(self) -> bool:
        if self.result.run is None or not self.has("run"):
            return False
        return bool(
            (_inputs.column(self.adata, "obs", self.places["run"][1], "key").astype(object) != self.result.run).any()
        )

    def _load(self, part: Part) -> Any:
        attribute, key = self.places[part.name]
        if not self.has(part.name):
            if part.optional:
                return None
            raise IncompleteResultError(f"`adata.{attribute}[{key!r}]`")
        if attribute in {"obs", "obsm"} and self._has_cells_of_other_runs:
            raise ValueError(f"Some cells are not from the run in `uns[{self.key or DEFAULT_KEY!r}]`. {_CONCATENATED}")
        values = np.asarray(self.holder(attribute)[key])
        if attribute in {"obsm", "varm"} and (values.shape[1:] != (self._n_columns(part),) or pd.isna(values).any()):
            raise ValueError(f"`adata.{attribute}[{key!r}]` does not fit the rest of the result. {_CONCATENATED}")
        return values.astype(bool, copy=False) if part.field == "selected" else values

    def _n_columns(self, part: Part) -> int:
        if self.result.programs is not None and part.name in {"activity", "program_evidence", "program_selected"}:
            return self.result.programs.size
        return len(self.result.signals if part.name == "selected" else self.result.component_signal)


def log_values(stored: Stored, holder: Any) -> Prepared:
    """Return the matrix of the object or of its `raw` on the log scale, whatever was done to it since the run."""
    layer = stored.result.params.get("layer")
    is_raw = holder is not stored.adata
    source = as_source(holder.X if is_raw else _inputs.matrix_of(holder, layer if layer in holder.layers else None))
    genes, scaled_by = _inputs.expression_features(holder), _inputs.recorded_scaling(holder)
    return prepare(source, survey(source), genes, scaled_by=scaled_by, allow_missing=True)


def as_column_name(label: str) -> str:
    """Replace what h5ad and zarr take for a path."""
    return label.replace("/", "-").replace("\\", "-")


def read(adata: AnnData, key: str | None, gene_symbols: str | None = None) -> Stored:
    _inputs.require_anndata(adata)
    keys = [name for name, value in adata.uns.items() if is_summary(value)]
    if key is None and len(keys) == 1 and keys != [DEFAULT_KEY]:
        key = keys[0]
    if not is_summary(summary := adata.uns.get(key or DEFAULT_KEY)):
        others = ", ".join(map(repr, keys))
        advice = f"Pass `key` with one of: {others}." if others else "Run `tl.smssvd` first."
        raise KeyError(f"There is no SMSSVD result in `uns[{key or DEFAULT_KEY!r}]`. {advice}")
    stored = Stored(adata, upgrade(own_summary(in_memory(summary))), key, gene_symbols)
    if not summary.keys() >= _ALWAYS_STORED:
        raise ValueError(f"Parts of the result in `uns[{key or DEFAULT_KEY!r}]` are missing. {_CONCATENATED}")
    if gene_symbols is not None:
        _ = stored.names  # a bad column fails now, before any figure is opened
    return stored
