"""What the user should know about the calls of `tl.cell_types`."""

from collections.abc import Iterator

import numpy as np

from .. import _store
from .._messages import first_few, warn
from .._naming.classifier import UNKNOWN, Calls, Classifier
from .._naming.taxonomy import Taxonomy
from .._types import Bools

_NOTABLE = 0.05  # of the cells
_MANY_GENES = 0.25
_LARGEST_PANEL = 6_000  # of genes that are imaged in single cells


def report_the_calls(
    stored: _store.Stored, classifier: Classifier, calls: Calls, is_novel: Bools, tissues: set[str]
) -> None:
    share_unknown = float(np.mean(calls.name == UNKNOWN))
    notes = [*_of_the_types(classifier, tissues), *_of_the_run(stored)]
    if is_novel.mean() > _NOTABLE:
        notes.append(f"{is_novel.sum()} cells are novel, far from all of the reference's, and are left unknown.")
    elif share_unknown > 0.5:
        notes.insert(0, f"{share_unknown:.0%} of the cells are unknown. {_cause_of_unknown_cells(classifier, stored)}")
    if notes:
        warn(" ".join(notes))


def _of_the_types(classifier: Classifier, tissues: set[str]) -> Iterator[str]:
    taxonomy = classifier.taxonomy
    own = [name for name, row in taxonomy.types.items() if row.own and row.markers]
    if unusable := [name for name in own if name not in classifier.measured]:
        yield (
            f"{len(unusable)} of your {len(own)} types cannot be used, as the data have too few of their markers: "
            f"{first_few(unusable, 10)}. A type needs two, and four of a longer list, under the names of their genes."
        )
    known = tissues.union(*(row.tissues for row in Taxonomy.built_in().types.values())) if own else tissues
    if nowhere := [name for name in own if not taxonomy.lives_in(name, known)]:
        yield f"The cell types {first_few(nowhere)} list unknown tissues, and were skipped. Correct 'tissues'."
    if taxonomy.hidden:
        yield (
            f"Your markers for {first_few(taxonomy.hidden)} are not used, since an earlier library has that name. "
            "Put yours first."
        )


def _of_the_run(stored: _store.Stored) -> Iterator[str]:
    params, is_left_out = stored.result.params, ~stored.result.effects.any(axis=1) & (stored.result.mean > 0)
    if stored.result.flavor.has_programs and is_left_out.mean() > _MANY_GENES:
        yield "The run's `mask_var` hides many markers, so types are missed or mistaken. Run `tl.smssvd` on all genes."
    has_run_here = (
        stored.result.programs is not None and stored.result.programs.members is not None and not stored.has("novelty")
    )
    if has_run_here and np.mean(_store.StoredPrograms(stored).columns < 0) > _MANY_GENES:
        yield "The object has lost many genes since the run, and with them markers. Type the cells before that."
    if "n_samples" in params:
        yield (
            "A run with `within` cannot see a type that fills a whole sample, whose cells are then unknown or "
            "mistaken. If you have such samples, type a run without `within`."
        )
    if stored.result.flavor.has_programs and not stored.result.is_count_like:
        yield (
            "The values are not like the counts of single cells. For bulk samples or ratios, a type says only which "
            "markers are higher than in the other rows."
        )
    elif "spatial" in stored.adata.uns or ("spatial" in stored.adata.obsm and stored.adata.n_vars > _LARGEST_PANEL):
        yield "If the rows are spots, each holds several cells, and gets the type that stands out most or none."


def _cause_of_unknown_cells(classifier: Classifier, stored: _store.Stored) -> str:
    if any(name in classifier.measured for name in classifier.taxonomy.subtypes(None)):
        return (
            "They express no type whose markers rise together here, or are high in nearly all cells. Their types may "
            "not be in the table or of this `tissue`, or the data may lack their markers. Pass your own `markers`."
        )
    return (
        f"No type has enough markers among the data's genes, which are named like {first_few(stored.names, 3)}. "
        "Pass `gene_symbols`, or `markers` for this species or panel."
    )
