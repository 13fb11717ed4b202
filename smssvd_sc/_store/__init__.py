"""The way of a result into an AnnData and back. docs/format.md describes the layout."""

from .layout import DEFAULT_KEY, SIGNAL_COLUMNS, locations, to_summary
from .programs import NO_NAME, StoredPrograms, chosen_signals, one_signal, read_programs, wants_programs
from .selection import Choice, as_items, choose_one
from .stored import Stored, log_values, read
from .upgrade import IncompleteResultError
from .writing import update, write
