"""The `smssvd-sc` command."""

import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import scanpy as sc
from anndata import AnnData

from .. import tl
from .._inputs import gene_names, group_labels
from .._output import atomic_path
from .arguments import make_parser, method_options
from .loading import loaded
from .normalize import LAYER
from .readers.reading import expression_features
from .streaming import streamed
from .writers import reports
from .writers.draft import Draft

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    args = make_parser().parse_args(argv)
    # A pipeline stops a job with SIGTERM, which must clean up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _run(args)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return _INTERRUPTED
    except Exception as error:
        _say("error", error.args[0] if isinstance(error, KeyError) and error.args else str(error) or repr(error))
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _run(args: Namespace) -> None:
    if args.verbose:
        sc.settings.verbosity = sc.Verbosity.info
    writers = {getattr(args, name): write for name, write in reports.WRITERS.items()}
    _require_sound_outputs(args)
    with ExitStack() as outputs:
        drafts = {
            path: outputs.enter_context(atomic_path(path, overwrite=args.force))
            for path in (*writers, args.output)
            if path is not None
        }
        with Draft(drafts.pop(args.output)) as draft, (streamed if args.stream else loaded)(args, draft) as adata:
            gene_names(adata, args.gene_symbols)
            if args.report_groupby is not None:
                group_labels(adata, args.report_groupby)
            options = method_options(args)
            if args.mask_var is None:
                options["mask_var"] = expression_features(adata)
            tl.smssvd(adata, layer=LAYER if args.normalize or args.use_raw else args.layer, **options)
            _name_programs(adata, args)
            text = reports.tables_to_print(adata, args)
            for path, report in drafts.items():
                writers[path](adata, report, args)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _name_programs(adata: AnnData, args: Namespace) -> None:
    if args.flavor != "paper":
        # Nobody asked for names, so genes of another species are no cause for a warning.
        with warnings.catch_warnings(action="ignore"):
            tl.annotate(adata, gene_symbols=args.gene_symbols, key=args.key_added)


def _require_sound_outputs(args: Namespace) -> None:
    paths = [path.resolve() for name in reports.WRITERS if (path := getattr(args, name)) is not None]
    if len(set(paths) - {args.input.resolve(), args.output.resolve()}) < len(paths):
        raise ValueError("Tables, figures and reports need files of their own. Give them other names.")
    if args.flavor == "paper" and (args.program_table or args.report):
        raise ValueError("The paper's flavor has no programs. Use --gene-table and --figure, or the default flavor.")
    if args.report_groupby is not None and args.report is None:
        raise ValueError("--report-groupby is for the report. Add --report, or leave it out.")
    if args.figure is not None:
        reports.require_figure_format(args.figure)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def _say(kind: str, message: object) -> None:
    print(f"smssvd-sc: {kind}: {' '.join(str(message).split())}", file=sys.stderr)
