"""The programs of a stored result."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from .._core.activity import Mixture, linear_activity, unit_spectra
from .._core.output.result import Sharing
from .._core.removal import closeness
from .._core.tree import NO_PARENT, Nesting
from .._messages import first_few
from .._types import Bools, Floats, Ints
from .choosing import Choice, choose, choose_one
from .reading import Stored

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
    """Making one refuses a result that cannot have programs. One in which nothing stood out has none.

    For the paper's flavor, each component stands in for a program: its genes are the selected ones that rise with it,
    and its activity is its score in standard deviations.
    """

    stored: Stored

    def __post_init__(self) -> None:
        if not (self.are_components or self.stored.format.has_programs):
            raise ValueError(
                "This result was stored before version 0.3, and has no programs. Run `tl.smssvd` again, "
                "or use `get.signals` and `get.scores`."
            )

    @property
    def are_components(self) -> bool:
        return not self.stored.flavor.has_programs

    @cached_property
    def fields(self) -> dict[str, Any]:
        summary, n_comps = self.stored.summary, len(self.stored.summary["component_signal"])
        if self.are_components:
            linear = {"weights": np.diag(1 / self.stored.score_deviations), "baseline": np.zeros(n_comps)}
            stored = {name: summary[name] for name in ("variance_ratio", "annotation") if name in summary}
            return {"rays": np.eye(n_comps), **linear, **stored}
        no_columns = np.empty((n_comps, 0))
        return summary.get("programs", {"rays": no_columns, "weights": no_columns, "baseline": np.empty(0)})

    @property
    def size(self) -> int:
        return len(self.fields["baseline"])

    @property
    def has_amounts(self) -> bool:
        return self.stored.format.has_amounts and not self.are_components

    @cached_property
    def annotation(self) -> pd.DataFrame:
        return pd.DataFrame({**NO_NAME, **self.fields.get("annotation", {})}, range(self.size))

    @property
    def has_map(self) -> bool:
        return self.stored.format.has_map and self.has_amounts and self.size > 0

    @property
    def nesting(self) -> Nesting:
        stored = self.fields["nesting"]
        return Nesting(stored["holds"].astype(bool), stored["crosses"].astype(bool), stored["n_active"])

    @property
    def parent(self) -> Ints:
        return self.fields["parent"] if self.has_map else np.full(self.size, NO_PARENT)

    @property
    def follows_depth(self) -> Bools:
        return self.fields["follows_depth"] if self.has_map else np.zeros(self.size, bool)

    @property
    def is_technical(self) -> Bools:
        return self.annotation["technical"].to_numpy(bool) | self.follows_depth

    @cached_property
    def evidence(self) -> Floats:
        """The object's genes x programs."""
        if self.are_components:
            return self.stored.loadings
        return self.stored.part("program_evidence") if self.size else np.empty((self.stored.adata.n_vars, 0))

    @property
    def signal(self) -> Ints:
        """The signal that each program lies closest to."""
        return closeness(self.fields["rays"], self.stored.summary["component_signal"]).argmax(axis=0)

    @cached_property
    def members(self) -> pd.DataFrame:
        """A row for each `program` and `gene`, with its `evidence`, strongest first."""
        if not self.size:
            return pd.DataFrame({"program": np.empty(0, int), "gene": np.empty(0, object), "evidence": np.empty(0)})
        if self.has_amounts:
            program, gene, evidence = (self.fields["members"][name] for name in ("program", "gene", "evidence"))
            names = self.gene_names_in_the_object[gene]
        else:
            program, gene = np.nonzero(
                (self._ends(1) if self.are_components else self.stored.part("program_selected")).T
            )
            names, evidence = self.stored.names[gene], self.evidence[gene, program]
        table = pd.DataFrame({"program": program, "gene": names, "evidence": evidence})
        return table.iloc[np.lexsort((-evidence, program))]

    @cached_property
    def columns(self) -> Ints:
        """Where the object has each gene of the mixture, or -1."""
        columns = np.full(len(self.fields["genes"]["name"]), -1)
        if self.stored.has("program_gene"):
            rows = self.stored.part("program_gene")
            columns[rows[rows >= 0].astype(int)] = np.flatnonzero(rows >= 0)
        return columns

    @property
    def gene_names_in_the_object(self) -> Any:
        """Follow the object's names, which the user may have changed. A gene that it has lost keeps the run's."""
        names, present = np.array(self.fields["genes"]["name"], object), self.columns >= 0
        names[present] = self.stored.names[self.columns[present]]
        return names

    @property
    def mixture(self) -> Mixture:
        genes, members = self.fields["genes"], self.fields["members"]
        evidence = np.zeros((len(genes["name"]), self.size))
        evidence[members["gene"], members["program"]] = members["evidence"]
        spectra = unit_spectra(evidence, evidence != 0)
        return Mixture(self.columns, genes["floor"], genes["noise"], spectra, genes["background"])

    @property
    def sharing(self) -> Sharing:
        if "sharing" not in self.fields:
            if self.are_components:
                raise ValueError("The paper's flavor has no programs to share. Run the default flavor, with `within`.")
            cause = "was run without `within`" if self.size else "has no programs"
            raise ValueError(f"This result {cause}. Run `tl.smssvd` with `within`, naming the column of the samples.")
        return Sharing(**self.fields["sharing"])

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
        return list(self.stored.names[genes[np.argsort(self.evidence[genes, component], kind="stable")]])

    def label(self, program: int, n_genes: int, first: int = 0) -> str:
        genes, row = ", ".join(self.gene_names(program)[:n_genes]), self.annotation.iloc[program]
        name = row["name"] or (row["state_of"] and f"{row['state_of']} state")
        return self.stored.as_column_name(f"{program + first}: " + (f"{name} ({genes})" if name else genes))

    def named(self, name: str) -> list[int]:
        """Find programs by their name or their label. "cell cycle" also finds "cell cycle (S)"."""
        names, lengths = self.annotation["name"], range(1, name.count(", ") + 2)
        is_label = [any(self.label(program, n) == name for n in lengths) for program in range(self.size)]
        if not (chosen := (names == name) | names.str.startswith(f"{name} (") | np.array(is_label, bool)).any():
            known = first_few(names[names != ""].unique(), 30)
            cure = f"Use one of: {known}." if known else "Run `tl.annotate` first, or pass numbers."
            raise ValueError(f"No program is named {name!r}. {cure}")
        return np.flatnonzero(chosen).tolist()

    def activity(self, programs: list[int]) -> Floats:
        if self.has_amounts and self.size:
            return self.stored.part("activity")[:, programs]
        weights, baseline = self.fields["weights"][:, programs], self.fields["baseline"][programs]
        return linear_activity(self.stored.linear_scores, weights, baseline)

    def top_gene_means(self, n_genes: int) -> Floats:
        """Return cells x programs: the mean of each one's top genes, denoised and centred. Lost genes are left out."""
        members = self.members.assign(column=self.columns[self.fields["members"]["gene"]][self.members.index])
        top = members.groupby("program").head(n_genes).query("column >= 0")
        per_score = np.zeros((self.stored.scores.shape[1], self.size))
        for program, columns in top.groupby("program")["column"]:
            per_score[:, program] = self.stored.effects[columns].mean(axis=0) / self.stored.score_deviations
        return self.stored.linear_scores @ per_score

    def _require_this_run(self, choice: Choice) -> None:
        if isinstance(choice, pd.Series) and choice.attrs.get("run", self.stored.run) != self.stored.run:
            raise ValueError("This choice of programs is from the table of another run. Call `get.programs` again.")

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add each row's `label`, and the `run` that its number refers to."""
        labels = table["program"].map({program: self.label(program, 3) for program in range(self.size)})
        table.insert(1, "label", labels)
        return table if self.stored.run is None else table.assign(run=self.stored.run)

    def _ends(self, sign: int) -> Bools:
        return self.stored.selected[:, self.stored.summary["component_signal"]] & (sign * self.evidence > 0)

    @cached_property
    def _gene_lists(self) -> dict[int, Any]:
        return dict(self.members.groupby("program")["gene"].unique())


def chosen_signals(stored: Stored, signals: Choice) -> list[int]:
    return choose(signals, stored.n_signals, "signal", partial(_signals_named, stored))


def one_signal(stored: Stored, signal: Choice) -> int:
    return choose_one(signal, stored.n_signals, "signal", partial(_signals_named, stored))


def _signals_named(stored: Stored, name: str) -> list[int]:
    """Take the label of a component, or the name of a program that lies closest to a signal."""
    if labelled := stored.signals_labelled(name):
        return labelled
    if not stored.has_a_table:
        raise ValueError(f"There is no signal {name!r}. Use numbers from 0 to {stored.n_signals - 1}.")
    found = StoredPrograms(stored)
    return found.signal[found.named(name)].tolist()


def wants_programs(signals: Any, programs: Any) -> bool:
    """Read the arguments of a function that can show either."""
    wanted = programs is not None and programs is not False
    if wanted and signals is not None:
        raise ValueError("`signals` and `programs` are numbered differently. Pass one of them.")
    return wanted
