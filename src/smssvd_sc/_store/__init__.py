"""The stored form of a result. docs/format.md describes it; a change needs a new version and a migration."""

from .layout import SIGNAL_FIELDS, locations
from .reading import Stored, read
from .writing import write, write_projected

__all__ = ["SIGNAL_FIELDS", "Stored", "locations", "read", "write", "write_projected"]
