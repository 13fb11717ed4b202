"""Putting a result into an AnnData: all of it, or nothing."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData, ImplicitModificationWarning

from .._core.activity import Mixture
from .._core.joint_moments import joint_moments
from .._core.output.result import STORED_PROGRAM_FIELDS, Decomposition, Programs
from .._inputs import gene_names
from .._matrix import spread_cells
from .._types import Floats, Ints
from .identity import run_column, run_id
from .layout import DEFAULT_KEY, FORMAT_VERSION, SIGNAL_FIELDS, Format, locations, summary_of
from .programs import NO_NAME
from .reading import Stored

_COMPONENT_FIELDS = (
    "singular_values",
    "score_scale",
    "variance",
    "variance_ratio",
    "depth_correlation",
    "component_signal",
)
_FOR_NEW_GENES = {"weight": 1, "program_gene": -1}
_CELLS_FOR_LEVELS = 5_000
_Changes = dict[tuple[str, str], Any]  # None deletes


def write(adata: AnnData, result: Decomposition, key_added: str | None, extra_params: Mapping[str, Any]) -> None:
    params = {**result.params, **extra_params, "key_added": key_added}
    if key_added == "pca":
        params["use_highly_variable"] = False  # `sc.tl.ingest` asks; masked genes have zero rows already
    summary = {
        "format_version": FORMAT_VERSION,
        "run": (run := run_id(result)),
        "params": {name: value for name, value in params.items() if value is not None},
        **{name: getattr(result, name) for name in _COMPONENT_FIELDS},
        "n_projection_genes": int(result.projection.any(axis=1).sum()),
        "cell_total": np.array(result.cell_total),
        "cell_total_log2": np.array(result.cell_total_log2),
        "score_levels": score_levels(result.scores),
        "signals": _by_field(result.signals, SIGNAL_FIELDS),
        "surfaces": {f"signal_{i}": dict(vars(s.surface)) for i, s in enumerate(result.signals) if s.surface},
    }
    if result.warning:
        summary["warning"] = result.warning
    if result.rounds:
        summary["rounds"] = _by_field(result.rounds, ("kind", "drafted", "accepted", "excess"))
    if result.clusters is not None:
        summary["clusters"] = dict(vars(result.clusters))
    if result.landmarks is not None:
        summary["landmarks"] = result.landmarks
    parts = {**vars(result), "summary": summary, "principal_axes": result.projection.copy(), "n_detected": None}
    parts["run"] = run_column(run, adata.n_obs)
    if (programs := result.programs) is not None and programs.mixture is not None:
        summary["programs"] = _program_summary(programs, programs.mixture, gene_names(adata))
        summary["programs"]["moments"] = joint_moments(programs.activity, result.scores)._asdict()
        row = np.full(adata.n_vars, -1, np.int32)
        row[programs.mixture.genes] = np.arange(len(programs.mixture.genes))
        parts |= {"program_evidence": programs.evidence, "program_selected": programs.selected}
        parts |= {"activity": programs.activity, "program_gene": row, "n_detected": result.n_detected}
    _apply(adata, _removal(adata, key_added) | {place: parts.get(part) for part, place in locations(key_added).items()})


def _program_summary(programs: Programs, mixture: Mixture, names: pd.Index) -> dict[str, Any]:
    """Keep the programs' genes in `uns`, where they outlast any subset of the object."""
    program, gene = np.nonzero(programs.selected[mixture.genes].T)
    evidence = programs.evidence[mixture.genes[gene], program]
    return {
        **{name: getattr(programs, name) for name in STORED_PROGRAM_FIELDS if getattr(programs, name) is not None},
        "genes": {
            "name": names[mixture.genes].to_numpy(object),
            **{name: getattr(mixture, name) for name in ("floor", "noise", "background")},
        },
        "members": {"program": program, "gene": gene, "evidence": evidence},
        **({} if programs.nesting is None else {"nesting": programs.nesting._asdict()}),
        **({} if programs.sharing is None else {"sharing": dict(vars(programs.sharing))}),
    }


