"""The stored form of a result. docs/format.md describes it; a change needs a new version and a migration."""

from .layout import SIGNAL_FIELDS, locations
from .programs import ACTIVE, NO_NAME, StoredPrograms, wants_programs
from .reading import Stored, read
from .writing import score_levels, write, write_names, write_projected

__all__ = [
    "ACTIVE",
    "NO_NAME",
    "SIGNAL_FIELDS",
    "Stored",
    "StoredPrograms",
    "locations",
    "read",
    "score_levels",
    "wants_programs",
    "write",
    "write_names",
    "write_projected",
]
