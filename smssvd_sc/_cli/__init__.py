"""The `smssvd-sc` command."""

import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import scanpy as sc

from .arguments import make_parser
from .fitting import fit
from .intensities import settle_flags
from .steps import STEPS

_INTERRUPTED = 130
_FLAGS = {
    "Set them to NaN, and pass `allow_missing=True`": "Pass --missing-value 0",
    "Use `np.log2(np.where(X > 0, X, np.nan))`": "Pass --log2",
    "`allow_missing=True`": "--allow-missing",
    "run on `adata.raw.to_adata()`": "pass --use-raw",
}


def main(argv: Sequence[str] | None = None) -> int:
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    # A pipeline stops a job with SIGTERM, which must clean up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _run(args)
    except KeyboardInterrupt:
        _tell("error", "interrupted")
        return _INTERRUPTED
    except Exception as error:
        _tell("error", error.args[0] if isinstance(error, KeyError) and error.args else str(error) or repr(error))
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _parse(argv: list[str]) -> Namespace:
    """Take a first word that names a step as that step, unless it is a file that makes a whole call without one."""
    parser = make_parser(list(STEPS))
    if argv and argv[0] in STEPS and not (Path(argv[0]).exists() and parser.accepts(argv)):
        return STEPS[argv[0]].parse(argv[1:])
    return parser.parse_args(argv, Namespace(run=fit))


def _run(args: Namespace) -> None:
    if args.verbose:
        sc.settings.verbosity = sc.Verbosity.info
    if args.target_sum is not None and not args.normalize:
        raise ValueError("--target-sum is for --normalize. Add that, or leave it out.")
    settle_flags(args)
    if text := args.run(args):
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _tell("warning", message)


def _tell(kind: str, message: object) -> None:
    text = " ".join(str(message).split())
    for in_python, flag in _FLAGS.items():
        text = text.replace(in_python, flag)
    print(f"smssvd-sc: {kind}: {text}", file=sys.stderr)
