"""How likely each two residues are to belong in one column."""
