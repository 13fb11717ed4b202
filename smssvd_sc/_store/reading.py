"""A result in an AnnData, of any format version."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.spatial.distance import cdist

from .._core.alignment import Landmarks
from .._core.flavors import Traits, traits_of
from .._inputs import column, gene_names, group_labels, require_anndata
from .._types import Bools, Floats, Ints
from .layout import DEFAULT_KEY, Format, is_summary, locations, summary_of

_ALWAYS_STORED = {"singular_values", "score_scale", "variance", "variance_ratio", "signals"}
_CONCATENATED = (
    "Results of separate runs cannot be concatenated, as their signals differ. Run `smssvd_sc.tl.smssvd` on the "
    "joined object, with `batch_key`, or `tl.project` one part onto the other."
)


@dataclass(frozen=True)
class Stored:
    """Parts are fetched on demand, so that a lost one fails only those who need it."""

    adata: AnnData
    summary: Mapping[str, Any]
    format: Format
    key: str | None
    gene_symbols: str | None = None

    @property
    def key_added(self) -> str | None:
        return self.summary["params"].get("key_added")

    @property
    def run(self) -> str | None:
        return self.summary["run"] if self.format.has_identity else None

    @property
    def flavor(self) -> Traits:
        return traits_of(self.summary["params"]["flavor"])

    @property
    def cell_totals(self) -> dict[float, Floats]:
        """The median and spread of the cells' log totals, for each base of the logarithm that the run recorded."""
        totals = {np.e: self.summary["cell_total"]} if self.format.has_effects else {}
        return totals | {2: self.summary["cell_total_log2"]} if self.format.has_total_log2 else totals

    @property
    def n_cells_in_the_run(self) -> int:
        return round(self.summary["singular_values"][0] ** 2 / self.summary["variance"][0]) + 1

    @cached_property
    def has_cells_of_other_runs(self) -> bool:
        return self.has("run") and bool(
            (column(self.adata, "obs", self.places["run"][1], "key").astype(object) != self.run).any()
        )

    @property
    def places(self) -> dict[str, tuple[str, str]]:
        return locations(self.key_added, self.format)

    @property
    def ranks_by_evidence(self) -> bool:
        """The paper's flavor, and results of version 1, are described by their loadings."""
        return self.format.has_effects and self.flavor.has_programs

    @property
    def is_count_like(self) -> bool:
        return bool(self.summary["params"].get("noise_weights") == "trend")

    @property
    def has_batches(self) -> bool:
        return "n_batches" in self.summary["params"]

    @property
    def has_a_table(self) -> bool:
        """Tell whether there are programs, or components with names."""
        return "programs" in self.summary or "annotation" in self.summary

    @cached_property
    def names(self) -> pd.Index:
        return gene_names(self.adata, self.gene_symbols)

    @cached_property
    def scores(self) -> Floats:
        return self.part("scores")

    @property
    def linear_scores(self) -> Floats:
        return self.part("unaligned_scores") if self.has_batches else self.scores

    @cached_property
    def loadings(self) -> Floats:
        return self.part("loadings")

    @cached_property
    def effects(self) -> Floats:
        return self.part("effects")

    @cached_property
    def evidence(self) -> Floats:
        return self.part("evidence")

    @cached_property
    def projection(self) -> Floats:
        return self.part("projection")

    @cached_property
    def selected(self) -> Bools:
        return self.part("selected").astype(bool, copy=False)

    @property
    def mean(self) -> Floats:
        return self.part("mean")

    @property
    def weight(self) -> Floats:
        return self.part("weight")

    @property
    def ranking(self) -> Floats:
        """Genes x components: the signed value that genes are ranked by."""
        return self.evidence if self.ranks_by_evidence else self.loadings

    @property
    def sizes(self) -> Floats:
        """Genes x components: the signed value that pictures show."""
        return self.effects if self.ranks_by_evidence else self.loadings

    @property
    def score_deviations(self) -> Floats:
        """The standard deviation of each score in the run, which may have had more cells than the object has now."""
        return np.sqrt(self.summary["variance"]) * self.summary["score_scale"]

    @property
    def noise_variance(self) -> Floats:
        """What the components leave of each gene. An effect over its t is the standard error of a mean."""
        effect, t = (np.square(values, dtype=np.float64).sum(axis=1) for values in (self.effects, self.evidence))
        return self.n_cells_in_the_run * np.divide(effect, t, out=np.zeros_like(t), where=t > 0)

    @property
    def landmarks(self) -> Landmarks | None:
        """Before format 3 only centres were stored, and only with batches, so the object's cells stand in."""
        if "clusters" in self.summary:
            return Landmarks(**self.summary["clusters"])
        ones = np.ones(len(self.summary["component_signal"]))
        if (centres := self.summary.get("landmarks")) is None:
            return Landmarks.of(self.scores, 0 * ones) if self.adata.n_obs > 1 else None
        if self.adata.n_obs >= len(centres):
            return Landmarks.around(centres, self.scores, 0 * ones)
        neighbours = np.sort(cdist(centres, centres, "sqeuclidean"), axis=1)[:, 1]
        return Landmarks(centres, np.ones(len(centres), int), neighbours, np.median(neighbours), 0 * ones, ones)

    @property
    def n_signals(self) -> int:
        return len(self.summary["signals"]["n_dims"])

    def groups(self, groupby: Any) -> pd.Categorical | None:
        """Return the user's labels, or else the cells' types if they have any."""
        if groupby is not None:
            return group_labels(self.adata, groupby, self.adata.n_obs)
        return pd.Categorical(self.part("cell_type")) if self.has("cell_type") else None

    def components(self, *signals: int) -> Ints:
        return np.flatnonzero(np.isin(self.summary["component_signal"], signals))

    def top_genes(self, signal: int, n_genes: int) -> Ints:
        """Let the signal's components take turns to name their best gene, so that each is represented."""
        in_turn = zip_longest(*(self._best_genes(component, n_genes) for component in self.components(signal)))
        return np.array([gene for gene in dict.fromkeys(chain(*in_turn)) if gene is not None][:n_genes], dtype=int)

    def label(self, component: int, n_genes: int) -> str:
        """Say what a component is: "3: ISG15, IFI6, MX1", or "3.1: ..." for the second dimension of signal 3."""
        signal = self.summary["component_signal"][component]
        siblings = self.components(signal)
        number = str(signal) if len(siblings) == 1 else f"{signal}.{component - siblings[0]}"
        return self.as_column_name(f"{number}: {self.listed(self._best_genes(component, n_genes), component)}")

    def signals_labelled(self, label: str) -> list[int]:
        number, lengths = label.partition(":")[0].partition(".")[0], range(1, label.count(", ") + 2)
        components = self.components(int(number)) if number.isdecimal() else np.empty(0, int)
        return [int(number)] if any(self.label(c, n) == label for c in components for n in lengths) else []

    def as_column_name(self, label: str) -> str:
        """Replace what h5ad and zarr take for a path. Earlier formats keep the labels that they had."""
        return label.replace("/", "-").replace("\\", "-") if self.format.has_safe_labels else label

    def listed(self, genes: Ints, *components: int) -> str:
        """Join names with commas, and mark a gene of a program that falls in every one of these components."""
        falls = [self.ranks_by_evidence and (row < 0).all() for row in self.ranking[genes][:, list(components)]]
        return ", ".join(name + " (down)" * bool(down) for name, down in zip(self.names[genes], falls, strict=True))

    def _best_genes(self, component: int, n_genes: int) -> Ints:
        values = self.ranking[:, component]
        if not self.ranks_by_evidence:
            order = np.argsort(-np.abs(values), kind="stable")[:n_genes]
            return order[values[order] != 0]
        genes = np.flatnonzero(self.selected[:, self.summary["component_signal"][component]])
        return genes[np.lexsort((-np.abs(values[genes]), values[genes] < 0))][:n_genes]  # those that rise come first

    def has(self, part: str) -> bool:
        attribute, key = locations(self.key_added)[part]
        return key in getattr(self.adata, attribute).keys()  # noqa: SIM118

    def part(self, part: str) -> Any:
        attribute, key = locations(self.key_added)[part]
        if not self.has(part):
            raise KeyError(f"`adata.{attribute}[{key!r}]` is missing from the result. Run `smssvd_sc.tl.smssvd` again.")
        if attribute in {"obs", "obsm"} and self.has_cells_of_other_runs:
            raise ValueError(f"Some cells are not from the run in `uns[{self.key or DEFAULT_KEY!r}]`. {_CONCATENATED}")
        values, is_matrix = np.asarray(getattr(self.adata, attribute)[key]), attribute not in {"obs", "var"}
        if is_matrix and (values.shape[1:] != (self._n_columns(part),) or pd.isna(values).any()):
            raise ValueError(f"`adata.{attribute}[{key!r}]` does not fit the rest of the result. {_CONCATENATED}")
        return values

    def _n_columns(self, part: str) -> int:
        if part in {"activity", "program_evidence", "program_selected"}:
            return len(self.summary["programs"]["baseline"])
        return self.n_signals if part == "selected" else len(self.summary["component_signal"])


def read(adata: AnnData, key: str | None, gene_symbols: str | None = None) -> Stored:
    require_anndata(adata)
    if (summary := summary_of(adata, key)) is None:
        others = ", ".join(repr(name) for name, value in adata.uns.items() if is_summary(value))
        cure = f"Pass `key=` with one of: {others}." if others else "Run `smssvd_sc.tl.smssvd` first."
        raise KeyError(f"There is no SMSSVD result in `uns[{key or DEFAULT_KEY!r}]`. {cure}")
    stored = Stored(adata, summary, Format.of(summary), key, gene_symbols)
    if not summary.keys() >= _ALWAYS_STORED:
        raise ValueError(f"Parts of the result in `uns[{key or DEFAULT_KEY!r}]` are missing. {_CONCATENATED}")
    if gene_symbols is not None:
        _ = stored.names  # a bad column fails now, before any figure is opened
    return stored
