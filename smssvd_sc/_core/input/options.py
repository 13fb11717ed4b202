"""The user's options, checked before any work is done."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..._arguments import Batches, require_choice, require_count, require_flag
from ..._preparation import Scaling
from ..._result.decomposition import Flavor
from ..._types import Bools, Floats, Ints

NullKind: TypeAlias = Literal["analytic", "permutation", "bootstrap"]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
SubspaceChooser: TypeAlias = Callable[[Floats, int], ArrayLike | None]

MIN_AUTO_COMPS = 2


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `tl.smssvd`, with plain arrays in place of the names of columns.

    `is_gene` is False for antibodies and other features, and `scaled_by` is what `sc.pp.scale` recorded.
    """

    n_comps: int | None = None
    min_comps: int = MIN_AUTO_COMPS
    flavor: str
    mask: Bools | None = None
    zero_center: bool
    thresholds: Floats | None
    max_signal_dim: int | None = None
    max_genes: int | None
    null: NullKind
    n_resamples: int
    n_refits: int = 0
    groups: Ints | None = None
    batches: Batches | None = None
    within: Batches | None = None
    allow_missing: bool = False
    normalize: bool = True
    is_gene: Bools | None = None
    scaled_by: Scaling | None = None
    gene_weights: Floats | None = None
    subspace: SubspaceChooser | None = None
    dtype: DTypeLike = "float32"
    random_state: Seed

    def __post_init__(self) -> None:
        require_choice("flavor", self.flavor, get_args(Flavor))
        for name in ("n_comps", "max_signal_dim", "max_genes"):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name))
        require_count("n_resamples", self.n_resamples)
        require_count("n_refits", self.n_refits, least=0)
        if self.n_refits and not self.searches_for_programs:
            raise ValueError(
                "`n_refits` repeats the default search for programs, so it cannot go with the paper's flavor, groups "
                "or a subspace. Leave it out."
            )
        require_flag("zero_center", self.zero_center)
        require_flag("normalize", self.normalize)
        require_flag("allow_missing", self.allow_missing)
        require_choice("null", self.null, get_args(NullKind))
        as_float_dtype(self.dtype)
        if not isinstance(self.random_state, np.random.RandomState | np.random.Generator | None):
            require_count("random_state", self.random_state, least=0)
        if self.batches is not None and not self.zero_center:
            raise ValueError("Batches are aligned on centred scores. Leave out `zero_center=False`, or the batches.")
        if self.within is not None and not self.zero_center:
            raise ValueError("`within` centres each sample. Leave out `zero_center=False`, or `within`.")
        if self.subspace is not None:
            if not callable(self.subspace):
                raise TypeError("`subspace` must be a function (residual, max_dim) -> cells x d array, or None.")
            if any(option is not None for option in (self.thresholds, self.max_genes, self.groups, self.gene_weights)):
                msg = "`subspace` replaces gene selection. Leave out thresholds, max_genes, groups and gene weights."
                raise ValueError(msg)

    @property
    def searches_for_programs(self) -> bool:
        """Tell whether the default search runs, which labels or a subspace would replace."""
        return self.flavor != "paper" and self.groups is None and self.subspace is None

    @property
    def effective_null(self) -> NullKind:
        # The analytic null cannot know that the labels picked the genes.
        return "permutation" if self.groups is not None and self.null == "analytic" else self.null

    @property
    def centred_by(self) -> Ints | None:
        """The codes of the samples that are searched within. For the paper's flavor, two batches or more are."""
        has_batches = self.flavor == "paper" and self.batches is not None and self.batches.codes.any()
        samples = self.within or (self.batches if has_batches else None)
        return None if samples is None else samples.codes

    @property
    def n_means(self) -> int:
        """How many means are taken from each gene."""
        return int(self.zero_center) if self.centred_by is None else int(self.centred_by.max()) + 1

    def max_rank(self, n_cells: int, n_genes: int) -> int:
        """Return the most components that this shape allows, and refuse an `n_comps` above it."""
        rank = min(n_cells - self.n_means, n_genes)
        if self.n_comps is not None and self.n_comps > rank:
            raise too_many_components(self.n_comps, f"{n_cells} cells and {n_genes} usable genes allow", rank)
        return rank

    def make_rng(self) -> np.random.Generator:
        if isinstance(self.random_state, np.random.RandomState):
            return np.random.default_rng(self.random_state.randint(2**31 - 1))
        return np.random.default_rng(self.random_state)


def seed_from(random_state: Seed, rng: Any) -> Seed:
    """Accept the seed under either of scanpy's names."""
    if rng is None:
        return random_state
    if not (isinstance(random_state, Integral) and random_state == 0):
        raise TypeError("`rng` and `random_state` are two names for the seed. Pass one of them.")
    if isinstance(rng, np.random.SeedSequence | np.random.BitGenerator | list | tuple | np.ndarray):
        return np.random.default_rng(rng)
    if not isinstance(rng, np.random.RandomState | np.random.Generator):
        require_count("rng", rng, least=0)
    return rng


def too_many_components(n_comps: int, cause: str, most: int) -> ValueError:
    return ValueError(f"`n_comps` is {n_comps}, but {cause} at most {most}. Lower it.")


def as_float_dtype(dtype: Any) -> np.dtype[Any]:
    with suppress(TypeError):
        if dtype is not None and np.dtype(dtype) in (np.float32, np.float64):
            return np.dtype(dtype)
    raise ValueError(f"`dtype` must be 'float32' or 'float64', not {dtype!r}.")
