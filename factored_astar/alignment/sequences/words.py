"""Encodes sequences, and the k-mers (words) in them, as integers."""

import numpy as np


def letter_codes(residues: str, letters: str) -> np.ndarray:
    """Return each residue's place in `letters`, or one past them for "unknown". U may be T."""
    table = np.full(256, len(letters), np.int32)
    for code, letter in enumerate(letters):
        spellings = "TU" if letter == "T" and letters == "ACGT" else letter
        table[list((spellings + spellings.lower()).encode())] = code
    return table[np.frombuffer(residues.encode("ascii", "replace"), np.uint8)]


def words(codes: np.ndarray, letters: int, length: int) -> np.ndarray:
    """Return a number for the word at each position, or -1 if it has the last letter, "unknown"."""
    if len(codes) < length:
        return np.empty(0, np.int64)
    windows = np.lib.stride_tricks.sliding_window_view(codes, length)
    numbers = windows @ (letters - 1) ** np.arange(length)
    return np.where(windows.max(axis=1) < letters - 1, numbers, -1)
