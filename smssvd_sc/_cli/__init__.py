"""The `smssvd-sc` command."""

import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextvars import copy_context
from pathlib import Path
from typing import Any

import scanpy as sc

from .._messages import INTERFACE, in_interface
from .arguments import FROM_R, make_parser
from .fitting import fit
from .steps import STEPS
from .values import settle_flags

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return copy_context().run(_main, list(sys.argv[1:] if argv is None else argv))


def _main(argv: list[str]) -> int:
    INTERFACE.set("R" if FROM_R in argv else "command")
    args = _parse(argv)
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
    text = in_interface(" ".join(str(message).split()))
    print(f"smssvd-sc: {kind}: {text}", file=sys.stderr)
