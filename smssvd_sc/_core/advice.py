"""What the user should hear about the outcome of a run."""

import numpy as np

from .._arguments import Batches
from .._messages import first_few
from .._result.programs import FEWEST_CELLS_IN_A_SAMPLE
from .._types import Ints
from .fit import Fit
from .input.problem import Problem

_FEW_CELLS = 50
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


def corrected_values_advice(problem: Problem) -> str | None:
    if not problem.baseline.moved:
        return None
    return (
        "Undetected genes have different values in different cells, as after `sc.pp.combat`. The programs are those of "
        "the corrected values; the uncorrected ones, with `batch_key`, can show fainter ones."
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
