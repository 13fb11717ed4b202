"""The programs of a stored result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Bools, Floats, Ints
from .reading import Stored, numbers

ACTIVE = 0.5  # halfway between a typical cell without a program and one with it


@dataclass(frozen=True)
class StoredPrograms:
    """Making one refuses a result that cannot have programs. One in which nothing stood out has none."""

    stored: Stored

    def __post_init__(self) -> None:
        if self.stored.summary["params"]["flavor"] == "paper":
            raise ValueError(
                "The paper's flavor has signals but no programs. Use `get.signals` and `get.scores`, "
                "or run `tl.smssvd` with the default flavor."
            )
        if self.stored.summary["format_version"] < 3:
            raise ValueError(
                "This result was stored before version 0.3, and has no programs. Run `tl.smssvd` again, "
                "or use `get.signals` and `get.scores`."
            )

    @property
    def fields(self) -> dict[str, Any]:
        no_columns = np.empty((len(self.stored.summary["component_signal"]), 0))
        return self.stored.summary.get("programs", {"rays": no_columns, "weights": no_columns, "baseline": np.empty(0)})

    @property
    def size(self) -> int:
        return len(self.fields["baseline"])

    @cached_property
    def evidence(self) -> Floats:
        return self.stored.part("program_evidence") if self.size else np.empty((self.stored.adata.n_vars, 0))

    @cached_property
    def selected(self) -> Bools:
        return self.stored.part("program_selected").astype(bool, copy=False)

    @property
    def signal(self) -> Ints:
        """The signal that each program lies closest to."""
        return self._closeness.argmax(axis=0)

    @property
    def _closeness(self) -> Floats:
        squares = np.square(self.fields["rays"])
        return np.array([squares[self.stored.components(s)].sum(axis=0) for s in self.stored.signals(None)])

    def chosen(self, programs: Any) -> list[int]:
        """Resolve None or True for all, one program's number, or several."""
        return numbers(None if programs is True else programs, self.size, "program")

    def genes(self, program: int) -> Ints:
        genes = np.flatnonzero(self.selected[:, program])
        return genes[np.argsort(-self.evidence[genes, program], kind="stable")]

    def gene_names(self, program: int) -> list[str]:
        return list(dict.fromkeys(self.stored.names[self.genes(program)]))

    def label(self, program: int, n_genes: int) -> str:
        return f"{program}: {', '.join(self.gene_names(program)[:n_genes])}"

    def activity(self, programs: list[int]) -> Floats:
        scores = self.stored.linear_scores
        values = scores @ self.fields["weights"][:, programs].astype(scores.dtype)
        values -= self.fields["baseline"][programs]
        return values


def wants_programs(signals: Any, programs: Any) -> bool:
    """Read the arguments of a function that can show either."""
    wanted = programs is not None and programs is not False
    if wanted and signals is not None:
        raise ValueError("`signals` and `programs` are numbered differently. Pass one of them.")
    return wanted
