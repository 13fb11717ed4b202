"""The stored form of a result. docs/format.md describes it; a change needs a new version and a migration."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from anndata import AnnData, ImplicitModificationWarning

from ._core.result import Decomposition
from ._inputs import require_anndata
from ._types import Bools, Floats, Ints

FORMAT_VERSION = 1
DEFAULT_KEY = "smssvd"
SIGNAL_FIELDS = ("n_dims", "n_genes", "threshold", "projection_score", "noise_ratio")
_COMPONENT_FIELDS = (
    "singular_values",
    "score_scale",
    "variance",
    "variance_ratio",
    "depth_correlation",
    "component_signal",
)


def locations(key_added: str | None) -> dict[str, tuple[str, str]]:
    """Map each part of a result to its AnnData attribute and key."""
    if key_added is not None and (not isinstance(key_added, str) or key_added in {"", "."} or "/" in key_added):
        raise ValueError(f"`key_added` must be None or a name without '/', not {key_added!r}.")
    key = key_added or DEFAULT_KEY
    follows_scanpy = key_added not in {None, "pca"}
    places = {
        "scores": ("obsm", key if follows_scanpy else f"X_{key}"),
        "loadings": ("varm", key if follows_scanpy else f"{key}_loadings"),
        "projection": ("varm", f"{key}_projection"),
        "selected": ("varm", f"{key}_selected"),
        "mean": ("var", f"{key}_mean"),
        "weight": ("var", f"{key}_weight"),
        "summary": ("uns", key),
    }
    if key_added == "pca":
        # `sc.tl.ingest` multiplies by PCs, so they must be the projection and not the loadings.
        places["principal_axes"] = ("varm", "PCs")
    return places


def write(adata: AnnData, result: Decomposition, key_added: str | None, extra_params: Mapping[str, Any]) -> None:
    params = {**result.params, **extra_params, "key_added": key_added}
    if key_added == "pca":
        params["use_highly_variable"] = False  # `sc.tl.ingest` asks; masked genes have zero rows already
    summary = {
        "format_version": FORMAT_VERSION,
        "params": {name: value for name, value in params.items() if value is not None},
        **{name: getattr(result, name) for name in _COMPONENT_FIELDS},
        "n_projection_genes": int(result.projection.any(axis=1).sum()),
        "signals": {name: np.array([getattr(signal, name) for signal in result.signals]) for name in SIGNAL_FIELDS},
        "surfaces": {f"signal_{i}": dict(vars(s.surface)) for i, s in enumerate(result.signals) if s.surface},
    }
    parts = {**vars(result), "summary": summary, "principal_axes": result.projection.copy()}
    with editing(adata):
        remove(adata, key_added)
        for part, (attribute, key) in locations(key_added).items():
            getattr(adata, attribute)[key] = parts[part]


def remove(adata: AnnData, key: str | None) -> None:
    """Delete whatever an earlier run stored under this key."""
    summary = adata.uns.get(key or DEFAULT_KEY)
    if _is_ours(summary):
        for attribute, name in locations(summary["params"].get("key_added")).values():
            holder = getattr(adata, attribute)
            if name in holder:
                del holder[name]


@contextmanager
def editing(adata: AnnData) -> Iterator[None]:
    """Turn a view into an object of its own, quietly: storing a result is what the user asked for."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ImplicitModificationWarning)
        warnings.filterwarnings("ignore", ".*names are not unique")
        if adata.is_view:
            adata.uns = adata.uns.copy()  # any assignment detaches it
        yield


@dataclass(frozen=True)
class Stored:
    """A result in an AnnData. Parts are fetched on demand, so that a lost one fails only those who need it."""

    adata: AnnData
    summary: Mapping[str, Any]

    @property
    def key_added(self) -> str | None:
        return self.summary["params"].get("key_added")

    @property
    def scores(self) -> Floats:
        return self._part("scores")

    @property
    def loadings(self) -> Floats:
        return self._part("loadings")

    @property
    def projection(self) -> Floats:
        return self._part("projection")

    @property
    def selected(self) -> Bools:
        return self._part("selected").astype(bool, copy=False)

    @property
    def mean(self) -> Floats:
        return self._part("mean")

    @property
    def weight(self) -> Floats:
        return self._part("weight")

    @property
    def n_signals(self) -> int:
        return len(self.summary["signals"]["n_dims"])

    def signals(self, chosen: Any) -> list[int]:
        """Resolve None, one signal number or several."""
        if chosen is None:
            return list(range(self.n_signals))
        numbers = list(chosen) if np.iterable(chosen) else [chosen]
        if not numbers or not all(isinstance(n, Integral) and 0 <= int(n) < self.n_signals for n in numbers):
            raise ValueError(f"There is no signal {chosen!r}. Use numbers from 0 to {self.n_signals - 1}.")
        return list(dict.fromkeys(map(int, numbers)))

    def components(self, *signals: int) -> Ints:
        return np.flatnonzero(np.isin(self.summary["component_signal"], signals))

    def top_genes(self, signal: int, n_genes: int) -> Ints:
        """Let the signal's components take turns to name their largest loading, so that each is represented."""
        size = np.abs(self.loadings[:, self.components(signal)])
        in_turn = np.argsort(-size, axis=0, kind="stable")[:n_genes].ravel()
        return np.array(list(dict.fromkeys(in_turn[size[in_turn].any(axis=1)]))[:n_genes], dtype=int)

    def _part(self, part: str) -> Any:
        attribute, key = locations(self.key_added)[part]
        holder = getattr(self.adata, attribute)
        if key not in holder:
            raise KeyError(f"`adata.{attribute}[{key!r}]` is missing from the result. Run `smssvd_sc.tl.smssvd` again.")
        return np.asarray(holder[key])


def read(adata: AnnData, key: str | None) -> Stored:
    require_anndata(adata)
    summary = adata.uns.get(key or DEFAULT_KEY)
    if not _is_ours(summary):
        others = ", ".join(repr(name) for name, value in adata.uns.items() if _is_ours(value))
        cure = f"Pass `key=` with one of: {others}." if others else "Run `smssvd_sc.tl.smssvd` first."
        raise KeyError(f"There is no SMSSVD result in `uns[{key or DEFAULT_KEY!r}]`. {cure}")
    if summary["format_version"] > FORMAT_VERSION:
        raise ValueError(f"This result has format version {summary['format_version']}. Upgrade smssvd_sc to read it.")
    return Stored(adata, summary)


def holds_other_result(adata: AnnData, key: str | None, stored: Stored) -> bool:
    summary = adata.uns.get(key or DEFAULT_KEY)
    return _is_ours(summary) and not np.array_equal(summary["singular_values"], stored.summary["singular_values"])


def _is_ours(summary: Any) -> bool:
    return isinstance(summary, Mapping) and {"format_version", "component_signal", "params"} <= summary.keys()
