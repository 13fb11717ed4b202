"""The user's options, checked before any work is done."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from .._types import Bools, Floats, Ints

Flavor: TypeAlias = Literal["refined", "paper"]
NullKind: TypeAlias = Literal["analytic", "permutation", "bootstrap"]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
SubspaceChooser: TypeAlias = Callable[[Floats, int], ArrayLike | None]

MIN_AUTO_COMPS, MAX_AUTO_COMPS = 2, 50


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `tl.smssvd` for the meaning of each. Arrays have been through the converters below."""

    n_comps: int | None = None
    flavor: Flavor
    mask: Bools | None = None
    zero_center: bool
    thresholds: Floats | None
    max_signal_dim: int | None = None
    max_genes: int | None
    null: NullKind
    n_resamples: int
    groups: Ints | None = None
    gene_weights: Floats | None = None
    subspace: SubspaceChooser | None = None
    dtype: DTypeLike = "float32"
    random_state: Seed

    def __post_init__(self) -> None:
        for name in ("n_comps", "max_signal_dim", "max_genes"):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name))
        require_count("n_resamples", self.n_resamples)
        require_flag("zero_center", self.zero_center)
        require_choice("flavor", self.flavor, get_args(Flavor))
        require_choice("null", self.null, get_args(NullKind))
        as_float_dtype(self.dtype)
        if not isinstance(self.random_state, np.random.RandomState | np.random.Generator | None):
            require_count("random_state", self.random_state, least=0)
        if self.subspace is not None:
            if not callable(self.subspace):
                raise TypeError("`subspace` must be a function (residual, max_dim) -> cells x d array, or None.")
            if any(option is not None for option in (self.thresholds, self.max_genes, self.groups, self.gene_weights)):
                msg = "`subspace` replaces gene selection. Leave out thresholds, max_genes, groups and gene weights."
                raise ValueError(msg)

    @property
    def effective_null(self) -> NullKind:
        # The analytic null cannot know that the labels picked the genes.
        return "permutation" if self.groups is not None and self.null == "analytic" else self.null

    @property
    def most_comps(self) -> int:
        if self.n_comps is not None:
            return self.n_comps
        # The means of g groups differ in at most g - 1 directions.
        limit = MAX_AUTO_COMPS if self.groups is None else int(self.groups.max())
        return min(max(limit, MIN_AUTO_COMPS), MAX_AUTO_COMPS)

    def make_rng(self) -> np.random.Generator:
        if isinstance(self.random_state, np.random.RandomState):
            return np.random.default_rng(self.random_state.randint(2**31 - 1))
        return np.random.default_rng(self.random_state)


def require_count(name: str, value: Any, *, least: int = 1) -> None:
    message = f"`{name}` must be a whole number of at least {least}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(message)
    if int(value) < least:
        raise ValueError(message)


def require_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"`{name}` must be True or False, not {value!r}.")


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def as_float_dtype(dtype: Any) -> np.dtype[Any]:
    with suppress(TypeError):
        if dtype is not None and np.dtype(dtype) in (np.float32, np.float64):
            return np.dtype(dtype)
    raise ValueError(f"`dtype` must be 'float32' or 'float64', not {dtype!r}.")


def as_thresholds(thresholds: ArrayLike | None) -> Floats | None:
    """Return distinct thresholds, strictest first."""
    if thresholds is None:
        return None
    message = "`thresholds` must be one or more numbers from 0 to 1: fractions of the largest standard deviation."
    values = np.atleast_1d(_as_floats(thresholds, message))
    if values.ndim != 1 or not len(values) or not ((values >= 0) & (values <= 1)).all():
        raise ValueError(message)
    return np.unique(values)[::-1]


def as_mask(mask: ArrayLike | None, n_genes: int) -> Bools | None:
    if mask is None:
        return None
    values = np.asarray(mask)
    if values.dtype != bool or values.shape != (n_genes,):
        found = f"{values.dtype} values of shape {values.shape}"
        raise ValueError(f"`mask_var` must hold True or False for each of the {n_genes} genes, not {found}.")
    if not values.any():
        raise ValueError("`mask_var` is empty: it keeps no gene. Set it to True for the genes to use, or leave it out.")
    return values


def as_gene_weights(weights: ArrayLike | None, n_genes: int) -> Floats | None:
    if weights is None:
        return None
    message = f"`gene_weights` must be a finite number, 0 or more, for each of the {n_genes} genes, and not all 0."
    values = _as_floats(weights, message)
    if values.shape != (n_genes,) or not np.isfinite(values).all() or values.min() < 0 or not values.any():
        raise ValueError(message)
    return values / values.max()


def as_groups(labels: ArrayLike | None, n_cells: int) -> Ints | None:
    if labels is None:
        return None
    if np.shape(labels) != (n_cells,):
        raise ValueError(
            f"The groups need one label for each of the {n_cells} cells; their shape is {np.shape(labels)}."
        )
    codes, names = pd.factorize(pd.Series(labels))
    if (codes < 0).any():
        raise ValueError(f"{(codes < 0).sum()} cells have no group label. Label them, or leave them out.")
    if not 2 <= len(names) <= n_cells // 2:
        msg = f"Ranking genes needs 2 to {n_cells // 2} groups, and the labels form {len(names)}. Use a categorical."
        raise ValueError(msg)
    return codes


def _as_floats(values: ArrayLike, message: str) -> Floats:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(message) from error
