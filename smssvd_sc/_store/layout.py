"""Where each part of a result lives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from anndata import AnnData

FORMAT_VERSION = 6
DEFAULT_KEY = "smssvd"
SIGNAL_FIELDS = ("n_dims", "n_genes", "threshold", "projection_score", "noise_ratio")


class Format(NamedTuple):
    """What a stored format has. This is the one place that knows the versions."""

    has_effects: bool
    has_programs: bool
    has_amounts: bool  # before, an activity was a linear contrast between programs
    has_safe_labels: bool
    has_identity: bool
    has_moments: bool
    has_total_log2: bool
    has_map: bool

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Format":
        version = int(summary["format_version"])
        if version > FORMAT_VERSION:
            raise ValueError(f"This result has format version {version}. Upgrade smssvd_sc to read it.")
        return cls(
            has_effects=version >= 2,
            has_programs=version >= 3,
            has_amounts=version >= 4,
            has_safe_labels=version >= 4,
            has_identity=version >= 5,
            has_moments=version >= 5,
            has_total_log2=version >= 5,
            has_map=version >= 6,
        )


CURRENT = Format.of({"format_version": FORMAT_VERSION})


def locations(key_added: str | None, stored_as: Format = CURRENT) -> dict[str, tuple[str, str]]:
    """Map each part of a result to its AnnData attribute and key."""
    if key_added is not None and (not isinstance(key_added, str) or key_added in {"", "."} or "/" in key_added):
        raise ValueError(f"`key_added` must be None or a name without '/', not {key_added!r}.")
    key = key_added or DEFAULT_KEY
    follows_scanpy = key_added not in {None, "pca"}
    scores = key if follows_scanpy else f"X_{key}"
    places = {
        "scores": ("obsm", scores),
        "loadings": ("varm", key if follows_scanpy else f"{key}_loadings"),
        "projection": ("varm", f"{key}_projection"),
        "selected": ("varm", f"{key}_selected"),
        "mean": ("var", f"{key}_mean"),
        "weight": ("var", f"{key}_weight"),
        "summary": ("uns", key),
        **{part: ("obs", f"{key}_{part}") for part in ("run", "novelty", "cell_type", "cell_type_confidence")},
    }
    if stored_as.has_effects:
        places["effects"], places["evidence"] = ("varm", f"{key}_effects"), ("varm", f"{key}_evidence")
        places["unaligned_scores"] = ("obsm", f"{scores}_unaligned")
    if stored_as.has_programs:
        places |= {part: ("varm", f"{key}_{part}") for part in ("program_evidence", "program_selected")}
    if stored_as.has_amounts:
        places["activity"], places["program_gene"] = ("obsm", f"{key}_activity"), ("var", f"{key}_program_gene")
        places["n_detected"] = ("obs", f"{key}_n_detected")
    if key_added == "pca":
        # `sc.tl.ingest` multiplies by PCs, so they must be the projection and not the loadings.
        places["principal_axes"] = ("varm", "PCs")
    return places


def is_summary(value: Any) -> bool:
    return isinstance(value, Mapping) and {"format_version", "component_signal", "params"} <= value.keys()


def summary_of(adata: AnnData, key: str | None) -> dict[str, Any] | None:
    """Return the summary under this key, in memory even if the object was read lazily."""
    summary = adata.uns.get(key or DEFAULT_KEY)
    return _loaded(summary) if is_summary(summary) else None


def _loaded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _loaded(item) for name, item in value.items()}
    if hasattr(value, "shape") and not isinstance(value, np.generic):
        value = np.asarray(value)
        return value if value.ndim else value.item()
    return value
