"""Large families and genomes: a core is aligned carefully, and the rest are placed on it."""
