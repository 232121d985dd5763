"""Dots for "the same as in the first row", which viewers export and old PHYLIP files have."""

from collections.abc import Sequence


def dots_mean_identity(rows: Sequence[str]) -> bool:
    """Return whether dots stand where the first row's residues would be repeated, not for gaps."""
    first, dotted = rows[0].upper(), [row.upper() for row in rows[1:] if "." in row]
    if "." in first or not dotted or any(len(row) != len(first) for row in dotted):
        return False
    return not any(
        ours == theirs and ours.isalpha() and ours not in "NX"
        for row in dotted
        for ours, theirs in zip(first, row, strict=True)
    )


def spelt_out(rows: Sequence[str]) -> list[str]:
    """Replace each dot by what the first row has there."""
    return [
        "".join(
            above if letter == "." else letter for above, letter in zip(rows[0], row, strict=True)
        )
        for row in rows
    ]
