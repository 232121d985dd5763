"""Maximum weight trace: the alignment that puts the heaviest pairs of residues in columns."""
