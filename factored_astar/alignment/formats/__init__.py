"""Readers and writers for files of sequences and alignments."""
