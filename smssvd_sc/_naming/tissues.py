"""Which tissues the cells come from, so that none gets a type of another organ."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from .classifier import UNKNOWN, Calls, Cells, Classifier
from .taxonomy import Taxonomy

ANY = "any"
_WITHOUT_TYPES_OF_THEIR_OWN = {"blood", "fat", "lymph node", "muscle", "spleen"}
_SYNONYMS = {"bone marrow": "marrow", "pbmc": "blood", "retina": "eye", "mammary gland": "breast"}
_SYNONYMS |= {"adipose": "fat", "esophagus": "oesophagus", "tonsil": "lymph node", "airway": "lung"}
_SYNONYMS |= dict.fromkeys(("colon", "intestine", "stomach"), "gut")
_FEWEST_CELLS, _CLEAR = 5, 0.5  # a type is a sign of its organ if so many cells have it with this confidence
_DOMINANT = 0.05  # of the cells: so many are a sign on their own


def named_tissues(tissue: Any, taxonomy: Taxonomy) -> set[str]:
    rows = [*taxonomy.types.values(), *Taxonomy.built_in().types.values()]
    known = _WITHOUT_TYPES_OF_THEIR_OWN.union(*(row.tissues for row in rows))
    given = list(tissue) if pd.api.types.is_list_like(tissue) else [tissue]
    if not given or not all(isinstance(name, str) for name in given):
        raise TypeError('`tissue` must be a name such as "lung", a list of names, or None.')
    names = {name.strip().lower().replace("_", " ") for name in given}
    names = {name if name in known else _SYNONYMS.get(name, name) for name in names}
    if unknown := sorted(names - known - {ANY}):
        raise ValueError(f"`tissue`: {unknown[0]!r} is not known. Use {ANY!r}, or some of: {', '.join(sorted(known))}.")
    return known if ANY in names else names


def call_in_likely_tissues(classifier: Classifier, cells: Cells) -> tuple[Calls, set[str]]:
    """Call among all types, and again among those of the tissues that the calls point to."""
    taxonomy, first = classifier.taxonomy, classifier.call(cells, None)
    tissues = _likely_tissues(first, taxonomy)
    parents = {name: _native_parent(name, taxonomy, tissues) for name in set(first.name)}
    if all(name == parent for name, parent in parents.items()):
        return first, tissues
    calls = classifier.call(cells, tissues)
    lost = np.flatnonzero(calls.name == UNKNOWN)
    calls.name[lost] = [parents[name] if parents[name] != name else UNKNOWN for name in first.name[lost]]
    calls.confidence[lost] = np.where(calls.name[lost] == UNKNOWN, 0, first.confidence[lost] / 2)
    return calls, tissues


def _likely_tissues(calls: Calls, taxonomy: Taxonomy) -> set[str]:
    """Go by the clear calls, or else by all, since a look-alike of another organ can make a whole type unclear."""
    clear = _tissues_of(calls.name[calls.confidence >= _CLEAR], len(calls.name), taxonomy)
    return clear or _tissues_of(calls.name, len(calls.name), taxonomy)


def _tissues_of(names: Any, n_cells: int, taxonomy: Taxonomy) -> set[str]:
    """Ask for two main types of a tissue, or one that is common. A subtype's few markers are too easily met."""
    main, sizes = taxonomy.subtypes(None), Counter[str]()
    for name, size in Counter(names).items():
        sizes.update({ancestor: size for ancestor in taxonomy.lineage(name) if ancestor in main})
    signs = {name: size for name, size in sizes.items() if size >= _FEWEST_CELLS and taxonomy.tissues(name)}
    n_signs = Counter(tissue for name in signs for tissue in taxonomy.tissues(name))
    tissues = {tissue for tissue, count in n_signs.items() if count > 1}
    if tissues:  # of tissues that share their signs, only the one with a sign of its own
        tissues = {tissue for tissue in tissues if any(taxonomy.tissues(name) == {tissue} for name in signs)} or tissues
    common = [name for name, size in signs.items() if size >= _DOMINANT * n_cells]
    return tissues.union(*(taxonomy.tissues(name) for name in common if not taxonomy.lives_in(name, tissues)))


def _native_parent(name: str, taxonomy: Taxonomy, tissues: Collection[str]) -> str:
    return next((own for own in taxonomy.lineage(name) if taxonomy.lives_in(own, tissues)), UNKNOWN)
