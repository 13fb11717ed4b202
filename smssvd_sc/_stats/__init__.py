"""Statistics on a result: tests with samples as replicates, similarity between studies, and removal of programs."""
