"""Gene sets, names for programs, and types for cells."""
