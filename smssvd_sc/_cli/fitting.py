"""The command without a step: run SMSSVD."""

import warnings
from argparse import Namespace
from contextlib import ExitStack

from anndata import AnnData

from .. import _store, tl
from .._inputs import expression_features, gene_names, group_labels
from .._output import atomic_path
from .arguments import method_options
from .loading import carried, chosen_layer
from .writers import reports
from .writers.tables import require_format, require_table_format


def fit(args: Namespace) -> str:
    """Return the text to print."""
    extras = {getattr(args, name): name for name in reports.EXTRAS}
    _require_sound_outputs(args)
    with ExitStack() as outputs:
        temporary = {
            path: outputs.enter_context(atomic_path(path, overwrite=args.force))
            for path in (*extras, args.output)
            if path is not None
        }
        with carried(args, temporary.pop(args.output)) as adata:
            gene_names(adata, args.gene_symbols)
            if args.report_groupby is not None:
                group_labels(adata, args.report_groupby)
            options = method_options(args)
            if args.flavor == "paper" or args.as_is:  # the default flavor leaves other features out by itself
                options.setdefault("mask_var", expression_features(adata))
            tl.smssvd(adata, layer=chosen_layer(args), normalize=not args.as_is, **options)
            if args.normalize:
                adata.uns[args.key_added or _store.DEFAULT_KEY]["params"]["target_sum"] = args.target_sum
            _name_programs(adata, args)
            for path, report in temporary.items():
                reports.write_extra(extras[path], adata, report, args)
            return reports.tables_to_print(adata, args)


def _name_programs(adata: AnnData, args: Namespace) -> None:
    # Nobody asked for names, so genes of another species are no cause for a warning.
    with warnings.catch_warnings(action="ignore"):
        tl.annotate(adata, gene_symbols=args.gene_symbols, key=args.key_added)


def _require_sound_outputs(args: Namespace) -> None:
    paths = [path.resolve() for name in reports.EXTRAS if (path := getattr(args, name)) is not None]
    if len(set(paths) - {args.input.resolve(), args.output.resolve()}) < len(paths):
        raise ValueError("Tables, figures and reports need files of their own. Give them other names.")
    if args.sharing_table is not None and (args.within is None or args.flavor == "paper"):
        raise ValueError("--sharing-table needs --within and the default flavor. Add that, or leave it out.")
    if args.report_groupby is not None and args.report is None:
        raise ValueError("--report-groupby is for the report. Add --report, or leave it out.")
    for path in filter(None, (args.gene_table, args.program_table, args.sharing_table)):
        require_table_format(path)
    if args.report is not None:
        require_format(args.report, ".html")
    if args.figure is not None:
        reports.require_figure_format(args.figure)
