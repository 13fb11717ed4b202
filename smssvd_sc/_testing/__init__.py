"""Testing programs against conditions and traits, with samples as replicates."""
