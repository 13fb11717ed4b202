"""Where each part of a result lives, what its summary in `uns` holds, and what scanpy expects of `"pca"` besides."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any, get_args

import numpy as np
import scanpy as sc

from .._result.decomposition import Decomposition, Round, Signal, Surface
from .._result.parts import Part, parts_of
from .._result.programs import Programs
from .upgrade import FORMAT_VERSION

DEFAULT_KEY = "smssvd"
PARTS = {part.name: part for kind in (Decomposition, Programs) for part in parts_of(kind).values()}
SIGNAL_COLUMNS = ("n_dims", "n_genes", "threshold", "projection_score", "noise_ratio")
_ROUND_COLUMNS = tuple(field.name for field in fields(Round))
# Scanpy 2 names its keys after the method.
KEYS_OF_SCANPY_2 = (("obsm", "pca"), ("varm", "pca"))
_OWN = "smssvd"
_NO_INGEST = "sc.tl.ingest cannot compute these scores. Use smssvd_sc.tl.project"


def locations(key_added: str | None) -> dict[str, tuple[str, str]]:
    """Map each part of a result to its AnnData attribute and key."""
    if key_added is not None and (not isinstance(key_added, str) or key_added in {"", "."} or "/" in key_added):
        raise ValueError(f"`key_added` must be None or a name without '/', not {key_added!r}.")
    key = key_added or DEFAULT_KEY
    places = {"run": ("obs", f"{key}_run")} | {name: (part.attribute, f"{key}_{name}") for name, part in PARTS.items()}
    scores = f"X_{key}"
    if key_added not in {None, "pca"}:  # as in scanpy
        scores, places["loadings"] = key, ("varm", key)
    places |= {"scores": ("obsm", scores), "unaligned_scores": ("obsm", f"{scores}_unaligned")}
    return places | {"summary": ("uns", key)}


def is_summary(value: Any) -> bool:
    return isinstance(value, Mapping) and {"format_version", "component_signal", "params"} <= value.keys()


def to_summary(result: Decomposition) -> dict[str, Any]:
    """Return all fields but the parts, as dicts of arrays and scalars, which R's readers accept."""
    summary = _as_dict(result)
    summary["signals"] = _as_columns(result.signals, SIGNAL_COLUMNS)
    summary["surfaces"] = {f"signal_{i}": _as_dict(own.surface) for i, own in enumerate(result.signals) if own.surface}
    summary["rounds"] = _as_columns(result.rounds, _ROUND_COLUMNS) if result.rounds else ()
    summary["lacks"] = np.array(result.lacks, object)
    if result.programs is not None and not result.programs.size:
        del summary["programs"]
    empty = [name for name in ("rounds", "lacks", "warning", "projection_warning") if not len(summary[name])]
    return {name: value for name, value in summary.items() if name not in empty} | {"format_version": FORMAT_VERSION}


def from_summary(summary: Mapping[str, Any], load: Callable[[Part], Any]) -> Decomposition:
    """Undo `to_summary`. Each part is read by `load` when it is first used."""
    surfaces = {name: Surface(**surface) for name, surface in summary.get("surfaces", {}).items()}
    rows = zip(*(summary["signals"][name] for name in SIGNAL_COLUMNS), strict=True)
    signals = tuple(Signal(*row, surface=surfaces.get(f"signal_{i}")) for i, row in enumerate(rows))  # type: ignore[misc]
    columns = summary.get("rounds", {})
    rounds = tuple(Round(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True))
    return _from_dict(
        Decomposition, {**summary, "signals": signals, "rounds": rounds, "lacks": tuple(summary.get("lacks", ()))}, load
    )


def in_memory(value: Any) -> Any:
    """Load a summary that was read lazily."""
    if isinstance(value, Mapping):
        return {name: in_memory(item) for name, item in value.items()}
    if hasattr(value, "shape") and not isinstance(value, np.generic):
        value = np.asarray(value)
        return value if value.ndim else value.item()
    return value


def _as_dict(holder: Any) -> dict[str, Any]:
    values = {name: value for name, value in vars(holder).items() if name not in parts_of(type(holder))}
    return {
        name: _as_dict(value) if is_dataclass(value) else value for name, value in values.items() if value is not None
    }


def _from_dict(kind: Any, stored: Mapping[str, Any], load: Callable[[Part], Any]) -> Any:
    values: dict[str, Any] = {name: partial(load, part) for name, part in parts_of(kind).items()}
    for field in (field for field in fields(kind) if field.name in stored):
        value, nested = stored[field.name], next(filter(is_dataclass, (field.type, *get_args(field.type))), None)
        values[field.name] = _from_dict(nested, value, load) if nested and isinstance(value, Mapping) else value
    return kind(**values)


def _as_columns(rows: tuple[Any, ...], names: tuple[str, ...]) -> dict[str, Any]:
    columns = {name: np.array([getattr(row, name) for row in rows]) for name in names}
    return {name: values.astype(object) if values.dtype.kind == "U" else values for name, values in columns.items()}


def arrays_for_scanpy(result: Decomposition) -> dict[tuple[str, str], Any]:
    """`sc.tl.ingest` multiplies by PCs, so they must be the projection and not the loadings."""
    axes = result.projection.copy()
    is_scanpy_2 = hasattr(sc, "Preset") and sc.settings.preset.pca.key_added == "pca"
    return {("varm", "PCs"): axes} | dict(zip(KEYS_OF_SCANPY_2 * is_scanpy_2, (result.scores, axes), strict=False))


def summary_for_scanpy(summary: dict[str, Any], result: Decomposition) -> dict[str, Any]:
    """Give three fields scanpy's meaning, and keep ours beside them."""
    variance = (
        result.scores.var(axis=0, ddof=1, dtype=np.float64) if len(result.scores) > 1 else result.score_deviations**2
    )
    unexplained = result.variance.sum() * max(0, 1 / result.variance_ratio.sum() - 1)
    params = {name: value for name, value in result.params.items() if name not in {"mask_var", "use_highly_variable"}}
    is_linear = not (result.preparation.steps or {"n_batches", "layer", "allow_missing"} & params.keys())
    # Masked genes have zero rows already. Without the first key, or with a column that is missing, ingest fails.
    params |= {"use_highly_variable": False} if is_linear else {"mask_var": _NO_INGEST}
    theirs = {"variance": variance, "variance_ratio": variance / (variance.sum() + unexplained), "params": params}
    return summary | theirs | {_OWN: {name: summary[name] for name in theirs}}


def own_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Undo `summary_for_scanpy`."""
    return {name: value for name, value in summary.items() if name != _OWN} | summary.get(_OWN, {})
