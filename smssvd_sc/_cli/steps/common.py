"""What every step has."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..._output import atomic_path
from ..arguments import Parser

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
