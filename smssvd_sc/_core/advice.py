"""What the user should hear about the outcome of a run."""

from collections.abc import Sequence

import numpy as np

from .._arguments import Batches
from .._messages import first_few
from .._result.programs import FEWEST_CELLS_IN_A_SAMPLE
from .._types import Ints
from .fit import Fit
from .input.problem import Problem

_FEW_CELLS, _FEWEST_SAMPLES_FOR_PROGRAMS = 50, 24
_FEWEST_CELLS_TO_MENTION = 10


def outcome_advice(problem: Problem, fit: Fit) -> str | None:
    """Explain an automatic number of components that something other than the signals decided."""
    n_comps = fit.loadings.shape[1]
    if problem.options.n_comps is not None:
        return None
    if not fit.beyond_depth:  # log-normalising leaves a trace of depth even in pure noise, and that is no finding
        but = " but sequencing depth" if any(step.selection.noise_ratio > 1 for step in fit.steps) else ""
        return (
            f"No signal was found: nothing{but} stands out from noise, so do not interpret the {n_comps} components. "
            "Check the normalisation, or add cells."
        )
    if fit.exhausted:
        return f"The genes searched have only rank {n_comps}. Pass `n_comps={n_comps}` to accept that."
    if fit.capped:
        return f"The automatic limit of {n_comps} components was reached. Pass a higher `n_comps` to look for more."
    if problem.n_cells - problem.options.zero_center < _FEW_CELLS:
        return (
            f"{problem.n_cells} cells allow at most {problem.max_rank} components, and {n_comps} were kept. "
            "Pass `n_comps` to choose the number yourself."
        )
    return None


def few_samples_advice(problem: Problem, fit: Fit) -> str | None:
    automatic = fit.params["selection"] == "programs" and problem.options.n_comps is None
    if not automatic or problem.n_cells >= _FEWEST_SAMPLES_FOR_PROGRAMS:
        return None
    return (
        f"Among {problem.n_cells} samples the default flavor cannot tell programs from chance, and misses strong "
        'signals. Use `flavor="paper"`, which was made for such data.'
    )


def small_samples_advice(fit: Fit) -> str | None:
    if fit.programs is None or (sharing := fit.programs.sharing) is None:
        return None
    if not len(small := sharing.name[sharing.n_cells < FEWEST_CELLS_IN_A_SAMPLE]):
        return None
    return (
        f"{len(small)} of the {len(sharing.name)} samples have fewer than {FEWEST_CELLS_IN_A_SAMPLE} cells, which is "
        f"too few to show a program, and are left out of `shared_by`: {first_few(small)}."
    )


def unmeasured_advice(problem: Problem, fit: Fit, names: Sequence[str] | None) -> str | None:
    if fit.programs is None or fit.programs.has_unmeasured_genes is None:
        return None
    evidence = fit.programs.evidence[:, fit.programs.has_unmeasured_genes].max(axis=1)
    genes = problem.genes[np.argsort(-evidence, kind="stable")[:6]]
    return (
        f"The genes of {fit.programs.has_unmeasured_genes.sum()} programs are exactly zero in a large group of cells: "
        f"{first_few(genes if names is None else (names[gene] for gene in genes))}. If a study lacks them, and an "
        "outer join filled them with zeros, those programs are artefacts. Keep the genes that all studies measured."
    )


def unmoved_advice(batches: Batches, unmoved: Ints) -> str | None:
    """Pass over a batch of a handful of cells, which can never be aligned."""
    names = [batches.names[code] for code in unmoved[np.bincount(batches.codes)[unmoved] >= _FEWEST_CELLS_TO_MENTION]]
    if not names:
        return None
    return (
        f"These batches were left where they are: {first_few(names)}. They share too few cell types with the rest, "
        "so the data cannot tell batch from biology. If they are sorted samples, name a coarser `batch_key`, "
        "such as the donor."
    )
