"""The way of a result into an AnnData and back. docs/format.md describes the layout."""

from .layout import DEFAULT_KEY, SIGNAL_COLUMNS, locations, to_summary
from .programs import NO_NAME, StoredPrograms, chosen_signals, one_signal, read_programs, wants_programs
from .selection import Choice, as_items, choose_one
from .stored import Stored, log_values, read
from .upgrade import IncompleteResultError
from .writing import update, write

__all__ = [
    "DEFAULT_KEY",
    "NO_NAME",
    "SIGNAL_COLUMNS",
    "Choice",
    "IncompleteResultError",
    "Stored",
    "StoredPrograms",
    "as_items",
    "choose_one",
    "chosen_signals",
    "locations",
    "log_values",
    "one_signal",
    "read",
    "read_programs",
    "to_summary",
    "update",
    "wants_programs",
    "write",
]
