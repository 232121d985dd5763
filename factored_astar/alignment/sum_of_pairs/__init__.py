"""The classical objective: a substitution matrix and gap costs, summed over pairs of rows."""
