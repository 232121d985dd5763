"""Files of sequences and alignments."""
