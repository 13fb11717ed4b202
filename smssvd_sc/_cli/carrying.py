"""Carrying the input to the output, with whatever a step adds on the way."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from anndata import AnnData

from .loading import loaded, read_input
from .normalize import LAYER
from .r_exchange.bundle import SUFFIX, write_bundle
from .r_exchange.objects import result_tree
from .streaming import streamed
from .writers.formats import require_format
from .writers.output_file import OutputFile


@contextmanager
def carried(args: Namespace, path: Path) -> Iterator[AnnData]:
    """Yield the input, and write it to `path` afterwards. R has the input already, and gets the result alone."""
    require_format(args.output, ".h5ad")
    if path.suffix == SUFFIX:
        yield (adata := read_input(args))
        write_bundle(result_tree(adata, None), path)
    else:
        with OutputFile(path) as output, (streamed if args.stream else loaded)(args, output) as adata:
            yield adata


def chosen_layer(args: Namespace) -> str | None:
    return LAYER if args.normalize or args.use_raw or args.log2 or args.missing_value else args.layer
