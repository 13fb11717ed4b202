"""Drop 2% of the cells at random, and count the programs that stay.

Each method fits all cells and three such subsets. A program stays if its activity correlates above 0.9 with that of a
program in another fit.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import scanpy as sc
import scipy.sparse as sp
from sklearn.neighbors import kneighbors_graph

import programs
from smssvd_sc import get, tl

METHODS: dict[str, Callable[[Any], programs.Found]] = {
    "smssvd": programs.smssvd,
    "refits": partial(programs.smssvd, n_refits=5),
    "cnmf": programs.METHODS["cnmf"],
}


def _subsets(n_cells: int) -> list[Any]:
    return [np.random.default_rng(10 + draw).random(n_cells) >= (0.02 if draw else 0) for draw in range(4)]


def _pairs(values: list[Any], subsets: list[Any]) -> Iterator[tuple[int, Any, Any]]:
    """Yield the number of a fit, its values, and those of another fit, in the cells that both have."""
    for one, other in permutations(range(len(subsets)), 2):
        shared = subsets[one] & subsets[other]
        yield one, values[one][shared[subsets[one]]], values[other][shared[subsets[other]]]


def _stays(first: Any, second: Any) -> Any:
    n_programs = first.shape[1]
    return np.nan_to_num(np.corrcoef(first.T, second.T))[:n_programs, n_programs:].max(axis=1) > 0.9


def stability(method: str, counts: Any) -> str:
    subsets, start = _subsets(counts.shape[0]), time.perf_counter()
    activities = [METHODS[method](counts[cells])[0] for cells in subsets]
    seconds = (time.perf_counter() - start) / len(subsets)
    stays = np.concatenate([_stays(first, second) for _, first, second in _pairs(activities, subsets)])
    n_programs = np.mean([activity.shape[1] for activity in activities])
    return f"{n_programs:.0f} programs, of which {stays.mean():.2f} stay; {seconds:.0f} s a fit"


def recurrent_programs_and_neighbours(counts: Any) -> str:
    subsets = _subsets(counts.shape[0])
    fits = [programs.log_normalized(counts[cells]) for cells in subsets]
    for fit in fits:
        tl.smssvd(fit, n_refits=5)
    is_recurrent = [get.programs(fit)["recurrence"].to_numpy() >= 0.8 for fit in fits]
    activities = _pairs([get.activity(fit).to_numpy() for fit in fits], subsets)
    stays = np.concatenate([_stays(first, second)[is_recurrent[fit]] for fit, first, second in activities])
    scores = _pairs([fit.obsm["X_smssvd"] for fit in fits], subsets)
    graphs = ((kneighbors_graph(first, 15), kneighbors_graph(second, 15)) for _, first, second in scores)
    kept = np.mean([first.multiply(second).sum() / first.sum() for first, second in graphs])
    return f"{stays.mean():.2f} of the recurrent programs stay, and {kept:.2f} of the neighbours"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="h5ad files of counts")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for path in args.files:
        counts = sp.csr_matrix(sc.read_h5ad(path).X, dtype=np.float32)
        counts = counts[:, counts.getnnz(axis=0) >= 3]
        for method in args.methods:
            print(f"{path.stem}, {method}: {stability(method, counts)}", flush=True)
        if "refits" in args.methods:
            print(f"{path.stem}: {recurrent_programs_and_neighbours(counts)}", flush=True)


if __name__ == "__main__":
    main()
