"""The sweep of the alignment lattice, which both objectives use."""
