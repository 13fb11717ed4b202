"""The stored form of a result. docs/format.md describes it; a change needs a new version and a migration."""

from .layout import SIGNAL_FIELDS, locations
from .programs import ACTIVE, StoredPrograms, wants_programs
from .reading import Stored, read
from .writing import score_levels, write, write_projected

__all__ = [
    "ACTIVE",
    "SIGNAL_FIELDS",
    "Stored",
    "StoredPrograms",
    "locations",
    "read",
    "score_levels",
    "wants_programs",
    "write",
    "write_projected",
]
