"""Bringing a matrix, as users hold it, to the log scale. docs/inputs.md lists the rules.

Only what is certain is changed. The decisions rest on a sample of the cells, and the changes are applied to each block
as it is read.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._matrix import Source, Survey, survey
from .._messages import first_few
from .._result.decomposition import Preparation
from .._types import Bools, Floats
from . import intensities, scaling
from .joins import unmeasured_genes
from .scaling import ScaledValuesError, Scaling
from .totals import LINEAR, Scales, on_one_total

_SAME_TOTAL = 0.01  # as a difference of logarithms


@dataclass(frozen=True)
class Prepared:
    """The values to use, and the `record` of how they came about. The user should be told the `surprises`.

    `genes` marks the columns that are measured genes.
    """

    source: Source
    genes: Bools
    record: Preparation
    surprises: tuple[str, ...] = ()

    def after(self, step: str, source: Source | None = None, *, tell: bool = False, **scale: Any) -> "Prepared":
        record = replace(self.record, steps=f"{self.record.steps} {step}".strip(), **scale)
        return Prepared(source or self.source, self.genes, record, self.surprises + (step,) * tell)


@dataclass(frozen=True)
class Target:
    """The `scale` of an earlier run, the `share` of its counts in the genes that new cells have, and its `means`."""

    scale: Preparation
    share: float = 1.0
    means: Floats | None = None


def prepare(
    source: Source,
    surveyed: Survey,
    genes: Bools,
    *,
    names: Any = None,
    scaled_by: Scaling | None = None,
    allow_missing: bool = False,
    target: Target | None = None,
) -> Prepared:
    """Return the values on the log scale, or on that of the `target`. Totals are those of the `genes`.

    With the `names` of all columns, genes that an outer join filled with zeros are left out.
    """
    prepared = Prepared(source, genes, Preparation(was_checked=True))
    moments, sample = surveyed.moments[np.flatnonzero(genes)], _sampled(surveyed, genes)
    if np.isinf(moments.maximum).any() or np.isinf(moments.minimum).any():
        return prepared  # this is refused by name later
    if (undone := scaling.undone(source, surveyed.moments, scaled_by)) is not None:
        unscaled = prepare(undone, survey(undone), genes, names=names, target=target)
        return unscaled.after("`sc.pp.scale` was undone, with the means and standard deviations in `var`.", tell=True)
    scaling.refuse_if_scaled(moments, sample, was_scaled=scaled_by is not None)
    if (moments.minimum < 0).any() or (sample.data < 0).any():
        return prepared
    scales = Scales.of(sample)
    if intensities.are_unlogged(sample, scales):
        means = None if target is None else target.means
        logs = intensities.logged(source, surveyed.sample, genes, means, allow_missing=allow_missing)
        return prepared.after("The intensities were logged to base 2, less each sample's load.", logs, base=2.0)
    if intensities.have_zeros_for_missing(sample, scales):
        with_nan = intensities.without_zeros(source, allow_missing=allow_missing)
        return prepared.after("Zeros among the log intensities were taken as missing.", with_nan, tell=True, base=2.0)
    if names is not None and (unmeasured := unmeasured_genes(source, surveyed, genes)).any():
        prepared = _without(prepared, unmeasured, surveyed, names)
    return _with_one_total(prepared, surveyed, scales, genes, target)


def scale_of(surveyed: Survey, genes: Bools) -> Preparation:
    """Describe values that are taken as they are, so that new cells can still be brought to their scale."""
    sample = _sampled(surveyed, genes)
    may_be_logs = np.isfinite(sample.data).all() and (sample.data >= 0).all()
    return _described(Scales.of(sample)) if may_be_logs else Preparation()


def _sampled(surveyed: Survey, genes: Bools) -> Any:
    return surveyed.sample if genes.all() else surveyed.sample[:, genes]


def _described(scales: Scales) -> Preparation:
    if scales.base is None or scales.are_mixed:
        return Preparation()
    return Preparation(base=scales.base, total=scales.total, spread=scales.spread)


def unusual_values(surveyed: Survey) -> str | None:
    """Say what the values look like, if that is not log-normalised data."""
    moments, sample = surveyed.moments, surveyed.sample
    if not np.isfinite(moments.mean).all():
        return None
    try:
        scaling.refuse_if_scaled(moments, sample, was_scaled=False)
    except ScaledValuesError:
        return "scaled or regressed values"
    is_linear = moments.minimum.min() >= 0 and (Scales.of(sample).log_base == LINEAR).any()
    return "counts or other values without a logarithm" if is_linear else None


def _without(prepared: Prepared, unmeasured: Bools, surveyed: Survey, names: Any) -> Prepared:
    commonest_first = np.flatnonzero(unmeasured)[np.argsort(-surveyed.moments.n_nonzero[unmeasured], kind="stable")]
    return replace(prepared, genes=prepared.genes & ~unmeasured).after(
        f"{unmeasured.sum()} genes are exactly zero in a large group of cells, as if an outer join had filled them in, "
        f"and were left out: {first_few(names[commonest_first], 8)}. If they were measured, pass `normalize=False`.",
        tell=True,
    )


def _with_one_total(
    prepared: Prepared, surveyed: Survey, scales: Scales, genes: Bools, target: Target | None
) -> Prepared:
    """`scales` describe the sampled cells on the `genes`, of which `prepared` may have lost some since."""
    is_linear, lost_genes = scales.log_base == LINEAR, (prepared.genes != genes).any()
    if target is not None:
        wanted = target.scale.total * target.share
        # The missing genes' share of the counts differs between cell types.
        tolerance = max(_SAME_TOTAL, 5 * target.scale.spread) + (1 - target.share) / 2
        is_there = not scales.are_mixed and not is_linear.any() and abs(np.log(scales.total / wanted)) < tolerance
        if np.isnan(wanted) or (is_there and scales.base in {None, target.scale.base}):
            return prepared
        source, _ = on_one_total(prepared.source, surveyed, scales, genes, genes, wanted, target.scale.base)
        return prepared.after(f"The cells were brought to the reference's total of {target.scale.total:.0f}.", source)
    if not (is_linear.any() or scales.are_mixed or (lost_genes and scales.base)):
        return replace(prepared, record=replace(_described(scales), steps=prepared.record.steps, was_checked=True))
    source, total = on_one_total(prepared.source, surveyed, scales, genes, prepared.genes, None, np.e)
    step = f"Each cell was scaled to a total of {total:.0f}, and log(1 + x) was taken."
    if scales.are_mixed:
        step = f"Parts of the matrix were on different scales or totals, and were brought to one. {step}"
    return prepared.after(step, source, tell=scales.are_mixed, total=total, spread=0.0)
