"""What the steps share: their description, their outputs, and the flags for figures and gene sets."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..._output import atomic_path
from ..arguments import Parser
from ..r_exchange import as_frame, is_bundle, read_bundle
from ..writers.reports import require_figure_format

RESULT = "an h5ad file or zarr store with a result"


class Step(NamedTuple):
    """`run` returns the text to print."""

    name: str
    description: str
    reads: str
    writes: str
    add_flags: Callable[[Parser], None]
    run: Callable[[Namespace], str]

    def parse(self, argv: list[str]) -> Namespace:
        parser = Parser(f"smssvd-sc {self.name}", self.description, self.reads, self.writes)
        parser.add_argument("--key", metavar="KEY", help="the --key-added of the run")
        self.add_flags(parser)
        return parser.parse_args(argv, Namespace(run=self.run))


def step(
    description: str, reads: str, writes: str, add_flags: Callable[[Parser], None]
) -> Callable[[Callable[[Namespace], str]], Step]:
    return lambda run: Step(run.__name__.replace("_", "-"), description, reads, writes, add_flags, run)


@contextmanager
def output_of(args: Namespace, *to_keep: Path | None) -> Iterator[Path]:
    require_another_name(args.output, *to_keep)
    with atomic_path(args.output, overwrite=args.force) as path:
        yield path


def require_another_name(output: Path, *to_keep: Path | None) -> None:
    if output.resolve() in [path.resolve() for path in to_keep if path is not None]:
        raise ValueError(f"{output} is another file of this step, and would be lost. Give the output another name.")


def given(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def add_figure_flags(parser: Parser, what: str) -> None:
    parser.add_argument("--figure", type=Path, metavar="FIGURE.png", help=f"also draw {what}, as png, pdf, svg or jpg")


@contextmanager
def figure_of(args: Namespace) -> Iterator[Path | None]:
    if args.figure is None:
        yield None
        return
    require_figure_format(args.figure)
    require_another_name(args.figure, args.input, args.output)
    with atomic_path(args.figure, overwrite=args.force) as path:
        yield path


def add_column_flags(parser: Parser) -> None:
    for role in ("set", "gene", "sign"):
        parser.add_argument(f"--{role}-column", metavar="COLUMN", help=f"the column of a table that has the {role}")


def add_orthologue_flag(parser: Parser) -> None:
    parser.add_argument("--orthologues", metavar="FILE", help="a table with a column of gene names for each species")


def sets_from(source: str) -> Any:
    """Unpack what R sends, and leave a file to the Python function."""
    if not is_bundle(Path(source)):
        return source
    tree = read_bundle(Path(source))
    if "weights" in tree:
        return pd.DataFrame(tree["weights"], tree["rows"], tree["columns"])
    return as_frame(tree["table"]) if "table" in tree else tree["sets"]