def write_projected(
    adata: AnnData,
    reference: Stored,
    key_added: str | None,
    genes: Ints,
    cell_parts: Mapping[str, Any],
    summary: dict[str, Any],
) -> None:
    """Store new cells' parts and `summary` beside the reference's genes. `genes` are their rows there, or -1."""
    summary["params"].pop("key_added", None)
    if key_added is not None:
        summary["params"]["key_added"] = key_added
    parts = {"summary": summary, "run": run_column(reference.run, adata.n_obs), **cell_parts}
    for part, (attribute, key) in reference.places.items():
        if attribute in ("var", "varm") and key in getattr(reference.adata, attribute).keys():  # noqa: SIM118
            parts[part] = values = reference.part(part)[genes]
            values[genes < 0] = _FOR_NEW_GENES.get(part, 0)
    parts["principal_axes"] = parts["projection"].copy()
    _apply(adata, _removal(adata, key_added) | {place: parts.get(part) for part, place in locations(key_added).items()})


def write_names(adata: AnnData, stored: Stored, annotation: pd.DataFrame, parent: Ints | None) -> None:
    kinds = {name: object if isinstance(default, str) else type(default) for name, default in NO_NAME.items()}
    columns = {name: annotation[name].to_numpy(kind) for name, kind in kinds.items()}
    if "programs" in stored.summary:
        added = {"annotation": columns} if parent is None else {"annotation": columns, "parent": parent}
        summary = {**stored.summary, "programs": {**stored.summary["programs"], **added}}
    else:
        summary = {**stored.summary, "annotation": columns}
    _apply(adata, {("uns", stored.key or DEFAULT_KEY): summary})


def write_cell_types(
    adata: AnnData, stored: Stored, names: pd.Categorical, confidence: Floats, markers: pd.DataFrame, tissues: list[str]
) -> None:
    summary = {**stored.summary, "markers": {name: values.to_numpy() for name, values in markers.items()}}
    summary["tissues"] = ", ".join(tissues)
    parts = {"cell_type": names, "cell_type_confidence": confidence, "summary": summary}
    _apply(adata, {stored.places[part]: value for part, value in parts.items()})


def score_levels(scores: Floats) -> dict[str, Floats]:
    """Describe each column, so that plots of a subset keep the run's idea of a typical and an active cell."""
    cells = pd.DataFrame(scores[spread_cells(len(scores), _CELLS_FOR_LEVELS)], dtype=np.float64)
    levels = {"mean": cells.mean(), "median": cells.median(), "kurtosis": cells.kurt().fillna(0)}
    return {name: values.to_numpy() for name, values in levels.items()}


def _by_field(rows: Sequence[Any], fields: Sequence[str]) -> dict[str, Any]:
    columns = {name: np.array([getattr(row, name) for row in rows]) for name in fields}
    return {name: values.astype(object) if values.dtype.kind == "U" else values for name, values in columns.items()}


def _removal(adata: AnnData, key: str | None) -> _Changes:
    if (summary := summary_of(adata, key)) is None:
        return {}
    stored_as = Format.of({"format_version": min(summary["format_version"], FORMAT_VERSION)})
    return dict.fromkeys(locations(summary["params"].get("key_added"), stored_as).values())


def _apply(adata: AnnData, changes: _Changes) -> None:
    with warnings.catch_warnings():
        # A view becomes an object of its own, quietly: storing a result is what the user asked for.
        warnings.simplefilter("ignore", ImplicitModificationWarning)
        warnings.filterwarnings("ignore", ".*names are not unique")
        if adata.is_view:
            adata.uns = adata.uns.copy()  # any assignment detaches it
        undo: _Changes = {}
        try:
            for (attribute, key), value in changes.items():
                holder = getattr(adata, attribute)
                undo[attribute, key] = holder[key] if key in holder.keys() else None  # noqa: SIM118
                _set(holder, key, value)
        except BaseException:
            for (attribute, key), value in undo.items():
                _set(getattr(adata, attribute), key, value)
            raise


def _set(holder: Any, key: str, value: Any) -> None:
    if value is not None:
        holder[key] = value
    elif key in holder.keys():  # noqa: SIM118
        del (holder if hasattr(holder, "__delitem__") else holder.ds)[key]  # a lazy `var` wraps an xarray Dataset
