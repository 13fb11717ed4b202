"""The command's flags."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import version
from io import StringIO
from pathlib import Path
from typing import Any, NoReturn, get_args

from .._core.input.options import NullKind
from .._messages import INTERFACE, in_interface
from .._result.decomposition import Flavor
from .values import LAYER

FROM_R = "--from-r"
ANY_MATRIX = "h5ad, zarr, 10x h5, a Matrix Market folder, or a CSV or TSV table"
COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
_METHOD_FLAGS: dict[str, dict[str, Any]] = {
    "n_comps": {"type": int, "metavar": "N", "help": "components to return (default: those above noise)"},
    "flavor": {"choices": get_args(Flavor), "help": "'paper' is the published algorithm (default: refined)"},
    "mask_var": {"metavar": "COLUMN", "help": "use only the genes that are true in this column of var"},
    "batch_key": {**COLUMNS, "help": "align the batches in these columns of obs"},
    "within": {**COLUMNS, "help": "search within the samples in these columns of obs, and count those that share"},
    "thresholds": {"type": float, "nargs": "+", "metavar": "T", "help": "gene filters to try, from 0 to 1"},
    "max_signal_dim": {"type": int, "metavar": "N", "help": "the most dimensions in one signal"},
    "max_genes": {"type": int, "metavar": "N", "help": "the most genes that a signal may select"},
    "null": {"choices": get_args(NullKind), "help": "the model of independent genes (default: analytic)"},
    "n_resamples": {"type": int, "metavar": "N", "help": "resamples for the other two nulls (default: 10)"},
    "n_refits": {"type": int, "metavar": "N", "help": "search N more times, and keep the programs that recur"},
    "random_state": {"type": int, "metavar": "SEED", "help": "the seed for resampling and refits (default: 0)"},
    "groupby": {"metavar": "COLUMN", "help": "rank genes by how they differ between the groups in this column of obs"},
    "gene_weights": {"metavar": "COLUMN", "help": "weight the genes by this column of var"},
    "dtype": {"choices": ("float32", "float64"), "help": "the type of the scores (default: float32)"},
    "key_added": {"metavar": "KEY", "help": "where to store the result; 'pca' stands in for scanpy's PCA"},
}


class Parser(ArgumentParser):
    """It has the flags that every step has, and its errors are one line."""

    def __init__(self, prog: str, description: str, reads: str, writes: str, epilog: str | None = None) -> None:
        # An abbreviation would break when a later flag shares it.
        super().__init__(prog=prog, description=description, epilog=epilog, allow_abbrev=False)
        self.set_defaults(genes_in=None, layer=None, use_raw=False, normalize=False, target_sum=None, stream=False)
        self.set_defaults(as_is=False)
        self.set_defaults(allow_missing=False, sample_columns=None, name_column=None, missing_value=None, log2=False)
        self.add_argument("input", type=Path, metavar="INPUT", help=reads)
        self.add_argument("-o", "--output", type=Path, required=True, metavar=writes, help="the file to write")
        self.add_argument("--force", action="store_true", help="replace outputs that exist")
        self.add_argument("--gene-symbols", metavar="COLUMN", help="name genes by this column of var")
        self.add_argument("-v", "--verbose", action="store_true", help="log each step, with progress bars")
        self.add_argument(FROM_R, action="store_true", help=SUPPRESS)

    def error(self, message: str) -> NoReturn:
        advice = " See --help." if INTERFACE.get() != "R" else ""
        self.exit(2, f"{self.prog}: error: {in_interface(' '.join(message.split()))}.{advice}\n")

    def accepts(self, argv: list[str]) -> bool:
        try:
            with redirect_stderr(StringIO()), redirect_stdout(StringIO()):
                self.parse_args(argv)
        except SystemExit:
            return False
        return True

    def add_matrix_flags(self) -> None:
        add, matrix = self.add_argument, self.add_mutually_exclusive_group()
        add("--genes-in", choices=("rows", "columns"), help="the orientation of a table")
        add("--sample-columns", metavar="PATTERN", help="the samples of a table: part of their names, or a regex")
        add("--name-column", metavar="COLUMN", help="the column of a table that names its rows (default: the first)")
        matrix.add_argument("--layer", metavar="NAME", help="use this layer instead of X")
        matrix.add_argument("--use-raw", action="store_true", help="use raw instead of X")
        add("--normalize", action="store_true", help=f"also keep the log-normalised counts, in the layer {LAYER}")
        add("--as-is", action="store_true", help="take the values as they are, even if they look like counts")
        add("--target-sum", type=_positive, metavar="TOTAL", help="the total that --normalize scales each cell to")
        add("--allow-missing", action="store_true", help="take NaN, and NA or empty cells in a table, as not measured")
        add("--missing-value", action="append", metavar="VALUE", help="a code for not measured, such as 0; repeatable")
        add("--log2", action="store_true", help=f"put the log2 of intensities, with 0 as missing, in the layer {LAYER}")
        add("--stream", action="store_true", help="read an h5ad or zarr matrix in blocks instead of loading it")


def make_parser(steps: list[str]) -> Parser:
    parser = Parser(
        "smssvd-sc",
        "Run SMSSVD, print the signals and programs, and write the input plus the result as h5ad.",
        ANY_MATRIX,
        "OUT.h5ad",
        f"Later steps, each with its own --help: smssvd-sc {', '.join(steps)}.",
    )
    add = parser.add_argument
    add("--gene-table", type=Path, metavar="GENES.tsv", help="also write each signal's genes")
    add("--program-table", type=Path, metavar="PROGRAMS.tsv", help="also write each program's genes")
    add("--sharing-table", type=Path, metavar="SHARING.tsv", help="with --within, also write each sample's evidence")
    add("--figure", type=Path, metavar="FIGURE.png", help="also draw the signals, as png, pdf, svg or jpg")
    add("--report", type=Path, metavar="REPORT.html", help="also write one page about the programs")
    add("--report-groupby", metavar="COLUMN", help="show the report's programs by this column of obs")
    parser.add_matrix_flags()
    add("--version", action="version", version=f"%(prog)s {version('smssvd_sc')}")
    method = parser.add_argument_group("options of smssvd_sc.tl.smssvd")
    for name, settings in _METHOD_FLAGS.items():
        method.add_argument(f"--{name.replace('_', '-')}", **settings)
    method.add_argument("--no-zero-center", dest="zero_center", action="store_false", help="do not centre the genes")
    return parser


def _positive(text: str) -> float:
    if not 0 < (value := float(text)) < float("inf"):
        raise ArgumentTypeError(f"must be a positive number, not {text}")
    return value


def method_options(args: Namespace) -> dict[str, Any]:
    """Return the flags that were given, so that `tl.smssvd` alone holds the defaults."""
    return {
        name: value
        for name in (*_METHOD_FLAGS, "zero_center", "allow_missing")
        if (value := getattr(args, name)) is not None
    }
