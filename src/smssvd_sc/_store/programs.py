"""The programs of a stored result."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth

from .._messages import first_few
from .._types import Bools, Floats, Ints
from .reading import Stored, numbers

ACTIVE = 0.5  # halfway between a typical cell without a program and one with it
NO_NAME = {"name": "", "overlap": 0, "p_adjusted": np.nan, "technical": False, "own_name": False}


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
    def annotation(self) -> pd.DataFrame:
        return pd.DataFrame(self.fields.get("annotation", NO_NAME), range(self.size))[list(NO_NAME)]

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

    def one(self, program: Any) -> int:
        if not isinstance(program, Integral):
            raise TypeError(f"A program is given by its number, from 0 to {self.size - 1}, not by {program!r}.")
        return numbers(program, self.size, "program")[0]

    def genes(self, program: int) -> Ints:
        genes = np.flatnonzero(self.selected[:, program])
        return genes[np.argsort(-self.evidence[genes, program], kind="stable")]

    def gene_names(self, program: int) -> list[str]:
        return list(dict.fromkeys(self.stored.names[self.genes(program)]))

    def label(self, program: int, n_genes: int) -> str:
        genes, name = ", ".join(self.gene_names(program)[:n_genes]), self.annotation["name"][program]
        return f"{program}: {name} ({genes})" if name else f"{program}: {genes}"

    def named(self, name: str) -> list[int]:
        """Find programs by name. "cell cycle" also finds "cell cycle (S)"."""
        names = self.annotation["name"]
        if not (chosen := (names == name) | names.str.startswith(f"{name} (")).any():
            known = first_few(names[names != ""].unique(), 30)
            cure = f"Use one of: {known}." if known else "Run `tl.annotate` first, or pass signal numbers."
            raise ValueError(f"No program is named {name!r}. {cure}")
        return np.flatnonzero(chosen).tolist()

    def scores_without(self, programs: list[int]) -> tuple[Floats, list[int]]:
        """Take each program out of the signal that is most its own. Also return the signals that this uses up.

        That need not be the closest one: a state that differs between cell types can lie closest to a type's signal.
        """
        closeness, stored = self._closeness, self.stored
        home = (closeness[:, programs] ** 2 / (closeness.sum(axis=1, keepdims=True) + 1e-30)).argmax(axis=0)
        scores, used_up = stored.scores.copy(), []
        for signal in np.unique(home).tolist():
            own = stored.components(signal)
            gone, deviation = (
                orth(self.fields["rays"][own][:, programs][:, home == signal]),
                stored.score_deviations[own],
            )
            scores[:, own] -= scores[:, own] / deviation @ gone @ gone.T * deviation
            used_up += [signal] * (gone.shape[1] == len(own))
        return scores, used_up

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
