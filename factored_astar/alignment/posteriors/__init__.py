"""The posterior probability that two residues belong in one column."""
