"""The programs of a stored result."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._messages import first_few, shown_number
from .._result.parts import updated
from .._result.programs import NO_PARENT, Programs, Sharing, linear_activity
from .._types import Bools, Floats, Ints
from .selection import Choice, choose, choose_one
from .stored import Stored, as_column_name, read
from .upgrade import IncompleteResultError

NO_NAME = {
    "name": "",
    "kind": "",
    "overlap": 0,
    "p_adjusted": np.nan,
    "technical": False,
    "nearest": "",
    "own_name": False,
    "state_of": "",
}


@dataclass(frozen=True)
class StoredPrograms:
    """The programs, with the names that the object gives their genes.

    For the paper's flavor, each component stands in for a program: its genes are the selected ones that rise with it,
    and its activity is its score in standard deviations.
    """

    stored: Stored

    def __post_init__(self) -> None:
        if not self.are_components and "programs" in self.stored.result.lacks:
            raise IncompleteResultError("programs")

    @property
    def are_components(self) -> bool:
        return not self.stored.result.has_programs

    @cached_property
    def programs(self) -> Programs:
        result, n_comps = self.stored.result, len(self.stored.result.component_signal)
        programs = result.programs or Programs.none(self.stored.adata.n_obs, len(self.stored.names), n_comps)
        if not self.are_components:
            return programs
        return updated(
            programs,
            evidence=lambda: result.loadings,
            selected=partial(self._ends, 1),
            rays=np.eye(n_comps),
            weights=np.diag(1 / result.score_deviations),
            baseline=np.zeros(n_comps),
            variance_ratio=result.variance_ratio,
            annotation=result.annotation,
        )

    @property
    def size(self) -> int:
        return self.programs.size

    @property
    def has_amounts(self) -> bool:
        """Whether activities are fitted amounts. Otherwise they are linear in the scores."""
        return not self.are_components and "amounts" not in self.stored.result.lacks

    @cached_property
    def annotation(self) -> pd.DataFrame:
        return pd.DataFrame(NO_NAME | (self.programs.annotation or {}), range(self.size))

    @property
    def parent(self) -> Ints:
        return np.full(self.size, NO_PARENT) if self.programs.parent is None else self.programs.parent

    @property
    def follows_depth(self) -> Bools:
        return np.zeros(self.size, bool) if self.programs.follows_depth is None else self.programs.follows_depth

    @property
    def is_technical(self) -> Bools:
        return self.annotation["technical"].to_numpy(bool) | self.follows_depth

    @property
    def signal(self) -> Ints:
        """The signal that each program lies closest to."""
        signal = self.stored.result.component_signal
        return ((signal == np.unique(signal)[:, None]) @ np.square(self.programs.rays)).argmax(axis=0)

    @cached_property
    def members(self) -> pd.DataFrame:
        """A row for each `program` and `gene`, with its `evidence`, strongest first."""
        if (members := self.programs.members) is not None:
            program, names, evidence = members.program, self.fitted_gene_names[members.gene], members.evidence
        else:
            program, gene = np.nonzero(self.programs.selected.T)
            names, evidence = self.stored.names[gene], self.programs.evidence[gene, program]
        table = pd.DataFrame({"program": program, "gene": names, "evidence": evidence})
        return table.iloc[np.lexsort((-evidence, program))]

    @cached_property
    def columns(self) -> Ints:
        """Where the object has each gene that activities are fitted on, or -1."""
        columns = np.full(len(self.needed("genes").name), -1)
        if self.stored.has("program_gene"):
            rows = self.programs.gene_row
            columns[rows[rows >= 0].astype(int)] = np.flatnonzero(rows >= 0)
        return columns

    @property
    def fitted_gene_names(self) -> Any:
        """The object's names, which the user may have changed. A gene that it has lost keeps the run's."""
        names, present = np.array(self.needed("genes").name, object), self.columns >= 0
        names[present] = self.stored.names[self.columns[present]]
        return names

    @property
    def sharing(self) -> Sharing:
        if self.programs.sharing is not None:
            return self.programs.sharing
        if self.are_components:
            raise ValueError("The paper's flavor has no programs to share. Run the default flavor, with `within`.")
        cause = "was run without `within`" if self.size else "has no programs"
        raise ValueError(f"This result {cause}. Run `tl.smssvd` with `within`, naming the column of the samples.")

    def needed(self, field: str) -> Any:
        """Return a field of the programs that earlier releases did not store."""
        if (value := getattr(self.programs, field)) is None:
            raise IncompleteResultError(f"the programs' {field}")
        return value

    def chosen(self, programs: Choice) -> list[int]:
        self._require_this_run(programs)
        return choose(None if programs is True else programs, self.size, "program", self.named)

    def one(self, program: Choice) -> int:
        self._require_this_run(program)
        return choose_one(program, self.size, "program", self.named)

    def gene_names(self, program: int) -> list[str]:
        return list(self._gene_lists.get(program, []))

    def falling_genes(self, component: int) -> list[str]:
        """Return the other end of a component, strongest first."""
        genes = np.flatnonzero(self._ends(-1)[:, component])
        return list(self.stored.names[genes[np.argsort(self.programs.evidence[genes, component], kind="stable")]])

    def label(self, program: int, n_genes: int) -> str:
        genes, name = ", ".join(self.gene_names(program)[:n_genes]), self._names[program]
        return as_column_name(f"{shown_number(program)}: " + (f"{name} ({genes})" if name else genes))

    def title(self, program: int) -> str:
        """Return the name, with the top gene if another program has it too, or ""."""
        name = self._names[program]
        return f"{name} ({''.join(self.gene_names(program)[:1])})" if name and self._names.count(name) > 1 else name

    def named(self, name: str) -> list[int]:
        """Find programs by their name or their label. "cell cycle" also finds "cell cycle (S)"."""
        names, lengths = self.annotation["name"], range(1, name.count(", ") + 2)
        is_label = [any(self.label(program, n) == name for n in lengths) for program in range(self.size)]
        if not (chosen := (names == name) | names.str.startswith(f"{name} (") | np.array(is_label, bool)).any():
            known = first_few(names[names != ""].unique(), 30)
            advice = f"Use one of: {known}." if known else "Run `tl.annotate` first, or pass numbers."
            raise ValueError(f"No program is named {name!r}. {advice}")
        return np.flatnonzero(chosen).tolist()

    def activity(self, programs: list[int]) -> Floats:
        if self.has_amounts:
            return self.programs.activity[:, programs]
        weights, baseline = self.programs.weights[:, programs], self.programs.baseline[programs]
        return linear_activity(self.stored.result.linear_scores, weights, baseline)

    def top_gene_means(self, n_genes: int) -> Floats:
        """Return cells x programs: the mean of each one's top genes, denoised and centred. Lost genes are left out."""
        members = self.members.assign(column=self.columns[self.needed("members").gene][self.members.index])
        top = members.groupby("program").head(n_genes).query("column >= 0")
        result = self.stored.result
        per_score = np.zeros((result.scores.shape[1], self.size))
        for program, columns in top.groupby("program")["column"]:
            per_score[:, program] = result.effects[columns].mean(axis=0) / result.score_deviations
        return result.linear_scores @ per_score

    def _require_this_run(self, choice: Choice) -> None:
        if isinstance(choice, pd.Series) and choice.attrs.get("run", self.stored.result.run) != self.stored.result.run:
            raise ValueError("This choice of programs is from the table of another run. Call `get.programs` again.")

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add each row's `label`, and the `run` that its number refers to."""
        labels = table["program"].map({program: self.label(program, 3) for program in range(self.size)})
        table.insert(1, "label", labels)
        return table if self.stored.result.run is None else table.assign(run=self.stored.result.run)

    def _ends(self, sign: int) -> Bools:
        result = self.stored.result
        return result.selected[:, result.component_signal] & (sign * result.loadings > 0)

    @cached_property
    def _names(self) -> list[str]:
        return [row.name or (row.state_of and f"{row.state_of} state") for row in self.annotation.itertuples()]

    @cached_property
    def _gene_lists(self) -> dict[int, Any]:
        return dict(self.members.groupby("program")["gene"].unique())


def read_programs(adata: AnnData, key: str | None, gene_symbols: str | None = None) -> StoredPrograms:
    return StoredPrograms(read(adata, key, gene_symbols))


def chosen_signals(stored: Stored, signals: Choice) -> list[int]:
    return choose(signals, len(stored.result.signals), "signal", partial(_signals_named, stored))


def one_signal(stored: Stored, signal: Choice) -> int:
    return choose_one(signal, len(stored.result.signals), "signal", partial(_signals_named, stored))


def _signals_named(stored: Stored, name: str) -> list[int]:
    """Take the label of a component, or the name of a program that lies closest to a signal."""
    if labelled := stored.signals_labelled(name):
        return labelled
    if stored.result.programs is None and stored.result.annotation is None:
        raise ValueError(f"There is no signal {name!r}. Use numbers from 0 to {len(stored.result.signals) - 1}.")
    fitted = StoredPrograms(stored)
    return fitted.signal[fitted.named(name)].tolist()


def wants_programs(signals: Any, programs: Any) -> bool:
    """Read the arguments of a function that can show either."""
    wanted = programs is not None and programs is not False
    if wanted and signals is not None:
        raise ValueError("`signals` and `programs` are numbered differently. Pass one of them.")
    return wanted
